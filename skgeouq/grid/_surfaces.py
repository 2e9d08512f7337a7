"""Top and bottom surfaces, and the cells between them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from skgeouq._utils import Array, check_number, distinct_rows, encode_groups, take, unmask
from skgeouq.grid._crs import is_layer, read_locations

Surface: TypeAlias = Callable[[Array], Array]  # From places (n, 2) to elevations (n,).

# Interpolation rounds, and a centre that lies on a surface must stay in.
_ROUNDING = 1e-12
_THIN = 1e-9  # Points this near to a line, for their extent, make no triangles.


def drillhole_ends(X: ArrayLike, groups: ArrayLike | None = None) -> tuple[Array, Array]:
    """The lowest and the highest sample of each hole, for :meth:`Grid.between`.

    Parameters
    ----------
    X : array-like of shape (n_samples, 3)
    groups : array-like of shape (n_samples,), optional
        The hole of each sample. By default holes are vertical: samples with the same x and y.

    Returns
    -------
    bottom, top : ndarray of shape (n_holes, 3)

    Examples
    --------
    >>> bottom, top = drillhole_ends([[0, 0, 5], [0, 0, 9], [4, 0, 3], [4, 0, 8]])
    >>> bottom[:, 2].tolist(), top[:, 2].tolist()
    ([5.0, 3.0], [9.0, 8.0])
    """
    points = read_locations(X)[0]
    if points.shape[1] != 3:
        raise ValueError(f"Drillholes need x, y and z, shape (n, 3); got {points.shape}.")
    n = len(points)
    holes = distinct_rows(points[:, :2])[1] if groups is None else encode_groups(groups, n)
    counts = np.bincount(holes)
    if np.median(counts) < 2:
        raise ValueError(
            "Most holes have one sample, so their ends enclose no ground. Give the name of each "
            "sample's hole as groups."
        )
    order, ends = np.lexsort((*points.T, holes)), counts.cumsum()
    samples = X if is_layer(X) else points  # A layer keeps its coordinate system.
    return take(samples, order[ends - counts]), take(samples, order[ends - 1])


def read_surface(surface: Any, name: str, axes: Sequence[Array], crs: Any, pick: Any) -> Surface:
    """A surface from any accepted form; ``pick`` chooses among elevations at one place."""
    if callable(surface):
        return surface
    if not is_layer(surface):
        if np.ndim(surface) == 0:
            return partial(_level, check_number(surface, name))
        nx, ny = map(len, axes[:2])
        if np.shape(surface) == (nx * ny,) or (np.shape(surface) == (ny, nx) and nx != 3):
            heights = np.array(unmask(surface), dtype=np.float64).reshape(ny, nx)
            return partial(_look_up, heights, *axes[:2])
    if is_layer(surface) or np.shape(surface)[1:] == (3,):
        points = read_locations(surface, crs)[0]
        if points.shape[1] == 3:
            return _Triangulated(points, pick)
    raise ValueError(
        f"{name} must be a number, points (x, y, z) of shape (n, 3), one elevation for each of "
        f"the {len(axes[0]) * len(axes[1]):,} columns of cells, or a function of (x, y); got "
        f"shape {np.shape(surface)}."
    )


def _level(height: float, places: Array) -> Array:
    return np.full(len(places), height)


def _look_up(heights: Array, x: Array, y: Array, places: Array) -> Array:
    return heights[np.searchsorted(y, places[:, 1]), np.searchsorted(x, places[:, 0])]


class _Triangulated:
    """Planes through the Delaunay triangles of points; beyond them, the nearest point's level."""

    def __init__(self, points: Array, pick: np.ufunc) -> None:
        # Sorted and centred, so that the triangles depend on neither row order nor origin.
        rows, place = distinct_rows(points[:, :2])
        self.origin, self.heights = points[rows[0], :2], points[rows, 2]
        pick.at(self.heights, place, points[:, 2])
        places = points[rows, :2] - self.origin
        self.tree = KDTree(places)
        has_area = np.linalg.matrix_rank(places, tol=np.abs(places).max() * _THIN) == 2
        self.planes = LinearNDInterpolator(places, self.heights) if has_area else None

    def __call__(self, places: Array) -> Array:
        places = places - self.origin
        heights = np.full(len(places), np.nan) if self.planes is None else self.planes(places)
        beyond = np.isnan(heights)
        heights[beyond] = self.heights[self.tree.query(places[beyond])[1]]
        return heights


def between(bottom: Surface, top: Surface, axes: Sequence[Array], kept: Array) -> Array:
    """Which centres, shape (nz, ny, nx), lie on or between the surfaces."""
    x, y, z = axes
    rows, columns = np.nonzero(kept.any(axis=0))
    low, high = np.full((2, len(y), len(x)), np.nan)
    places = np.column_stack([x[columns], y[rows]])
    low[rows, columns], high[rows, columns] = bottom(places), top(places)
    slack = _ROUNDING * np.maximum(np.abs(low), np.abs(high))
    return (low - slack <= z[:, None, None]) & (z[:, None, None] <= high + slack)
