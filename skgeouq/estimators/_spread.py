"""Errors whose size follows the predicted value."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri
from sklearn.linear_model import GammaRegressor

from skgeouq._utils import Array

_LEVELS = (np.arange(41) + 0.5) / 41
_LEAST_SIZE = 1e-3  # Of the mean size, since a gamma loss takes no zero.


class Spread(NamedTuple):
    """A factor on the errors, as a broken line of the trend. By default it is one."""

    knots: Array = np.zeros(1)
    factors: Array = np.ones(1)

    @classmethod
    def fit(cls, trend: Array, errors: Array) -> Self:
        """Its logarithm is linear in the trend's normal score, and its mean square is one.

        It stays constant unless the slope is worth its price in the Bayesian information criterion.
        """
        knots, tie = np.unique(np.quantile(trend, _LEVELS), return_inverse=True)
        scores = np.bincount(tie, ndtri(_LEVELS)) / np.bincount(tie)
        level, sizes, n = np.interp(trend, knots, scores), np.abs(errors), len(errors)
        if (
            len(knots) < 2
            or not np.ptp(sizes)
            or n * np.corrcoef(level, sizes)[0, 1] ** 2 < np.log(n)
        ):
            return cls()
        line = GammaRegressor(alpha=1 / n).fit(level[:, None], sizes / sizes.mean() + _LEAST_SIZE)
        factors = line.predict(scores[:, None])
        return cls(knots, factors / np.sqrt(np.mean(np.interp(trend, knots, factors) ** 2)))

    def __call__(self, trend: Array) -> Array:
        return np.interp(trend, self.knots, self.factors)
