"""Longitude and latitude as Cartesian coordinates."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skgeouq._utils import Array, check_number, listing


class LonLatToCartesian(TransformerMixin, BaseEstimator):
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

    def __init__(self, radius: float = 6371.0088) -> None:
        self.radius = radius

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check ``X`` of shape (n_samples, n_features); nothing is learnt."""
        check_number(self.radius, "radius", 0, strict=True)
        validate_data(self, X, dtype=np.float64, ensure_min_features=2)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Coordinates and the other columns, shape (n_samples, n_features + 1)."""
        check_is_fitted(self)
        data = validate_data(self, X, dtype=np.float64, reset=False)
        outside = np.flatnonzero((np.abs(data[:, :2]) > (360, 90)).any(axis=1))
        if outside.size:
            raise ValueError(
                f"Rows {listing(outside)} are not degrees. Put longitude (within ±360) first "
                "and latitude (within ±90) second."
            )
        # One place has one image: 180 and −180 are the same, and so is every point of a pole.
        lon, lat = np.radians(data[:, 0] % 360), np.radians(data[:, 1])
        ring = np.where(np.abs(data[:, 1]) == 90, 0.0, np.cos(lat))
        unit = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])
        return np.column_stack([self.radius * unit, data[:, 2:]])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """``x``, ``y``, ``z`` and the names of the columns that pass through."""
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(["x", "y", "z", *names[2:]], dtype=object)
