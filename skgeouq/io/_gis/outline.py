"""Read polygons, in the coordinate system of the samples."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, warn
from skgeouq.grid import beyond_reach, is_geographic, reproject
from skgeouq.io._gis.vector import LAYER_SUFFIXES, Layer, read_layer, refuse_features
from skgeouq.io._options import fold, option
from skgeouq.io._samples import Samples
from skgeouq.io._tables.cells import Cells
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._tables.packed import unpack
from skgeouq.io._tables.table import as_columns, matching
from skgeouq.io._text import FilePath


def read_outline(
    path: FilePath,
    samples: Samples | None = None,
    *,
    layer: str | int | None = None,
    where: Mapping[str, Any] | None = None,
) -> Any:
    """Read polygons from a GeoPackage, GeoJSON or shapefile. Needs the ``gis`` extra.

    Parameters
    ----------
    path : str or path-like
    samples : Samples, optional
        The polygons are reprojected to their coordinate system. If either side has none, as a
        CSV file has not, the two are taken to share one, and must lie close together.
    layer : str or int, optional
        A name, or a number from 1. By default, the only layer of polygons.
    where : mapping from str to a value or a list of values, optional
        Keep only the features whose fields have these values: ``{"name": ["Peru", "Chile"]}``.

    Returns
    -------
    geopandas.GeoDataFrame
        For :meth:`skgeouq.grid.Grid.within`. Its ``crs`` is that of the whole job.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "area.geojson")
    ...     _ = path.write_text('{"type": "Polygon", "coordinates": [[[0,0], [2,0], [0,1]]]}')
    ...     outline = read_outline(path)
    >>> outline.total_bounds.tolist(), outline.crs.name
    ([0.0, 0.0, 2.0, 1.0], 'WGS 84')
    """
    geopandas, shapely = require("geopandas", "gis"), require("shapely", "gis")
    source = unpack(path, layer)
    if source.suffix not in LAYER_SUFFIXES:
        raise ValueError(f"{path} is not a .gpkg, .geojson or .shp file. Export it as one.")
    found = read_layer(source, ("Polygon", "MultiPolygon"))
    chosen = _chosen(found, where or {}, source.path)
    shapes, crs = shapely.force_2d(found.shapes[chosen]), found.crs

    def refuse(wrong: Array, problem: str) -> None:
        features = np.isin(np.arange(len(found.shapes)), chosen[wrong])
        refuse_features(source.path, features, problem)

    if (invalid := ~shapely.is_valid(shapes)).any():
        reason = shapely.is_valid_reason(shapes[invalid][0])
        remedy = "Repair them in a GIS, or with shapely.make_valid"
        refuse(invalid, f"are not valid polygons ({reason}). {remedy}")
    if samples is not None:
        crs = shared_crs(samples, shapely.get_coordinates(shapes), crs, source.path)
    if crs is not None and found.crs is not None and crs is not found.crs:
        remedy = f"Choose the features that you need with {option('domain-where', 'where')}"
        far = beyond_reach([*map(shapely.get_coordinates, shapes)], found.crs, crs)
        refuse(far, f"lie too far from the samples to be projected to {crs.name}. {remedy}")
        shapes = shapely.transform(shapes, lambda points: reproject(points, found.crs, crs))
        problem = f"cross themselves once they are projected to {crs.name}"
        refuse(~shapely.is_valid(shapes), f"{problem}. {remedy}, or project them in a GIS")
    fields = {name: cells[chosen].tolist() for name, cells in found.fields.items()}
    fields.pop("geometry", None)
    return geopandas.GeoDataFrame(fields, geometry=shapes, crs=crs)


def _chosen(layer: Layer, where: Mapping[str, Any], path: Path) -> Array:
    """The positions of the features whose fields have the wanted values, as in a table."""
    kept = np.ones(len(layer.shapes), dtype=bool)
    for field, values in where.items():
        alike = [name for name in layer.fields if fold(name) == fold(field)]
        if field not in alike and len(alike) != 1:
            known = listing(map(repr, layer.fields), most=30) or "none"
            raise ValueError(f"{path} has no field {field!r}. Its fields are {known}.")
        name = field if field in alike else alike[0]
        texts = ["" if cell is None else str(cell) for cell in layer.fields[name].tolist()]
        cells = Cells(name, path, Notation(), np.arange(1, len(texts) + 1), texts)
        kept &= matching(cells, as_columns(values), flag="domain-where")
    if not kept.any():
        raise ValueError(f"No feature of {path} meets all of these conditions. Give fewer.")
    return np.flatnonzero(kept)


def shared_crs(samples: Samples, points: Array, crs: Any, path: Path) -> Any:
    """The system in which to use the samples with another file, whose ``points`` are in ``crs``.

    Where one of the two has none, the only evidence that they share it is that they meet.
    """
    own = samples.system()
    if own is not None and crs is not None:
        return own
    known, other = samples.coords[:, :2], points[:, :2]
    gap = np.maximum(other.min(axis=0) - known.max(axis=0), known.min(axis=0) - other.max(axis=0))
    if gap.max() > np.ptp(known, axis=0).max():
        here, there = ("an unknown system" if c is None else c.name for c in (own, crs))
        raise ValueError(
            f"{path}, in {there}, lies around {_middle(other)}, far from the samples, in {here}, "
            f"around {_middle(known)}. Check the order of x and y; state the samples' system "
            f"with {option('crs')}, or save both files with theirs."
        )
    if not is_geographic(crs):
        return crs if own is None else own
    # GeoJSON claims degrees by default, also where someone drew on a local grid.
    if samples.lonlat is None:
        warn(
            f"{path} is in degrees, or is GeoJSON that names no other system, but the samples are "
            "not known to be. Both are taken as plain x and y. If they are degrees, give "
            f"{option('lonlat', 'lonlat=True')}; if not, {option('no-lonlat', 'lonlat=False')}."
        )
    return None


def _middle(points: Array) -> str:
    return "({:.7g}, {:.7g})".format(*(points.min(axis=0) + points.max(axis=0)) / 2)
