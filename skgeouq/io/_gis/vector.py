"""The features of a GeoPackage, a shapefile or a GeoJSON file.

GDAL opens whatever a name or a file points to, on any host. So it is handed only a private copy
of a file whose first bytes prove its format, and never GeoJSON, which may link to a definition.
"""

import datetime
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, slices, warn
from skgeouq.grid import read_crs
from skgeouq.io._columns import masked_column, narrowed
from skgeouq.io._drafts import tidy_if_stopped
from skgeouq.io._gis.degrees import WGS84, on_the_globe
from skgeouq.io._options import choose_part
from skgeouq.io._tables.packed import Source, files_in, open_zip, read_member
from skgeouq.io._text import decode, most_bytes, read_bytes

LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json")
MAX_FEATURES = 5_000_000
MAX_LAYER_CELLS = 25_000_000  # Features times fields.

_FIRST_BYTES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
# A GeoPackage that is open in a GIS has its latest edits in the -wal file.
_COMPANIONS = {".gpkg": (".gpkg-wal",), ".shp": (".shx", ".dbf", ".prj", ".cpg")}
_RUN = 100_000
_TIMES: dict[str, Any] = {"datetime64[D]": datetime.date, "datetime64[ms]": datetime.datetime}


@dataclass(frozen=True)
class Layer:
    """``fields`` are masked arrays of their own types. ``keys`` has the features' identifiers,
    under their name, unless there are none or they merely count the features."""

    shapes: Array  # Of shapely geometries.
    fields: dict[str, Array]
    keys: dict[str, Array]
    crs: Any


def read_layer(source: Source, kinds: tuple[str, ...], encoding: str | None = None) -> Layer:
    """A layer whose every feature is one of ``kinds``. Only a ``Point`` may lack its geometry."""
    shapely, path = require("shapely", "gis"), source.path
    if source.suffix in _FIRST_BYTES:
        layer = _read_with_gdal(source, kinds[0], encoding)
    else:
        layer = _read_geojson(decode(source.data, path, encoding), path)
    if not len(layer.shapes):
        raise ValueError(f"{path} has no features. Check that the layer was saved with its shapes.")
    empty = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    if empty.all() or "Point" not in kinds:
        refuse_features(path, empty, "have no geometry, or an empty one. Delete or redraw them")
    wanted = [shapely.GeometryType[kind.upper()] for kind in kinds]
    wrong = ~empty & ~np.isin(shapely.get_type_id(layer.shapes), wanted)
    found = sorted({shape.geom_type for shape in layer.shapes[wrong]})
    problem = f"are of the kind {listing(found)}, where a {kinds[0]} is needed"
    refuse_features(path, wrong, f"{problem}. Give another layer, or convert them in a GIS")
    return layer


def refuse_features(path: Path, wrong: Array, problem: str) -> None:
    if wrong.any():
        raise ValueError(f"Features {listing(np.flatnonzero(wrong) + 1)} of {path} {problem}.")


def _check_count(path: Path, n_features: int, n_fields: int) -> None:
    if n_features > MAX_FEATURES or n_features * n_fields > MAX_LAYER_CELLS:
        raise ValueError(
            f"{path} has {n_features:,} features with {n_fields:,} fields; the limits are "
            f"{MAX_FEATURES:,} features and {MAX_LAYER_CELLS:,} values. Drop the fields that you "
            "do not need, or save points as CSV."
        )


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Damage can surface in JSON, GDAL or GEOS.
        raise ValueError(
            f"{path} is damaged or is not {kind} ({type(error).__name__}: {error}). Export the "
            "layer again."
        ) from error


def _read_with_gdal(source: Source, kind: str, encoding: str | None) -> Layer:
    pyogrio, path, suffix = require("pyogrio", "gis"), source.path, source.suffix
    format = "a shapefile" if suffix == ".shp" else "a GeoPackage"
    if not source.data.startswith(_FIRST_BYTES[suffix]):
        raise ValueError(f"{path} is not {format}, whatever its name. Export the layer again.")
    parts = {suffix: source.data} | _companions(source)
    if suffix == ".shp" and (lost := {".shx", ".dbf"} - set(parts)):
        raise ValueError(f"{path} lacks its {listing(sorted(lost))} file. Keep them side by side.")
    with tidy_if_stopped(), TemporaryDirectory() as folder:
        for ending, data in parts.items():
            Path(folder, f"layer{ending}").write_bytes(data)
        copy = Path(folder, f"layer{suffix}")
        with _reading(path, format):
            layers = [(name, shape) for name, shape in pyogrio.list_layers(copy) if shape]
        name = _choose(layers, path, source.part, kind)
        with _reading(path, format):
            info = pyogrio.read_info(copy, layer=name, force_feature_count=True)
        _check_count(path, info["features"], len(info["fields"]))
        with _reading(path, format):
            ids, shapes, fields = _read_features(copy, name, encoding)
            crs = read_crs(info["crs"])
    is_count = np.array_equal(ids, np.arange(1, len(ids) + 1))
    keys = {info["fid_column"]: ids} if info["fid_column"] and not is_count else {}
    is_known = crs is not None and not crs.name.startswith("Undefined")
    return Layer(shapes, fields, keys, crs if is_known else None)


def _companions(source: Source) -> dict[str, bytes]:
    """The files that go with the main one, by suffix, from its folder or its zip."""
    path, endings = source.path, _COMPANIONS[source.suffix]
    if source.member is None:
        beside = (path.with_suffix(spelled) for e in endings for spelled in (e, e.upper()))
        found = (file for file in beside if file.is_file())
        return {file.suffix.lower(): read_bytes(file, most_bytes(file)) for file in found}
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
    _check_count(path, len(rows), len(names))
    with _reading(path, "GeoJSON"):
        fields = {name: _as_field(row.get(name) for row in rows) for name in names}
        ids: Any = _as_field(feature.get("id") for feature in features)
    keys = {} if "id" in fields or ids.mask.all() else {"id": ids}
    crs = _geojson_crs(document, shapely.get_coordinates(shapes), path)
    return Layer(shapes, fields, keys, crs)


def _geojson_crs(document: dict[str, Any], vertices: Array, path: Path) -> Any:
    if "crs" in document:
        return _stated_crs(document["crs"], path)
    if on_the_globe(vertices):
        return read_crs(WGS84)
    warn(
        f"{path} names no coordinate system, and its numbers are too large for GeoJSON's default, "
        "degrees. They are taken as they are."
    )
    return None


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


def _read_features(file: Path, layer: str, encoding: str | None) -> tuple[Array, Array, Any]:
    """The identifiers, the shapes, and the fields with the file's own types, digits and nulls."""
    pyogrio, shapely = require("pyogrio", "gis"), require("shapely", "gis")
    options: dict[str, Any] = {"layer": layer, "encoding": encoding, "return_fids": True}
    quote = '""'
    if file.suffix == ".shp":  # Unless adjusted, a field 19 digits wide is read as floats.
        options["ADJUST_TYPE"], quote = "YES", r"\""
    meta, ids, shapes, columns = pyogrio.raw.read(file, datetime_as_string=True, **options)
    for rows in slices(len(shapes), _RUN):  # In place, so that only one form is held.
        shapes[rows] = shapely.from_wkb(shapes[rows])
    fields = {}
    for name, dtype, column in zip(meta["fields"], meta["dtypes"], columns, strict=True):
        fields[name] = field = _as_declared(column, dtype)
        if dtype == "int64" and column.dtype != dtype and (np.abs(column) >= 2**53).any():
            # A null has made pyogrio round these to floats, so read them again without it.
            where = '"{}" IS NOT NULL'.format(name.replace('"', quote))
            again = {"columns": [name], "where": where, "read_geometry": False}
            _, given, _, (exact,) = pyogrio.raw.read(file, **again, **options)
            order = np.argsort(ids)
            field[order[ids.searchsorted(given, sorter=order)]] = exact
    return ids, shapes, fields


def _as_declared(column: Array, dtype: str) -> Array:
    if column.dtype == object and dtype in _TIMES:  # As text, they have kept their time zones.
        parse = _TIMES[dtype].fromisoformat  # An older pyogrio writes 2020/02/29.
        return _as_field(cell and parse(cell.replace("/", "-")) for cell in column)
    if column.dtype == object:
        return _as_field(column)
    if column.dtype == np.float32:  # Through text, so that 0.1 does not become 0.10000000149.
        parts = (column[rows].astype(str).astype(float) for rows in slices(len(column), _RUN))
        return masked_column(np.concatenate([np.empty(0), *parts]))
    with np.errstate(invalid="ignore"):  # A null among whole numbers is a NaN here.
        return np.ma.array(column.astype(dtype, copy=False), mask=column != column)


def _as_field(cells: Iterable[Any]) -> Array:
    """Python's objects as a masked array, with text for what no column can hold."""
    return narrowed(masked_column(np.fromiter(map(_as_cell, cells), object)))


def _as_cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    return value.hex() if isinstance(value, bytes) else value
