"""Vecchia's approximation: each point is kriged from its nearest predecessors in an order."""

from functools import partial

import numpy as np

from skgeouq._engine.search import NeighborSearch, spatial_order
from skgeouq._engine.solvers import LocalSolver, Weights, batch_size
from skgeouq._utils import Array, slices

_PASSES = 8


def coarse_to_fine(points: Array) -> Array:
    """An order close to max-min: each point is far from those before it.

    Every level halves a grid, and takes the most central point of each cell that has none yet.
    """
    n, n_dims = points.shape
    rng = np.random.default_rng(0)
    # Irrational margins keep gridded points off the cell walls, where rounding would decide.
    unit = (points - points.min(axis=0)) / ((np.ptp(points, axis=0).max() or 1.0) * np.pi / 3)
    unit += np.e / 100
    hashes = rng.integers(1, 2**62, n_dims) * 2 + 1
    level_of = np.full(n, 64)
    active = np.arange(n)
    for level in range(40):
        scaled = unit[active] * 2.0**level
        cell = np.floor(scaled)
        key = cell.astype(np.int64) @ hashes
        centrality = ((scaled - cell - 0.5) ** 2).sum(axis=1)
        centrality[level_of[active] < level] = -1.0
        order = np.lexsort((centrality, key))
        active, key = active[order], key[order]
        first = np.append(True, key[1:] != key[:-1])
        level_of[active[first]] = np.minimum(level_of[active[first]], level)
        active = active[~(first & np.append(first[1:], True))]  # A lone point is done.
        if not len(active):
            break
    # A few random passes a level, each in spatial order, surround points and stay in cache.
    order = spatial_order(unit)
    passes = level_of * _PASSES + rng.integers(_PASSES, size=n)
    return order[np.argsort(passes[order], kind="stable")]


def predecessors(search: NeighborSearch, rows: Array, k: int) -> Array:
    """The ``k`` nearest earlier points of the sorted ``rows``, shape (k, len(rows))."""
    index = np.full((k, len(rows)), search.n)
    start = 0
    while start < len(rows):
        # At least two thirds of the tree precede each row, so few candidates are wasted.
        stop = int(np.searchsorted(rows, max(1.5 * rows[start], 4 * k), side="right"))
        some = rows[start:stop]
        earlier = search.subset(slice(some[-1] + 1))
        exclude = partial(_is_not_earlier, some)
        found = earlier.nearest(search.points[some], k, None, exclude, spare=k // 2)[1]
        index[:, start:stop] = np.where(found < earlier.n, found, search.n).T
        start = stop
    return index


def _is_not_earlier(position: Array, rows: Array, index: Array) -> Array:
    return index >= position[rows, None]


def sequential_weights(solver: LocalSolver, rows: Array, index: Array) -> Weights:
    """Simple kriging of the points ``rows``, noise included, from their neighbours ``index``."""
    covariance, reduced = solver.covariance, solver.reduced
    weights, variance, jitter = np.empty(index.shape), np.empty(len(rows)), 0.0
    for batch in slices(len(rows), batch_size(len(index))):
        near = np.ascontiguousarray(index[:, batch])
        points = reduced.take(near, axis=-1, mode="clip")
        cross = covariance.between(points, reduced[:, :, None, rows[batch]])
        result = solver.weights(near, cross[None], covariance.sill)
        weights[:, batch], variance[batch] = result.weights, result.variance
        jitter = max(jitter, result.jitter)
    noise = solver.diagonal[rows] - covariance.sill
    return Weights(weights, np.maximum(variance, 0) + noise, jitter)
