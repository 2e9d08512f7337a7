"""A distribution known at a few thresholds."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_finite, ratio, slices
from skgeouq.distributions._back_transformed import BackTransformed
from skgeouq.distributions._base import Distribution, count_below
from skgeouq.distributions._composite import Composite, Parts
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._piecewise import PiecewiseLinear

_MAX_KNOTS = 256


def correct_order_relations(probabilities: Array) -> Array:
    """GSLIB's correction: clip to [0, 1], and average an upward and a downward pass."""
    clipped = probabilities.clip(0, 1)
    downward = np.minimum.accumulate(clipped[:, ::-1], axis=1)[:, ::-1]
    return (np.maximum.accumulate(clipped, axis=1) + downward) / 2


class Indicator(Composite):
    """Probabilities at thresholds, joined by the shape of the global histogram.

    Between two thresholds, and in the tails, the global cdf is rescaled to the local
    probability of that class.

    Parameters
    ----------
    thresholds : array-like of shape (K,)
        Increasing, and within the limits of the histogram.
    probabilities : array-like of shape (n, K)
        Of a value of at most each threshold. The attribute of this name holds them after the
        order-relation correction.
    transformer : NormalScoreTransformer
        Fitted on one column; it supplies the global histogram and its tails.
    known : array-like of shape (n,), optional
        The value where it is certain, as on a sample, and NaN elsewhere.

    Examples
    --------
    >>> from skgeouq.preprocessing import NormalScoreTransformer
    >>> histogram = NormalScoreTransformer().fit([[1], [2], [3], [4]])
    >>> Indicator([2, 3], [[0.6, 0.4]], histogram).cdf(2).tolist()
    [0.5]
    """

    def __init__(
        self,
        thresholds: ArrayLike,
        probabilities: ArrayLike,
        transformer: Any,
        known: ArrayLike | None = None,
    ) -> None:
        self.thresholds = check_finite(thresholds, "thresholds")
        raw = check_finite(probabilities, "probabilities")
        if raw.ndim != 2 or self.thresholds.shape != raw.shape[1:]:
            raise ValueError("probabilities need one column a threshold, shape (n, K).")
        self.probabilities = correct_order_relations(raw)
        self._known = np.full(len(raw), np.nan if known is None else known, dtype=np.float64)
        self._prior = BackTransformed(Normal(0.0, 1.0), transformer)
        check_thresholds(self.thresholds, *self._prior.ppf([0, 1]))

    def __len__(self) -> int:
        return len(self.probabilities)

    def _take(self, rows: Array) -> "Indicator":
        some = copy(self)
        some.probabilities, some._known = self.probabilities.take(rows, axis=0), self._known[rows]
        some._knots = self._knots
        vars(some).pop("_moments", None)
        return some

    def _kinks(self) -> Array:
        return self.probabilities.T

    @cached_property
    def _knots(self) -> tuple[Array, Array, Array]:
        """Values of the global cdf's knots, their class, and their share of that class."""
        table, prior = self._prior._table, self._prior
        body = table.scores[np.linspace(0, len(table.scores) - 1, _MAX_KNOTS).round().astype(int)]
        steps = np.linspace(0, 1, 49)[1:] ** 2 * 3.5
        scores = np.concatenate([[-np.inf], body[0] - steps, body, body[-1] + steps])
        ends = [] if table.is_unbounded else [table.upper.limit]
        values = np.unique(np.concatenate([table.to_values(scores), self.thresholds, ends]))
        levels = np.column_stack([prior._evaluate(prior._cdf_below, values), prior.cdf(values)])
        is_atom = levels[:, 1] > levels[:, 0] + 1e-12
        is_atom[0] = True  # The lowest value may be a threshold that holds probability.
        kept = np.column_stack([is_atom, np.ones_like(is_atom)])
        values, levels = values.repeat(2)[kept.ravel()], levels[kept]
        borders = np.concatenate([[0.0], prior.cdf(self.thresholds), [levels[-1]]])
        member = np.searchsorted(self.thresholds, values)
        share = ratio(levels - borders[member], np.diff(borders)[member], 1.0).clip(0, 1)
        share[0] = 0.0
        return values, member, share

    def _borders(self) -> Array:
        """The probability below each class and above the last, shape (K + 2, n)."""
        n = len(self)
        return np.vstack([np.zeros(n), self.probabilities.T, np.ones(n)])

    def _ends_of(self, classes: Array) -> tuple[Array, Array]:
        """The probability below these classes, and that up to their ends."""
        count, flat = len(self.thresholds), self.probabilities.ravel()
        own = classes + count * np.arange(len(self))
        low = np.where(classes > 0, flat.take(own - 1), 0.0)
        return low, np.where(classes < count, flat.take(own, mode="clip"), 1.0)

    def _level(self, x: Array, inclusive: bool) -> Array:
        """The cdf, through one broken line from values to a class plus the share of it."""
        values, member, share = self._knots
        place = _along(x, values, member + share, inclusive)
        below = np.minimum(place.astype(np.intp), len(self.thresholds))
        low, high = self._ends_of(below)
        level = np.where(place - below < 1, low + (place - below) * (high - low), high)
        point = x >= self._known if inclusive else x > self._known
        return np.where(np.isnan(self._known), level, point)

    def _cdf(self, x: Array) -> Array:
        return self._level(x, inclusive=True)

    def _cdf_below(self, x: Array) -> Array:
        return self._level(x, inclusive=False)

    def _sf(self, x: Array) -> Array:
        return 1 - self._cdf(x)

    def _ppf(self, q: Array) -> Array:
        """The same line, backwards."""
        (values, member, share), q = self._knots, np.maximum(q, 1e-300)
        below = count_below(self.probabilities.T, q, inclusive=False)
        low, high = self._ends_of(below)
        found = _along(below + (q - low) / (high - low), member + share, values, inclusive=False)
        return np.where(np.isnan(self._known), found, self._known)

    def _draw(self, scores: Array, picks: Array) -> Array:
        return Distribution._draw(self, scores, picks)

    def _compute_moments(self) -> tuple[Array, Array]:
        """From those of the classes, which are the same everywhere."""
        (values, member, share), mass = self._knots, np.diff(self._borders(), axis=0)
        levels = ((member + share)[:, None] - np.arange(len(mass))).clip(0, 1)
        means, variances = PiecewiseLinear(values[:, None], levels)._moments
        mean, is_known = means @ mass, ~np.isnan(self._known)
        variance = (mass * (variances[:, None] + (means[:, None] - mean) ** 2)).sum(axis=0)
        return np.where(is_known, self._known, mean), np.where(is_known, 0.0, variance)

    def _parts(self) -> Parts:
        values, member, share = self._knots
        is_known = ~np.isnan(self._known)
        if is_known.any():
            yield np.flatnonzero(is_known), Normal(self._known[is_known], 0.0)
        unknown = np.flatnonzero(~is_known)
        for chunk in slices(len(unknown), 2048):
            rows = unknown[chunk]
            borders = self._take(rows)._borders()
            low, high = borders[member], borders[member + 1]
            levels = np.clip(low * (1 - share[:, None]) + high * share[:, None], low, high)
            yield rows, PiecewiseLinear(values[:, None], np.maximum.accumulate(levels, axis=0))


def _along(x: Array, xs: Array, ys: Array, inclusive: bool) -> Array:
    """``np.interp``; where ``xs`` repeats, the last of ``ys`` if ``inclusive``, or the first."""
    return np.interp(x, xs, ys) if inclusive else np.interp(-x, -xs[::-1], ys[::-1])


def check_thresholds(thresholds: Array, low: float, high: float) -> None:
    is_ordered = thresholds.ndim == 1 and thresholds.size and (np.diff(thresholds) > 0).all()
    if not is_ordered or thresholds[0] < low or thresholds[-1] >= high:
        raise ValueError(
            f"thresholds must increase, from at least {low:g} to below {high:g}; "
            f"got {thresholds.tolist()}."
        )
