"""Polygons with holes, and the cells inside them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from skgeouq._utils import Array, check_finite, listing, require
from skgeouq.grid._crs import is_geographic, is_layer, read_crs, read_locations, reproject

Polygon: TypeAlias = list[Array]  # The vertices (n, 2) of its outline and of each hole.

# East and north, in roundings of the coordinates: a step that takes a point off an edge.
_OFF_EDGE = np.array([1024, 1])


def read_polygons(shapes: Any, crs: Any) -> tuple[list[Polygon], Any]:
    """Polygons from any accepted form, moved to ``crs`` if it is known, and their system."""
    source = _crs_of(shapes)
    crs = source if crs is None else crs
    polygons = [[_ring(ring) for ring in rings] for rings in _parts(shapes)]
    if not polygons or not all(polygons):
        raise ValueError("The outline is empty. Give at least one polygon, and no empty ones.")
    return _moved(polygons, source, crs), crs


def _moved(polygons: list[Polygon], source: Any, target: Any) -> list[Polygon]:
    """All at once, since to set up a transformation takes longer than to apply it."""
    rings = [ring for polygon in polygons for ring in polygon]
    try:
        vertices = reproject(np.vstack(rings), source, target)
    except ValueError:
        far = beyond_reach([polygon[0] for polygon in polygons], source, target)
        if far.any():
            corners = (str(polygons[i][0][0].tolist()) for i in np.flatnonzero(far))
            raise ValueError(
                f"The polygons that start at {listing(corners, most=3)} lie too far away to be "
                f"projected to {target.name}. Leave them out."
            ) from None
        raise
    moved = iter(np.split(vertices, np.cumsum([len(ring) for ring in rings])))
    return [[next(moved) for _ in polygon] for polygon in polygons]


def beyond_reach(shapes: Sequence[Array], source: Any, target: Any) -> Array:
    """Which sets of vertices a projection cannot take, though it takes others.

    If it takes none, the fault is more likely in the label of their system.
    """
    pyproj = require("pyproj", "gis")
    far = np.ones(len(shapes), dtype=bool)
    with suppress(pyproj.exceptions.ProjError):
        move = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
        far = np.array([not np.isfinite(move(*vertices.T)).all() for vertices in shapes])
    return far & ~far.all()


def with_turns(polygons: list[Polygon]) -> list[Polygon]:
    """Copies a turn to the east and west, as longitudes may run past ±180° or from 0° to 360°."""
    turns = (-360, 0), (0, 0), (360, 0)
    return [[ring + turn for ring in rings] for rings in polygons for turn in turns]


def _crs_of(shapes: Any) -> Any:
    if isinstance(shapes, Mapping):
        return read_crs((shapes.get("crs") or {}).get("properties", {}).get("name"))
    return shapes.crs if is_layer(shapes) else None


def _parts(shapes: Any) -> list[Any]:
    """The rings of each polygon in ``shapes``."""
    if shapes is None:
        raise ValueError("The outline has a feature without a geometry. Drop that feature.")
    if isinstance(shapes, Mapping):
        return _geojson_parts(shapes)
    if is_layer(shapes):
        shapes = list(shapes.geometry)
    elif hasattr(shapes, "__geo_interface__"):
        if not getattr(shapes, "is_valid", True):
            raise ValueError(
                "The outline is not a valid polygon: it crosses itself, or a hole lies outside "
                "it. Mend it with shapely.make_valid."
            )
        return _geojson_parts(shapes.__geo_interface__)
    if isinstance(shapes, str) or not hasattr(shapes, "__len__"):
        raise TypeError(
            "The outline must be vertices of shape (n, 2), a shapely polygon or a GeoDataFrame; "
            f"got {shapes!r}. Read a file with geopandas.read_file first."
        )
    items = list(shapes if isinstance(shapes, Sequence) else np.asanyarray(shapes))
    depth = np.ndim(items[0]) if items else 0
    if depth == 0 and not (items and np.isscalar(items[0])):
        return [part for item in items for part in _parts(item)]
    return [items] if depth == 2 else [[shapes]]


def _geojson_parts(shape: Mapping[str, Any]) -> list[Any]:
    match shape.get("type"):
        case "Polygon":
            return [shape["coordinates"]]
        case "MultiPolygon":
            return list(shape["coordinates"])
        case "Feature":
            return _parts(shape["geometry"])
        case "FeatureCollection":
            return _parts(shape["features"])
        case "GeometryCollection":
            return _parts(shape["geometries"])
    raise ValueError(f"The outline must hold polygons only; got a {shape.get('type')}.")


def _ring(vertices: Any) -> Array:
    ring = check_finite(vertices, "The outline")
    if ring.ndim != 2 or ring.shape[1] not in (2, 3) or len(ring) < 3:
        raise ValueError(
            f"A polygon needs three or more vertices (x, y), shape (n, 2); got {ring.shape}."
        )
    if np.linalg.matrix_rank(ring[:, :2] - ring[0, :2]) < 2:
        raise ValueError("A polygon has no area: its vertices lie on one line.")
    return ring[:, :2]


def inside(polygons: list[Polygon], axes: Sequence[Array], kept: Array) -> Array:
    """Which centres, shape (ny, nx), lie in any polygon.

    A centre on an edge belongs to the polygon to its east, or to its north if the edge runs
    east to west. So zones that share an edge share no cell and lose none.
    """
    x, y = axes[:2]
    steps = np.zeros((len(y), len(x) + 1), dtype=np.int32)
    for rings in polygons:
        rows, eastings = _crossings(rings, y)
        columns = np.searchsorted(x, eastings)
        # Along a row, the crossings enter and leave the polygon in turn.
        np.add.at(steps, (rows[0::2], columns[0::2]), 1)
        np.add.at(steps, (rows[1::2], columns[1::2]), -1)
    return steps.cumsum(axis=1, dtype=np.int32)[:, :-1] > 0


def contains(outline: Any, X: Any, crs: Any = None) -> Array:
    """Which rows of ``X``, whose system is ``crs``, lie in an outline; edges as in `inside`.

    This may use shapely, since its outlines come from files. A grid's mask needs no extra.
    """
    shapely = require("shapely", "gis")
    points, crs = read_locations(X, read_crs(crs))
    polygons, crs = read_polygons(outline, crs)
    polygons = with_turns(polygons) if is_geographic(crs) else polygons
    shapes = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons]
    bounds, order = shapely.bounds(shapes), np.argsort(points[:, 0])
    x, y = (points[order, :2] + _OFF_EDGE * np.spacing(np.abs(bounds).max())).T.copy()
    found = np.zeros(len(points), dtype=bool)
    for shape, (west, south, east, north) in zip(shapes, bounds, strict=True):
        start, stop = np.searchsorted(x, [west, east])
        near = start + np.flatnonzero((south < y[start:stop]) & (y[start:stop] < north))
        shapely.prepare(shape)
        found[order[near]] |= shapely.contains_xy(shape, x[near], y[near])
    return found


def _crossings(rings: Polygon, y: Array) -> tuple[Array, Array]:
    """The row and the x of every place where an edge crosses a row of centres, in order."""
    start, end = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    # From south to north, so that an edge rounds alike in both polygons that share it.
    rises = (start[:, 1] < end[:, 1])[:, None]
    south, north = np.where(rises, start, end), np.where(rises, end, start)
    first, stop = np.searchsorted(y, south[:, 1]), np.searchsorted(y, north[:, 1])
    counts = stop - first
    edge = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(edge)) + (stop - counts.cumsum())[edge]
    (x0, y0), (dx, dy) = south[edge].T, (north - south)[edge].T
    eastings = x0 + (y[rows] - y0) * dx / dy
    order = np.lexsort((eastings, rows))
    return rows[order], eastings[order]
