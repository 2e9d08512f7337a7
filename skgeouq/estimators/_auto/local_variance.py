"""A variance that follows the size of the errors nearby."""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from skgeouq._engine.covariance import TILE_VALUES
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch
from skgeouq._utils import Array, ratio, slices

_NEIGHBORS = 64
_PRIOR = 1.0  # The weight of the factor one; the nearest sample has about as much.
_REACH = 0.9  # The quantile of the leave-one-out variances up to which the errors speak.
_CHUNK = 10_000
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
        is_few = labels is None and self._search.n <= _COMPARE_ALL_UP_TO
        work = (
            partial(self._from_all, points)
            if is_few
            else partial(self._from_nearest, points, labels)
        )
        factor = np.concatenate(map_chunks(work, slices(len(points), _CHUNK), n_jobs))
        return variance + (factor - 1) * np.minimum(variance, self._reach)

    def _from_nearest(self, points: Array, labels: Any, rows: slice) -> Array:
        exclude = labels and partial(_has_label, labels[0][rows], labels[1])
        k = min(_NEIGHBORS, self._search.n)
        distance, index = self._search.nearest(points[rows], k, None, exclude, bool(labels))
        is_found = np.isfinite(distance)
        squares = np.where(is_found, distance, 0.0) ** 2
        count = is_found.sum(axis=1, keepdims=True)
        weights = is_found * _weights(squares, squares.max(axis=1, keepdims=True), count)
        total = np.einsum("nk,nk->n", weights, self._squares[index])
        return (total + _PRIOR) / (weights.sum(axis=1) + _PRIOR)

    def _from_all(self, points: Array, rows: slice) -> Array:
        """The same with no search, since the weights fade to nothing by themselves."""
        search, parts = self._search, []
        places, k = points[rows] @ search.metric.T, min(_NEIGHBORS, search.n)
        terms = np.column_stack([self._squares[:-1], np.ones(search.n)])
        for some in slices(len(places), TILE_VALUES // search.n):
            squares = cdist(places[some], search.tree.data, "sqeuclidean")
            last = np.partition(squares, k - 1, axis=1)[:, k - 1, None]
            parts.append(_weights(squares, last, k) @ terms + _PRIOR)
        return np.divide(*np.vstack(parts).T)


def _weights(squares: Array, last: Array, count: Any) -> Array:
    """From squared distances, which it overwrites; the ``last`` of ``count`` weighs nothing."""
    squares *= ratio(count, last)
    squares += 2
    weights = np.divide(2, squares, out=squares)
    weights -= 2 / (count + 2)
    return np.maximum(weights, 0, out=weights)


def _has_label(own: Array, labels: Array, rows: Array, index: Array) -> Array:
    return labels[index] == own[rows, None]
