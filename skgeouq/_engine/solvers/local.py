"""The local solver: many small kriging systems side by side.

The batch is the last axis of every array, so that each step of the Cholesky factorisation is
one long vector operation.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from skgeouq._engine.covariance import JITTERS, MIN_PIVOT, Covariance, invalid_covariance
from skgeouq._engine.fast import compiled, is_worth_compiling
from skgeouq._utils import Array

Kernel = Callable[[Covariance, Array, Array, Array, Array], tuple[Array, Array]]

MAX_NEIGHBORS = 2_000
_SIDE_BY_SIDE_UP_TO = 96  # Neighbours; LAPACK is quicker on larger systems, one at a time.


class Weights(NamedTuple):
    """A batch of linear predictors; ``weights`` has shape (k, n_batch)."""

    weights: Array
    variance: Array
    jitter: float = 0.0
    n_without_drift: int = 0


def batch_size(k: int) -> int:
    return int(np.clip(1_200_000 // (k * k), 4, 8192))


def choose_kernel(covariance: Covariance, n_systems: int, k: int) -> Kernel:
    """The compiled kernel where it is installed, allowed, able and worth loading."""
    is_able = all(covariance.formulas)
    return _fast_kernel if is_able and is_worth_compiling(n_systems * k * k) else numpy_kernel


def _fast_kernel(*arguments: Any) -> tuple[Array, Array]:
    """Looks for numba on each call, since a worker process may lack what its client has."""
    module = compiled()
    return (module.compiled_kernel if module else numpy_kernel)(*arguments)


def cross_covariance(covariance: Covariance, reduced: Array, index: Array, targets: Array) -> Array:
    """Covariance of reduced ``targets`` with their neighbours ``index``, shape (k, n_batch)."""
    if kernels := covariance.kernels():
        return kernels.compiled_cross(covariance, reduced, index, targets)
    return covariance.between(reduced.take(index, axis=-1, mode="clip"), targets[:, :, None])


def numpy_kernel(
    covariance: Covariance, reduced: Array, diagonal: Array, index: Array, rhs: Array
) -> tuple[Array, Array]:
    """``C⁻¹ rhs`` for the neighbours ``index`` (k, n_batch), and each system's least pivot.

    ``rhs`` has shape (n_rhs, k, n_batch). Missing neighbours come last, with index ``n`` and a
    zero on the right, and get a zero.
    """
    k, n_batch = index.shape
    if k > _SIDE_BY_SIDE_UP_TO:
        return _one_by_one(covariance, reduced, diagonal, index, rhs)
    points = reduced.take(index, axis=-1, mode="clip")
    present = index < len(diagonal)
    is_full = present[-1].all()
    pivots = diagonal.take(index, mode="clip")
    floor = 0.5 * MIN_PIVOT * covariance.sill
    # factor[j, i] is L[i, j]; the extra rows carry out the forward substitution.
    factor = np.empty((k, k + len(rhs), n_batch))
    factor[:, k:] = rhs.transpose(1, 0, 2)
    with np.errstate(over="ignore", invalid="ignore"):  # Singular systems are solved again.
        for j in range(k):
            column = factor[j, j:]
            column[0] = pivots[j]
            column[1 : k - j] = covariance.between(points[:, :, j + 1 :], points[:, :, j, None])
            if not is_full:
                column[1 : k - j] *= present[j + 1 :]
            if j:
                column -= np.einsum("pib,pb->ib", factor[:j, j:], factor[:j, j])
            np.fmax(column[0], floor, out=pivots[j])
            column *= 1 / np.sqrt(pivots[j])
        solution = np.ascontiguousarray(factor[:, k:].transpose(1, 0, 2))
        roots = np.sqrt(pivots)
        for j in reversed(range(k)):
            row = solution[:, j]
            row -= np.einsum("ib,rib->rb", factor[j, j + 1 : k], solution[:, j + 1 :])
            row /= roots[j]
    return solution, pivots.min(axis=0)


def _one_by_one(
    covariance: Covariance, reduced: Array, diagonal: Array, index: Array, rhs: Array
) -> tuple[Array, Array]:
    solution, pivot = np.zeros(rhs.shape), np.full(index.shape[1], np.inf)
    for b, near in enumerate(index.T):
        if k := np.count_nonzero(near < len(diagonal)):
            matrix = covariance.triangle(reduced[..., near[:k]], diagonal[near[:k]])
            factor, solved, failed = lapack.dposv(matrix, rhs[:, :k, b].T, lower=True)
            solution[:, :k, b], pivot[b] = solved.T, 0.0 if failed else factor.diagonal().min() ** 2
    return solution, pivot


class LocalSolver:
    """Kriging weights in moving neighbourhoods."""

    def __init__(
        self, covariance: Covariance, reduced: Array, noise: Array, kernel: Kernel
    ) -> None:
        self.covariance, self.reduced, self.kernel = covariance, reduced, kernel
        self.diagonal = covariance.sill + noise

    def weights(self, index: Array, rhs: Array, prior_variance: float) -> Weights:
        """Solve for ``rhs[0]``, the covariance with the target, under constraints.

        ``rhs[1]``, if present, is the constant drift, whose weights must sum to one. Later rows
        are drifts less their value at the target, whose weighted sum must be zero.
        """
        present = index < len(self.diagonal)
        if not present[-1].all():
            rhs *= present
        solution, jitter = self._solve(index, rhs)
        weights = solution[0]
        variance = prior_variance - _dot(weights, rhs[0])
        if variance.min() < -1e-5 * self.covariance.sill:
            raise invalid_covariance()
        dropped = _impose_drift(weights, variance, rhs[1:], solution[1:])
        return Weights(weights, variance, jitter, int((dropped & present[0]).sum()))

    def ordinary(self, index: Array, targets: Array) -> Weights:
        """Ordinary kriging at reduced ``targets``, none of which is on one of its neighbours."""
        rhs = np.ones((2, *index.shape))
        rhs[0] = cross_covariance(self.covariance, self.reduced, index, targets)
        return self.weights(index, rhs, self.covariance.sill)

    def _solve(self, index: Array, rhs: Array) -> tuple[Array, float]:
        sill = self.covariance.sill
        solution, pivot = self.kernel(self.covariance, self.reduced, self.diagonal, index, rhs)
        singular, used = np.flatnonzero(pivot < MIN_PIVOT * sill), 0.0
        for jitter in JITTERS:
            if len(singular):
                solution[..., singular], pivot = self.kernel(
                    self.covariance,
                    self.reduced,
                    self.diagonal + jitter * sill,
                    index.take(singular, axis=-1),
                    rhs.take(singular, axis=-1),
                )
                singular, used = singular[pivot < MIN_PIVOT * sill], jitter
        if len(singular):
            raise invalid_covariance()
        return solution, used


def _impose_drift(weights: Array, variance: Array, drift: Array, solved: Array) -> Array:
    """Meet the constraints one at a time, in place, by Gram–Schmidt in the metric ``C⁻¹``.

    Returns where a constraint was dropped because the neighbours cannot meet it.
    """
    dropped = np.zeros(len(variance), dtype=bool)
    sizes = [_dot(column, image) for column, image in zip(drift, solved, strict=True)]
    gaps = [float(j == 0) - _dot(column, weights) for j, column in enumerate(drift)]
    for j, (column, image) in enumerate(zip(drift, solved, strict=True)):
        size = _dot(column, image) if j else sizes[0]
        usable = size > 1e-11 * sizes[j]
        dropped |= ~usable & (np.abs(gaps[j]) > 1e-8)
        inverse = np.divide(1, size, out=np.zeros_like(size), where=usable)
        weights += image * (gaps[j] * inverse)
        variance += gaps[j] ** 2 * inverse
        for later in range(j + 1, len(drift)):
            share = _dot(drift[later], image) * inverse
            drift[later] -= share * column
            solved[later] -= share * image
            gaps[later] -= share * gaps[j]
    return dropped


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("kb,kb->b", a, b)
