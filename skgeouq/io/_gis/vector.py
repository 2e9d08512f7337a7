"""The features of a GeoPackage, a shapefile or a GeoJSON file.

GDAL opens whatever a name or a file points to, on any host. So it is handed only a private copy
of a file whose first bytes prove its format, and never GeoJSON, which may link to a definition.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, warn
from skgeouq.grid import read_crs
from skgeouq.io._gis.degrees import WGS84, on_the_globe
from skgeouq.io._options import choose_part
from skgeouq.io._tables.packed import Source, files_in, open_zip, read_member
from skgeouq.io._text import check_size, decode, read_bytes

LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json")
MAX_GEOJSON_BYTES = 200_000_000  # Parsed, it takes about ten times as much.
MAX_FEATURES = 5_000_000

_FIRST_BYTES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
# A GeoPackage that is open in a GIS has its latest edits in the -wal file.
_COMPANIONS = {".gpkg": (".gpkg-wal",), ".shp": (".shx", ".dbf", ".prj", ".cpg")}


@dataclass(frozen=True)
class Layer:
    shapes: Array  # Of shapely geometries.
    fields: dict[str, list[Any]]
    crs: Any


def read_layer(source: Source, kinds: tuple[str, ...], encoding: str | None = None) -> Layer:
    """A layer whose every feature is one of ``kinds``, such as ``Point``, and is not empty."""
    shapely, path = require("shapely", "gis"), source.path
    if source.suffix in _FIRST_BYTES:
        layer = _read_with_gdal(source, kinds[0], encoding)
    else:
        check_size(path, len(source.data), MAX_GEOJSON_BYTES)
        layer = _read_geojson(decode(source.data, path, encoding), path)
    if not len(layer.shapes):
        raise ValueError(f"{path} has no features. Check that the layer was saved with its shapes.")
    empty = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    refuse_features(path, empty, "have no geometry, or an empty one. Delete or redraw them")
    found = np.array([shape.geom_type for shape in layer.shapes])
    wrong = ~np.isin(found, kinds)
    problem = f"are of the kind {listing(np.unique(found[wrong]))}, where a {kinds[0]} is needed"
    refuse_features(path, wrong, f"{problem}. Give another layer, or convert them in a GIS")
    return layer


def refuse_features(path: Path, wrong: Array, problem: str) -> None:
    if wrong.any():
        raise ValueError(f"Features {listing(np.flatnonzero(wrong) + 1)} of {path} {problem}.")


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damage can surface in JSON, GDAL or GEOS.
        raise ValueError(
            f"{path} is damaged or is not {kind} ({type(error).__name__}: {error}). Export the "
            "layer again."
        ) from error


def _read_with_gdal(source: Source, kind: str, encoding: str | None) -> Layer:
    pyogrio, shapely = require("pyogrio", "gis"), require("shapely", "gis")
    path, suffix = source.path, source.suffix
    format = "a shapefile" if suffix == ".shp" else "a GeoPackage"
    if not source.data.startswith(_FIRST_BYTES[suffix]):
        raise ValueError(f"{path} is not {format}, whatever its name. Export the layer again.")
    parts = {suffix: source.data} | _companions(source)
    if suffix == ".shp" and (lost := {".shx", ".dbf"} - set(parts)):
        raise ValueError(f"{path} lacks its {listing(sorted(lost))} file. Keep them side by side.")
    with TemporaryDirectory() as folder:
        for ending, data in parts.items():
            Path(folder, f"layer{ending}").write_bytes(data)
        copy = Path(folder, f"layer{suffix}")
        with _reading(path, format):
            layers = [(name, shape) for name, shape in pyogrio.list_layers(copy) if shape]
        name = _choose(layers, path, source.part, kind)
        with _reading(path, format):
            count = pyogrio.read_info(copy, layer=name, force_feature_count=True)["features"]
        if count > MAX_FEATURES:
            raise ValueError(
                f"{path} has {count:,} features; the limit is {MAX_FEATURES:,}. Save points as CSV."
            )
        with _reading(path, format):
            meta, _, shapes, columns = pyogrio.raw.read(copy, layer=name, encoding=encoding)
            shapes, crs = shapely.from_wkb(shapes), read_crs(meta["crs"])
    # Through text, so that a single-precision 0.1 does not become 0.10000000149.
    cells = ((c.astype(str).astype(float) if c.dtype == np.float32 else c) for c in columns)
    fields = {name: column.tolist() for name, column in zip(meta["fields"], cells, strict=True)}
    return Layer(shapes, fields, None if crs is None or crs.name.startswith("Undefined") else crs)


def _companions(source: Source) -> dict[str, bytes]:
    """The files that go with the main one, by suffix, from its folder or its zip."""
    path, endings = source.path, _COMPANIONS[source.suffix]
    if source.member is None:
        beside = (path.with_suffix(spelled) for e in endings for spelled in (e, e.upper()))
        return {file.suffix.lower(): read_bytes(file) for file in beside if file.is_file()}
    wanted = {PurePosixPath(source.member.lower()).with_suffix(e).as_posix(): e for e in endings}
    with open_zip(read_bytes(path), path) as archive:
        members = (file for file in files_in(archive) if file.filename.lower() in wanted)
        return {wanted[m.filename.lower()]: read_member(archive, m, path) for m in members}


def _choose(layers: list[tuple[str, str]], path: Path, wanted: str | int | None, kind: str) -> str:
    """A layer's name: by default the only one, or the only one of the right kind."""
    if not layers:
        raise ValueError(f"{path} has no layer of shapes. Export a raster in it as GeoTIFF.")
    names = [name for name, _ in layers]
    fitting = [name for name, shape in layers if kind in shape] or names
    if wanted is None and len(fitting) == 1:
        return fitting[0]
    return names[choose_part(path, names, wanted, "layer")]


def _read_geojson(text: str, path: Path) -> Layer:
    shapely = require("shapely", "gis")
    with _reading(path, "GeoJSON"):
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = [f if "geometry" in f else {"geometry": f} for f in features]
        shapes = np.empty(len(features), dtype=object)
        shapes[:] = [shapely.geometry.shape(g) if (g := f["geometry"]) else None for f in features]
        rows = [feature.get("properties") or {} for feature in features]
        names = dict.fromkeys(name for row in rows for name in row)
        fields = {name: [row.get(name) for row in rows] for name in names}
    if "crs" in document:
        return Layer(shapes, fields, _stated_crs(document["crs"], path))
    if on_the_globe(shapely.get_coordinates(shapes)):
        return Layer(shapes, fields, read_crs(WGS84))
    warn(
        f"{path} names no coordinate system, and its numbers are too large for GeoJSON's default, "
        "degrees. They are taken as they are."
    )
    return Layer(shapes, fields, None)


def _stated_crs(member: Any, path: Path) -> Any:
    """The system in the ``crs`` member of GeoJSON from before 2016, which GDAL still writes."""
    match member:
        case None:
            return None
        case {"type": "name", "properties": {"name": str(name)}} if re.fullmatch(
            r"[\w:./,]+", name
        ):
            with _reading(path, "in a known coordinate system"):
                return read_crs(name)
    raise ValueError(
        f"{path} does not name its coordinate system by a code such as EPSG:28992, and links are "
        "not followed. Export it again, or as a GeoPackage."
    )
