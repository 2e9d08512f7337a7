"""Errors whose size follows the predicted value, or the gaps in a row."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri
from sklearn.linear_model import GammaRegressor

from skgeouq._model import Covariates
from skgeouq._utils import Array

_LEVELS = (np.arange(41) + 0.5) / 41
_LEAST_SIZE = 1e-3  # Of the mean size, since a gamma loss takes no zero.


def _regress(features: Array, sizes: Array) -> GammaRegressor:
    return GammaRegressor(alpha=1 / len(sizes)).fit(features, sizes / sizes.mean() + _LEAST_SIZE)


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
        factors = _regress(level[:, None], sizes).predict(scores[:, None])
        return cls(knots, factors / np.sqrt(np.mean(np.interp(trend, knots, factors) ** 2)))

    def __call__(self, trend: Array) -> Array:
        return np.interp(trend, self.knots, self.factors)


class GapSpread(NamedTuple):
    """A factor on the errors, by the covariates that a row lacks. By default it is one."""

    covariates: Covariates | None = None
    slopes: Array = np.zeros(0)
    base: float = 1.0

    @classmethod
    def fit(cls, covariates: Covariates | None, table: Array, errors: Array) -> Self:
        """Its mean square over these rows is one."""
        if covariates is None or not covariates.gaps or not errors.any():
            return cls()
        flags = covariates.gap_flags(table)
        slopes = _regress(flags, np.abs(errors)).coef_
        return cls(covariates, slopes, np.mean(np.exp(2 * flags @ slopes)) ** -0.5)

    def __call__(self, table: Array) -> Array:
        if self.covariates is None:
            return np.ones(len(table))
        return self.base * np.exp(self.covariates.gap_flags(table) @ self.slopes)
