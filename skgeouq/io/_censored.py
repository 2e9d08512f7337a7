"""A laboratory's results as numbers and marks, wherever the table keeps the marks and limits."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skgeouq._utils import Array, check_number, listing, warn
from skgeouq.io._options import option
from skgeouq.io._tables.cells import Cells
from skgeouq.io._tables.qualifiers import mark_of, plain, split_censored
from skgeouq.io._tables.table import Column, Table, as_columns


@dataclass(frozen=True)
class Results:
    """``values`` has NaN where nothing was measured, and where a mark lacks its limit."""

    values: Array
    marks: Array
    written: Array  # The plain numbers as the file has them, among which a code could hide.
    is_borrowed: Array  # Whether the limit is from the column of limits.
    cells: Cells
    qualifiers: Cells | None

    def check(self, rows: Array) -> None:
        """Refuse a mark without a limit among these rows, and query a limit that cannot be one."""
        values, marks = self.values[rows], self.marks[rows]
        for k in np.flatnonzero(np.isnan(values) & (marks != ""))[:1]:
            is_own = self.qualifiers is None or split_censored(self.cells.texts[rows[k]])[0]
            cells: Any = self.cells if is_own else self.qualifiers
            raise cells.lacks_limit(rows[k], marks[k])
        is_void = (marks == "<") & (values <= 0)
        if is_void.any() and not (values[marks == ""] < 0).any():
            warn(
                f"{self.cells} has a limit of zero or less in rows "
                f"{listing(self.cells.lines[rows[is_void]], most=5)}, though no measured value is "
                f"negative. Give the true limit as {option('detection-limit', 'detection_limit')}: "
                "a number, or a column that is above zero in all those rows."
            )


@dataclass(frozen=True)
class Conventions:
    """How a table says that a value is a limit; the columns are positions from 0."""

    qualifier: int | None = None
    nondetect: tuple[str, ...] = ()
    limit: float | None = None
    limit_column: int | None = None
    negative_limits: bool = False

    @classmethod
    def of(
        cls,
        table: Table,
        qualifier: Column | None,
        nondetect: Any,
        limit: Any,
        negative_limits: bool,
    ) -> Self:
        is_column = isinstance(limit, str)
        if not is_column and limit is not None:
            limit = check_number(limit, "detection_limit", 0, strict=True)
        return cls(
            qualifier=None if qualifier is None else table.index(qualifier),
            nondetect=tuple(map(str, as_columns(nondetect))),
            limit=None if is_column else limit,
            limit_column=table.index(limit) if is_column else None,
            negative_limits=negative_limits,
        )

    def read(self, table: Table, j: int, codes: Array) -> Results:
        own, cells, qualifiers = {*map(plain, self.nondetect)}, table._column(j), None
        values, marks = cells.censored(own if self.qualifier is None else ())
        is_plain = marks == ""
        values[is_plain & np.isin(values, codes)] = np.nan
        written = np.where(is_plain, values, np.nan)
        if self.negative_limits:
            marks[is_plain & (values < 0)], values = "<", np.abs(values)
        has_own_limit = marks != ""
        if self.qualifier is not None:
            qualifiers = table._column(self.qualifier)
            marks = np.where(has_own_limit, marks, _read_qualifiers(qualifiers, own))
            written[~has_own_limit & (marks != "")] = np.nan
        is_open = (marks != "") & (np.isnan(values) | ((marks == "<") & (values <= 0)))
        is_borrowed = np.zeros(len(table), dtype=bool)
        if self.limit is not None:
            values[is_open & (marks == "<")] = self.limit
        elif self.limit_column is not None:
            limits = _read_limits(table._column(self.limit_column), marks != "", codes)
            # A number beside a qualifier may be a stand-in, such as half the limit.
            is_less = ~has_own_limit & (marks == "<") & (values < limits)
            is_borrowed = (is_open | is_less) & ~np.isnan(limits)
            values[is_borrowed] = limits[is_borrowed]
        return Results(values, marks, written, is_borrowed, cells, qualifiers)


def _read_qualifiers(cells: Cells, own: set[str]) -> Array:
    """Once the user has named the codes of non-detects, an unknown code is of a measured value."""
    counts = Counter(cells.texts)
    marks = {code: mark_of(code, own) for code in counts}
    # Beside U or ND, a D is diluted or detected; in ICES's data it is below the detection limit.
    if not any(mark == "<" and plain(code).startswith(("u", "n")) for code, mark in marks.items()):
        marks |= {code: None for code in marks if plain(code) == "d" and "d" not in own}
    unknown = [repr(code) for code, _ in counts.most_common() if marks[code] is None]
    if unknown and not own:
        raise ValueError(
            f"{cells} has the codes {listing(unknown, most=30)}, whose meaning is not sure. Give "
            f"{option('nondetect')} with each code that means below the limit; the others then "
            "count as measured. To leave out rejected results, give the codes to keep as "
            f"{option('where')}."
        )
    if own and not own & {*map(plain, counts)}:
        known = listing(repr(code) for code, _ in counts.most_common())
        warn(f"{cells} has none of the codes in {option('nondetect')}. Its codes are {known}.")
    return np.array([marks[code] or "" for code in cells.texts], dtype="U1")


def _read_limits(cells: Cells, is_needed: Array, codes: Array) -> Array:
    texts = [text if needed else "" for text, needed in zip(cells.texts, is_needed, strict=True)]
    limits = replace(cells, texts=texts).censored()[0]
    return np.where(np.isin(limits, codes), np.nan, limits)
