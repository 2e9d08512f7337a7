"""Nearest neighbours on a k-d tree, with ties broken the same way whatever the rounding."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.fast import kernels_in_use
from skgeouq._engine.search import crowded
from skgeouq._utils import Array, slices

Exclusion = Callable[[Array, Array], Array]
_QUERY_VALUES = 2_000_000
_MOST_FOR_BOXES = 200  # Neighbours; past this a heap beats the compiled search's sorted list.
_BOXES_PAY_FROM = 500  # Targets that repay building the compiled search's tree.


class NeighborSearch:
    """Search for points in the metric ``|metric @ lag|``.

    Distances within ``resolution`` (the rounding of the raw coordinates) are ties, which the
    lower index wins.
    """

    _boxes: Any = None

    def __init__(self, points: Array, metric: Array, resolution: float) -> None:
        self.points, self.metric, self.resolution = points, metric, resolution
        self.tolerance = resolution * np.linalg.norm(metric, 2)
        self.tree = cKDTree(points @ metric.T, leafsize=24, balanced_tree=False)
        self.n = len(points)

    def __getstate__(self) -> dict[str, Any]:
        """A stored search must open where numba is not installed."""
        return {name: value for name, value in vars(self).items() if name != "_boxes"}

    def subset(self, rows: Array | slice) -> "NeighborSearch":
        return NeighborSearch(self.points[rows], self.metric, self.resolution)

    def locate(self, targets: Array) -> Array:
        """The point that each target sits on, or ``n``."""
        bound, targets = max(self.tolerance, 1e-150), targets @ self.metric.T
        found, rows = np.full(len(targets), self.n), np.arange(len(targets))
        if len(targets) > self.n:  # One coordinate rules out nearly all, at a tenth of the cost.
            first = np.append(np.sort(self.tree.data[:, 0]), np.inf)
            following = first[np.searchsorted(first, targets[:, 0] - 2 * bound)]
            rows = rows[following <= targets[:, 0] + 2 * bound]
        found[rows] = self.tree.query(targets[rows], distance_upper_bound=bound)[1]
        return found

    def most_within(self, targets: Array, radius: float) -> int:
        """The size of the fullest neighbourhood."""
        reach = radius + self.tolerance
        counts = self.tree.query_ball_point(targets @ self.metric.T, reach, return_length=True)
        return int(counts.max())

    def nearest(
        self,
        targets: Array,
        k: int,
        radius: float | None = None,
        exclude: Exclusion | None = None,
        spare: int = 0,
        beyond: Array | None = None,
    ) -> tuple[Array, Array]:
        """Distances and indices, nearest first, each of shape (n_targets, k).

        A missing neighbour has index ``n`` and an infinite distance. ``exclude(rows, index)``
        marks the candidates that those targets may not use, nor may a target use any up to its
        distance ``beyond``; expect ``spare`` of them.
        """
        targets = targets @ self.metric.T
        reach = np.inf if radius is None else radius + max(self.tolerance, 1e-15 * radius)
        rows, width = np.arange(len(targets)), k + 1 + spare
        distance = np.empty((len(targets), k))
        index = np.empty((len(targets), k), dtype=np.intp)
        while len(rows):
            unsettled = []
            for part in slices(len(rows), _QUERY_VALUES // width):
                some = rows[part]
                d, i = self._query(targets[some], width, reach)
                farthest = d[:, -1].copy()
                if beyond is not None:
                    d, i = self._without(d, i, d <= beyond[some, None] + self.tolerance)
                if exclude is not None:
                    d, i = self._without(d, i, exclude(some, np.minimum(i, self.n - 1)))
                # An unseen point may tie with the last neighbour unless the query went beyond.
                settled = np.isinf(farthest) | (farthest > d[:, k - 1] + self.tolerance)
                self._break_ties(d, i, k, settled)
                if len(some) == len(targets) and settled.all():
                    return d[:, :k], i[:, :k]
                distance[some], index[some] = d[:, :k], i[:, :k]
                unsettled.append(some[~settled])
            rows, width = np.concatenate(unsettled), max(min(2 * width, self.n), k) + 1
        return distance, index

    def _query(self, targets: Array, k: int, reach: float) -> tuple[Array, Array]:
        is_apt = len(targets) >= _BOXES_PAY_FROM and self.tree.m <= 3 and k <= _MOST_FOR_BOXES
        if not (is_apt and (kernels := kernels_in_use())):
            return crowded.query(self.tree, targets, k, reach)
        if self._boxes is None:
            self._boxes = kernels.BoxTree(self.tree)
        return self._boxes.query(targets, k, reach)

    def _without(self, distance: Array, index: Array, excluded: Array) -> tuple[Array, Array]:
        distance[excluded], index[excluded] = np.inf, self.n
        order = np.argsort(excluded, axis=1, kind="stable")
        return np.take_along_axis(distance, order, 1), np.take_along_axis(index, order, 1)

    def _break_ties(self, distance: Array, index: Array, k: int, settled: Array) -> None:
        """Give the last places to the lowest indices among the candidates tied for them."""
        last = distance[:, k - 1]
        rows = settled & np.isfinite(last) & (distance[:, k] <= last + self.tolerance)
        if rows.any():
            d, i, last = distance[rows], index[rows], last[rows, None]
            order = np.lexsort((i, np.where(np.abs(d - last) <= self.tolerance, last, d)))
            distance[rows] = np.take_along_axis(d, order, 1)
            index[rows] = np.take_along_axis(i, order, 1)


class Subset:
    """A search among some ``rows`` of another's points, which answers in that one's indices."""

    def __init__(self, whole: NeighborSearch, rows: Array) -> None:
        self._search, self._index = whole.subset(rows), np.append(rows, whole.n)

    def nearest(
        self,
        targets: Array,
        k: int,
        radius: float | None = None,
        exclude: Exclusion | None = None,
        spare: int = 0,
        beyond: Array | None = None,
    ) -> tuple[Array, Array]:
        """As :meth:`NeighborSearch.nearest`."""
        own = exclude and (lambda rows, index: exclude(rows, self._index[index]))
        distance, index = self._search.nearest(targets, k, radius, own, spare, beyond)
        return distance, self._index[index]


def spatial_order(points: Array) -> Array:
    """An order in which successive points are close, which keeps their samples in cache."""
    points = points[:, :3]
    per_axis = int(2 ** (16 // points.shape[1]))
    key = np.zeros(len(points), dtype=np.uint16)
    for axis in points.T:
        cell = (axis - axis.min()) * ((per_axis - 1) / (np.ptp(axis) or 1.0))
        key = key * np.uint16(per_axis % 2**16) + cell.astype(np.uint16)
    return np.argsort(key, kind="stable")
