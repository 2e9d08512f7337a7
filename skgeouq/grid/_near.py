"""Places within a distance of the samples, and the ground that they speak for."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from skgeouq._utils import Array, distinct_rows, stream
from skgeouq.grid._crs import EARTH_RADIUS, on_sphere, unwrap_longitudes
from skgeouq.grid._lattice import centres, per_axis

_REACH = 1 + 1e-9  # A place at exactly the greatest distance stays in, whatever its rounding.
_RUN = 32  # Cells along x that one query may settle.
# On a square pattern this is one spacing; among random samples it leaves 1% of the ground blank.
_REACH_OVER_MEDIAN_GAP = 2.5
_PLACES = 2_000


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


def among_samples(samples: Array, places: Array, lonlat: bool) -> tuple[Array, float]:
    """Which places lie, in plan, inside the samples' hull and near one; and how near."""
    plan, cells = _in_plan(samples, lonlat), places[:, :2]
    in_hull = np.zeros(len(cells), dtype=bool)
    with suppress(QhullError, ValueError):
        corners = plan[ConvexHull(plan - plan[0]).vertices]
        in_hull = Delaunay(corners - plan[0]).find_simplex(cells - plan[0]) >= 0
    in_hull |= not in_hull.any()  # The hull may be a line.
    lengths = on_sphere if lonlat else np.asarray
    gaps = KDTree(lengths(plan)).query(lengths(cells))[0]
    reach = float(f"{_REACH_OVER_MEDIAN_GAP * np.median(gaps[in_hull]):.2g}")
    return in_hull & (gaps <= reach), reach


def typical_spacing(samples: Array, lonlat: bool = False) -> float:
    """The spacing in plan over most of the sampled ground, which close clusters do not change."""
    plan = _in_plan(samples, lonlat)
    places = stream(0).uniform(plan.min(axis=0), plan.max(axis=0), (_PLACES, plan.shape[1]))
    return among_samples(plan, places, lonlat)[1]


def _in_plan(samples: Array, lonlat: bool) -> Array:
    plan = samples[:, :2]
    if lonlat:
        plan = np.column_stack([unwrap_longitudes(plan[:, 0]), plan[:, 1]])
    return plan[distinct_rows(plan)[0]]
