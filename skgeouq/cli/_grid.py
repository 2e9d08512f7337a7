"""Regular grids, as GSLIB defines them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._outputs import check_limit

MAX_TARGETS = 10_000_000


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, ...]
    first: Sequence[float]
    size: Sequence[float]

    def __post_init__(self) -> None:
        remedy = "Use larger cells, or predict the grid in parts."
        check_limit(math.prod(self.shape), MAX_TARGETS, "cells", remedy)

    @classmethod
    def from_gslib(cls, numbers: Sequence[float], n_dims: int) -> "Grid":
        counts, first, size = numbers[::3], numbers[1::3], numbers[2::3]
        if len(numbers) != 3 * n_dims or min(size) <= 0 or any(n < 1 or n % 1 for n in counts):
            raise ValueError(
                f"--grid needs three numbers for each of the {n_dims} axes: a whole number of "
                "cells, the first centre, and a size above zero."
            )
        return cls(tuple(map(int, counts)), first, size)

    @classmethod
    def covering(cls, coords: Array, size: Sequence[float]) -> "Grid":
        """Cells whose walls are multiples of their size, so that centres are round numbers."""
        if len(size) not in (1, n_dims := coords.shape[1]):
            raise ValueError(f"--cell-size needs one size, or one for each of the {n_dims} axes.")
        steps = np.full(n_dims, size)
        with np.errstate(over="ignore", invalid="ignore"):  # Absurd sizes meet the limit.
            low = np.floor(coords.min(axis=0) / steps)
            counts = np.fmin(np.ceil(coords.max(axis=0) / steps) - low, 1e18).clip(1)
        return cls(tuple(map(int, counts)), ((low + 0.5) * steps).tolist(), steps.tolist())

    def axes(self) -> list[Array]:
        # Rounded, or the third centre of cells of 0.1 would be written 0.25000000000000006.
        return [
            (first + size * np.arange(n)).round(9 - math.floor(math.log10(size)))
            for n, first, size in zip(self.shape, self.first, self.size, strict=True)
        ]

    def centres(self) -> Array:
        """One row a cell; x runs fastest, then y."""
        mesh = np.meshgrid(*self.axes()[::-1], indexing="ij")
        return np.column_stack([axis.ravel() for axis in mesh[::-1]])
