"""The files that a command writes."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from skgeouq._utils import Array, listing, require
from skgeouq.cli._console import stage, unwritten
from skgeouq.cli._files.dates import warn_of_days
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._limits import MAX_WRITTEN_VALUES, check_limit
from skgeouq.io import (
    GRID_FORMATS,
    MAX_COLUMNS,
    POINT_FORMATS,
    FilePath,
    check_output,
    grid_format,
    output_format,
    save_variogram,
    write_grid,
    write_points,
    write_table,
)

_MOST_FIELDS = {"csv": MAX_COLUMNS, "grid": 65_535, "points": 1_990}  # TIFF's and SQLite's.
_SOURCES = ("file", "targets", "variogram", "par", "domain", "top", "bottom", "like")


class Outputs:
    """Checks every file of a command at once, so that no long work ends in a refusal.

    ``tables`` are CSV or GSLIB files, unless ``has_places`` lets them be maps or layers too.
    """

    def __init__(self, args: Namespace, *tables: FilePath | None, has_places: bool = False) -> None:
        given = vars(args)
        self._format, self._variogram = given.get("output_format"), given.get("save_variogram")
        self._has_places, self._tables = has_places, [path for path in tables if path is not None]
        if self._format and not self._tables:
            raise ValueError("--output-format needs a file to write. Give --output FILE.")
        sources = [*map(given.get, _SOURCES), *(path for _, path in given.get("raster", ()))]
        inputs = [path for path in sources if path is not None]
        named = (*tables, given.get("report"), self._variogram)
        self._paths = [str(path) for path in named if path is not None]
        seen = set()
        for path in self._paths:
            check_output(path, inputs)
            if (key := str(Path(path).resolve()).casefold()) in seen:  # As on Windows and macOS.
                raise ValueError(f"{path} is named for two outputs. Give each its own file.")
            seen.add(key)
        for table in self._tables:
            self.format_of(table)

    @property
    def paths(self) -> list[str]:
        return [path for path in self._paths if path not in unwritten]

    def format_of(self, path: FilePath) -> str:
        """One of csv and gslib, or with ``has_places`` also grid and points."""
        if self._has_places and self._format is None:
            for format, suffixes in (("grid", GRID_FORMATS), ("points", POINT_FORMATS)):
                if Path(path).suffix.lower() in suffixes:
                    return format
        return output_format(path, self._format)

    def check_fit(self, targets: Locations) -> None:
        """Refuse a format that cannot hold these targets."""
        for path in self._tables:
            format = self.format_of(path)
            if format in ("gslib", "grid"):
                warn_of_days(path, targets.dates)
            if format == "grid" and targets.grid is None:
                raise ValueError(
                    f"{path} would be a grid, and --targets are points. Name a .gpkg or a .csv "
                    "file, or give --cell-size or --grid."
                )
            if format == "gslib" and (kept := targets.table) is not None:
                if any(map(kept.is_text, range(1, len(kept.names) + 1))):
                    raise ValueError(
                        f"GSLIB holds only numbers, and {kept.path} has text. Write CSV."
                    )
            elif format == "grid":
                grid_format(path, len(targets.names))
            elif format == "points":
                require("geopandas", "gis")
                if len(targets.names) - bool(targets.dates) < 2:
                    raise ValueError(f"{path} needs an x and a y. Name a .csv file.")

    def table(self, path: FilePath, columns: Any, **options: Any) -> None:
        with stage(f"Writing {path}"):
            write_table(path, columns, format=self._format, **options)

    def places(
        self, path: FilePath, targets: Locations, results: Mapping[str, Array], title: str
    ) -> None:
        """Write one value a target of each result, in the format that the name implies."""
        format, grid = self.format_of(path), targets.grid
        with stage(f"Writing {path}"):
            if format == "grid" and grid is not None:
                write_grid(path, grid, results)
            elif format == "points":
                points = targets.coords[:, :-1] if targets.dates else targets.coords
                write_points(path, points, targets.fields(results), crs=targets.crs)
            else:
                # GSLIB's programs find a cell by its row, so masked cells must be there too.
                columns = targets.columns(results, every_cell=format == "gslib")
                shape = None if grid is None else grid.shape
                write_table(path, columns, format=format, title=title, grid_shape=shape)

    def check_realizations(self, path: FilePath, targets: Locations, count: int) -> None:
        format = self.format_of(path)
        n_values = targets.n_rows(format) * count
        remedy = "Ask for fewer realizations or locations."
        check_limit(n_values, MAX_WRITTEN_VALUES, "values written", remedy)
        if format != "gslib":
            n_columns = count + len(targets.names)
            check_limit(
                n_columns, _MOST_FIELDS[format], "columns", "Save the realizations as GSLIB."
            )

    def realizations(self, path: FilePath, targets: Locations, values: Array, name: Any) -> None:
        """One after another in GSLIB, as its programs expect; otherwise side by side."""
        format, grid, title = self.format_of(path), targets.grid, f"Realizations of {name}"
        if format == "gslib":
            whole = (
                column if grid is None else grid.to_array(column).ravel() for column in values.T
            )
            shape = [len(values)] if grid is None else grid.shape
            self.table(path, ({"value": column} for column in whole), title=title, grid_shape=shape)
            return
        columns = {f"realization_{j}": column for j, column in enumerate(values.T, 1)}
        results = {"realization": values} if format == "grid" else columns
        self.places(path, replace(targets, table=None), results, title)

    def variogram(self, model: Any, units: str) -> None:
        if self._variogram is not None:
            save_variogram(model, self._variogram, units=units)

    def summary(self) -> str:
        return f"Wrote {listing(self.paths)}." if self.paths else ""
