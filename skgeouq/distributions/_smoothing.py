"""Integrals of a rough function against many normal kernels, at a fixed cost each.

The axis is cut into cells one to two deviations wide. On a cell the smooth kernel is replaced
by its interpolating polynomial, so the rough function enters only through a few moments of the
cell, which all kernels of a similar width share. No array is targets × knots.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from skgeouq._utils import Array, slices

Functions = Callable[[Array], Array]  # Scores of any shape to values, shape (n_functions, ...).
Kernel = Callable[[Array], Array]  # Of the standardised score.

_CHUNK = 256
_ORDER = 14
_N_CELLS = 17  # They span at least eight deviations either side of the mean.
_NODES = legendre.leggauss(_ORDER)[0]
_TO_WEIGHTS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_PIECE_NODES, _PIECE_WEIGHTS = legendre.leggauss(8)


def smooth(
    functions: Functions,
    breakpoints: Array,
    kernel: Kernel,
    mean: Array,
    std: Array,
    stop: Array | None = None,
) -> Array:
    """``∫ f(y) kernel((y − mean) / std) dy / std`` up to ``stop``, shape (n_functions, n)."""
    out = np.empty((len(functions(mean[:1])), len(mean)))
    level = np.floor(np.log2(std)).astype(int) + 1
    for power in np.unique(level):
        rows, width = np.flatnonzero(level == power), 2.0**power
        upto = None if stop is None else stop[rows] / width
        out[:, rows] = _smooth_on_unit_cells(
            lambda y, width=width: functions(y * width),  # type: ignore[misc]
            breakpoints / width,
            kernel,
            mean[rows] / width,
            std[rows] / width,
            upto,
        )
    return out


def _smooth_on_unit_cells(
    functions: Functions,
    breakpoints: Array,
    kernel: Kernel,
    mean: Array,
    std: Array,
    stop: Array | None,
) -> Array:
    window = np.arange(_N_CELLS)
    first = np.floor(mean) - _N_CELLS // 2
    cells = np.unique(np.unique(first)[:, None] + window)
    stop = None if stop is None else np.clip(stop, first, first + _N_CELLS)
    cuts = np.unique(np.concatenate([cells, cells + 1, breakpoints, [] if stop is None else stop]))
    kept = np.isin(np.floor(cuts[:-1]), cells)
    starts = cuts[:-1][kept]
    pieces = _piece_weights(functions, starts, cuts[1:][kept])
    cell_start = np.searchsorted(starts, cells)
    weights = np.add.reduceat(pieces, cell_start, axis=1)
    if stop is not None:
        running = np.concatenate([np.zeros_like(pieces[:, :1]), pieces.cumsum(axis=1)], axis=1)
    offsets = window[:, None] + (1 + _NODES) / 2
    out = np.empty((len(pieces), len(mean)))
    for rows in _alike(first) if stop is None else slices(len(mean), _CHUNK):
        t = (first[rows] - mean[rows])[:, None] + offsets.ravel()
        t /= std[rows, None]
        if stop is None:  # These kernels share their cells, and so their weights.
            own = weights[:, np.searchsorted(cells, first[rows][0]) + window]
            out[:, rows] = own.reshape(len(own), -1) @ kernel(t).T / std[rows]
            continue
        cell = np.searchsorted(cells, first[rows])[:, None] + window
        local = weights[:, cell]
        n_whole = np.floor(stop[rows] - first[rows]).astype(int)
        local[:, window >= n_whole[:, None]] = 0.0
        cut = np.flatnonzero(n_whole < _N_CELLS)
        begin = cell_start[cell[cut, n_whole[cut]]]
        end = np.searchsorted(starts, stop[rows][cut])
        local[:, cut, n_whole[cut]] = running[:, end] - running[:, begin]
        values = kernel(t).reshape(local.shape[1:])
        out[:, rows] = np.einsum("fbcn,bcn->fb", local, values) / std[rows]
    return out


def _alike(first: Array) -> list[Any]:
    """Chunks of the rows, within each of which ``first`` is the same."""
    order = np.argsort(first, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(first[order])) + 1)
    return [run[part] for run in runs for part in slices(len(run), _CHUNK)]


def _piece_weights(functions: Functions, starts: Array, stops: Array) -> Array:
    """Each piece's part of its cell's weights, shape (n_functions, n_pieces, order)."""
    parts = []
    for rows in slices(len(starts), 4096):
        half = (stops[rows] - starts[rows])[:, None] / 2
        within = (starts[rows] % 1)[:, None] + half * (1 + _PIECE_NODES)
        values = functions(np.floor(starts[rows, None]) + within) * half * _PIECE_WEIGHTS
        basis = legendre.legvander(2 * within - 1, _ORDER - 1)
        parts.append(np.einsum("fpg,pgn->fpn", values, basis) @ _TO_WEIGHTS)
    return np.concatenate(parts, axis=1)
