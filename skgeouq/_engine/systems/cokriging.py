"""Cokriging: the kriging system with a variable's number on each sample and target."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from skgeouq._engine.covariance import MIN_PIVOT
from skgeouq._engine.joint import JointCovariance, with_variable
from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._engine.search import ByVariable, Neighborhood, NeighborSearch, samples_beside
from skgeouq._engine.solvers import DenseSolver
from skgeouq._engine.systems.base import Prediction, Targets
from skgeouq._engine.systems.kriging import KrigingSystem
from skgeouq._utils import Array, slices

_CHUNK_VALUES = 2_000_000
_MOST_TARGETS = 200_000  # Whose secondary values join the samples at one time.


def unknown_means(variable: Array, n_variables: int) -> Array:
    """Ordinary cokriging's drift: weights sum to one for the target's variable, else to zero."""
    return np.column_stack([np.ones(len(variable)), variable[:, None] == np.arange(1, n_variables)])


class CokrigingSystem(KrigingSystem):
    """Points are those of :func:`with_variable`, and values are divided by their ``scale``.

    ``drift`` has no column, or is :func:`unknown_means`. ``rule`` counts for each variable.
    """

    covariance: JointCovariance

    def __init__(
        self,
        covariance: JointCovariance,
        search: NeighborSearch,
        noise: Array,
        drift: Array,
        rule: Neighborhood,
    ) -> None:
        most = np.bincount(search.points[:, -1].astype(np.intp)).max()
        if rule.takes_all(most):
            rule = Neighborhood()
        elif not isinstance(rule, ByVariable):
            rule = ByVariable(n_neighbors=rule.n_neighbors, radius=rule.radius, first=rule)
        super().__init__(covariance, search, noise, drift, rule)

    def predict(
        self, values: Array, targets: Targets, n_jobs: int | None, secondary: Array | None = None
    ) -> Prediction:
        """``secondary`` holds the later variables at targets of the first, or NaN.

        Its shape is (n_targets, n_secondary, n_value_columns). Each target uses its own row alone.
        """
        targets, beside = self._snap(targets)
        if secondary is not None:  # Where a variable has a sample, the sample stands.
            secondary = np.where(beside[:, 1:, None] < self.search.n, np.nan, secondary)
        if secondary is None or np.isnan(secondary).all():
            prediction = super().predict(values, targets, n_jobs)
        else:
            prediction = self._predict_given(values, targets, secondary, n_jobs)
        self._make_exact(prediction, values, targets, beside)
        return prediction

    def estimate(self, values: Array, targets: Targets, n_jobs: int | None) -> Array:
        targets, beside = self._snap(targets)
        mean = super().estimate(values, targets, n_jobs)
        self._make_exact(Prediction(mean, np.empty(len(mean))), values, targets, beside)
        return mean

    @cached_property
    def _beside(self) -> Array:
        return samples_beside(self.search.points, len(self.covariance.scale))

    def _snap(self, targets: Targets) -> tuple[Targets, Array]:
        """Give a target on a sample its very coordinates, and list each variable's sample there."""
        under, points = self.search.locate(targets.points), targets.points.copy()
        rows = np.flatnonzero(under < self.search.n)
        points[rows, :-1] = self.search.points[under[rows], :-1]
        return targets._replace(points=points), self._beside[under]

    def _honour_samples(
        self, prediction: Prediction, values: Array, targets: Targets, under: Array
    ) -> None:
        """The sample under a target may be another variable's; see :meth:`_make_exact`."""

    def _make_exact(
        self, prediction: Prediction, values: Array, targets: Targets, beside: Array
    ) -> None:
        under = beside[np.arange(len(beside)), targets.points[:, -1].astype(np.intp)]
        super()._honour_samples(prediction, values, targets, under)

    def drift_of(self, variable: Array) -> Array:
        """The drift columns of points of these variables."""
        return unknown_means(variable, len(self.covariance.scale))[:, : self.drift.shape[1]]

    def _predict_given(
        self, values: Array, targets: Targets, secondary: Array, n_jobs: int | None
    ) -> Prediction:
        if self.dense is None:
            chunks = slices(len(secondary), _MOST_TARGETS)
            extended = (self._extend(values, targets.take(c), secondary[c], n_jobs) for c in chunks)
            parts = list(tracked(extended, len(chunks)))
        else:
            size = max(_CHUNK_VALUES // (self.search.n * len(self.covariance.scale)), 64)
            work = partial(self._condition, self.dense, self.dense.whitener @ values)
            jobs = [(targets.points[c], secondary[c]) for c in slices(len(secondary), size)]
            parts = map_chunks(work, jobs, n_jobs)
        return Prediction(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def _extend(
        self, values: Array, targets: Targets, secondary: Array, n_jobs: int | None
    ) -> Prediction:
        """Add the secondary values to the samples, as neighbours of their own target alone."""
        assert isinstance(self._rule, ByVariable)
        search, (rows, column) = self.search, np.nonzero(~np.isnan(secondary[..., 0]))
        points = np.vstack([search.points, with_variable(targets.points[rows, :-1], column + 1)])
        own = np.full(secondary.shape[:2], len(points))
        own[rows, column] = np.arange(search.n, len(points))
        system = CokrigingSystem(
            self.covariance,
            NeighborSearch(points, search.metric, search.resolution),
            np.append(self.noise, np.zeros(len(rows))),
            self.drift_of(points[:, -1]),
            replace(self._rule, own=own),
        )
        values = np.vstack([values, secondary[rows, column]])
        return system._predict_locally(values, targets, None, n_jobs)

    def _condition(
        self, dense: DenseSolver, white_values: Array, job: tuple[Array, Array]
    ) -> Prediction:
        """Cokrige all the variables at each target, then condition the first on the others.

        With errors of covariance ``E``, learning variable ``j`` moves the means by
        ``E[:, j] / E[j, j]`` times its error, and takes ``E[:, j] E[j, :] / E[j, j]`` from ``E``.
        """
        points, secondary = job
        variables = np.append(0, 1 + np.flatnonzero(~np.isnan(secondary[..., 0]).all(axis=0)))
        stacked = with_variable(
            points[:, :-1].repeat(len(variables), axis=0), np.tile(variables, len(points))
        )
        cross = self.covariance.matrix(self.reduced, self.covariance.reduce(stacked))
        white, gap = dense.project(cross, self.drift_of(stacked[:, -1]))
        mean = dense.mean(white_values, white, gap).reshape(len(points), len(variables), -1)
        white, gap = (a.T.reshape(*mean.shape[:2], len(a)) for a in (white, gap))
        errors = gap @ gap.swapaxes(1, 2) - white @ white.swapaxes(1, 2)
        errors += self.covariance.sills.sum(axis=0)[np.ix_(variables, variables)]
        for j, given in enumerate(secondary[:, variables[1:] - 1].swapaxes(0, 1), 1):
            rows = ~np.isnan(given[:, 0]) & (errors[:, j, j] > MIN_PIVOT)
            gain = errors[rows, j] / errors[rows, j, j, None]
            mean[rows] += gain[:, :, None] * (given - mean[:, j])[rows, None]
            errors[rows] -= gain[:, :, None] * errors[rows, j][:, None]
        return Prediction(mean[:, 0], np.maximum(errors[:, 0, 0], 0))
