"""A table that has been read, and its columns by name or number."""

import math
import numbers
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from skgeouq._utils import Array, check_count, listing
from skgeouq.io._options import fold, option
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.gslib import shape_in_title
from skgeouq.io._tables.layout import Layout
from skgeouq.io._tables.numbers import (
    MISSING_FROM,
    UNCALCULATED,
    blank_huge,
    is_missing,
    is_number,
    parse_column,
    split_censored,
)

Column: TypeAlias = str | int


def as_columns(columns: Column | Iterable[Column]) -> list[Column]:
    return (
        list(columns)
        if isinstance(columns, Iterable) and not isinstance(columns, str)
        else [columns]
    )


class Table:
    """The rows and columns of a file, as :func:`read_table` returns them.

    A column is given by its name, in any letter case and spacing, or by its number from 1.
    A string of digits is a name if a column has that name, and otherwise a number.

    Attributes
    ----------
    path : Path
    names : tuple of str
        The column names. A column without one is called ``column 3`` and so on.
    title : str
        The first line above the names, or empty.
    grid_shape : tuple of int or None
        The sizes ``(nx, ny[, nz])`` after the column count of a GSLIB file, or in its title as
        SGeMS writes them.
    lines : ndarray of int, of shape (n_rows,)
        The line of the file, row of the sheet or number of the feature, for each row.
    crs : pyproj.CRS or None
        The coordinate system of a GIS layer's ``x`` and ``y``.

    Examples
    --------
    >>> from skgeouq.io import read_table
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     with open(f"{folder}/grid.out", "w") as file:
    ...         print("Two realizations", "1 2 1 1", "value", 1, 2, 3, 4, sep="\\n", file=file)
    ...     table = read_table(file.name)
    >>> table.grid_shape, table.realizations().tolist()
    ((2, 1, 1), [[1.0, 3.0], [2.0, 4.0]])
    """

    crs: Any = None

    def __init__(self, layout: Layout, body: Body, crs: Any = None) -> None:
        self.path, self.lines, self._body = body.path, body.lines, body
        self.title, self.crs = layout.title, crs
        self.grid_shape = layout.grid_shape or shape_in_title(layout.title, len(self.lines))
        self.names = tuple(
            " ".join(name.split()) or f"column {j}" for j, name in enumerate(layout.names, 1)
        )
        self._positions = defaultdict(list)
        for j, name in enumerate(self.names):
            self._positions[fold(name)].append(j)

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self.path}: {listing(self.names)}>"

    def index(self, column: Column) -> int:
        """The position of a column in ``names``, from 0."""
        if isinstance(column, str):
            found = self._positions.get(fold(column), [])
            found = [j for j in found if self.names[j] == column] or found
            if len(found) > 1:
                raise ValueError(
                    f"{column!r} could be columns {listing(j + 1 for j in found)} of "
                    f"{self.path}. Give the column by its number."
                )
            if found:
                return found[0]
            column = int(column) if column.strip().isdecimal() else column
        if isinstance(column, numbers.Integral) and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        known = listing((f"{j} {name!r}" for j, name in enumerate(self.names, 1)), most=30)
        raise ValueError(
            f"{self.path} has no column {column!r}. Give a name or a number from: {known}."
        )

    def numbers(self, columns: Column | Iterable[Column] | None = None) -> Array:
        """Columns as floats, with NaN for missing values; text among them is an error.

        The shape is (n_rows,) for one column, and (n_rows, n_columns) for a list of them or,
        by default, all.
        """
        positions = self._find(columns)
        values = self._body.values[:, positions]
        for j in positions:
            if j in self._body.faults:
                raise self._not_a_number(j, *self._body.faults[j])
        for row, k in np.argwhere(np.isinf(values))[:1]:
            raise self._not_a_number(positions[k], self.lines[row], str(values[row, k]))
        return values[:, 0] if isinstance(columns, str | numbers.Integral) else values

    def labels(self, column: Column) -> Array:
        """A column as text, of shape (n_rows,), with ``""`` for a missing label."""
        (cells,) = self._written([self.index(column)])
        tidy = {cell: _label(cell) for cell in set(cells)}
        return np.array([tidy[cell] for cell in cells], dtype=object)

    def cells(self, columns: Column | Iterable[Column] | None = None) -> Array:
        """Columns as the file has them, to copy into an output with :func:`write_table`.

        The result is text, in the shape of :meth:`numbers`. Only a number with a decimal comma,
        grouped digits or a Fortran exponent is spelled anew.
        """
        positions = self._find(columns)
        cells = np.empty((len(self), len(positions)), dtype=object)
        for k, (j, written) in enumerate(zip(positions, self._written(positions), strict=True)):
            is_text = j in self._body.faults
            cells[:, k] = written if is_text else [*map(_plain, written, self._body.values[:, j])]
        return cells[:, 0] if isinstance(columns, str | numbers.Integral) else cells

    def censored(self, column: Column) -> tuple[Array, Array]:
        """A column in which ``<0.5`` means below 0.5 and ``>100`` above 100.

        Returns the numbers, and the marks ``"<"``, ``">"`` or ``""``, each of shape (n_rows,).
        """
        j = self.index(column)
        if j not in self._body.faults:
            return self.numbers(j + 1), np.full(len(self), "")
        (cells,) = self._written([j])
        marks, limits = zip(*map(split_censored, cells), strict=True)
        values = parse_column(limits, self._body.notation)
        if None in values:
            row = values.index(None)
            raise self._not_a_number(j, self.lines[row], cells[row].strip(), limits[row])
        return blank_huge(np.array(values)), np.array(marks)

    def is_text(self, column: Column) -> bool:
        """Whether a column holds labels, unlike one of numbers with a note or a slip among them."""
        if self.index(column) not in self._body.faults:
            return False
        labels = self.labels(column)
        counts = Counter(labels[labels != ""])
        n_numbers = sum(n for label, n in counts.items() if is_number(split_censored(label)[1]))
        # Measurements vary even where most cells say "bdl"; a few numbered categories do not.
        n_different = sum(is_number(split_censored(label)[1]) for label in counts)
        return 2 * n_numbers < counts.total() and 2 * n_different <= len(counts)

    def realizations(
        self, columns: Column | Iterable[Column] | None = None, n_locations: int | None = None
    ) -> Array:
        """Realizations as a matrix of shape (n_locations, n_realizations).

        Parameters
        ----------
        columns : str, int or list of them, optional
            All by default. Each holds one realization, or several one after another.
        n_locations : int, optional
            The length of a realization: by default the size of the grid, if the file states
            it, and otherwise the number of rows.
        """
        if n_locations is None:
            n_locations = math.prod(self.grid_shape or [len(self)])
        if len(self) % check_count(n_locations, "n_locations"):
            raise ValueError(
                f"The {len(self):,} rows of {self.path} are not a whole number of realizations "
                f"of {n_locations:,} locations. Check the size of the grid."
            )
        return self.numbers(columns).T.reshape(-1, n_locations).T

    def _find(self, columns: Column | Iterable[Column] | None) -> list[int]:
        if columns is None:
            return list(range(len(self.names)))
        return [self.index(column) for column in as_columns(columns)]

    def _written(self, positions: list[int]) -> list[list[str]]:
        columns = self._body.cells(positions)
        for j, cells in zip(positions, columns, strict=True):
            if UNCALCULATED in cells:
                raise self._not_a_number(j, self.lines[cells.index(UNCALCULATED)], UNCALCULATED)
        return columns

    def _not_a_number(self, j: int, line: int, cell: str, limit: str = "") -> ValueError:
        if cell == UNCALCULATED:
            return ValueError(
                f"Column {self.names[j]!r} of {self.path} has a formula in row {line} that was "
                "never calculated; the 0 saved with it is a placeholder. Open the workbook in a "
                "spreadsheet, recalculate it and save it."
            )
        place = f"Column {self.names[j]!r} of {self.path} has {cell[:40]!r} in row {line}"
        if is_number(limit or cell):
            return ValueError(
                f"{place}, which is not clearly a number with the decimal mark "
                f"{self._body.notation.mark!r}. Give {option('decimal', 'the decimal mark')}"
                ", '.' or ',', and use that one throughout the column."
            )
        if is_number(split_censored(cell)[1]):
            return ValueError(
                f"{place}, which is a limit and not a number. If this is the value column, give "
                f"{option('censored', 'censored=True to read_samples')} to read it as a censored "
                "sample; otherwise replace it."
            )
        return ValueError(
            f"{place}, which is not a number. Replace it with one, or leave it empty (1E31 in "
            "a GSLIB file) if it is missing."
        )


def _plain(cell: str, value: float) -> str:
    """The cell, unless Python would not read ``value`` from it."""
    with suppress(ValueError):
        if math.isnan(value) or float(cell) == value:
            return cell.strip()
    return repr(float(value)).removesuffix(".0")


def _label(cell: str) -> str:
    cell = " ".join(cell.split())
    # Of huge numbers only those with GSLIB's exponents are missing: 12E45 can name a hole.
    code = re.fullmatch(r"-?(1|1\.0*|0?\.10*)[eE]\+?(21|22|30|31|32)", cell)
    if is_missing(cell) or (code and abs(float(cell)) >= MISSING_FROM):
        return ""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell)  # Exports write hole 12 as 12.0.
