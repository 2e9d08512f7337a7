"""Regular grids with masks, and what realizations on them say of blocks, zones and tonnage."""

from skgeouq.grid._block_model import OVERLAPS, BlockModel, count_overlapping
from skgeouq.grid._blocks import (
    Blocks,
    block_average,
    check_grid,
    check_is_grid,
    check_support,
    read_tonnage,
    weighed,
)
from skgeouq.grid._crs import (
    EARTH_RADIUS,
    in_degrees,
    in_plan,
    is_geographic,
    is_layer,
    is_same_system,
    on_sphere,
    read_crs,
    read_locations,
    reproject,
    unwrap_longitudes,
)
from skgeouq.grid._grid import Grid, block_layout, bounding_box, cells_over, labelled
from skgeouq.grid._lattice import TILE_CELLS, keeps_more_than
from skgeouq.grid._near import Nearness, among_samples, typical_spacing
from skgeouq.grid._polygons import beyond_reach, contains
from skgeouq.grid._statement import Statement, StatementSums, Terms, magnitude, resource_statement
from skgeouq.grid._summary import (
    LOW_MID_HIGH,
    GradeTonnage,
    Summary,
    ZoneRows,
    ZoneStatistics,
    grade_tonnage,
    members,
    summarize,
    zone_statistics,
)
from skgeouq.grid._surfaces import drillhole_ends, surface_of

__all__ = [
    "BlockModel",
    "Blocks",
    "GradeTonnage",
    "Grid",
    "Statement",
    "Summary",
    "ZoneStatistics",
    "block_average",
    "drillhole_ends",
    "grade_tonnage",
    "resource_statement",
    "summarize",
    "zone_statistics",
]
