"""The local solver's kernel: Cholesky's method on eight systems at once.

The lower triangle is stored row after row, and the right-hand sides follow as further rows, so
that the factorisation also does their forward substitution.
"""

import ctypes
import math
from typing import Any

import numba
import numpy as np
from scipy.special import cython_special

from skgeouq._engine.compiled.lanes import LANES, load, store
from skgeouq._engine.covariance import MIN_PIVOT, Covariance
from skgeouq._engine.joint import JointCovariance
from skgeouq._utils import Array

_FORMULAS = ("spherical", "exponential", "gaussian", "cubic", "hole_effect", "nugget", "matern")
_NEGLIGIBLE = 40.0  # exp(−x) is below rounding from here on.
_HALVINGS = 8
_SERIES = tuple(1 / math.factorial(power) for power in range(11, 0, -1))
_jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


def _bessel_k() -> Any:
    """scipy's real ``kv`` as a C function. Passed as an argument, it leaves the cache valid."""
    name = next(
        name
        for name, capsule in cython_special.__pyx_capi__.items()
        if name.endswith("kv") and '"double (double, double, int' in repr(capsule)
    )
    address = numba.extending.get_cython_function_address(cython_special.__name__, name)
    double = ctypes.c_double
    return ctypes.CFUNCTYPE(double, double, double, ctypes.c_int)(address)


_KV = _bessel_k()


def compiled_kernel(
    covariance: Covariance, reduced: Array, diagonal: Array, index: Array, rhs: Array
) -> tuple[Array, Array]:
    """The same as :func:`skgeouq._engine.local.numpy_kernel`."""
    solution, pivot = np.empty(rhs.shape), np.empty(index.shape[1])
    floor = 0.5 * MIN_PIVOT * covariance.sill
    arrays = (np.ascontiguousarray(a) for a in (reduced, diagonal, index, rhs))
    sills = covariance.sills if isinstance(covariance, JointCovariance) else np.empty((0, 0, 0))
    _solve(_table(covariance), np.ascontiguousarray(sills), *arrays, floor, _KV, solution, pivot)
    return solution, pivot


def compiled_cross(covariance: Covariance, reduced: Array, index: Array, targets: Array) -> Array:
    """The same as :func:`skgeouq._engine.local.cross_covariance`."""
    out, arrays = (
        np.zeros(index.shape),
        (np.ascontiguousarray(a) for a in (reduced, index, targets)),
    )
    _cross(_table(covariance), *arrays, _KV, out)
    return out


def _table(covariance: Covariance) -> Array:
    """Each structure's formula, shape and contribution."""
    pairs = zip(covariance.formulas, covariance.structures, strict=True)
    return np.array([(_FORMULAS.index(f[0]), f[1], s.contribution) for f, s in pairs if f])


@_jit
def _decay(x: float) -> float:
    """``exp(−x)`` to within 1e-15, in arithmetic that vectorises as the library's does not.

    It sums the series of ``e = exp(h) − 1`` for a small ``h``, then doubles ``h``: ``e (2 + e)``.
    """
    h, e = -min(x, _NEGLIGIBLE) / 2**_HALVINGS, 0.0
    for coefficient in _SERIES:
        e = e * h + coefficient
    e *= h
    for _ in range(_HALVINGS):
        e *= 2 + e
    return 1 + e


@_jit
def _matern(x: float, nu: float, kv: Any) -> float:
    value = 2 ** (1 - nu) / math.gamma(nu) * x**nu * kv(nu, x, 0)
    return value if value <= 1 else 1.0 * (x < 1)  # 0 × ∞ at either end.


@_jit
def _add_structure(out: Array, squares: Array, n: int, row: Array, kv: Any) -> None:
    """Add one structure's covariance at ``n`` squared reduced distances."""
    formula, nu, contribution = row[0], row[1], row[2]
    if formula == 0:
        for i in range(n):
            r = min(math.sqrt(squares[i]), 1.0)
            out[i] += contribution * (1 + r * (0.5 * r * r - 1.5))
    elif formula == 1:
        for i in range(n):
            out[i] += contribution * _decay(3 * math.sqrt(squares[i]))
    elif formula == 2:
        for i in range(n):
            out[i] += contribution * _decay(3 * squares[i])
    elif formula == 3:
        for i in range(n):
            r = min(math.sqrt(squares[i]), 1.0)
            s = r * r
            out[i] += contribution * (1 - s * (7 - r * (8.75 - s * (3.5 - 0.75 * s))))
    elif formula == 4:
        for i in range(n):
            out[i] += contribution * math.cos(math.pi * math.sqrt(squares[i]))
    elif formula == 5:
        for i in range(n):
            out[i] += contribution * (squares[i] == 0)
    elif nu in (0.5, 1.5, 2.5):
        linear, quadratic = 1.0 * (nu > 1), (nu > 2) / 3
        for i in range(n):
            x = min(math.sqrt(squares[i]), _NEGLIGIBLE)
            out[i] += contribution * (1 + x * (linear + x * quadratic)) * _decay(x)
    else:
        for i in range(n):
            out[i] += contribution * _matern(math.sqrt(squares[i]), nu, kv)


@_jit
def _cross(table: Array, reduced: Array, index: Array, targets: Array, kv: Any, out: Array) -> None:
    n_structures, n_dims, n = reduced.shape
    squares = np.empty(index.shape[1])
    for j in range(len(index)):
        for s in range(n_structures):
            squares[:] = 0.0
            for axis in range(n_dims):
                for b in range(len(squares)):
                    squares[b] += (
                        reduced[s, axis, min(index[j, b], n - 1)] - targets[s, axis, b]
                    ) ** 2
            _add_structure(out[j], squares, len(squares), table[s], kv)


@_jit
def _aligned(n_entries: int) -> Array:
    """Zeros for so many entries of each lane, placed so that no entry spans two cache lines."""
    spare = np.zeros((n_entries + 1) * LANES)
    skip = -np.intp(spare.ctypes.data // 8) % LANES
    return spare[skip : skip + n_entries * LANES]


@_jit
def _square_distances(points: Array, k: int, squares: Array) -> None:
    """The lower triangle of squared distances, from ``k`` coordinates for each axis in turn."""
    for axis in range(0, len(points) // LANES, k):
        entry = 0
        for i in range(axis, axis + k):
            own = load(points, i)
            for j in range(axis, i + 1):
                lag = own - load(points, j)
                store(squares, entry, lag * lag + load(squares, entry) if axis else lag * lag)
                entry += 1


@_jit
def _move_scaled(term: Array, sills: Array, variables: Array, matrix: Array) -> None:
    """Add a triangle of correlations, each times its two variables' sill, and clear it."""
    place = 0
    for i in range(len(variables)):
        for j in range(i + 1):
            for lane in range(LANES):
                matrix[place] += term[place] * sills[variables[i, lane], variables[j, lane]]
                term[place] = 0.0
                place += 1


@_jit
def _factorise(matrix: Array, starts: Array, k: int, floor: float, least: Array) -> None:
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


@_jit
def _invert_pivots(matrix: Array, first: int, floor: float, least: Array) -> None:
    for lane in range(LANES):
        pivot = matrix[first + lane] if matrix[first + lane] > floor else floor
        least[lane] = min(least[lane], pivot)
        matrix[first + lane] = 1 / math.sqrt(pivot)


@_jit
def _substitute_back(matrix: Array, starts: Array, k: int) -> None:
    """Solve ``Lᵀ x = row`` in place, for each row after the triangle."""
    for row in starts[k:]:
        for j in range(k - 1, -1, -1):
            top = starts[j]
            solved = load(matrix, row + j) * load(matrix, top + j)
            store(matrix, row + j, solved)
            for p in range(j):
                store(matrix, row + p, load(matrix, row + p) - solved * load(matrix, top + p))


@_jit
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
    matrix, squares, points = _aligned(size + n_rhs * k), _aligned(size), _aligned(n_dims * k)
    term, variables = _aligned(size if len(sills) else 0), np.zeros((k, LANES), dtype=np.intp)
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
            _square_distances(points, k, squares)
            _add_structure(term if len(sills) else matrix, squares, size * LANES, table[s], kv)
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
        _factorise(matrix, starts, k, floor, least)
        _substitute_back(matrix, starts, k)
        for r in range(n_rhs):
            for j in range(k):
                for lane in range(width):
                    solution[r, j, first + lane] = matrix[(size + r * k + j) * LANES + lane]
        pivot[first : first + width] = least[:width]
