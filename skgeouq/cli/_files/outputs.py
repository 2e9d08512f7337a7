"""The files that a command writes."""

import re
import shlex
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, warn
from skgeouq.cli._console import unwritten, warnings_so_far
from skgeouq.cli._flags.drillholes import TABLES
from skgeouq.exceptions import describe_error
from skgeouq.io import (
    GRID_FORMATS,
    MAX_BANDS,
    MAX_COLUMNS,
    MAX_FIELDS,
    POINT_FORMATS,
    Diverted,
    FilePath,
    check_name,
    check_output,
    grid_format,
    layer_format,
    output_format,
    save_variogram,
    write_grid,
    write_layer,
    write_table,
)
from skgeouq.workflow import (
    MAX_TABLE_VALUES,
    WITHIN,
    Dataset,
    Locations,
    Model,
    Result,
    Statistics,
    category_numbers,
    check_limit,
    describe_variogram,
    paragraphs,
    stage,
    wrap,
)

Printed = tuple[dict[str, Any], str]  # What a command prints with --json, and without.

MAX_KEPT_CELLS = 20_000_000  # Of --keep-targets, which holds each as text.
MAX_JSON_VALUES = 5_000_000
TONNAGE = "tonnage"  # The column beside saved realizations by which rank weighs them.
_MOST_FIELDS = {"csv": MAX_COLUMNS, "grid": MAX_BANDS, "points": MAX_FIELDS}
_SOURCES = ("file", "targets", "candidates", "variogram", "par", "domain", "top", "bottom", "like")


def input_files(args: Namespace) -> list[Any]:
    """The files that the flags name. Some flags take a level or a column instead."""
    given = vars(args)
    named = [given.get(dest) for dest in (*_SOURCES, *TABLES)]
    named += [path for _, path in given.get("raster", ())]
    named += (given.get("zones") or ())[:1]
    return [path for path in dict.fromkeys(named) if path is not None]


def count_statistics(args: Namespace) -> int:
    within = args.within or (WITHIN if args.target_size else None)
    return len(Statistics(args.quantiles, args.cutoff or (), within).names)


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    """A file that was opened during the work costs neither the other files nor what is printed."""
    try:
        with stage(f"Writing {path}"):
            yield
    except Diverted as error:
        unwritten[str(path)] = str(error)


class Outputs:
    """Checks every file of a command at once, so that no long work ends in a refusal.

    ``tables`` are CSV or GSLIB files, unless ``has_places`` lets them be maps or layers too.
    """

    def __init__(self, args: Namespace, *tables: FilePath | None, has_places: bool = False) -> None:
        self._args, given = args, vars(args)
        self._format, self._variogram = given.get("output_format"), given.get("save_variogram")
        self._has_places, self._tables = has_places, [path for path in tables if path is not None]
        if self._format and not self._tables:
            raise ValueError("--output-format needs a file to write. Give --output FILE.")
        named = (*tables, *map(given.get, ("statement", "faults", "report")), self._variogram)
        self._paths: list[str] = []
        self._claim([str(path) for path in named if path is not None])
        for table in self._tables:
            self.format_of(table)
        if report := given.get("report"):
            check_name(report, "a web page", ".html", ".htm")
            require("matplotlib", "cli")
        for path in filter(None, map(given.get, ("statement", "faults"))):
            check_name(path, "CSV", ".csv")
        if self._variogram:
            check_name(self._variogram, "JSON", ".json")

    @property
    def paths(self) -> list[str]:
        return [path for path in self._paths if path not in unwritten]

    def beside(self, path: str | None, names: list[str]) -> list[str]:
        """A file for each of these variables, named after ``path``."""
        if path is None:
            return []
        stem, safe = Path(path).stem, (re.sub(r"[^\w.-]", "_", name) for name in names)
        paths = [str(Path(path).with_stem(f"{stem}_{name}")) for name in safe]
        self._claim(paths)
        return paths

    def _claim(self, paths: list[str]) -> None:
        for path in paths:
            check_output(path, input_files(self._args))
            # Case tells no files apart on Windows and macOS.
            taken = (str(Path(other).resolve()).casefold() for other in self._paths)
            if str(Path(path).resolve()).casefold() in taken:
                raise ValueError(f"{path} is named for two outputs. Give each its own file.")
            self._paths.append(path)

    def format_of(self, path: FilePath) -> str:
        """One of csv and gslib, or with ``has_places`` also grid and points."""
        if self._has_places and self._format is None:
            for format, suffixes in (("grid", GRID_FORMATS), ("points", POINT_FORMATS)):
                if Path(path).suffix.lower() in suffixes:
                    return format
            check_name(path, "a table, a map or a layer", ".csv", ".tif", ".nc", ".gpkg")
        return output_format(path, self._format)

    def check_fit(self, targets: Locations) -> None:
        """Refuse a format that cannot hold these targets."""
        if (kept := targets.table) is not None:
            remedy = "Leave --keep-targets out, or take the targets in parts."
            check_limit(len(kept) * len(kept.names), MAX_KEPT_CELLS, "kept values", remedy)
        for path in self._tables:
            if path == self._args.output:
                self._check_fit(path, targets, count_statistics(self._args))
            else:  # Realizations stand alone, and are counted apart.
                self._check_fit(path, replace(targets, table=None), 0)

    def _check_fit(self, path: FilePath, targets: Locations, n_results: int) -> None:
        format, kept = self.format_of(path), targets.table
        if format in ("gslib", "grid") and targets.dates and Path(path).suffix.lower() != ".nc":
            warn(f"{path} holds only numbers, so its dates are days since 1970-01-01.")
        if format == "grid":
            if targets.grid is None:
                raise ValueError(
                    f"{path} would be a grid, and --targets are points. Name a .gpkg or a .csv "
                    "file, or give --cell-size, --grid or --like."
                )
            grid_format(path, len(targets.names))
        elif format == "points":
            if len(targets.names) - bool(targets.dates) < 2:
                raise ValueError(f"{path} needs an x and a y. Name a .csv file.")
            layer_format(path, targets.crs, n_results + (0 if kept is None else len(kept.names)))
        elif format == "gslib" and kept is not None:
            try:
                kept.numbers()
            except ValueError:
                raise ValueError(
                    f"GSLIB holds only numbers, and {kept.path} has text. Write CSV."
                ) from None

    def check_size(self, data: Dataset, targets: Locations) -> None:
        """Refuse a table of results that is too large for its format, or for standard output."""
        args = self._args
        n_results = len(set(data.y)) + 1 if data.is_categorical else count_statistics(args)
        format = args.output and self.format_of(args.output)
        n_values = targets.n_rows(format) * (n_results + len(targets.names))
        check_limit(n_values, MAX_TABLE_VALUES, "values", "Ask for fewer targets or columns.")
        if args.json and format is None:
            check_limit(n_values, MAX_JSON_VALUES, "values in JSON", "Give --output FILE.")

    def results(self, result: Any, title: str) -> str:
        """Write ``--output``, and give the key to its categories if it needs one."""
        path, results, key = self._args.output, result.results, ""
        if result.model.data.is_categorical and self.format_of(path) in ("gslib", "grid"):
            classes = result.model.estimator.classes_
            numbers, key = category_numbers(classes)
            results = results | {"category": numbers[np.searchsorted(classes, results["category"])]}
        self.places(path, result.targets, results, f"{title} {key}".strip())
        return key

    def table(self, path: FilePath, columns: Any, **options: Any) -> None:
        with _writing(path):
            options.setdefault("format", self._format)
            write_table(path, columns, **options)

    def places(
        self, path: FilePath, targets: Locations, results: Mapping[str, Array], title: str
    ) -> None:
        """Write one value a target of each result, in the format that the name implies."""
        format, grid = self.format_of(path), targets.grid
        with _writing(path):
            if format == "grid" and grid is not None:
                write_grid(path, grid, results)
            elif format == "points":
                write_layer(path, *targets.features(results), targets.crs)
            else:
                # GSLIB's programs find a cell by its row, so masked cells must be there too.
                columns = targets.columns(results, every_cell=format == "gslib")
                shape = None if grid is None else grid.shape
                write_table(path, columns, format=format, title=title, grid_shape=shape)

    def check_realizations(self, path: FilePath, targets: Locations, count: int) -> None:
        format = self.format_of(path)
        n_values = targets.n_rows(format) * count
        remedy = "Ask for fewer realizations or locations."
        check_limit(n_values, MAX_TABLE_VALUES, "values written", remedy)
        if format != "gslib":
            n_columns = count + len(targets.names)
            check_limit(
                n_columns, _MOST_FIELDS[format], "columns", "Save the realizations as GSLIB."
            )

    def realizations(
        self,
        path: FilePath,
        targets: Locations,
        values: Array,
        name: Any,
        tonnage: Array | None = None,
    ) -> None:
        """One after another in GSLIB, as its programs expect; otherwise side by side."""
        weights = {} if tonnage is None else {TONNAGE: tonnage}
        format, grid, title = self.format_of(path), targets.grid, f"Realizations of {name}"
        if format == "gslib":
            whole = (
                column if grid is None else grid.to_array(column).ravel() for column in values.T
            )
            shape = [len(values)] if grid is None else grid.shape
            self.table(
                path,
                ({"value": column} | weights for column in whole),
                title=title,
                grid_shape=shape,
            )
            return
        columns = {f"realization_{j}": column for j, column in enumerate(values.T, 1)}
        results = {"realization": values} if format == "grid" else weights | columns
        self.places(path, replace(targets, table=None), results, title)

    def variogram(self, model: Any, units: str) -> None:
        if self._variogram is not None:
            with _writing(self._variogram):
                save_variogram(model, self._variogram, units=units)

    def variogram_of(self, model: Model) -> str:
        """Save that of the model or of each domain, and say what the file keeps of an average."""
        makeup, path = model.makeup, self._variogram
        each = {label: part.variogram for label, part in makeup.parts.items()}
        self.variogram(each or makeup.variogram, makeup.units)
        if path is None or makeup.share is None:
            return ""
        kept = "for each domain" if each else describe_variogram(makeup.variogram)
        return (
            f"{path} keeps one variogram, {kept}, and not the average, so kriging with it will not "
            f"repeat {model.name}; the same flags will."
        )

    def report(self, result: Result) -> None:
        """If it fails, the command prints its results before the error."""
        args = self._args
        if args.report is None:
            return
        result.warnings = warnings_so_far()
        try:
            command = shlex.join(["skgeouq", *args.words])
            result.to_html(args.report, command=command, inputs=input_files(args))
        except Exception as error:  # It also sets the exit status.
            unwritten[args.report] = f"{args.report} was not written. {describe_error(error)}"

    def finish(self, result: Result, *remarks: str, **options: Any) -> Printed:
        """Write the report, and give what to print."""
        self.report(result)
        result.files = self.paths
        document = result.to_dict(**options) if self._args.json else {}
        return document, paragraphs(result.summary(), wrap(*remarks, self.summary()))

    def summary(self) -> str:
        return f"Wrote {listing(self.paths)}." if self.paths else ""
