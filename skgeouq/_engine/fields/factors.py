"""Gaussian random fields at fixed locations: factorised once, drawn many times."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from skgeouq._engine.covariance import Covariance, warn_regularised
from skgeouq._engine.fields.sequential import coarse_to_fine, predecessors, sequential_weights
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.solvers import LocalSolver, cholesky, choose_kernel, lower_product, whiten
from skgeouq._utils import Array, slices

_BLOCK_ROWS = 32_768
_HEAD_POINTS = 2_000
_WHITENING_NEIGHBORS = 32


class DenseField:
    """LU simulation. The first ``n_known`` points are the data, the rest the targets.

    ``noise`` holds the data's error variances.
    """

    def __init__(
        self, covariance: Covariance, points: Array, n_known: int = 0, noise: Array | None = None
    ) -> None:
        errors = _padded(noise, len(points))
        self._factor, self.jitter = cholesky(covariance, covariance.reduce(points), errors)
        self._n_known, self.n_draws = n_known, len(points) - n_known

    def sample(self, white: Array, known: Array | None = None) -> Array:
        """Realizations (n_targets, L) from standard normals (n_draws, L) and ``known`` values."""
        n = self._n_known
        values = lower_product(self._factor[n:, n:], white)
        if known is not None:
            values += self._factor[n:, :n] @ whiten(self._factor[:n, :n], known)
        return values

    def kriging_weights(self) -> Array:
        """Simple kriging weights, shape (n_targets, n_known)."""
        n = self._n_known
        return self._factor[n:, :n] @ whiten(self._factor[:n, :n], np.eye(n))


class SequentialField:
    """Sequential Gaussian simulation along one coarse-to-fine path, as a sparse factor.

    The start of the path carries the long-range correlation, and is factorised exactly. Without
    data the nugget is left out of the factor and added afterwards, because noisy neighbours
    screen distant points badly.
    """

    def __init__(
        self,
        covariance: Covariance,
        points: Array,
        resolution: float,
        n_neighbors: int,
        n_known: int = 0,
        n_jobs: int | None = None,
        noise: Array | None = None,
    ) -> None:
        self._n_known, n = n_known, len(points)
        is_split = not n_known and 0 < covariance.nugget < covariance.sill
        self._nugget_std = np.sqrt(covariance.nugget) if is_split else 0.0
        self.n_draws = (n - n_known) * (2 if is_split else 1)
        if is_split:
            covariance = replace(covariance, nugget=0.0)
        metric = covariance.search_metric
        self._path = coarse_to_fine(points[n_known:] @ metric.T)
        points = np.concatenate([points[:n_known], points[n_known:][self._path]])
        k = min(n_neighbors, n)
        kernel = choose_kernel(covariance, n, k)
        solver = LocalSolver(covariance, covariance.reduce(points), _padded(noise, n), kernel)
        work = partial(_factor_block, solver, NeighborSearch(points, metric, resolution), k)
        n_head = min((n - n_known) // 4, _HEAD_POINTS - n_known) if k > 1 else 0
        start = n_known + max(n_head, 0)
        self._head = DenseField(covariance, points[:start], n_known, noise) if n_head > 0 else None
        blocks = slices(n - start, max(_BLOCK_ROWS, n // 32))
        chunks = [start + np.arange(rows.start, rows.stop) for rows in blocks]
        *self._blocks, jitters = zip(*map_chunks(work, chunks, n_jobs), strict=True)
        # The split-off nugget dwarfs the jitter that its absence calls for.
        self.jitter = 0.0 if is_split else max(*jitters, self._head.jitter if self._head else 0)

    def sample(self, white: Array, known: Array | None = None) -> Array:
        n_known, n_targets = self._n_known, len(self._path)
        values = np.empty((n_known + n_targets, white.shape[1]))
        if known is not None:
            values[:n_known] = known
        if self._head is not None:
            size = self._head.n_draws
            values[n_known : n_known + size] = self._head.sample(white[:size], known)
        for earlier, within, std in zip(*self._blocks, strict=True):
            start = earlier.shape[1]
            right = std[:, None] * white[start - n_known :][: len(std)]
            right += earlier @ values[:start]
            values[start : start + len(std)] = spsolve_triangular(
                within, right, overwrite_b=True, unit_diagonal=True
            )
        out = np.empty((n_targets, white.shape[1]))
        out[self._path] = values[n_known:]
        if self._nugget_std:
            out += self._nugget_std * white[n_targets:]
        return out


# A zero-mean field at targets, given its values at ``n_known`` other points.
Field: TypeAlias = DenseField | SequentialField


def _padded(noise: Array | None, n: int) -> Array:
    """The data's error variances, followed by the targets' zeros."""
    return np.zeros(n) if noise is None else np.pad(noise, (0, n - len(noise)))


def _factor_block(
    solver: LocalSolver, search: NeighborSearch, k: int, rows: Array
) -> tuple[sparse.csr_array, sparse.csc_array, Array, float]:
    """Rows of the factor: weights on earlier blocks, ``I − weights`` within, and deviations."""
    index = predecessors(search, rows, k)
    result = sequential_weights(solver, rows, index)
    present = search.n > index.T
    starts = np.append(0, np.cumsum(present.sum(axis=1))).astype(np.int32)
    weights = sparse.csr_array(
        (result.weights.T[present], index.T[present].astype(np.int32), starts),
        shape=(len(rows), rows[-1] + 1),
    )
    within = sparse.csc_array(sparse.eye_array(len(rows), format="csr") - weights[:, rows[0] :])
    return weights[:, : rows[0]], within, np.sqrt(result.variance), result.jitter


def decorrelate(
    covariance: Covariance, search: NeighborSearch, noise: Array, columns: Array
) -> Array:
    """``L⁻¹ columns`` in some order of the rows, where ``L Lᵀ`` is the samples' covariance.

    On many samples ``L`` is the sparse factor.
    """
    if search.n <= _HEAD_POINTS:
        return whiten(cholesky(covariance, covariance.reduce(search.points), noise)[0], columns)
    order = coarse_to_fine(search.points @ search.metric.T)
    search, columns = search.subset(order), columns[order]
    kernel = choose_kernel(covariance, search.n, _WHITENING_NEIGHBORS)
    solver = LocalSolver(covariance, covariance.reduce(search.points), noise[order], kernel)
    white = np.empty(columns.shape)
    for some in slices(search.n, _BLOCK_ROWS):
        rows = np.arange(some.start, some.stop)
        earlier, within, std, _ = _factor_block(solver, search, _WHITENING_NEIGHBORS, rows)
        white[some] = (within @ columns[some] - earlier @ columns[: some.start]) / std[:, None]
    return white


def make_field(
    covariance: Covariance,
    points: Array,
    resolution: float,
    *,
    n_neighbors: int | None,
    n_known: int = 0,
    n_jobs: int | None = None,
    noise: Array | None = None,
) -> Field:
    """A dense field for ``n_neighbors=None``, otherwise a sequential one."""
    field: Field
    if n_neighbors is None:
        field = DenseField(covariance, points, n_known, noise)
    else:
        field = SequentialField(covariance, points, resolution, n_neighbors, n_known, n_jobs, noise)
    warn_regularised(field.jitter)
    return field
