"""Dates and times as a coordinate: days since the start of 1970, in UTC."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from skgeouq._utils.arrays import Array, column_names, is_gap, unmask

_EPOCH, _EPOCH_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_TICK, _TICKS_A_DAY = timedelta(microseconds=1), 86_400e6


def as_objects(column: Array) -> Array:
    """``astype(object)``, which alone would turn a time in nanoseconds into a plain integer."""
    kind = column.dtype.kind
    return (column.astype(f"{kind}8[us]") if kind in "mM" else column).astype(object)


def with_days(columns: Array) -> Array:
    """The same matrix, with days in place of the dates or durations in its last column."""
    if columns.dtype.kind not in "mMO":
        return columns
    dated = [j for j, column in enumerate(columns.T) if holds_times(column)]
    if not dated:
        return columns
    if dated != [columns.shape[1] - 1]:
        raise ValueError(
            "X has dates in a column that is not the last coordinate. Give the coordinates alone, "
            "or name them with coords=, with one column of dates at the end."
        )
    return np.column_stack([columns[:, :-1].astype(object), to_days(as_objects(columns[:, -1]))])


def read_dated(X: Any) -> tuple[Any, bool]:
    """A table or an array with days in place of its dates, and whether it had any."""
    if names := column_names(X):
        columns = [np.asarray(X[name]) for name in names]
    else:
        columns = list(table.T) if (table := np.asarray(unmask(X))).ndim == 2 else []
    if not any(column.dtype.kind in "mMO" and holds_times(column) for column in columns):
        return X, False
    return with_days(np.column_stack(list(map(as_objects, columns)))), True


def to_days(times: Sequence[Any] | Array) -> Array:
    """Dates, times or durations as days, with NaN for a gap. A time without a zone is in UTC."""
    if len({t.tzinfo is None for t in times if isinstance(t, datetime) and t == t}) > 1:
        raise ValueError("Some times have a time zone and some have none. Give them all one.")
    return np.array([np.nan if is_gap(t) else _ticks(t) for t in times], float) / _TICKS_A_DAY


def spell_days(days: Array, clock: str | None = None) -> Array:
    """Days as ISO 8601 text, all to the coarsest of day, second and millisecond that holds them.

    If the ``clock`` is ``"utc"`` the text says so.
    """
    in_utc = clock == "utc"
    times = np.round(days * _TICKS_A_DAY / 1000).astype("M8[ms]")
    units: Any = ("s", "ms") if in_utc else ("D", "s", "ms")
    unit = next(u for u in units if (times.astype(f"M8[{u}]") == times).all())
    distinct, which = np.unique(times, return_inverse=True)
    return np.datetime_as_string(distinct, unit, "UTC" if in_utc else "naive").astype(object)[which]


def holds_times(column: Array) -> bool:
    first = next((cell for cell in column if not is_gap(cell)), None)
    return isinstance(first, date | timedelta | np.datetime64 | np.timedelta64)


def _ticks(moment: Any) -> int:
    if isinstance(moment, np.datetime64 | np.timedelta64):
        moment = as_objects(np.array(moment)).item()
    if isinstance(moment, timedelta):
        return moment // _TICK
    if not isinstance(moment, date):
        raise ValueError(f"A column of dates also holds {moment!r}. Make that a date too.")
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    # The plain subtraction, since that of pandas' subclass is many times slower.
    return datetime.__sub__(moment, _EPOCH_UTC if moment.tzinfo else _EPOCH) // _TICK
