"""The places and the samples of a job, and the ground that they speak for."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from skgeouq._utils import Array, listing, muted, number, spell_days, take, warn
from skgeouq.grid import (
    BlockModel,
    Grid,
    among_samples,
    cells_over,
    drillhole_ends,
    on_sphere,
    read_crs,
    unwrap_longitudes,
)
from skgeouq.io import Raster, Table, kept_cells, kept_fields, raster_column, unused

_BY_TARGET = "points", "rows", "sizes", "zones", "density"
_BY_ROW = "y", "weights", "groups", "censored", "noise"
# Along the longer side in plan, and up, by the number of axes.
_CELLS = {1: (200, 1), 2: (90, 1), 3: (50, 30)}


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


@dataclass(frozen=True)
class Dataset:
    """The values ``y`` at some ``places``, which have the columns that the other fields name.

    ``censored`` has bounds on the values, and ``secondary_bounds`` on those of
    other variables. ``with_gaps`` also has the rows at which only a
    secondary variable is measured. ``layer`` flattens the coordinates for the models, and
    ``table`` is the user's own ``X``.
    """

    places: Locations
    y: Array
    name: str = "value"
    covariates: tuple = ()
    secondary: tuple = ()
    by: Any = None
    weights: Array | None = None
    groups: Array | None = None
    censored: Array | None = None
    noise: Array | None = None
    secondary_bounds: Mapping[Any, Array] = field(default_factory=dict)
    with_gaps: "Dataset | None" = None
    layer: Any = None
    table: Any = None
    source: str | None = None
    cell_size: float | None = None  # Of the declustering.
    n_missing: int = 0
    n_trimmed: int = 0

    def measured(self) -> "Dataset":
        """Without the rows that lack the value."""
        is_known = self.y == self.y
        return self if is_known.all() else replace(self.where(is_known), with_gaps=self)

    def where(self, kept: Array) -> "Dataset":
        rows = np.flatnonzero(kept)
        each = ((name, vars(self)[name]) for name in (*_BY_ROW, "table"))
        changes: dict[str, Any] = {name: take(a, rows) for name, a in each if a is not None}
        changes["secondary_bounds"] = {k: b[rows] for k, b in self.secondary_bounds.items()}
        return replace(self, places=self.places.where(rows), with_gaps=None, **changes)

    def of_secondary(self, name: Any) -> "Dataset":
        """With that secondary variable as the value, and the value in its place."""
        whole = self.with_gaps or self
        others = {**whole.places.others, self.name: whole.y}
        return replace(
            whole,
            places=replace(whole.places, others=others),
            y=others[name].astype(float),
            name=str(name),
            secondary=tuple(self.name if other == name else other for other in self.secondary),
            censored=whole.secondary_bounds.get(name),
            noise=None,
            table=None,
        ).measured()

    def outputs(self, names: Sequence[Any]) -> tuple[Array, dict[str, Any]]:
        """``y`` with a column for each secondary variable of these names, and ``metadata``."""
        y = np.column_stack([self.y, *(self.places.others[name] for name in names)])
        bounds, noise = np.stack([y, y], axis=-1), np.zeros(y.shape)
        for j, own in enumerate([self.censored, *map(self.secondary_bounds.get, names)]):
            if own is not None:
                bounds[:, j] = own
        noise[:, 0] = 0 if self.noise is None else self.noise
        return y, self.metadata | {"censored": bounds, "noise": noise}

    def in_lengths(self, coords: Array) -> Array:
        """Coordinates between which the models measure distances."""
        if self.layer is not None:
            return self.layer.transform(coords)
        return on_sphere(coords) if self.places.lonlat else coords

    @cached_property
    def X(self) -> Array:
        return self.in_lengths(self.places.coords)

    @property
    def in_space(self) -> Array:
        """``X`` without dates: no cube has days on one side and metres on another."""
        return self.X[:, :-1] if self.places.dates and self.X.shape[1] > 1 else self.X

    @property
    def labels(self) -> Array | None:
        return None if self.by is None else self.places.others[self.by]

    @property
    def is_categorical(self) -> bool:
        return self.y.dtype.kind != "f"

    @property
    def metadata(self) -> dict[str, Any]:
        """The other arguments of ``fit``."""
        given = {
            "sample_weight": self.weights,
            "groups": self.groups,
            "censored": self.censored,
            "noise": self.noise,
        }
        return {name: value for name, value in given.items() if value is not None}

    def labels_most_of(self, targets: Locations) -> bool:
        """Whether most have a domain, so that a sample which stands in for them keeps its own."""
        return targets.count_unknown(self.by) < len(targets) / 2

    def unknown_domains(self, targets: Locations) -> str:
        if self.by is None or not (count := targets.count_unknown(self.by)):
            return ""
        return f"At {count:,} of the targets {self.by} is not given, so it is uncertain there too."

    def summary(self) -> str:
        origin = f" from {self.source}" if self.source else ""
        remarks = [f"{len(self.y):,} samples of {self.name}{origin}"]
        if dates := self.places.dates:
            first, last = spell_days(np.sort(self.places.coords[:, -1])[[0, -1]], dates)
            remarks.append(f"dated {first} to {last}")
        if self.censored is not None:
            remarks.append(f"{self.counts()['n_censored']:,} of them censored")
        if self.cell_size:
            remarks.append(f"declustered in cells of {number(self.cell_size)}")
        if others := self.covariates + self.secondary:
            remarks.append(f"with {listing(others)}")
        if self.labels is not None:
            remarks.append(f"in {len(set(self.labels))} domains of {self.by}")
        return f"{', '.join(remarks)}."

    def counts(self) -> dict[str, Any]:
        return {
            "n_samples": len(self.y),
            "n_missing": self.n_missing,
            "n_trimmed": self.n_trimmed,
            "n_censored": 0 if self.censored is None else np.less(*self.censored.T).sum(),
            "n_gaps": sum(map(self.places.count_unknown, self.covariates)),
        }


class Ground(NamedTuple):
    """The ``targets``, ``words`` for where they lie, and whether the user gave them."""

    targets: Locations
    words: str
    is_given: bool = False


def box_of(places: Locations) -> Array:
    """The least and the greatest corner."""
    axes = [*places.coords.T]
    if places.lonlat:
        axes[0] = unwrap_longitudes(axes[0])
    return np.transpose([(axis.min(), axis.max()) for axis in axes])


def default_cell_size(box: Array, places: Locations) -> list[float]:
    spans = np.ptp(box, axis=0)
    across, up = _CELLS[len(spans)]
    side = spans[:2].max() / across or 1.0
    sizes = [side, side, spans[-1] / up or side][: len(spans)]
    if places.dates and not (places.coords[:, -1] % 1).any():  # Whole days.
        sizes[-1] = np.ceil(sizes[-1])
    return [float(f"{size:.2g}") for size in sizes]


def default_cells(data: Dataset) -> Locations:
    places, box, crs = data.places, box_of(data.places), data.places.crs
    if crs is None and places.lonlat and find_spec("pyproj"):
        crs = read_crs("EPSG:4326")
    cells = cells_over(box, default_cell_size(box, places), places.lonlat, bool(places.dates))
    return replace(places.at_points(box), crs=crs, points=None, grid=Grid(*cells, crs=crs))


def sampled_ground(data: Dataset, targets: Locations) -> Ground:
    """Those of the ``targets`` that lie among the samples."""
    places, coords = data.places, data.places.coords
    kept, reach = among_samples(coords, targets.coords, places.lonlat)
    words = f"among the samples and within {number(reach)}{' km' if places.lonlat else ''} of one"
    if places.dates:
        words += ", from the first date to the last"
    elif coords.shape[1] == 3 and targets.grid is not None:
        words += " in plan"
        with suppress(ValueError):  # The samples need not lie in holes.
            drilled = targets.grid.between(*drillhole_ends(coords, data.groups, grid=targets.grid))
            if (is_drilled := kept & drilled.mask[targets.grid.mask]).any():
                kept, words = is_drilled, f"{words}, and between the tops and ends of the holes"
    return Ground(targets.where(kept), words)
