"""A layer of points as a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skgeouq._utils import Array, require, slices
from skgeouq.io._columns import is_text, masked_column
from skgeouq.io._gis.vector import read_layer, refuse_features
from skgeouq.io._options import fold
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.layout import Layout, check_width
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._tables.packed import Source
from skgeouq.io._tables.table import Column, Table
from skgeouq.io._text import tab_separated

_RUN_CELLS = 100_000  # Held as Python's objects at a time.


class PointTable(Table):
    """A table that keeps the types of its layer's columns, to hand them on unchanged.

    ``typed`` has one masked array a column, ``field_names`` are the last columns' names in the
    layer, and ``keys`` are the layer's.
    """

    typed: list[Array]
    field_names: list[str]
    keys: dict[str, Array]

    @property
    def axis_names(self) -> tuple[str, ...]:
        """The columns that are the geometry's."""
        return self.names[: len(self.names) - len(self.field_names)]

    def cells(self, columns: Column | Iterable[Column] | None = None) -> Array:
        """As for any table, but a field of text is never taken for numbers, nor tidied."""
        cells = super().cells(columns)
        for written, j in zip(cells.reshape(len(self), -1).T, self._find(columns), strict=True):
            if is_text(self.typed[j]):
                given = self.typed[j][self.lines - 1].tolist()
                written[:] = ["" if cell is None else str(cell) for cell in given]
        return cells


def point_table(source: Source, encoding: str | None, decimal: str | None) -> Table:
    """The columns x, y and perhaps z of the points, and then their fields; one row a feature."""
    points, fields, keys, crs = _read_points(source, encoding)
    names, typed = _names(list(fields), points.shape[1] == 3), [*points.T, *fields.values()]
    check_width(source.path, len(names))
    notation, layout = Notation(decimal or ".", bool(decimal)), Layout(names, "\t", 0)
    text = ""
    for rows in slices(len(points), _RUN_CELLS // len(names)):
        cells = (masked_column(column[rows]).tolist() for column in typed)
        # It grows in place; a join would double it.
        text += tab_separated(list(zip(*cells, strict=True)), notation.mark * len(typed)) + "\n"
    table = PointTable(layout, Body(text, source.path, layout, notation), crs)
    table.typed, table.field_names, table.keys = typed, list(fields), keys
    return table


def _read_points(source: Source, encoding: str | None) -> tuple[Array, Any, Any, Any]:
    """A layer with coordinates for its shapes, which take ten times the memory."""
    shapely, path = require("shapely", "gis"), source.path
    layer = read_layer(source, ("Point", "MultiPoint"), encoding)
    counts = shapely.get_num_coordinates(layer.shapes)
    refuse_features(path, counts > 1, "hold several points each. Split them into single points")
    has_z, is_placed = bool(shapely.has_z(layer.shapes).any()), counts == 1
    points = np.full((len(counts), 2 + has_z), np.nan)  # No geometry is a missing coordinate.
    points[is_placed] = shapely.get_coordinates(layer.shapes, include_z=has_z)
    is_void = is_placed & ~np.isfinite(points[:, :2]).all(axis=1)
    refuse_features(path, is_void, "have no finite x and y")
    return points, layer.fields, layer.keys, layer.crs


def _names(fields: list[str], has_z: bool) -> list[str]:
    """x and y are always the geometry's, since fields of those names go stale. z may be a field."""
    height = "geometry z" if "z" in map(fold, fields) else "z"
    renamed = [f"field {name}" if fold(name) in ("x", "y") else name for name in fields]
    return ["x", "y", *[height] * has_z, *renamed]
