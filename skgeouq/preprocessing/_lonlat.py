"""Longitude and latitude as Cartesian coordinates."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skgeouq._utils import Array, StoredEstimator, check_number, unmask
from skgeouq.grid import EARTH_RADIUS, on_sphere


class LonLatToCartesian(TransformerMixin, StoredEstimator):
    """Replace the first two columns, longitude and latitude in degrees, by x, y and z.

    Distances become chords of a sphere. An isotropic variogram stays valid on chords, across
    the date line and at the poles, and a chord of 1,000 km is 0.1% shorter than its arc. Later
    columns pass through.

    Parameters
    ----------
    radius : float, default=6371.0088
        The Earth's mean radius in kilometres. It sets the unit of variogram ranges.

    Examples
    --------
    >>> LonLatToCartesian(radius=1).fit_transform([[90, 0]]).round(9).tolist()
    [[0.0, 1.0, 0.0]]
    """

    def __init__(self, radius: float = EARTH_RADIUS) -> None:
        self.radius = radius

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check ``X`` of shape (n_samples, n_features); nothing is learnt."""
        check_number(self.radius, "radius", 0, strict=True)
        validate_data(self, unmask(X), dtype=np.float64, ensure_min_features=2)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Coordinates and the other columns, shape (n_samples, n_features + 1)."""
        check_is_fitted(self)
        data = validate_data(self, unmask(X), dtype=np.float64, reset=False)
        return np.column_stack([on_sphere(data[:, :2], self.radius), data[:, 2:]])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """``x``, ``y``, ``z`` and the names of the columns that pass through.

        Where one of those has such a name, the three become ``x_``, ``y_`` and ``z_``.
        """
        others = OneToOneFeatureMixin.get_feature_names_out(self, input_features)[2:]
        axes = ["x", "y", "z"]
        while set(axes) & set(others):
            axes = [f"{axis}_" for axis in axes]
        return np.array([*axes, *others], dtype=object)
