"""Validation at the public edge."""

from skgeouq._inputs.base import (
    Roles,
    SpatialEstimator,
    fitted_columns,
    fitted_coords,
    fitted_crs,
    items_of,
    members_of,
    parts_of,
    roles_of,
)
from skgeouq._inputs.clock import Clock, Extent, dates_as_days, is_dated
from skgeouq._inputs.columns import (
    GEOMETRY_COLUMNS,
    Columns,
    as_table,
    coordinate_columns,
    covariate_columns,
    find_coordinates,
    is_categorical,
    label_keys,
    named_covariates,
    read_columns,
    with_column,
)
from skgeouq._inputs.layout import (
    as_fitted,
    columns_of,
    crs_of,
    flatten,
    frame_of,
    named_table,
    uses_geometry,
)
from skgeouq._inputs.training import (
    Training,
    coords_in,
    fit_checked,
    kept_samples,
    placed,
    read_array,
    read_beside,
    read_coordinates,
    read_in_place,
    read_points,
    read_rows,
    read_to_draw,
)
