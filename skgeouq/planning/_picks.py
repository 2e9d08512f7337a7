"""Picking new sample locations, one after another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import ndtri, owens_t

from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import Sites
from skgeouq._foreign import is_piped
from skgeouq._inputs import (
    Extent,
    as_table,
    fitted_coords,
    fitted_crs,
    named_table,
    read_beside,
    read_columns,
)
from skgeouq._model.draws import Draws, Sampler
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_number,
    check_per_sample,
    column_names,
    encode_groups,
    is_gap,
    muted,
    number,
    stream,
    table,
    take,
    warn,
)
from skgeouq.distributions import Distribution
from skgeouq.estimators import locate, sampler_of
from skgeouq.planning._gains import Gains

MAX_PICKS = 2_000
_CANDIDATE_POINTS = 10_000  # Of more, an even spread of so many is searched.
_PAIRS, _PROBES = 30_000_000, 4_000  # The most pairs of a probe and a point, and the most probes.
_POINTS_A_GROUP = 10
# The next best candidates that are prepared beside a pick: one for so many picks, up to a limit.
_PICKS_A_RIVAL, _RIVALS = 10, 12
_SURE = 1e-12  # The least chance that counts.
_N_REALIZATIONS = 200  # That tell today's uncertainty of a total that is not normal.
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
    min_distance: float | None = None,
) -> SamplingPlan:
    """Rank new sample locations, best first.

    Each pick is the candidate that takes most from the uncertainty, given the picks before it.
    That counts the spacing and the variogram, and how uncertain the model says each target is.

    Parameters
    ----------
    model : fitted estimator
        Any with ``sample_y``, perhaps inside pipelines, searches and other meta-estimators.
    targets : array-like, Grid, BlockModel or GeoDataFrame
        The map or the domain, as for the model's ``predict``.
    n_samples : int
        The number of picks, at most 2,000.
    candidates : array-like, Grid or GeoDataFrame, optional
        Where samples can be taken; by default the targets. A covariate or a domain that they
        lack is taken from the nearest target, but a pipeline needs every column.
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
    min_distance : float, optional
        Picks keep this far from each other and from the samples, in the model's coordinates.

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
    reach = None if min_distance is None else check_number(min_distance, "min_distance", 0)
    sampler = sampler_of(model, Draws.of(0, _N_REALIZATIONS))
    X, coords = sampler.read(targets), fitted_coords(sampler.model)
    places = read_columns(as_table(X), coords)
    check_grid(grid, len(places))
    listed, points = (
        (X, places) if candidates is None else _read_candidates(sampler, model, X, candidates)
    )
    sites = _sites_of(sampler.model)
    if candidates is not None:
        _warn_if_far(points, places, sites)
    units = _Units(points, groups, cost, _is_free(sites, points, groups, reach), count, reach)
    n_probes = min(_PAIRS // units.rows.size, _PROBES)
    rows, shares = spread(places, n_probes, targets if grid is None else grid)
    probes = take(X, rows)
    local = sampler.distribution(probes)
    if cutoff is not None and np.minimum(local.sf(cutoff), local.cdf(cutoff)).max() < _SURE:
        raise ValueError(
            f"Every target is surely on one side of the cutoff {cutoff:g}, so no pick is better "
            "than another. Check its unit, or plan without it."
        )
    with muted():  # The model has warned of these targets.
        both = _beside_probes(X, rows, places, coords, listed, points, units.rows.ravel())
        errors = sampler.errors_at(both)
        at_probes = errors.take(np.arange(len(rows)))
        at_units = errors.take(np.arange(len(rows), len(both)), as_samples=True)
        is_whole = len(rows) == len(X)
        gains = Gains(at_probes, at_units, units.sizes, units.rows.shape[1], is_whole, count)
        aim: _Map | _Total = _Map(local, shares, cutoff, gains)
        if goal == "total":
            aim = _Total(sampler, probes, local, shares, cutoff, gains)
    before, left = aim.uncertainty(), []
    picks: list[int] = []
    is_open = np.ones(len(units.sizes), dtype=bool)
    for _ in tracked(range(count), count):
        if not is_open.any():
            raise ValueError(
                f"Only {len(picks):,} picks keep {reach:g} apart. Ask for that many, or lower the "
                "least distance."
            )
        merit = np.where(is_open, aim.gains() / units.costs, 0.0)
        # Rounding lets the first in the order of the coordinates win a tie, in any unit.
        merit = np.where(is_open, merit / (merit.max() or 1.0), -1).round(9)
        picks.append(int(merit.argmax()))
        gains.expect(
            np.argsort(-merit, kind="stable")[: 1 + len(picks) // _PICKS_A_RIVAL][:_RIVALS]
        )
        aim.take(picks[-1])
        left.append(aim.uncertainty())
        is_open[units.near(picks[-1], reach)] = False
    members = [units.members[unit] for unit in picks]
    index, pick = np.concatenate(members), np.repeat(np.arange(count), [*map(len, members)])
    measure = _MEASURES[goal].replace(
        "total", "mean" if cutoff is None else "share above the cutoff"
    )
    spent = units.costs[picks].cumsum()
    return SamplingPlan(index, points[index], pick, np.array(left), before, spent, measure)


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


def _read_candidates(sampler: Sampler, model: Any, X: Any, candidates: Any) -> tuple[Any, Array]:
    """Their columns and their coordinates, as the model sees them."""
    if not len(candidates):
        raise ValueError("There is no candidate to pick. Leave candidates out to use the targets.")
    if is_piped(model):
        candidates = sampler.read(candidates)
    coords, crs = fitted_coords(sampler.model).tolist(), fitted_crs(sampler.model)
    return candidates, read_beside(X, candidates, coords, crs)[1]


def _sites_of(model: Any) -> Sites | None:
    if (located := locate(model)) is not None:
        return located[0].measured().sites(located[1])
    if hasattr(model, "X_train_"):  # As a Gaussian process keeps its samples.
        return Sites(read_columns(model.X_train_, fitted_coords(model)))
    return None


def _warn_if_far(candidates: Array, targets: Array, sites: Sites | None) -> None:
    known = targets if sites is None else np.vstack([targets, sites.points + sites.origin])
    if extent := Extent.of(known, np.arange(known.shape[1])):
        extent.check(candidates, "candidates", "samples and targets")


def _is_free(sites: Sites | None, points: Array, groups: Any, reach: float | None) -> Array:
    """Which candidates keep clear of the samples. A group may pass through one."""
    if sites is None:
        if reach:
            warn("The model does not keep its samples, so the picks may lie close to those.")
        return np.ones(len(points), dtype=bool)
    if reach:
        return KDTree(sites.points).query(points - sites.origin)[0] >= reach - sites.resolution
    return (sites.search().locate(points - sites.origin) == len(sites)) | (groups is not None)


def _beside_probes(
    X: Any, rows: Array, places: Array, coords: Array, listed: Any, points: Array, chosen: Array
) -> Any:
    """The probes and then the ``chosen`` candidates, which get what they lack from the targets."""
    names, targets = column_names(X), as_table(X)
    nearest = chosen if listed is X else KDTree(places).query(points[chosen])[1]
    whole = targets[np.append(rows, nearest)]
    whole = whole.astype(object if whole.dtype.kind not in "biuf" else np.float64)
    if names and column_names(listed):
        shared = {
            j: np.asarray(listed[name])
            for j, name in enumerate(names)
            if name in column_names(listed)
        }
    else:
        own = as_table(listed)
        shared = dict(enumerate(own.T)) if own.shape[1] == whole.shape[1] else {}
    for j in shared.keys() - set(coords):
        cells = shared[j][chosen]
        is_given = np.array([not is_gap(cell) for cell in cells])
        whole = whole if cells.dtype.kind in "biuf" else whole.astype(object)
        whole[len(rows) + np.flatnonzero(is_given), j] = cells[is_given]
    whole[:, coords] = np.vstack([places[rows], points[chosen]])
    return named_table(whole, names, X)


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
    spaced = ((np.arange(65536, dtype=np.int64) >> bits & 1) << 3 * bits).sum(axis=0)
    return (spaced[cells] << np.arange(cells.shape[1])).sum(axis=1)


class _Units:
    """What can be picked: each unit's ``members``, the ``rows`` that stand for them, its cost."""

    def __init__(
        self, points: Array, groups: Any, cost: Any, is_free: Array, count: int, reach: float | None
    ) -> None:
        n, order = len(points), np.lexsort(points.T[::-1])
        costs = np.ones(n) if cost is None else check_per_sample(cost, n, "cost")
        if not costs.all():
            raise ValueError("Every cost must be above zero.")
        label = np.arange(n) if groups is None else encode_groups(groups, n)
        order = order[np.bincount(label, ~is_free)[label[order]] == 0]
        # Units are numbered in the order of their coordinates.
        _, first, label = np.unique(label[order], return_index=True, return_inverse=True)
        label = first.argsort().argsort()[label]
        order, sizes = order[label.argsort(kind="stable")], np.bincount(label)
        if count > min(len(sizes), MAX_PICKS):
            kind = "groups" if groups is not None else "candidates"
            away = f"at least min_distance={reach:g}" if reach else "away"
            remedy = "lower the least distance" if reach else "give more candidates"
            raise ValueError(
                f"{count:,} picks were asked for, of {len(sizes):,} {kind} {away} from the "
                f"samples, and the limit is {MAX_PICKS:,}. Ask for fewer, or {remedy}."
            )
        q, starts = min(sizes.max(), _POINTS_A_GROUP), sizes.cumsum() - sizes
        kept = spread(points[order[starts]], max(_CANDIDATE_POINTS // q, 2 * count))[0]
        self.sizes, starts = sizes[kept], starts[kept]
        self.members = [order[a : a + size] for a, size in zip(starts, self.sizes, strict=True)]
        places = ((np.arange(q) + 0.5) * np.maximum(self.sizes[:, None] / q, 1)).astype(int)
        self.rows = order[starts[:, None] + np.minimum(places, self.sizes[:, None] - 1)]
        self.costs = np.ones(len(kept))
        if cost is not None:
            self.costs = np.array([costs[rows].sum() for rows in self.members])
        self._points = points[np.concatenate(self.members)]
        self._unit = np.repeat(np.arange(len(kept)), self.sizes)

    def near(self, unit: int, reach: float | None) -> Array:
        """The unit, and those with any point closer to it than ``reach``."""
        if not reach:
            return np.array([unit])
        own = KDTree(self._points[self._unit == unit])
        return self._unit[
            own.query(self._points, distance_upper_bound=reach)[0] < reach * (1 - 1e-9)
        ]


class _Map:
    """Each target keeps a share of its variance, or of that of being above the cutoff.

    A pick is worth what it takes from the sum of those variances.
    """

    def __init__(self, local: Any, shares: Array, cutoff: float | None, gains: Gains) -> None:
        self._gains, self._shares, self._score = gains, shares, None
        if cutoff is None:
            self._variance = local.var()
        else:
            chance = local.sf(cutoff)
            self._score = ndtri(chance.clip(_SURE, 1 - _SURE))
            self._variance = chance * (1 - chance)

    def gains(self) -> Array:
        return self._gains.of_variances(self._shares * self._variance)

    def take(self, unit: int) -> None:
        self._gains.take(unit)

    def uncertainty(self) -> float:
        kept = self._gains.variance
        if self._score is None:
            return float(self._shares @ np.sqrt(self._variance * kept))
        # The mean of p (1 − p) over the values that the new samples may have.
        return float(self._shares @ (2 * owens_t(self._score, np.sqrt(kept / (2 - kept)))))


class _Total:
    """The total as a sum of the errors, each times its slope.

    That is exact for the mean of normal errors. Otherwise realizations give today's spread.
    """

    def __init__(
        self,
        sampler: Sampler,
        probes: Any,
        local: Any,
        shares: Array,
        cutoff: float | None,
        gains: Gains,
    ) -> None:
        slopes = local.std() if cutoff is None else np.exp(-(ndtri(local.sf(cutoff)) ** 2) / 2)
        self._gains, self._slopes = gains, shares * slopes
        self._left = self._start = gains.variance_of_sum(self._slopes)
        if cutoff is None and _is_normal(local):
            self._std = float(np.sqrt(max(self._start, 0)))
        else:
            drawn = sampler.gather(probes)
            self._std = float(np.std(shares @ (drawn if cutoff is None else drawn > cutoff)))

    def gains(self) -> Array:
        return self._gains.of_sum(self._slopes)

    def take(self, unit: int) -> None:
        self._left -= self.gains()[unit]
        self._gains.take(unit)

    def uncertainty(self) -> float:
        return self._std * float(np.sqrt(max(self._left, 0) / (self._start or 1.0)))


def _is_normal(local: Distribution) -> bool:
    """By its quantiles, since domains, trends and scalers hand on normals in other classes."""
    levels, std = np.array([[0.01], [0.25], [0.75], [0.99]]), local.std()
    misfit = local.ppf(levels) - local.mean() - ndtri(levels) * std
    return bool(np.abs(misfit).max() <= 1e-6 * std.max())
