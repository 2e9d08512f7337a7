"""Write tables, and know which format a name stands for."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_choice, check_count, slices
from skgeouq.io._columns import is_text, masked_column, masked_columns, narrowed
from skgeouq.io._drafts import open_output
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
# A file of text under one of these names would mislead the programs that go by them.
_OTHER_FORMATS = """
    .asc .grd .img .bil .flt .sdat .rst .ers .vrt .jp2 .grib .grb .gtiff .geotiff
    .nc4 .cdf .netcdf .zarr .h5 .hdf .hdf5 .vtu .vtp .vtr .vts .omf .grdecl .egrid .roff .las .laz
    .shp .dbf .gdb .fgb .kml .kmz .gml .gpx .dxf .dwg .sqlite .db .mdb .accdb
    .xlsx .xls .xlsm .xlsb .ods .parquet .geoparquet .feather .arrow .json .xml
    .npy .npz .mat .pkl .pickle .rds .rdata .sav .dta .gz .bz2 .xz .zst .zip .tar .7z
    .png .jpg .jpeg .gif .bmp .webp .svg .eps .pdf .html .htm .doc .docx .odt
"""
# A spreadsheet may also start a cell at a semicolon or a tab, whatever the quotation marks.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
# A signed number, or a dash for a missing one, is no formula.
_HARMLESS = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|--?", re.ASCII)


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

    A missing number is ``NaN`` in CSV and ``1E31`` in GSLIB, and missing text is an empty cell.
    In CSV, text that a spreadsheet would run as a formula gets an apostrophe in front.

    Parameters
    ----------
    path : str or path-like
    columns : mapping from str to array-like of shape (n_rows,)
        Only CSV can hold text, other than numbers as text. An iterable of such mappings, all
        with the same names, is written a run of rows at a time.
    format : {"csv", "gslib"}, optional
        By default GSLIB for ``.dat``, ``.out``, ``.gslib``, ``.gsl`` and ``.geoeas``, and
        otherwise CSV, with tabs for ``.tsv``. The name of another format, such as ``.asc`` or
        ``.parquet``, is refused.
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
    runs = (_as_run(run, format) for run in ([columns] if hasattr(columns, "keys") else columns))
    first = next(runs, None) or _as_run({}, format)
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with open_output(path, inputs) as file:
        if format == "gslib":
            file.write(_gslib_header(title, list(first), grid_shape))
        else:
            texts = (str(cell) for array in first.values() if is_text(array) for cell in array.data)
            if not "".join([*first, *texts]).isascii():
                file.write("\ufeff")  # Without the mark, Excel takes UTF-8 for a code page.
            _write_names(file, first, separator)
        spelling = (" ", "1E31") if format == "gslib" else (separator, "NaN")
        for run in chain([first], runs):
            if list(run) != list(first):
                raise ValueError(f"Every run of rows needs the columns {list(first)}, in order.")
            _write_rows(file, list(run.values()), *spelling)


def _as_run(columns: Any, format: str) -> dict[str, Array]:
    arrays = masked_columns(columns)
    return {n: _for_gslib(n, a) for n, a in arrays.items()} if format == "gslib" else arrays


def _for_gslib(name: str, column: Array) -> Array:
    if not is_text(column := narrowed(column)):
        return column
    values = [Notation().parse("" if cell is None else str(cell)) for cell in column.tolist()]
    if None in values:
        raise ValueError(f"GSLIB holds only numbers, and {name!r} is text. Write CSV.")
    return masked_column(values)


def output_format(path: FilePath, format: str | None = None) -> str:
    """The format that is given, or that the name implies."""
    if format is None:
        check_name(path, "a table", ".csv")
    format = format or ("gslib" if Path(path).suffix.lower() in _GSLIB_SUFFIXES else "csv")
    return check_choice(format, "format", ("csv", "gslib"))


def check_name(path: FilePath, content: str, *suffixes: str) -> None:
    """Refuse for a file of text a name that promises another format."""
    others = {*GRID_FORMATS, *POINT_FORMATS, *_OTHER_FORMATS.split()}.difference(suffixes)
    if Path(path).suffix.lower() in others:
        names = " or ".join(suffixes)
        raise ValueError(
            f"This output is {content}, and cannot be in the format of {path}. Name a {names} file."
        )


def write_csv(file: TextIO, columns: Mapping[str, Array]) -> None:
    _write_names(file, columns, ",")
    _write_rows(file, list(masked_columns(columns).values()), ",", "NaN")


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


def _gslib_header(title: str, names: list[str], grid_shape: Sequence[int] | None) -> str:
    sizes = [] if grid_shape is None else [*grid_shape, 1, 1][:3]
    counts = [len(names), *(check_count(size, "Each size in grid_shape") for size in sizes)]
    named = (name.strip() or f"column {j}" for j, name in enumerate(names, 1))
    lines = [title, " ".join(map(str, counts)), *named]
    return "".join(" ".join(line.split()) + "\n" for line in lines)


def _as_text(cell: object) -> str:
    text = str(cell).replace("\r", "\n")
    return text if _HARMLESS.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def _spell(column: Array, missing: str) -> list[str]:
    values = np.ma.getdata(column)
    if is_text(values):
        cells, missing = list(map(_as_text, values)), ""
    elif values.dtype == float and len(values) and find_spec("orjson"):
        cells = _spell_at_once(values)
    else:
        cells = list(map(repr, (values.astype(int) if values.dtype == bool else values).tolist()))
    for i in np.flatnonzero(np.ma.getmask(column)):
        cells[i] = missing
    return cells


def _spell_at_once(values: Array) -> list[str]:
    """The same as ``repr`` of each, in a tenth of the time."""
    orjson = import_module("orjson")
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    cells, size = text[1:-1].decode().split(","), np.abs(values)
    is_plain = (size == 0) | ((size >= 1e-4) & (size < 1e16))  # JSON spells the others its own way.
    for i in np.flatnonzero(~is_plain):
        cells[i] = repr(float(values[i]))
    return cells
