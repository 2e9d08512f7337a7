"""Fitting a variogram model to samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._engine.search import Sites
from skgeouq._utils import check_choice, check_count, check_finite, check_per_sample, is_auto
from skgeouq.variogram._base import Nugget, Variogram
from skgeouq.variogram._coregionalization import Coregionalization
from skgeouq.variogram._experimental import read_samples
from skgeouq.variogram._families import FAMILIES, Exponential, Gaussian, Spherical
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._record import with_record
from skgeouq.variogram._templates import with_nuggets_settled

_AUTOMATIC = Exponential, Spherical, Gaussian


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
