"""The ``censored`` argument of ``fit``, and what measured values say of those beyond a limit."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox, ndtr, ndtri

from skgeouq._utils.arrays import Array
from skgeouq._utils.messages import listing

_FORMS = (
    "Give True where the true value is below y, the marks '<', '>' and '', or bounds of shape "
    "(n_samples, 2)."
)
_POWERS = 1.0, 0.75, 0.5, 0.25, 0.0  # Of Box and Cox, from normal to lognormal.
_SKEWED_FROM = 0.5
_FEWEST = 4  # Distinct values that make a line.


def read_censored(censored: ArrayLike | None, values: Array) -> Array | None:
    """Bounds (n, 2) on the true values, or ``None`` if every value is known."""
    if censored is None:
        return None
    given, n = np.asarray(censored), len(values)
    if given.shape == (n, 2):
        bounds = given.astype(np.float64)
        is_bad = ~((bounds[:, 0] <= values) & (values <= bounds[:, 1]))
        is_bad |= np.isinf(bounds).all(axis=1)
        cause = "do not hold y, or are both infinite"
    elif given.shape == (n,):
        marks = np.char.strip(given.astype(str))
        below, above = np.isin(marks, ["<", "True", "1", "1.0"]), marks == ">"
        bounds = np.where(np.column_stack([below, above]), [-np.inf, np.inf], values[:, None])
        is_bad = ~(below | above | np.isin(marks, ["", "=", "False", "0", "0.0"]))
        cause = "are not understood"
    else:
        raise ValueError(f"censored has shape {given.shape} for {n} samples. {_FORMS}")
    is_gap = np.isnan(values)  # Not measured, as cokriging allows.
    bounds[is_gap], is_bad[is_gap] = np.nan, False
    if is_bad.any():
        raise ValueError(f"Rows {listing(np.flatnonzero(is_bad))} of censored {cause}. {_FORMS}")
    if np.isinf(bounds[~is_gap]).all(axis=0).any():
        raise ValueError(
            "Every sample is censored on the same side, so nothing says how far beyond the limit "
            "the values lie. At least one must be measured."
        )
    return bounds if (bounds[:, 0] < bounds[:, 1]).any() else None


class ProbabilityPlot(NamedTuple):
    """The straightest line of a power of the measured values against their normal scores.

    This is regression on order statistics (Helsel 2012). ``ranked`` holds all the values, each
    censored one at its limit, and ``below`` the share of the weight before each.
    """

    power: float
    slope: float
    intercept: float
    ranked: Array
    below: Array

    @classmethod
    def of(cls, measured: Array, values: Array, weights: Array) -> Self | None:
        """Through the distinct, sorted ``measured`` ones; ``None`` if they are too few."""
        if len(measured) < _FEWEST:
            return None
        order = np.argsort(values)
        ranked, below = values[order], np.append(0.0, weights[order].cumsum()) / weights.sum()
        start, stop = (below[np.searchsorted(ranked, measured, side)] for side in ("left", "right"))
        scores = ndtri((start + stop) / 2)
        lines = {p: _to_power(measured, p) for p in _POWERS if p == 1 or measured[0] > 0}
        power = max(lines, key=lambda p: np.corrcoef(scores, lines[p])[0, 1])
        slope, intercept = np.polyfit(scores, lines[power], 1)
        return cls(power, slope, intercept, ranked, below)

    @property
    def is_skewed(self) -> bool:
        return self.power <= _SKEWED_FROM

    @property
    def share_below_zero(self) -> float:
        return float(ndtr((_to_power(np.zeros(()), self.power) - self.intercept) / self.slope))

    def beyond(self, limit: float, ceiling: float | None, levels: Array) -> Array:
        """The quantiles at ``levels`` of the values from ``limit`` to ``ceiling``."""
        low, high = _to_power(np.array([limit, np.inf if ceiling is None else ceiling]), self.power)
        start = ndtri(self.below[np.searchsorted(self.ranked, limit)])
        over_limit, over_ceiling = ndtr([-start, -start - (high - low) / self.slope])
        scores = -ndtri(over_limit - levels * (over_limit - over_ceiling))
        line = low + self.slope * (scores - start)
        return line if self.power == 1 else inv_boxcox(line, self.power)


def _to_power(values: Array, power: float) -> Array:
    return values if power == 1 else boxcox(values, power)


def plot_of_positive(values: Array, bounds: Array) -> ProbabilityPlot | None:
    """Of all the measured values, if none is negative. NaN is no value."""
    is_given = ~np.isnan(values)
    if not values[is_given].min() >= 0:
        return None
    measured = np.unique(values[(bounds[:, 0] == bounds[:, 1]) & (values > 0)])
    return ProbabilityPlot.of(measured, values[is_given], np.ones(is_given.sum()))


def floored(values: Array, bounds: Array) -> Array:
    """Skewed values that are never negative are not so below a limit; logarithms may be."""
    plot, (low, high) = plot_of_positive(values, bounds), bounds.T
    if plot is None or not plot.is_skewed:
        return bounds
    return np.column_stack([np.where((low == -np.inf) & (high > 0), 0.0, low), high])
