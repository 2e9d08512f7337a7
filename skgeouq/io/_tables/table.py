"""A table that has been read: its columns by name or number, and its rows by value."""

import copy
import math
import numbers
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from skgeouq._utils import Array, check_choice, check_count, listing, warn
from skgeouq.io._options import fold, option
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.cells import BEYOND_LIMITS, Cells
from skgeouq.io._tables.dates import ORDERS, is_date, read_times
from skgeouq.io._tables.layout import Layout, shape_in_title
from skgeouq.io._tables.numbers import (
    UNCALCULATED,
    Notation,
    as_label,
    is_number,
    parse_column,
    unguarded,
)
from skgeouq.io._tables.qualifiers import mark_of, names_units, split_censored

Column: TypeAlias = str | int
_PERIOD = re.compile(r"\d{4}(-\d\d){0,2}")
_PADDED = re.compile(r"0\d")


def as_columns(columns: Any) -> list[Any]:
    if isinstance(columns, Iterable) and not isinstance(columns, str):
        return list(columns)
    return [columns]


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
            " ".join(unguarded(name).split()) or f"column {j}"
            for j, name in enumerate(layout.names, 1)
        )
        self._known_marks: dict[int, Array] = {}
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
        return np.array(self._column(self.index(column)).map(as_label), dtype=object)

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
        """A column in which ``<0.5``, ``ND<0.5`` or ``0.5 U`` is below 0.5, and ``>9`` above 9.

        Returns the numbers, and the marks ``"<"``, ``">"`` or ``""``, each of shape (n_rows,).
        """
        j = self.index(column)
        if j not in self._body.faults:
            return self.numbers(j + 1), np.full(len(self), "")
        cells = self._column(j)
        values, marks = cells.censored()
        for row in np.flatnonzero(np.isnan(values) & (marks != ""))[:1]:
            raise cells.lacks_limit(row, marks[row])
        return values, marks

    def select(
        self,
        where: Mapping[Column, Any] | None = None,
        *,
        missing: str | Iterable[str] = (),
        date_order: str | None = None,
    ) -> "Table":
        """Some of the rows, as a table; text in the others no longer matters.

        Parameters
        ----------
        where : mapping from a column to a value or a list of values, optional
            A row is kept if each of these columns has one of its values. Among dates,
            ``"2005"``, ``"2005-02"`` and ``"2005-02-28"`` stand for that whole period.
        missing : str or list of str, optional
            Words to take as empty cells.
        date_order : {"dmy", "mdy", "ymd"}, optional
            The order of day, month and year, where the dates do not show it.
        """
        if date_order is not None:
            check_choice(date_order, "date_order", ORDERS)
        wanted: dict[int, list[Any]] = defaultdict(list)
        for column, values in (where or {}).items():
            wanted[self.index(column)] += as_columns(values)
        if not (words := as_columns(missing)) and not wanted:
            return self
        chosen = {j: matching(self._column(j), values, date_order) for j, values in wanted.items()}
        n_failed = len(chosen) - sum(chosen.values(), np.zeros(len(self), dtype=int))
        kept = n_failed == 0
        if not kept.any():
            names = " and ".join(repr(self.names[j]) for j in wanted)
            raise ValueError(f"No row of {self.path} has those values of {names}. Give others.")
        for j, is_chosen in chosen.items():
            self._warn_of_lost_limits(j, (n_failed == 1) & ~is_chosen)
        part = copy.copy(self)
        part._body, part._known_marks = self._body.part(kept, words), {}
        part.lines, part.grid_shape = part._body.lines, self.grid_shape if kept.all() else None
        return part

    def _warn_of_lost_limits(self, j: int, is_lost: Array) -> None:
        """Exports leave a result's unit empty where nothing was detected."""
        if not (is_lost.any() and names_units(self.names[j])):
            return
        is_suspect = self.labels(j + 1) == ""
        for k in self._body.faults.keys() - {j}:
            is_suspect |= self._marks(k) == "<"
        if (rows := self.lines[is_lost & is_suspect]).size:
            warn(
                f"Choosing by {self.names[j]!r} leaves out {len(rows):,} rows of {self.path} that "
                f"are below a limit or have no unit (rows {listing(rows, 5)}). Without its "
                f'non-detects a mean is too high. To keep rows without a unit, add "" to the '
                f"values in {option('where')}."
            )

    def _marks(self, j: int) -> Array:
        """Each cell as a qualifier or a limit: ``<``, ``>``, empty, or ``None`` for neither."""
        if j not in self._known_marks:
            marks = self._column(j).map(lambda text: split_censored(text)[0] or mark_of(text))
            self._known_marks[j] = np.array(marks, dtype=object)
        return self._known_marks[j]

    def is_text(self, column: Column) -> bool:
        """Whether a column holds labels, unlike one of numbers with a note or a slip among them."""
        if self.index(column) not in self._body.faults:
            return False
        labels = self.labels(column)
        counts = Counter(labels[labels != ""])
        measured = [label for label in counts if _is_result(label)]
        n_numbers = sum(counts[label] for label in measured)
        # Measurements vary even where most cells say "bdl"; a few numbered categories do not.
        return 2 * n_numbers < counts.total() and 2 * len(measured) <= len(counts)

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
            if j in self._body.faults:
                cells[:] = map(unguarded, cells)
        return columns

    def _column(self, j: int) -> Cells:
        return Cells(self.names[j], self.path, self._body.notation, self.lines, *self._written([j]))

    def text_rows(self, j: int) -> Array:
        """The rows, from 0, in which the column at position ``j`` is neither a number nor empty."""
        if j not in self._body.faults:
            return np.empty(0, dtype=np.intp)
        values = parse_column(self._column(j).texts, self._body.notation)
        return np.flatnonzero([value is None for value in values])

    def _first_text(self, j: int) -> str:
        """The first cell that is no number; empty in a column of numbers."""
        return self._body.faults.get(j, (0, ""))[1]

    def _not_a_number(
        self, j: int, line: int, cell: str, remedy: str = BEYOND_LIMITS
    ) -> ValueError:
        alone = Cells(self.names[j], self.path, self._body.notation, np.array([line]), [cell])
        return alone.not_a_number(0, remedy)


def _plain(cell: str, value: float) -> str:
    """The cell, unless Python would not read ``value`` from it."""
    with suppress(ValueError):
        if math.isnan(value) or float(cell) == value:
            return cell.strip()
    return repr(float(value)).removesuffix(".0")


def _is_result(label: str) -> bool:
    """Whether it is a number or a limit, which 2U or ND-1 could be but a seam or a well is not."""
    is_name = re.fullmatch(r"[\w-]+", label)
    return is_number(label if is_name else split_censored(label)[1])


def matching(
    cells: Cells, values: Sequence[object], order: str | None = None, flag: str = "where"
) -> Array:
    """Which cells are one of ``values``; each of those must occur."""
    texts = np.array(cells.map(_tidy), dtype=object)
    wanted = [_tidy(str(value)) for value in values]
    name, has_period = option(flag, "where"), any(map(_PERIOD.fullmatch, wanted))
    words = (text for text in dict.fromkeys(texts) if cells.notation.parse(text) is None)
    times = read_times(cells, order) if has_period and is_date(next(words, "")) else []
    kept = np.zeros(len(texts), dtype=bool)
    for value in wanted:
        if times and _PERIOD.fullmatch(value):
            found = np.array([t is not None and t.isoformat().startswith(value) for t in times])
        else:
            found = _equal(cells, texts, value)
        if not found.any():
            known = listing((repr(text) for text, _ in Counter(texts).most_common()), most=30)
            raise ValueError(f"{cells} is never {value!r}. Give {name} one of: {known}.")
        kept |= found
    # Co and CO differ, and mg/l and mg/L do not; only the user can tell.
    folded = {fold(value).rstrip(".") for value in wanted}
    if alike := sorted(text for text in set(texts[~kept]) if fold(text).rstrip(".") in folded):
        warn(
            f"{cells} also has {listing(map(repr, alike))}, whose rows were left out. If that "
            f"means the same, add it to {name}."
        )
    return kept


def _tidy(text: str) -> str:
    return " ".join(text.split())


def _equal(cells: Cells, texts: Array, value: str) -> Array:
    """The cells spelled as the value, or if there are none, those in another letter case.

    A number may be spelled any way, as 0.50 or 0,5, but the holes 007 and 7 stay apart.
    """
    distinct = sorted(set(texts))
    number, found = Notation().parse(value), {value} & {*distinct}
    if number is not None:
        numbers = zip(distinct, parse_column(distinct, cells.notation), strict=True)
        same = {text for text, other in numbers if other == number}
        is_padded = bool(_PADDED.match(value))
        found |= {t for t in same if not (is_padded or _PADDED.match(t))}
        found = found or same
    found = found or {text for text in distinct if text.casefold() == value.casefold()}
    return np.array([text in found for text in texts])
