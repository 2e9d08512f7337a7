"""A distribution whose probabilities pass through a monotone map."""

import numpy as np
from scipy.special import ndtr, ndtri

from skgeouq._utils import Array
from skgeouq.distributions._back_transformed import BackTransformed
from skgeouq.distributions._base import SCORE_LIMIT, Distribution, log
from skgeouq.distributions._normal import Normal


class Recalibrated(Distribution):
    """``Φ⁻¹(cdf)`` is mapped from ``before`` to ``after``, along a broken line without end."""

    def __init__(self, base: Distribution, before: Array, after: Array) -> None:
        self._base, self._before, self._after = base, before, after

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Recalibrated":
        return Recalibrated(self._base._take(rows), self._before, self._after)

    def _score(self, x: Array) -> Array:
        if isinstance(self._base, Normal):
            return self._base._standardise(x)
        below = self._base._cdf(x)
        return np.where(below < 0.5, ndtri(below), -ndtri(self._base._sf(x)))

    def _cdf(self, x: Array) -> Array:
        return ndtr(_line(self._score(x), self._before, self._after)[0])

    def _sf(self, x: Array) -> Array:
        return ndtr(-_line(self._score(x), self._before, self._after)[0])

    def _cdf_below(self, x: Array) -> Array:
        below = self._base._cdf_below(x)
        mapped = ndtr(_line(ndtri(below), self._before, self._after)[0])
        return np.where(below < self._base._cdf(x), mapped, self._cdf(x))

    def _ppf(self, q: Array) -> Array:
        score = _line(ndtri(q), self._after, self._before)[0]
        if isinstance(self._base, Normal):
            std = self._base.std()
            return self._base.mean() + std * np.where(std > 0, score, 0.0)
        inner = (q > 0) & (q < 1)
        return self._base._ppf(np.where(inner, ndtr(score.clip(-37, SCORE_LIMIT)), q))

    def _logpdf(self, x: Array) -> Array:
        score = self._score(x).clip(-1e3, 1e3)
        mapped, slope = _line(score, self._before, self._after)
        density = self._base._logpdf(x) + np.log(slope) + (score**2 - mapped**2) / 2
        jump = self._cdf(x) - self._cdf_below(x)
        return np.where(jump > 1e-14, log(np.maximum(jump, 0)), density)

    def _kinks(self) -> Array:
        moved = _line(ndtri(self._base._kinks()), self._before, self._after)[0]
        return ndtr(np.vstack([np.tile(self._after[:, None], len(self)), moved]))


def _line(x: Array, xs: Array, ys: Array) -> tuple[Array, Array]:
    """Values and slopes of a broken line whose end segments go on."""
    segment = (np.searchsorted(xs, x) - 1).clip(0, len(xs) - 2)
    slope = (np.diff(ys) / np.diff(xs))[segment]
    return ys[segment] + slope * (x - xs[segment]), slope


def recalibrate(base: Distribution, before: Array, after: Array) -> Distribution:
    """Apply the map, in closed form where a straight line meets normal scores."""
    if isinstance(base, BackTransformed):
        return BackTransformed(recalibrate(base.scores, before, after), base._table)
    if isinstance(base, Normal) and len(before) == 2:
        shift, scale = _line(np.zeros(1), after, before)
        return Normal(base.mean() + base.std() * shift, base.std() * scale)
    return Recalibrated(base, before, after)
