"""Which samples serve each target. The plain rule is here: the nearest, within a radius."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search.holdout import Holdout
from skgeouq._engine.search.tree import NeighborSearch, Subset
from skgeouq._utils import Array


class Neighbors(NamedTuple):
    """The neighbours of some ``rows`` of a query, as :meth:`NeighborSearch.nearest` has them."""

    rows: Array | slice
    distance: Array
    indices: Array


class Query(NamedTuple):
    """Targets in want of neighbours. ``cases`` are their numbers in the job and its ``holdout``."""

    search: NeighborSearch
    points: Array
    cases: Array
    holdout: Holdout | None = None

    def take(self, rows: Array) -> "Query":
        return Query(self.search, self.points[rows], self.cases[rows], self.holdout)

    def nearest(self, k: int, radius: float | None) -> tuple[Array, Array]:
        """The nearest samples that are not left out."""
        if self.holdout is None:
            return self.search.nearest(self.points, k, radius)
        return self.holdout.nearest(self.search, self.points, self.cases, k, radius)

    def nearest_in(
        self, subset: Subset, k: int, radius: float | None, beyond: Array | None = None
    ) -> tuple[Array, Array]:
        """The same among a subset, and only those farther than each target's ``beyond``."""
        exclude = None if self.holdout is None else self.holdout.exclusion(self.search, self.cases)
        spare = 0 if beyond is None and exclude is None else k
        return subset.nearest(self.points, k, radius, exclude, spare, beyond)


@dataclass(frozen=True)
class Neighborhood:
    """The nearest ``n_neighbors`` samples within ``radius``; ``None`` sets no limit."""

    n_neighbors: int | None = None
    radius: float | None = None

    def takes_all(self, n_samples: int) -> bool:
        """Whether every sample serves every target."""
        return self.radius is None and (self.n_neighbors or n_samples) >= n_samples

    def fitted(
        self, covariance: Covariance, search: NeighborSearch, noise: Array, drift: Array
    ) -> "Neighborhood":
        """The rule made ready for one system's samples."""
        return self

    def size(self, search: NeighborSearch, targets: Array) -> int:
        """The most neighbours that any of the targets can get."""
        if self.radius is not None and self.n_neighbors is None:
            return max(search.most_within(targets, self.radius), 1)
        return min(self.n_neighbors or search.n, search.n)

    def find(self, query: Query, size: int) -> list[Neighbors]:
        """The neighbours of every target, in groups that have about as many each."""
        return [Neighbors(slice(None), *query.nearest(size, self.radius))]

    def around(self, query: Query) -> Array:
        """The samples, shape (n_targets, k), that serve all the ground around each target."""
        return query.nearest(self.size(query.search, query.points), self.radius)[1]


def nearest_first(distance: Array, index: Array) -> tuple[Array, Array]:
    """Sort each target's neighbours by distance, which puts the missing ones last."""
    order = np.argsort(distance, axis=1, kind="stable")
    return np.take_along_axis(distance, order, 1), np.take_along_axis(index, order, 1)
