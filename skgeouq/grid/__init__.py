"""Regular grids with masks, and what realizations on them say of blocks, zones and tonnage."""

from skgeouq.grid._crs import (
    EARTH_RADIUS,
    is_geographic,
    is_layer,
    on_sphere,
    read_crs,
    read_locations,
    reproject,
    unwrap_longitudes,
)
from skgeouq.grid._grid import Grid
from skgeouq.grid._polygons import contains
from skgeouq.grid._surfaces import drillhole_ends

__all__ = ["Grid", "drillhole_ends"]
