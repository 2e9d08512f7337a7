"""The local solver's kernel in numba. Only a large job with the ``fast`` extra imports it."""

import ctypes
import math
from typing import Any

import numba
import numpy as np
from scipy.special import cython_special

from skgeouq._engine.covariance import MIN_PIVOT, Covariance, Structure
from skgeouq._utils import Array

_LANES = 32  # Systems side by side in the innermost axis, where the loops vectorise.
_FORMULAS = ("spherical", "exponential", "gaussian", "cubic", "hole_effect", "matern")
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
    table = np.array(
        [
            (_FORMULAS.index(s.formula[0]), s.formula[1], s.contribution)
            for s in covariance.structures
            if s.formula
        ]
    )
    solution, pivot = np.empty(rhs.shape), np.empty(index.shape[1])
    floor = 0.5 * MIN_PIVOT * covariance.sill
    _solve(table, reduced, diagonal, index, rhs, floor, _KV, solution, pivot)
    return solution, pivot


def warm_up() -> None:
    """Compile the kernel or load it from the cache, so that any failure shows now."""
    one = np.ones((1, 1))
    covariance = Covariance(1.0, (Structure(0.0, one, np.zeros_like, ("spherical", 0.0)),), one)
    compiled_kernel(covariance, one[None], one[0], np.zeros((1, 1), dtype=np.intp), one[None])


@_jit
def _matern(x: float, nu: float, kv: Any) -> float:
    if nu == 1.5:
        return (1 + x) * math.exp(-x)
    if nu == 2.5:
        return (1 + x + x * x / 3) * math.exp(-x)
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
            out[i] += contribution * math.exp(-3 * math.sqrt(squares[i]))
    elif formula == 2:
        for i in range(n):
            out[i] += contribution * math.exp(-3 * squares[i])
    elif formula == 3:
        for i in range(n):
            r = min(math.sqrt(squares[i]), 1.0)
            s = r * r
            out[i] += contribution * (1 - s * (7 - r * (8.75 - s * (3.5 - 0.75 * s))))
    elif formula == 4:
        for i in range(n):
            out[i] += contribution * math.cos(math.pi * math.sqrt(squares[i]))
    else:
        for i in range(n):
            out[i] += contribution * _matern(math.sqrt(squares[i]), nu, kv)


@_jit
def _fill_column(
    column: Array, j: int, points: Array, table: Array, squares: Array, kv: Any
) -> None:
    """Covariance of neighbour ``j`` with the later ones."""
    n_structures, n_dims, k, _ = points.shape
    n = (k - j - 1) * _LANES
    out = column.reshape(-1)[(j + 1) * _LANES :]
    out[:n] = 0.0
    for s in range(n_structures):
        squares[:n] = 0.0
        for axis in range(n_dims):
            along = points[s, axis]
            for i in range(k - j - 1):
                for b in range(_LANES):
                    lag = along[j + 1 + i, b] - along[j, b]
                    squares[i * _LANES + b] += lag * lag
        _add_structure(out, squares, n, table[s], kv)


@_jit
def _eliminate(factor: Array, j: int) -> None:
    """Subtract the earlier columns from column ``j``, four at a time to save stores."""
    column, n_rows = factor[j], factor.shape[1]
    for p in range(0, j - 3, 4):
        c0, c1, c2, c3 = factor[p], factor[p + 1], factor[p + 2], factor[p + 3]
        for i in range(j, n_rows):
            for b in range(_LANES):
                column[i, b] -= (c0[i, b] * c0[j, b] + c1[i, b] * c1[j, b]) + (
                    c2[i, b] * c2[j, b] + c3[i, b] * c3[j, b]
                )
    for p in range(j - j % 4, j):
        c0 = factor[p]
        for i in range(j, n_rows):
            for b in range(_LANES):
                column[i, b] -= c0[i, b] * c0[j, b]


@_jit
def _solve(
    table: Array,
    reduced: Array,
    diagonal: Array,
    index: Array,
    rhs: Array,
    floor: float,
    kv: Any,
    solution: Array,
    pivot: Array,
) -> None:
    n_structures, n_dims, n = reduced.shape
    n_rhs, k, n_batch = rhs.shape
    points = np.zeros((n_structures, n_dims, k, _LANES))
    factor = np.zeros((k, k + n_rhs, _LANES))
    present, scale = np.zeros((k, _LANES)), np.zeros((k, _LANES))
    squares, least, total = np.empty(k * _LANES), np.empty(_LANES), np.empty(_LANES)
    for start in range(0, n_batch, _LANES):
        width = min(_LANES, n_batch - start)
        for j in range(k):
            for b in range(width):
                sample = min(index[j, start + b], n - 1)
                present[j, b] = index[j, start + b] < n
                factor[j, j, b] = diagonal[sample]
                for s in range(n_structures):
                    for axis in range(n_dims):
                        points[s, axis, j, b] = reduced[s, axis, sample]
            for r in range(n_rhs):
                for b in range(width):
                    factor[j, k + r, b] = rhs[r, j, start + b]
        is_full = present[k - 1, :width].min() > 0
        least[:] = np.inf
        for j in range(k):
            column = factor[j]
            _fill_column(column, j, points, table, squares, kv)
            if not is_full:
                for i in range(j + 1, k):
                    for b in range(_LANES):
                        column[i, b] *= present[i, b]
            _eliminate(factor, j)
            for b in range(_LANES):
                value = column[j, b] if column[j, b] > floor else floor
                least[b] = min(least[b], value)
                scale[j, b] = 1 / math.sqrt(value)
            for i in range(j + 1, k + n_rhs):
                for b in range(_LANES):
                    column[i, b] *= scale[j, b]
        for r in range(n_rhs):
            for j in range(k - 1, -1, -1):
                for b in range(_LANES):
                    total[b] = factor[j, k + r, b]
                for i in range(j + 1, k):
                    for b in range(_LANES):
                        total[b] -= factor[j, i, b] * factor[i, k + r, b]
                for b in range(_LANES):
                    factor[j, k + r, b] = total[b] * scale[j, b]
                for b in range(width):
                    solution[r, j, start + b] = factor[j, k + r, b]
        for b in range(width):
            pivot[start + b] = least[b]
