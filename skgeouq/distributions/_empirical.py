"""The distribution of a set of realizations."""

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_finite, quantile_rank
from skgeouq.distributions._base import Distribution, count_below
from skgeouq.distributions._piecewise import PiecewiseLinear


class Empirical(Distribution):
    """Equally likely realizations at each location.

    The cdf is a staircase, and quantiles, moments and CRPS are exactly its own. A staircase has
    no density, so ``pdf``, ``entropy`` and overlaps use a histogram of about √L bins of equal
    probability.

    Parameters
    ----------
    realizations : array-like of shape (n, L)
        One row a location, as ``GaussianSimulation.transform`` gives.

    Examples
    --------
    >>> Empirical([[1, 2, 3, 4], [0, 0, 0, 8]]).cdf(2).tolist()
    [0.5, 0.75]
    """

    def __init__(self, realizations: ArrayLike) -> None:
        values = check_finite(realizations, "realizations")
        if values.ndim != 2 or not values.shape[1]:
            raise ValueError(
                f"realizations need shape (n_locations, n_realizations); got {values.shape}."
            )
        self._sorted = np.sort(values, axis=1).T

    def __len__(self) -> int:
        return self._sorted.shape[1]

    def _take(self, rows: Array) -> "Empirical":
        return Empirical(self._sorted[:, rows].T)

    def _histogram(self) -> PiecewiseLinear:
        size = len(self._sorted)
        if size == 1:
            return PiecewiseLinear(self._sorted[[0, 0]], np.array([[0.0], [1.0]]))
        ranks = np.unique(np.linspace(0, size - 1, round(size**0.5) + 1).round().astype(int))
        return PiecewiseLinear(self._sorted[ranks], ranks[:, None] / (size - 1))

    def _cdf(self, x: Array) -> Array:
        return count_below(self._sorted, x, inclusive=True) / len(self._sorted)

    def _cdf_below(self, x: Array) -> Array:
        return count_below(self._sorted, x, inclusive=False) / len(self._sorted)

    def _ppf(self, q: Array) -> Array:
        return np.take_along_axis(self._sorted, quantile_rank(q, len(self._sorted)) - 1, axis=0)

    def _logpdf(self, x: Array) -> Array:
        return self._histogram()._logpdf(x)

    def _entropy(self) -> Array:
        return self._histogram()._entropy()

    def _compute_moments(self) -> tuple[Array, Array]:
        return self._sorted.mean(axis=0), self._sorted.var(axis=0)

    def _crps(self, y: Array) -> Array:
        level = (np.arange(len(self._sorted))[:, None] + 0.5) / len(self._sorted)
        return 2 * (((self._sorted > y) - level) * (self._sorted - y)).mean(axis=0)
