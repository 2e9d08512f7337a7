"""A distribution of normal scores, seen in the data's units."""

from typing import Any

import numpy as np
from scipy.special import entr, log_ndtr, ndtr

from skgeouq._utils import Array, slices
from skgeouq.distributions._base import LOG_SQRT_2PI, Distribution, log, standard_pdf
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._smoothing import Functions, Kernel, smooth
from skgeouq.distributions._table import score_table

_POINT = 1e-9  # A narrower distribution of scores counts as a point.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class BackTransformed(Distribution):
    """The distribution of ``inverse_transform(Y)`` for scores ``Y``.

    Quantiles and probabilities are exact. For normal scores, moments and CRPS are right to
    about ten digits, at a cost a location that does not depend on the size of the table; for
    other scores they come from quadrature, to about four. An uncapped hyperbolic tail can make
    the variance, or even the mean, infinite.

    Parameters
    ----------
    scores : Distribution
        Kept as the attribute ``scores``.
    transformer : NormalScoreTransformer
        Fitted on one column.

    Examples
    --------
    >>> from skgeouq.preprocessing import NormalScoreTransformer
    >>> transformer = NormalScoreTransformer().fit([[1], [2], [30]])
    >>> BackTransformed(Normal(0, 0.5), transformer).median().tolist()
    [2.0]
    """

    def __init__(self, scores: Distribution, transformer: Any) -> None:
        self.scores, self._table = as_distribution(scores), score_table(transformer)

    def __len__(self) -> int:
        return len(self.scores)

    def _take(self, rows: Array) -> "BackTransformed":
        return BackTransformed(self.scores._take(rows), self._table)

    def _on_point(self, x: Array, result: Array, compare: np.ufunc) -> Array:
        """Judge a point mass in the data's units, which a round trip through scores may miss."""
        if isinstance(self.scores, Normal) and (point := self.scores.std() == 0).any():
            result[:, point] = compare(
                x[:, point], self._table.to_values(self.scores.mean()[point])
            )
        return result

    def _cdf(self, x: Array) -> Array:
        bound = self._table.score_bound(x, inclusive=True)
        return self._on_point(x, self.scores._cdf(bound), np.greater_equal)

    def _cdf_below(self, x: Array) -> Array:
        bound = self._table.score_bound(x, inclusive=False)
        return self._on_point(x, self.scores._cdf_below(bound), np.greater)

    def _sf(self, x: Array) -> Array:
        bound = self._table.score_bound(x, inclusive=True)
        return self._on_point(x, self.scores._sf(bound), np.less)

    def _ppf(self, q: Array) -> Array:
        return self._table.to_values(self.scores._ppf(q))

    def _draw(self, scores: Array, picks: Array) -> Array:
        return self._table.to_values(self.scores._draw(scores, picks))

    def _logpdf(self, x: Array) -> Array:
        start, stop = (self._table.score_bound(x, inclusive) for inclusive in (False, True))
        y = np.where(np.isfinite(stop), stop, 0.0)
        is_atom = stop > start + 1e-12
        slope = np.where(is_atom | np.isinf(stop), 0.0, self._table.log_slope(y))
        density = np.where(np.isfinite(stop), self.scores._logpdf(y) - slope, -np.inf)
        above = self.scores._sf(start)
        mass = np.where(
            above < 0.5,
            above - self.scores._sf(stop),
            self.scores._cdf(stop) - self.scores._cdf_below(start),
        )
        return np.where(is_atom, log(np.maximum(mass, 0)), density)

    def _kinks(self) -> Array:
        return self.scores._kinks()

    def _smooth(self, functions: Functions, kernel: Kernel, stop: Array | None = None) -> Array:
        std = np.maximum(self.scores.std(), _POINT)
        return smooth(functions, self._table.breakpoints(), kernel, self.scores.mean(), std, stop)

    def _compute_moments(self) -> tuple[Array, Array]:
        if not isinstance(self.scores, Normal) or not len(self):
            return super()._compute_moments()
        table, centre = self._table, self._centre()
        cap = table.scores[-1] if table.is_unbounded else np.inf

        def powers(y: Array) -> Array:
            z = table.to_values(np.minimum(y, cap)) - centre
            return np.array([z, z * z])

        first, second = self._smooth(powers, standard_pdf)
        if table.is_unbounded:
            excess, square_excess = self._hyperbolic_excess(1), self._hyperbolic_excess(2)
            first += excess
            second += square_excess - 2 * centre * np.where(np.isinf(excess), 0, excess)
        variance = np.maximum(second - np.where(np.isinf(first), 0, first) ** 2, 0)
        point = self.scores.std() < _POINT
        return np.where(point, self.median(), first + centre), np.where(point, 0.0, variance)

    def _centre(self) -> float:
        """A typical value, subtracted so that a large mean does not cancel the digits."""
        return float(self._table.to_values(np.zeros(1))[0])

    def _hyperbolic_excess(self, power: int) -> Array:
        """``E[Zᵖ − zₙᵖ; Y > yₙ]``. The tail tilts the normal kernel, and can overturn it."""
        edge, rate = self._table.scores[-1], power / self._table.upper.exponent
        mean, std = self.scores.mean(), np.maximum(self.scores.std(), _POINT)
        room = 1 - rate * std**2
        out = np.full(len(self), np.inf)
        finite = np.flatnonzero(room > 0)
        for part in slices(len(finite), 4096):
            rows = finite[part, None]
            peak, reach = mean[rows] / room[rows], 10 * std[rows] / np.sqrt(room[rows])
            start = np.maximum(edge, peak - reach)
            half = (np.maximum(edge, peak) + reach - start) / 2
            y = start + half * (1 + _NODES)
            log_density = -0.5 * ((y - mean[rows]) / std[rows]) ** 2 - LOG_SQRT_2PI
            growth = rate * (log_ndtr(-edge) - log_ndtr(-y))
            with np.errstate(over="ignore"):
                excess = np.exp(log_density + growth) - np.exp(log_density)
                out[finite[part]] = excess @ _WEIGHTS * (half / std[rows])[:, 0]
        return out * self._table.values[-1] ** power

    def _crps(self, y: Array) -> Array:
        """``2 E[(Z − y)(1 − F(Z))] − 2 E[Z − y; Z < y]``."""
        if not isinstance(self.scores, Normal):
            return super()._crps(y)
        table, centre = self._table, self._centre()
        stop = table.score_bound(y, inclusive=True)

        def centred(score: Array) -> Array:
            return table.to_values(np.minimum(score, 35.0))[None] - centre

        low_pair = self._smooth(centred, lambda t: standard_pdf(t) * ndtr(-t))[0]
        partial = self._smooth(centred, standard_pdf, stop)[0]
        crps = 2 * (low_pair - partial + (y - centre) * (self.scores.cdf(stop) - 0.5))
        if table.is_unbounded:
            crps[self.scores.var() >= 2 * table.upper.exponent] = np.inf
        return np.where(self.scores.std() < _POINT, np.abs(y - self.median()), crps.clip(0))

    def _entropy(self) -> Array:
        if not isinstance(self.scores, Normal) or not len(self):
            return super()._entropy()

        def sloping(y: Array) -> Array:
            log_slope = self._table.log_slope(y)
            return np.array([np.isfinite(log_slope), np.nan_to_num(log_slope, neginf=0.0)])

        share, stretch = self._smooth(sloping, standard_pdf)
        spread = self._smooth(sloping, lambda t: 0.5 * t * t * standard_pdf(t))[0]
        std = np.maximum(self.scores.std(), _POINT)
        entropy = stretch + spread + share * (np.log(std) + LOG_SQRT_2PI)
        starts, stops = self._table.atoms()[1].T
        for some in slices(len(starts), 1_000_000 // len(self)):
            mass = self.scores.cdf(stops[some, None]) - self.scores.cdf(starts[some, None])
            entropy += entr(mass.clip(0)).sum(axis=0)
        return np.where(self.scores.std() < _POINT, -np.inf, entropy)
