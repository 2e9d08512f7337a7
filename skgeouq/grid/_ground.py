"""The ground that the samples speak for."""

from contextlib import suppress

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from skgeouq._utils import Array, distinct_rows, stream
from skgeouq.grid._crs import on_sphere, unwrap_longitudes

# On a square pattern this is one spacing; among random samples it leaves 1% of the ground blank.
_REACH_OVER_MEDIAN_GAP = 2.5
_PLACES = 2_000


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
