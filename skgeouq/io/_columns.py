"""Columns of any library as masked arrays, so that every writer sees one kind of gap."""

import datetime
from collections.abc import Collection, Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_gap

# The narrowest type first. Truth values are whole numbers too, and those are real.
_TYPES: list[tuple[Any, Any]] = [
    (bool | np.bool_, bool),
    (Integral, np.int64),
    (Real | Decimal, np.float64),
]


def masked_column(column: Any) -> Any:
    """A masked array, in which ``None``, NaN, NaT and pandas' NA are masked too."""
    values, mask = np.asarray(column), np.ma.getmask(column)
    if isinstance(column, list | tuple):
        if values.dtype.kind == "U":  # numpy has spelled a NaN among the text.
            values = np.array(column, dtype=object)
        elif values.ndim > 1:  # Its rows may be masked.
            mask = np.ma.asarray(column).mask
    elif values.dtype.kind == "f" and _is_whole(column):  # Gaps have made it round to floats.
        listed = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
        return narrowed(masked_column(np.array(listed, dtype=object)))
    if values.dtype == object:
        gaps = np.fromiter(map(is_gap, values.flat), bool, values.size).reshape(values.shape)
    else:
        gaps = values != values
    return np.ma.array(values, mask=gaps | mask)


def _is_whole(column: Any) -> bool:
    kind = getattr(column, "dtype", getattr(column, "type", ""))  # pyarrow has the second.
    return str(kind).lower().startswith(("int", "uint"))


def masked_columns(columns: Any) -> dict[str, Array]:
    """The columns of a mapping or a data frame, which must be of one length."""
    arrays: dict[str, Array] = {}
    for name, column in columns.items():
        arrays[unused(str(name), arrays)] = masked_column(column)
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise ValueError(f"Give columns of one shape, (n_rows,); got {sorted(shapes)}.")
    return arrays


def narrowed(column: Any) -> Any:
    """Objects as truth values, whole numbers, floats or days, if all of them are that."""
    if column.dtype != object:
        return column
    given = column.compressed()
    kinds = set(map(type, given))
    fitting = (dtype for base, dtype in _TYPES if all(issubclass(k, base) for k in kinds))
    dtype = "datetime64[D]" if kinds == {datetime.date} else next(fitting, None)
    if kinds and dtype is not None:
        with suppress(OverflowError):  # A longer identifier keeps its digits as it is.
            values, gaps = np.zeros(column.shape, dtype), np.ma.getmaskarray(column)
            values[~gaps] = given
            return np.ma.array(values, mask=gaps)
    return column


def is_text(array: Array) -> bool:
    return array.dtype.kind not in "biuf"


def unused(name: str, taken: Collection[str], suffix: str = "_") -> str:
    while name in taken:
        name += suffix
    return name


def distinct_names(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """The names, with underscores after any that repeats another, whatever the letter case."""
    taken, found = set(reserved), []
    for name in names:
        key = unused(name.lower(), taken)
        taken.add(key)
        found.append(name + key.removeprefix(name.lower()))
    return found
