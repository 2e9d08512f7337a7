"""Places within a distance of the samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from skgeouq._utils import Array
from skgeouq.grid._crs import EARTH_RADIUS, on_sphere
from skgeouq.grid._lattice import centres, per_axis

_REACH = 1 + 1e-9  # A place at exactly the greatest distance stays in, whatever its rounding.
_RUN = 32  # Cells along x that one query may settle.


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

    def of_cells(self, axes: Sequence[Array], kept: Array) -> Array:
        """The same of a grid's ``kept`` cells. Only runs near the rim are tested cell by cell."""
        x = axes[0]
        starts = np.arange(0, len(x), _RUN)
        west, east = x[starts], x[np.minimum(starts + _RUN, len(x)) - 1]
        length = np.radians(EARTH_RADIUS) if self._in_degrees else 1  # Of a unit of x, at most.
        half = (east - west).max() / 2 * length / self._radii[0] * _REACH
        runs = np.logical_or.reduceat(kept, starts, axis=-1)
        middles = self._scaled(centres([(west + east) / 2, *axes[1:]], runs))
        gaps = np.full(runs.shape, np.inf)
        gaps[runs] = self._tree.query(middles, distance_upper_bound=_REACH + half)[0]
        near, far = (
            np.repeat(settled, _RUN, axis=-1)[..., : len(x)]
            for settled in (gaps + half < 1, np.isinf(gaps))
        )
        if (unsure := kept & ~near & ~far).any():
            near[unsure] = self(centres(axes, unsure))
        return near
