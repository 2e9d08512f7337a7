"""From the ``variogram`` parameter to a fitted model."""

from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from skgeouq._utils import Array
from skgeouq.variogram._base import Variogram
from skgeouq.variogram._fit import Fitter, templates

VariogramLike: TypeAlias = Variogram | str


def resolve_variogram(
    variogram: Any,
    points: Array,
    values: Array,
    drift: Array | None = None,
    noise: Array | None = None,
    sill: float | str = "auto",
) -> Variogram:
    """A copy of a complete model, or a fit of whatever is left open.

    ``"auto"`` is isotropic, except in 3-D, where layered data seldom are and anisotropy is kept
    if the data support it. So it is for a model with an open range and ``angles``.
    """
    candidates = templates(variogram, sill)
    if not candidates[0]._has_auto():
        return clone(candidates[0])
    n, n_dims = points.shape
    fitter = Fitter(
        points,
        values,
        drift if drift is not None and drift.shape[1] else np.ones((n, 1)),
        np.zeros(n) if noise is None else noise,
    )
    is_open = n_dims == 3
    if isinstance(variogram, Variogram):
        is_open = any(getattr(s, "angles", None) is not None for s in variogram.structures)
    return fitter.best(candidates, "auto" if is_open else False)
