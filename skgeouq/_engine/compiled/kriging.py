"""Simple and ordinary kriging of points in one compiled pass, which never forms the weights.

Let ``c``, ``u`` and ``z`` be the covariances with the target, ones, and the values, each times
``L⁻¹``. Simple kriging has the mean ``c·z`` and the variance ``sill − c·c``. With ``g = 1 − c·u``,
ordinary kriging adds ``g u·z / u·u`` to the mean and ``g² / u·u`` to the variance.
"""

from typing import Any

import numpy as np

from skgeouq._engine.compiled.formulas import BESSEL_K, add_structure, formula_table, jit
from skgeouq._engine.compiled.lanes import LANES, load, store
from skgeouq._engine.compiled.solver import aligned, factorise, square_distances
from skgeouq._engine.covariance import MIN_PIVOT, Covariance
from skgeouq._utils import Array


def compiled_kriging(
    covariance: Covariance,
    reduced: Array,
    noise: Array,
    values: Array,
    index: Array,
    targets: Array,
    is_ordinary: bool,
) -> tuple[Array, Array]:
    """Mean and variance at reduced ``targets`` from the neighbours ``index`` (n_targets, k).

    None may be missing or under its target. A singular system gets a negative variance.
    """
    arrays = (np.ascontiguousarray(a) for a in (reduced, noise, values, index, targets))
    products, sill = np.empty((6, -(-len(index) // LANES) * LANES)), covariance.sill
    _products(formula_table(covariance), sill, *arrays, BESSEL_K, products)
    cc, cz, cu, uz, uu, pivot = products[:, : len(index)]
    variance = np.where(pivot < MIN_PIVOT * sill, -1.0, sill - cc)
    if not is_ordinary:
        return cz, variance
    gap = np.where(variance < 0, 0.0, 1 - cu)
    with np.errstate(invalid="ignore", over="ignore"):  # Singular systems are solved again.
        return cz + gap * uz / uu, variance + gap * gap / uu


@jit
def _dot(matrix: Array, a: int, b: int, k: int) -> Any:
    total = load(matrix, a) * load(matrix, b)
    for j in range(1, k):
        total = total + load(matrix, a + j) * load(matrix, b + j)
    return total


@jit
def _products(
    table: Array,
    sill: float,
    reduced: Array,
    noise: Array,
    values: Array,
    index: Array,
    targets: Array,
    kv: Any,
    out: Array,
) -> None:
    """The target is the triangle's last point, so that its row is ``c``; ``u`` and ``z`` follow."""
    (n_structures, n_dims, _), (n_targets, k) = reduced.shape, index.shape
    starts = np.cumsum(np.minimum(np.arange(k + 3), k + 1))
    c, u, z = starts[k], starts[k + 1], starts[k + 2]
    matrix, squares, points = aligned(z + k), aligned(u), aligned(n_dims * (k + 1))
    for first in range(0, n_targets, LANES):
        matrix[:] = 0.0
        for s in range(n_structures):
            for axis in range(n_dims):
                for lane in range(LANES):
                    row, place = min(first + lane, n_targets - 1), axis * (k + 1) * LANES + lane
                    for j in range(k):
                        points[place + j * LANES] = reduced[s, axis, np.uintp(index[row, j])]
                    points[place + k * LANES] = targets[s, axis, row]
            square_distances(points, k + 1, squares)
            add_structure(matrix, squares, u * LANES, table[s], kv)
        for lane in range(LANES):
            for j in range(k):
                sample = np.uintp(index[min(first + lane, n_targets - 1), j])
                matrix[(starts[j] + j) * LANES + lane] = sill + noise[sample]
                matrix[(u + j) * LANES + lane] = 1.0
                matrix[(z + j) * LANES + lane] = values[sample]
        least = out[5, first : first + LANES]
        least[:] = np.inf
        factorise(matrix, starts, k, 0.5 * MIN_PIVOT * sill, least)
        for number, (a, b) in enumerate(((c, c), (c, z), (c, u), (u, z), (u, u))):
            store(out[number], first // LANES, _dot(matrix, a, b, k))
