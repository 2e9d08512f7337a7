"""The samples that a likelihood looks at, as blocks of one size.

Few samples are one block, and the likelihood is exact. Otherwise it is Vecchia's approximation by
blocks. A random order is cut into levels, each four times as dense as the last, and each level into
compact groups. A block is a group with its nearest earlier samples. Every level gets a like number
of blocks, so all scales of distance are seen at a fixed cost.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from skgeouq._utils import Array
from skgeouq.variogram._lags import Lags

_GROUP = 32
_BLOCK = 2 * _GROUP
_MAX_BLOCKS = 80
_GROWTH = 4
_SHORTLIST = 4 * _BLOCK  # Earlier samples near a group's centre, among which the nearest are found.


class Blocks:
    """``index`` has a row of samples a block; ``is_own`` marks its group, which comes last."""

    def __init__(self, points: Array, metric: Array, is_exact: bool) -> None:
        n = len(points)
        if is_exact:
            self.index, sizes = np.arange(n)[None], np.array([n])
        else:
            self.index, sizes = map(np.array, zip(*_blocks(points @ metric.T), strict=True))
        width = self.index.shape[1]
        self.is_own = np.arange(width) >= width - sizes[:, None]
        near = np.ascontiguousarray(points.T[:, self.index])
        self.lags = Lags(near[..., None] - near[..., None, :], np.eye(width))


def _blocks(points: Array) -> Iterator[tuple[Array, int]]:
    """Each block's samples, and how many of them are its own."""
    rng, n = np.random.default_rng(0), len(points)
    order = rng.permutation(n)
    n_levels = max(round(np.log(n / _BLOCK) / np.log(_GROWTH)), 1)
    edges = np.geomspace(_BLOCK, n, n_levels + 1)[:-1]
    edges = np.append(np.round(edges / _GROUP).astype(int) * _GROUP, n)
    yield order[:_BLOCK], _BLOCK
    left = _MAX_BLOCKS - 1
    for level, (first, last) in enumerate(pairwise(edges)):
        starts = np.arange(first, last, _GROUP)
        count = min(len(starts), left // (n_levels - level))
        starts = starts[((np.arange(count) + 0.5) * len(starts) / count).astype(int)]
        left -= count
        _gather(points, order[first:last], starts - first)
        placed = points[order[:last]]
        for start in starts:
            stop = min(start + _GROUP, last)
            given = _nearest(placed[:start], placed[start:stop], _BLOCK - (stop - start))
            yield np.append(order[given], order[start:stop]), stop - start


def _gather(points: Array, rows: Array, starts: Array) -> None:
    """Reorder ``rows`` in place, by halving space, until the groups at ``starts`` are compact."""
    if len(starts) and len(rows) > _GROUP:
        half = -(-len(rows) // _GROUP) // 2 * _GROUP
        part = points[rows]
        rows[:] = rows[np.argsort(part[:, part.var(axis=0).argmax()], kind="stable")]
        _gather(points, rows[:half], starts[starts < half])
        _gather(points, rows[half:], starts[starts >= half] - half)


def _nearest(earlier: Array, group: Array, k: int) -> Array:
    """The ``k`` rows of ``earlier`` that are nearest to any of ``group``."""
    rows = np.arange(len(earlier))
    if len(rows) > _SHORTLIST:
        distance = cdist(group.mean(axis=0)[None], earlier, "sqeuclidean")[0]
        rows = rows[distance <= np.partition(distance, _SHORTLIST)[_SHORTLIST]]
    return rows[
        np.argsort(cdist(group, earlier[rows], "sqeuclidean").min(axis=0), kind="stable")[:k]
    ]
