"""Distributions whose cdf is a broken line."""

import numpy as np

from skgeouq._utils import Array, ratio
from skgeouq.distributions._base import Distribution, count_below, log


class PiecewiseLinear(Distribution):
    """``values`` and ``levels`` (from 0 to 1) have shape (K, n); a repeated value is an atom."""

    def __init__(self, values: Array, levels: Array) -> None:
        self._values, self._levels = np.broadcast_arrays(values, levels)

    def __len__(self) -> int:
        return self._values.shape[1]

    def _take(self, rows: Array) -> "PiecewiseLinear":
        return PiecewiseLinear(self._values[:, rows], self._levels[:, rows])

    def _cdf(self, x: Array) -> Array:
        return _interpolate(x, self._values, self._levels, inclusive=True)

    def _cdf_below(self, x: Array) -> Array:
        return _interpolate(x, self._values, self._levels, inclusive=False)

    def _ppf(self, q: Array) -> Array:
        return _interpolate(np.maximum(q, 1e-300), self._levels, self._values, inclusive=False)

    def _logpdf(self, x: Array) -> Array:
        density = ratio(np.diff(self._levels, axis=0), np.diff(self._values, axis=0))
        cell = count_below(self._values, x, inclusive=True) - 1
        inside = (x >= self._values[0]) & (x <= self._values[-1])
        density = np.take_along_axis(density, cell.clip(0, len(density) - 1), axis=0) * inside
        jump = self._cdf(x) - self._cdf_below(x)
        return log(np.where(jump > 1e-14, jump, density))

    def _compute_moments(self) -> tuple[Array, Array]:
        mass, width = np.diff(self._levels, axis=0), np.diff(self._values, axis=0)
        middle = self._values[:-1] + width / 2
        mean = (mass * middle).sum(axis=0)
        return mean, (mass * ((middle - mean) ** 2 + width**2 / 12)).sum(axis=0)

    def _entropy(self) -> Array:
        mass = np.diff(self._levels, axis=0)
        density = self._logpdf((self._values[:-1] + self._values[1:]) / 2)
        return -(mass * np.where(mass > 1e-14, density, 0.0)).sum(axis=0)

    def _crps(self, y: Array) -> Array:
        low, high = self._values[:-1], self._values[1:]
        start, stop = self._levels[:-1], self._levels[1:]
        cut = np.clip(y, low, high)
        level = start + (stop - start) * ratio(cut - low, high - low)
        below = (cut - low) * _mean_square(start, level)
        above = (high - cut) * _mean_square(1 - level, 1 - stop)
        return (below + above).sum(axis=0) + np.abs(y - np.clip(y, low[0], high[-1]))


def _mean_square(a: Array, b: Array) -> Array:
    """The mean square of a line from ``a`` to ``b``."""
    return (a * a + a * b + b * b) / 3


def _interpolate(x: Array, xs: Array, ys: Array, inclusive: bool) -> Array:
    count = count_below(xs, x, inclusive)
    left, right = np.maximum(count - 1, 0), np.minimum(count, len(xs) - 1)
    x0, x1, y0, y1 = (np.take_along_axis(a, i, 0) for a in (xs, ys) for i in (left, right))
    return np.where(x == x1, y1, y0 + (y1 - y0) * ratio(x - x0, x1 - x0))
