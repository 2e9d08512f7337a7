"""The overlap of normal densities, which is normal between their crossing points."""

from itertools import combinations

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from skgeouq._utils import Array, ratio
from skgeouq.distributions._base import LOG_SQRT_2PI, Distribution, log

_FAR = 1e100  # Stands for infinity where ∞ − ∞ or 0 × ∞ would arise.


def crossings(mean: Array, std: Array) -> Array:
    """The two points at which two normal densities are equal; arguments have shape (2, n)."""
    shift, scale = (mean[1] - mean[0]) / std[0], std[1] / std[0]
    a, c = scale**2 - 1, -(shift**2) - 2 * scale**2 * np.log(scale)
    # The form of the quadratic's roots that survives equal deviations, where a = 0.
    q = -(shift + np.copysign(np.sqrt(np.maximum(shift**2 - a * c, 0)), shift))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        roots = np.nan_to_num(np.array([q / a, c / q])).clip(-_FAR, _FAR)
    return mean[0] + std[0] * roots


def log_normal_mass(a: Array, b: Array) -> Array:
    """``log(Φ(b) − Φ(a))``, from the nearer tail."""
    flip = a + b > 0
    outer, inner = log_ndtr(np.where(flip, -b, a)), log_ndtr(np.where(flip, -a, b))
    return inner + log(-np.expm1(np.minimum(outer - inner, 0)))


def _score_of_log(log_p: Array) -> Array:
    """``ndtri_exp``, with a Newton step far out, where it loses the digits that matter here."""
    t = ndtri_exp(log_p)
    far = (t < -30) & (t > -_FAR)
    t[far] += (log_ndtr(t[far]) - log_p[far]) / t[far]
    return t


class NormalOverlap(Distribution):
    """``mean`` and ``std`` have shape (n_members, n), and no ``std`` is zero.

    Everything is kept in logarithms, so that members far apart still give a distribution.
    """

    _n_panels = 24

    def __init__(self, mean: Array, std: Array) -> None:
        self._mean, self._std = mean, std
        pairs = map(list, combinations(range(len(mean)), 2))
        cuts = np.sort(np.vstack([crossings(mean[pair], std[pair]) for pair in pairs]), axis=0)
        far = mean[:1] + 2 * _FAR * std[:1] * np.array([[-1.0], [1.0]])
        self._edges = np.vstack([far[0], cuts, far[1]])
        # Probe each piece as near the members as it allows, where densities can be told apart.
        low, high = self._edges[:-1], self._edges[1:]
        margin = np.minimum((high - low) / 2, std.max(axis=0))
        probe = np.clip(mean.mean(axis=0), low + margin, high - margin)
        lowest = self._member_logpdf(probe).argmin(axis=0)
        self._loc, self._scale = (np.take_along_axis(a, lowest, axis=0) for a in (mean, std))
        self._a, self._b = ((edge - self._loc) / self._scale for edge in (low, high))
        log_mass = log_normal_mass(self._a, self._b)
        peak = log_mass.max(axis=0)
        mass = np.exp(log_mass - peak)
        self.log_mass = peak + np.log(mass.sum(axis=0))
        self._share = mass / mass.sum(axis=0)
        none = np.zeros((1, len(peak)))
        self._before = np.vstack([none, self._share[:-1].cumsum(axis=0)])
        self._after = np.vstack([self._share[:0:-1].cumsum(axis=0)[::-1], none])

    def __len__(self) -> int:
        return len(self.log_mass)

    def _take(self, rows: Array) -> "NormalOverlap":
        return NormalOverlap(self._mean[:, rows], self._std[:, rows])

    def _member_logpdf(self, x: Array) -> Array:
        t = (x - self._mean[:, None]) / self._std[:, None]
        return -0.5 * t * t - np.log(self._std[:, None]) - LOG_SQRT_2PI

    def _logpdf(self, x: Array) -> Array:
        return self._member_logpdf(x).min(axis=0) - self.log_mass

    def _pick(self, piece: Array, *tables: Array) -> list[Array]:
        flat = piece * len(self) + np.arange(len(self))
        return [table.take(flat) for table in tables]

    def _locate(self, x: Array) -> tuple[Array, Array]:
        """The piece that holds ``x``, and ``x`` in that piece's standard units."""
        piece = (x[None] > self._edges[1:-1, None]).sum(axis=0)
        loc, scale, a, b = self._pick(piece, self._loc, self._scale, self._a, self._b)
        return piece, np.clip((x - loc) / scale, a, b)

    def _cdf(self, x: Array) -> Array:
        piece, t = self._locate(x)
        before, a = self._pick(piece, self._before, self._a)
        return np.minimum(before + np.exp(log_normal_mass(a, t) - self.log_mass), 1.0)

    def _sf(self, x: Array) -> Array:
        piece, t = self._locate(x)
        after, b = self._pick(piece, self._after, self._b)
        return np.minimum(after + np.exp(log_normal_mass(t, b) - self.log_mass), 1.0)

    def _ppf(self, q: Array) -> Array:
        is_past = np.where(
            q <= 0.5, q[None] > self._before[1:, None], 1 - q[None] < self._after[:-1, None]
        )
        piece = is_past.sum(axis=0)
        flip = self._a + self._b > 0
        tail = log_ndtr(np.where(flip, -self._b, self._a))
        tables = flip, tail, self._before, self._after, self._loc, self._scale, self._a, self._b
        flip, tail, before, after, loc, scale, a, b = self._pick(piece, *tables)
        inside = np.maximum(np.where(flip, (1 - q) - after, q - before), 0)
        t = _score_of_log(np.minimum(np.logaddexp(tail, log(inside) + self.log_mass), 0))
        x = loc + scale * np.clip(np.where(flip, -t, t), a, b)
        return np.where((q > 0) & (q < 1), x, np.copysign(np.inf, q - 0.5))

    def _kinks(self) -> Array:
        return self._before[1:].clip(0, 1)

    def _partial_moments(self) -> tuple[Array, Array]:
        """``E[t; piece]`` and ``E[t²; piece]`` in each piece's standard units."""
        pdf_a, pdf_b = (
            np.exp(np.where(self._share > 0, -0.5 * t * t - LOG_SQRT_2PI - self.log_mass, -np.inf))
            for t in (self._a, self._b)
        )
        return pdf_a - pdf_b, self._share + self._a * pdf_a - self._b * pdf_b

    def _compute_moments(self) -> tuple[Array, Array]:
        first, second = self._partial_moments()
        mean = (self._share * self._loc + self._scale * first).sum(axis=0)
        offset = self._loc - mean
        terms = self._share * offset**2 + self._scale**2 * second
        variance = (terms + 2 * offset * self._scale * first).sum(axis=0)
        # Members very far apart, or of very unlike widths, cancel the closed form's digits.
        size = terms.sum(axis=0) + self._std.max(axis=0) ** 2
        if (rows := np.flatnonzero(ratio(variance, size) < 1e-4)).size:
            mean[rows], variance[rows] = Distribution._compute_moments(self._take(rows))
        return mean, variance

    def _entropy(self) -> Array:
        terms = self._share * np.log(self._scale) + self._partial_moments()[1] / 2
        entropy = terms.sum(axis=0) + LOG_SQRT_2PI + self.log_mass
        if (rows := np.flatnonzero(self.log_mass < -100)).size:
            entropy[rows] = Distribution._entropy(self._take(rows))
        return entropy
