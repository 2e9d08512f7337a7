"""Write values on a grid, whole or a tile at a time, for a GIS or for ParaView."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, listing, require
from skgeouq.grid import Grid, labelled
from skgeouq.io._columns import is_text, masked_column, narrowed, unused
from skgeouq.io._drafts import drafting, library_errors
from skgeouq.io._gis.geotiff import write_geotiff
from skgeouq.io._gis.vtk import write_vti, write_vtk
from skgeouq.io._output import GRID_FORMATS
from skgeouq.io._text import FilePath

_NEEDS = {"GeoTIFF": ["rasterio"], "NetCDF": ["xarray", "netCDF4"]}
_NAME_LETTERS = 60  # NetCDF allows 256 bytes, and a letter may take four.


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
    maps: dict[str, Array] = {}
    for given, column in columns.items():
        name, values = _as_numbers(str(given), column)
        maps[unused(name, maps)] = values
        if values.shape[:1] != (len(grid),) or values.ndim > 2:
            raise ValueError(
                f"The grid keeps {len(grid):,} cells, but {name!r} has shape {values.shape}. "
                "Give one row for each row of grid.points."
            )
    if format == "NetCDF":
        _write_netcdf(path, inputs, grid, maps)
    elif format == "GeoTIFF":
        write_geotiff(path, inputs, grid, _one_by_one(maps))
    else:
        with drafting(path, inputs) as draft:
            (write_vti if format == "VTI" else write_vtk)(draft, grid, _one_by_one(maps))


def _as_numbers(name: str, column: ArrayLike) -> tuple[str, Array]:
    values = narrowed(masked_column(column))
    if is_text(values):
        texts = values.data.astype(str)
        gaps = np.ma.getmaskarray(values) | (texts == "")
        labels = np.unique(texts[~gaps])
        if labels.size:
            name += f" ({', '.join(f'{i} {label}' for i, label in enumerate(labels, 1))})"
        values = np.ma.array(labels.searchsorted(texts) + 1, mask=gaps)
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    numbers = values.data.astype(float, copy=False)
    is_hidden = values.mask & ~np.isnan(numbers)  # Most often none is, and nothing is copied.
    return printable, np.where(is_hidden, np.nan, numbers) if is_hidden.any() else numbers


def _one_by_one(maps: Mapping[str, Array]) -> dict[str, Array]:
    """Each realization as a map of its own, under a name that no other has."""
    bands, taken = {}, set(maps)
    for name, values in maps.items():
        if values.ndim == 1:
            bands[name] = values
            continue
        for j, column in enumerate(values.T, 1):
            taken.add(numbered := unused(f"{name}_{j}", taken))
            bands[numbered] = column
    return bands


def _write_netcdf(
    path: FilePath, inputs: FilePath | Iterable[FilePath], grid: Grid, maps: Mapping[str, Array]
) -> None:
    names: dict[str, str] = {}
    for name in maps:
        key = re.sub(r"^\W+|[^\w.@+-]+", "_", name.partition(" (")[0])[:_NAME_LETTERS] or "_"
        names[unused(key, {"x", "y", "z", "realization", "spatial_ref", *names})] = name
    widths = {key: maps[name].shape[1:] for key, name in names.items()}
    with netcdf_file(path, grid, widths, inputs=inputs, titles=names, packed=True) as write:
        for key, name in names.items():
            write(key, (), grid.to_array(maps[name]))


@contextmanager
def netcdf_file(
    path: FilePath,
    grid: Grid,
    widths: Mapping[str, tuple[int, ...]],
    *,
    inputs: FilePath | Iterable[FilePath] = (),
    titles: Mapping[str, str] | None = None,
    packed: bool = False,
) -> Iterator[Callable[[str, tuple[slice, ...], Array], None]]:
    """Gives ``write(name, ranges, values)``, for values of shape (nz, ny, nx, *widths[name]).

    In the file the realizations come first: GDAL takes the last two dimensions for the map.
    """
    netcdf = require("netCDF4", "gis")
    blanks = {n: np.broadcast_to(np.nan, (*grid.shape[::-1], *w)) for n, w in widths.items()}
    layout = labelled(grid, blanks).transpose("realization", ..., missing_dims="ignore")
    frame = layout.drop_vars(list(widths)).assign_attrs(Conventions="CF-1.8")
    unfilled = {axis: {"_FillValue": None} for axis in frame.dims}

    def write(name: str, ranges: tuple[slice, ...], values: Array) -> None:
        with library_errors(path):
            file[name][..., *ranges] = np.moveaxis(values, -1, 0) if widths[name] else values

    with drafting(path, inputs) as draft:
        with library_errors(path):
            frame.to_netcdf(draft, engine="netcdf4", encoding=unfilled)
            file = netcdf.Dataset(draft, "a")
        try:
            with library_errors(path):
                _add_variables(file, layout, titles or {}, packed)
            yield write
        except BaseException:
            with suppress(RuntimeError):  # The first error is the one to show.
                file.close()
            raise
        with library_errors(path):
            file.close()


def _add_variables(file: Any, layout: Any, titles: Mapping[str, str], packed: bool) -> None:
    for name in layout.sizes.keys() - file.dimensions.keys():
        file.createDimension(name, layout.sizes[name])
    for name, variable in layout.items():
        created = file.createVariable(
            name, "f8", variable.dims, zlib=packed, complevel=1, fill_value=np.nan
        )
        created.setncatts(variable.attrs | {"long_name": titles.get(name, name)})
