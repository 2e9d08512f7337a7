"""From the ``variogram`` parameter to a fitted model."""

from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree
from sklearn.base import clone

from skgeouq._utils import Array, is_auto, warn
from skgeouq.variogram._anisotropy import as_items, reduced_axes
from skgeouq.variogram._base import Nugget, Variogram, covariance_of, is_share, share_of
from skgeouq.variogram._fit import AnyFamily, templates
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._record import record_of
from skgeouq.variogram._templates import opened, with_nuggets_settled
from skgeouq.variogram._tuning import is_default

VariogramLike: TypeAlias = Variogram | str

_FEWEST_SPACED = 10  # Fewer samples may lie out of each other's range by design.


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
