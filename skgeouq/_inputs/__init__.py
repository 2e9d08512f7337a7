"""Validation at the public edge."""

from skgeouq._inputs.base import SpatialEstimator, needs_covariates, takes_gaps
from skgeouq._inputs.columns import (
    GEOMETRY_COLUMNS,
    Columns,
    as_table,
    coordinate_columns,
    covariate_columns,
    find_coordinates,
    named_covariates,
    read_columns,
    secondary_columns,
    with_column,
)
from skgeouq._inputs.layout import (
    as_fitted,
    coords_in,
    coords_of,
    crs_of,
    flatten,
    named_table,
    uses_geometry,
)
from skgeouq._inputs.training import (
    Training,
    read_array,
    read_beside,
    read_coordinates,
    read_points,
    read_rows,
    read_values,
)
