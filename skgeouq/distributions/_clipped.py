"""A normal distribution whose values beyond two limits lie on them."""

import numpy as np
from scipy.special import ndtr

from skgeouq._utils import Array
from skgeouq.distributions._base import Distribution, log, standard_pdf
from skgeouq.distributions._mapped import Mapped, Monotone
from skgeouq.distributions._normal import Normal

_FAR = 38.0  # Deviations beyond which no probability is left in float64.


class Clipped(Distribution):
    """``clip(Z, low, high)`` for a normal ``Z``; either limit may be infinite."""

    def __init__(self, base: Normal, low: float, high: float) -> None:
        self._base, self._low, self._high = base, low, high

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Clipped":
        return Clipped(self._base._take(rows), self._low, self._high)

    def _cdf(self, x: Array) -> Array:
        return np.where(x >= self._high, 1.0, self._base._cdf(x) * (x >= self._low))

    def _cdf_below(self, x: Array) -> Array:
        return np.where(x > self._high, 1.0, self._base._cdf_below(x) * (x > self._low))

    def _sf(self, x: Array) -> Array:
        return np.where(x < self._low, 1.0, self._base._sf(x) * (x < self._high))

    def _logpdf(self, x: Array) -> Array:
        is_inside = (self._low < x) & (x < self._high)
        return np.where(is_inside, self._base._logpdf(x), log(self._cdf(x) - self._cdf_below(x)))

    def _ppf(self, q: Array) -> Array:
        return self._base._ppf(q).clip(self._low, self._high)

    def _ends(self) -> Array:
        """The limits in deviations from the mean, shape (2, n)."""
        return self._base._standardise(np.array([[self._low], [self._high]])).clip(-_FAR, _FAR)

    def _kinks(self) -> Array:
        return ndtr(self._ends())

    def _compute_moments(self) -> tuple[Array, Array]:
        """Taken about the median, so that a mean far beyond a limit costs no digits."""
        a, b = self._ends()
        middle = np.clip(0.0, a, b)
        below, above, at_a, at_b = ndtr(a), ndtr(-b), standard_pdf(a), standard_pdf(b)
        inside = np.where(a > 0, ndtr(-a) - above, ndtr(b) - below)
        first = (a - middle) * below + (b - middle) * above + at_a - at_b - middle * inside
        second = (a - middle) ** 2 * below + (b - middle) ** 2 * above + (1 + middle**2) * inside
        second += (a - 2 * middle) * at_a - (b - 2 * middle) * at_b
        std = self._base.std()
        mean = (self.median() + std * first).clip(self._low, self._high)
        return mean, std**2 * np.maximum(second - first**2, 0)

    def _crps(self, y: Array) -> Array:
        """That of the normal distribution, less ``∫ F²`` below and ``∫ (1 − F)²`` above."""
        inside, (a, b), std = y.clip(self._low, self._high), self._ends(), self._base.std()
        cut = std * (_square_integral(a) + _square_integral(-b))
        crps = (self._base._crps(inside) - cut).clip(0) + np.abs(y - inside)
        return np.where((a == _FAR) | (b == -_FAR), np.abs(y - self.median()), crps)


def clip(base: Distribution, limits: tuple[float, float] | None) -> Distribution:
    """Any distribution, with its values beyond the limits on them."""
    if limits is None or not np.isfinite(limits).any():
        return base
    if isinstance(base, Normal):
        return Clipped(base, *limits)
    return Mapped(base, Monotone(np.positive, 1.0, *limits))


def _square_integral(t: Array) -> Array:
    """``∫ Φ²`` up to ``t``."""
    return t * ndtr(t) ** 2 + 2 * standard_pdf(t) * ndtr(t) - ndtr(np.sqrt(2) * t) / np.sqrt(np.pi)
