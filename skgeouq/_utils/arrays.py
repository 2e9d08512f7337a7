"""Small operations on arrays and tables."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def unmask(values: Any) -> Any:
    """A masked array as a plain one with NaN in its masked places; anything else as it is."""
    if isinstance(values, list | tuple) and values and np.ma.isMaskedArray(values[0]):
        values = np.ma.stack(values)
    if not np.ma.isMaskedArray(values):
        return values
    if not np.ma.is_masked(values):
        return np.ma.getdata(values)
    return np.ma.filled(
        values.astype(np.float64 if values.dtype.kind in "biuf" else object), np.nan
    )


def is_gap(cell: Any) -> bool:
    """Whether it is None, NaN, NaT or pandas' NA."""
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # NA is neither true nor false.
        return True


def weighted_variance(values: Array, weights: Array) -> float:
    mean = np.average(values, weights=weights)
    return float(np.average((values - mean) ** 2, weights=weights))


def distinct_rows(points: Array) -> tuple[Array, Array]:
    """A row of each distinct point, in lexicographic order, and each row's place among them."""
    order = np.argsort(points[:, 0])
    x = points[order, 0]
    is_new = np.append(True, x[1:] != x[:-1])
    # Only the rows that share their first coordinate need the slower sort.
    tied = np.flatnonzero(~is_new | np.append(~is_new[1:], False))
    rows = np.sort(order[tied])
    order[tied] = rows[np.lexsort(points[rows].T[::-1])]
    ranked = points[order[tied]]
    is_new[tied[1:]] = (ranked[1:] != ranked[:-1]).any(axis=1)
    place = np.empty(len(points), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return order[is_new], place


def grid_cells(points: Array) -> Array:
    """Number the occupied unit cells. A point on a wall stays put whatever its rounding."""
    return distinct_rows(np.floor(points + 1e-7))[1]


def column_names(table: Any) -> list[Any]:
    """The names in a table of pandas, polars or pyarrow; none for anything else."""
    return list(getattr(table, "column_names" if _is_arrow(table) else "columns", ()))


def _is_arrow(table: Any) -> bool:
    return hasattr(type(table), "column_names")  # pandas would offer a column of that name.


def take(data: Any, index: Array, axis: int = 0) -> Any:
    """Rows or columns of an array, a list or a data frame, which keeps its names."""
    if hasattr(data, "iloc"):
        return data.take(index, axis=axis)
    if _is_arrow(data):
        return data.select(index.tolist()) if axis else data.take(index)
    if hasattr(data, "columns"):  # polars
        return data[:, index.tolist()] if axis else data[index.tolist()]
    return np.take(np.asarray(unmask(data)), index, axis=axis)


def ratio(a: Array | float, b: Array, otherwise: float = 0.0) -> Array:
    """``a / b`` where ``b`` is positive."""
    return np.divide(a, b, out=np.full(np.broadcast(a, b).shape, otherwise), where=b > 0)


def clustered_error(terms: Array, clusters: Array) -> tuple[float, int]:
    """The standard error of a sum of centred terms, and its degrees of freedom.

    Terms in one cluster, such as a drillhole, may be correlated (Liang and Zeger 1986).
    """
    sums = np.bincount(np.unique(clusters, return_inverse=True)[1], terms)
    freedom = len(sums) - 1
    return (float(np.sqrt(sums @ sums * len(sums) / freedom)) if freedom else np.inf), freedom


def quantile_rank(q: ArrayLike, n: int) -> Array:
    """The rank, from 1, of the lowest of ``n`` values with a share ``q`` at or below it."""
    # 0.07 * 100 is a hair above 7.
    return np.maximum(np.ceil(np.multiply(q, n) * (1 - 1e-14)), 1).astype(np.intp)


def slices(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into runs of at most ``size``."""
    size = max(int(size), 1)
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]
