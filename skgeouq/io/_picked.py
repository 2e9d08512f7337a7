"""The columns that make samples, and the rows that are dropped for what they lack."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skgeouq._utils import Array, listing, to_days, warn
from skgeouq.io._censored import Conventions, Results
from skgeouq.io._codes import CUSTOMARY, null_dates, strays, warn_of_codes, warn_of_results
from skgeouq.io._companions import unit_in_name, warn_of_qualifiers, warn_of_units
from skgeouq.io._options import fold, option
from skgeouq.io._tables.dates import is_date, read_times, resembles_date
from skgeouq.io._tables.numbers import as_label
from skgeouq.io._tables.table import Table

# Missing among numbers, but as a category no alteration, say, or sodium.
_ALSO_CATEGORIES = ("None", "none", "NONE", "Na")


class Picked:
    """Reads the columns in use, and notes which of their cells are missing."""

    def __init__(self, table: Table, codes: Array) -> None:
        self.table, self.codes = table, codes
        self.numbers: dict[int, Array] = {}
        self.absent: dict[int, Array] = {}
        self.days: dict[int, Array] = {}  # Of the covariates that hold dates.
        self.taken: set[int] = set()  # Columns of labels, whose U or J is no qualifier.

    def read(self, columns: Sequence[int], labels: Sequence[int] = (), remedy: str = "") -> Array:
        """A matrix, of objects if any column is among ``labels``. ``remedy`` is for text."""
        kind = object if set(columns) & set(labels) else float
        matrix = np.empty((len(self.table), len(columns)), dtype=kind)
        for k, j in enumerate(columns):
            if j in self.days:
                matrix[:, k] = self.days[j]
            else:
                matrix[:, k] = self._categories(j) if j in labels else self._numbers(j, remedy)
        return matrix

    def read_checked(self, j: int, rows: Array, is_label: bool) -> Array:
        """Some rows of one more column, with NaN for a gap, checked as a column of samples is."""
        column = self.read([j], [j] if is_label else [])[rows, 0]
        if is_label:
            self.warn_of_spellings([j])
        else:
            warn_of_codes(column[np.abs(column) > 0], self._place(j))  # Zero is air, or exact.
        return np.where(self.absent[j][rows], np.nan, column)

    def read_groups(self, j: int) -> Array:
        return self._labels(j, self.table.labels(j + 1))

    def read_results(self, j: int, conventions: Conventions) -> Results:
        """The values and marks of a censored column. A mark is no gap, though it lack a limit."""
        results = conventions.read(self.table, j, self.codes)
        self.absent[j] = np.isnan(results.values) & (results.marks == "")
        return results

    def read_coordinates(self, axes: list[int], date_order: str | None) -> tuple[Array, str | None]:
        """The coordinates, and whether the last is of ``"local"`` or ``"utc"`` dates."""
        remedy = "Only the last coordinate may hold dates, best written as in 2005-02-28."
        if not axes:
            return self.read(axes), None
        j = axes[-1]
        if not (self.holds_dates(j, date_order) or resembles_date(self.table._first_text(j))):
            return self.read(axes, remedy=remedy), None
        days, clock = self._dates(j, date_order)
        return np.column_stack([self.read(axes[:-1], remedy=remedy), days]), clock

    def take_as_dates(self, j: int, date_order: str | None) -> None:
        """Have :meth:`read` give this covariate in days."""
        try:
            self.days[j] = self._dates(j, date_order)[0]
        except ValueError as error:
            remedy = f"If the column holds labels, name it in {option('categorical')}."
            raise ValueError(f"{error} {remedy}") from None

    def _dates(self, j: int, date_order: str | None) -> tuple[Array, str]:
        cells, codes = self.table._column(j), [f"{code:.15g}" for code in self.codes]
        texts = cells.map(lambda text: "" if as_label(text) in codes else as_label(text))
        times = read_times(replace(cells, texts=texts), date_order)
        days = to_days(times)
        clock = "utc" if any(time and time.tzinfo for time in times) else "local"
        self.absent[j] = np.isnan(days)
        if (rows := np.flatnonzero(~self.absent[j])).size:
            rows = rows[null_dates(days[rows]) | strays(days[rows, None])]
        if rows.size:
            warn(
                f"{cells.at(rows[0])}, far from the other dates ({len(rows):,} such in all). If "
                f"it stands for an unknown date, give it as {option('missing')}; if it is a slip, "
                "correct it."
            )
        return days, clock

    def holds_dates(self, j: int, date_order: str | None = None) -> bool:
        """Numbers such as 20050228 could be a northing, so the name or the user must say so."""
        if text := self.table._first_text(j):
            return is_date(text)
        numbers = self.table.numbers(j + 1)
        numbers = numbers[~np.isnan(numbers) & ~np.isin(numbers, self.codes)]
        is_said = date_order or re.search("dat[aeu]|day|time|fecha", self.table.names[j].lower())
        return bool(is_said) and numbers.size > 0 and is_date(f"{numbers[0]:.15g}")

    def _numbers(self, j: int, remedy: str) -> Array:
        if j in (faults := self.table._body.faults):
            raise self.table._not_a_number(j, *faults[j], remedy)
        column = self.table.numbers(j + 1)
        self.numbers[j] = column = np.where(np.isin(column, self.codes), np.nan, column)
        self.absent[j] = np.isnan(column)
        return column

    def _categories(self, j: int) -> Array:
        cells = self.table._column(j)
        column = cells.map(lambda c: c.strip() if c.strip() in _ALSO_CATEGORIES else as_label(c))
        words = {*column} & {*_ALSO_CATEGORIES}
        if words and {*column} - words - {""} and not self.table._first_text(j):
            warn(
                f"{cells} has {min(words)!r} among numbers, which is taken as a category. If it "
                f"means that the category is not known, give it as {option('missing')}."
            )
        return self._labels(j, np.array(column, dtype=object))

    def _labels(self, j: int, column: Array) -> Array:
        self.taken.add(j)
        unnamed = np.isin(column, ["", *(f"{code:.15g}" for code in self.codes)])
        self.absent[j] = self.absent.get(j, False) | unnamed
        return np.where(unnamed, "", column)

    def warn_of_codes(self, rows: Array, axes: list[int], value: int | None) -> None:
        for j, column in self.numbers.items():
            if j != value:
                warn_of_codes(_finite(column[rows]), self._place(j), is_coordinate=j in axes)

    def warn_of_strays(self, plan: Array, rows: Array) -> None:
        """Point out rows that lie far from the others in plan, unless a code put them there."""
        is_stray = strays(plan) & ~np.isin(plan, CUSTOMARY).any(axis=1)
        if is_stray.any():
            warn(
                f"Rows {listing(self.table.lines[rows[is_stray]], 5)} of {self.table.path} lie far "
                "from all the others. Check their coordinates for swapped axes, a lost decimal "
                "point or another system."
            )

    def check_values(
        self, j: int, rows: Array, conventions: Conventions, results: Results | None
    ) -> None:
        """Point out whatever says that the values in these rows are not what they seem."""
        sources = {j: rows}
        if results is not None:
            results.check(rows)
            if conventions.limit_column is not None:
                is_borrowed = results.is_borrowed[rows]
                sources = {j: rows[~is_borrowed], conventions.limit_column: rows[is_borrowed]}
        written = self.numbers[j] if results is None else results.written
        warn_of_results(_finite(written[rows]), self._place(j), conventions.negative_limits)
        warn_of_units(self.table, sources)
        is_over = written[rows] > 100
        # Where most are, the share is of something that can be exceeded, such as saturation.
        if unit_in_name(self.table.names[j]) == "percent" and 0 < 2 * is_over.sum() < len(rows):
            warn(
                f"{self._place(j)} is named as a percentage, and is above 100 in rows "
                f"{listing(self.table.lines[rows[is_over]], 5)}. Check the unit of those."
            )
        is_unmarked = np.ones(len(self.table), bool) if results is None else results.marks == ""
        if results is not None and conventions.qualifier is not None:
            is_unmarked &= np.isnan(results.values)  # A second column may mark the empty cells.
        warn_of_qualifiers(self.table, j, is_unmarked, self.taken)

    def _place(self, j: int) -> str:
        return f"Column {self.table.names[j]!r} of {self.table.path}"

    def warn_of_spellings(self, columns: list[int]) -> None:
        """``Shale`` and ``shale`` stay two categories, which is seldom meant."""
        for j in dict.fromkeys(columns):
            spellings = defaultdict(list)
            for label in sorted(set(self.table.labels(j + 1))):
                spellings[fold(label).rstrip(".")].append(repr(label))
            if alike := [" and ".join(found) for found in spellings.values() if len(found) > 1]:
                warn(
                    f"{self._place(j)} has the categories {listing(alike)}, which are kept apart. "
                    "If they are one, spell them alike."
                )

    def excuse(self, values: list[int], others: list[int], weights: list[int]) -> None:
        """Let a row lack some variables if it has another, and a weight if it lacks the value."""
        absent = self.absent
        has_none = np.all([absent[j] for j in values + others], axis=0) & bool(values)
        for j in weights if values else ():
            absent[j] = absent[j] & ~absent[values[0]]
        absent.update(dict.fromkeys(values + others, has_none))

    def warn_of_gaps(self, gaps: dict[int, Array], rows: Array) -> None:
        """Count the ``gaps`` of each column in the ``rows`` that are kept."""
        counts = {j: np.count_nonzero(is_gap[rows]) for j, is_gap in gaps.items()}
        if any(counts.values()):
            where = listing(f"{n:,} in {self.table.names[j]!r}" for j, n in counts.items() if n)
            lacking = rows[np.any(list(gaps.values()), axis=0)[rows]]
            warn(
                f"Kept {len(lacking):,} row(s) of {self.table.path} with a gap in a covariate: "
                f"{where} (rows {listing(self.table.lines[lacking], most=5)})."
            )

    def drop(self, trimmed: Array | bool) -> tuple[Array, Array]:
        """Which rows lack a cell, and which others are ``trimmed``; a warning counts them."""
        table, absent = self.table, self.absent
        incomplete = np.any([np.zeros(len(table), bool), *absent.values()], axis=0)
        outside = ~incomplete & trimmed
        where = listing(repr(table.names[j]) for j, rows in absent.items() if rows.any())
        reasons = " and ".join(
            f"{rows.sum():,} {reason} (rows {listing(table.lines[rows], most=5)})"
            for rows, reason in (
                (incomplete, f"with a missing value in {where}"),
                (outside, "outside the trimming limits"),
            )
            if rows.any()
        )
        if (incomplete | outside).all():
            raise ValueError(
                f"No row of {table.path} is left after dropping {reasons}. Check the columns and "
                "the limits."
            )
        if reasons:
            chosen = " chosen" * (table._body._kept is not None and not table._body._kept.all())
            warn(f"Of the {len(table):,}{chosen} rows of {table.path}, dropped {reasons}.")
        return incomplete, outside


def _finite(values: Array) -> Array:
    return values[~np.isnan(values)]


def beyond(values: Array | None, trim: Sequence[float] | None) -> Array | bool:
    if trim is None:
        return False
    if values is None or np.shape(trim) != (2,) or not trim[0] <= trim[1]:
        raise ValueError(
            f"{option('trim')} needs a value column and two limits, low first; got {trim!r}."
        )
    return (values < trim[0]) | (values > trim[1])
