"""The table that links values to their normal scores, with GSLIB's tails."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from skgeouq._utils import Array, check_number, ratio
from skgeouq.distributions._base import LOG_SQRT_2PI, log
from skgeouq.distributions._interpolation import interpolate

TailOption: TypeAlias = str | tuple[str, float]
Limits: TypeAlias = tuple[float | None, float | None] | None

_SCORE_BOUND = 5.2  # Of a value on or beyond a limit, whose true score is infinite.
_GAP_RANKS = 4  # A line over this gap has about the mean excess of an exponential tail.


class Tail(NamedTuple):
    """A power law of the probability up to ``limit``.

    It is hyperbolic if ``limit`` is infinite, or if ``is_capped``: the values that would lie
    beyond the limit are then put on it, as in GSLIB.
    """

    limit: float
    exponent: float = 1.0
    is_capped: bool = False


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """A non-decreasing map from scores to values: straight between knots, then the tails.

    Tied values make a flat stretch, and so an atom.
    """

    scores: Array
    values: Array
    lower: Tail
    upper: Tail

    @classmethod
    def from_sample(cls, values: Array, weights: Array, lower: Tail, upper: Tail) -> "ScoreTable":
        """Each value sits at the middle of its own weight; tied ones share theirs evenly."""
        values, weights = values[weights > 0], weights[weights > 0]
        order = np.argsort(values)
        values, weights = values[order], weights[order]
        starts = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
        counts = np.diff(starts, append=len(values))
        if len(starts) < len(values) and np.ptp(weights):  # Row order must not round the sums.
            weights = weights[np.lexsort((weights, values))]
        weights = np.repeat(np.add.reduceat(weights, starts) / counts, counts) / weights.sum()
        below, above = (weights.cumsum() - weights / 2, weights[::-1].cumsum()[::-1] - weights / 2)
        scores = ndtri(np.minimum(below, above)) * np.where(below <= above, 1, -1)
        ends = np.zeros(len(values), dtype=bool)
        ends[starts] = ends[starts + counts - 1] = True
        return cls(np.maximum.accumulate(scores[ends]), values[ends], lower, upper)

    def __eq__(self, other: object) -> bool:
        pairs = zip(vars(self).values(), vars(other).values(), strict=False)
        return isinstance(other, ScoreTable) and all(np.array_equal(a, b) for a, b in pairs)

    @property
    def is_unbounded(self) -> bool:
        return bool(np.isinf(self.upper.limit))

    @property
    def is_hyperbolic(self) -> bool:
        return self.upper.is_capped or self.is_unbounded

    def _cap_score(self) -> Array:
        """The score from which values lie on the upper limit, shape (1,)."""
        return self.score_bound(np.array([self.upper.limit]), inclusive=False)

    def to_values(self, y: Array) -> Array:
        z = interpolate(y, self.scores, self.values)
        low, high = y < self.scores[0], y > self.scores[-1]
        first, last = self.values[[0, -1]]
        share = np.exp(self._log_share_below(y[low]) / self.lower.exponent)
        z[low] = self.lower.limit + (first - self.lower.limit) * share
        beyond = self._log_share_above(y[high])
        if self.is_hyperbolic:
            with np.errstate(over="ignore"):
                z[high] = np.minimum(last * np.exp(-beyond / self.upper.exponent), self.upper.limit)
        else:
            share = (-np.expm1(beyond)) ** (1 / self.upper.exponent)
            z[high] = last + (self.upper.limit - last) * share
        return z

    def _log_share_below(self, y: Array) -> Array:
        return np.minimum(log_ndtr(y) - log_ndtr(self.scores[0]), 0)

    def _log_share_above(self, y: Array) -> Array:
        return np.minimum(log_ndtr(-y) - log_ndtr(-self.scores[-1]), 0)

    def score_bound(self, z: Array, inclusive: bool) -> Array:
        """The score below which values are under ``z`` (or equal to it, if ``inclusive``)."""
        count = np.searchsorted(self.values, z, side="right" if inclusive else "left")
        left, right = np.maximum(count - 1, 0), np.minimum(count, len(self.values) - 1)
        share = ratio(z - self.values[left], self.values[right] - self.values[left])
        y = self.scores[left] * (1 - share) + self.scores[right] * share
        low, high = count == 0, count == len(self.values)
        first, last = self.values[[0, -1]]
        share = ratio(z[low] - self.lower.limit, np.asarray(first - self.lower.limit)).clip(0)
        y[low] = ndtri_exp(log_ndtr(self.scores[0]) + self.lower.exponent * log(share))
        if self.is_hyperbolic:
            beyond = self.upper.exponent * log(last / z[high])
            beyond[
                z[high] >= self.upper.limit if inclusive else z[high] > self.upper.limit
            ] = -np.inf
        else:
            share = ratio(z[high] - last, np.asarray(self.upper.limit - last), 1.0).clip(0, 1)
            beyond = log(1 - share**self.upper.exponent)
        y[high] = -ndtri_exp(log_ndtr(-self.scores[-1]) + beyond)
        return y

    def to_scores(self, z: Array) -> Array:
        """Finite scores; tied values take the middle of their probability."""
        ends = self.scores[[0, -1]]
        y = self.score_bound(z, inclusive=True)
        y = y.clip(min(-_SCORE_BOUND, ends[0]), max(_SCORE_BOUND, ends[1]))
        first, last = (np.searchsorted(self.values, z, side) for side in ("left", "right"))
        y[last > first] = self.scores[first[last > first]]
        tied = last > first + 1
        y[tied] = ndtri((ndtr(y[tied]) + ndtr(self.scores[last[tied] - 1])) / 2)
        return y

    def to_inner_scores(self, z: Array) -> Array:
        """Scores of values from another sample; one beyond this table counts as its extreme.

        Through a tail it would get a score out of all proportion to the sample's size.
        """
        return self.to_scores(z.clip(self.values[0], self.values[-1]))

    def log_slope(self, y: Array) -> Array:
        """The logarithm of ``dz/dy``; ``-inf`` on a flat stretch."""
        slopes = ratio(np.diff(self.values), np.diff(self.scores))
        slopes = np.append(slopes, slopes[-1] if len(slopes) else 0.0)
        out = log(slopes)[np.searchsorted(self.scores, y, side="right") - 1]
        # The largest datum belongs to the body: a power tail's slope there is zero or infinite.
        low, high = y < self.scores[0], y > self.scores[-1] + 1e-12
        first, last = self.values[[0, -1]]
        lower, upper = self.lower, self.upper

        def tail(y: Array, edge: float, span: float, exponent: float, bend: Array) -> Array:
            log_density = -0.5 * y * y - LOG_SQRT_2PI - log_ndtr(edge)
            return log(np.asarray(span / exponent)) + log_density + bend

        bend = (1 / lower.exponent - 1) * self._log_share_below(y[low])
        out[low] = tail(y[low], self.scores[0], first - lower.limit, lower.exponent, bend)
        beyond = self._log_share_above(y[high])
        if self.is_hyperbolic:
            span, bend = last, -(1 / upper.exponent + 1) * beyond
        else:
            span = upper.limit - last
            bend = (1 / upper.exponent - 1) * np.log(np.maximum(-np.expm1(beyond), 1e-300))
        out[high] = tail(y[high], -self.scores[-1], span, upper.exponent, bend)
        if upper.is_capped:
            out[high & (y > self._cap_score())] = -np.inf
        return out

    def breakpoints(self) -> Array:
        """Scores between which the map is smooth enough for a few Gauss points."""
        steps = np.append(2.0 ** np.arange(-30, -3), np.arange(1, 160) / 8)
        above = self.scores[-1] + steps
        if self.upper.is_capped:
            above = np.union1d(above, self._cap_score())
        return np.concatenate([self.scores[0] - steps[::-1], self.scores, above])

    def atoms(self) -> tuple[Array, Array]:
        """Each tied value, and the scores (n, 2) at which its flat stretch starts and stops."""
        tied = self.values[1:][self.values[1:] == self.values[:-1]]
        ends = np.intersect1d(self.values[[0, -1]], [self.lower.limit, self.upper.limit])
        values = np.union1d(tied, np.append(ends, [self.upper.limit] * self.upper.is_capped))
        return values, np.column_stack([self.score_bound(values, side) for side in (False, True)])


class Tabulated:
    """A transformer that has a table for each column."""

    _tables: list[ScoreTable]


def score_table(transformer: Any) -> ScoreTable:
    """The one table of a fitted transformer; a table is its own."""
    tables = getattr(transformer, "_tables", [transformer])
    if len(tables) != 1 or not isinstance(tables[0], ScoreTable):
        raise TypeError("transformer must be a NormalScoreTransformer fitted on one column.")
    return tables[0]


def resolve_tails(
    values: Array,
    lower_tail: TailOption,
    upper_tail: TailOption,
    limits: Limits,
    reach: float = 1.0,
) -> tuple[Tail, Tail]:
    """Check the user's tail options against the data, and choose the limits left open.

    An open limit lies beyond the data by ``reach`` times the span of the most extreme values.
    """
    _, lower_exponent = _parse_tail(lower_tail, "lower_tail", ("power",))
    kind, upper_exponent = _parse_tail(upper_tail, "upper_tail", ("power", "hyperbolic"))
    if limits is not None and np.shape(np.array(limits, dtype=object)) != (2,):
        raise ValueError(f"limits must be (low, high), where either may be None; got {limits!r}.")
    low, high = (None, None) if limits is None else limits
    high = None if high == np.inf else high
    is_capped = kind == "hyperbolic" and high is not None
    ranked, gap = np.sort(values), min(_GAP_RANKS, len(values) - 1)
    least, most = ranked[0], ranked[-1]
    if low is None or low == -np.inf:
        floor = 0.0 if least >= 0 and low is None else -np.inf
        low = max(least - reach * (ranked[gap] - least), floor)
    if high is None:
        high = most + reach * (most - ranked[-1 - gap])
    if check_number(low, "limits[0]") > least or check_number(high, "limits[1]") < most:
        raise ValueError(
            f"limits=({low:g}, {high:g}) lie inside the data's range, {least:g} to {most:g}. "
            "Widen the limits, or trim the data first."
        )
    if kind == "hyperbolic" and most <= 0:
        raise ValueError("A hyperbolic tail needs a positive largest value; use 'linear'.")
    high = np.inf if kind == "hyperbolic" and not is_capped else high
    return Tail(float(low), lower_exponent), Tail(float(high), upper_exponent, is_capped)


def _parse_tail(option: Any, name: str, kinds: tuple[str, ...]) -> tuple[str, float]:
    if isinstance(option, str) and option == "linear":
        return "power", 1.0
    if not isinstance(option, tuple | list) or len(option) != 2 or option[0] not in kinds:
        forms = " or ".join(f"({kind!r}, exponent)" for kind in kinds)
        raise ValueError(f"{name} must be 'linear' or {forms}; got {option!r}.")
    least = 1.0 if option[0] == "hyperbolic" else 0.0
    return option[0], check_number(option[1], f"The exponent of {name}", least, strict=not least)
