"""Validation at the public edge."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from skgeouq._engine.sites import Sites
from skgeouq._utils import Array, check_finite, check_per_sample, check_weights
from skgeouq._utils.censoring import read_censored

Columns: TypeAlias = Sequence[int] | Sequence[str] | None


class SpatialEstimator(BaseEstimator):
    """Explains the commonest slip in a parameter grid."""

    def set_params(self, **params: Any) -> Self:
        variogram = params.get("variogram", getattr(self, "variogram", self))
        nested = [key for key in params if key.startswith("variogram__")]
        if nested and not hasattr(variogram, "set_params"):
            raise ValueError(
                f"{nested[0]} cannot be set on variogram={variogram!r}. Start from a model, such "
                "as Spherical(range='auto', sill='auto', nugget='auto')."
            )
        return super().set_params(**params)


def as_table(X: Any, estimator: Any = None) -> Array:
    """``X`` as an array of any type: a column that is not used may hold text, dates or gaps."""
    types = X.dtypes if hasattr(X, "iloc") and X.ndim == 2 else ()
    if not all(isinstance(t, np.dtype) and t.kind in "biufc" for t in types):
        X = X.astype(object).to_numpy(copy=True, na_value=np.nan)
    return check_array(X, dtype=None, ensure_all_finite=False, estimator=estimator)


def read_table(estimator: Any, X: Any, reset: bool) -> Array:
    if not reset:
        check_is_fitted(estimator)
    table = as_table(X, estimator)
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
    except TypeError as error:
        raise TypeError(
            f"X holds something other than numbers ({error}). Name the coordinates with coords=."
        ) from None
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
    censored: Array | None = None  # Bounds (n, 2) on the true values; equal where they are known.

    @classmethod
    def read(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike | None,
        sample_weight: ArrayLike | None,
        noise: ArrayLike | None = None,
        groups: Any = None,
        censored: ArrayLike | None = None,
    ) -> "Samples":
        table = read_table(estimator, X, reset=True)
        n, values = len(table), read_values(estimator, table, y)
        return cls(
            X if hasattr(X, "columns") else table,
            table,
            values,
            None if sample_weight is None else check_weights(sample_weight, n),
            None if noise is None else check_per_sample(noise, n, "noise"),
            groups,
            read_censored(censored, values),
        )

    @property
    def weights(self) -> Array:
        return np.ones(len(self.values)) if self.sample_weight is None else self.sample_weight

    @property
    def errors(self) -> Array:
        return np.zeros(len(self.values)) if self.noise is None else self.noise

    def site_bounds(self, sites: Sites) -> Array | None:
        """The bounds on each site's average; a site with a known value has none."""
        if self.censored is None:
            return None
        is_known = sites.average(1.0 * (self.censored[:, 0] == self.censored[:, 1])) > 0
        values = sites.average(self.values, self.noise)
        return np.where(is_known[:, None], values[:, None], sites.average(self.censored))

    def sites(self, estimator: Any) -> Sites:
        return Sites(read_columns(self.table, coordinate_columns(estimator)))


def read_coordinates(X: Any, coords: Columns) -> Array:
    """The coordinates in ``X``, where there is no fitted estimator to ask."""
    table, names = as_table(X), getattr(X, "columns", ())
    layout = SimpleNamespace(coords=coords, n_features_in_=table.shape[1], feature_names_in_=names)
    return read_columns(table, coordinate_columns(layout))


def read_points(estimator: Any, table: Array, sites: Sites) -> Array:
    """The coordinates of new rows, from the origin of the fitted ``sites``."""
    return read_columns(table, coordinate_columns(estimator)) - sites.origin
