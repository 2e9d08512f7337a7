"""A variance that follows the size of the errors nearby."""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch
from skgeouq._utils import Array, ratio, slices

_NEIGHBORS = 64
_PRIOR = 1.0  # The weight of the factor one; the nearest sample has about as much.
_REACH = 0.9  # The quantile of the leave-one-out variances up to which the errors speak.
_GROUP, _CHUNK = 256, 10_240  # Points that share their candidates, and those of a worker.
_COMPARE_ALL_UP_TO = 500  # Errors; among so few a search costs more than it saves.


class LocalVariance:
    """Scales variances by the mean squared standardised error around each target.

    The sample of rank j weighs about 2 / (j + 2), so that every scale of distance counts alike,
    and the weight fades to nothing at the last. The errors say nothing of a variance beyond
    their own ``variances``, as far from all samples, so that part is not scaled.
    """

    def __init__(self, search: NeighborSearch, squares: Array, variances: Array) -> None:
        self._search, self._squares = search, np.append(squares, 1.0)
        self._reach = float(np.quantile(variances, _REACH))

    def scale(
        self,
        points: Array,
        variance: Array,
        labels: tuple[Array, Array] | None = None,
        n_jobs: int | None = None,
    ) -> Array:
        """Given ``labels`` of the points and of the errors, a point ignores its own label's."""
        places = points @ self._search.metric.T
        order = cKDTree(places, _GROUP, balanced_tree=False).indices  # Near points in turn.
        chunks = [order[rows] for rows in slices(len(points), _CHUNK)]
        work = partial(self._of_chunk, points, places, labels)
        factor = np.empty(len(points))
        factor[order] = np.concatenate(map_chunks(work, chunks, n_jobs))
        return variance + (factor - 1) * np.minimum(variance, self._reach)

    def _of_chunk(self, points: Array, places: Array, labels: Any, rows: Array) -> Array:
        if labels is not None:
            return self._from_nearest(points, labels, rows)
        factor = np.full(len(rows), np.nan)
        for some in slices(len(rows), _GROUP):
            own = places[rows[some]]
            if len(candidates := self._candidates(own)) <= _COMPARE_ALL_UP_TO:
                factor[some] = self._from_all(own, candidates)
        if (is_left := np.isnan(factor)).any():
            factor[is_left] = self._from_nearest(points, None, rows[is_left])
        return factor

    def _candidates(self, places: Array) -> Array:
        """By the triangle inequality, the nearest errors of all the places are among these."""
        centre, tree = places.mean(axis=0, keepdims=True), self._search.tree
        distance, k = cdist(centre, tree.data)[0], min(_NEIGHBORS, tree.n)
        reach = np.partition(distance, k - 1)[k - 1] + 2 * cdist(centre, places).max()
        return np.flatnonzero(distance <= reach)

    def _from_nearest(self, points: Array, labels: Any, rows: Array) -> Array:
        exclude = labels and partial(_has_label, labels[0][rows], labels[1])
        k = min(_NEIGHBORS, self._search.n)
        distance, index = self._search.nearest(points[rows], k, None, exclude, bool(labels))
        is_found = np.isfinite(distance)
        squares = np.where(is_found, distance, 0.0) ** 2
        count = is_found.sum(axis=1, keepdims=True)
        weights = is_found * _weights(squares, squares.max(axis=1, keepdims=True), count)
        total = np.einsum("nk,nk->n", weights, self._squares[index])
        return (total + _PRIOR) / (weights.sum(axis=1) + _PRIOR)

    def _from_all(self, places: Array, candidates: Array) -> Array:
        """The same with no search, since the weights fade to nothing by themselves."""
        k = min(_NEIGHBORS, self._search.n)
        squares = cdist(places, self._search.tree.data[candidates], "sqeuclidean")
        weights = _weights(squares, np.partition(squares, k - 1, axis=1)[:, k - 1, None], k)
        terms = np.column_stack([self._squares[candidates], np.ones(len(candidates))])
        return np.divide(*(weights @ terms + _PRIOR).T)


def _weights(squares: Array, last: Array, count: Any) -> Array:
    """From squared distances, which it overwrites; the ``last`` of ``count`` weighs nothing."""
    squares *= ratio(count, last)
    squares += 2
    weights = np.divide(2, squares, out=squares)
    weights -= 2 / (count + 2)
    return np.maximum(weights, 0, out=weights)


def _has_label(own: Array, labels: Array, rows: Array, index: Array) -> Array:
    return labels[index] == own[rows, None]
