"""Samples and targets, checked once at the public edge."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from skgeouq._engine.search import Sites
from skgeouq._inputs.base import SpatialEstimator, fitted_columns, fitted_coords, roles_of
from skgeouq._inputs.clock import Clock, Extent
from skgeouq._inputs.columns import (
    Columns,
    as_table,
    coordinate_columns,
    find_coordinates,
    read_columns,
)
from skgeouq._inputs.layout import as_fitted, crs_of, flatten, points_of, uses_geometry
from skgeouq._inputs.places import Places
from skgeouq._utils import (
    Array,
    check_finite,
    check_per_sample,
    check_weights,
    column_names,
    read_censored,
    take,
    unmask,
)
from skgeouq.grid import Grid, is_geographic, is_layer


def read_rows(estimator: Any, X: Any, reset: bool) -> tuple[Any, Array]:
    """``X`` for inner estimators, with its column names if it has any, and ``X`` as an array."""
    X, table = read_in_place(estimator, X, reset)
    return (X, table) if estimator._places is None else estimator._places.step_aside(X, table)


def read_to_draw(estimator: Any, X: Any) -> tuple[Any, Array]:
    """The same for targets whose joint law is wanted."""
    rows, places = read_in_place(estimator, X, reset=False), estimator._places
    return rows if places is None else places.step_aside(*places.part(*rows))


def read_in_place(estimator: Any, X: Any, reset: bool) -> tuple[Any, Array]:
    """The same, with no target moved off a sample."""
    in_degrees = is_geographic(crs_of(X))  # Then the unit is known, and has its own warning.
    if reset:
        X, estimator._crs = flatten(X, roles_of(estimator).coords)
    else:
        check_is_fitted(estimator)
        X = as_fitted(estimator, X)
    table = as_table(X, estimator)
    X = X if hasattr(X, "columns") else table
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    if reset:
        estimator._clock = Clock.of(X, table, fitted_coords(estimator)[-1])
        estimator._extent = estimator._places = None
        return X, table
    if estimator._clock:
        estimator._clock.check(X, table)
    if estimator._extent and not in_degrees:
        estimator._extent.check(table)
    return X, table


def read_array(estimator: Any, X: Any, reset: bool) -> Array:
    return read_rows(estimator, X, reset)[1]


def read_values(estimator: Any, table: Array, y: ArrayLike | None) -> Array:
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    y = unmask(y)
    values = check_array(y, ensure_2d=False, dtype=np.float64, ensure_all_finite=False, copy=True)
    if values.ndim == 2 and values.shape[1] > 1:
        raise ValueError(
            f"y should be a 1d array, got an array of shape {values.shape} instead. For several "
            "variables, put this estimator inside MultiOutputCCDF."
        )
    check_consistent_length(table, values)
    values = column_or_1d(values, warn=True)
    is_gap = np.isnan(values) & roles_of(estimator).takes_gaps
    check_finite(values if is_gap.all() else np.where(is_gap, 0.0, values), "y")
    return values


@dataclass(frozen=True)
class Training:
    """Checked training rows."""

    X: Any  # With its column names, for inner estimators.
    table: Array
    values: Array
    sample_weight: Array | None
    noise: Array | None
    groups: Any = None
    censored: Array | None = None  # Bounds (n, 2) on the true values; equal where they are known.
    _sites: dict[bytes, Sites] = field(default_factory=dict)  # Shared by all the inner estimators.
    is_placed: bool = False  # Whether an outer estimator has dealt with rows at one place.
    name: Any = None  # Of ``y``, if it was a series.
    signs_draws: bool = False  # A model that 0.3 stored keeps the realizations that it had.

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
        *,
        read_y: Callable[[Any, Array, Any], Array] = read_values,
    ) -> "Training":
        """A copy of what ``fit`` was given, which the caller's later changes cannot reach."""
        X, table = read_rows(estimator, X, reset=True)
        table, n = table.copy(), len(table)
        values = read_y(estimator, table, y)
        if getattr(estimator, "conditional", True):  # Unconditional targets may lie anywhere.
            estimator._extent = Extent.of(table, fitted_coords(estimator))
        return cls(
            take(X, np.arange(n)) if column_names(X) else table,
            table,
            values,
            None if sample_weight is None else check_weights(sample_weight, n),
            None if noise is None else check_per_sample(noise, n, "noise"),
            copy(groups),
            None if censored is None else read_censored(unmask(censored), values),
            name=getattr(y, "name", None),
            signs_draws=True,
        )

    @property
    def metadata(self) -> dict[str, Any]:
        """The other arguments of ``fit``."""
        names = "groups", "sample_weight", "noise", "censored"
        return {name: getattr(self, name) for name in names}

    @property
    def weights(self) -> Array:
        return np.ones(len(self.values)) if self.sample_weight is None else self.sample_weight

    @property
    def errors(self) -> Array:
        return np.zeros(len(self.values)) if self.noise is None else self.noise

    def site_bounds(self, sites: Sites) -> Array | None:
        """The bounds on each site's average, which are the averages of its rows' bounds."""
        if self.censored is None:
            return None
        is_open = np.isinf(self.censored)
        # Beside a detection, a non-detect needs a floor, or the average would have none.
        least = np.nanmin(self.values)
        floor = 0.0 if least >= 0 else 2 * least - np.nanmax(self.values)
        means = sites.average(np.where(is_open, floor, self.censored), self.noise)
        below, above = sites.average(1.0 * is_open, self.noise).T
        return np.where(np.column_stack([below == 1, above > 0]), [-np.inf, np.inf], means)

    def sites(self, columns: Array) -> Sites:
        """The distinct locations, where these columns are the coordinates."""
        if (key := columns.tobytes()) not in self._sites:
            self._sites[key] = Sites(read_columns(self.table, columns))
        return self._sites[key]

    def measured(self) -> "Training":
        """Without the rows whose value is NaN."""
        return self.take(np.flatnonzero(~np.isnan(self.values)))

    def take(self, rows: Array) -> "Training":
        given = self.sample_weight, self.noise, self.groups, self.censored
        weights, noise, groups, bounds = (None if a is None else take(a, rows) for a in given)
        weights = weights if weights is not None and weights.any() else None
        bounds = bounds if bounds is not None and np.less(*bounds.T).any() else None
        X, table, values = take(self.X, rows), self.table[rows], self.values[rows]
        flags = self.is_placed, self.name, self.signs_draws
        return Training(X, table, values, weights, noise, groups, bounds, {}, *flags)

    def with_X(self, X: Any) -> "Training":
        return self if X is self.X else replace(self, X=X, table=as_table(X), _sites={})


def placed(estimator: SpatialEstimator, samples: Training) -> Training:
    """The samples as its parameter ``exact`` has them; it will read its targets to match."""
    roles, columns = roles_of(estimator), fitted_columns(estimator)
    estimator._places = None
    if samples.is_placed or roles.exact is True:
        return samples
    others = roles.covariates_among(*columns), roles.domains_among(*columns)
    estimator._places = Places.of(samples, roles.exact, roles.coords_among(*columns), *others)
    return estimator._places.spread(samples)


def kept_samples(model: Any) -> Training | None:
    """The samples of a fitted model, if it keeps them."""
    return getattr(model, "_samples", None) if isinstance(model, SpatialEstimator) else None


def fit_checked(estimator: Any, samples: Training) -> Any:
    """A copy, fitted to the samples as they are; ``None`` if they must go through ``fit``."""
    if not isinstance(estimator, SpatialEstimator):
        return None
    member = clone(estimator)
    validate_data(member, samples.X, skip_check_array=True)
    return member if member._fit_checked(samples) else None


def coords_in(model: Any, X: Any) -> Columns:
    """The model's coordinates in a table such as its ``fit`` takes, as a ``coords`` parameter."""
    roles = roles_of(model)
    if isinstance(X, Grid):
        return None
    if uses_geometry(X, roles.coords):
        return roles.coords
    return roles.coords_among(column_names(X), np.shape(X)[1]).tolist()


def read_coordinates(X: Any, coords: Columns) -> Array:
    """The coordinates in ``X``, where there is no fitted estimator to ask."""
    X = flatten(X, coords)[0]
    table = as_table(X)
    return read_columns(table, find_coordinates(coords, column_names(X), table.shape[1]))


def read_beside(X: Any, targets: Any, coords: Columns, crs: Any = None) -> tuple[Array, Array]:
    """The coordinates in ``X``, and those of targets that need not have its other columns."""
    X, own_crs = flatten(X, coords)
    table, names = as_table(X), column_names(X)
    columns = find_coordinates(coords, names, table.shape[1])
    wanted = [names[j] for j in columns] if names else None
    if wanted and {*wanted} <= {*column_names(targets)}:
        places = read_columns(as_table(targets), find_coordinates(wanted, *_shape(targets)))
    elif isinstance(targets, Grid) or is_layer(targets):
        places = points_of(targets, own_crs or crs)
    else:
        given = as_table(targets)
        n_given = given.shape[1]
        places = read_columns(given, columns if n_given == table.shape[1] else np.arange(n_given))
    if places.shape[1] != len(columns):
        raise ValueError(
            f"The samples have {len(columns)} coordinates, and the targets {places.shape[1]} "
            "columns. Give the targets' coordinates alone, or all the columns of X, and name the "
            "coordinates with coords=."
        )
    return read_columns(table, columns), places


def _shape(table: Any) -> tuple[list[Any], int]:
    return column_names(table), len(column_names(table))


def read_points(estimator: Any, table: Array, sites: Sites) -> Array:
    """The coordinates of new rows, from the origin of the fitted ``sites``."""
    return read_columns(table, coordinate_columns(estimator)) - sites.origin
