"""Write files whole or not at all, and never over an input."""

import csv
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_choice, check_count, slices, unmask
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._text import FilePath

GRID_FORMATS = {
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
    ".nc": "NetCDF",
    ".vti": "VTI",
    ".vtk": "VTK",
}
POINT_FORMATS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}

_BLOCK_CELLS = 200_000
_GSLIB_SUFFIXES = (".dat", ".out", ".gslib", ".gsl", ".geoeas")
# A spreadsheet may also start a cell at a semicolon or a tab, whatever the quotation marks.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
# A signed number, or a dash for a missing one, is no formula.
_HARMLESS = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|--?", re.ASCII)


def check_output(path: FilePath, inputs: FilePath | Iterable[FilePath] = ()) -> None:
    """Raise ``ValueError`` if ``path`` cannot be written. Call it before long work.

    Parameters
    ----------
    path : str or path-like
    inputs : path or list of paths, optional
        Files that must not be overwritten, under any name or link.

    Examples
    --------
    >>> check_output("a.csv", inputs=["./a.csv"])
    Traceback (most recent call last):
    ValueError: a.csv is an input and would be overwritten. Give the output another name.
    """
    target = Path(path).resolve()
    for source in map(Path, [inputs] if isinstance(inputs, str | os.PathLike) else inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or source.resolve() == target:
            raise ValueError(
                f"{path} is an input and would be overwritten. Give the output another name."
            )
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"{path} is a folder, a device or read-only. Name another file.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise ValueError(
            f"The folder of {path} does not exist or is read-only. Create it, or use another."
        )


@contextmanager
def open_output(path: FilePath, inputs: FilePath | Iterable[FilePath] = ()) -> Iterator[TextIO]:
    """Open a UTF-8 text file that replaces ``path`` only if the block succeeds.

    Parameters
    ----------
    path, inputs
        As in :func:`check_output`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     with open_output(f"{folder}/report.html") as file:
    ...         _ = file.write("<!doctype html>")
    ...     os.listdir(folder)
    ['report.html']
    """
    # A file's name, quoted in a title, need not be valid Unicode.
    with (
        drafting(path, inputs) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


@contextmanager
def drafting(path: FilePath, inputs: FilePath | Iterable[FilePath]) -> Iterator[Path]:
    """An empty draft to fill, with the checks and guarantees of :func:`open_output`."""
    check_output(path, inputs)
    target = Path(path).resolve()
    with replacing(target) as draft:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """The path of a draft, which takes the place of ``target`` if the block succeeds."""
    # In the same folder, since a rename is atomic only within a file system.
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_table(
    path: FilePath,
    columns: Mapping[str, ArrayLike] | Iterable[Mapping[str, ArrayLike]],
    *,
    format: str | None = None,
    title: str = "skgeouq",
    grid_shape: Sequence[int] | None = None,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """Write columns as CSV or GSLIB, with every digit that they have.

    NaN is written as ``NaN`` in CSV and ``1E31`` in GSLIB. In CSV, text that a spreadsheet
    would run as a formula gets an apostrophe in front.

    Parameters
    ----------
    path : str or path-like
    columns : mapping from str to array-like of shape (n_rows,)
        Only CSV can hold text, other than numbers as text. An iterable of such mappings, all
        with the same names, is written a run of rows at a time.
    format : {"csv", "gslib"}, optional
        By default GSLIB for ``.dat``, ``.out``, ``.gslib``, ``.gsl`` and ``.geoeas``, and
        otherwise CSV, with tabs for ``.tsv``.
    title : str, default="skgeouq"
    grid_shape : tuple of int, optional
        The first line of a GSLIB file, and the sizes ``(nx, ny[, nz])`` on its second.
    inputs : path or list of paths, optional
        Files that must not be overwritten.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_table(f"{folder}/map.csv", {"x": [1, 2], "=mean": [0.5, np.nan]})
    ...     Path(folder, "map.csv").read_text().splitlines()
    ["x,'=mean", '1,0.5', '2,NaN']
    """
    format = output_format(path, format)
    runs = (as_arrays(run, format) for run in ([columns] if hasattr(columns, "keys") else columns))
    first = next(runs, None) or as_arrays({}, format)
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with open_output(path, inputs) as file:
        if format == "gslib":
            file.write(_gslib_header(title, list(first), grid_shape))
        else:
            texts = (str(cell) for array in first.values() if is_text(array) for cell in array)
            if not "".join([*first, *texts]).isascii():
                file.write("\ufeff")  # Without the mark, Excel takes UTF-8 for a code page.
            _write_names(file, first, separator)
        spelling = (" ", "1E31") if format == "gslib" else (separator, "NaN")
        for run in chain([first], runs):
            if list(run) != list(first):
                raise ValueError(f"Every run of rows needs the columns {list(first)}, in order.")
            _write_rows(file, list(run.values()), *spelling)


def as_arrays(columns: Any, format: str = "csv") -> dict[str, Array]:
    arrays = {str(name): np.asarray(unmask(column)) for name, column in columns.items()}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise ValueError(f"Give columns of one shape, (n_rows,); got {sorted(shapes)}.")
    for name, array in arrays.items():
        if format == "gslib" and is_text(array):
            values = [Notation().parse(str(cell)) for cell in array]
            if None in values:
                raise ValueError(f"GSLIB holds only numbers, and {name!r} is text. Write CSV.")
            arrays[name] = np.array(values)
    return arrays


def output_format(path: FilePath, format: str | None = None) -> str:
    """The format that is given, or that the name implies."""
    suffix = Path(path).suffix.lower()
    if format is None and suffix in (".xlsx", ".xls"):
        raise ValueError(f"Cannot write the workbook {path}. Name a .csv file; Excel opens it.")
    if format is None and suffix in (*GRID_FORMATS, *POINT_FORMATS, ".shp"):
        raise ValueError(f"This output is a table, which {path} would not be. Name a .csv file.")
    format = format or ("gslib" if suffix in _GSLIB_SUFFIXES else "csv")
    return check_choice(format, "format", ("csv", "gslib"))


def write_csv(file: TextIO, columns: Mapping[str, Array], separator: str = ",") -> None:
    _write_names(file, columns, separator)
    _write_rows(file, list(columns.values()), separator, "NaN")


def _write_names(file: TextIO, names: Iterable[str], separator: str) -> None:
    csv.writer(file, delimiter=separator, lineterminator="\n").writerow(map(_as_text, names))


def _write_rows(file: TextIO, arrays: list[Array], separator: str, missing: str) -> None:
    needs_quotes = any(map(is_text, arrays))
    for block in slices(len(arrays[0]), _BLOCK_CELLS // len(arrays)):
        rows = zip(*(_spell(array[block], missing) for array in arrays), strict=True)
        if needs_quotes:
            csv.writer(file, delimiter=separator, lineterminator="\n").writerows(rows)
        else:
            file.write("\n".join(map(separator.join, rows)) + "\n")


def is_text(array: Array) -> bool:
    return array.dtype.kind not in "biuf"


def _gslib_header(title: str, names: list[str], grid_shape: Sequence[int] | None) -> str:
    sizes = [] if grid_shape is None else [*grid_shape, 1, 1][:3]
    counts = [len(names), *(check_count(size, "Each size in grid_shape") for size in sizes)]
    named = (name.strip() or f"column {j}" for j, name in enumerate(names, 1))
    lines = [title, " ".join(map(str, counts)), *named]
    return "".join(" ".join(line.split()) + "\n" for line in lines)


def _as_text(cell: object) -> str:
    text = str(cell).replace("\r", "\n")
    return text if _HARMLESS.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def _spell(values: Array, missing: str) -> list[str]:
    if is_text(values):
        return ["" if cell is None else _as_text(cell) for cell in values]
    cells = list(map(repr, (values.astype(int) if values.dtype == bool else values).tolist()))
    for i in np.flatnonzero(np.isnan(values)):
        cells[i] = missing
    return cells
