"""Checks and messages that every layer shares."""

import importlib
import math
import numbers
import sys
import warnings
from collections.abc import Collection, Iterable
from itertools import islice
from types import FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_random_state

from skgeouq.exceptions import GeostatWarning

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

MAX_OUTPUT_VALUES = 500_000_000


def warn(message: str) -> None:
    """Raise a ``GeostatWarning`` that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("skgeouq."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeostatWarning, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra. "
            f'Install it with: pip install "skgeouq[{extra}]" '
            f'(in a clone: pip install ".[{extra}]").'
        ) from error


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def slices(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into runs of at most ``size``."""
    size = max(int(size), 1)
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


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
    """A float64 array with no NaN or infinity."""
    array = np.asarray(values, dtype=np.float64)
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


def draw_seed(random_state: Seed) -> int:
    """One integer from which all the streams of a job derive."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    return int(check_random_state(random_state).randint(2**63, dtype=np.int64))


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random stream named ``key``, so that no draw depends on how work is divided."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def weighted_variance(values: Array, weights: Array) -> float:
    mean = np.average(values, weights=weights)
    return float(np.average((values - mean) ** 2, weights=weights))


def distinct_rows(points: Array) -> tuple[Array, Array]:
    """A row of each distinct point, in lexicographic order, and each row's place among them."""
    order = np.lexsort(points.T[::-1])
    ranked = points[order]
    is_new = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    place = np.empty(len(points), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return order[is_new], place


def grid_cells(points: Array) -> Array:
    """Number the occupied unit cells. A point on a wall stays put whatever its rounding."""
    return distinct_rows(np.floor(points + 1e-7))[1]


def encode_groups(groups: Any, n: int) -> Array:
    """Labels of any kind as whole numbers from zero."""
    labels = np.asarray(groups)
    if labels.shape != (n,):
        raise ValueError(f"groups needs one label a sample, shape ({n},); got {labels.shape}.")
    if labels.dtype == object:
        labels = np.array(
            [str(label) if isinstance(label, str) else repr(label) for label in labels]
        )
        missing = np.isin(labels, ["None", "nan", "<NA>"])
    else:
        missing = labels != labels
    if missing.any():
        raise ValueError(f"groups has no label in rows {listing(np.flatnonzero(missing))}.")
    return np.unique(labels, return_inverse=True)[1]


def take(data: Any, index: Array, axis: int = 0) -> Any:
    """Rows or columns of an array, a list or a data frame, which keeps its names."""
    if hasattr(data, "iloc"):
        return data.take(index, axis=axis)
    if hasattr(data, "columns"):
        return data[:, index.tolist()] if axis else data[index.tolist()]
    return np.take(np.asarray(data), index, axis=axis)


def ratio(a: Array | float, b: Array, otherwise: float = 0.0) -> Array:
    """``a / b`` where ``b`` is positive."""
    return np.divide(a, b, out=np.full(np.broadcast(a, b).shape, otherwise), where=b > 0)


def quantile_rank(q: ArrayLike, n: int) -> Array:
    """The rank, from 1, of the lowest of ``n`` values with a share ``q`` at or below it."""
    # 0.07 * 100 is a hair above 7.
    return np.maximum(np.ceil(np.multiply(q, n) * (1 - 1e-14)), 1).astype(np.intp)
