"""The search and the local solver in numba. Only a large job with the ``fast`` extra loads them."""

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.compiled.formulas import compiled_cross, compiled_matrix
from skgeouq._engine.compiled.kriging import compiled_kriging
from skgeouq._engine.compiled.search import BoxTree
from skgeouq._engine.compiled.solver import compiled_kernel
from skgeouq._engine.compiled.waves import compiled_waves
from skgeouq._engine.covariance import Covariance, Structure

__all__ = [
    "BoxTree",
    "compiled_cross",
    "compiled_kernel",
    "compiled_kriging",
    "compiled_matrix",
    "compiled_waves",
    "warm_up",
]


def warm_up() -> None:
    """Compile the kernels or load them from the cache, so that any failure shows now."""
    one = np.ones((1, 1))
    covariance = Covariance(1.0, (Structure(0.0, one, np.zeros_like, ("spherical", 0.0)),), one)
    index = np.zeros((1, 1), dtype=np.intp)
    compiled_kernel(covariance, one[None], one[0], index, one[None])
    compiled_cross(covariance, one[None], index, one[None])
    compiled_kriging(covariance, one[None], one[0], one[0], index, one[None], True)
    compiled_matrix(covariance, one[None], one[None])
    compiled_waves(np.ones((1, 4)), np.ones((4, 1)), one[0])
    BoxTree(cKDTree(one)).query(one, 1, np.inf)
