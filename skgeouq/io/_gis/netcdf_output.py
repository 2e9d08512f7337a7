"""A NetCDF file of maps, filled whole or a tile at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from skgeouq._utils import Array, require
from skgeouq.grid import Grid, labelled
from skgeouq.io._drafts import drafting, library_errors
from skgeouq.io._text import FilePath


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
