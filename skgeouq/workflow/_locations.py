"""The places of a job, and their columns in a file of results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from skgeouq._utils import Array, listing, muted, spell_days, warn
from skgeouq.grid import BlockModel, Grid
from skgeouq.io import Raster, Table, kept_cells, kept_fields, raster_column, unused

if TYPE_CHECKING:
    from skgeouq.workflow._data import Dataset

_BY_TARGET = "points", "rows", "sizes", "zones", "density"


@dataclass(frozen=True)
class Locations:
    """A ``grid``, or ``points`` that are ``rows`` of a file; ``table`` is that file, if kept.

    ``others`` has what is known there of covariates, secondary variables and domains. For a layer,
    ``kept_places`` has the point of every row of ``table``, target or not; NaN if it has none.
    Points with ``sizes`` are blocks. ``zones`` are their labels, or NaN.
    """

    names: tuple[str, ...]
    crs: Any
    grid: Grid | None = None
    points: Array | None = None
    rows: Array | None = None
    table: Table | None = None
    others: Mapping[Any, Array] = field(default_factory=dict)
    dates: str | None = None  # As in Samples.
    kept_places: Array | None = None
    sizes: Array | None = None
    rotation: float | None = None
    zones: Array | None = None
    density: Array | float | None = None
    lonlat: bool = False

    def __len__(self) -> int:
        return len(self.coords if self.grid is None else self.grid)

    @cached_property
    def coords(self) -> Array:
        return np.asarray(self.points if self.grid is None else self.grid.points)

    @property
    def support(self) -> Grid | BlockModel | None:
        """What knows the targets' volumes."""
        if self.sizes is None:
            return self.grid
        with muted():  # A job checks its blocks once.
            return BlockModel(self.coords, self.sizes, self.rotation)

    def at_points(self, points: Array) -> "Locations":
        """Other places in the same system."""
        return Locations(self.names, self.crs, points=points, dates=self.dates, lonlat=self.lonlat)

    def count_unknown(self, name: Any) -> int:
        column = self.others.get(name)
        return len(self) if column is None else int(np.sum(column != column))

    def with_rasters(self, rasters: Mapping[Any, Raster], data: "Dataset") -> "Locations":
        """Targets at which a covariate's raster has no data lie outside the study area."""
        known = data.places.others
        found = {n: raster_column(r, self.coords, self.crs, known[n]) for n, r in rasters.items()}
        targets = replace(self, others={**self.others, **found})
        gaps = {name: found[name] != found[name] for name in data.covariates if name in found}
        if not np.any(is_gap := np.any([*gaps.values()], axis=0)):
            return targets
        where = listing(repr(name) for name, some in gaps.items() if some.any())
        warn(f"Left out {is_gap.sum():,} targets, at which {where} has no data.")
        return targets.where(~is_gap)

    def without_air(self) -> "Locations":
        """What has no density weighs nothing, and has no grade."""
        is_air = np.asarray(self.density) == 0
        if not is_air.any():
            return self
        if is_air.all():
            raise ValueError("The density is 0 everywhere, so nothing has a weight. Check it.")
        warn(f"Left out {is_air.sum():,} targets with a density of 0, as air.")
        return self.where(~is_air)

    def where(self, kept: Array) -> "Locations":
        each = ((name, vars(self)[name]) for name in _BY_TARGET)
        changes: dict[str, Any] = {name: a[kept] for name, a in each if np.ndim(a)}
        changes["others"] = {name: column[kept] for name, column in self.others.items()}
        return replace(self, grid=None if self.grid is None else self.grid.where(kept), **changes)

    def cells(self, block: Sequence[int] | None) -> "Locations":
        """Where to draw: for a user's blocks, so many points in each."""
        if not block or not isinstance(blocks := self.support, BlockModel):
            return self
        cells, rows = blocks.refine(block), np.arange(len(self)).repeat(blocks.n_cells_each(block))
        return replace(self.where(rows), points=cells.points, sizes=cells.sizes)

    def blocks(self, block: Sequence[int] | None) -> "Locations":
        """The blocks of so many cells of the grid, if any are asked for."""
        if not block or self.grid is None:
            return self
        return Locations(
            self.names, self.crs, self.grid.coarsen(block), dates=self.dates, lonlat=self.lonlat
        )

    def describe(self, noun: str = "cells") -> str:
        if self.grid is None:
            return f"{len(self):,} {'targets' if self.sizes is None else noun}"
        whole = f"{' x '.join(map(str, self.grid.shape))} {noun}"
        return whole if len(self) == self.grid.n_cells else f"{len(self):,} of {whole}"

    def n_rows(self, format: str | None) -> int:
        """How many rows a file has: GSLIB's and the grid formats hold the masked cells too."""
        is_whole = format in ("gslib", "grid")
        return self.grid.n_cells if self.grid is not None and is_whole else len(self)

    def document(self) -> dict[str, Any] | None:
        keys = ("shape", "first", "size")
        return None if self.grid is None else {key: getattr(self.grid, key) for key in keys}

    def columns(self, results: Mapping[str, Array], every_cell: bool = False) -> dict[str, Any]:
        """The results, after the coordinates or after the kept file's columns."""
        grid = self.grid
        if self.table is not None:
            return _joined(self._kept_cells, self._on_every_row(results), "_given")
        if every_cell and grid is not None and grid.is_masked:
            filled = {name: grid.to_array(values).ravel() for name, values in results.items()}
            return beside(self.names, Grid(grid.shape, grid.first, grid.size).points, filled)
        columns = beside(self.names, self.coords, results)
        if self.dates and not every_cell:
            columns[list(columns)[len(self.names) - 1]] = spell_days(self.coords[:, -1], self.dates)
        return columns

    def features(self, results: Mapping[str, Array]) -> tuple[Array, Mapping[str, Array]]:
        """The places and the fields of a layer. A date is a field, and no height."""
        if self.table is None or self.kept_places is None:
            n_axes = len(self.names) - bool(self.dates)
            return self.coords[:, :n_axes], dict([*self.columns(results).items()][n_axes:])
        fields = kept_fields(self.table, self._kept_cells)
        return self.kept_places, _joined(fields, self._on_every_row(results), "_given")

    @cached_property
    def _kept_cells(self) -> list[tuple[str, Array]]:
        return [] if self.table is None else kept_cells(self.table)

    def _on_every_row(self, results: Mapping[str, Array]) -> dict[str, Array]:
        filled = {}
        for name, values in results.items():
            filled[name] = np.ma.masked_all(len(self.table or ()), values.dtype)
            filled[name][self.rows] = values
        return filled


def beside(names: Iterable[str], given: Array, results: Mapping[str, Any]) -> dict[str, Any]:
    """Coordinates and then results; a coordinate that is named like a result gives way."""
    return _joined(zip(names, given.T, strict=True), results, "_coord")


def _joined(
    given: Iterable[tuple[str, Array]], results: Mapping[str, Any], suffix: str
) -> dict[str, Any]:
    columns, taken = {}, set(results)
    for name, column in given:
        taken.add(name := unused(name, taken, suffix))
        columns[name] = column
    return columns | dict(results)
