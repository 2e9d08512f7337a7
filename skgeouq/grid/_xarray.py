"""Arrays on a grid as xarray objects that follow the CF conventions."""

from collections.abc import Mapping
from typing import Any

from skgeouq._utils import require
from skgeouq.grid._lattice import Lattice

_GRID_MAPPING = "spatial_ref"  # The name that GDAL and rioxarray look for.


def labelled(grid: Lattice, arrays: Mapping[str, Any]) -> Any:
    """A dataset of numpy or Dask arrays of shape (nz, ny, nx) or (nz, ny, nx, n_realizations)."""
    xarray = require("xarray", "gis")
    names = "xyz"[: len(grid.shape)]
    known = {} if grid.crs is None else {axis.get("axis"): axis for axis in grid.crs.cs_to_cf()}
    coords: dict[str, Any] = {
        name: (name, values, known.get(name.upper(), {"axis": name.upper()}))
        for name, values in zip(names, grid.axes, strict=True)
    }
    attrs = {}
    if grid.crs is not None:
        coords[_GRID_MAPPING] = (), 0, grid.crs.to_cf()
        attrs["grid_mapping"] = _GRID_MAPPING
    dims = (*names[::-1], "realization")
    variables = {name: (dims[: array.ndim], array, attrs) for name, array in arrays.items()}
    return xarray.Dataset(variables, coords)
