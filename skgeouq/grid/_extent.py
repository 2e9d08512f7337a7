"""The box that holds points or polygons, and the cells that cover it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array
from skgeouq.grid._crs import is_geographic, read_locations, unwrap_longitudes
from skgeouq.grid._lattice import per_axis
from skgeouq.grid._polygons import read_polygons

_MOST_CELLS = 1e18  # On one axis; a count must fit in 64 bits.


def bounding_box(X: Any, crs: Any) -> tuple[Array, Any]:
    """The least and the greatest corner, and their system. Degrees go the short way round."""
    if {"Polygon", "MultiPolygon"}.isdisjoint(np.atleast_1d(getattr(X, "geom_type", ""))):
        points, crs = read_locations(X, crs)
        boxes = points[:, None]
    else:
        polygons, crs = read_polygons(X, crs)
        boxes = np.array([(rings[0].min(axis=0), rings[0].max(axis=0)) for rings in polygons])
    box = np.array([boxes.min(axis=(0, 1)), boxes.max(axis=(0, 1))])
    if is_geographic(crs):
        longitudes = unwrap_longitudes(boxes[..., 0])
        box[:, 0] = longitudes.min(), longitudes.max()
    return box, crs


def cells_over(
    box: Array, cell_size: ArrayLike, crs: Any, is_dated: bool
) -> tuple[tuple[int, ...], Array, Array]:
    """The shape, the first centre and the size of the least grid that holds ``box``.

    Walls are at multiples of the size. In time the first centre is the first date, so that days
    stay whole.
    """
    size = np.array(per_axis(cell_size, box.shape[1], "cell_size", positive=True))
    with np.errstate(over="ignore", invalid="ignore"):  # Absurd sizes meet a limit later.
        low = np.nan_to_num(np.floor(box[0] / size))
        counts, first = np.ceil(box[1] / size) - low, (low + 0.5) * size
        if is_geographic(crs):  # Maps of the world often end a rounding past 180°.
            counts[0] = np.fmin(counts[0], np.ceil(np.round(360 / size[0], 6)))
        if is_dated:
            counts[-1], first[-1] = np.ptp(box[:, -1]) / size[-1] + 1.5, box[0, -1]
    return tuple(map(int, np.fmin(counts, _MOST_CELLS).clip(1))), first, size
