"""The samples thinned to one a cell, for cells that halve from level to level."""

import numpy as np

from skgeouq._engine.search.tree import NeighborSearch, Subset
from skgeouq._utils import Array

_LEVELS = 20  # Three axes of this many bits fit in one integer.


class Thinning:
    """Level ``l`` has one sample from each cube of side ``side / 2**l``, in the search's metric.

    Each level holds the coarser ones. The points have at most three dimensions.
    """

    def __init__(self, search: NeighborSearch) -> None:
        self._search = search
        points, n_dims = search.tree.data, search.tree.m
        # Irrational margins keep gridded points off the cell walls, where rounding would decide.
        self.side = float(np.max(search.tree.maxes - search.tree.mins)) * np.pi / 3
        code = np.zeros(search.n, dtype=np.int64)
        for axis, low in enumerate(search.tree.mins):
            unit = (points[:, axis] - low) / self.side + np.e / 100
            code |= _spread_bits((unit * 2**_LEVELS).astype(np.int64), n_dims) << axis
        # Along Morton's curve, a sample opens a new cell at the level where its code first differs
        # from that of the sample before.
        order = np.argsort(code, kind="stable")
        changed = code[order[1:]] ^ code[order[:-1]]
        digits = np.searchsorted(1 << n_dims * np.arange(_LEVELS), changed, side="right")
        self._level_of = np.zeros(search.n, dtype=np.int8)
        self._level_of[order[1:]] = np.minimum(_LEVELS + 1 - digits, _LEVELS)
        self.counts = np.bincount(self._level_of).cumsum()
        self._subsets: dict[int, Subset] = {}

    def level(self, cell: Array, least_count: int) -> Array:
        """The levels whose sides are nearest ``cell``, among those with ``least_count`` samples."""
        level = np.rint(np.log2(self.side / cell))
        coarsest = np.searchsorted(self.counts, least_count)
        return np.minimum(np.maximum(level, coarsest), len(self.counts) - 1).astype(np.intp)

    def subset(self, level: int) -> Subset:
        if level not in self._subsets:
            self._subsets[level] = Subset(self._search, np.flatnonzero(self._level_of <= level))
        return self._subsets[level]


def _spread_bits(values: Array, step: int) -> Array:
    """Move bit ``i`` of each value to place ``i * step``."""
    half = _LEVELS // 2
    table = (np.arange(2**half)[:, None] >> np.arange(half) & 1) @ (1 << step * np.arange(half))
    return table[values & (2**half - 1)] | table[values >> half] << step * half
