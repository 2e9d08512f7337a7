"""Flattening a layer between two surfaces."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from skgeouq._inputs import (
    Columns,
    SpatialEstimator,
    coordinate_columns,
    read_columns,
    read_rows,
    with_column,
)
from skgeouq._utils import Array, listing
from skgeouq.grid import surface_of


class StratigraphicCoordinates(OneToOneFeatureMixin, TransformerMixin, SpatialEstimator):
    """Replace z by the height within a layer, so that distances follow its bedding.

    With both surfaces the beds are proportional: ``T (z − bottom) / (top − bottom)``, where ``T``
    is the layer's mean thickness at the samples. With one, the beds are parallel to it, as under
    an erosion surface or over an uneven floor, and the result is ``z`` less that surface.

    Parameters
    ----------
    top, bottom : float, array-like of shape (n, 3), callable or None
        A level; points (x, y, z), such as picks in wells, which are joined by triangles; or a
        function from places (n, 2) to elevations.
    coords : sequence of int or str, optional
        The columns of x, y and z; by default all. Other columns pass unchanged.

    Attributes
    ----------
    thickness_ : float
        ``T``, or 1 with one surface.

    Examples
    --------
    >>> flatten = StratigraphicCoordinates(top=lambda xy: 10 + xy[:, 0], bottom=0)
    >>> flatten.fit_transform([[0, 0, 5], [20, 0, 15]]).tolist()
    [[0.0, 0.0, 10.0], [20.0, 0.0, 10.0]]
    """

    def __init__(self, top: Any = None, bottom: Any = None, *, coords: Columns = None) -> None:
        self.top = top
        self.bottom = bottom
        self.coords = coords

    def fit(self, X: Any, y: Any = None) -> Self:
        """Take the mean thickness at the rows of ``X``."""
        table = read_rows(self, X, reset=True)[1]
        if (n := len(coordinate_columns(self))) != 3:
            raise ValueError(f"A layer needs x, y and z; got {n} columns. Name them with coords=.")
        given = {"bottom": (self.bottom, np.minimum), "top": (self.top, np.maximum)}
        self._surfaces = [
            surface_of(surface, name, self._crs, pick)
            for name, (surface, pick) in given.items()
            if surface is not None
        ]
        if not self._surfaces:
            raise ValueError("Give top, bottom or both.")
        self.thickness_ = float(self._layer(table)[2].mean())
        return self

    def _layer(self, table: Array) -> tuple[Array, Array, Array]:
        """Each row's z, the level from which it counts, and the thickness there."""
        points = read_columns(table, coordinate_columns(self))
        base, *top = (np.asarray(surface(points[:, :2]), float) for surface in self._surfaces)
        thickness = top[0] - base if top else np.ones(len(base))
        if len(rows := np.flatnonzero(~(thickness > 0) | np.isnan(base))):
            raise ValueError(
                f"The top is not above the bottom, or a surface has no level, at rows "
                f"{listing(rows)}. Check the order of the surfaces, or leave out those rows."
            )
        return points[:, 2], base, thickness

    def transform(self, X: Any) -> Any:
        """``X`` with z flattened. A grid or a layer comes out as a table."""
        X, table = read_rows(self, X, reset=False)
        z, base, thickness = self._layer(table)
        return with_column(X, coordinate_columns(self)[2], self.thickness_ * (z - base) / thickness)

    def inverse_transform(self, X: Any) -> Any:
        """``X`` with true elevations again."""
        X, table = read_rows(self, X, reset=False)
        z, base, thickness = self._layer(table)
        return with_column(X, coordinate_columns(self)[2], base + z * thickness / self.thickness_)
