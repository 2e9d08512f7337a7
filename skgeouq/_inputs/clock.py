"""Dates as days, and targets that are on another clock, or in another unit, than the samples."""

from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from skgeouq._inputs.columns import column_type, read_columns, with_column
from skgeouq._utils import Array, holds_times, is_gap, to_days, warn
from skgeouq._utils.dates import as_objects

_FAR = 5.0  # Diagonals of the samples' box.
_FEWEST = 10  # Samples that outline a box.
_MEASURED = 1_000  # Targets that stand for all.


class Clock(NamedTuple):
    """The last coordinate of some rows: its column, whether it holds dates, and its range.

    ``has_zone`` is ``None`` unless it holds times.
    """

    column: int
    is_dated: bool
    low: float
    high: float
    has_zone: bool | None = None

    @classmethod
    def of(cls, X: Any, table: Array, column: int) -> Self:
        cells, has_dates = table[:, column], is_dated(table[:, column])
        try:
            days = to_days(as_objects(cells)) if has_dates else cells.astype(float)
        except (TypeError, ValueError):  # If it is a coordinate indeed, its reader says why.
            days = np.array([np.nan])
        has_zone = _has_zone(X, table, column) if has_dates else None
        return cls(column, has_dates, np.fmin.reduce(days), np.fmax.reduce(days), has_zone)

    def check(self, X: Any, table: Array) -> None:
        """Dates and numbers may be mixed, as a grid has only numbers, if both count from 1970."""
        if is_dated(table[:, self.column]) == self.is_dated:
            if self.is_dated and {self.has_zone, _has_zone(X, table, self.column)} == {True, False}:
                zoned, plain = ("samples", "targets") if self.has_zone else ("targets", "samples")
                warn(
                    f"The times of the {zoned} have a time zone and those of the {plain} have "
                    "none, so these count as UTC and may be hours off. Give both a zone."
                )
            return
        other = self.of(X, table, self.column)
        if max(other.low - self.high, self.low - other.high) > self.high - self.low:
            dates, numbers = ("samples", "targets") if self.is_dated else ("targets", "samples")
            warn(
                f"The last coordinate holds dates in the {dates} and numbers in the {numbers}, and "
                "the two lie far apart. Dates count as days since 1970-01-01. If the numbers do "
                "not, give both as dates."
            )


def is_dated(column: Array) -> bool:
    return column.dtype.kind in "mMO" and holds_times(column)


def dates_as_days(X: Any, table: Array) -> Any:
    """``X``, whose array is ``table``, with days in every column of dates or durations."""
    dated = [j for j in range(table.shape[1]) if is_dated(table[:, j])]
    if not dated:
        return X
    is_array = isinstance(X, np.ndarray)
    X = as_objects(X) if is_array else X
    for j in dated:
        X = with_column(X, j, to_days(as_objects(table[:, j])))
    if is_array and all(isinstance(cell, Real) for cell in X.flat):
        return X.astype(np.float64)
    return X


def _has_zone(X: Any, table: Array, column: int) -> bool | None:
    """polars and pyarrow keep the zone in the column's type alone."""
    kind = column_type(X, column)
    if getattr(kind, "tz", None) or getattr(kind, "time_zone", None):
        return True
    first = next(cell for cell in table[:, column] if not is_gap(cell))
    if isinstance(first, np.datetime64):
        return False
    return first.tzinfo is not None if isinstance(first, datetime) else None


class Extent(NamedTuple):
    """The box around the samples, in those of their coordinate ``columns`` that hold numbers."""

    columns: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, table: Array, coords: Array) -> Self | None:
        columns = np.array([j for j in coords if not is_dated(table[:, j])], dtype=np.intp)
        points = _points(table, columns)
        if points is None or len(points) < _FEWEST or not np.ptp(points, axis=0).any():
            return None
        return cls(columns, points.min(axis=0), points.max(axis=0))

    def check(self, table: Array, rows: str = "targets", box: str = "samples") -> None:
        """Warn if no target is anywhere near the box."""
        points = _points(table[:: len(table) // _MEASURED + 1], self.columns)
        if points is None or is_dated(table[:, self.columns[-1]]):
            return
        gaps = np.linalg.norm(points - points.clip(self.low, self.high), axis=1)
        span = np.linalg.norm(self.high - self.low)
        # In a local grid, one far target is how the global distribution is asked for.
        is_meant = len(points) == 1 and np.linalg.norm(self.low) < span
        if gaps.min() > _FAR * span and not is_meant:
            warn(
                f"The {rows} lie {gaps.min():.3g} or more from the {box}, which span only "
                f"{span:.3g}, so the samples say next to nothing of them. Check that both have "
                "the same unit, coordinate system and order of columns."
            )


def _points(table: Array, columns: Array) -> Array | None:
    try:
        return read_columns(table, columns)
    except (TypeError, ValueError):  # The model says why, unless a pipeline in it can read them.
        return None
