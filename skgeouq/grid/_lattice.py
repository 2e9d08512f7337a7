"""The geometry of a regular grid, and the bookkeeping of its mask."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_count, check_finite, check_output_size, read_dated, slices
from skgeouq.grid._crs import (
    cell_areas,
    is_geographic,
    is_layer,
    read_crs,
    read_locations,
    warn_of_false_sizes,
)

# From the axes of some cells, and which of them are still kept, to which of them pass.
Rule: TypeAlias = Callable[[Sequence[Array], Array], Array]

TILE_CELLS = 250_000
MAX_MASK_CELLS = 2_000_000_000  # A byte each.
_DIGITS = 9  # Of a cell's size, kept in the coordinates of centres.


class Lattice:
    """What a :class:`Grid` is, apart from the ways to make and to export one."""

    dated = False  # Of grids that were pickled without it.

    def __init__(
        self,
        shape: Sequence[int],
        first: ArrayLike,
        size: ArrayLike,
        mask: ArrayLike | None = None,
        *,
        crs: Any = None,
        dated: bool = False,
    ) -> None:
        if np.ndim(shape) != 1 or not 1 <= len(shape) <= 3:
            raise ValueError(f"shape must be (nx,), (nx, ny) or (nx, ny, nz); got {shape!r}.")
        self.shape = tuple(check_count(n, "Each count in shape") for n in shape)
        self.first = per_axis(first, len(shape), "first")
        self.size = per_axis(size, len(shape), "size", positive=True)
        self.crs, self.dated = read_crs(crs), dated
        self._rules: tuple[Rule, ...] = ()
        self._volumes: Array | None = None  # Of blocks, which their cells may not fill.
        self._marks = None if mask is None else self._read_marks(mask)

    def _read_marks(self, mask: ArrayLike) -> Array:
        marks = np.array(np.ma.filled(mask, False))
        if marks.dtype != bool or marks.shape not in ((self.n_cells,), self.shape[::-1]):
            raise ValueError(
                f"mask needs True for each cell to keep, shape ({self.n_cells},) or "
                f"{self.shape[::-1]}; got {marks.dtype} of shape {marks.shape}."
            )
        return marks.reshape(self.shape[::-1])

    @property
    def n_cells(self) -> int:
        """The number of cells, masked or not. ``len(grid)`` counts those that are kept."""
        return math.prod(self.shape)

    @property
    def is_masked(self) -> bool:
        """Whether the grid has a mask."""
        return self._marks is not None or bool(self._rules)

    @cached_property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates of the centres along x, y and z."""
        # Rounded, or the third centre of cells of 0.1 would be written 0.25000000000000006.
        return tuple(
            (first + size * np.arange(n)).round(_DIGITS - math.floor(math.log10(size)))
            for n, first, size in zip(self.shape, self.first, self.size, strict=True)
        )

    @property
    def mask(self) -> Array:
        """True for each cell that is kept, shape (n_cells,). Read-only."""
        if not self.is_masked:
            return np.broadcast_to(True, self.n_cells)
        flat = self._kept.reshape(-1)
        flat.flags.writeable = False
        return flat

    @cached_property
    def _kept(self) -> Array:
        return self._make_mask(math.inf)

    def _make_mask(self, most: float) -> Array:
        """The mask, left unfinished as soon as it keeps more than ``most`` cells."""
        if self.n_cells > MAX_MASK_CELLS:
            raise ValueError(
                f"The mask of {self.n_cells:,} cells is too large to hold; the limit is "
                f"{MAX_MASK_CELLS:,}. Use larger cells, or work through grid.tiles()."
            )
        kept, count = np.zeros(self.shape[::-1], bool), 0
        # Bands of whole columns of cells, so that outlines and surfaces are evaluated once.
        axis = min(1, len(self.shape) - 1)
        for band in slices(self.shape[axis], TILE_CELLS * self.shape[axis] // self.n_cells):
            axes = [values[band] if i == axis else values for i, values in enumerate(self.axes)]
            cells: Any = np.s_[..., band, :] if axis else band
            part = kept[cells]
            part[...] = True if self._marks is None else self._marks[cells]
            for rule in self._rules:
                if part.any():
                    part &= rule(axes, part)
            if (count := count + int(np.count_nonzero(part))) > most:
                break
        return kept

    def __len__(self) -> int:
        return int(np.count_nonzero(self._kept)) if self.is_masked else self.n_cells

    def check_kept(self) -> None:
        """Refuse a grid whose mask keeps no cell."""
        if not len(self):
            raise ValueError(
                "The grid's mask keeps no cell. Check that the outline, the surfaces and the "
                "samples overlap and that the bottom is below the top, or use smaller cells."
            )

    @property
    def volumes(self) -> Array:
        """The volume, or in 2-D the area, of each kept cell; in degrees, areas are in km²."""
        warn_of_false_sizes(self.crs, self.axes)
        volumes: Any = math.prod(self.size) if self._volumes is None else self._volumes
        if self._volumes is None and is_geographic(self.crs):
            areas = cell_areas(self.axes[1], *self.size[:2])
            volumes = areas[:, None] * math.prod(self.size[2:])
        if np.ndim(volumes) == 0:
            return np.broadcast_to(volumes, len(self))
        return np.broadcast_to(volumes, self.shape[::-1])[self.mask.reshape(self.shape[::-1])]

    @property
    def points(self) -> Array:
        """The centres of the kept cells, shape (len(grid), n_dims); x runs fastest, then y."""
        remedy = "Use larger cells or a mask, or work through grid.tiles()."
        check_output_size(len(self), len(self.shape), remedy)
        return centres(self.axes, self.mask.reshape(self.shape[::-1]))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.points, dtype=dtype)

    def locate(self, X: ArrayLike) -> Array:
        """The row of ``points`` whose cell holds each row of ``X``, or −1 if there is none.

        A point on a wall belongs to the cell beyond it, unless the grid ends there.
        """
        points = self._read_points(X, (len(self.shape),))
        offsets = points - self.first + np.divide(self.size, 2)
        if is_geographic(self.crs):
            offsets[:, 0] = offsets[:, 0].round(_DIGITS) % 360
        steps = (offsets / self.size).round(_DIGITS - 2)
        found = ((steps >= 0) & (steps <= self.shape)).all(axis=1)
        index = steps.clip(0, np.subtract(self.shape, 1)).astype(np.intp)
        cells = np.ravel_multi_index(tuple(index.T), self.shape, order="F")
        rows = np.searchsorted(np.flatnonzero(self.mask), cells) if self.is_masked else cells
        return np.where(found & self.mask[cells], rows, -1)

    def _read_points(self, X: Any, widths: Sequence[int]) -> Array:
        points = read_locations(X if is_layer(X) else read_dated(X)[0], self.crs)[0]
        if points.shape[1] not in widths:
            raise ValueError(
                f"The grid has {len(self.shape)} axes, but X has {points.shape[1]} columns. "
                "Give the coordinates alone."
            )
        return points

    def window(self, *ranges: slice) -> Self:
        """The part of the grid in one slice of cells for each of x, y and z."""
        spans = [range(n)[part] for n, part in zip(self.shape, ranges, strict=False)]
        if len(ranges) != len(self.shape) or any(span.step != 1 or not span for span in spans):
            raise ValueError(f"A window needs a run of cells on each axis; got {ranges}.")
        axes = tuple(values[part] for values, part in zip(self.axes, ranges, strict=True))
        marks = self.__dict__.get("_kept", self._marks)
        return self._replace(
            shape=tuple(map(len, axes)),
            first=tuple(float(values[0]) for values in axes),
            axes=axes,
            _marks=None if marks is None else marks[ranges[::-1]],
            _volumes=None if self._volumes is None else self._volumes[ranges[::-1]],
            _rules=() if "_kept" in self.__dict__ else self._rules,
        )

    def tile_ranges(self, n_cells: int = TILE_CELLS) -> list[list[slice]]:
        """How :meth:`tiles` cuts each of x, y and z."""
        room, cuts = check_count(n_cells, "n_cells"), []
        for n in self.shape:
            cuts.append(slices(n, room))
            room //= n
        return cuts

    def tiles(self, n_cells: int = TILE_CELLS) -> Iterator[Self]:
        """Windows of at most ``n_cells`` cells, whose ``points`` in turn are the grid's.

        A tile's mask is worked out when it is asked for, and may keep no cell.
        """
        for ranges in itertools.product(*self.tile_ranges(n_cells)[::-1]):
            yield self.window(*ranges[::-1])

    def _replace(self, **changes: Any) -> Self:
        other = copy.copy(self)
        other.__dict__.update(changes)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles carry the rules, and not the mask that they have made."""
        return {name: value for name, value in self.__dict__.items() if name != "_kept"}

    def __repr__(self) -> str:
        parts = [f"shape={self.shape}, first={self.first}, size={self.size}"]
        parts += ["mask=..."] if self.is_masked else []
        parts += [] if self.crs is None else [f"crs={self.crs.to_string()!r}"]
        return f"{type(self).__name__}({', '.join(parts)})"


def keeps_more_than(grid: Lattice, most: int) -> bool:
    """``len(grid) > most``, without the rest of the mask once that is sure."""
    if not grid.is_masked:
        return grid.n_cells > most
    kept = grid._make_mask(most)
    if np.count_nonzero(kept) > most:
        return True
    grid._kept = kept
    return False


def per_axis(values: Any, n_dims: int, name: str, positive: bool = False) -> tuple[float, ...]:
    """One number an axis; a single number serves them all."""
    array = check_finite(values, name)
    if array.shape not in ((), (1,), (n_dims,)) or (positive and (array <= 0).any()):
        wanted = "one number above zero" if positive else "one number"
        raise ValueError(
            f"{name} needs {wanted}, or one for each of the {n_dims} axes; got {values!r}."
        )
    return tuple(np.full(n_dims, array).tolist())


def block_counts(block: Any, n_dims: int) -> Array:
    counts = np.array(per_axis(block, n_dims, "block", positive=True))
    if (counts % 1).any():
        raise ValueError(f"block counts cells, so it needs whole numbers; got {block!r}.")
    return counts.astype(np.intp)


def centres(axes: Sequence[Array], kept: Array) -> Array:
    """The coordinates of the ``kept`` cells, one row each."""
    points = np.empty((np.count_nonzero(kept), len(axes)))
    for i, values in enumerate(axes):
        points[:, i] = np.broadcast_to(values.reshape(-1, *[1] * i), kept.shape)[kept]
    return points
