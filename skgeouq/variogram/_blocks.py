"""The samples that a likelihood looks at, as blocks of one size.

Few samples are one block, and the likelihood is exact. Otherwise it is Vecchia's approximation by
blocks. A random order is cut into levels, each four times as dense as the last, and each level into
compact groups. A block is a group with its nearest earlier samples. Every level gets a like number
of blocks, so all scales of distance are seen at a fixed cost.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from skgeouq._utils import Array
from skgeouq.variogram._lags import Lags

_GROUP = 32
_MAX_BLOCKS = 80
_GROWTH = 4
_SHORTLIST = 256  # Earlier samples near a group's centre, among which the nearest are found.

Block = tuple[Array, int]  # Its samples, and how many of them, at the end, are its own.


class Blocks:
    """``index`` has a row of samples a block, and ``is_own`` marks its group."""

    def __init__(self, points: Array, blocks: Iterable[Block]) -> None:
        self.index, sizes = map(np.array, zip(*blocks, strict=True))
        width = self.index.shape[1]
        self.is_own = np.arange(width) >= width - sizes[:, None]
        near = np.ascontiguousarray(points.T[:, self.index])
        self.lags = Lags(near[..., None] - near[..., None, :], np.eye(width))


def one_block(n: int) -> list[Block]:
    return [(np.arange(n), n)]


def vecchia_blocks(points: Array, group: int = _GROUP, most: int = _MAX_BLOCKS) -> Iterator[Block]:
    """Blocks of twice ``group`` samples, from at least so many points."""
    n, width = len(points), 2 * group
    order = np.random.default_rng(0).permutation(n)
    n_levels = max(round(np.log(n / width) / np.log(_GROWTH)), 1)
    edges = np.geomspace(width, n, n_levels + 1)[:-1]
    edges = np.append(np.round(edges / group).astype(int) * group, n)
    yield order[:width], width
    left = most - 1
    for level, (first, last) in enumerate(pairwise(edges)):
        starts = np.arange(first, last, group)
        count = min(len(starts), left // (n_levels - level))
        starts = starts[((np.arange(count) + 0.5) * len(starts) / count).astype(int)]
        left -= count
        _gather(points, order[first:last], starts - first, group)
        placed = points[order[:last]]
        for start in starts:
            stop = min(start + group, last)
            given = _nearest(placed[:start], placed[start:stop], width - (stop - start))
            yield np.append(order[given], order[start:stop]), stop - start


def _gather(points: Array, rows: Array, starts: Array, group: int) -> None:
    """Reorder ``rows`` in place, by halving space, until the groups at ``starts`` are compact."""
    if len(starts) and len(rows) > group:
        half = -(-len(rows) // group) // 2 * group
        part = points[rows]
        rows[:] = rows[np.argsort(part[:, part.var(axis=0).argmax()], kind="stable")]
        _gather(points, rows[:half], starts[starts < half], group)
        _gather(points, rows[half:], starts[starts >= half] - half, group)


def _nearest(earlier: Array, group: Array, k: int) -> Array:
    """The ``k`` rows of ``earlier`` that are nearest to any of ``group``."""
    rows = np.arange(len(earlier))
    if len(rows) > _SHORTLIST:
        distance = cdist(group.mean(axis=0)[None], earlier, "sqeuclidean")[0]
        rows = rows[distance <= np.partition(distance, _SHORTLIST)[_SHORTLIST]]
    distance = cdist(group, earlier[rows], "sqeuclidean").min(axis=0)
    return rows[np.argsort(distance, kind="stable")[:k]]
