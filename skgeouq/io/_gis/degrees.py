"""The coordinate system of a file's columns, and whether they are longitude and latitude."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, warn
from skgeouq.grid import in_plan, is_geographic, read_crs, reproject
from skgeouq.io._options import option
from skgeouq.io._tables.table import Table

WGS84 = "EPSG:4326"  # Of longitudes and latitudes that come without a datum.

_SAME = 1e-3  # Of the layer's extent.
_ANGLE = re.compile(r"(?<![a-z])(lat|lon|long|lng)(?![a-z])|latitude|longitude", re.IGNORECASE)
# Bare x and y prove nothing: many national grids call the northing X.
_NORTH = re.compile(r"^lat|(?<![a-z])lat(?![a-z])|latitude|north|hochwert", re.IGNORECASE)
_EAST = re.compile(r"(?<![a-z])(long?|lng)(?![a-z])|longitude|east|rechtswert", re.IGNORECASE)
_NEARER = 10  # How many times nearer to a system's area the points must come, when swapped.


def place(
    coords: Array, names: Sequence[str], table: Table, rows: Array, crs: Any, lonlat: bool | None
) -> tuple[Array, Any, bool | None]:
    """The coordinates of some rows, in ``crs`` if given; their system; whether that is degrees."""
    source, crs = _system_of(coords, table, rows), read_crs(crs)
    if is_geographic(source) and not on_the_globe(coords[:, :2]):
        if lonlat is not False:
            raise _mislabelled(coords, table, rows, source)
        source = None
    if crs is None and not (lonlat is False and is_geographic(source)):
        crs = source
    if source not in (None, crs) and names[2:] != getattr(table, "axis_names", ())[2:]:
        source = in_plan(source)  # Its unit of height is the geometry's, and not a field's.
    xy, names, path = coords[:, :2], names[:2], table.path
    if crs is None or coords.shape[1] < 2:
        _check_degrees(xy, names, path, lonlat)
        if not any(map(_ANGLE.search, names)):  # Those have had their own warning.
            _check_order(xy, names, path, None)
        return coords, None, lonlat
    if is_geographic(crs):
        coords = reproject(coords, source, crs)
        _check_degrees(coords[:, :2], names, path, True)
        if lonlat is None:
            flag = option("crs") + f" with {option('lonlat', 'lonlat=True')}" * (source is None)
            warn(
                f"{path} is in degrees ({crs.name}), in which distances are distorted. Give a "
                f"projected {flag}, or {option('lonlat', 'use LonLatToCartesian')}."
            )
        return coords, crs, True
    if source is None:
        _check_degrees(xy, names, path, lonlat, crs)
        source = read_crs(WGS84) if lonlat else None
        _check_order(xy, names, path, None if lonlat else crs)
    elif lonlat and not is_geographic(source):
        raise ValueError(
            f"{path} is in {source.name}, not in degrees. Leave {option('lonlat')} out."
        )
    return reproject(coords, source, crs), crs, False


def _mislabelled(coords: Array, table: Table, rows: Array, source: Any) -> ValueError:
    """Programs often label a layer WGS 84 when they do not know its system."""
    k = next(k for k in range(len(rows)) if not on_the_globe(coords[k : k + 1, :2]))
    return ValueError(
        f"{table.path} is labelled {source.name}, but feature {table.lines[rows[k]]} is at "
        f"{tuple(coords[k, :2].tolist())}, which is no longitude and latitude. Correct the point, "
        f"or if the label is wrong, give {option('no-lonlat', 'lonlat=False')}, and the true "
        f"system as {option('crs')} if you know it."
    )


def _system_of(coords: Array, table: Table, rows: Array) -> Any:
    """A layer's system is that of its geometry; other columns may be in any."""
    if table.crs is None:
        return None
    geometry = table.numbers([1, 2])[rows]
    if not (is_placed := ~np.isnan(geometry[:, 0])).any():
        return None
    coords, geometry = coords[is_placed], geometry[is_placed]
    # Fields such as Easting and Northing often repeat the geometry, rounded.
    if (
        coords.shape[1] > 1
        and np.abs(coords[:, :2] - geometry).max() <= _SAME * np.ptp(geometry, axis=0).max()
    ):
        return table.crs
    if np.array_equal(coords[:, :2], geometry[:, ::-1]):
        raise ValueError(f"Give the coordinates of {table.path} as x and then y.")
    return None


def _names_north_first(names: Sequence[str]) -> bool:
    return len(names) == 2 and bool(_NORTH.search(names[0]) and not _EAST.search(names[0]))


def _check_order(xy: Array, names: Sequence[str], path: Path, crs: Any) -> None:
    """Notice a northing before the easting, by the names or by where ``crs`` is in use."""
    if xy.shape[1] < 2:
        return
    problem = f"Columns {listing(map(repr, names))} of {path}"
    remedy = f"Give {option('coords')} with the easting first, or maps will be mirrored."
    if _names_north_first(names) and _EAST.search(names[1]):
        if crs is not None:
            raise ValueError(f"{problem} have the northing first. {remedy}")
        warn(f"{problem} have the northing first. {remedy}")
    elif crs is not None and _fits_only_swapped(np.median(xy, axis=0), crs):
        warn(f"{problem} lie outside the area of {crs.name} unless they are swapped. {remedy}")


def _fits_only_swapped(point: Array, crs: Any) -> bool:
    if crs.area_of_use is None or not crs.is_projected:
        return False
    pyproj = require("pyproj", "gis")
    try:
        to_system = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
        low, high = np.reshape(to_system.transform_bounds(*crs.area_of_use.bounds), (2, 2))
    except pyproj.exceptions.ProjError:  # PROJ lists a few projections that it cannot compute.
        return False
    given, swapped = (np.abs(p - p.clip(low, high)).max() for p in (point, point[::-1]))
    return bool(_NEARER * swapped < given)


def _check_degrees(
    xy: Array, names: Sequence[str], path: Path, lonlat: bool | None, crs: Any = None
) -> None:
    """Refuse two columns that are said to be degrees and are not; warn of the reverse.

    ``crs`` is the projected system that was asked for, if any.
    """
    if lonlat:
        if _names_north_first(names) or not on_the_globe(xy):
            raise ValueError(
                f"Columns {listing(map(repr, names))} of {path} are not longitude "
                "(-180 to 360) and latitude (-90 to 90). Give them in that order, in degrees."
                + (f" If they are in {crs.name}, leave {option('lonlat')} out." if crs else "")
            )
    elif lonlat is None and (on_the_globe(xy) or on_the_globe(xy[:, ::-1])):
        # A local grid starts near zero or has round numbers; a survey in degrees does neither.
        span = np.ptp(xy, axis=0).max()
        remote = span < min(20, np.abs(xy).min(axis=0).max() / 2)
        fine = (np.abs(xy - xy.round(2)) > 1e-9).mean() > 0.5
        if (remote and fine) or all(map(_ANGLE.search, names)):
            effect, remedy = "in which distances are distorted", "LonLatToCartesian"
            if crs is not None:
                effect, remedy = f"and were taken as plain x and y in {crs.name}", "lonlat=True"
            warn(
                f"Columns {listing(map(repr, names))} of {path} look like degrees, {effect}. If "
                f"they are degrees, convert them with {option('lonlat', remedy)}; if not, give "
                f"{option('no-lonlat', 'lonlat=False')}."
            )


def on_the_globe(xy: Array) -> bool:
    return xy.shape[1] == 2 and bool(((xy >= (-180, -90)) & (xy <= (360, 90))).all())
