"""Validation at the public edge."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from skgeouq._engine.sites import Sites
from skgeouq._utils import Array, check_finite, check_per_sample, check_weights

Columns: TypeAlias = Sequence[int] | Sequence[str] | None


def read_table(estimator: Any, X: Any, reset: bool) -> Array:
    """``X`` as an array of any type: a column that is not used may hold text or gaps."""
    if not reset:
        check_is_fitted(estimator)
    table = check_array(X, dtype=None, ensure_all_finite=False, estimator=estimator)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    return table


def read_values(estimator: Any, table: Array, y: ArrayLike | None) -> Array:
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    values = check_array(y, ensure_2d=False, dtype=np.float64, ensure_all_finite=False, copy=True)
    check_consistent_length(table, values)
    return check_finite(column_or_1d(values, warn=True), "y")


def coordinate_columns(estimator: Any) -> Array:
    """The positions of the columns that ``coords`` names; by default all."""
    coords, n = getattr(estimator, "coords", None), estimator.n_features_in_
    if coords is None:
        return np.arange(n)
    names = list(getattr(estimator, "feature_names_in_", ()))
    columns = []
    for item in [coords] if np.ndim(coords) == 0 else coords:
        if isinstance(item, str) and item in names:
            columns.append(names.index(item))
        elif isinstance(item, numbers.Integral) and -n <= int(item) < n:
            columns.append(int(item) % n)
        else:
            known = f"the columns {names}" if names else f"{n} feature(s) and no column names"
            raise ValueError(f"coords holds {item!r}, but X has {known}.")
    if not columns or len(set(columns)) < len(columns):
        raise ValueError(f"coords must name one or more distinct columns; got {coords!r}.")
    return np.array(columns)


def covariate_columns(estimator: Any) -> Array:
    return np.setdiff1d(np.arange(estimator.n_features_in_), coordinate_columns(estimator))


def read_columns(table: Array, columns: Array) -> Array:
    try:
        return check_finite(table[:, columns], "X")
    except ValueError as error:
        if "convert" not in str(error):
            raise
        raise ValueError(f"X holds text ({error}). Name the coordinates with coords=.") from None


@dataclass(frozen=True)
class Samples:
    """Checked training rows."""

    X: Any  # As the user gave it, for inner estimators.
    table: Array
    values: Array
    sample_weight: Array | None
    noise: Array | None
    groups: Any = None

    @classmethod
    def read(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike | None,
        sample_weight: ArrayLike | None,
        noise: ArrayLike | None = None,
        groups: Any = None,
    ) -> "Samples":
        table = read_table(estimator, X, reset=True)
        n = len(table)
        return cls(
            X if hasattr(X, "columns") else table,
            table,
            read_values(estimator, table, y),
            None if sample_weight is None else check_weights(sample_weight, n),
            None if noise is None else check_per_sample(noise, n, "noise"),
            groups,
        )

    @property
    def weights(self) -> Array:
        return np.ones(len(self.values)) if self.sample_weight is None else self.sample_weight

    @property
    def errors(self) -> Array:
        return np.zeros(len(self.values)) if self.noise is None else self.noise

    def sites(self, estimator: Any) -> Sites:
        return Sites(read_columns(self.table, coordinate_columns(estimator)))


def read_points(estimator: Any, table: Array, sites: Sites) -> Array:
    """The coordinates of new rows, from the origin of the fitted ``sites``."""
    return read_columns(table, coordinate_columns(estimator)) - sites.origin
