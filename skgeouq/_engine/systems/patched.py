"""Kriging in which near targets share one neighbourhood, and so one factor."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from skgeouq._engine.covariance import warn_regularised
from skgeouq._engine.fast import compiling, is_worth_compiling
from skgeouq._engine.parallel import Unsent, map_chunks, tracked
from skgeouq._engine.search import (
    AUTO_NEIGHBORS,
    AutoNeighborhood,
    Neighborhood,
    Patch,
    Query,
    WideNeighborhood,
    gap_probes,
    patches_of,
)
from skgeouq._engine.sizes import ALL_DATA_UP_TO, PATCHES_FROM, PATCHES_UP_TO
from skgeouq._engine.solvers import DenseSolver, cholesky
from skgeouq._engine.systems.base import Prediction, Targets
from skgeouq._engine.systems.kriging import KrigingSystem
from skgeouq._utils import Array, ratio, slices

_SIZES = 96, 192  # The nearest samples of a patch; the first that is accurate enough serves.
_MOST_EXCESS = 0.004  # Of the kriging variance, over that of the system's own neighbourhood.
_N_PROBES = 24
_TASK_TARGETS = 4_000  # More would miss the cache, and a factor costs as much as fifty.
_BATCH_VALUES = 12_000_000  # Of the patches' results, that are held until they are blended.

Task = tuple[Array, Patch]  # A patch, after the samples that serve it.


class PatchedKrigingSystem(KrigingSystem):
    """Predicts by patches where a target of its own would take over a hundred neighbours.

    That is so among drillholes. Patches serve only if their variance at some probes is hardly
    greater. Leave-one-out takes each target alone.
    """

    def _is_dear(self) -> bool:
        """In plan, most of a table's rows lie among the samples, and take the nearest alone."""
        is_wide = isinstance(self._rule, WideNeighborhood) and self.dense is None
        return is_wide and self.search.tree.m == 3

    @cached_property
    def patch_rule(self) -> Neighborhood | None:
        """What gives each patch's centre its samples, if patches serve."""
        has_trend = self.dense is None and self.drift.shape[1] > 1
        if not self._is_dear() or has_trend or self.neighborhood.radius or self.search.tree.m > 3:
            return None
        layout = self.covariance, self.search, self.noise, self.drift[:, :0]
        rule = (
            self._rule if self.dense is None else AutoNeighborhood(AUTO_NEIGHBORS).fitted(*layout)
        )
        points, values = gap_probes(self.search).points[:_N_PROBES], np.zeros((self.search.n, 1))
        probes = Targets(points, np.ones((len(points), self._n_local_terms)))
        if self.dense is None:
            least = super().predict(values, probes, None).variance
        else:
            least = self.dense.simple_variance(self._dense_cross(probes)[0], self.covariance.sill)
        for size in _SIZES:
            rule = replace(rule, n_neighbors=size)
            variance = self._by_patches(
                rule, values, probes, self.search.locate(points), None
            ).variance
            if ratio(variance, least, 1.0).mean() <= 1 + _MOST_EXCESS:
                return rule
        return None

    @property
    def _n_local_terms(self) -> int:
        """A dense system knows its drift from all the samples, so its patches need none."""
        return self.drift.shape[1] if self.dense is None else 0

    def predict(self, values: Array, targets: Targets, n_jobs: int | None) -> Prediction:
        if self.patch_rule is None:
            return super().predict(values, targets, n_jobs)
        return self._with_drift(self.patch_rule, values, targets, n_jobs, True)

    def estimate(self, values: Array, targets: Targets, n_jobs: int | None) -> Array:
        if self.patch_rule is None:
            return super().estimate(values, targets, n_jobs)
        return self._with_drift(self.patch_rule, values, targets, n_jobs, False).mean

    def _with_drift(
        self, rule: Neighborhood, values: Array, targets: Targets, n_jobs: int | None, is_full: bool
    ) -> Prediction:
        """What the weights miss of a dense system's drift is made up by its coefficients."""
        under = self.search.locate(targets.points)
        if self.dense is None or not self.drift.shape[1]:
            prediction = self._by_patches(rule, values, targets, under, n_jobs, is_full)
        else:
            kept, slopes = self.dense.kept, self.dense.slopes(values)
            columns = np.column_stack([values, self.drift[:, kept]])
            kriged, variance = self._by_patches(rule, columns, targets, under, n_jobs, is_full)
            mean, gap = np.hsplit(kriged, [values.shape[1]])
            gap = targets.drift[:, kept] - gap
            for rows in slices(len(gap), _TASK_TARGETS):
                mean[rows] += np.dot(gap[rows], slopes)
            prediction = Prediction(mean, variance + self.dense.variance_of_gap(gap))
        self._honour_samples(prediction, values, targets, under)
        return prediction

    def _by_patches(
        self,
        rule: Neighborhood,
        values: Array,
        targets: Targets,
        under: Array,
        n_jobs: int | None,
        with_variance: bool = True,
    ) -> Prediction:
        n, tasks = len(targets.points), self._tasks(rule, targets.points)
        # An entry that is not factorised gains half as much by being compiled.
        is_large = is_worth_compiling(n * len(self.covariance.structures) * len(tasks[0][0]) / 2)
        mean, variance, jitter = np.zeros((n, values.shape[1])), np.zeros(n), 0.0
        solve = partial(self._of_patch, values, targets, under, with_variance, is_large)
        work = partial(_keep_whole, solve, Unsent(mean), Unsent(variance))
        sizes = np.cumsum([len(patch.rows) for _, patch in tasks]) * (values.shape[1] + 1)
        ends = np.flatnonzero(np.diff(sizes // _BATCH_VALUES)) + 1
        batches = [tasks[start:stop] for start, stop in pairwise([0, *ends, len(tasks)])]
        for results in tracked(
            (map_chunks(work, batch, n_jobs) for batch in batches), len(batches)
        ):
            for rows, part, used in results:
                mean[rows] += part.mean
                variance[rows] += part.variance
                jitter = max(jitter, used)
        warn_regularised(jitter)
        return Prediction(mean, variance)

    def _tasks(self, rule: Neighborhood, points: Array) -> list[Task]:
        patches = patches_of(self.search, points, rule.n_neighbors or self.search.n)
        centres = np.array([patch.centre for patch in patches])
        found = rule.around(Query(self.search, centres, np.arange(len(centres))))
        return [
            (np.sort(index[index < self.search.n]), Patch(centre, rows[some], shares[some]))
            for index, (centre, rows, shares) in zip(found, patches, strict=True)
            for some in slices(len(rows), _TASK_TARGETS)
        ]

    def _of_patch(
        self,
        values: Array,
        targets: Targets,
        under: Array,
        with_variance: bool,
        is_large: bool,
        task: Task,
    ) -> tuple[Prediction, float]:
        """The prediction at its rows, and the jitter that its factor needed."""
        index, rows = task[0], task[1].rows
        reduced, noise, own = self.reduced[..., index], self.noise[index], targets.take(rows)
        with compiling(is_large):
            factor, jitter = cholesky(self.covariance, reduced, noise)
            cross = self._average(own, partial(self.covariance.matrix, reduced))
        if own.offsets is None:  # A patch holds every sample that lies under one of its targets.
            on_sample = np.flatnonzero(under[rows] < self.search.n)
            cross[index.searchsorted(under[rows[on_sample]]), on_sample] += self.covariance.nugget
        dense = DenseSolver(factor, noise, self.drift[index, : self._n_local_terms])
        if with_variance:
            white = dense.whitener @ values[index]
            mean, variance = dense.predict(white, cross, own.drift, self.prior_variance(own))
        else:
            weights, slopes = dense.dual(values[index])
            mean, variance = cross.T @ weights, np.zeros(len(rows))
            if len(slopes):
                mean += own.drift[:, dense.kept] @ slopes
        return Prediction(mean, variance.clip(0)), jitter


def _keep_whole(
    solve: Callable[[Task], tuple[Prediction, float]], means: Unsent, variances: Unsent, task: Task
) -> tuple[Array, Prediction, float]:
    """Write down the rows that are one patch's alone, and give its share of the others."""
    (mean, variance), jitter = solve(task)
    _, rows, shares = task[1]
    if means.array is not None and variances.array is not None:
        n_whole = np.count_nonzero(shares == 1)  # These come first.
        means.array[rows[:n_whole]], variances.array[rows[:n_whole]] = (
            mean[:n_whole],
            variance[:n_whole],
        )
        rows, shares, mean, variance = (a[n_whole:] for a in (rows, shares, mean, variance))
    return rows, Prediction(shares[:, None] * mean, shares * variance), jitter


class EagerKrigingSystem(PatchedKrigingSystem):
    """Also takes patches in place of all the samples, for a model that kriges many times."""

    def _is_dear(self) -> bool:
        most = PATCHES_UP_TO if self.search.tree.m == 3 else ALL_DATA_UP_TO
        is_few = self.dense is not None or self.search.n <= most
        return (is_few and self.search.n >= PATCHES_FROM) or super()._is_dear()
