"""Realizations that come whole, a batch of columns at a time, or a tile of rows at a time."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from skgeouq._utils import Array, check_finite, check_output_size, slices

_PIECE_VALUES = 1_000_000  # Keeps the work on a piece within some tens of megabytes.


class Gatherer(Protocol):
    def add(self, rows: slice, batch: int, values: Array) -> None:
        """Take in some rows of one batch of realizations."""


def gather(realizations: Any, n_rows: int | None, *gatherers: Gatherer) -> None:
    """Show every value to each gatherer, in one pass that keeps none."""
    done: dict[int, int] = {}  # The rows seen of each batch.
    for start, batch, values in _parts(realizations):
        if values.ndim != 2 or not values.shape[1]:
            raise ValueError(
                f"realizations need shape (n_locations, n_realizations); got {values.shape}."
            )
        if start != done.get(batch, 0):
            raise ValueError("The tiles of realizations must follow one another, from row 0.")
        done[batch] = start + len(values)
        if n_rows is not None and done[batch] > n_rows:
            break
        for part in slices(len(values), _PIECE_VALUES // values.shape[1]):
            piece = np.ascontiguousarray(values[part], dtype=np.float64)
            if not np.isfinite(piece).all():
                check_finite(values, "realizations")
            for gatherer in gatherers:
                gatherer.add(slice(start + part.start, start + part.stop), batch, piece)
    if not any(done.values()):
        raise ValueError("There are no realizations. A generator can be read only once.")
    expected = done[0] if n_rows is None else n_rows
    if wrong := set(done.values()) - {expected}:
        raise ValueError(
            f"The realizations need {expected:,} rows, one for each kept cell; got "
            f"{wrong.pop():,}. Simulate on the same grid, with the same mask."
        )


def _parts(realizations: Any) -> Iterator[tuple[int, int, Array]]:
    """The first row, the number of the batch and the values of each part."""
    if isinstance(realizations, list | tuple) and realizations:
        is_whole = not _is_tile(realizations[0]) and np.ndim(realizations[0]) < 2
    else:
        is_whole = hasattr(realizations, "shape") or not isinstance(realizations, Iterable)
    for batch, part in enumerate([realizations] if is_whole else realizations):
        if _is_tile(part):
            yield part[0].start or 0, 0, _numbers(part[1])
        else:
            yield 0, batch, _numbers(part)


def _is_tile(part: Any) -> bool:
    return isinstance(part, tuple) and len(part) == 2 and isinstance(part[0], slice)


def _numbers(values: Any) -> Array:
    """An array as it is, since it may be single precision or mapped from a file."""
    is_plain = isinstance(values, np.ndarray) and not np.ma.isMaskedArray(values)
    return np.asarray(values) if is_plain else check_finite(values, "realizations")


class Totals:
    """Running sums, shape (n_sums, n_realizations), of realizations that come in batches."""

    def __init__(self, n_sums: int) -> None:
        self.n_sums = n_sums
        self._batches: list[Array] = []

    def of(self, batch: int, width: int) -> Array:
        """The sums of one batch, to add to."""
        if batch == len(self._batches):
            n_columns = width + sum(sums.shape[1] for sums in self._batches)
            check_output_size(self.n_sums, n_columns, "Use larger blocks or fewer realizations.")
            self._batches.append(np.zeros((self.n_sums, width)))
        if self._batches[batch].shape[1] != width:
            raise ValueError("Every tile must hold the same number of realizations.")
        return self._batches[batch]

    def joined(self) -> Array:
        return self._batches[0] if len(self._batches) == 1 else np.hstack(self._batches)


class Averages:
    """Σ wᵢ·zᵢ / Σ wᵢ over the cells of each set; ``weights`` has shape (n_sets, n_cells)."""

    def __init__(self, weights: sparse.csc_array) -> None:
        self.tonnage = weights @ np.ones(weights.shape[1])
        weights.data = weights.data / (weights.data.max() or 1)  # Equal cells weigh exactly one.
        weights.data[self.tonnage[weights.indices] == 0] = 1  # A set of air has its plain mean.
        self._weights, self._totals = weights, Totals(weights.shape[0])

    def add(self, rows: slice, batch: int, values: Array) -> None:
        sums, part = self._totals.of(batch, values.shape[1]), self._weights[:, rows]
        # Only the sets that these cells touch, or each piece would cost as much as all blocks.
        sets, index = np.unique(part.indices, return_inverse=True)
        touched = sparse.csc_array((part.data, index, part.indptr), (len(sets), len(values)))
        sums[sets] += touched @ values

    def result(self) -> Array:
        sums = self._totals.joined()
        return np.divide(sums, self._weights.sum(axis=1)[:, None], out=sums)
