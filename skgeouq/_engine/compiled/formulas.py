"""The covariance functions in numba."""

import ctypes
import math
from typing import Any

import numba
import numpy as np
from scipy.special import cython_special

from skgeouq._engine.covariance import Covariance
from skgeouq._utils import Array

_FORMULAS = ("spherical", "exponential", "gaussian", "cubic", "hole_effect", "nugget", "matern")
_NEGLIGIBLE = 40.0  # exp(−x) is below rounding from here on.
_HALVINGS = 8
_SERIES = tuple(1 / math.factorial(power) for power in range(11, 0, -1))
jit: Any = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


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


BESSEL_K = _bessel_k()


def compiled_cross(covariance: Covariance, reduced: Array, index: Array, targets: Array) -> Array:
    """The same as :func:`skgeouq._engine.solvers.local.cross_covariance`."""
    out = np.zeros(index.shape)
    arrays = (np.ascontiguousarray(a) for a in (reduced, index, targets))
    _cross(formula_table(covariance), *arrays, BESSEL_K, out)
    return out


def compiled_matrix(covariance: Covariance, a: Array, b: Array, is_upper: bool = False) -> Array:
    """The same as :meth:`Covariance.matrix`, or its upper triangle with zeros below."""
    out = np.zeros((a.shape[-1], b.shape[-1]))
    a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
    _matrix(formula_table(covariance), a, b, is_upper, BESSEL_K, out)
    return out


def formula_table(covariance: Covariance) -> Array:
    """Each structure's formula, shape and contribution."""
    pairs = zip(covariance.formulas, covariance.structures, strict=True)
    return np.array([(_FORMULAS.index(f[0]), f[1], s.contribution) for f, s in pairs if f])


@jit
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


@jit
def _matern(x: float, nu: float, kv: Any) -> float:
    value = 2 ** (1 - nu) / math.gamma(nu) * x**nu * kv(nu, x, 0)
    return value if value <= 1 else 1.0 * (x < 1)  # 0 × ∞ at either end.


@jit
def add_structure(out: Array, squares: Array, n: int, row: Array, kv: Any) -> None:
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


@jit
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
            add_structure(out[j], squares, len(squares), table[s], kv)


@jit
def _matrix(table: Array, a: Array, b: Array, is_upper: bool, kv: Any, out: Array) -> None:
    n_structures, n_dims, n = b.shape
    squares = np.empty(n)
    for i in range(len(out)):
        first = i if is_upper else 0
        for s in range(n_structures):
            squares[:] = 0.0
            for axis in range(n_dims):
                own, others = a[s, axis, i], b[s, axis, first:]
                for j in range(n - first):
                    squares[j] += (others[j] - own) ** 2
            add_structure(out[i, first:], squares, n - first, table[s], kv)
