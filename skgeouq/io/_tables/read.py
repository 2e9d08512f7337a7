"""Read a table from any supported format, or from columns in memory by the rules of a file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_choice, check_count, column_names
from skgeouq.io._columns import is_text, masked_columns
from skgeouq.io._gis.points import point_table
from skgeouq.io._gis.vector import LAYER_SUFFIXES
from skgeouq.io._options import option
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.layout import (
    SEPARATORS,
    Layout,
    delimited_layout,
    gslib_layout,
    unwrap_rows,
)
from skgeouq.io._tables.numbers import Notation, blank_huge
from skgeouq.io._tables.packed import ZIP, unpack
from skgeouq.io._tables.table import Table
from skgeouq.io._tables.workbook import OLD_EXCEL, sheet_text
from skgeouq.io._text import FilePath, decode


def read_table(
    path: FilePath,
    *,
    format: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read a CSV, TSV, Excel or GSLIB file, which may be packed as ``.gz`` or ``.zip``.

    With the ``gis`` extra it also reads the points of a GeoPackage, GeoJSON or shapefile, as the
    columns ``x``, ``y`` and perhaps ``z``, followed by their fields.

    Every option is found from the file itself; give one where a message asks for it. A file
    may hold up to 2 GB unpacked, 100,000 columns and 500 million cells; a workbook, 500 MB.

    Parameters
    ----------
    path : str or path-like
    format : {"csv", "gslib", "xlsx"}, optional
        ``"csv"`` is text with any separator, and ``"xlsx"`` is also the old xls.
    encoding : str, optional
        Such as ``"cp1251"``. UTF-8, UTF-16 and UTF-32 are recognised, and anything else is
        read as cp1252 with a warning.
    separator : {",", ";", "\\t", "|", " "}, optional
        Of a CSV file; a space stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands. A column that can only
        be read with the other mark is read so.
    header : int, optional
        The line of the column names in a CSV file or a sheet, from 1; 0 if there are none.
    sheet : str or int, optional
        The name of a sheet, or the number of its tab from 1. By default, the only one with
        numbers. It also chooses among a GeoPackage's layers and the files in a zip.

    Returns
    -------
    Table

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "assays.csv")
    ...     _ = path.write_text("Hole ID;Au\\nDH-1;0,25\\nDH-2;1,5\\n")
    ...     table = read_table(path)
    >>> table.labels("hole id").tolist(), table.numbers(2).tolist()
    (['DH-1', 'DH-2'], [0.25, 1.5])
    """
    for name, value, choices in (
        ("format", format, ("csv", "gslib", "xlsx")),
        ("separator", separator, SEPARATORS),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            check_choice(value, name, choices)
    if header is not None:
        check_count(header, "header", 0)
    source = unpack(path, sheet)
    if source.suffix in LAYER_SUFFIXES and not format:
        return point_table(source, encoding, decimal)
    path, data, suffix, sheet, _ = source
    if format == "xlsx" or data.startswith(OLD_EXCEL) or (not format and data.startswith(ZIP)):
        text, notation = sheet_text(data, path, sheet, decimal)
        layout = delimited_layout(text, path, "\t", header)
        return Table(layout, Body(text, path, layout, notation))
    if sheet is not None:
        raise ValueError(
            f"{path} is not a workbook, so it has no sheet {sheet!r}. Leave {option('sheet')} out."
        )
    text = decode(data, path, encoding)
    del data, source
    delimited = separator or header is not None or suffix in (".csv", ".tsv")
    found, starts = None, None
    if format == "gslib" or not (format or delimited):
        found = gslib_layout(text, path, certain=format == "gslib")
    if found:
        text, starts = unwrap_rows(text, found)
    layout = found or delimited_layout(text, path, separator, header)
    body = Body(text, path, layout, decimal)
    if starts:
        body.renumber(starts)
    return Table(layout, body)


def as_table(source: Any, name: str) -> Table:
    """Messages call columns in memory ``name``, and count their rows from 0."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | PathLike):
        return read_table(source)
    if not (names := list(source) if hasattr(source, "keys") else column_names(source)):
        raise TypeError(
            f"{name} must be a path, a data frame or a dict of columns; got {source!r:.60}."
        )
    columns = masked_columns({key: source[key] for key in names})
    return Table(Layout(list(columns), ",", 0), _Held(list(columns.values()), name))


class _Held(Body):
    def __init__(self, columns: list[Array], name: str) -> None:
        self._columns, self.path, self.notation = columns, Path(name), Notation()
        self.lines, self.width = np.arange(len(columns[0])), len(columns)
        if not len(self.lines):
            raise ValueError(f"{name} has no rows. Check how it was made.")
        self.values = np.full((len(self.lines), self.width), np.nan)
        self.faults = {j: (0, "") for j, column in enumerate(columns) if is_text(column)}
        for j in set(range(self.width)) - set(self.faults):
            self.values[:, j] = blank_huge(np.ma.filled(columns[j].astype(float), np.nan))
        self._read_again(list(self.faults))

    def cells(self, columns: Sequence[int]) -> list[list[str]]:
        listed = (self._columns[j][self.lines].tolist() for j in columns)
        texts = (["" if cell is None else str(cell) for cell in cells] for cells in listed)
        return [["" if c.strip() in self._blanks else c for c in cells] for cells in texts]
