"""Coordinate systems, and the locations in a GeoDataFrame."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, check_finite, listing, require

EARTH_RADIUS = 6371.0088  # The IUGG's mean radius, in kilometres.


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


def reproject(points: Array, source: Any, target: Any) -> Array:
    """``points`` with x and y moved to the ``target`` system; as they are if either is unknown."""
    if source is None or target is None or source.equals(target, ignore_axis_order=True):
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
    return moved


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
    wrong = np.flatnonzero((shapes.geom_type != "Point") | shapes.is_empty)
    if wrong.size or not len(shapes):
        raise ValueError(
            f"X needs one point in every row, and has none in rows {listing(wrong)}. Drop those "
            "rows, or take the centroid of each shape."
        )
    coordinates = shapes.get_coordinates(include_z=bool(shapes.has_z.any()))
    points = reproject(check_finite(coordinates, "The geometry of X"), shapes.crs, crs)
    return points, shapes.crs if crs is None else crs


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
    south, north = np.sin(
        np.radians(np.add.outer([-height / 2, height / 2], latitudes).clip(-90, 90))
    )
    return EARTH_RADIUS**2 * np.radians(width) * (north - south)


def unwrap_longitudes(longitudes: Array) -> Array:
    """The same meridians written within the shortest span: 179 and −179 become 179 and 181."""
    spellings = longitudes, longitudes % 360, (longitudes + 180) % 360 - 180
    # Whole degrees, so that rounding never makes a respelling look shorter.
    return min(spellings, key=lambda spelling: round(np.ptp(spelling) - np.ptp(longitudes)))
