"""A distribution whose values pass through a monotone function, such as the exponential."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from skgeouq._utils import Array
from skgeouq.distributions._base import SCORE_LIMIT, Distribution, log

_OUTWARDS = np.append(0.0, np.geomspace(1e-9, 1e15, 200))  # Steps, as multiples of the start.
_ZOOMS = 7
_HALVINGS = 56
_INSIDE = 1e-9  # A share of the way to an end: small, but far above the error that the zooms leave.
_ENDS = ndtr(np.array([[-SCORE_LIMIT], [SCORE_LIMIT]]))


class Monotone(NamedTuple):
    """A function of a flat array, held constant beyond where it is finite and monotone.

    The square is so from zero up, for example. ``sign`` is −1 if it falls. ``zeros`` are the
    ends at which it vanishes, and ``poles`` those at which it grows without bound.
    """

    function: Callable[[Array], Array]
    sign: float = 1.0
    low: float = -np.inf
    high: float = np.inf
    zeros: tuple[float, ...] = ()
    poles: tuple[float, ...] = ()

    @classmethod
    def around(cls, function: Callable[[Array], Array], start: float) -> Self:
        """The longest such stretch that holds ``start``."""
        steps = _OUTWARDS * (abs(start) or 1.0)
        values = cls(function)(start + steps)
        changes = np.diff(values[np.isfinite(values)])
        sign = float(np.sign(next(iter(changes[changes != 0]), 1.0)))
        low, high = (_last_good(cls(function), sign * way, start + way * steps) for way in (-1, 1))
        # An end is found only nearly, so a zero or a pole shows by how fast the value still moves.
        ends = np.array([low, high])
        at_ends = np.abs(cls(function)(ends))
        inside = np.abs(cls(function)(ends + _INSIDE * (start - ends)))
        zeros, poles = ends[at_ends < inside / 2], ends[at_ends / 2 > inside]
        return cls(function, sign, low, high, tuple(zeros), tuple(poles))

    def __call__(self, values: Array) -> Array:
        held = values.clip(self.low, self.high)
        with np.errstate(all="ignore"):
            mapped = self.function(held.ravel()).reshape(values.shape)
        return np.where(np.isin(held, self.zeros), 0.0, mapped)

    def has_pole_within(self, base: Distribution) -> bool:
        """Whether the quadrature of ``base`` reaches a pole at any location."""
        if not self.poles:
            return False
        return bool(np.isin(base.ppf(_ENDS).clip(self.low, self.high), self.poles).any())


def _last_good(function: Monotone, sign: float, points: Array) -> float:
    """The last point before the function turns, or ceases to be finite."""
    for _ in range(_ZOOMS):
        values = sign * function(points)
        is_good = np.isfinite(values[1:]) & (values[1:] >= values[:-1])
        if is_good.all():
            return float(points[-1])
        last = int(is_good.argmin())
        end, points = points[last], np.linspace(points[max(last - 1, 0)], points[last + 1], 200)
    return float(end)


class Mapped(Distribution):
    """Quantiles are exact, probabilities are found by halving, and moments by quadrature."""

    def __init__(self, base: Distribution, function: Monotone) -> None:
        self._base, self._function = base, function

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Mapped":
        return Mapped(self._base._take(rows), self._function)

    def _turned(self, p: Array) -> Array:
        return p if self._function.sign > 0 else 1 - p

    def _ppf(self, q: Array) -> Array:
        return self._function(self._base._ppf(self._turned(q)))

    def _draw(self, scores: Array, picks: Array) -> Array:
        return self._function(self._base._draw(self._function.sign * scores, picks))

    def _kinks(self) -> Array:
        ends = np.repeat([[self._function.low], [self._function.high]], len(self), axis=1)
        return self._turned(np.vstack([self._base._kinks(), self._base._cdf(ends)]))

    def _inner(self, x: Array, is_within: np.ufunc) -> tuple[Array, Array]:
        """The base's value at which ``is_within`` ceases to hold, and the probability of it."""
        ends = self._base._ppf(self._turned(np.tile(_ENDS, len(self))))
        inside, outside = (np.broadcast_to(end, x.shape) for end in ends)
        ever, always = (is_within(self._function(end), x) for end in (inside, outside))
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            holds = is_within(self._function(middle), x)
            inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
        p = self._base._cdf(inside) if self._function.sign > 0 else self._base._sf(outside)
        return inside, np.where(always, 1.0, p * ever)

    def _cdf(self, x: Array) -> Array:
        return self._inner(x, np.less_equal)[1]

    def _cdf_below(self, x: Array) -> Array:
        return self._inner(x, np.less)[1]

    def _logpdf(self, x: Array) -> Array:
        inner, upto = self._inner(x, np.less_equal)
        jump, step = upto - self._cdf_below(x), 1e-5 * self._base.std()
        rise = np.abs(self._function(inner + step) - self._function(inner - step))
        is_reached = (rise > 0) & (upto > 0) & (upto < 1)
        slope = np.divide(rise, 2 * step, out=np.full(x.shape, np.inf), where=is_reached)
        return np.where(jump > 1e-9, log(jump.clip(0)), self._base._logpdf(inner) - np.log(slope))
