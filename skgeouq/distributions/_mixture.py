"""A weighted pool of distributions."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr, ndtri

from skgeouq._utils import Array, check_finite, ratio, slices
from skgeouq.distributions._base import Distribution, log
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._normal import Normal

_KNOTS = ndtr(np.array([-6, -4.5, *np.linspace(-3.5, 3.5, 29), 4.5, 6]))[:, None]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_CHUNK_VALUES = 100_000
_ATOM = 1e-12  # A smaller jump of the cdf is rounding.
_TOLERANCE = 1e-11  # Of a quantile: in normal scores, or as a share of its first bracket.
_SMOOTH_STEPS, _MAX_STEPS = 8, 200  # A cdf without jumps seldom needs more than the first.


class Mixture(Distribution):
    """The value comes from one of the members, each with the probability of its weight.

    The cdf is ``Σ wₖ Fₖ(x)``, so the variance is the members' own plus the spread of their
    means. Probabilities and moments are exact, and quantiles are solved to ten digits. The CRPS
    is exact for normal members, and right to about four digits for others.

    Parameters
    ----------
    members : sequence of Distribution or frozen scipy distribution
        Of the same locations.
    weights : array-like of shape (n_members,) or (n_members, n), optional
        Equal by default. They are scaled to sum to one, and members without weight are dropped.

    Attributes
    ----------
    members : tuple of Distribution
    weights : ndarray

    Examples
    --------
    >>> pooled = Mixture([Normal(0, 1), Normal(4, 1)], [0.75, 0.25])
    >>> pooled.mean().tolist(), pooled.var().tolist()
    ([1.0], [4.0])
    """

    def __init__(self, members: Sequence[Any], weights: ArrayLike | None = None) -> None:
        given = [as_distribution(member) for member in members]
        shares = check_finite(np.ones(len(given)) if weights is None else weights, "weights")
        is_valid = shares.shape[:1] == (len(given),) and shares.ndim <= 2 and (shares >= 0).all()
        if not is_valid or not shares.any(axis=0).all():
            raise ValueError(
                f"A mixture needs one or more members and a weight for each, none negative and "
                f"not all zero; got {len(given)} member(s) and the weights {shares}."
            )
        sizes = [*map(len, given), *shares.shape[1:]]
        n = max((size for size in sizes if size != 1), default=1)
        kept = np.flatnonzero(shares.reshape(len(given), -1).any(axis=1))
        self.members = tuple(as_distribution(given[k], n) for k in kept)
        self.weights = shares[kept] / shares.sum(axis=0)

    @property
    def _shares(self) -> Array:
        """The weights, with shape (n_members, n)."""
        shape = len(self.members), len(self)
        return np.broadcast_to(self.weights.reshape(len(self.members), -1), shape)

    def __len__(self) -> int:
        return len(self.members[0])

    def _take(self, rows: Array) -> "Mixture":
        some = object.__new__(type(self))
        some.members = tuple(member._take(rows) for member in self.members)
        some.weights = self.weights if self.weights.ndim == 1 else self._shares[:, rows]
        return some

    def _average(self, value_of: Callable[[Distribution], Array]) -> Array:
        """The weighted mean, which is exact where the members agree."""
        first, *others = map(value_of, self.members)
        base = np.where(np.isfinite(first), first, 0.0)
        terms = (w * (value - base) for w, value in zip(self.weights[1:], others, strict=True))
        return sum(terms, first)

    def _cdf(self, x: Array) -> Array:
        return self._average(lambda member: member._cdf(x)).clip(0, 1)

    def _cdf_below(self, x: Array) -> Array:
        return self._average(lambda member: member._cdf_below(x)).clip(0, 1)

    def _sf(self, x: Array) -> Array:
        return self._average(lambda member: member._sf(x)).clip(0, 1)

    def _logpdf(self, x: Array) -> Array:
        terms = np.array([member._logpdf(x) for member in self.members])
        density = logsumexp(terms + log(self._shares)[:, None], axis=0)
        jump = self._cdf(x) - self._cdf_below(x)
        return np.where(jump > _ATOM, log(np.maximum(jump, 0)), density)

    def _ppf(self, q: Array) -> Array:
        out = np.empty(q.shape)
        for rows in slices(len(self), _CHUNK_VALUES // len(q)):
            part, levels = self._take(np.arange(rows.start, rows.stop)), q[:, rows]
            quantiles = np.array([member._ppf(levels) for member in part.members])
            low, high = quantiles.min(axis=0), quantiles.max(axis=0)
            result = np.where(levels == 1, high, low)
            is_open = (low < high) & (levels > 0) & (levels < 1)
            bracket = np.array([low[is_open], high[is_open]])
            result[is_open] = _solve(part._take(is_open.nonzero()[1]), levels[is_open], bracket)
            out[:, rows] = result
        return out

    def _draw(self, scores: Array, picks: Array) -> Array:
        if self.weights.ndim == 2:  # No one member can serve every location.
            return super()._draw(scores, picks)
        out, starts = np.empty(scores.shape), np.cumsum([0, *self.weights[:-1]])
        chosen = np.searchsorted(starts, picks, side="right") - 1
        for k in np.unique(chosen):
            rows = chosen == k
            within = (picks[rows] - starts[k]) / self.weights[k]
            out[rows] = self.members[k]._draw(scores[rows], within)
        return out

    def _compute_moments(self) -> tuple[Array, Array]:
        mean = self._average(Distribution.mean)
        finite = np.where(np.isfinite(mean), mean, 0.0)
        return mean, self._average(lambda member: member.var() + (member.mean() - finite) ** 2)

    def _entropy(self) -> Array:
        def surprise(member: Distribution) -> Array:
            return member._expect(lambda part, rows, p, z: -self[rows]._logpdf(z))

        return np.where(self.var() > 0, self._average(surprise), -np.inf)

    def _crps(self, y: Array) -> Array:
        """The members' mean CRPS, less their disagreement ``∫ Σ wₖ (Fₖ − F)² dx``."""
        return (self._average(lambda member: member._crps(y)) - self._disagreement()).clip(0)

    def _disagreement(self) -> Array:
        out = np.zeros(len(self))
        if len(self.members) == 1 or all(isinstance(member, Normal) for member in self.members):
            for (a, u), (b, v) in combinations(zip(self.members, self.weights, strict=True), 2):
                gap = Normal(a.mean() - b.mean(), np.hypot(a.std(), b.std()))
                out += u * v * (gap.crps(0) + (gap.std() - a.std() - b.std()) / np.sqrt(np.pi))
            return out
        for rows in slices(len(self), _CHUNK_VALUES // (_KNOTS.size * len(self.members))):
            members = [member[rows] for member in self.members]
            edges = np.sort(np.vstack([member.ppf(_KNOTS) for member in members]), axis=0)
            half = np.diff(edges, axis=0)[:, None] / 2
            x = (edges[:-1, None] + half * (1 + _NODES[:, None])).reshape(-1, edges.shape[1])
            cdfs = np.array([member._cdf(x) for member in members])
            shares = self._shares[:, None, rows]
            spread = (shares * (cdfs - (shares * cdfs).sum(axis=0)) ** 2).sum(axis=0)
            out[rows] = ((half * _WEIGHTS[:, None]).reshape(x.shape) * spread).sum(axis=0)
        return out


class LocalMixture(Mixture):
    """One whose member differs from place to place within a realization, as a gap's value does."""

    def _draw(self, scores: Array, picks: Array) -> Array:
        # A score's later digits are uniform, and all but independent of the score itself.
        lots = 1000 * scores % 1
        chosen = np.searchsorted(np.cumsum(self.weights[:-1]), lots, side="right")
        out = np.empty(scores.shape)
        for k, member in enumerate(self.members):
            np.copyto(out, member._draw(scores, picks), where=chosen == k)
        return out


def _solve(mixture: Mixture, q: Array, bracket: Array) -> Array:
    """The least x in ``bracket`` (2, n) whose cdf reaches ``q``, by Anderson and Björck's method.

    It works in normal scores, where a cdf is nearly straight. A bracket that closes on a jump
    holds an atom, whose exact place a member knows.
    """

    def excess(part: Distribution, x: Array, target: Array) -> Array:
        return ndtri(part._cdf(x).clip(1e-300, 1 - 1e-16)) - target

    target, width = ndtri(q), _TOLERANCE * np.diff(bracket, axis=0)[0]
    width = np.maximum(width, 4 * np.spacing(np.abs(bracket).max(axis=0)))
    gaps = excess(mixture, bracket, target)
    out, last = np.where(gaps[0] >= 0, bracket[0], bracket[1]), np.full(len(q), -1)
    rows = np.flatnonzero((gaps[0] < 0) & (mixture._cdf_below(bracket[1:])[0] > q))
    for step in range(_MAX_STEPS):
        if step == _SMOOTH_STEPS and len(rows):  # Halving would take forty more to find an atom.
            part = mixture._take(rows)
            atom = _atom_within(part, bracket[:, rows])[None]
            is_found = (part._cdf_below(atom)[0] < q[rows]) & (q[rows] <= part._cdf(atom)[0])
            out[rows], rows = atom[0], rows[~is_found]
        if not len(rows):
            break
        (low, high), (under, over) = bracket[:, rows], gaps[:, rows]
        share = 0.5 if step > _SMOOTH_STEPS and step % 2 else ratio(-under, over - under, 0.5)
        out[rows] = x = low + share * (high - low)
        gap = excess(mixture._take(rows), x[None], target[rows])[0]
        side = (gap >= 0).astype(np.intp)
        kept = 1 - gap / np.where(side, over + 1e-300, under)  # Of the other end's gap.
        gaps[1 - side, rows] *= np.where(side != last[rows], 1, np.where(kept > 0, kept, 0.5))
        bracket[side, rows], gaps[side, rows], last[rows] = x, gap, side
        is_open = np.abs(gap) > _TOLERANCE
        is_jump = is_open & (bracket[1, rows] - bracket[0, rows] <= width[rows])
        if len(jumps := rows[is_jump]):
            out[jumps] = _atom_within(mixture._take(jumps), bracket[:, jumps])
        rows = rows[is_open & ~is_jump]
    return out


def _atom_within(mixture: Mixture, bracket: Array) -> Array:
    """The middle of the largest jump that any member makes inside ``bracket``."""
    cdfs = np.array([member._cdf(bracket) for member in mixture.members])
    middles = zip(mixture.members, cdfs.mean(axis=1, keepdims=True), strict=True)
    atoms = np.vstack([member._ppf(level) for member, level in middles])
    leader = np.diff(cdfs, axis=1).argmax(axis=0)
    return np.take_along_axis(atoms, leader, axis=0)[0].clip(*bracket)
