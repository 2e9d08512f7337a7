"""Read and write tables, GIS files, parameter files and variograms."""

from skgeouq.io._censored import Conventions
from skgeouq.io._codes import odd_densities, strays, warn_of_codes, words_and_codes
from skgeouq.io._columns import unused
from skgeouq.io._companions import unit_in_name
from skgeouq.io._drafts import Diverted, check_output, open_output, replacing
from skgeouq.io._gis.covariates import add_raster, add_rasters, holds_labels, raster_column
from skgeouq.io._gis.geotiff import MAX_BANDS
from skgeouq.io._gis.layer_output import MAX_FIELDS, layer_format, write_layer, write_points
from skgeouq.io._gis.maps import grid_format, netcdf_file, write_grid
from skgeouq.io._gis.outline import read_outline, shared_crs
from skgeouq.io._gis.raster import RASTER_SUFFIXES, Raster, grid_like, sample_raster
from skgeouq.io._kept import kept_cells, kept_fields
from skgeouq.io._options import fold, named_as_flags, option, worded
from skgeouq.io._output import (
    GRID_FORMATS,
    POINT_FORMATS,
    check_name,
    output_format,
    write_csv,
    write_table,
)
from skgeouq.io._picked import Picked
from skgeouq.io._samples import Samples, read_samples
from skgeouq.io._settings.parameters import (
    BootstrapParameters,
    CFDParameters,
    read_bootstrap_parameters,
    read_cfd_parameters,
)
from skgeouq.io._settings.variogram import load_variogram, read_saved, save_variogram
from skgeouq.io._tables.cells import BEYOND_LIMITS
from skgeouq.io._tables.layout import MAX_COLUMNS
from skgeouq.io._tables.qualifiers import names_units, stem_of, words_of
from skgeouq.io._tables.read import as_table, read_table
from skgeouq.io._tables.table import Table, as_columns
from skgeouq.io._text import FilePath

__all__ = [
    "BootstrapParameters",
    "CFDParameters",
    "Samples",
    "Table",
    "add_rasters",
    "check_output",
    "grid_like",
    "load_variogram",
    "open_output",
    "read_bootstrap_parameters",
    "read_cfd_parameters",
    "read_outline",
    "read_samples",
    "read_table",
    "sample_raster",
    "save_variogram",
    "write_grid",
    "write_points",
    "write_table",
]
