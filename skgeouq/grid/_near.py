"""Places within a distance of the samples."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from skgeouq._utils import Array
from skgeouq.grid._crs import on_sphere
from skgeouq.grid._lattice import per_axis

_REACH = 1 + 1e-9  # A place at exactly the greatest distance stays in, whatever its rounding.


class Nearness:
    """A function from points to whether each is within ``distance`` of one of the ``samples``.

    Columns that the samples lack are ignored. In degrees, the distance is in kilometres.
    """

    def __init__(self, samples: Array, distance: ArrayLike, in_degrees: bool = False) -> None:
        self._n_dims, self._in_degrees = samples.shape[1], in_degrees
        self._radii = per_axis(
            distance, 1 if in_degrees else self._n_dims, "distance", positive=True
        )
        self._tree = KDTree(self._scaled(samples))

    def _scaled(self, points: Array) -> Array:
        """Coordinates in which the greatest distance is one."""
        lengths = on_sphere(points[:, :2]) if self._in_degrees else points[:, : self._n_dims]
        return lengths / self._radii

    def __call__(self, points: Array) -> Array:
        return np.isfinite(self._tree.query(self._scaled(points), distance_upper_bound=_REACH)[0])
