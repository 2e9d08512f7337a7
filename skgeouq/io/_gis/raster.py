"""The values of a raster at some places."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_count, require
from skgeouq.grid import Grid, is_geographic, read_crs, read_locations, reproject
from skgeouq.io._samples import Samples
from skgeouq.io._text import FilePath, local_path

# Only formats that hold their own cells. Left to guess, GDAL would follow a VRT to any host.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".nc": "netCDF"}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TILE = 1024  # Cells a side, read at a time.


def sample_raster(path: FilePath, X: Any, *, band: int = 1, crs: Any = None) -> Array:
    """The value of the raster's cell at each place, as a covariate. Needs the ``gis`` extra.

    Parameters
    ----------
    path : str or path-like
        A GeoTIFF, an Esri ASCII grid (``.asc``), or a NetCDF file with one variable. Only the
        parts that are needed are read.
    X : Grid, Samples, GeoDataFrame or array-like of shape (n_places, 2 or 3)
        Places are moved to the raster's coordinate system, if both have one.
    band : int, default=1
    crs : str or pyproj.CRS, optional
        The system of ``X``, if it has none of its own.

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
    crs = read_crs(crs) if own is None else own
    with _open(path) as raster:
        if check_count(band, "band") > raster.count:
            raise ValueError(f"{path} has {raster.count} band(s), so there is no band {band}.")
        system = read_crs(raster.crs or None)
        x, y = reproject(points[:, :2], crs, system).T
        if is_geographic(system):  # Its longitudes may run from 0° or from −180°.
            x = x - 360 * np.floor((x - min(raster.bounds[::2])) / 360)
        columns, rows, _ = np.reshape(~raster.transform, (3, 3)) @ [x, y, np.ones_like(x)]
        inside = (columns >= 0) & (columns <= raster.width) & (rows >= 0) & (rows <= raster.height)
        if not inside.any():
            raise ValueError(
                f"Every place is outside {path}, which covers {tuple(raster.bounds)} in "
                f"{'an unknown system' if system is None else system.name}. Check the order of "
                "x and y, and give both their coordinate systems."
            )
        cells = np.column_stack([rows, columns])[inside].astype(np.intp)
        values = np.full(len(points), np.nan)
        values[inside] = _read_cells(raster, band, np.minimum(cells, np.subtract(raster.shape, 1)))
        return values * raster.scales[band - 1] + raster.offsets[band - 1]


def raster_crs(path: FilePath) -> Any:
    """The coordinate system of a raster, or ``None``."""
    with _open(path) as raster:
        return read_crs(raster.crs or None)


def _places(X: Any) -> tuple[Array, Any]:
    if isinstance(X, Samples):
        points, crs = X.coords, X.system()
    else:
        points, crs = (X.points, X.crs) if isinstance(X, Grid) else read_locations(X)
    if points.shape[1] < 2:
        raise ValueError("A raster is sampled at places with an x and a y; got one coordinate.")
    return points, crs


@contextmanager
def _open(name: FilePath) -> Iterator[Any]:
    path = local_path(name)
    rasterio, driver = require("rasterio", "gis"), _DRIVERS.get(path.suffix.lower())
    if driver is None:
        raise ValueError(f"{path} is not a .tif, .asc or .nc raster. Export it as a GeoTIFF.")
    try:
        with rasterio.open(path.resolve(strict=True), driver=driver) as raster:
            if raster.tags(ns="OVERVIEWS") or _has_foreign_companion(path.resolve()):
                raise ValueError(
                    f"{path} refers to a mask or overviews in another format, which are not "
                    "followed. Export it as a plain GeoTIFF."
                )
            if not raster.count or raster.transform.is_identity:
                raise ValueError(
                    f"{path} is not one map with a place on the ground: it has several variables, "
                    "or no georeference. Export the map that you need as a GeoTIFF."
                )
            yield raster
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"{path} is damaged or is not in the format {driver} ({error}). Export it again."
        ) from error


def _has_foreign_companion(path: Path) -> bool:
    """GDAL opens a mask or overviews beside a raster with any driver; real ones are TIFF."""
    names = [f"{path.name}.{ending}".lower() for ending in ("msk", "ovr")]
    for companion in (file for file in path.parent.iterdir() if file.name.lower() in names):
        with companion.open("rb") as file:
            if file.read(4) not in _TIFF:
                return True
    return False


def _read_cells(raster: Any, band: int, cells: Array) -> Array:
    """The values at (row, column) pairs, by one small window for each tile that has any."""
    tiles = cells[:, 0] // _TILE * raster.width + cells[:, 1] // _TILE
    order, values = np.argsort(tiles), np.empty(len(cells))
    for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        low, high = cells[group].min(axis=0), cells[group].max(axis=0) + 1
        window = raster.read(band, window=tuple(zip(low, high, strict=True)), masked=True)
        values[group] = window[tuple((cells[group] - low).T)].astype(float).filled(np.nan)
    return values
