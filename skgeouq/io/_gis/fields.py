"""The fields of a layer, with the types, the digits and the nulls that the file has."""

import datetime
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, require, slices
from skgeouq.io._columns import masked_column, narrowed

_RUN = 100_000
_TIMES: dict[str, Any] = {"datetime64[D]": datetime.date, "datetime64[ms]": datetime.datetime}


def read_features(file: Path, layer: str, encoding: str | None) -> tuple[Array, Array, Any]:
    """The identifiers, the shapes and the fields by name, through GDAL."""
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
        return as_field(cell and parse(cell.replace("/", "-")) for cell in column)
    if column.dtype == object:
        return as_field(column)
    if column.dtype == np.float32:  # Through text, so that 0.1 does not become 0.10000000149.
        parts = (column[rows].astype(str).astype(float) for rows in slices(len(column), _RUN))
        return masked_column(np.concatenate([np.empty(0), *parts]))
    with np.errstate(invalid="ignore"):  # A null among whole numbers is a NaN here.
        return np.ma.array(column.astype(dtype, copy=False), mask=column != column)


def as_field(cells: Iterable[Any]) -> Array:
    """Python's objects as a masked array, with text for what no column can hold."""
    return narrowed(masked_column(np.fromiter(map(_as_cell, cells), object)))


def _as_cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    return value.hex() if isinstance(value, bytes) else value
