"""The values of a raster at some places, and its grid."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from skgeouq._utils import Array, check_count, check_finite, listing, warn
from skgeouq.grid import Grid, is_geographic, read_crs, read_locations, reproject
from skgeouq.io._codes import SINGLE, likely_codes
from skgeouq.io._gis.raster_gdal import DRIVERS, open_bands
from skgeouq.io._gis.raster_netcdf import open_variables
from skgeouq.io._options import fold, option
from skgeouq.io._samples import Samples
from skgeouq.io._text import FilePath, local_path

RASTER_SUFFIXES = (*DRIVERS, ".nc")
_UNPACKING = 0.01  # Of a stored unit: what single precision loses on the way there and back.
_TILE = 1024  # Cells a side, read at a time.


class _Default(int):
    """A number that nobody chose."""


FIRST = _Default(1)


class RasterLayer(Protocol):
    """A band, or a variable that may hold a map for each time or level."""

    @property
    def name(self) -> str: ...
    @property
    def number(self) -> int | None:
        """That of a band. Variables have no order that a user could count on."""

    @property
    def n_maps(self) -> int: ...
    @property
    def has_default(self) -> bool:
        """Whether its first map may stand for all, as January cannot for a year."""

    @property
    def crs(self) -> Any: ...
    @property
    def packing(self) -> tuple[float, float]:
        """The scale and the offset that turn what is stored into values."""

    @property
    def bounds(self) -> tuple[float, ...]: ...
    def locate(self, x: Array, y: Array) -> Array:
        """The row and the column of each place; one of them is −1 beyond the edge."""

    def read(self, step: int, rows: slice, columns: slice) -> Array: ...
    def grid(self) -> Grid: ...


def sample_raster(
    path: FilePath,
    X: Any,
    *,
    band: int | str = FIRST,
    crs: Any = None,
    missing: float | Sequence[float] = (),
) -> Array:
    """The value of the raster's cell at each place, as a covariate. Needs the ``gis`` extra.

    Parameters
    ----------
    path : str or path-like
        A GeoTIFF, an Esri ASCII grid (``.asc``) or a NetCDF file. Only the parts that are needed
        are read.
    X : Grid, Samples, GeoDataFrame or array-like of shape (n_places, 2 or 3)
        Places are moved to the raster's coordinate system, if both have one.
    band : int or str, default=1
        A number from 1, or the name of a band or a variable; ``"rain_3"`` is the third time or
        level of ``rain``. Of several bands, the first is read with a warning unless one is given.
        Among variables, times or levels there is no default.
    crs : str or pyproj.CRS, optional
        The system of ``X``, if it has none of its own.
    missing : float or list of float, optional
        Values that mean "no data", though the file does not say so. Likely ones get a warning.

    Returns
    -------
    ndarray of shape (n_places,)
        NaN where the raster has no data, and beyond its edge.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.io import write_grid
    >>> with TemporaryDirectory() as folder:
    ...     write_grid(f"{folder}/dem.tif", Grid((2, 2), 5, 10), {"height": [1, 2, 3, 4]})
    ...     sample_raster(f"{folder}/dem.tif", [[12, 3], [4, 17], [25, 5]]).tolist()
    [2.0, 3.0, nan]
    """
    points, own = _places(X)
    raster = Raster(path, band, tuple(check_finite(missing, "missing").ravel()))
    return raster.sample(points, read_crs(crs) if own is None else own)


def grid_like(path: FilePath) -> Grid:
    """The grid of a raster's cells, in its coordinate system. Needs the ``gis`` extra.

    A map on it lines up with the raster cell for cell. Cells without data are kept too.

    Parameters
    ----------
    path : str or path-like
        As for :func:`sample_raster`. Its cells must be of one size, and not rotated.

    Returns
    -------
    Grid

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.io import write_grid
    >>> with TemporaryDirectory() as folder:
    ...     write_grid(f"{folder}/dem.tif", Grid((2, 1), 7, 10, crs=28992), {"height": [1, 2]})
    ...     grid_like(f"{folder}/dem.tif")
    Grid(shape=(2, 1), first=(7.0, 7.0), size=(10.0, 10.0), crs='EPSG:28992')
    """
    with _open(path) as layers:
        if len({layer.bounds for layer in layers}) > 1:
            raise ValueError(f"The variables of {path} are on different grids. Export one of them.")
        return layers[0].grid()


@dataclass(frozen=True)
class Raster:
    """One map of a file, which is opened for each call, so that this can be sent to a worker.

    Without a ``band``, the one called ``name`` is read, or else the only one. With ``is_strict``
    the first of several is no default.
    """

    path: FilePath
    band: int | str = FIRST
    missing: tuple[float, ...] = ()
    name: str = ""
    is_strict: bool = False
    has_classes: bool = False

    @property
    def crs(self) -> Any:
        with _open(self.path) as layers:
            return self._choose(layers)[0].crs

    def sample(self, points: Array, crs: Any, may_miss: bool = False) -> Array:
        """The values at ``points``, of which some must be on the raster unless ``may_miss``."""
        with _open(self.path) as layers:
            layer, step = self._choose(layers)
            system, values = layer.crs, np.full(len(points), np.nan)
            x, y = reproject(points[:, :2], crs, system).T
            if is_geographic(system):  # Its longitudes may run from 0° or from −180°.
                x = x - 360 * np.floor((x - min(layer.bounds[::2])) / 360)
            cells = layer.locate(x, y)
            if (inside := (cells >= 0).all(axis=1)).any():
                cells = cells[inside]
                found = _read_cells(layer, step, cells)
                values[inside] = self._without_codes(found, cells, *layer.packing)
            elif not may_miss:
                raise ValueError(
                    f"Every place is outside {self.path}, which covers {layer.bounds} in "
                    f"{'an unknown system' if system is None else system.name}. Check the order "
                    "of x and y, and give both their coordinate systems."
                )
        return values

    def _without_codes(self, values: Array, cells: Array, scale: float, offset: float) -> Array:
        """A code may be given as it is stored, or as it is once unpacked."""
        for code in (*self.missing, -np.inf, np.inf):
            values[np.isclose(values, code, rtol=SINGLE, atol=0)] = np.nan
            if (scale, offset) != (1, 0):
                values[np.isclose((values - offset) / scale, code, SINGLE, _UNPACKING)] = np.nan
        # Each cell counts once, or many places in one would look like a pile of codes.
        once = values[np.unique(_keys(cells), return_index=True)[1]]
        for code in () if self.has_classes else likely_codes(once[~np.isnan(once)]):
            warn(
                f"{self.path} has cells of {code:.8g}, which looks like a code for a missing "
                f"value. If it is, give it as {option('missing')}."
            )
        return values

    def _choose(self, layers: Sequence[RasterLayer]) -> tuple[RasterLayer, int]:
        """The layer of ``band``, by default of ``name``, and the step along it."""
        path, band, name = self.path, self.band, self.name
        is_default = isinstance(band, _Default)
        if len(named := _named(layers, name if is_default else band)) == 1:
            return named[0]
        maps = [(layer, step) for layer in layers for step in range(layer.n_maps)]
        is_numbered = len(layers) == 1 or layers[0].number is not None
        flag = option(f"raster-band {name} BAND", "band")
        remedy = f"Choose with {flag}: {listing(map(_describe, layers), most=30)}."
        if is_default and len(maps) > 1:
            if self.is_strict or not (is_numbered and layers[0].has_default):
                raise ValueError(f"{path} has {len(maps):,} maps. {remedy}")
            warn(f"{path} has {len(maps):,} maps, and the first is read. {remedy}")
        if isinstance(band, str) and band.isdecimal():
            band = int(band)
        if isinstance(band, str) or not is_numbered or check_count(band, "band") > len(maps):
            raise ValueError(
                f"{path} has {'more than one' if named else 'no'} band {band!r}. {remedy}"
            )
        return maps[band - 1]


def _named(layers: Sequence[RasterLayer], name: int | str) -> list[tuple[RasterLayer, int]]:
    """The maps of this name, by preference as it is spelled, and apart from a legend after it."""
    if not isinstance(name, str) or not name:
        return []
    stem, _, number = name.rpartition("_")
    step = int(number) - 1 if number.isdecimal() else -1
    for key in (str, lambda text: fold(text.partition(" (")[0])):
        whole = [(m, 0) for m in layers if m.n_maps == 1 and key(m.name) == key(name)]
        steps = [(m, step) for m in layers if 0 <= step < m.n_maps and key(m.name) == key(stem)]
        if whole or steps:
            return whole or steps
    return []


def _describe(layer: RasterLayer) -> str:
    name = layer.name
    if layer.number is not None:
        return f"{layer.number} {name!r}" if name else str(layer.number)
    return repr(name) if layer.n_maps == 1 else f"'{name}_1' to '{name}_{layer.n_maps}'"


def _places(X: Any) -> tuple[Array, Any]:
    if isinstance(X, Samples):
        points, crs = X.coords, X.system()
    else:
        points, crs = (X.points, X.crs) if isinstance(X, Grid) else read_locations(X)
    if points.shape[1] < 2:
        raise ValueError("A raster is sampled at places with an x and a y; got one coordinate.")
    return points, crs


def _open(name: FilePath) -> AbstractContextManager[Sequence[RasterLayer]]:
    path = local_path(name)
    if path.suffix.lower() not in RASTER_SUFFIXES:
        raise ValueError(f"{path} is not a .tif, .asc or .nc raster. Export it as a GeoTIFF.")
    return open_bands(path) if path.suffix.lower() in DRIVERS else open_variables(path)


def _keys(cells: Array) -> Array:
    """One number for each (row, column) pair."""
    return np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)


def _read_cells(layer: RasterLayer, step: int, cells: Array) -> Array:
    """The values at (row, column) pairs, by one small window for each tile that has any."""
    tiles = _keys(cells // _TILE)
    order, values = np.argsort(tiles), np.empty(len(cells))
    for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        low, high = cells[group].min(axis=0), cells[group].max(axis=0) + 1
        window = layer.read(step, *map(slice, low.tolist(), high.tolist()))
        values[group] = window[tuple((cells[group] - low).T)]
    return values
