"""Write values at points, as a layer for a GIS."""

import datetime
import json
import math
import re
import shutil
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, listing, require, slices, warn
from skgeouq.grid import read_crs, read_locations
from skgeouq.io._columns import distinct_names, is_text, masked_columns, narrowed
from skgeouq.io._drafts import drafting, library_errors
from skgeouq.io._output import POINT_FORMATS
from skgeouq.io._text import FilePath

MAX_FIELDS = 1_998  # SQLite has 2,000 columns, of which the key and the geometry take two.

_RUN_CELLS = 50_000  # Held as Python's objects at a time.
_RESERVED_LAYER = re.compile(r"gpkg|(?i:sqlite_)|[!-/:-@\[-^`{-~]")  # Or any sign but _.


def write_points(
    path: FilePath,
    X: Any,
    columns: Mapping[str, ArrayLike],
    *,
    crs: Any = None,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """Write values at points as a GeoPackage or as GeoJSON. Needs the ``gis`` extra.

    Parameters
    ----------
    path : str or path-like
        It ends in ``.gpkg`` or ``.geojson``. A file of that name is replaced, with all its layers.
        GeoJSON can state only a coordinate system that has a code.
    X : array-like of shape (n_points, 2 or 3) or GeoDataFrame
    columns : mapping from str to array-like of shape (n_points,)
        Numbers, truth values, dates and text keep their types, and what is missing is null.
    crs : str or pyproj.CRS, optional
        The system of an array ``X``, or the one to move a GeoDataFrame to.
    inputs : path or list of paths, optional
        Files that must not be overwritten.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.io import read_table
    >>> with TemporaryDirectory() as folder:
    ...     write_points(f"{folder}/a.gpkg", [[5.7, 51]], {"mean": [0.5]}, crs="EPSG:4326")
    ...     read_table(f"{folder}/a.gpkg").numbers().tolist()
    [[5.7, 51.0, 0.5]]
    """
    points, crs = read_locations(X, read_crs(crs))
    write_layer(path, points, columns, crs, inputs)


def layer_format(path: FilePath, crs: Any, n_fields: int) -> str:
    """The format that a name implies, once it is sure that such a layer can be written in it."""
    format = POINT_FORMATS.get(Path(path).suffix.lower())
    if format is None:
        raise ValueError(f"End the name of the layer {path} in one of {listing(POINT_FORMATS)}.")
    if format == "GeoJSON":
        _crs_member(crs, path)
        return format
    require("pyogrio", "gis")
    if found := _RESERVED_LAYER.match(Path(path).stem):
        raise ValueError(
            f"The layer in {path} takes the file's name, and in a GeoPackage no layer may start "
            f"with {found[0]!r}. Name another file."
        )
    if n_fields > MAX_FIELDS:
        raise ValueError(
            f"{path} would have {n_fields:,} columns; the limit of a GeoPackage is "
            f"{MAX_FIELDS:,}. Name a .csv file."
        )
    return format


def write_layer(
    path: FilePath,
    points: Array,
    columns: Mapping[str, ArrayLike],
    crs: Any,
    inputs: FilePath | Iterable[FilePath] = (),
) -> None:
    """As :func:`write_points`, but a row of ``points`` with NaN is a feature without a place."""
    given = masked_columns(columns)
    format = layer_format(path, crs, len(given))
    if points.shape[1] not in (2, 3) or len(points) != len(next(iter(given.values()))):
        raise ValueError(f"X needs x, y and perhaps z for each row; got shape {points.shape}.")
    names = distinct_names(given, reserved=("fid", "geom", "geometry"))
    fields = dict(zip(names, map(_as_field, given.values()), strict=True))
    if crs is None:
        warn(f"The points of {path} have no coordinate system, so a GIS cannot place them.")
    with drafting(path, inputs) as draft:
        (_write_geojson if format == "GeoJSON" else _write_gpkg)(draft, path, points, fields, crs)


def _as_field(column: Array) -> Array:
    """A layer has no type for these two, so their values choose one."""
    return narrowed(column.astype(object) if column.dtype in (np.uint64, np.float16) else column)


def _write_gpkg(draft: Path, path: FilePath, points: Array, fields: Any, crs: Any) -> None:
    pyogrio, shapely = require("pyogrio", "gis"), require("shapely", "gis")
    shapes = np.empty(len(points), dtype=object)
    for rows in slices(len(points), _RUN_CELLS):
        shapes[rows] = shapely.to_wkb(shapely.points(points[rows]))
    shapes[np.isnan(points).any(axis=1)] = None
    zones = {name: _zones(column) for name, column in fields.items() if _is_times(column)}
    # Under a plain name, since GDAL reads a meaning into some, and keeps a journal beside it.
    with TemporaryDirectory() as folder, library_errors(path), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write(
            made := Path(folder, "layer.gpkg"),
            shapes,
            list(map(_for_gdal, fields.values())),
            list(fields),
            field_mask=list(map(np.ma.getmaskarray, fields.values())),
            layer=Path(path).stem,
            geometry_type="Point Z" if points.shape[1] == 3 else "Point",
            crs=None if crs is None else crs.to_wkt(),
            gdal_tz_offsets=zones,
        )
        # The index is written last, and GDAL only logs its failure.
        if not pyogrio.read_info(made)["capabilities"]["fast_spatial_filter"]:
            raise RuntimeError("its spatial index was cut short")
        shutil.copyfile(made, draft)


def _is_times(column: Any) -> bool:
    cells = column.compressed() if column.dtype == object else ()
    return len(cells) > 0 and all(isinstance(cell, datetime.datetime) for cell in cells)


def _zones(times: Any) -> Array:
    """GDAL's code for each time's zone: 0 for none, and else quarter hours from 100 for UTC."""
    offsets = (time and time.utcoffset() for time in times.tolist())
    return np.array([0 if o is None else 100 + int(o.total_seconds()) // 900 for o in offsets])


def _for_gdal(column: Any) -> Array:
    if _is_times(column):
        return np.array([time and time.replace(tzinfo=None) for time in column.tolist()], "M8[ms]")
    if column.dtype.kind in "biufM":
        return column.data
    return np.fromiter(map(str, column.data), object, len(column))


def _write_geojson(draft: Path, path: FilePath, points: Array, fields: Any, crs: Any) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    head = {"type": "FeatureCollection", "name": Path(path).stem, "crs": _crs_member(crs, path)}
    with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(encode(head)[:-1] + ', "features": [')
        for rows in slices(len(points), _RUN_CELLS // len(fields)):
            cells = zip(*(_for_json(column[rows]) for column in fields.values()), strict=True)
            for i, (place, row) in enumerate(zip(points[rows].tolist(), cells, strict=True)):
                has_place = all(map(math.isfinite, place))
                feature = {
                    "type": "Feature",
                    "properties": dict(zip(fields, row, strict=True)),
                    "geometry": {"type": "Point", "coordinates": place} if has_place else None,
                }
                file.write((",\n" if rows.start + i else "\n") + encode(feature))
        file.write("\n]}\n")


def _for_json(column: Any) -> list[Any]:
    if not is_text(column):
        return np.ma.masked_invalid(column).tolist()  # JSON has no infinity.
    texts = [c.isoformat() if isinstance(c, datetime.date) else str(c) for c in column.data]
    return np.ma.array(texts, object, mask=column.mask).tolist()


def _crs_member(crs: Any, path: FilePath) -> dict[str, Any] | None:
    """The ``crs`` of GeoJSON from before 2016. Without one, a GIS takes any numbers for degrees."""
    if crs is None:
        return None
    codes = [part.to_authority() for part in ([crs] if crs.to_authority() else crs.sub_crs_list)]
    if not codes or None in codes:
        raise ValueError(
            f"{path} cannot state the coordinate system {crs.name!r}, which has no code such as "
            "EPSG:28992, so a GIS would take the numbers for degrees. Name a .gpkg file."
        )
    names = [f"crs:{authority}::{code}" for authority, code in codes]
    if names == ["crs:EPSG::4326"]:  # By that code the latitude would come first.
        names = ["crs:OGC:1.3:CRS84"]
    name = f"urn:ogc:def:{'crs,' * (len(names) > 1)}{','.join(names)}"
    return {"type": "name", "properties": {"name": name}}
