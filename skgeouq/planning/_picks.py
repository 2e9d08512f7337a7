"""Picking new sample locations, one after another."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import ndtri, owens_t
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import Sites
from skgeouq._foreign import unwrap
from skgeouq._inputs import as_table, read_columns
from skgeouq._model.draws import Sampler, sampler_of
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_number,
    check_per_sample,
    encode_groups,
    muted,
    number,
    stream,
    table,
    take,
)
from skgeouq.estimators import BaseCCDF
from skgeouq.model_selection import as_model_sees
from skgeouq.planning._errors import Errors, Field

MAX_PICKS = 2_000
_CANDIDATE_POINTS = 10_000  # Of more, an even spread of so many is searched.
_PAIRS, _PROBES = 30_000_000, 4_000  # The most pairs of a probe and a point, and the most probes.
_POINTS_A_GROUP = 10
_SURE = 1e-12  # The least chance that counts.
_N_REALIZATIONS = 200  # That tell today's uncertainty of a total.
_MEASURES = {
    "map": "mean standard deviation",
    "cutoff": "expected Brier score",
    "total": "standard deviation of the total",
}


@dataclass(frozen=True)
class SamplingPlan:
    """What :func:`next_samples` gives.

    Attributes
    ----------
    index : ndarray of int
        The picked rows of the candidates, best first; with groups, all the rows of each.
    points : ndarray of shape (len(index), n_dims)
        Their coordinates, as the model sees them.
    pick : ndarray of int, of shape (len(index),)
        The number of each row's pick, from 0.
    uncertainty : ndarray of shape (n_samples,)
        What is expected to be left after each pick, and ``uncertainty_before`` is today's.
    cost : ndarray of shape (n_samples,)
        Of the picks so far; without costs, their number.
    measure : str
        What the uncertainty is, in words.
    """

    index: Array
    points: Array
    pick: Array
    uncertainty: Array
    uncertainty_before: float
    cost: Array
    measure: str

    def rows(self) -> list[list[str]]:
        """The cells of :meth:`summary`."""
        n, before = len(self.uncertainty), self.uncertainty_before
        left, cost = np.append(before, self.uncertainty), np.append(0, self.cost)
        rows = [["picks", "cost", self.measure, "of today's"]]
        for k in np.unique(np.linspace(0, n, 11).round().astype(int)):
            rows.append(
                [str(k), number(cost[k]), number(left[k]), f"{left[k] / (before or 1):.1%}"]
            )
        return rows if np.any(cost != np.arange(n + 1)) else [[row[0], *row[2:]] for row in rows]

    def summary(self) -> str:
        """A table of the uncertainty against the number of picks."""
        return table(self.rows(), left=())


def next_samples(
    model: Any,
    targets: Any,
    n_samples: int,
    *,
    candidates: Any = None,
    groups: ArrayLike | None = None,
    cutoff: float | None = None,
    goal: str | None = None,
    cost: ArrayLike | None = None,
    grid: Any = None,
) -> SamplingPlan:
    """Rank new sample locations, best first.

    Each pick is the candidate that takes most from the uncertainty, given the picks before it.
    That counts the spacing and the variogram, and how uncertain the model says each target is.

    Parameters
    ----------
    model : fitted estimator
        Any with ``sample_y``, or a pipeline or a search that ends in one.
    targets : array-like, Grid, BlockModel or GeoDataFrame
        The map or the domain, as for the model's ``predict``.
    n_samples : int
        The number of picks, at most 2,000.
    candidates : array-like, Grid or GeoDataFrame, optional
        Where samples can be taken; their coordinates are enough, but a pipeline needs every
        column. By default the targets.
    groups : array-like of shape (n_candidates,), optional
        Labels, such as planned holes. A pick is then a whole group.
    cutoff : float, optional
    goal : {"map", "cutoff", "total"}, optional
        A better map; a surer decision whether each target is above ``cutoff``; or a tighter mean
        of the targets, and with ``cutoff`` a tighter share of them above it. By default
        ``"cutoff"`` if there is one, and else ``"map"``.
    cost : array-like of shape (n_candidates,), optional
        Picks then go by their gain for their cost. A group costs the sum of its rows.
    grid : Grid or BlockModel, optional
        Gives the targets' sizes, if they are a table with covariates or domains.

    Returns
    -------
    SamplingPlan

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=30)).fit([[0], [4], [20]], [0.0, 1.0, 2.0])
    >>> next_samples(model, np.arange(21)[:, None], 1).points.tolist()
    [[12.0]]
    """
    count, goal = check_count(n_samples, "n_samples"), _check_goal(goal, cutoff)
    sampler = sampler_of(check_model(model), 0, _N_REALIZATIONS)
    X, fitted = sampler.read(targets), unwrap(model)[0]
    coords, data = fitted._site_data(is_needed=True)
    places = read_columns(as_table(X), coords)
    check_grid(grid, len(places))
    points = places if candidates is None else _read_candidates(model, targets, candidates)
    units = _Units(points, groups, cost, data.sites, count)
    rows, shares = spread(
        places, min(_PAIRS // units.rows.size, _PROBES), targets if grid is None else grid
    )
    probes = take(X, rows)
    local = fitted.predict_distribution(probes)
    if cutoff is not None and np.minimum(local.sf(cutoff), local.cdf(cutoff)).max() < _SURE:
        raise ValueError(
            f"Every target is surely on one side of the cutoff {cutoff:g}, so no pick is better "
            "than another. Check its unit, or plan without it."
        )
    fields, domain = _fields(fitted, sampler, as_table(probes), places[rows])
    nearest = KDTree(places[rows]).query(points[units.rows])[1]
    errors = Errors(fields, places[rows], domain, points[units.rows], domain[nearest], units.sizes)
    kind = partial(_Total, fitted.sample_y(probes, _N_REALIZATIONS)) if goal == "total" else _Map
    aim: Any = kind(local, shares, cutoff, errors)
    before, left = aim.uncertainty(), []
    picks: list[int] = []
    for _ in tracked(range(count), count):
        merit = aim.gains() / units.costs
        merit[picks] = -1.0
        # Rounding lets the first in the order of the coordinates win a tie, in any unit.
        picks.append(int((merit / (merit.max() or 1.0)).round(9).argmax()))
        aim.take(picks[-1])
        left.append(aim.uncertainty())
    members = [units.members[unit] for unit in picks]
    index, pick = np.concatenate(members), np.repeat(np.arange(count), [*map(len, members)])
    measure = _MEASURES[goal].replace(
        "total", "mean" if cutoff is None else "share above the cutoff"
    )
    spent = units.costs[picks].cumsum()
    return SamplingPlan(index, points[index], pick, np.array(left), before, spent, measure)


def check_model(model: Any) -> Any:
    if not isinstance(fitted := unwrap(model)[0], BaseCCDF):
        raise TypeError(
            f"{type(fitted).__name__} has no realizations to plan with. Give one of this "
            "package's regressors; RegressionKrigingCCDF wraps any other."
        )
    check_is_fitted(fitted)
    return model


def check_grid(grid: Any, count: int) -> None:
    if grid is not None and len(grid) != count:
        raise ValueError(f"grid needs a cell for each of the {count:,} targets; got {len(grid):,}.")


def _check_goal(goal: str | None, cutoff: float | None) -> str:
    goal = check_choice(goal or ("map" if cutoff is None else "cutoff"), "goal", _MEASURES)
    if goal != "total" and (cutoff is None) != (goal == "map"):
        raise ValueError(f"The goal {goal!r} {'needs a' if cutoff is None else 'takes no'} cutoff.")
    if cutoff is not None:
        check_number(cutoff, "cutoff")
    return goal


def _read_candidates(model: Any, targets: Any, candidates: Any) -> Array:
    if not len(candidates):
        raise ValueError("There is no candidate to pick. Leave candidates out to use the targets.")
    return as_model_sees(model, targets, candidates)[1]


def spread(points: Array, count: int, sized: Any = None) -> tuple[Array, Array]:
    """At most ``count`` rows, evenly through space, and the share of the volume of each."""
    order = np.lexsort(points.T[::-1])
    volumes = np.broadcast_to(getattr(sized, "volumes", 1.0), len(points))
    if len(points) <= count:
        return order, volumes[order] / volumes.sum()
    order = order[np.argsort(_morton(points[order]), kind="stable")]
    edges = volumes[order].cumsum()
    # Each stretch gives a place at random, since a fixed step could beat with a grid's rows.
    marks = (np.arange(count) + stream(0).random(count)) * edges[-1] / count
    picked, times = np.unique(np.searchsorted(edges, marks), return_counts=True)
    return order[picked], times / count


def _morton(points: Array) -> Array:
    """A key along a curve that fills space, so that every stretch of it is compact."""
    low, bits = points[:, :3].min(axis=0), np.arange(16)[:, None]
    cells = (
        (points[:, :3] - low) / (np.ptp(points[:, :3], axis=0).max() or 1.0) * 65535 + 1e-6
    ).astype(int)
    spaced = ((np.arange(65536) >> bits & 1) << 3 * bits).sum(axis=0)
    return (spaced[cells] << np.arange(cells.shape[1])).sum(axis=1)


class _Units:
    """What can be picked: each unit's ``members``, the ``rows`` that stand for them, its cost."""

    def __init__(self, points: Array, groups: Any, cost: Any, sampled: Sites, count: int) -> None:
        n, order = len(points), np.lexsort(points.T[::-1])
        costs = np.ones(n) if cost is None else check_per_sample(cost, n, "cost")
        if not costs.all():
            raise ValueError("Every cost must be above zero.")
        if groups is None:
            order = order[sampled.search().locate(points[order] - sampled.origin) == len(sampled)]
            label = np.arange(len(order))
        else:
            label = encode_groups(groups, n)[order]
            label = np.unique(label, return_index=True)[1].argsort().argsort()[label]
        order, sizes = order[label.argsort(kind="stable")], np.bincount(label)
        if count > min(len(sizes), MAX_PICKS):
            kind = "groups" if groups is not None else "candidates away from the samples"
            raise ValueError(
                f"{count:,} picks were asked for, of {len(sizes):,} {kind}, and the limit is "
                f"{MAX_PICKS:,}. Ask for fewer, or give more candidates."
            )
        q, starts = min(sizes.max(), _POINTS_A_GROUP), sizes.cumsum() - sizes
        kept = spread(points[order[starts]], max(_CANDIDATE_POINTS // q, 2 * count))[0]
        self.sizes, starts = sizes[kept], starts[kept]
        self.members = [order[a : a + size] for a, size in zip(starts, self.sizes, strict=True)]
        self.rows = order[
            starts[:, None] + ((np.arange(q) + 0.5) * self.sizes[:, None] / q).astype(int)
        ]
        self.costs = (
            np.ones(len(kept)) if cost is None else np.array([costs[m].sum() for m in self.members])
        )


def _fields(fitted: Any, sampler: Any, probes: Array, places: Array) -> tuple[list[Field], Array]:
    """One field for each domain, and each probe's; one for all if most domains are not known."""
    if None not in sampler.by_domain:
        with muted():
            domain = fitted._domains(probes)
        if (is_known := domain >= 0).mean() > 0.5:
            domain[~is_known] = domain[is_known][
                KDTree(places[is_known]).query(places[~is_known])[1]
            ]
            return [Field(own.leader) for own in sampler.by_domain.values()], domain
        sampler = Sampler(fitted, 0, 1, is_uncertain=False)
    return [Field(sampler.leader)], np.zeros(len(probes), dtype=np.intp)


class _Map:
    """Each target keeps a share of its variance, or of that of being above the cutoff.

    A pick is worth what it takes from the sum of those variances.
    """

    def __init__(self, local: Any, shares: Array, cutoff: float | None, errors: Errors) -> None:
        self._errors, self._start = errors, errors.variance
        self._shares, self._score = shares, None
        if cutoff is None:
            self._variance = local.var()
        else:
            chance = local.sf(cutoff)
            self._score, self._variance = (
                ndtri(chance.clip(_SURE, 1 - _SURE)),
                chance * (1 - chance),
            )

    def gains(self) -> Array:
        return self._errors.gains(self._shares * self._variance / self._start)

    def take(self, unit: int) -> None:
        self._errors.take(unit)

    def uncertainty(self) -> float:
        kept = self._errors.variance / self._start
        if self._score is None:
            return float(self._shares @ np.sqrt(self._variance * kept))
        # The mean of p (1 − p) over the values that the new samples may have.
        return float(self._shares @ (2 * owens_t(self._score, np.sqrt(kept / (2 - kept)))))


class _Total:
    """The total as a sum of the errors, each times its slope. Realizations give today's spread."""

    def __init__(
        self, drawn: Array, local: Any, shares: Array, cutoff: float | None, errors: Errors
    ) -> None:
        slopes = local.std() if cutoff is None else np.exp(-(ndtri(local.sf(cutoff)) ** 2) / 2)
        self._errors, self._slopes = errors, shares * slopes / np.sqrt(errors.variance)
        self._std = float(np.std(shares @ (drawn if cutoff is None else drawn > cutoff)))
        self._left = self._start = errors.variance_of_sum(self._slopes)

    def gains(self) -> Array:
        return self._errors.gains_of_sum(self._slopes)

    def take(self, unit: int) -> None:
        self._left -= self.gains()[unit]
        self._errors.take(unit)

    def uncertainty(self) -> float:
        return self._std * float(np.sqrt(max(self._left, 0) / (self._start or 1.0)))
