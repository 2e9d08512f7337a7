"""Which samples each leave-one-out prediction may not use."""

from copy import copy
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from skgeouq._engine.search.tree import Exclusion, NeighborSearch, Subset
from skgeouq._utils import Array


class Holdout:
    """The cases of a leave-one-out run.

    Case ``i`` predicts at ``site[i]`` without the sites that have a row of ``group[i]``, and
    without those within ``buffer`` of it. A site with rows of two groups leaves with either.
    """

    def __init__(self, site: Array, group: Array | None, buffer: float | None) -> None:
        self.site, self.buffer = site, buffer
        self.group = site if group is None else group
        self.is_single = group is None and not buffer
        self.members = sparse.csr_array(
            (np.ones(len(site), dtype=bool), (self.group, site)), dtype=bool
        )
        self.sizes = np.diff(self.members.indptr)
        self._home = np.empty(self.members.shape[1], dtype=np.intp)
        self._home[site] = self.group
        away = self._home[site] != self.group
        self._shared = np.unique(self._key(site[away], self.group[away]))

    def take(self, cases: Array) -> Self:
        """Some of the cases, each with the same samples left out as before."""
        some = copy(self)
        some.site, some.group = self.site[cases], self.group[cases]
        return some

    def _key(self, site: Array, group: Array) -> Array:
        return site.astype(np.int64) * len(self.sizes) + group

    def sets(self, search: NeighborSearch) -> tuple[sparse.csr_array, Array]:
        """The left-out sets as rows of a matrix, and the row of each case."""
        if not self.buffer:
            return self.members, self.group
        near = cKDTree(search.points[self.site]).sparse_distance_matrix(
            cKDTree(search.points), self.buffer + search.resolution, output_type="ndarray"
        )
        ball = sparse.csr_array(
            (np.ones(len(near), dtype=bool), (near["i"], near["j"])),
            shape=(len(self.site), search.n),
        )
        return ball + self.members[self.group], np.arange(len(self.site))

    def nearest(
        self, search: NeighborSearch, targets: Array, cases: Array, k: int, radius: float | None
    ) -> tuple[Array, Array]:
        """The neighbours that ``cases`` may use, as :meth:`NeighborSearch.nearest` has them."""
        distance = np.full((len(cases), k), np.inf)
        index = np.full((len(cases), k), search.n)
        group = self.group[cases]
        # Past this size, a tree without the group is cheaper than searching through it.
        large = self.sizes[group] > max(4 * np.sqrt(search.n), 8 * k)
        for label in np.unique(group[large]):
            kept = np.flatnonzero(~self.members[[label]].toarray()[0])
            rows = group == label
            if len(kept):
                distance[rows], index[rows] = Subset(search, kept).nearest(
                    targets[rows], k, radius, self.exclusion(search, cases[rows])
                )
        if (small := ~large).any():
            spare = min(int(np.quantile(self.sizes[group[small]], 0.9)), 2 * k)
            distance[small], index[small] = search.nearest(
                targets[small], k, radius, self.exclusion(search, cases[small]), spare
            )
        return distance, index

    def exclusion(self, search: NeighborSearch, cases: Array) -> Exclusion:
        """A function that marks the candidates ``index`` that ``cases[rows]`` may not use."""
        targets, group = search.points[self.site[cases]], self.group[cases]

        def exclude(rows: Array, index: Array) -> Array:
            excluded = self._home[index] == group[rows, None]
            if len(self._shared):
                excluded |= np.isin(self._key(index, group[rows, None]), self._shared)
            if self.buffer:
                lag = search.points[index] - targets[rows, None]
                excluded |= np.linalg.norm(lag, axis=-1) <= self.buffer + search.resolution
            return excluded

        return exclude
