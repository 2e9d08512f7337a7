"""The one kriging system. Its kinds differ only in drift columns and right-hand sides."""

from functools import partial

import numpy as np

from skgeouq._engine.covariance import Covariance, warn_regularised
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import Holdout, Neighborhood, Neighbors, NeighborSearch
from skgeouq._engine.sizes import ALL_DATA_IF_UNEVEN
from skgeouq._engine.solvers import (
    DenseSolver,
    LocalSolver,
    Weights,
    check_dense_size,
    cholesky,
    choose_kernel,
)
from skgeouq._engine.systems.base import Part, Prediction, System, Targets, Weigher
from skgeouq._engine.systems.conditioning import warn_if_ill_conditioned
from skgeouq._utils import Array, slices

_CHUNK_VALUES = 1_000_000


class KrigingSystem(System):
    """Dense where every sample serves every target, local otherwise.

    ``drift`` has no column for simple kriging; otherwise its first column is all ones.
    """

    def __init__(
        self,
        covariance: Covariance,
        search: NeighborSearch,
        noise: Array,
        drift: Array,
        neighborhood: Neighborhood,
    ) -> None:
        super().__init__(covariance, search, noise, drift, neighborhood)
        self.dense = None
        if search.n <= ALL_DATA_IF_UNEVEN and self._rule.takes_all(search.n):
            self.neighborhood = Neighborhood()
        if self.neighborhood.takes_all(search.n):
            check_dense_size(search.n, "Set n_neighbors to a few dozen, or to 'auto'.")
            factor, jitter = cholesky(covariance, self.reduced, noise)
            self.dense = DenseSolver(factor, noise + jitter * covariance.sill, drift, jitter)
            warn_regularised(jitter)

    def check(self, values: Array) -> None:
        if self.dense is None or not self.dense.jitter:
            k = self.neighborhood.n_neighbors
            warn_if_ill_conditioned(self.covariance, self.search, self.noise, values, k)

    def predict(self, values: Array, targets: Targets, n_jobs: int | None) -> Prediction:
        if self.dense is None:
            return super().predict(values, targets, n_jobs)
        work = partial(self._predict_densely, self.dense, values, self.dense.whitener @ values)
        means, variances = zip(*map_chunks(work, self._chunks(targets), n_jobs), strict=True)
        return Prediction(np.concatenate(means), np.maximum(np.concatenate(variances), 0))

    def estimate(self, values: Array, targets: Targets, n_jobs: int | None) -> Array:
        """The means alone. In a dense system each costs ``n``, where a variance costs ``n²``."""
        if self.dense is None:
            return self.predict(values, targets, n_jobs).mean
        work = partial(self._by_dual, self.dense, values, *self.dense.dual(values))
        return np.concatenate([p.mean for p in map_chunks(work, self._chunks(targets), n_jobs)])

    def leave_out(self, values: Array, holdout: Holdout, n_jobs: int | None) -> Prediction:
        if self.dense is None:
            return super().leave_out(values, holdout, n_jobs)
        if holdout.is_single and self.search.n > 1:
            mean, variance = (a[holdout.site] for a in self.dense.leave_each_out(values))
        else:
            sets, set_of_case = holdout.sets(self.search)
            mean, variance = self.dense.leave_sets_out(values, sets, set_of_case, holdout.site)
        is_empty = np.isinf(variance)
        variance[is_empty] = self.covariance.sill
        self._widen_empty(variance, is_empty, values)
        return Prediction(mean, np.maximum(variance, 0))

    def project(self, targets: Targets) -> tuple[Array, Array]:
        """``w`` and ``g`` of a dense system, whose errors have the covariance ``C − wᵀw + gᵀg``."""
        assert self.dense is not None
        return self.dense.project(self._dense_cross(targets)[0], targets.drift)

    def _chunks(self, targets: Targets) -> list[Targets]:
        size = int(np.clip(_CHUNK_VALUES // self.search.n, 256, 2048))  # More would miss the cache.
        return [targets.take(rows) for rows in slices(len(targets.points), size)]

    def _dense_cross(self, targets: Targets) -> tuple[Array, Array]:
        """Covariance of every sample (rows) with the targets, and the sample under each."""
        cross = self._average(targets, partial(self.covariance.matrix, self.reduced))
        under = self.search.locate(targets.points)
        if targets.offsets is None:
            on_sample = np.flatnonzero(under < self.search.n)
            cross[under[on_sample], on_sample] += self.covariance.nugget
        return cross, under

    def _by_dual(
        self,
        dense: DenseSolver,
        values: Array,
        weights: Array,
        slopes: Array,
        targets: Targets,
        with_drift_variance: bool = False,
    ) -> Prediction:
        """The means from the dual weights. The variance is only the drift's part, or zero."""
        cross, under = self._dense_cross(targets)
        mean = cross.T @ weights + targets.drift[:, dense.kept] @ slopes
        variance = np.zeros(len(mean))
        if with_drift_variance:
            variance = dense.drift_variance(cross, targets.drift)
        prediction = Prediction(mean, variance)
        self._honour_samples(prediction, values, targets, under)
        return prediction

    def _predict_densely(
        self, dense: DenseSolver, values: Array, white_values: Array, targets: Targets
    ) -> Prediction:
        cross, under = self._dense_cross(targets)
        prediction = Prediction(
            *dense.predict(white_values, cross, targets.drift, self.prior_variance(targets))
        )
        self._honour_samples(prediction, values, targets, under)
        return prediction

    def _apply(
        self, values: Array, targets: Targets, weigh: Weigher, rows: Array, neighbors: Neighbors
    ) -> Part:
        """The commonest jobs take one compiled pass; their awkward targets go the general way."""
        kernels, (own, distance, index) = self.covariance.kernels(), neighbors
        is_plain = values.shape[1] == 1 and self.drift.shape[1] <= 1 and targets.offsets is None
        if not (kernels and is_plain):
            return super()._apply(values, targets, weigh, rows, neighbors)
        rows = rows[own]
        is_usual = (distance[:, 0] > self.search.tolerance) & (index[:, -1] < self.search.n)
        usual = slice(None) if is_usual.all() else is_usual
        mean, variance = np.empty((len(rows), 1)), np.full(len(rows), -1.0)
        mean[usual, 0], variance[usual] = kernels.compiled_kriging(
            self.covariance,
            self.reduced,
            self.noise,
            values[:, 0],
            index[usual],
            self.covariance.reduce(targets.points[rows[usual]]),
            self.drift.shape[1] == 1,
        )
        odd, is_empty = np.flatnonzero(~(variance >= 0)), index[:, 0] == self.search.n
        rest = super()._apply(
            values, targets, weigh, rows, Neighbors(odd, distance[odd], index[odd])
        )
        mean[odd], variance[odd] = rest.prediction
        return Part(rows, Prediction(mean, variance), is_empty, rest.jitter, rest.n_without_drift)

    def _weigher(self, n_targets: int, k: int) -> Weigher:
        kernel = choose_kernel(self.covariance, n_targets, k)
        solver = LocalSolver(self.covariance, self.reduced, self.noise, kernel)
        return partial(self._weigh, solver)

    def _weigh(
        self, solver: LocalSolver, targets: Targets, distance: Array, index: Array
    ) -> Weights:
        rhs = np.empty((1 + self.drift.shape[1], *index.shape))
        rhs[0] = self._local_cross(targets, distance, index)
        rhs[1:2] = 1.0
        if len(rhs) > 2:
            near = self.drift.take(index, axis=0, mode="clip")
            rhs[2:] = np.moveaxis(near - targets.drift, -1, 0)[1:]
        return solver.weights(index, rhs, self.prior_variance(targets))
