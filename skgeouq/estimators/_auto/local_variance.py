"""A variance that follows the size of the errors nearby."""

from functools import partial

import numpy as np

from skgeouq._engine.search import NeighborSearch
from skgeouq._utils import Array, ratio, slices

_NEIGHBORS = 64
_PRIOR = 1.0  # The weight of the factor one; the nearest sample has about as much.
_REACH = 0.9  # The quantile of the leave-one-out variances up to which the errors speak.
_CHUNK = 20_000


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
        self, points: Array, variance: Array, labels: tuple[Array, Array] | None = None
    ) -> Array:
        """Given ``labels`` of the points and of the errors, a point ignores its own label's."""
        factor, k = np.empty(len(points)), min(_NEIGHBORS, self._search.n)
        for rows in slices(len(points), _CHUNK):
            exclude = labels and partial(_has_label, labels[0][rows], labels[1])
            distance, index = self._search.nearest(points[rows], k, None, exclude, bool(labels))
            is_found = np.isfinite(distance)
            squares = np.where(is_found, distance, 0.0) ** 2
            count = is_found.sum(axis=1, keepdims=True)
            rank = count * ratio(squares, squares.max(axis=1, keepdims=True))
            weights = is_found * (2 / (rank + 2) - 2 / (count + 2))
            total = np.einsum("nk,nk->n", weights, self._squares[index])
            factor[rows] = (total + _PRIOR) / (weights.sum(axis=1) + _PRIOR)
        return variance + (factor - 1) * np.minimum(variance, self._reach)


def _has_label(own: Array, labels: Array, rows: Array, index: Array) -> Array:
    return labels[index] == own[rows, None]
