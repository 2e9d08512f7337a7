"""The ground that the samples speak for."""

from contextlib import suppress

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from skgeouq._utils import Array
from skgeouq.grid._crs import on_sphere, unwrap_longitudes

# On a square pattern this is one spacing; among random samples it leaves 1% of the ground blank.
_REACH_OVER_MEDIAN_GAP = 2.5


def among_samples(samples: Array, places: Array, lonlat: bool) -> tuple[Array, float]:
    """Which places lie, in plan, inside the samples' hull and near one; and how near."""
    plan, cells = samples[:, :2], places[:, :2]
    if lonlat:
        plan = np.column_stack([unwrap_longitudes(plan[:, 0]), plan[:, 1]])
    plan, in_hull = np.unique(plan, axis=0), np.zeros(len(cells), dtype=bool)
    with suppress(QhullError, ValueError):
        in_hull = Delaunay(plan - plan[0]).find_simplex(cells - plan[0]) >= 0
    in_hull |= not in_hull.any()  # The hull may be a line.
    lengths = on_sphere if lonlat else np.asarray
    gaps = KDTree(lengths(plan)).query(lengths(cells))[0]
    reach = float(f"{_REACH_OVER_MEDIAN_GAP * np.median(gaps[in_hull]):.2g}")
    return in_hull & (gaps <= reach), reach
