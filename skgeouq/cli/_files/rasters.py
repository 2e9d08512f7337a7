"""Covariates that ``--raster`` takes from files."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from skgeouq._utils import listing
from skgeouq.grid import is_geographic
from skgeouq.io import Samples, Table, raster_crs, sample_raster


def with_rasters(args: Namespace, table: Table, samples: Samples) -> tuple[Samples, dict[str, str]]:
    """The samples with the covariates that only rasters have, and the raster of each name."""
    rasters = {}
    for name, path in vars(args).get("raster", ()):
        if samples.system() is None and not is_geographic(crs := raster_crs(path)):
            samples = replace(samples, crs=crs)  # So that every later layer is moved to this one's.
        column = find_column(table, name)
        if column not in samples.covariate_names + samples.secondary_names:
            column, samples = name, _with_raster(samples, table, name, path)
        rasters[str(column)] = path
    return samples, rasters


def find_column(table: Table, column: str) -> str | None:
    """The column's name as the table spells it, if it has one."""
    try:
        return table.names[table.index(column)]
    except ValueError:
        return None


def _with_raster(samples: Samples, table: Table, name: str, path: str) -> Samples:
    values = sample_raster(path, samples)
    if np.isnan(values).any():
        raise ValueError(
            f"{path} has no value at the samples in rows "
            f"{listing(table.lines[samples.rows[np.isnan(values)]])} of {table.path}. Drop those "
            "rows, or fill the raster's gaps."
        )
    covariates = np.column_stack([samples.covariates, values])
    return replace(samples, covariates=covariates, covariate_names=(*samples.covariate_names, name))
