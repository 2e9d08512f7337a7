"""The overlap of alternative distributions (Babak and Deutsch)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from skgeouq._utils import Array, listing, ratio, slices
from skgeouq.distributions._back_transformed import BackTransformed
from skgeouq.distributions._base import Distribution, log
from skgeouq.distributions._composite import Composite, Parts
from skgeouq.distributions._empirical import Empirical
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._normal_overlap import NormalOverlap
from skgeouq.distributions._piecewise import PiecewiseLinear

_LEVELS = ndtr(np.linspace(-7, 7, 281))[:, None]
_TABLE_ROWS = 512
_KEPT_TABLES = 8  # More than this are rebuilt on demand, so that memory stays bounded.

Piece = tuple[Array, Distribution, Array]  # Rows, their overlap, and its log mass.


class Overlap(Composite):
    """The pointwise minimum of the members' densities, scaled to integrate to one.

    It is exact for normal members, and for normal scores that share one transform. Other
    members are compared cell by cell on a fine grid of their quantiles. A member that is a
    point mass, as on a sample, decides the result.

    Parameters
    ----------
    distributions : sequence
        Distributions of this package, or frozen ``scipy.stats`` ones, for the same locations.

    Attributes
    ----------
    mass : ndarray of shape (n,)
        The area before scaling: 1 where the members agree, near 0 where they do not.
    log_mass : ndarray of shape (n,)
        Its logarithm, which stays finite for members far apart.

    Examples
    --------
    >>> overlap = Overlap([Normal(0, 1), Normal(2, 1)])
    >>> overlap.mean().round(3).tolist(), overlap.mass.round(3).tolist()
    ([1.0], [0.317])
    """

    def __init__(self, distributions: Sequence[Any]) -> None:
        members = [as_distribution(member) for member in distributions]
        if not members:
            raise ValueError("An overlap needs at least one distribution.")
        n = max(map(len, members)) if all(map(len, members)) else 0
        self._members = [as_distribution(member, n) for member in members]
        self.log_mass = np.empty(n)
        kept, n_tables = [], 0
        for rows, part, log_mass in _pieces(self._members):
            self.log_mass[rows] = np.minimum(log_mass, 0.0)
            n_tables += isinstance(part, PiecewiseLinear)
            if n_tables <= _KEPT_TABLES:
                kept.append((rows, part))
        self._kept = kept if n_tables <= _KEPT_TABLES else None

    @property
    def mass(self) -> Array:
        return np.exp(self.log_mass)

    def __len__(self) -> int:
        return len(self.log_mass)

    def _take(self, rows: Array) -> "Overlap":
        return Overlap([member._take(rows) for member in self._members])

    def _parts(self) -> Parts:
        return self._kept or ((rows, part) for rows, part, _ in _pieces(self._members))


def _pieces(members: list[Distribution]) -> Iterator[Piece]:
    first, everything = members[0], np.arange(len(members[0]))
    if len(members) == 1:
        yield everything, first, np.zeros(len(first))
        return
    if isinstance(first, BackTransformed):
        # A minimum of densities commutes with a monotone change of variable.
        alike = [m for m in members if isinstance(m, BackTransformed) and m._table == first._table]
        if len(alike) == len(members):
            scores = Overlap([member.scores for member in alike])
            yield everything, BackTransformed(scores, first._table), scores.log_mass
            return
    members = [m._histogram() if isinstance(m, Empirical) else m for m in members]
    is_normal = all(isinstance(member, Normal) for member in members)
    is_point = np.array([_is_point(member) for member in members])
    if (rows := everything[is_point.any(axis=0)]).size:
        yield _points([member._take(rows) for member in members], is_point[:, rows], rows)
    spread = everything[~is_point.any(axis=0)]
    for chunk in slices(len(spread), 32_768 // len(members) if is_normal else _TABLE_ROWS):
        rows = spread[chunk]
        some = [member._take(rows) for member in members]
        if is_normal:
            exact = NormalOverlap(
                np.array([m.mean() for m in some]), np.array([m.std() for m in some])
            )
            yield rows, exact, exact.log_mass
        else:
            yield _tabulate(some, rows)


def _is_point(member: Distribution) -> Array:
    if isinstance(member, Normal):
        return member.std() == 0
    return member.ppf(_LEVELS[0]) == member.ppf(_LEVELS[-1])


def _points(members: list[Distribution], is_point: Array, rows: Array) -> Piece:
    """The limit of the overlap as some members shrink to a point."""
    medians = np.array([member.median() for member in members])
    value = medians[is_point.argmax(axis=0), np.arange(len(rows))][None]
    agree = np.isclose(medians, value, rtol=1e-9, atol=1e-12 * np.abs(medians).max())
    possible = np.array([member._logpdf(value)[0] > -np.inf for member in members])
    _check_common_support(np.asarray(np.where(is_point, agree, possible).all(axis=0)), rows)
    jumps = np.array([(m._cdf(value) - m._cdf_below(value))[0] for m in members])
    return rows, Normal(value[0], 0.0), log(np.where(is_point, 1.0, jumps).min(axis=0))


def _tabulate(members: list[Distribution], rows: Array) -> Piece:
    """Tabulate on the members' quantiles, and then on the result's own as well."""
    levels = np.tile(_LEVELS, len(rows))
    grid = np.vstack([member._ppf(levels) for member in members])
    grid = np.vstack([grid, np.linspace(grid.min(axis=0), grid.max(axis=0), 100)])
    coarse, _ = _least_mass(members, grid, rows)
    fine = coarse._ppf(np.tile(np.linspace(0, 1, 801)[:, None], len(rows)))
    table, mass = _least_mass(members, np.vstack([grid, fine, coarse._ppf(levels)]), rows)
    return rows, table, np.log(mass)


def _least_mass(
    members: list[Distribution], grid: Array, rows: Array
) -> tuple[PiecewiseLinear, Array]:
    """The least probability that any member gives each grid value, and each gap between."""
    grid = np.sort(grid, axis=0)
    is_gap = grid[1:] > grid[:-1]
    mass = np.full((2 * len(grid) - 1, len(rows)), np.inf)
    for member in members:
        upto, above = member._cdf(grid), member._sf(grid)
        atom = upto - member._cdf_below(grid)
        # Differences of the smaller tail keep their digits far from the member.
        step = np.where(upto[1:] < 0.5, np.diff(upto, axis=0), -np.diff(above, axis=0))
        mass[::2] = np.minimum(mass[::2], atom)
        mass[1::2] = np.minimum(mass[1::2], step - atom[1:])
    mass[1::2] *= is_gap
    mass[2::2] *= is_gap
    levels = np.vstack([np.zeros(len(rows)), np.maximum(mass, 0).cumsum(axis=0)])
    _check_common_support(levels[-1] > 0, rows)
    return PiecewiseLinear(grid.repeat(2, axis=0), ratio(levels, levels[-1])), levels[-1]


def _check_common_support(shared: Array, rows: Array) -> None:
    if not shared.all():
        raise ValueError(
            f"The members' supports are disjoint at locations {listing(rows[~shared])}, so "
            "they have no overlap. Widen their tails, or drop the member that disagrees."
        )
