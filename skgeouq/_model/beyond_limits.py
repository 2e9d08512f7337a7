"""What the measured values say of those that lie beyond a limit."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import boxcox, inv_boxcox, ndtr, ndtri

from skgeouq._inputs import Training
from skgeouq._utils import Array, warn

_POWERS = 1.0, 0.75, 0.5, 0.25, 0.0  # Of Box and Cox, from normal to lognormal.
_SKEWED_FROM = 0.5
_FEWEST = 4  # Distinct values that make a line.
_NEGLIGIBLE = 0.05  # A share of the histogram.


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


def in_own_units(samples: Training) -> Training:
    """The samples for a model without a transform, which continues them as a normal distribution.

    That is right for logarithms. Skewed values that are never negative get a floor of zero instead.
    """
    if samples.censored is None or not np.nanmin(samples.values) >= 0:
        return samples
    known, (low, high) = samples.measured(), samples.censored.T
    measured = known.values[(low == high)[~np.isnan(samples.values)] & (known.weights > 0)]
    plot = ProbabilityPlot.of(np.unique(measured[measured > 0]), known.values, known.weights)
    is_skewed = plot is not None and plot.power <= _SKEWED_FROM
    remedy = "Work in normal scores (NormalScoreCCDF or --normal-scores), or use the default model."
    if is_skewed and (n_above := np.sum(high == np.inf)):
        warn(
            f"{n_above:,} value(s) are only known to be above a limit, and the others are skewed. "
            f"A model in the data's units puts them too low, and so the mean too. {remedy}"
        )
    is_below = (low == -np.inf) & (high > 0)
    if is_skewed:
        return replace(samples, censored=np.column_stack([np.where(is_below, 0.0, low), high]))
    if plot and is_below.any() and (share := plot.share_below_zero) > _NEGLIGIBLE:
        warn(
            f"The values below a limit are continued as a normal distribution, which makes about "
            f"{share:.0%} of all values negative. That suits logarithms. If the values cannot be "
            f"negative, the mean is too low. {remedy}"
        )
    return samples
