"""From the ``variogram`` parameter to a fitted model."""

from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from skgeouq._utils import Array, is_auto
from skgeouq.variogram._base import Variogram
from skgeouq.variogram._fit import templates
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._templates import opened

VariogramLike: TypeAlias = Variogram | str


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
    candidates = _candidates(variogram, sill, start)
    if not candidates[0]._has_auto():
        return clone(candidates[0])
    is_open = points.shape[1] == 3
    if isinstance(variogram, Variogram):
        is_open = any(getattr(s, "angles", None) is not None for s in variogram.structures)
    fitter = _fitter(points, values, drift, noise, sill, zero_mean)
    best = fitter.best(candidates, "auto" if is_open else False, start)
    if is_auto(variogram) and start is None:
        return fitter.between_holes(fitter.layered(best))
    return best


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
    (template,) = _candidates(variogram, sill, fitted)
    if not template._has_auto():
        return [fitted] * count
    fitter = _fitter(points, values, drift, noise, sill, zero_mean)
    return fitter.plausible(template, fitted, count, rng)


def _candidates(variogram: Any, sill: float | str, fitted: Variogram | None) -> list[Variogram]:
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
