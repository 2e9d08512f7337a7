"""Top and bottom surfaces, and the cells between them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from skgeouq._utils import Array, check_number, distinct_rows, encode_groups, ratio, take, unmask
from skgeouq.grid._crs import is_layer, read_locations

Surface: TypeAlias = Callable[[Array], Array]  # From places (n, 2) to elevations (n,).

# Interpolation rounds, and a centre that lies on a surface must stay in.
_ROUNDING = 1e-12
_THIN = 1e-9  # Points this near to a line, for their extent, make no triangles.


def drillhole_ends(
    X: ArrayLike, groups: ArrayLike | None = None, *, grid: Any = None
) -> tuple[Array, Array]:
    """The lowest and the highest sample of each hole, for :meth:`Grid.between`.

    An inclined hole can pass below the ends of its neighbours, or above their tops. Those ends
    are then moved down or up, just so far that every sample lies between the two surfaces.

    Parameters
    ----------
    X : array-like of shape (n_samples, 3)
    groups : array-like of shape (n_samples,), optional
        The hole of each sample. By default holes are vertical: samples with the same x and y.
    grid : Grid, optional
        The surfaces then also enclose the centre of each cell that an inclined hole samples.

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
    is_aside = (points[:, :2] != points[order[ends - 1][holes], :2]).any(axis=1)
    held = points[np.isin(holes, holes[is_aside])]
    if grid is not None:
        cells = np.floor((held - grid.first) / grid.size + 0.5 + _THIN)
        centres = grid.first + cells[((cells >= 0) & (cells < grid.shape)).all(axis=1)] * grid.size
        clear = np.multiply(grid.size, [0, 0, 1e-6])  # So that rounding leaves none out.
        held = np.vstack([held, centres - clear, centres + clear])
    surfaces = []
    for rows, up in ((order[ends - counts], [1, 1, 1]), (order[ends - 1], [1, 1, -1])):
        moved = _lowered(points[rows] * up, held * up) * up
        if is_layer(X):  # A layer keeps its coordinate system.
            layer = take(X, rows)
            places = type(layer.geometry).from_xy(*moved.T, index=layer.index, crs=layer.crs)
            moved = layer.assign(**{layer.geometry.name: places}) if layer.ndim == 2 else places
        surfaces.append(moved)
    return surfaces[0], surfaces[1]


def _lowered(ends: Array, samples: Array) -> Array:
    """The ends, lowered until no sample is below the surface through them."""
    if not len(samples):
        return ends
    surface = _Triangulated(ends, np.minimum)
    depth = surface(samples[:, :2]) - samples[:, 2]
    samples, depth = samples[depth > 0], depth[depth > 0, None]
    corners, weights = surface.corners(samples[:, :2])
    # The corners above a sample each come down by the same share of their height above it.
    above = np.maximum(surface.heights[corners] - samples[:, 2:], 0)
    share = np.minimum(ratio(depth, (weights * above).sum(axis=1, keepdims=True)), 1)
    drop = np.zeros(len(surface.heights))
    np.maximum.at(drop, corners, share * above)
    levels = np.where(drop > 0, surface.heights - drop, np.inf)[surface.place]
    return np.column_stack([ends[:, :2], np.minimum(ends[:, 2], levels)])


def read_surface(surface: Any, name: str, axes: Sequence[Array], crs: Any, pick: Any) -> Surface:
    """A surface from any accepted form; ``pick`` chooses among elevations at one place."""
    nx, ny = map(len, axes[:2])
    shape = None if callable(surface) or is_layer(surface) else np.shape(surface)
    if shape == (nx * ny,) or (shape == (ny, nx) and nx != 3):
        heights = np.array(unmask(surface), dtype=np.float64).reshape(ny, nx)
        return partial(_look_up, heights, *axes[:2])
    return surface_of(
        surface, name, crs, pick, f"one elevation for each of the {nx * ny:,} columns of cells, "
    )


def surface_of(surface: Any, name: str, crs: Any, pick: Any, other_form: str = "") -> Surface:
    """The same without a grid."""
    if callable(surface):
        return surface
    if not is_layer(surface) and np.ndim(surface) == 0:
        return partial(_level, check_number(surface, name))
    if is_layer(surface) or np.shape(surface)[1:] == (3,):
        points = read_locations(surface, crs)[0]
        if points.shape[1] == 3:
            return _Triangulated(points, pick)
    raise ValueError(
        f"{name} must be a number, points (x, y, z) of shape (n, 3), {other_form}or a function of "
        f"(x, y); got shape {np.shape(surface)}."
    )


def _level(height: float, places: Array) -> Array:
    return np.full(len(places), height)


def _look_up(heights: Array, x: Array, y: Array, places: Array) -> Array:
    return heights[np.searchsorted(y, places[:, 1]), np.searchsorted(x, places[:, 0])]


class _Triangulated:
    """Planes through the Delaunay triangles of points; beyond them, the nearest point's level."""

    def __init__(self, points: Array, pick: np.ufunc) -> None:
        # Sorted and centred, so that the triangles depend on neither row order nor origin.
        rows, self.place = distinct_rows(points[:, :2])
        self.origin, self.heights = points[rows[0], :2], points[rows, 2]
        pick.at(self.heights, self.place, points[:, 2])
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

    def corners(self, places: Array) -> tuple[Array, Array]:
        """The three points that give the level at each place, and their weights."""
        places = places - self.origin
        corners = np.repeat(self.tree.query(places)[1][:, None], 3, axis=1)
        weights = np.full(corners.shape, 1 / 3)
        if self.planes is not None:
            triangles = self.planes.tri
            found = triangles.find_simplex(places)
            within, found = found >= 0, found[found >= 0]
            affine = triangles.transform[found]
            two = np.einsum("nij,nj->ni", affine[:, :2], places[within] - affine[:, 2])
            corners[within] = triangles.simplices[found]
            weights[within] = np.column_stack([two, 1 - two.sum(axis=1)])
        return corners, weights


def between(bottom: Surface, top: Surface, axes: Sequence[Array], kept: Array) -> Array:
    """Which centres, shape (nz, ny, nx), lie on or between the surfaces."""
    x, y, z = axes
    rows, columns = np.nonzero(kept.any(axis=0))
    low, high = np.full((2, len(y), len(x)), np.nan)
    places = np.column_stack([x[columns], y[rows]])
    low[rows, columns], high[rows, columns] = bottom(places), top(places)
    slack = _ROUNDING * np.maximum(np.abs(low), np.abs(high))
    return (low - slack <= z[:, None, None]) & (z[:, None, None] <= high + slack)
