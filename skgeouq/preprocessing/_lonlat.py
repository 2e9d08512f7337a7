"""Longitude and latitude as Cartesian coordinates."""

import re
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skgeouq._inputs import (
    Clock,
    Columns,
    as_table,
    find_coordinates,
    is_categorical,
    label_keys,
    named_table,
    read_columns,
)
from skgeouq._utils import (
    Array,
    StoredEstimator,
    check_number,
    column_names,
    holds_times,
    to_days,
    warn,
)
from skgeouq._utils.dates import as_objects
from skgeouq.grid import EARTH_RADIUS, in_degrees, on_sphere

# Words in a column's name, in order of preference: longitude's, and then latitude's.
_WORDS = ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"}), ({"x"}, {"y"})


class LonLatToCartesian(TransformerMixin, StoredEstimator):
    """Replace longitude and latitude, in degrees, by x, y and z as the first three columns.

    Distances become chords of a sphere. An isotropic variogram stays valid on chords, across
    the date line and at the poles, and a chord of 1,000 km is 0.1% shorter than its arc.

    The other columns follow in their order, with their text and gaps. Dates become days since
    1970, and a categorical column becomes text, so that estimators read them as they did before.
    A table with such text comes out as a data frame, since an array has only one type. Any other
    comes out as an array, unless you keep its names with ``set_output(transform="pandas")``.

    Parameters
    ----------
    radius : float, default=6371.0088
        The Earth's mean radius in kilometres. It sets the unit of variogram ranges.
    coords : pair of int or str, optional
        The columns of longitude and latitude. By default they are found by their names, such as
        ``lon`` and ``lat``, and are otherwise the first two.

    Examples
    --------
    >>> LonLatToCartesian(radius=1).fit_transform([[90, 0]]).round(9).tolist()
    [[0.0, 1.0, 0.0]]
    """

    _gives_frame = False  # As in an old pickle.

    def __init__(self, radius: float = EARTH_RADIUS, *, coords: Columns = None) -> None:
        self.radius = radius
        self.coords = coords

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the degrees in ``X`` of shape (n_samples, n_features)."""
        check_number(self.radius, "radius", 0, strict=True)
        table = as_table(X, self)
        validate_data(self, X if column_names(X) else table, skip_check_array=True)
        self._columns = self._find_degrees(column_names(X), table.shape[1])
        read_columns(table, self._columns)
        self._clocks = [Clock.of(X, table, j) for j in range(table.shape[1])]
        others = np.delete(np.arange(table.shape[1]), self._columns).tolist()
        has_text = any(_passed(X, table, j).dtype == object for j in others)
        self._gives_frame = has_text and hasattr(self, "feature_names_in_")
        return self

    def _find_degrees(self, names: list[Any], n: int) -> Array:
        if n < 2 or (self.coords is not None and np.size(self.coords) != 2):
            raise ValueError(
                f"Longitude and latitude take two columns; got coords={self.coords!r} and X with "
                f"{n} feature(s)."
            )
        if self.coords is not None:
            return find_coordinates(self.coords, names, n)
        words = [set(re.findall("[a-z]+", _spaced(str(name)).lower())) for name in names]
        for axes in _WORDS:
            found = [[j for j, own in enumerate(words) if own & axis] for axis in axes]
            if list(map(len, found)) == [1, 1] and found[0] != found[1]:
                return np.ravel(found)
        if any(words):
            warn(
                f"The names of the columns do not say which are longitude and latitude, so "
                f"{names[0]!r} and {names[1]!r} are taken. Name them with coords=."
            )
        return np.arange(2)

    def transform(self, X: Any) -> Any:
        """Coordinates and the other columns, shape (n_samples, n_features + 1)."""
        check_is_fitted(self)
        table = as_table(X, self)
        validate_data(self, X if column_names(X) else table, reset=False, skip_check_array=True)
        for clock in self._clocks:
            clock.check(X, table)
        others = np.delete(np.arange(table.shape[1]), self._columns)
        points = on_sphere(read_columns(table, self._columns), self.radius)
        out = np.column_stack([points, *(_passed(X, table, j) for j in others.tolist())])
        if not self._gives_frame:
            return out
        if out.dtype == object:
            out[out != out] = None  # The one gap that every library takes among text.
        frame = named_table(out, self.get_feature_names_out().tolist())
        return frame.set_axis(X.index) if hasattr(X, "iloc") else frame

    def inverse_transform(self, X: Any) -> Any:
        """The columns that ``fit`` was given, with longitudes from −180 to 180."""
        table = as_table(X)
        if table.shape[1] != self.n_features_in_ + 1:
            raise ValueError(f"X needs the {self.n_features_in_ + 1} columns that transform gives.")
        degrees = in_degrees(read_columns(table, np.arange(3)))
        order = [*self._columns, *np.delete(np.arange(self.n_features_in_), self._columns)]
        columns = np.column_stack([degrees, table[:, 3:]])[:, np.argsort(order)]
        return named_table(columns, getattr(self, "feature_names_in_", ()))

    @property
    def columns_(self) -> Array:
        """The positions of longitude and latitude."""
        return self._columns

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """``x``, ``y``, ``z`` and the names of the columns that pass through.

        Where one of those has such a name, the three become ``x_``, ``y_`` and ``z_``.
        """
        others = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        others = np.delete(others, self._columns)
        axes = ["x", "y", "z"]
        while set(axes) & set(others):
            axes = [f"{axis}_" for axis in axes]
        return np.array([*axes, *others], dtype=object)


def _spaced(name: str) -> str:
    """``decimalLatitude`` as two words."""
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name)


def _passed(X: Any, table: Array, j: int) -> Array:
    """A column as floats if it can be, and otherwise as objects."""
    column = table[:, j]
    if is_categorical(X, j):
        keys = label_keys(column)
        return np.where(keys == "", np.array(np.nan, dtype=object), keys)
    if holds_times(column):
        return to_days(as_objects(column))
    try:
        return column.astype(object if _has_text(column) else np.float64)
    except (TypeError, ValueError):
        return column


def _has_text(column: Array) -> bool:
    return column.dtype == object and any(isinstance(cell, str) for cell in column)
