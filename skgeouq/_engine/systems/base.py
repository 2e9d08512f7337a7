"""What kriging and inverse distance share: weights on neighbours, applied chunk by chunk."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skgeouq._engine.covariance import Covariance, warn_regularised
from skgeouq._engine.fast import compiling, is_worth_compiling
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import (
    Holdout,
    Neighborhood,
    Neighbors,
    NeighborSearch,
    Query,
    spatial_order,
)
from skgeouq._engine.solvers import MAX_NEIGHBORS, Weights, batch_size, cross_covariance
from skgeouq._utils import Array, slices, warn

_CHUNK_VALUES = 400_000


class Targets(NamedTuple):
    """Points with their drift columns; blocks if ``offsets`` discretise one."""

    points: Array
    drift: Array
    offsets: Array | None = None

    def take(self, rows: Array | slice) -> "Targets":
        return Targets(self.points[rows], self.drift[rows], self.offsets)

    def equals(self, other: "Targets") -> bool:
        pairs = (self.points, other.points), (self.drift, other.drift)
        return self.offsets is other.offsets and all(np.array_equal(a, b) for a, b in pairs)


class Prediction(NamedTuple):
    """``mean`` has shape (n_targets, n_value_columns), ``variance`` (n_targets,)."""

    mean: Array
    variance: Array


class Part(NamedTuple):
    """The result for some ``rows`` of a job's targets, and what to warn of."""

    rows: Array
    prediction: Prediction
    is_empty: Array
    jitter: float
    n_without_drift: int


Weigher = Callable[[Targets, Array, Array], Weights]


class System(ABC):
    """A linear predictor on fixed locations, for any columns of values.

    Values come less their global mean, so a target with no neighbour predicts zero, with the
    whole variance.
    """

    def __init__(
        self,
        covariance: Covariance,
        search: NeighborSearch,
        noise: Array,
        drift: Array,
        neighborhood: Neighborhood,
    ) -> None:
        self.covariance, self.search, self.noise, self.drift = covariance, search, noise, drift
        self.neighborhood = neighborhood
        self.reduced = covariance.reduce(search.points)

    @cached_property
    def _rule(self) -> Neighborhood:
        return self.neighborhood.fitted(self.covariance, self.search, self.noise, self.drift)

    @abstractmethod
    def _weigher(self, n_targets: int, k: int) -> Weigher:
        """A function from targets, distances and indices, both (k, n_batch), to weights."""

    def check(self, values: Array) -> None:  # noqa: B027
        """Warn if the predictions from this one column of values cannot be trusted."""

    def predict(self, values: Array, targets: Targets, n_jobs: int | None) -> Prediction:
        return self._predict_locally(values, targets, None, n_jobs)

    def leave_out(self, values: Array, holdout: Holdout, n_jobs: int | None) -> Prediction:
        targets = Targets(self.search.points, self.drift).take(holdout.site)
        return self._predict_locally(values, targets, holdout, n_jobs)

    def for_errors(self) -> "System":
        """The system that draws errors; its variances must be exactly those of its means."""
        return self

    def prior_variance(self, targets: Targets) -> float:
        """The variance of a point, or of a block, to which the nugget adds nothing."""
        if targets.offsets is None:
            return self.covariance.sill
        reduced = self.covariance.reduce(targets.offsets)
        return float(self.covariance.matrix(reduced, reduced).mean())

    def _predict_locally(
        self, values: Array, targets: Targets, holdout: Holdout | None, n_jobs: int | None
    ) -> Prediction:
        n, values = len(targets.points), np.ascontiguousarray(values)
        k = self._rule.size(self.search, targets.points)
        if k > MAX_NEIGHBORS:
            raise ValueError(
                f"A moving neighbourhood of {k:,} samples is past the limit of "
                f"{MAX_NEIGHBORS:,}. Set n_neighbors to a few dozen."
            )
        order = spatial_order(targets.points)
        if holdout is not None and not holdout.is_single:
            order = order[np.argsort(holdout.group[order], kind="stable")]
        chunks = [order[rows] for rows in slices(n, _CHUNK_VALUES // k)]
        weigh, is_large = self._weigher(n, k), is_worth_compiling(n * k * k)
        work = partial(self._predict_chunk, values, targets, holdout, k, weigh, is_large)
        parts = [part for found in map_chunks(work, chunks, n_jobs) for part in found]
        mean, variance = np.empty((n, values.shape[1])), np.empty(n)
        is_empty = np.empty(n, dtype=bool)
        for part in parts:
            mean[part.rows], variance[part.rows] = part.prediction
            is_empty[part.rows] = part.is_empty
        self._widen_empty(variance, is_empty, values)
        warn_regularised(max(part.jitter for part in parts))
        if n_without_drift := sum(part.n_without_drift for part in parts):
            warn(
                f"The neighbours of {n_without_drift} of {n} targets cannot determine the whole "
                "drift, so terms were dropped there. Raise n_neighbors or radius."
            )
        return Prediction(mean, np.maximum(variance, 0))

    def _predict_chunk(
        self,
        values: Array,
        targets: Targets,
        holdout: Holdout | None,
        k: int,
        weigh: Weigher,
        is_large: bool,
        rows: Array,
    ) -> list[Part]:
        with compiling(is_large):
            found = self._rule.find(Query(self.search, targets.points[rows], rows, holdout), k)
            return [self._apply(values, targets, weigh, rows, n) for n in found if len(n.indices)]

    def _apply(
        self, values: Array, targets: Targets, weigh: Weigher, rows: Array, neighbors: Neighbors
    ) -> Part:
        """Weigh the values of the neighbours that were found for some of the targets ``rows``."""
        rows, distance, index = rows[neighbors.rows], neighbors.distance, neighbors.indices
        targets, k = targets.take(rows), index.shape[1]
        mean, variance = np.empty((len(rows), values.shape[1])), np.empty(len(rows))
        jitter, n_without_drift = 0.0, 0
        for batch in slices(len(rows), batch_size(k)):
            near = np.ascontiguousarray(index[batch].T)
            near = near[: max((near < self.search.n).any(axis=1).sum(), 1)]
            result = weigh(targets.take(batch), distance[batch, : len(near)].T, near)
            mean[batch] = _weighted_sums(result.weights, near, values)
            variance[batch] = result.variance
            jitter = max(jitter, result.jitter)
            n_without_drift += result.n_without_drift
        prediction = Prediction(mean, variance)
        under = np.where(distance[:, 0] <= self.search.tolerance, index[:, 0], self.search.n)
        self._honour_samples(prediction, values, targets, under)
        return Part(rows, prediction, index[:, 0] == self.search.n, jitter, n_without_drift)

    def _widen_empty(self, variance: Array, is_empty: Array, values: Array) -> None:
        """The global distribution has the variance of the drift as well as the sill."""
        if is_empty.any():
            variance[is_empty] += least_squares_trend(self.drift, values[:, 0]).var()
            warn(
                f"{is_empty.sum()} of {len(is_empty)} targets have no sample in their "
                "neighbourhood and get the global distribution. Raise radius if you gave one, or "
                "leave fewer samples out."
            )

    def _local_cross(self, targets: Targets, distance: Array, index: Array) -> Array:
        """Covariance of each target with its neighbours, shape (k, n_batch)."""
        cross = self._average(
            targets, partial(cross_covariance, self.covariance, self.reduced, index)
        )
        if targets.offsets is None:
            cross[0, distance[0] <= self.search.tolerance] += self.covariance.nugget
        return cross

    def _average(self, targets: Targets, cross: Callable[[Array], Array]) -> Array:
        """``cross`` of the reduced targets, averaged over the points of a block."""
        if targets.offsets is None:
            return cross(self.covariance.reduce(targets.points))
        first, *others = (self.covariance.reduce(targets.points + o) for o in targets.offsets)
        return sum(map(cross, others), cross(first)) / len(targets.offsets)

    def _honour_samples(
        self, prediction: Prediction, values: Array, targets: Targets, under: Array
    ) -> None:
        """Make a point on an error-free sample exact, whatever the rounding and the jitter."""
        if targets.offsets is None:
            rows = np.flatnonzero(under < self.search.n)
            sample = under[rows]
            same_drift = np.isclose(targets.drift[rows], self.drift[sample], 1e-9, 1e-9)
            exact = (self.noise[sample] == 0) & same_drift.all(axis=1)
            prediction.mean[rows[exact]] = values[sample[exact]]
            prediction.variance[rows[exact]] = 0.0


def _weighted_sums(weights: Array, index: Array, values: Array) -> Array:
    """``Σₖ weights[k, b] values[index[k, b]]``, for each column of the values."""
    if values.shape[1] == 1:
        return np.einsum("kb,kbc->bc", weights, values.take(index, axis=0, mode="clip"))
    k, n_batch = index.shape
    rows = weights.T.ravel(), index.T.clip(max=len(values) - 1).ravel(), k * np.arange(n_batch + 1)
    return sparse.csr_array(rows, shape=(n_batch, len(values))) @ values


def least_squares_trend(drift: Array, values: Array) -> Array:
    """The part of the values' variation that the drift columns explain."""
    if drift.shape[1] <= 1:
        return np.zeros(len(values))
    return drift @ np.linalg.lstsq(drift, values - values.mean(), rcond=None)[0]
