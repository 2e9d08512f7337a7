"""Regular grids, as GSLIB defines them: how they are made, masked and exported."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_output_size, read_dated, require, unmask, warn
from skgeouq.grid._crs import (
    in_plan,
    is_geographic,
    is_layer,
    read_crs,
    read_locations,
    unwrap_longitudes,
)
from skgeouq.grid._lattice import Lattice, Rule, block_counts, centres, per_axis
from skgeouq.grid._near import Nearness
from skgeouq.grid._polygons import inside, read_polygons, with_turns
from skgeouq.grid._surfaces import between, read_surface

_MOST_CELLS = 1e18  # On one axis; a count must fit in 64 bits.
_TIME = {
    "axis": "T",
    "standard_name": "time",
    "units": "days since 1970-01-01",
    "calendar": "proleptic_gregorian",
}
_GRID_MAPPING = "spatial_ref"  # The name that GDAL and rioxarray look for.


class Grid(Lattice):
    """A regular grid with an optional mask. Whatever takes targets takes a grid.

    Results have one row for each kept cell, in GSLIB's order: x runs fastest, then y, then z.
    A cell is kept if its centre passes every condition. Nothing is worked out until cells are
    asked for, so a grid of any size is cheap to make and to send to a worker.

    Parameters
    ----------
    shape : tuple of int
        ``(nx,)``, ``(nx, ny)`` or ``(nx, ny, nz)``.
    first : float or sequence of float
        The centre of the first cell, which has the least x, y and z.
    size : float or sequence of float
        The lengths of a cell's sides.
    mask : array-like of bool, of shape (n_cells,) or (nz, ny, nx), optional
        True for the cells to keep.
    crs : str or pyproj.CRS, optional
        The coordinate system. Layers in another are reprojected. Needs the ``gis`` extra.
    dated : bool, default=False
        Whether the last axis is in days since 1970-01-01. NetCDF then gets an axis of time.

    Examples
    --------
    >>> grid = Grid((3, 2), first=(5, 5), size=10).within([(0, 0), (32, 0), (0, 22)])
    >>> grid.points.tolist()
    [[5.0, 5.0], [15.0, 5.0], [5.0, 15.0]]
    >>> grid.to_array([1, 2, 3]).tolist()
    [[1.0, 2.0, nan], [3.0, nan, nan]]
    """

    @classmethod
    def covering(cls, X: Any, cell_size: ArrayLike, *, crs: Any = None) -> Self:
        """The least grid that holds ``X`` and whose walls are multiples of the cells' size.

        Parameters
        ----------
        X : array-like of shape (n_points, n_dims), GeoDataFrame or shapely geometry
            Points, or polygons to cover whole. If the last column holds dates, that axis is in
            days since 1970-01-01, and its first centre is the first date.
        cell_size : float or sequence of float
        crs : str or pyproj.CRS, optional
            By default that of ``X``. Points and polygons in degrees are covered the short
            way round, but no polygon is cut.
        """
        X, is_dated = (X, False) if is_layer(X) else read_dated(X)
        box, crs = bounding_box(X, read_crs(crs))
        if box.shape[1] > 3:
            raise ValueError(f"X has {box.shape[1]} columns. Give the coordinates alone.")
        return cls(
            *cells_over(box, cell_size, is_geographic(crs), is_dated), crs=crs, dated=is_dated
        )

    def within(self, outline: Any) -> Self:
        """Keep the cells whose centres are inside an outline, seen from above.

        Parameters
        ----------
        outline : array-like, shapely geometry, GeoDataFrame or GeoJSON mapping
            Vertices of shape (n, 2); a list of such rings, in which a ring inside another is a
            hole; or any number of polygons, which are united. A grid without a coordinate
            system takes the outline's.
        """
        if len(self.shape) < 2:
            raise ValueError("An outline needs a grid of two or three axes.")
        polygons, crs = read_polygons(outline, self.crs)
        polygons = with_turns(polygons) if is_geographic(crs) else polygons
        low = np.subtract(self.first, np.divide(self.size, 2))[:2]
        high = low + np.multiply(self.shape, self.size)[:2]
        corners = [(np.vstack(rings).min(0), np.vstack(rings).max(0)) for rings in polygons]
        if not any((least < high).all() and (low < most).all() for least, most in corners):
            raise ValueError(
                f"The outline lies wholly outside the grid, which runs from {low.tolist()} to "
                f"{high.tolist()}. Check the order of x and y, and the coordinate systems."
            )
        return self._with(partial(inside, polygons))._replace(crs=crs)

    def between(self, bottom: Any, top: Any) -> Self:
        """Keep the cells whose centres are on or between two surfaces.

        Parameters
        ----------
        bottom, top : float, array-like or callable
            A level; points (x, y, z) of shape (n, 3), such as those of :func:`drillhole_ends`;
            one elevation for each column of cells, shape (nx * ny,) or (ny, nx), with NaN
            where there is no ground; or a function from places (n, 2) to elevations. Points
            are joined by triangles, and beyond these the nearest point gives the level.
        """
        if len(self.shape) != 3:
            raise ValueError("Surfaces need a grid of three axes. In plan, use within.")
        low = read_surface(bottom, "bottom", self.axes, self.crs, np.minimum)
        high = read_surface(top, "top", self.axes, self.crs, np.maximum)
        return self._with(partial(between, low, high))

    def near(self, X: ArrayLike, distance: ArrayLike) -> Self:
        """Keep the cells whose centres are within a distance of some sample.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_dims) or GeoDataFrame
            On a 3-D grid, x and y alone give the distance in plan.
        distance : float or sequence of float
            A radius, or the half-axes of an ellipsoid along x, y and z. On a grid in degrees
            it is one radius, in kilometres.
        """
        n_dims, in_degrees = len(self.shape), is_geographic(self.crs)
        points = self._read_points(X, (2,) if in_degrees else (n_dims, min(n_dims, 2)))
        return self.where(Nearness(points, distance, in_degrees))

    def where(self, condition: ArrayLike | Callable[[Array], Array]) -> Self:
        """Keep the cells that meet any other condition.

        Parameters
        ----------
        condition : array-like of bool, or callable
            One truth value for each row of ``points`` or for each cell, or a function from
            centres, shape (n, n_dims), to truth values.
        """
        if isinstance(condition, Nearness):
            return self._with(condition.of_cells)
        if callable(condition):
            return self._with(partial(_passes, condition))
        if np.shape(condition) == (len(self),):
            condition = self.to_array(np.ma.filled(condition, False), fill=False)
        marks = self._read_marks(condition)
        return self._replace(_marks=marks & self.mask.reshape(marks.shape), _rules=())

    def _with(self, rule: Rule) -> Self:
        return self._replace(_rules=(*self._rules, rule))

    def coarsen(self, block: int | Sequence[int]) -> Self:
        """The grid of blocks of this many cells along each axis.

        It keeps the blocks that hold a kept cell, and its ``volumes`` are of those cells alone.
        """
        coarse, cells = self._blocks(block)
        volumes = np.bincount(cells, self.volumes, coarse.n_cells).reshape(coarse.shape[::-1])
        return coarse._replace(_volumes=volumes, _marks=None if volumes.all() else volumes > 0)

    def _blocks(self, block: Any) -> tuple[Any, Array]:
        """The grid of blocks without a mask, and the block of each kept cell."""
        counts, coarse = block_layout(self, block)
        along = [np.arange(n) // count for n, count in zip(self.shape, counts, strict=True)]
        cells = np.ravel_multi_index(np.ix_(*along[::-1]), coarse.shape[::-1])
        return coarse, cells.ravel()[self.mask]

    def to_array(self, values: ArrayLike, fill: Any = np.nan) -> Array:
        """One value, or one row, for each kept cell as an array of shape (nz, ny, nx, ...).

        Masked cells hold ``fill``. The first row is the southernmost.
        """
        values = np.asarray(unmask(values))
        if values.shape[:1] != (len(self),):
            raise ValueError(
                f"The grid keeps {len(self):,} cells, but the values have shape {values.shape}. "
                "Give one row for each row of grid.points."
            )
        if self.is_masked:
            check_output_size(self.n_cells, values[:1].size, "Export fewer columns at a time.")
            kind = object if values.dtype.kind in "OSU" else np.result_type(values, fill)
            full = np.full((self.n_cells, *values.shape[1:]), fill, dtype=kind)
            full[self.mask] = values
            values = full
        return values.reshape(*self.shape[::-1], *values.shape[1:])

    def to_xarray(
        self, values: ArrayLike | Mapping[str, ArrayLike], name: str | None = None
    ) -> Any:
        """Values on the grid, with its coordinates and coordinate system. Needs xarray.

        Parameters
        ----------
        values : array-like of shape (len(grid),) or (len(grid), n_realizations), or a mapping
        name : str, optional

        Returns
        -------
        xarray.DataArray, or xarray.Dataset for a mapping
            With the dimensions ``z``, ``y``, ``x`` and ``realization``; NaN in masked cells.
        """
        if isinstance(values, Mapping):
            return labelled(self, {key: self.to_array(value) for key, value in values.items()})
        return labelled(self, {"values": self.to_array(values)})["values"].rename(name)


def block_layout(grid: Grid, block: Any) -> tuple[Array, Grid]:
    """The cells of a block along each axis, and the grid of blocks without a mask."""
    counts = block_counts(block, len(grid.shape))
    size = counts * grid.size
    shape = (-(-np.array(grid.shape) // counts)).tolist()
    return counts, Grid(
        shape, grid.first + (size - grid.size) / 2, size, crs=grid.crs, dated=grid.dated
    )


def _passes(condition: Callable[[Array], Array], axes: Sequence[Array], kept: Array) -> Array:
    passed = np.zeros_like(kept)
    passed[kept] = condition(centres(axes, kept))
    return passed


def bounding_box(X: Any, crs: Any) -> tuple[Array, Any]:
    """The least and the greatest corner, and their system. Degrees go the short way round."""
    if {"Polygon", "MultiPolygon"}.isdisjoint(np.atleast_1d(getattr(X, "geom_type", ""))):
        points, crs = read_locations(X, crs)
        boxes = points[:, None]
    else:
        polygons, crs = read_polygons(X, crs)
        boxes = np.array([(rings[0].min(axis=0), rings[0].max(axis=0)) for rings in polygons])
    box = np.array([boxes.min(axis=(0, 1)), boxes.max(axis=(0, 1))])
    if is_geographic(crs):
        longitudes = unwrap_longitudes(boxes[..., 0])
        box[:, 0] = longitudes.min(), longitudes.max()
    return box, crs


def cells_over(
    box: Array, cell_size: ArrayLike, in_degrees: bool, is_dated: bool
) -> tuple[tuple[int, ...], Array, Array]:
    """The shape, the first centre and the size of the least grid that holds ``box``.

    Walls are at multiples of the size. In time the first centre is the first date, so that days
    stay whole.
    """
    size = np.array(per_axis(cell_size, box.shape[1], "cell_size", positive=True))
    span = np.ptp(box[:, :2], axis=0).max()
    if in_degrees and 0 < 2 * span < size[:2].min():
        warn(
            f"The coordinates are degrees, and so is cell_size, which at {size[0]:g} is far wider "
            f"than the samples' {span:.2g}. For cells in metres, give the samples a projected "
            "crs, such as their UTM zone."
        )
    with np.errstate(over="ignore", invalid="ignore"):  # Absurd sizes meet a limit later.
        low = np.nan_to_num(np.floor(box[0] / size))
        counts, first = np.ceil(box[1] / size) - low, (low + 0.5) * size
        if in_degrees:  # Maps of the world often end a rounding past 180°.
            counts[0] = np.fmin(counts[0], np.ceil(np.round(360 / size[0], 6)))
        if is_dated:
            counts[-1], first[-1] = np.ptp(box[:, -1]) / size[-1] + 1.5, box[0, -1]
    return tuple(map(int, np.fmin(counts, _MOST_CELLS).clip(1))), first, size


def labelled(grid: Grid, arrays: Mapping[str, Any]) -> Any:
    """A CF dataset of numpy or Dask arrays, shape (nz, ny, nx) or (nz, ny, nx, n_realizations)."""
    xarray = require("xarray", "gis")
    names = "xyz"[: len(grid.shape)]
    crs = in_plan(grid.crs) if grid.dated and grid.crs is not None else grid.crs
    known = {} if crs is None else {axis.get("axis"): axis for axis in crs.cs_to_cf()}
    if grid.dated:
        known[names[-1].upper()] = _TIME
    coords: dict[str, Any] = {
        name: (name, values, known.get(name.upper(), {"axis": name.upper()}))
        for name, values in zip(names, grid.axes, strict=True)
    }
    attrs = {}
    if crs is not None:
        coords[_GRID_MAPPING] = (), 0, crs.to_cf()
        attrs["grid_mapping"] = _GRID_MAPPING
    dims = (*names[::-1], "realization")
    variables = {name: (dims[: array.ndim], array, attrs) for name, array in arrays.items()}
    return xarray.Dataset(variables, coords)
