"""The distribution by which to judge samples that were only found to lie within bounds."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, ratio
from skgeouq.distributions._base import Distribution

_NO_MASS = 1e-9  # Below this, quadrature cannot say where within the bounds a value lies.


class Censored(Distribution):
    """At a censored row, all the probability within the bounds sits on the reported value.

    The metrics then treat the interval as they treat any atom. Moments and entropy stay those
    of the prediction, ``base``.
    """

    def __init__(self, base: Distribution, reported: Array, bounds: Array) -> None:
        self.base, self._reported, self._bounds = base, reported, bounds
        self._low, self._high = bounds.T
        self._censored = np.flatnonzero(self._low < self._high)

    def __len__(self) -> int:
        return len(self.base)

    def _take(self, rows: Array) -> "Censored":
        return Censored(self.base._take(rows), self._reported[rows], self._bounds[rows])

    def _is_within(self, x: Array) -> Array:
        return (self._low <= x) & (x <= self._high) & (self._low < self._high)

    def _ends(self) -> tuple[Array, Array]:
        """The probabilities below the lower bound and up to the upper one."""
        low, high = np.where(np.isinf(self._bounds.T), self._reported, self._bounds.T)[:, None]
        below = np.where(np.isinf(self._low), 0.0, self.base._cdf_below(low)[0])
        return below, np.where(np.isinf(self._high), 1.0, self.base._cdf(high)[0])

    def _cdf(self, x: Array) -> Array:
        stepped = np.where(x < self._reported, *self._ends())
        return np.where(self._is_within(x), stepped, self.base._cdf(x))

    def _cdf_below(self, x: Array) -> Array:
        stepped = np.where(x <= self._reported, *self._ends())
        return np.where(self._is_within(x), stepped, self.base._cdf_below(x))

    def _logpdf(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            jump = np.log((self._cdf(x) - self._cdf_below(x)).clip(0))
        return np.where(self._is_within(x), jump, self.base._logpdf(x))

    def _ppf(self, q: Array) -> Array:
        x = self.base._ppf(q)
        return np.where(self._is_within(x), self._reported, x)

    def _compute_moments(self) -> tuple[Array, Array]:
        return self.base._moments

    def _entropy(self) -> Array:
        return self.base._entropy()

    def _integrate(self, integrand: Any) -> Array:
        """``∫ integrand(p, quantile, low, high) dp`` at each censored row."""
        part = self._take(self._censored)
        return part.base._expect(
            lambda _, rows, p, z: integrand(p, z, part._low[rows], part._high[rows]), *part._ends()
        )

    def _crps(self, y: Array) -> Array:
        """``∫ F²`` below the bounds plus ``∫ (1 − F)²`` above: nothing is known between."""
        scores = self.base._crps(y).copy()
        scores[self._censored] = self._integrate(
            lambda p, z, low, high: 2 * ((z > high) - p) * (z - z.clip(low, high))
        )
        return scores

    def expected_values(self) -> Array:
        """The samples, with each censored one at its predicted mean within its bounds."""
        below, upto = self._ends()
        reported = self._reported[self._censored]
        inside = self._integrate(lambda p, z, low, high: z * ((low <= z) & (z <= high)))
        mass = (upto - below)[self._censored]
        values = self._reported.copy()
        values[self._censored] = np.where(mass > _NO_MASS, ratio(inside, mass), reported)
        return values.clip(self._low, self._high)
