"""The local solver's kernel: Cholesky's method on eight systems at once.

The lower triangle is stored row after row, and the right-hand sides follow as further rows, so
that the factorisation also does their forward substitution.
"""

import math
from typing import Any

import numpy as np

from skgeouq._engine.compiled.formulas import BESSEL_K, add_structure, formula_table, jit
from skgeouq._engine.compiled.lanes import LANES, load, store
from skgeouq._engine.covariance import MIN_PIVOT, Covariance
from skgeouq._engine.joint import JointCovariance
from skgeouq._utils import Array


def compiled_kernel(
    covariance: Covariance, reduced: Array, diagonal: Array, index: Array, rhs: Array
) -> tuple[Array, Array]:
    """The same as :func:`skgeouq._engine.solvers.local.numpy_kernel`."""
    solution, pivot = np.empty(rhs.shape), np.empty(index.shape[1])
    floor = 0.5 * MIN_PIVOT * covariance.sill
    arrays = (np.ascontiguousarray(a) for a in (reduced, diagonal, index, rhs))
    sills = covariance.sills if isinstance(covariance, JointCovariance) else np.empty((0, 0, 0))
    table = formula_table(covariance)
    _solve(table, np.ascontiguousarray(sills), *arrays, floor, BESSEL_K, solution, pivot)
    return solution, pivot


@jit
def aligned(n_entries: int) -> Array:
    """Zeros for so many entries of each lane, placed so that no entry spans two cache lines."""
    spare = np.zeros((n_entries + 1) * LANES)
    skip = -np.intp(spare.ctypes.data // 8) % LANES
    return spare[skip : skip + n_entries * LANES]


@jit
def square_distances(points: Array, k: int, squares: Array) -> None:
    """The lower triangle of squared distances, from ``k`` coordinates for each axis in turn."""
    for axis in range(0, len(points) // LANES, k):
        entry = 0
        for i in range(axis, axis + k):
            own = load(points, i)
            for j in range(axis, i + 1):
                lag = own - load(points, j)
                store(squares, entry, lag * lag + load(squares, entry) if axis else lag * lag)
                entry += 1


@jit
def _move_scaled(term: Array, sills: Array, variables: Array, matrix: Array) -> None:
    """Add a triangle of correlations, each times its two variables' sill, and clear it."""
    place = 0
    for i in range(len(variables)):
        for j in range(i + 1):
            for lane in range(LANES):
                matrix[place] += term[place] * sills[variables[i, lane], variables[j, lane]]
                term[place] = 0.0
                place += 1


@jit
def factorise(matrix: Array, starts: Array, k: int, floor: float, least: Array) -> None:
    """Replace the rows by the factor's, with the reciprocals of its diagonal.

    ``L[i, j] = (C[i, j] − Σₚ L[i, p] L[j, p]) / L[j, j]``, four rows at a time to save loads.
    """
    last = len(starts) - 1
    for j in range(k):
        top = starts[j]
        for i in range(j, last + 1, 4):
            r0, r1 = starts[i], starts[min(i + 1, last)]
            r2, r3 = starts[min(i + 2, last)], starts[min(i + 3, last)]
            s0, s1 = load(matrix, r0 + j), load(matrix, r1 + j)
            s2, s3 = load(matrix, r2 + j), load(matrix, r3 + j)
            for p in range(j):
                above = load(matrix, top + p)
                s0, s1 = s0 - above * load(matrix, r0 + p), s1 - above * load(matrix, r1 + p)
                s2, s3 = s2 - above * load(matrix, r2 + p), s3 - above * load(matrix, r3 + p)
            if i == j:
                store(matrix, top + j, s0)
                _invert_pivots(matrix, (top + j) * LANES, floor, least)
            scale = load(matrix, top + j)
            store(matrix, r0 + j, s0 * scale if i > j else scale)
            store(matrix, r1 + j, s1 * scale)
            store(matrix, r2 + j, s2 * scale)
            store(matrix, r3 + j, s3 * scale)


@jit
def _invert_pivots(matrix: Array, first: int, floor: float, least: Array) -> None:
    for lane in range(LANES):
        pivot = matrix[first + lane] if matrix[first + lane] > floor else floor
        least[lane] = min(least[lane], pivot)
        matrix[first + lane] = 1 / math.sqrt(pivot)


@jit
def _substitute_back(matrix: Array, starts: Array, k: int) -> None:
    """Solve ``Lᵀ x = row`` in place, for each row after the triangle."""
    for row in starts[k:]:
        for j in range(k - 1, -1, -1):
            top = starts[j]
            solved = load(matrix, row + j) * load(matrix, top + j)
            store(matrix, row + j, solved)
            for p in range(j):
                store(matrix, row + p, load(matrix, row + p) - solved * load(matrix, top + p))


@jit
def _solve(
    table: Array,
    sills: Array,
    reduced: Array,
    diagonal: Array,
    index: Array,
    rhs: Array,
    floor: float,
    kv: Any,
    solution: Array,
    pivot: Array,
) -> None:
    """With ``sills``, the last axis of ``reduced`` is the variable's number."""
    n_structures, n_dims, n = reduced.shape
    n_dims -= len(sills) > 0
    n_rhs, k, n_batch = rhs.shape
    starts = np.cumsum(np.minimum(np.arange(k + n_rhs), k))
    size = starts[k]
    matrix, squares, points = aligned(size + n_rhs * k), aligned(size), aligned(n_dims * k)
    term, variables = aligned(size if len(sills) else 0), np.zeros((k, LANES), dtype=np.intp)
    samples, least = np.zeros((k, LANES), dtype=np.intp), np.empty(LANES)
    for first in range(0, n_batch, LANES):
        width = min(LANES, n_batch - first)
        for j in range(k):
            for lane in range(LANES):
                samples[j, lane] = min(index[j, first + min(lane, width - 1)], n - 1)
                if len(sills):
                    variables[j, lane] = reduced[0, n_dims, samples[j, lane]]
        matrix[:] = 0.0
        for s in range(n_structures):
            for axis in range(n_dims):
                for j in range(k):
                    for lane in range(LANES):
                        points[(axis * k + j) * LANES + lane] = reduced[s, axis, samples[j, lane]]
            square_distances(points, k, squares)
            add_structure(term if len(sills) else matrix, squares, size * LANES, table[s], kv)
            if len(sills):
                _move_scaled(term, sills[s], variables, matrix)
        for j in range(k):
            row = starts[j] * LANES
            for lane in range(LANES):
                matrix[row + j * LANES + lane] = diagonal[samples[j, lane]]
            for lane in range(width):
                if index[j, first + lane] >= n:  # A missing neighbour is tied to no other.
                    matrix[row + lane : row + j * LANES : LANES] = 0.0
            for r in range(n_rhs):
                for lane in range(width):
                    matrix[(size + r * k + j) * LANES + lane] = rhs[r, j, first + lane]
        least[:] = np.inf
        factorise(matrix, starts, k, floor, least)
        _substitute_back(matrix, starts, k)
        for r in range(n_rhs):
            for j in range(k):
                for lane in range(width):
                    solution[r, j, first + lane] = matrix[(size + r * k + j) * LANES + lane]
        pivot[first : first + width] = least[:width]
