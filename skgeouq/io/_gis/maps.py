"""Write values on a grid, or at points, for a GIS or for ParaView."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, listing, require
from skgeouq.grid import Grid, read_crs, read_locations
from skgeouq.io._gis.vtk import write_vti, write_vtk
from skgeouq.io._output import GRID_FORMATS, POINT_FORMATS, as_arrays, drafting, is_text
from skgeouq.io._text import FilePath

_NEEDS = {"GeoTIFF": ["rasterio"], "NetCDF": ["xarray", "netCDF4"]}
_MOST_BANDS = 65_535  # TIFF counts them in 16 bits.


def grid_format(path: FilePath, n_dims: int) -> str:
    """The format that a name implies, once it is sure that such a grid can be written in it."""
    format = GRID_FORMATS.get(Path(path).suffix.lower())
    if format is None:
        raise ValueError(f"End the name of the map {path} in one of {listing(GRID_FORMATS)}.")
    if format == "GeoTIFF" and n_dims != 2:
        raise ValueError(
            f"A GeoTIFF holds a map of two axes, and this grid has {n_dims}. Name a .nc or a "
            f".vti file in place of {path}."
        )
    for module in _NEEDS.get(format, []):
        require(module, "gis")
    return format


def write_grid(
    path: FilePath,
    grid: Grid,
    columns: Mapping[str, ArrayLike],
    *,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """Write maps with the grid's coordinate system, and NaN as the no-data value.

    Parameters
    ----------
    path : str or path-like
        ``.tif`` for a GeoTIFF with one named band a column, or ``.nc`` for NetCDF; these need
        the ``gis`` extra. ``.vti`` or the older ``.vtk`` for ParaView.
    grid : Grid
    columns : mapping from str to array-like of shape (len(grid),) or (len(grid), n_realizations)
        Labels are numbered from 1 in sorted order, and the legend is added to their name.
    inputs : path or list of paths, optional
        Files that must not be overwritten.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> import rasterio
    >>> grid = Grid((2, 2), first=(180_005, 330_005), size=10, crs="EPSG:28992")
    >>> with TemporaryDirectory() as folder:
    ...     write_grid(f"{folder}/zinc.tif", grid, {"mean": [1, 2, 3, 4]})
    ...     with rasterio.open(f"{folder}/zinc.tif") as raster:
    ...         raster.read(1).tolist(), raster.crs.to_epsg()
    ([[3.0, 4.0], [1.0, 2.0]], 28992)
    """
    format = grid_format(path, len(grid.shape))
    if not columns:
        raise ValueError(f"There is nothing to write to {path}. Give at least one column.")
    maps = dict(_as_numbers(str(name), column) for name, column in columns.items())
    for name, values in maps.items():
        if values.shape[:1] != (len(grid),) or values.ndim > 2:
            raise ValueError(
                f"The grid keeps {len(grid):,} cells, but {name!r} has shape {values.shape}. "
                "Give one row for each row of grid.points."
            )
    target = Path(path).resolve()
    replaces_tiff = format == "GeoTIFF" and target.exists()
    with drafting(path, inputs) as draft:
        if format == "NetCDF":
            _write_netcdf(draft, grid, maps)
        else:
            write = {"GeoTIFF": _write_geotiff, "VTI": write_vti, "VTK": write_vtk}[format]
            write(draft, grid, dict(_one_by_one(maps)))
    # A GIS would show the old map's statistics and overviews. GDAL's tools remove them too.
    for ending in (".aux.xml", ".ovr", ".msk") if replaces_tiff else ():
        target.with_name(target.name + ending).unlink(missing_ok=True)


def _as_numbers(name: str, column: ArrayLike) -> tuple[str, Array]:
    values: Any = np.ma.asarray(column)
    if is_text(values):
        labels, codes = np.unique(values.data.astype(str), return_inverse=True)
        name += f" ({', '.join(f'{i} {label}' for i, label in enumerate(labels, 1))})"
        values = np.ma.array(codes.reshape(values.shape) + 1, mask=values.mask)
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return printable, values.astype(float, copy=False).filled(np.nan)


def _one_by_one(maps: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    for name, values in maps.items():
        if values.ndim == 1:
            yield name, values
        else:
            yield from ((f"{name}_{j}", column) for j, column in enumerate(values.T, 1))


def _write_geotiff(draft: Path, grid: Grid, maps: Mapping[str, Array]) -> None:
    rasterio = require("rasterio", "gis")
    if len(maps) > _MOST_BANDS:
        raise ValueError(f"A GeoTIFF holds up to {_MOST_BANDS:,} bands. Name a .nc file.")
    (nx, ny), (x, y), (dx, dy) = grid.shape, grid.first, grid.size
    profile = {
        "driver": "GTiff",
        "width": nx,
        "height": ny,
        "count": len(maps),
        "dtype": "float64",
        "nodata": np.nan,
        "crs": None if grid.crs is None else grid.crs.to_wkt(),
        "transform": rasterio.Affine(dx, 0, x - dx / 2, 0, -dy, y + (ny - 0.5) * dy),
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    # In memory, because GDAL only logs a full disk, where Python raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            for band, (name, values) in enumerate(maps.items(), 1):
                raster.write(
                    grid.to_array(values)[::-1], band
                )  # The first row is the northernmost.
                raster.set_band_description(band, name)
        draft.write_bytes(memory.getbuffer())


def _write_netcdf(draft: Path, grid: Grid, maps: Mapping[str, Array]) -> None:
    names: dict[str, str] = {}
    for name in maps:
        key = re.sub(r"^\W+|[^\w.@+-]+", "_", name.partition(" (")[0]) or "_"
        while key in ("x", "y", "z", "realization", "spatial_ref", *names):
            key += "_"
        names[key] = name
    dataset = grid.to_xarray({key: maps[name] for key, name in names.items()})
    encoding: dict[str, Any] = {axis: {"_FillValue": None} for axis in "xyz"[: len(grid.shape)]}
    for key, name in names.items():
        dataset[key].attrs["long_name"] = name
        encoding[key] = {"_FillValue": np.nan, "zlib": True, "complevel": 1}
    dataset.assign_attrs(Conventions="CF-1.8").to_netcdf(draft, engine="netcdf4", encoding=encoding)


def write_points(
    path: FilePath,
    X: Any,
    columns: Mapping[str, ArrayLike],
    *,
    crs: Any = None,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """Write values at points as a GeoPackage or as GeoJSON. Needs the ``gis`` extra.

    Parameters
    ----------
    path : str or path-like
        It ends in ``.gpkg`` or ``.geojson``. A file of that name is replaced, with all its layers.
    X : array-like of shape (n_points, 2 or 3) or GeoDataFrame
    columns : mapping from str to array-like of shape (n_points,)
    crs : str or pyproj.CRS, optional
        The system of an array ``X``, or the one to move a GeoDataFrame to.
    inputs : path or list of paths, optional
        Files that must not be overwritten.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.io import read_table
    >>> with TemporaryDirectory() as folder:
    ...     write_points(f"{folder}/a.gpkg", [[5.7, 51]], {"mean": [0.5]}, crs="EPSG:4326")
    ...     read_table(f"{folder}/a.gpkg").numbers().tolist()
    [[5.7, 51.0, 0.5]]
    """
    geopandas, driver = require("geopandas", "gis"), POINT_FORMATS.get(Path(path).suffix.lower())
    if driver is None:
        raise ValueError(f"End the name of the layer {path} in one of {listing(POINT_FORMATS)}.")
    points, crs = read_locations(X, read_crs(crs))
    fields = as_arrays(columns)
    if points.shape[1] not in (2, 3) or len(points) != len(next(iter(fields.values()))):
        raise ValueError(f"X needs x, y and perhaps z for each row; got shape {points.shape}.")
    layer = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*points.T), crs=crs)
    for name, values in fields.items():
        # A GeoPackage keeps these names for itself, and ignores letter case.
        while name.lower() in ("fid", "geom", *map(str.lower, layer.columns)):
            name += "_"
        layer[name] = values
    buffer = io.BytesIO()
    layer.to_file(buffer, driver=driver, layer=Path(path).stem, engine="pyogrio")
    with drafting(path, inputs) as draft:
        draft.write_bytes(buffer.getbuffer())
