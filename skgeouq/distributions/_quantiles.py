"""A distribution from another model's predicted quantiles."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from skgeouq._utils import Array, check_finite, ratio
from skgeouq.distributions._base import LOG_SQRT_2PI, Distribution, count_below, log


class Quantiles(Distribution):
    """Predicted quantiles as a distribution, so that they can be scored, plotted and calibrated.

    The quantile is a straight line of the normal score between two levels, and the outermost lines
    go on as the tails. So the quantiles of a normal distribution give just that distribution.
    Quantiles that cross are sorted, and equal ones make an atom.

    Parameters
    ----------
    levels : array-like of shape (n_levels,)
        Two or more increasing probabilities, strictly between 0 and 1.
    values : array-like of shape (n, n_levels)
        The quantiles at each location.

    Examples
    --------
    >>> skewed = Quantiles([0.1, 0.5, 0.9], [[1, 2, 6]])
    >>> skewed.cdf(2).tolist(), skewed.mean().round(2).tolist()
    ([0.5], [2.93])
    """

    def __init__(self, levels: ArrayLike, values: ArrayLike) -> None:
        p, quantiles = check_finite(levels, "levels"), check_finite(values, "values")
        if p.ndim != 1 or len(p) < 2 or not (np.diff([0, *p, 1]) > 0).all():
            raise ValueError(
                "levels must be two or more increasing probabilities, strictly between 0 and 1; "
                f"got {p.tolist()}. Write 90% as 0.9."
            )
        if quantiles.shape[1:] != p.shape:
            raise ValueError(
                f"values need a row a location and a column a level, shape (n, {len(p)}); got "
                f"{quantiles.shape}."
            )
        self._levels, self._scores, self._values = p, ndtri(p), np.sort(quantiles, axis=1).T

    def __len__(self) -> int:
        return self._values.shape[1]

    def _take(self, rows: Array) -> "Quantiles":
        return Quantiles(self._levels, self._values[:, rows].T)

    def _kinks(self) -> Array:
        return np.tile(self._levels[:, None], len(self))

    def _line(self, count: Array) -> tuple[Array, Array, Array]:
        """The first score, the first value and the slope of the line past ``count`` knots."""
        first = (count - 1).clip(0, len(self._levels) - 2)
        low, high = (np.take_along_axis(self._values, first + k, axis=0) for k in (0, 1))
        return self._scores[first], low, (high - low) / np.diff(self._scores)[first]

    def _score(self, x: Array, inclusive: bool) -> tuple[Array, Array]:
        """The normal score of ``x``, and the slope there. A flat tail holds nothing beyond it."""
        count = count_below(self._values, x, inclusive)
        score, value, slope = self._line(count)
        beyond = np.where(count > 0, np.inf, -np.inf)
        return np.where(slope > 0, score + ratio(x - value, slope), beyond), slope

    def _cdf(self, x: Array) -> Array:
        return ndtr(self._score(x, inclusive=True)[0])

    def _cdf_below(self, x: Array) -> Array:
        return ndtr(self._score(x, inclusive=False)[0])

    def _sf(self, x: Array) -> Array:
        return ndtr(-self._score(x, inclusive=True)[0])

    def _ppf(self, q: Array) -> Array:
        score, value, slope = self._line(np.searchsorted(self._levels, q, side="right"))
        return value + slope * np.where(slope > 0, ndtri(q) - score, 0.0)

    def _logpdf(self, x: Array) -> Array:
        score, slope = self._score(x, inclusive=True)
        density = -0.5 * score**2 - LOG_SQRT_2PI - np.log(np.where(slope > 0, slope, 1.0))
        jump = self._cdf(x) - self._cdf_below(x)
        return np.where(jump > 1e-14, log(jump.clip(0)), density)
