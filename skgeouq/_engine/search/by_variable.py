"""Neighbours and left-out sets where each sample belongs to one of several variables."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search.holdout import Holdout
from skgeouq._engine.search.neighborhood import Neighborhood, Neighbors, Query, nearest_first
from skgeouq._engine.search.tree import Exclusion, NeighborSearch
from skgeouq._utils import Array, distinct_rows


def samples_beside(points: Array, n_variables: int) -> Array:
    """For each sample, those of every variable at its location, shape (n + 1, n_variables).

    ``n`` stands for none, and the last row for no sample.
    """
    n, (first, site) = len(points), distinct_rows(points[:, :-1])
    table = np.full((len(first) + 1, n_variables), n)
    table[site, points[:, -1].astype(np.intp)] = np.arange(n)
    return table[np.append(site, len(first))]


class JointHoldout(Holdout):
    """Leave-one-out of the samples ``own``, which are those of the cases ``rows`` of ``by_site``.

    That holdout says which of the ``sites`` leave. ``site_of`` has each sample's site, and
    ``may_leave`` marks the samples that leave with their site.
    """

    is_single = False

    def __init__(
        self,
        by_site: Holdout,
        rows: Array,
        own: Array,
        sites: NeighborSearch,
        site_of: Array,
        may_leave: Array,
    ) -> None:
        self.site, self.group = own, by_site.group[rows]
        self._by_site, self._rows, self._sites = by_site, rows, sites
        self._site_of, self._may_leave = site_of, may_leave

    def among(self, rows: Array) -> Self:
        """The same rule, for a search among some of the samples."""
        subset = copy(self)
        subset._site_of, subset._may_leave = self._site_of[rows], self._may_leave[rows]
        return subset

    def sets(self, search: NeighborSearch) -> tuple[sparse.csr_array, Array]:
        sets, set_of_case = self._by_site.sets(self._sites)
        leaving = np.flatnonzero(self._may_leave)
        samples_of_site = sparse.csr_array(
            (np.ones(len(leaving), dtype=bool), (self._site_of[leaving], leaving)),
            shape=(self._sites.n, search.n),
        )
        return sets @ samples_of_site, set_of_case[self._rows]

    def nearest(
        self, search: NeighborSearch, targets: Array, cases: Array, k: int, radius: float | None
    ) -> tuple[Array, Array]:
        return search.nearest(targets, k, radius, self.exclusion(search, cases), spare=k)

    def exclusion(self, search: NeighborSearch, cases: Array) -> Exclusion:
        by_site = self._by_site.exclusion(self._sites, self._rows[cases])
        return lambda rows, index: self._may_leave[index] & by_site(rows, self._site_of[index])


@dataclass(frozen=True, kw_only=True)
class ByVariable(Neighborhood):
    """Searches each variable apart, so that a dense one cannot crowd out the rest.

    The first variable follows the rule ``first``, and the others give their nearest
    ``n_neighbors``. The nearest ``n_beside`` of the first variable also bring the other variables
    at their locations, which shows how far it departs from them there. ``own`` lists, for each
    target of a job, samples that serve it alone.
    """

    first: Neighborhood
    n_beside: int = 0
    own: Array | None = None
    _searches: tuple[tuple[Array, NeighborSearch], ...] = ()
    _beside: Array | None = None

    def takes_all(self, n_samples: int) -> bool:
        return False

    def fitted(
        self, covariance: Covariance, search: NeighborSearch, noise: Array, drift: Array
    ) -> Neighborhood:
        if self._searches:
            return self
        variable = search.points[:, -1]
        members = [np.flatnonzero(variable == number) for number in np.unique(variable)]
        searches, rows = tuple((rows, search.subset(rows)) for rows in members), members[0]
        first = self.first.fitted(covariance, searches[0][1], noise[rows], drift[rows, :1])
        beside = samples_beside(search.points, int(variable.max()) + 1) if self.n_beside else None
        return replace(self, first=first, _searches=searches, _beside=beside)

    def size(self, search: NeighborSearch, targets: Array) -> int:
        n_others = len(self._searches) - 1
        sizes = [rule.size(part, targets) for rule, _, part in self._parts()]
        return sum(sizes) + n_others * (self.n_beside + (self.own is not None))

    def _parts(self) -> list[tuple[Neighborhood, Array, NeighborSearch]]:
        others = Neighborhood(self.n_neighbors, self.radius)
        return [(others if i else self.first, *part) for i, part in enumerate(self._searches)]

    def find(self, query: Query, size: int) -> list[Neighbors]:
        groups, *others = (_find_among(query, *part) for part in self._parts())
        shared = [(found.distance, found.indices) for (found,) in others]
        if self.own is not None:
            own = self.own[query.cases]
            shared.append((np.where(own < query.search.n, 0.0, np.inf), own))
        return [self._merge(first, shared, query.search.n) for first in groups]

    def _merge(self, first: Neighbors, shared: list[tuple[Array, Array]], n: int) -> Neighbors:
        """All the variables' neighbours in one list, nearest first and each once."""
        lists = [
            first[1:],
            *((distance[first.rows], index[first.rows]) for distance, index in shared),
        ]
        if self._beside is not None:
            none = len(self._beside) - 1
            for column in self._beside.T[1:]:
                index = column.take(first.indices[:, : self.n_beside], mode="clip")
                lists.append((first.distance[:, : self.n_beside], np.where(index < none, index, n)))
        distance, index = (np.hstack(arrays) for arrays in zip(*lists, strict=True))
        order = index.argsort(axis=1)
        distance, index = (np.take_along_axis(a, order, 1) for a in (distance, index))
        index[:, 1:][index[:, 1:] == index[:, :-1]] = n
        distance[index == n] = np.inf
        return Neighbors(first.rows, *nearest_first(distance, index))


def _find_among(
    query: Query, rule: Neighborhood, rows: Array, search: NeighborSearch
) -> list[Neighbors]:
    """Follow a rule among the samples ``rows``, and answer in the indices of them all."""
    holdout = query.holdout.among(rows) if isinstance(query.holdout, JointHoldout) else None
    own = query._replace(search=search, holdout=holdout)
    whole = np.append(rows, query.search.n)
    found = rule.find(own, rule.size(search, query.points))
    return [part._replace(indices=whole[part.indices]) for part in found]
