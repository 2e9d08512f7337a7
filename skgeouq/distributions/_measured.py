"""The distribution of a measurement: the value plus a normal error."""

import numpy as np
from scipy.special import ndtr, ndtri

from skgeouq._utils import Array, slices
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._composite import Composite, Parts
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._piecewise import PiecewiseLinear

_SCORES = np.linspace(-5, 5, 81)[:, None]
_ERRORS = ndtri((np.arange(32) + 0.5) / 32)
_ERRORS /= _ERRORS.std()


class Measured(Composite):
    """A tabulated convolution, good to about 0.01 in probability: enough to score with."""

    def __init__(self, base: Distribution, noise: Array) -> None:
        self._base, self._noise = base, noise

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Measured":
        return Measured(self._base._take(rows), self._noise[rows])

    def _parts(self) -> Parts:
        exact, noisy = np.flatnonzero(self._noise == 0), np.flatnonzero(self._noise)
        if len(exact):
            yield exact, self._base._take(exact)
        for chunk in slices(len(noisy), 4096):
            rows = noisy[chunk]
            base, std = self._base._take(rows), np.sqrt(self._noise[rows])
            values = base.ppf(ndtr(_SCORES)) + std * _SCORES
            levels = np.mean([base._cdf(values - std * error) for error in _ERRORS], axis=0)
            levels[0], levels[-1] = 0.0, 1.0
            yield rows, PiecewiseLinear(values, np.maximum.accumulate(levels, axis=0))


def add_noise(distribution: Distribution, noise: Array | None) -> Distribution:
    """What to judge samples against, if they have measurement error of variance ``noise``."""
    if noise is None or not noise.any():
        return distribution
    if isinstance(distribution, Normal):
        return Normal(distribution.mean(), np.sqrt(distribution.var() + noise))
    # A trace of noise would only smear the atoms, which the metrics treat better as they are.
    return Measured(distribution, np.where(noise > 1e-6 * np.var(distribution.median()), noise, 0))
