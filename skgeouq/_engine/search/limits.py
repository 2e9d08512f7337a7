"""A neighbourhood with a limit on the samples from one octant, or from one drillhole."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search.neighborhood import Neighborhood, Neighbors, Query, nearest_first
from skgeouq._engine.search.tree import NeighborSearch, Subset
from skgeouq._utils import Array, slices

_CANDIDATE_VALUES = 1_000_000
_GROWTH = 4  # Of the list of candidates, for a target whose limits turned too many down.


@dataclass(frozen=True)
class LimitedNeighborhood(Neighborhood):
    """Keeps the nearest ``max_per_group`` of each group, of those the nearest ``max_per_octant``
    of each octant, and of those the nearest ``n_neighbors``.

    Octants follow the coordinate axes, as in GSLIB; a lag of zero counts as positive. ``group``
    has a whole number for each sample.
    """

    max_per_octant: int | None = None
    max_per_group: int | None = None
    group: Array | None = None
    _tree: cKDTree | None = None  # Of the plain coordinates, in which an octant is a cube.
    _groups: list[Subset] = field(default_factory=list)  # Made when first needed.

    def takes_all(self, n_samples: int) -> bool:
        return False

    def fitted(
        self, covariance: Covariance, search: NeighborSearch, noise: Array, drift: Array
    ) -> Neighborhood:
        tree = cKDTree(search.points) if self.max_per_octant else None
        return replace(self, _tree=tree, _groups=[])

    def size(self, search: NeighborSearch, targets: Array) -> int:
        sizes = [super().size(search, targets)]
        if self.max_per_octant:
            sizes.append(self.max_per_octant * 2 ** targets.shape[1])
        if self.max_per_group and self.group is not None:
            sizes.append(int(np.bincount(self.group).clip(max=self.max_per_group).sum()))
        return min(sizes)

    def find(self, query: Query, size: int) -> list[Neighbors]:
        search, rows = query.search, np.arange(len(query.points))
        distance, index = np.empty((len(rows), size)), np.empty((len(rows), size), dtype=np.intp)
        enough, width = np.full(len(rows), size), min(_GROWTH * size, search.n)
        while len(rows):
            is_short = np.empty(len(rows), dtype=bool)
            for part in slices(len(rows), _CANDIDATE_VALUES // width):
                some = rows[part]
                distance[some], index[some], has_more = self._choose(query.take(some), width, size)
                is_short[part] = has_more & (index[some, -1] == search.n)
            rows = rows[is_short]
            if width == _GROWTH * size:
                enough[rows] = self._room_in_octants(query.take(rows), size)
            rows = rows[(index[rows] < search.n).sum(axis=1) < enough[rows]]
            width = min(_GROWTH * width, search.n)
        return [Neighbors(slice(None), distance, index)]

    def _choose(self, query: Query, width: int, size: int) -> tuple[Array, Array, Array]:
        """The choice among the nearest ``width`` candidates, and whether there are more."""
        search = query.search
        distance, index, is_whole = self._candidates(query, width)
        distance, index = _ties_by_index(distance, index, search.tolerance)
        kept = index < search.n
        has_more = kept[:, -1] & (not is_whole)
        if self.max_per_group and self.group is not None:
            kept &= _rank_in_label(self.group.take(index, mode="clip")) < self.max_per_group
        if self.max_per_octant:
            octant = np.zeros(index.shape, dtype=np.int8)
            for axis, target in zip(search.points.T, query.points.T, strict=True):
                lag = axis.take(index, mode="clip") - target[:, None]
                octant = 2 * octant + (lag >= -search.resolution)
            kept &= _rank_in_label(np.where(kept, octant, -1)) < self.max_per_octant
        distance[~kept], index[~kept] = np.inf, search.n
        order = np.argsort(~kept, axis=1, kind="stable")[:, :size]
        return np.take_along_axis(distance, order, 1), np.take_along_axis(index, order, 1), has_more

    def _candidates(self, query: Query, width: int) -> tuple[Array, Array, bool]:
        """The nearest samples, and whether no other could be chosen.

        Once it is the shorter list, they are the nearest few of every group.
        """
        search, most = query.search, self.max_per_group
        if not most or self.group is None or width < most * (self.group.max() + 1):
            return *query.nearest(width, self.radius), width == search.n
        if not self._groups:
            order = np.argsort(self.group, kind="stable")
            members = np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1)
            self._groups[:] = [Subset(search, rows) for rows in members]
        found = [query.nearest_in(subset, most, self.radius) for subset in self._groups]
        return *nearest_first(*map(np.hstack, zip(*found, strict=True))), True

    def _room_in_octants(self, query: Query, size: int) -> Array | int:
        """How many samples the octants can give; without this an empty one is searched forever."""
        if self._tree is None or not self.max_per_octant:
            return size
        tree, corner = self._tree, query.points - query.search.resolution
        half = np.maximum(corner - tree.mins, tree.maxes - corner).max(axis=1, keepdims=True)
        half += query.search.resolution
        room = np.zeros(len(corner), dtype=np.intp)
        for signs in product((-1, 1), repeat=tree.m):
            away = tree.query(corner + half * signs, range(1, self.max_per_octant + 1), p=np.inf)[0]
            room += (away <= half + query.search.resolution / 4).sum(axis=1)
        return np.minimum(room, size)


def _ties_by_index(distance: Array, index: Array, tolerance: float) -> tuple[Array, Array]:
    """Order the candidates whose distances differ by rounding alone by their index."""
    is_farther = distance[:, 1:] > distance[:, :-1] + tolerance
    tier = np.zeros(index.shape, dtype=np.int64)
    np.cumsum(is_farther, axis=1, out=tier[:, 1:])
    order = np.argsort(tier * (index.max() + 1) + index, axis=1, kind="stable")
    return np.take_along_axis(distance, order, 1), np.take_along_axis(index, order, 1)


def _rank_in_label(labels: Array) -> Array:
    """How many earlier entries of its row have the same label as each entry."""
    order = np.argsort(labels, axis=1, kind="stable")
    ranked, place = np.take_along_axis(labels, order, 1), np.arange(labels.shape[1])
    is_first = np.ones(labels.shape, dtype=bool)
    is_first[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    rank = np.empty(labels.shape, dtype=np.intp)
    np.put_along_axis(rank, order, place - np.maximum.accumulate(is_first * place, axis=1), 1)
    return rank
