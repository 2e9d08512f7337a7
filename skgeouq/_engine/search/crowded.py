"""An exact shortcut for k-d tree queries whose targets are denser than the samples.

Targets in one small cell have nearly the same neighbours. One wider query from the cell's centre
finds candidates for them all, and sorting those costs a third of a query each.
"""

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._utils import Array, slices

_MIN_TARGETS = 1_000
_MIN_A_CELL = 5  # Fewer targets a cell do not repay the wider query.
_CELL = 0.4  # A cell's side, as a share of the radius of a typical neighbourhood.


def query(tree: cKDTree, targets: Array, k: int, reach: float) -> tuple[Array, Array]:
    """The same as ``tree.query(targets, k, distance_upper_bound=reach)``, for ``k > 1``."""
    n_candidates = int(k * (1 + _CELL) ** tree.m) + 4
    is_apt = len(targets) >= _MIN_TARGETS and tree.m <= 3 and n_candidates <= tree.n
    cells = _crowded_cells(tree, targets, k) if is_apt else None
    if cells is None:
        return tree.query(targets, k, distance_upper_bound=reach)
    centres, cell = cells
    covered, candidates = tree.query(centres, n_candidates)
    distance, index = _nearest_candidates(tree.data, candidates, cell, targets, k)
    # By the triangle inequality, no other sample is nearer than this.
    unseen = covered[cell, -1] - np.linalg.norm(targets - centres[cell], axis=1)
    unsure = distance[:, -1] > unseen
    distance[unsure], index[unsure] = tree.query(targets[unsure], k)
    if np.isfinite(reach):
        beyond = distance >= reach
        distance[beyond], index[beyond] = np.inf, tree.n
    return distance, index


def _crowded_cells(tree: cKDTree, targets: Array, k: int) -> tuple[Array, Array] | None:
    """The centres of the occupied cells and each target's cell, if the cells are crowded."""
    side = _CELL * np.median(tree.query(targets[:: len(targets) // 16], [k])[0])
    axes = np.ascontiguousarray(targets.T)
    corner = axes.min(axis=1, keepdims=True)
    if not np.ptp(axes, axis=1).max() < 2**20 * side:  # The cells' numbers would overflow.
        return None
    steps = ((axes - corner) / side).astype(np.int64)
    number = 2 ** (20 * np.arange(len(steps), dtype=np.int64)) @ steps
    _, first, cell = np.unique(number, return_index=True, return_inverse=True)
    if len(targets) < _MIN_A_CELL * len(first):
        return None
    return (corner + (steps[:, first] + 0.5) * side).T, cell


def _nearest_candidates(
    points: Array, candidates: Array, cell: Array, targets: Array, k: int
) -> tuple[Array, Array]:
    width, axes = candidates.shape[1], [axis[candidates] for axis in points.T]
    squares, index = np.empty((len(targets), k)), np.empty((len(targets), k), dtype=np.intp)
    for rows in slices(len(targets), 50_000 // width):
        own = cell[rows]
        total = np.zeros((len(own), width))
        for axis, target in zip(axes, targets[rows].T, strict=True):
            lag = axis.take(own, axis=0)
            lag -= target[:, None]
            total += np.square(lag, out=lag)
        order = total.argsort(axis=1)[:, :k]
        squares[rows] = total.take(order + width * np.arange(len(own))[:, None])
        index[rows] = candidates.take(order + width * own[:, None])
    return np.sqrt(squares, out=squares), index
