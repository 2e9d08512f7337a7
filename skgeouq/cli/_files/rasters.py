"""The rasters of a command: the covariates of ``--raster``, and the system of ``--like``."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import warn
from skgeouq.grid import is_geographic, is_same_system, reproject
from skgeouq.io import Raster, Samples, Table, add_raster, grid_like, holds_labels, shared_crs


def with_rasters(
    args: Namespace, table: Table, samples: Samples
) -> tuple[Samples, dict[str, Raster]]:
    """The samples with the covariates that only rasters have, and the raster of each name."""
    given, rasters = vars(args), {}
    _check_names(args)
    if given.get("like") is not None:
        # Otherwise --crs only says what system a table is in.
        is_chosen = args.crs and (table.crs is not None or (args.lonlat and not samples.lonlat))
        samples = _in_system_of(Path(args.like), samples, is_chosen)
    for name, path in given.get("raster", ()):
        raster, column = named_raster(args, name, path), find_column(table, name)
        if column in samples.covariate_names + samples.secondary_names:
            # The model is fitted to the column, so another band would give a wrong map.
            is_text = column in samples.covariate_names and holds_labels(
                samples.covariates[:, samples.covariate_names.index(column)]
            )
            raster = replace(raster, is_strict=True, has_classes=is_text)
        else:
            column, raster = None, replace(raster, has_classes=name in (args.categorical or ()))
        if samples.system() is None and not is_geographic(crs := raster.crs):
            samples = replace(samples, crs=crs)  # So that every later layer is moved to this one's.
        if column is None:
            samples = add_raster(samples, raster, table.lines[samples.rows], table.path)
        rasters[column or name] = raster
    return samples, rasters


def _check_names(args: Namespace) -> None:
    given = vars(args)
    names = [name for name, _ in given.get("raster", ())]
    if len(set(names)) < len(names):
        raise ValueError("--raster has a name twice. Give each raster its own.")
    for name, _ in given.get("raster_band", ()):
        if name not in names and not (name in ("top", "bottom") and given[name]):
            raise ValueError(f"--raster-band {name} needs --raster {name} FILE.")


def named_raster(args: Namespace, name: str, path: str) -> Raster:
    """The raster of a covariate, or of the surface ``top`` or ``bottom``."""
    raster, bands = Raster(path, missing=tuple(args.missing), name=name), dict(args.raster_band)
    return replace(raster, band=bands[name]) if name in bands else raster


def _in_system_of(path: Path, samples: Samples, is_chosen: Any) -> Samples:
    """The samples in the system of a raster, since a map can line up with it in no other."""
    grid, own = grid_like(path), samples.system()
    if own is None and is_geographic(grid.crs):
        raise ValueError(
            f"{path} is in degrees, and the samples have no coordinate system. Give --lonlat if "
            "they are in degrees too, or else theirs with --crs."
        )
    if own is None or grid.crs is None:
        corners = np.array([axis[[0, -1]] for axis in grid.axes]).T
        return replace(samples, crs=shared_crs(samples, corners, grid.crs, path))
    if is_same_system(own, grid.crs):
        return samples
    if is_chosen:
        raise ValueError(f"--like {path} puts the map in {grid.crs.name}. Leave --crs out.")
    coords, lonlat = reproject(samples.coords, own, grid.crs), is_geographic(grid.crs)
    unit = "km" if lonlat else grid.crs.axis_info[0].unit_name
    warn(
        f"The samples are moved from {own.name} to {grid.crs.name}, the system of {path}. The unit "
        f"of distances, also in flags and saved variograms, is the {unit}."
    )
    return replace(samples, coords=coords, coord_names=("x", "y"), crs=grid.crs, lonlat=lonlat)


def find_column(table: Table, column: str) -> str | None:
    """The column's name as the table spells it, if it has one."""
    try:
        return table.names[table.index(column)]
    except ValueError:
        return None
