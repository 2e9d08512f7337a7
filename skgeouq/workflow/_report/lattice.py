"""The blocks of a file on a regular grid, for sections and for variograms along the axes."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from skgeouq._utils import Array
from skgeouq.grid import Grid
from skgeouq.workflow._data import Locations

_PIXELS = 400  # Along the longer side of a section.
_MOST_CELLS = 20_000_000
_LEAST_FILL = 0.02  # Emptier than this, points on a lattice are no block model.


def sizes_of(targets: Locations) -> Array | None:
    """Those of the blocks, or the spacing of points that lie on a lattice."""
    if targets.sizes is not None:
        return targets.sizes
    levels = [np.unique(axis) for axis in targets.coords.T]
    if min(map(len, levels)) < 2:
        return None
    size = np.array([np.median(np.diff(axis)) for axis in levels])
    if len(targets) < _LEAST_FILL * np.prod(np.ptp(targets.coords, axis=0) / size + 1):
        return None
    return np.broadcast_to(size, targets.coords.shape)


def in_own_axes(points: Array, rotation: float | None) -> Array:
    """Along the x and y of blocks whose y axis has this azimuth."""
    cos, sin = np.cos(np.radians(rotation or 0)), np.sin(np.radians(rotation or 0))
    n_dims = points.shape[-1]
    return points @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])[:n_dims, :n_dims]


def section(targets: Locations, sizes: Array, axis: int, level: float) -> tuple[Grid, Array]:
    """The pixels of a plane that lie in a block, and the row of that block."""
    turned = np.abs(in_own_axes(np.eye(3), targets.rotation))
    reach = sizes @ turned.T / 2  # Of each block, along the map's axes.
    cut = np.flatnonzero(np.abs(targets.coords[:, axis] - level) <= reach[:, axis])
    centres, reach = targets.coords[cut], reach[cut]
    low, high = (centres - reach).min(axis=0), (centres + reach).max(axis=0)
    step = np.delete(high - low, axis).max() / _PIXELS
    size = np.minimum(step, np.median(sizes, axis=0).clip(step / 4))
    shape, first = np.ceil((high - low) / size).astype(int), low + size / 2
    shape[axis], first[axis] = 1, level
    pixels = Grid(shape, first, size).points
    near = KDTree(pixels).query_ball_point(centres, reach.max(axis=1), p=np.inf)
    pixel = np.fromiter(chain.from_iterable(near), dtype=np.intp)
    block = cut.repeat([*map(len, near)])
    offsets = in_own_axes(pixels[pixel] - targets.coords[block], targets.rotation)
    is_inside = (np.abs(offsets) <= sizes[block] / 2).all(axis=1)
    rows = np.full(len(pixels), -1)
    rows[pixel[is_inside]] = block[is_inside]
    return Grid(shape, first, size, mask=rows >= 0), rows[rows >= 0]


def on_grid(targets: Locations) -> tuple[Grid, Array] | None:
    """Cells of the usual size along the blocks' own axes, and the row of a point in each."""
    if targets.grid is not None:
        return targets.grid, np.arange(len(targets))
    if (sizes := sizes_of(targets)) is None:
        return None
    points, size = in_own_axes(targets.coords, targets.rotation), np.median(sizes, axis=0)
    first = points.min(axis=0)
    index = np.rint((points - first) / size).astype(np.intp)
    shape = index.max(axis=0) + 1
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        return None
    cells, rows = np.unique(np.ravel_multi_index(index.T, shape, order="F"), return_index=True)
    mask = np.zeros(np.prod(shape), dtype=bool)
    mask[cells] = True
    return Grid(shape, first, size, mask=mask), rows
