"""The interface of distributions, with quadrature for whatever has no closed form."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from skgeouq._utils import (
    Array,
    Seed,
    check_number,
    check_output_size,
    draw_seed,
    slices,
    stream,
    unmask,
)

SCORE_LIMIT = 8.0  # Φ(8) is the last probability that float64 tells well from one.
LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def standard_pdf(t: Array) -> Array:
    exponent = t * t
    exponent *= -0.5
    exponent -= LOG_SQRT_2PI
    return np.exp(exponent)


def log(x: Array) -> Array:
    """The logarithm, quietly ``-inf`` at zero."""
    with np.errstate(divide="ignore"):
        return np.log(x)


class Distribution(ABC):
    """The distributions of ``n`` locations.

    Arguments broadcast against shape ``(n,)``, as for a frozen ``scipy.stats`` distribution:
    a number gives ``(n,)``, an array ``(n,)`` pairs with the locations, and a column ``(m, 1)``
    gives ``(m, n)``. Indexing selects locations.
    """

    # Subclasses receive arrays of shape (m, n).

    _n_panels = 96  # Of the quadrature; enough for a quantile function with small kinks.

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _take(self, rows: Array) -> "Distribution": ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, q: Array) -> Array: ...

    def _cdf_below(self, x: Array) -> Array:
        """``P(Z < x)``, which differs from the cdf at an atom."""
        return self._cdf(x)

    def _sf(self, x: Array) -> Array:
        return 1 - self._cdf(x)

    def _draw(self, scores: Array, picks: Array) -> Array:
        """The quantiles at normal ``scores``; in a mixture, row ``i`` is member ``picks[i]``'s."""
        return self._ppf(ndtr(scores.clip(-SCORE_LIMIT, SCORE_LIMIT)))

    def _kinks(self) -> Array:
        """Probabilities at which the quantile function bends, shape (n_kinks, n)."""
        return np.empty((0, len(self)))

    def _expect(
        self, integrand: Callable[["Distribution", slice, Array, Array], Array], *cuts: Array
    ) -> Array:
        """``∫ integrand(part, rows, p, quantile) dp``: Gauss–Legendre panels in normal scores."""
        grid = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, self._n_panels + 1)[:, None]
        out = np.empty(len(self))
        for rows in slices(len(self), 50_000 // self._n_panels):
            part = self[rows]
            breaks = ndtri(np.vstack([part._kinks(), *(cut[rows] for cut in cuts)]))
            edges = np.vstack([np.tile(grid, len(part)), breaks.clip(grid[0], grid[-1])])
            edges.sort(axis=0)
            half = np.diff(edges, axis=0)[:, None] / 2
            score = (edges[:-1, None] + half * (1 + _NODES[:, None])).reshape(-1, len(part))
            weight = (half * _WEIGHTS[:, None]).reshape(score.shape) * standard_pdf(score)
            p = ndtr(score)
            values = np.where(weight > 0, integrand(part, rows, p, part._ppf(p)), 0.0)
            out[rows] = (weight * values).sum(axis=0) / weight.sum(axis=0)
        return out

    def _compute_moments(self) -> tuple[Array, Array]:
        mean = self._expect(lambda part, rows, p, z: z)
        return mean, self._expect(lambda part, rows, p, z: (z - mean[rows]) ** 2)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self._compute_moments()

    def _entropy(self) -> Array:
        return self._expect(lambda part, rows, p, z: -part._logpdf(z))

    def _crps(self, y: Array) -> Array:
        """Twice the mean pinball loss, for ``y`` of shape (n,)."""
        return 2 * self._expect(
            lambda part, rows, p, z: ((z > y[rows]) - p) * (z - y[rows]), self._cdf(y[None])[0]
        )

    def _evaluate(self, method: Callable[[Array], Array], argument: ArrayLike) -> Array:
        x, n = np.asarray(unmask(argument), dtype=np.float64), len(self)
        if x.ndim and n != 1 and x.shape[-1] not in (1, n):
            raise ValueError(
                f"An argument of shape {x.shape} does not broadcast against {n} locations. Give "
                "a number, one value a location, or a column of shape (m, 1); for several "
                "probabilities there is also quantiles(q)."
            )
        if np.isnan(x).any():
            raise ValueError("The argument contains NaN. Drop or fill those values.")
        shape = np.broadcast_shapes(x.shape, (n,))
        if not math.prod(shape):
            return np.empty(shape)
        check_output_size(math.prod(shape) // n, n, "Index the distribution, in parts.")
        return method(np.broadcast_to(x, shape).reshape(-1, n)).reshape(shape)

    def __getitem__(self, key: Any) -> "Distribution":
        if isinstance(key, slice):
            return self._take(np.arange(*key.indices(len(self))))
        return self._take(np.atleast_1d(np.arange(len(self))[key]))

    def __iter__(self) -> Iterator["Distribution"]:
        return (self[i : i + 1] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} distribution at {len(self)} locations>"

    def mean(self) -> Array:
        """The mean of each location, shape (n,)."""
        return self._moments[0].copy()

    def var(self) -> Array:
        """The variance of each location, shape (n,)."""
        return self._moments[1].copy()

    def std(self) -> Array:
        """The standard deviation of each location, shape (n,)."""
        return np.sqrt(self._moments[1])

    def median(self) -> Array:
        """The median of each location, shape (n,)."""
        return self.ppf(0.5)

    def entropy(self) -> Array:
        """The expected ``-logpdf`` of each location in nats, shape (n,)."""
        return self._entropy()

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a value of at most ``x``."""
        return self._evaluate(self._cdf, x)

    def sf(self, x: ArrayLike) -> Array:
        """The probability of a value above ``x``."""
        return self._evaluate(self._sf, x)

    def pdf(self, x: ArrayLike) -> Array:
        """The density at ``x``. On a spike of tied values it is the spike's probability."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of :meth:`pdf`."""
        return self._evaluate(self._logpdf, x)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile at probability ``q``."""
        return self._evaluate(self._ppf, _check_probability(q, "q"))

    def quantiles(self, q: ArrayLike) -> Array:
        """The same quantiles at every location, shape (n, len(q))."""
        return self.ppf(np.reshape(q, (-1, 1))).T

    def within(self, share: float) -> Array:
        """The chance that the value lies within this share of the mean, such as 0.15."""
        mean = self.mean()[None]
        reach = check_number(share, "share", 0) * np.abs(mean)
        return (self._cdf(mean + reach) - self._cdf_below(mean - reach))[0].clip(0, 1)

    def describe(
        self,
        quantiles: ArrayLike = (0.1, 0.5, 0.9),
        cutoffs: ArrayLike = (),
        within: float | None = None,
    ) -> dict[str, Array]:
        """The columns of ``skgeouq predict``: ``mean``, ``std``, ``P10``, ``prob_above_500``."""
        columns = [self.mean(), self.std(), *self.quantiles(quantiles).T]
        columns += [self.sf(cutoff) for cutoff in np.ravel(cutoffs)]
        names = [f"P{100 * q:.12g}" for q in np.ravel(quantiles)]
        names += [f"prob_above_{cutoff:.15g}" for cutoff in np.ravel(cutoffs)]
        found = dict(zip(["mean", "std", *names], columns, strict=True))
        return found | ({f"prob_within_{100 * within:.12g}": self.within(within)} if within else {})

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """The ends of the central interval that holds probability ``confidence``."""
        p = _check_probability(confidence, "confidence")
        return self.ppf((1 - p) / 2), self.ppf((1 + p) / 2)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draws that are independent between locations; for maps use the model's ``sample_y``.

        ``size`` is the result's shape, ending in ``n``. A whole number other than ``n`` is
        short for ``(size, n)``.
        """
        n = len(self)
        shape = (n,) if size is None else tuple(np.atleast_1d(size).tolist())
        if isinstance(size, int | np.integer) and n not in (1, shape[0]):
            shape = (*shape, n)
        if n not in (1, shape[-1]):
            raise ValueError(f"size={size!r} must end in the number of locations, {n}.")
        check_output_size(math.prod(shape), 1, "Draw in parts.")
        return self.ppf(stream(draw_seed(random_state)).uniform(2.0**-53, 1, shape))

    def crps(self, y: ArrayLike) -> Array:
        """The continuous ranked probability score of ``y``, in its units; lower is better."""
        return self._evaluate(lambda rows: np.array([self._crps(row) for row in rows]), y)


def draw_from(distribution: Distribution, scores: Array, picks: Array) -> Array:
    """Draws (m, n) from standard normal ``scores`` (m, n) and uniform ``picks`` (m,)."""
    return distribution._draw(scores, picks)


def pit_bounds(y: Array, distribution: Distribution) -> tuple[Array, Array]:
    """The cdf just below and at each value; the two differ at an atom."""
    return distribution._evaluate(distribution._cdf_below, y), distribution.cdf(y)


def _check_probability(value: ArrayLike, name: str) -> Array:
    p = np.asarray(unmask(value), dtype=np.float64)
    if not ((p >= 0) & (p <= 1)).all():
        raise ValueError(f"{name} must lie between 0 and 1; write 90% as 0.9.")
    return p


def count_below(knots: Array, x: Array, inclusive: bool) -> Array:
    """``searchsorted`` in each column: ``knots`` (K, n) sorted downwards, ``x`` (m, n)."""
    count = np.zeros(x.shape, dtype=np.intp)
    step = 1 << (len(knots).bit_length() - 1)
    while step:
        trial = np.minimum(count + step, len(knots))
        knot = np.take_along_axis(knots, trial - 1, axis=0)
        count = np.where(knot <= x if inclusive else knot < x, trial, count)
        step >>= 1
    return count
