"""What ties, censoring and measurement error become in normal scores."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import log_ndtr, ndtr, ndtri

from skgeouq._utils import Array, ProbabilityPlot, ratio, stream
from skgeouq.distributions import Limits, ScoreTable

# A tie is a spike if one score for all its samples would lose this share of the scores' variance:
# about 7% of the samples at an end of the histogram, or 27% in the middle.
_SPIKE_VARIANCE = 0.01
_FILL = (np.arange(16) + 0.5) / 16  # Spreads the weight of an interval with no value in it.
_TAIL_RANKS = 4
_FAR_FROM_ZERO = 3  # Spans of the values. Zero is then no floor of theirs, as with logarithms.
_DESPIKE_NEIGHBORS = 8
_DESPIKE_BLUR = 0.3  # About the error of the neighbours' mean, so that no false smoothness arises.
_FAR = 30.0  # Deviations past which the moments of a truncated normal lose their digits.
_NARROWEST = 1e-8  # The least variance of a truncated standard normal.


def truncated_moments(mean: Any, variance: Any, bounds: Array) -> tuple[Array, Array]:
    """The mean and variance of normal variables given that they lie in ``bounds`` (n, 2).

    With standardised ends a and b, and Z = Φ(b) − Φ(a), the mean is m = (φ(a) − φ(b)) / Z and
    the variance 1 + (a φ(a) − b φ(b)) / Z − m².
    """
    std = np.sqrt(variance)
    low, high = (bounds.T - mean) / std
    sign = np.where(low > -high, -1.0, 1.0)  # Mirror into the lower tail, where Φ keeps its digits.
    low, high = np.sort([sign * low, sign * high], axis=0)
    beyond = np.minimum(high + _FAR, 0)
    high = np.minimum(high - beyond, _FAR)
    low = np.clip(low - beyond, -2 * _FAR, high - 1e-4)
    log_mass = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    at_low, at_high = np.exp(-0.5 * np.square([low, high]) - log_mass) / np.sqrt(2 * np.pi)
    shift = at_low - at_high
    share = (1 + low * at_low - high * at_high - shift**2).clip(_NARROWEST, 1)
    return mean + sign * std * (shift + beyond), share * variance


def uncensored_histogram(
    values: Array, weights: Array, bounds: Array | None, limits: Limits
) -> tuple[Array, Array]:
    """Values and weights of Kaplan and Meier's estimate of the histogram.

    Narrowest first, each interval shares its weight among the values inside it, in proportion
    to theirs. With none inside, the weight is spread evenly, as far as ``limits``; an open lower
    limit is zero under a positive bound, unless the values lie far from zero. Upwards it continues
    the measured values instead.
    """
    if bounds is None:
        return values, weights
    is_open = bounds[:, 0] < bounds[:, 1]
    intervals, which = np.unique(bounds[is_open], axis=0, return_inverse=True)
    totals = np.bincount(which.ravel(), weights[is_open])
    order = np.lexsort((weights[~is_open], values[~is_open]))
    support, mass = values[~is_open][order], weights[~is_open][order]
    low, high = _reach(np.unique(values), limits)
    ends = np.where(np.isfinite(intervals), intervals, [low, high])
    measured, ceiling = np.unique(support[mass > 0]), (limits or (None, None))[1]
    plot = ProbabilityPlot.of(measured[len(measured) // 2 :], values, weights)
    for i in np.argsort(ends[:, 1] - ends[:, 0], kind="stable"):
        start = np.searchsorted(support, intervals[i, 0], "right")
        inside = mass[start : np.searchsorted(support, intervals[i, 1])]
        if inside.any():
            inside *= 1 + totals[i] / inside.sum()
        else:
            fill = ends[i, 0] + _FILL * (ends[i, 1] - ends[i, 0])
            if plot and intervals[i, 1] == np.inf:
                fill = plot.beyond(intervals[i, 0], ceiling, _FILL)
            places = np.searchsorted(support, fill)
            support = np.insert(support, places, fill)
            mass = np.insert(mass, places, totals[i] / len(fill))
    return support, mass


def _reach(distinct: Array, limits: Limits) -> tuple[float, float]:
    """How far the values beyond a censoring limit may lie."""
    gap = min(_TAIL_RANKS, len(distinct) - 1)
    low, high = limits or (None, None)
    if low in (None, -np.inf) and 0 < _FAR_FROM_ZERO * np.ptp(distinct) < distinct[0]:
        low = distinct[0] - 2 * (np.median(distinct) - distinct[0])
    elif low is None or low == -np.inf:
        low = 0.0 if distinct[0] > 0 and low is None else 2 * distinct[0] - distinct[gap]
    return low, 2 * distinct[-1] - distinct[-1 - gap] if high in (None, np.inf) else high


def score_bounds(
    table: ScoreTable, values: Array, bounds: Array | None
) -> tuple[Array, Array | None]:
    """Each value's normal score, and the (n, 2) bounds on scores if any is known no better.

    That is so of a censored value and of one in a spike of ties. Its score is then the mean of
    the standard normal between its bounds.
    """
    scores = table.to_inner_scores(values)
    ends = np.column_stack([scores, scores])
    tied, atoms = table.atoms()
    _, variance = truncated_moments(0.0, 1.0, atoms)
    is_spike = np.diff(ndtr(atoms))[:, 0] * variance >= _SPIKE_VARIANCE
    is_spike &= np.isfinite(atoms).any(axis=1)
    for value, atom in zip(tied[is_spike], atoms[is_spike], strict=True):
        ends[values == value] = atom
    if bounds is not None:
        is_open = bounds[:, 0] < bounds[:, 1]
        inner = bounds[is_open].clip(table.values[0], table.values[-1])
        open_ends = np.column_stack([table.to_inner_scores(side) for side in inner.T])
        ends[is_open] = np.where(np.isfinite(bounds[is_open]), open_ends, bounds[is_open])
    is_open = ends[:, 0] < ends[:, 1]
    scores[is_open] = truncated_moments(0.0, 1.0, ends[is_open])[0]
    ends[~is_open] = scores[~is_open, None]
    return scores, ends if is_open.any() else None


def despike(scores: Array, bounds: Array, points: Array | None) -> Array:
    """Distinct scores between the bounds, for a model that takes no censored samples.

    The samples of one interval get its evenly spaced quantiles, in the order of their
    neighbours' mean score (Verly 1984), and otherwise in a fixed random order.
    """
    n, key = len(scores), np.zeros(len(scores))
    canonical = np.arange(n)
    if points is not None:
        canonical = np.argsort(np.lexsort(points.T))
        points = (points - points.mean(axis=0)) / (
            points.std(axis=0) + (np.ptp(points, axis=0) == 0)
        )
        near = cKDTree(points).query(points, np.arange(min(_DESPIKE_NEIGHBORS, n)) + 1)[1]
        key = scores[near].mean(axis=1).round(9)
    key = key + _DESPIKE_BLUR * stream(0).standard_normal(n)[canonical]
    interval = np.unique(bounds, axis=0, return_inverse=True)[1].ravel()
    counts, order = np.bincount(interval), np.lexsort((key, interval))
    rank = np.argsort(order) - (counts.cumsum() - counts)[interval]
    low, high = ndtr(bounds.T)
    return np.where(low < high, ndtri(low + (high - low) * (rank + 0.5) / counts[interval]), scores)


def score_noise(table: ScoreTable, values: Array, noise: Array) -> Array:
    """Error variances in normal scores, by the transform's slope over one error either side.

    The transform jumps at a tie, so the slope is that of the line through the data's scores.
    """
    distinct = np.unique(values)
    scores = table.to_inner_scores(distinct)
    low, high = np.clip(values + np.outer([-1, 1], np.sqrt(noise)), values.min(), values.max())
    rise = np.interp(high, distinct, scores) - np.interp(low, distinct, scores)
    return noise * ratio(rise, high - low) ** 2
