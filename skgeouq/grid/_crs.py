"""Coordinate systems, and the locations in a GeoDataFrame."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_finite, listing, require, warn

EARTH_RADIUS = 6371.0088  # The IUGG's mean radius, in kilometres.

_SAME_UNIT = 1e-3  # The international foot and the surveyors' differ by less.
_AREA_TOLERANCE = 0.02  # Ten times that of a UTM zone.


def read_crs(crs: Any) -> Any:
    """A ``pyproj.CRS`` from a code, a WKT text or another library's object; ``None`` stays."""
    if crs is None:
        return None
    pyproj = require("pyproj", "gis")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"crs={crs!r} is not a known coordinate system. Give a code such as 'EPSG:28992'."
        ) from None


def is_geographic(crs: Any) -> bool:
    """Whether coordinates in this system are longitude and latitude."""
    return crs is not None and crs.is_geographic


def in_plan(crs: Any) -> Any:
    """The system without its heights."""
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def is_same_system(one: Any, other: Any) -> bool:
    """A local system, such as a mine's grid, is its name and unit; GeoTIFF keeps no more of it."""
    if one.is_engineering and other.is_engineering:
        units = [crs.axis_info[0].unit_conversion_factor for crs in (one, other)]
        return one.name.casefold() == other.name.casefold() and np.isclose(*units)
    return one.equals(other, ignore_axis_order=True)


def reproject(points: Array, source: Any, target: Any) -> Array:
    """``points`` in the ``target`` system; as they are if either system is unknown.

    Heights change their unit and not their datum, which would need grids from the network.
    """
    if source is None or target is None or is_same_system(source, target):
        return points
    pyproj = require("pyproj", "gis")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        moved = np.column_stack([*transformer.transform(*points.T[:2]), points[:, 2:]])
    except pyproj.exceptions.ProjError:
        moved = np.array(np.nan)
    if not np.isfinite(moved).all():
        raise ValueError(
            f"Coordinates in {source.name} cannot be moved to {target.name}. Check that each "
            "layer is labelled with the coordinate system that it is really in."
        )
    if moved.shape[1] > 2:
        moved[:, 2] *= _height_factor(source, target)
    return moved


def _height_factor(source: Any, target: Any) -> float:
    (own, old), (wanted, new) = _vertical(source), _vertical(target)
    if own is not None:
        is_reversed = wanted is not None and own.direction != wanted.direction  # A depth.
        return (-1 if is_reversed else 1) * old / new
    if abs(old / new - 1) > _SAME_UNIT:
        warn(
            f"{source.name} states no unit of height, so the third coordinate was not converted. "
            f"Check that its unit is that of {target.name}, {new:.4g} m, or volumes will be wrong."
        )
    return 1.0


def _vertical(crs: Any) -> tuple[Any, float]:
    """The vertical axis, if any, and the metres in a unit of height: by default, that of x."""
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            return axis, axis.unit_conversion_factor
    has_length = crs.axis_info and not crs.is_geographic
    return None, crs.axis_info[0].unit_conversion_factor if has_length else 1.0


def warn_of_false_sizes(crs: Any, axes: Sequence[Array]) -> None:
    """Say so if the product of a cell's sides is not its size, on a grid with these axes."""
    if crs is None or not crs.is_projected or len(axes) < 2:
        return
    length, (height, unit) = crs.axis_info[0], _vertical(crs)
    if len(axes) > 2 and abs(unit / length.unit_conversion_factor - 1) > _SAME_UNIT:
        warn(
            f"{crs.name} measures x and y in {length.unit_name} and heights in "
            f"{height.unit_name}, so volumes are in a mix of both. Reproject the data to a system "
            "with one unit."
        )
    pyproj = require("pyproj", "gis")
    x, y = np.meshgrid(*(axis[[0, len(axis) // 2, -1]] for axis in axes[:2]))
    with suppress(pyproj.exceptions.ProjError):  # Some projections have no inverse.
        projection = _projection(crs)
        lon, lat = projection(x, y, inverse=True)
        # The inverse counts from Greenwich, and the factors from the system's own meridian.
        own = np.degrees(crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor)
        scales = projection.get_factors(lon - own, lat).areal_scale
        scale = max(scales[np.isfinite(scales)], key=lambda s: abs(s - 1), default=1)
        if abs(scale - 1) > _AREA_TOLERANCE:
            warn(
                f"{crs.name} distorts areas: here they come out up to {scale:.3g} times their true "
                "size, and so do volumes and tonnages. Reproject the data to an equal-area or a "
                "local system, such as their UTM zone."
            )


@lru_cache(maxsize=8)
def _projection(crs: Any) -> Any:
    return require("pyproj", "gis").Proj(crs)


def is_layer(X: Any) -> bool:
    """Whether ``X`` is a GeoSeries, or a GeoDataFrame that has its geometry."""
    return hasattr(X, "iloc") and hasattr(type(X), "to_crs") and hasattr(X, "geometry")


def read_locations(X: Any, crs: Any = None) -> tuple[Array, Any]:
    """The coordinates of an array or a layer of points, in ``crs`` if given, and their system."""
    if not is_layer(X):
        points = check_finite(X, "X")
        if points.ndim != 2 or not points.size:
            raise ValueError(f"X needs one row of coordinates a point; got shape {points.shape}.")
        return points, crs
    shapes = X.geometry
    # Many GIS programs save every point as a MultiPoint of one.
    is_point = shapes.geom_type.isin(["Point", "MultiPoint"]) & (shapes.count_coordinates() == 1)
    wrong = np.flatnonzero(~is_point)
    if wrong.size or not len(shapes):
        raise ValueError(
            f"X needs one point in every row, and has none in rows {listing(wrong)}, or several. "
            "Drop those rows, explode them, or take the centroid of each shape."
        )
    coordinates = shapes.get_coordinates(include_z=bool(shapes.has_z.any()))
    points = reproject(check_finite(coordinates, "The geometry of X"), shapes.crs, crs)
    return points, shapes.crs if crs is None else crs


def in_degrees(points: Array) -> Array:
    """The inverse of :func:`on_sphere`."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def on_sphere(lonlat: Array, radius: float = EARTH_RADIUS) -> Array:
    """(x, y, z) = R·(cos φ·cos λ, cos φ·sin λ, sin φ) of longitude λ and latitude φ in degrees."""
    outside = np.flatnonzero((np.abs(lonlat) > (360, 90)).any(axis=1))
    if outside.size:
        raise ValueError(
            f"Rows {listing(outside)} are not degrees. Put longitude (within ±360) first "
            "and latitude (within ±90) second."
        )
    # One place has one image: 180 and −180 are the same, and so is every point of a pole.
    lon, lat = np.radians(lonlat[:, 0] % 360), np.radians(lonlat[:, 1])
    ring = np.where(np.abs(lonlat[:, 1]) == 90, 0.0, np.cos(lat))
    return radius * np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])


def cell_areas(latitudes: Array, width: float, height: float) -> Array:
    """R²·Δλ·(sin φ₂ − sin φ₁) in km², for cells of this many degrees centred on ``latitudes``."""
    walls = np.add.outer([-height / 2, height / 2], latitudes).clip(-90, 90)
    south, north = np.sin(np.radians(walls))
    return EARTH_RADIUS**2 * np.radians(width) * (north - south)


def unwrap_longitudes(longitudes: Array) -> Array:
    """The same meridians written within the shortest span: 179 and −179 become 179 and 181.

    A row of (west, east) moves as one, so that what lies between them is never cut.
    """
    west = longitudes[:, :1] if longitudes.ndim == 2 else longitudes
    spellings = [longitudes, *(longitudes - 360 * ((west - cut) // 360) for cut in (0, -180))]
    # Whole degrees, so that rounding never makes a respelling look shorter.
    return min(spellings, key=lambda spelling: round(np.ptp(spelling) - np.ptp(longitudes)))
