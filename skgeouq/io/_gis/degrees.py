"""The coordinate system of a file's columns, and whether they are longitude and latitude."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.grid import is_geographic, read_crs, reproject
from skgeouq.io._options import option
from skgeouq.io._tables.table import Table

WGS84 = "EPSG:4326"  # Of longitudes and latitudes that come without a datum.

_SAME = 1e-3  # Of the layer's extent.
_ANGLE = re.compile(r"(?<![a-z])(lat|lon|long|lng)(?![a-z])|latitude|longitude", re.IGNORECASE)


def place(
    coords: Array, names: Sequence[str], table: Table, rows: Array, crs: Any, lonlat: bool | None
) -> tuple[Array, Any, bool | None]:
    """The coordinates of some rows, in ``crs`` if given; their system; whether that is degrees."""
    source, crs = _system_of(coords, table, rows), read_crs(crs)
    if crs is None and not (lonlat is False and is_geographic(source)):
        crs = source
    if crs is None or coords.shape[1] < 2:
        _check_degrees(coords[:, :2], names[:2], table.path, lonlat)
        return coords, None, lonlat
    coords = reproject(coords, source, crs)
    if not is_geographic(crs):
        if lonlat:
            raise ValueError(
                f"{table.path} is in {crs.name}, not in degrees. Leave {option('lonlat')} out."
            )
        return coords, crs, False
    _check_degrees(coords[:, :2], names[:2], table.path, True)
    if lonlat is None:
        warn(
            f"{table.path} is in degrees ({crs.name}), in which distances are distorted. Give a "
            f"projected {option('crs')}, or {option('lonlat', 'use LonLatToCartesian')}."
        )
    return coords, crs, True


def _system_of(coords: Array, table: Table, rows: Array) -> Any:
    """A layer's system is that of its geometry; other columns may be in any."""
    if table.crs is None:
        return None
    geometry = table.numbers([1, 2])[rows]
    # Fields such as Easting and Northing often repeat the geometry, rounded.
    if (
        coords.shape[1] > 1
        and np.abs(coords[:, :2] - geometry).max() <= _SAME * np.ptp(geometry, axis=0).max()
    ):
        return table.crs
    if np.array_equal(coords[:, :2], geometry[:, ::-1]):
        raise ValueError(f"Give the coordinates of {table.path} as x and then y.")
    return None


def _check_degrees(xy: Array, names: Sequence[str], path: Path, lonlat: bool | None) -> None:
    """Refuse two columns that are said to be degrees and are not; warn of the reverse."""
    if lonlat:
        swapped = any(name.lower().startswith("lat") for name in names[:1])
        if swapped or not on_the_globe(xy):
            raise ValueError(
                f"Columns {listing(map(repr, names))} of {path} are not longitude "
                "(-180 to 360) and latitude (-90 to 90). Give them in that order, in degrees."
            )
    elif lonlat is None and (on_the_globe(xy) or on_the_globe(xy[:, ::-1])):
        # A local grid starts near zero or has round numbers; a survey in degrees does neither.
        span = np.ptp(xy, axis=0).max()
        remote = span < min(20, np.abs(xy).min(axis=0).max() / 2)
        fine = (np.abs(xy - xy.round(2)) > 1e-9).mean() > 0.5
        if (remote and fine) or all(map(_ANGLE.search, names)):
            warn(
                f"Columns {listing(map(repr, names))} of {path} look like degrees, in "
                "which distances are distorted. If they are, convert them with "
                f"{option('lonlat', 'LonLatToCartesian')}; if not, give "
                f"{option('no-lonlat', 'lonlat=False')}."
            )


def on_the_globe(xy: Array) -> bool:
    return xy.shape[1] == 2 and bool(((xy >= (-180, -90)) & (xy <= (360, 90))).all())
