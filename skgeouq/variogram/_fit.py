"""Fitting a variogram model to samples, from whatever a ``variogram`` parameter may be."""

from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.base import clone

from skgeouq._engine.search import Sites
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_finite,
    check_per_sample,
    is_auto,
    warn,
)
from skgeouq.variogram._anisotropy import as_items, reduced_axes
from skgeouq.variogram._base import Nugget, Variogram, covariance_of, is_share, share_of
from skgeouq.variogram._coregionalization import Coregionalization
from skgeouq.variogram._experimental import read_samples
from skgeouq.variogram._families import FAMILIES, Exponential, Gaussian, Spherical
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._templates import opened, record_of, with_nuggets_settled, with_record

_AUTOMATIC = Exponential, Spherical, Gaussian
VariogramLike: TypeAlias = Variogram | str

_FEWEST_SPACED = 10  # Fewer samples may lie out of each other's range by design.


class AnyFamily(Exponential):
    """A template whose family is chosen too. ``"auto"`` becomes one when part of it is set."""


def fit_variogram(
    X: ArrayLike,
    y: ArrayLike,
    model: Variogram | type[Variogram] | str = "auto",
    *,
    method: str = "reml",
    anisotropy: bool | str = "auto",
    drift: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    bins: int = 15,
) -> Variogram:
    """Fit a variogram model, in any unit and on any number of samples.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y : array-like of shape (n_samples,)
    model : Variogram, family or "auto", default="auto"
        A model, perhaps nested, whose ``"auto"`` parameters are fitted while the others are
        held; a family (``Spherical`` or ``"spherical"``) to fit whole; or ``"auto"`` for the
        best of spherical, exponential and Gaussian. In 3-D, ``"auto"`` adds a zonal structure and
        one within drillholes, where the data support them.
    method : {"reml", "wls"}, default="reml"
        Restricted maximum likelihood, or weighted least squares on the experimental variogram.
    anisotropy : bool or "auto", default="auto"
        Whether a structure with ``range="auto"`` may get a range an axis, and angles.
        ``"auto"`` keeps them only where they lower the Bayesian information criterion.
    drift : array-like of shape (n_samples, n_drifts), optional
        Covariates of the mean; the variogram is then that of the residuals.
    noise : float or array-like of shape (n_samples,), optional
        Known variance of measurement error, which is kept out of the nugget.
    bins : int, default=15
        The number of distance bins for ``"wls"``.

    Returns
    -------
    Variogram

    Examples
    --------
    >>> x = np.linspace(0, 100, 60)[:, None]
    >>> model = Exponential(range="auto", sill="auto", nugget=0.01)
    >>> fit_variogram(x, np.sin(x[:, 0] / 5), model).nugget
    0.01
    """
    coordinates, values = read_samples(X, y)
    sites, n = Sites(coordinates), len(values)
    sites.warn_of_twins()
    errors = check_per_sample(0.0 if noise is None else noise, n, "noise")
    covariates = np.empty((n, 0)) if drift is None else check_finite(drift, "drift")
    if len(covariates) != n:
        raise ValueError(f"drift needs one row a sample, {n}; got {len(covariates)}.")
    covariates = sites.average(covariates.reshape(n, -1), errors)
    values = sites.average(values, errors)
    fitter = Fitter(
        sites.points,
        values,
        np.column_stack([np.ones(len(sites)), covariates - covariates.mean(axis=0)]),
        sites.noise(errors),
        check_choice(method, "method", ("reml", "wls")),
        check_count(bins, "bins", 3),
    )
    if not (is_auto(anisotropy) or isinstance(anisotropy, bool)):
        raise ValueError(f"anisotropy must be True, False or 'auto'; got {anisotropy!r}.")
    best = fitter.best([with_nuggets_settled(each) for each in templates(model)], anisotropy)
    if is_auto(model) and anisotropy:
        best = fitter.between_holes(fitter.layered(best))
    return with_record(best, model, values)


def templates(model: Any, sill: float | str = "auto") -> list[Variogram]:
    """The models with ``"auto"`` parameters that the user's choice stands for."""
    if isinstance(model, AnyFamily):
        return [family(**model.get_params()) for family in _AUTOMATIC]
    if isinstance(model, Variogram):
        return [model]
    if isinstance(model, Coregionalization):
        raise ValueError(
            "This takes the variogram of one variable, not a Coregionalization. Give "
            "model.variogram(0), or use CokrigingCCDF."
        )
    families: Sequence[Any] = _AUTOMATIC
    if not is_auto(model):
        families = [FAMILIES.get(model.lower()) if isinstance(model, str) else model]
    if not (isinstance(families[0], type) and issubclass(families[0], Variogram)):
        raise ValueError(
            "A variogram must be a model such as Spherical(range=10), 'auto', or one of "
            f"{', '.join(map(repr, FAMILIES))}; got {model!r}."
        )
    return [Nugget(sill) if f is Nugget else f("auto", sill, "auto") for f in families]


def resolve_variogram(
    variogram: Any,
    points: Array,
    values: Array,
    drift: Array | None = None,
    noise: Array | None = None,
    sill: float | str = "auto",
    *,
    start: Variogram | None = None,
    zero_mean: bool = False,
) -> Variogram:
    """A copy of a complete model, or a fit of whatever is left open.

    ``"auto"`` is isotropic, except in 3-D, where layered data seldom are and anisotropy is kept
    if the data support it, as are further structures. A model with an open range and ``angles``
    gets the same test of anisotropy.

    ``start`` is an earlier fit, whose families and form of anisotropy are kept. ``zero_mean`` says
    that the mean is known to be zero; otherwise it is unknown, even with no ``drift``.
    """
    candidates = [with_nuggets_settled(model) for model in _candidates(variogram, sill, start)]
    if not candidates[0]._has_auto():
        return clone(candidates[0])
    is_open = points.shape[1] == 3
    if isinstance(variogram, Variogram):
        has_angles = any(getattr(s, "angles", None) is not None for s in variogram.structures)
        is_open = has_angles or (is_open and is_default(variogram))
    fitter = _fitter(points, values, drift, noise, sill, zero_mean)
    best = fitter.best(candidates, "auto" if is_open else False, start)
    if is_auto(variogram) and start is None:
        return fitter.between_holes(fitter.layered(best))
    _check_held_nugget(candidates[0], values)
    return best


def _check_held_nugget(template: Variogram, values: Array) -> None:
    """Beside a fitted sill, a nugget that looks like a share is still in the data's units."""
    variance = values.var()
    for part in template.structures:
        looks_like_share = not isinstance(part.nugget, str) and 0.01 <= part.nugget < 1
        if is_auto(part.sill) and looks_like_share and not 1e-3 < part.nugget / variance < 10:
            warn(
                f"nugget={part.nugget:g} is in the data's units, whose variance is {variance:.3g}, "
                "so a search cannot tell it from others like it. For a share of the sill, give "
                f"nugget='{100 * part.nugget:g}%'."
            )


def check_held_ranges(template: Any, model: Variogram, points: Array) -> None:
    """Warn if the ranges that the user gave leave no two samples correlated."""
    if not isinstance(template, Variogram) or record_of(template) or len(points) < _FEWEST_SPACED:
        return
    covariance_of(model, points.shape[1])  # A model that is invalid is refused for that first.
    each = zip(template.structures, model.structures, strict=False)
    spatial: list[Any] = [(given, part) for given, part in each if not _is_pure_nugget(given)]
    if not spatial:
        return
    for given, part in spatial:
        if any(map(is_auto, as_items(given.range))) or _has_pair_in_range(part, points):
            return
    warn(
        "No two samples lie within the range that was given, so the variogram acts as a pure "
        "nugget, and a search cannot tell such ranges apart. Check that the range is in the unit "
        f"of the coordinates, which span {np.ptp(points, axis=0).max():.3g}. If no correlation is "
        "meant, use Nugget."
    )


def _is_pure_nugget(part: Variogram) -> bool:
    if is_share(part.nugget):
        return share_of(part.nugget) == 1
    return isinstance(part, Nugget) or (part.nugget == part.sill and not is_auto(part.sill))


def _has_pair_in_range(part: Any, points: Array) -> bool:
    reduced = points @ reduced_axes(part.range, part.angles, points.shape[1]).T
    if (np.linalg.norm(np.diff(reduced, axis=0), axis=1) < 1).any():  # Mostly spares the tree.
        return True
    return bool(KDTree(reduced).query(reduced, [2])[0].min() < 1)


def plausible_variograms(
    variogram: Any,
    fitted: Variogram,
    points: Array,
    values: Array,
    drift: Array | None = None,
    noise: Array | None = None,
    sill: float | str = "auto",
    *,
    count: int,
    rng: np.random.Generator,
    zero_mean: bool = False,
) -> list[Variogram]:
    """Models that the data cannot tell from ``fitted``, which :func:`resolve_variogram` gave."""
    (template,) = map(with_nuggets_settled, _candidates(variogram, sill, fitted))
    if not template._has_auto():
        return [fitted] * count
    fitter = _fitter(points, values, drift, noise, sill, zero_mean)
    return fitter.plausible(template, fitted, count, rng)


def _candidates(variogram: Any, sill: float | str, fitted: Variogram | None) -> list[Variogram]:
    if fitted is not None and isinstance(variogram, AnyFamily):
        return [type(fitted)(**variogram.get_params())]
    if fitted is None or not is_auto(variogram):
        return templates(variogram, sill)
    if len(fitted.structures) == 1 and not is_auto(sill):
        return [opened(fitted)._with(sill=sill)]
    return [opened(fitted)]


def _fitter(
    points: Array,
    values: Array,
    drift: Array | None,
    noise: Array | None,
    sill: float | str,
    zero_mean: bool,
) -> Fitter:
    n = len(points)
    if drift is None or not drift.shape[1]:
        drift = np.broadcast_to(1.0, (n, int(not zero_mean)))
    errors = np.broadcast_to(0.0, n) if noise is None else noise
    return Fitter(points, values, drift, errors, sill=None if isinstance(sill, str) else sill)


def is_default(variogram: Any) -> bool:
    """Whether it is ``"auto"``, but for what ``set_params`` has since held."""
    return is_auto(variogram) or isinstance(variogram, AnyFamily)


class TunableVariogram:
    """Lets ``variogram__range`` and its kin be set where ``variogram`` is a name or ``None``."""

    def set_params(self, **params: Any) -> Self:
        variogram = params.get("variogram", getattr(self, "variogram", self))
        if any(key.startswith("variogram__") for key in params):
            if variogram is None or is_auto(variogram):
                params["variogram"] = AnyFamily("auto", "auto", "auto")
            elif isinstance(variogram, str | type):
                (params["variogram"],) = templates(variogram)
            elif not hasattr(variogram, "set_params"):
                raise ValueError(
                    "A parameter of the variogram cannot be set on several of them. Search over "
                    "'variogram' itself, with a list of models for each candidate."
                )
        return super().set_params(**params)  # type: ignore[misc]
