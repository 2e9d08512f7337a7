"""Checks of arguments, with errors that name the remedy."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils.arrays import Array, unmask
from skgeouq._utils.memory import memory_limit
from skgeouq._utils.messages import listing

MAX_OUTPUT_VALUES = 500_000_000
_SMALL_BYTES = 100_000_000  # Not worth asking the system about.


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def check_number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite number from ``low`` (excluded if ``strict``) to ``high``."""
    is_real = isinstance(value, numbers.Real) and math.isfinite(value)
    if not (is_real and low <= value <= high) or (strict and value == low):
        bounds = [f"{'above' if strict else 'at least'} {low:g}"] if low > -math.inf else []
        bounds += [f"at most {high:g}"] if high < math.inf else []
        wanted = " ".join(["a finite number", " and ".join(bounds)]).strip()
        raise ValueError(f"{name} must be {wanted}; got {value!r}.")
    return float(value)


def check_count(value: Any, name: str, low: int = 1) -> int:
    """A whole number of at least ``low``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise ValueError(f"{name} must be a whole number of at least {low}; got {value!r}.")
    return int(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        options = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {options}; got {value!r}.")
    return value


def check_finite(values: ArrayLike, name: str) -> Array:
    """A float64 array with no NaN, infinity or masked value."""
    try:
        array = np.asarray(unmask(values), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be an array or a table of numbers alone: {error}") from None
    if not np.isfinite(array).all():
        rows = np.unique(np.nonzero(~np.isfinite(np.atleast_1d(array)))[0])
        raise ValueError(
            f"{name} contains NaN or infinity (rows {listing(rows)}). Drop or fill those rows."
        )
    return array


def check_per_sample(values: ArrayLike, n: int, name: str) -> Array:
    """One non-negative number a sample; a single number serves them all."""
    array = check_finite(values, name)
    if array.shape not in ((), (n,)):
        raise ValueError(f"{name} needs one value a sample, shape ({n},); got {array.shape}.")
    array = np.full(n, array)
    if (array < 0).any():
        rows = listing(np.flatnonzero(array < 0))
        raise ValueError(f"{name} is negative in rows {rows}. Give values of zero or more.")
    return array


def check_weights(sample_weight: ArrayLike | None, n: int) -> Array:
    """Declustering weights; equal ones for ``None``."""
    weights = check_per_sample(1.0 if sample_weight is None else sample_weight, n, "sample_weight")
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give at least one positive weight.")
    return weights


def check_output_size(n_rows: int, n_columns: int, remedy: str) -> None:
    """Refuse a result too large to hold, before any of it is made."""
    if n_rows * n_columns > MAX_OUTPUT_VALUES:
        raise ValueError(
            f"A result of {n_rows:,} x {n_columns:,} values would take "
            f"{n_rows * n_columns * 8 / 1e9:,.1f} GB; the limit is {MAX_OUTPUT_VALUES:,} "
            f"values. {remedy}"
        )
    if (size := 8 * n_rows * n_columns) > _SMALL_BYTES and size > (room := memory_limit()):
        raise ValueError(
            f"A result of {n_rows:,} x {n_columns:,} values would take {size / 1e9:,.1f} GB, and "
            f"this process may take only {room / 1e9:,.1f} GB. {remedy}"
        )


def encode_groups(groups: Any, n: int, name: str = "groups") -> Array:
    """Labels of any kind as whole numbers from zero."""
    labels = np.asarray(unmask(groups))
    if labels.shape != (n,):
        raise ValueError(f"{name} needs one label a sample, shape ({n},); got {labels.shape}.")
    if labels.dtype == object:
        labels = np.array(
            [str(label) if isinstance(label, str) else repr(label) for label in labels]
        )
        missing = np.isin(labels, ["None", "nan", "<NA>"])
    else:
        missing = labels != labels
    if missing.any():
        raise ValueError(f"{name} has no label in rows {listing(np.flatnonzero(missing))}.")
    return np.unique(labels, return_inverse=True)[1]
