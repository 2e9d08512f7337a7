"""The columns that make samples, and the rows that are dropped for what they lack."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.io._codes import warn_of_codes
from skgeouq.io._options import fold, option
from skgeouq.io._tables.table import Table


class Picked:
    """Reads the columns in use, and notes which of their cells are missing."""

    def __init__(self, table: Table, codes: Array) -> None:
        self.table, self.codes = table, codes
        self.numbers: dict[int, Array] = {}
        self.absent: dict[int, Array] = {}

    def read(self, columns: Sequence[int], labels: Sequence[int] = ()) -> Array:
        """A matrix, of objects if any column is among ``labels``."""
        kind = object if set(columns) & set(labels) else float
        matrix = np.empty((len(self.table), len(columns)), dtype=kind)
        for k, j in enumerate(columns):
            matrix[:, k] = self._labels(j) if j in labels else self._numbers(j)
        return matrix

    def read_censored(self, j: int) -> Array:
        """The marks of a column, whose limits ``read`` then gives."""
        self.numbers[j], marks = self.table.censored(j + 1)
        return np.where(np.isnan(self._numbers(j)), "", marks)

    def _numbers(self, j: int) -> Array:
        column = self.numbers[j] if j in self.numbers else self.table.numbers(j + 1)
        self.numbers[j] = column = np.where(np.isin(column, self.codes), np.nan, column)
        self.absent[j] = np.isnan(column)
        return column

    def _labels(self, j: int) -> Array:
        column = self.table.labels(j + 1)
        unnamed = np.isin(column, ["", *(f"{code:.15g}" for code in self.codes)])
        self.absent[j] = self.absent.get(j, False) | unnamed
        return np.where(unnamed, "", column)

    def warn_of_codes(self, rows: Array, axes: list[int]) -> None:
        for j, column in self.numbers.items():
            place = f"Column {self.table.names[j]!r} of {self.table.path}"
            warn_of_codes(column[rows][~np.isnan(column[rows])], place, is_coordinate=j in axes)

    def warn_of_spellings(self, columns: list[int]) -> None:
        """``Shale`` and ``shale`` stay two categories, which is seldom meant."""
        for j in dict.fromkeys(columns):
            spellings = defaultdict(list)
            for label in sorted(set(self.table.labels(j + 1))):
                spellings[fold(label).rstrip(".")].append(repr(label))
            if alike := [" and ".join(found) for found in spellings.values() if len(found) > 1]:
                warn(
                    f"Column {self.table.names[j]!r} of {self.table.path} has the categories "
                    f"{listing(alike)}, which are kept apart. If they are one, spell them alike."
                )

    def excuse(self, values: list[int], others: list[int], weights: list[int]) -> None:
        """Let a row lack some variables if it has another, and a weight if it lacks the value."""
        absent = self.absent
        has_none = np.all([absent[j] for j in values + others], axis=0) & bool(values)
        for j in weights if values else ():
            absent[j] = absent[j] & ~absent[values[0]]
        absent.update(dict.fromkeys(values + others, has_none))

    def drop(self, trimmed: Array | bool) -> tuple[Array, Array]:
        """Which rows lack a cell, and which others are ``trimmed``; a warning counts them."""
        table, absent = self.table, self.absent
        incomplete = np.any([np.zeros(len(table), bool), *absent.values()], axis=0)
        outside = ~incomplete & trimmed
        _report_dropped(table, absent, incomplete, outside)
        return incomplete, outside


def beyond(values: Array | None, trim: Sequence[float] | None) -> Array | bool:
    if trim is None:
        return False
    if values is None or np.shape(trim) != (2,) or not trim[0] <= trim[1]:
        raise ValueError(
            f"{option('trim')} needs a value column and two limits, low first; got {trim!r}."
        )
    return (values < trim[0]) | (values > trim[1])


def _report_dropped(
    table: Table, absent: dict[int, Array], incomplete: Array, trimmed: Array
) -> None:
    where = listing(repr(table.names[j]) for j, rows in absent.items() if rows.any())
    reasons = " and ".join(
        f"{rows.sum():,} {reason} (rows {listing(table.lines[rows], most=5)})"
        for rows, reason in (
            (incomplete, f"with a missing value in {where}"),
            (trimmed, "outside the trimming limits"),
        )
        if rows.any()
    )
    if (incomplete | trimmed).all():
        raise ValueError(
            f"No row of {table.path} is left after dropping {reasons}. Check the columns and "
            "the limits."
        )
    if reasons:
        warn(f"Of the {len(table):,} rows of {table.path}, dropped {reasons}.")
