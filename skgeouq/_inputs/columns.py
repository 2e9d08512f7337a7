"""Tables of any library as arrays, and which of their columns are coordinates."""

import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils.validation import check_array

from skgeouq._utils import Array, check_finite, column_names, unmask
from skgeouq._utils.dates import as_objects, with_days

Columns: TypeAlias = Sequence[int] | Sequence[str] | None

# The columns that stand for a layer's points, so that inner estimators know them by name.
GEOMETRY_COLUMNS = "geometry.x", "geometry.y", "geometry.z"


def as_table(X: Any, estimator: Any = None) -> Array:
    """``X`` as an array of any type: a column that is not used may hold text, dates or gaps."""
    if hasattr(X, "iloc") and X.ndim == 2:
        if not all(isinstance(t, np.dtype) and t.kind in "biufc" for t in X.dtypes):
            X = X.astype(object).to_numpy(copy=True, na_value=np.nan)
    elif names := column_names(X):  # polars and pyarrow
        X = _stack([np.asarray(X[name]) for name in names])
    return check_array(unmask(X), dtype=None, ensure_all_finite=False, estimator=estimator)


def _stack(columns: list[Array]) -> Array:
    if all(column.ndim == 1 and column.dtype.kind in "biuf" for column in columns):
        return np.column_stack(columns)
    table = np.empty((len(columns[0]), len(columns)), dtype=object)
    for j, column in enumerate(columns):  # A cell may hold a list, or a record.
        cells = (np.nan if cell is None else cell for cell in as_objects(column))
        table[:, j] = np.fromiter(cells, dtype=object, count=len(column))
    return table


def column_type(X: Any, j: int) -> Any:
    """The type of a table's column, as pyarrow has it if the column is pyarrow's."""
    if hasattr(X, "iloc"):
        kind = X.iloc[:, j].dtype
        return getattr(kind, "pyarrow_dtype", kind)
    if hasattr(X, "dtypes"):  # polars
        return X.dtypes[j]
    return X.schema.field(int(j)).type if column_names(X) else None


def is_categorical(X: Any, j: int) -> bool:
    """Whether the column has the categorical type of pandas, polars or pyarrow."""
    return str(column_type(X, j)).lower().startswith(("categor", "enum", "dictionary"))


def label_keys(column: Array) -> Array:
    """Labels as text, in which 1 and 1.0 are alike; empty where there is none."""
    keys = np.full(len(column), "", dtype=object)
    is_given = column == column
    given = column[is_given].tolist()
    spelled = {cell: _spell(cell) for cell in set(given)}
    keys[is_given] = [spelled[cell] for cell in given]
    return keys.astype(str)


def _spell(cell: Any) -> str:
    if isinstance(cell, numbers.Number | np.bool_):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell)


def find_coordinates(coords: Any, names: Sequence[Any], n: int, parameter: str = "coords") -> Array:
    """The positions, among ``n`` columns, of those that ``coords`` names.

    By default they are those of the geometry, and without one all.
    """
    names = list(names)
    geometry = [names.index(name) for name in GEOMETRY_COLUMNS if name in names]
    if coords is None:
        return np.array(geometry) if geometry else np.arange(n)
    columns = []
    for item in [coords] if np.ndim(coords) == 0 else coords:
        if isinstance(item, str) and item in names:
            columns.append(names.index(item))
        elif item == "geometry" and geometry:
            columns += geometry
        elif isinstance(item, numbers.Integral) and -n <= int(item) < n:
            columns.append(int(item) % n)
        else:
            known = f"the columns {names}" if names else f"{n} feature(s) and no column names"
            hint = ""
            if isinstance(item, str) and not names:
                hint = ' In a pipeline, keep the names with set_output(transform="pandas").'
            raise ValueError(f"{parameter} holds {item!r}, but X has {known}.{hint}")
    if not columns or len(set(columns)) < len(columns):
        raise ValueError(f"{parameter} must name one or more distinct columns; got {coords!r}.")
    return np.array(columns)


def coordinate_columns(estimator: Any) -> Array:
    names = getattr(estimator, "feature_names_in_", ())
    return find_coordinates(getattr(estimator, "coords", None), names, estimator.n_features_in_)


def covariate_columns(estimator: Any) -> Array:
    return np.setdiff1d(np.arange(estimator.n_features_in_), coordinate_columns(estimator))


def named_covariates(estimator: Any) -> Array:
    """The positions of the columns that the ``covariates`` parameter names."""
    wanted, others, n = estimator.covariates, covariate_columns(estimator), estimator.n_features_in_
    if wanted is None or not np.size(wanted):
        return others[:0]
    if not len(others):
        raise ValueError(
            f"covariates={wanted!r}, but all {n} column(s) of X are coordinates. Add the "
            "covariates to X, and name the coordinates with coords=."
        )
    if isinstance(wanted, str) and wanted == "all":
        return others
    items = list(dict.fromkeys([wanted] if np.ndim(wanted) == 0 else wanted))
    columns = find_coordinates(items, getattr(estimator, "feature_names_in_", ()), n, "covariates")
    if not np.isin(columns, others).all():
        raise ValueError(
            f"covariates={wanted!r} names a coordinate. For a trend in the coordinates use trend=."
        )
    return columns


def read_columns(table: Array, columns: Array) -> Array:
    picked = with_days(table[:, columns])
    try:
        values = np.asarray(picked, dtype=np.float64)
    except TypeError as error:
        raise TypeError(
            f"X holds something other than numbers ({error}). Name the coordinates with coords=."
        ) from None
    except ValueError as error:
        raise ValueError(f"X holds text ({error}). Name the coordinates with coords=.") from None
    if len(values) > 1 and np.isnan(values[0]).any() and np.isnan(values).all(axis=0).any():
        empty = np.asarray(columns)[np.isnan(values).all(axis=0)].tolist()
        raise ValueError(
            f"X contains NaN in every row of the columns {empty}, which the model needs. A grid "
            "has coordinates alone: give a table of grid.points with the covariates there."
        )
    return check_finite(values, "X")


def with_column(X: Any, j: int, column: Array) -> Any:
    """A copy of an array or a data frame with one column replaced."""
    if isinstance(X, np.ndarray):
        X = X.astype(np.result_type(X.dtype, column.dtype))
        X[:, j] = column
    elif hasattr(X, "isetitem"):  # pandas
        X = X.copy()
        X.isetitem(j, column)
    elif hasattr(X, "set_column"):  # pyarrow
        X = X.set_column(j, X.column_names[j], [column])
    else:  # polars
        X = X.with_columns(**{X.columns[j]: column})
    return X
