"""A layer of points as a table."""

import numpy as np

from skgeouq._utils import require
from skgeouq.io._gis.vector import read_layer, refuse_features
from skgeouq.io._options import fold
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.layout import Layout, check_width
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._tables.packed import Source
from skgeouq.io._tables.table import Table
from skgeouq.io._text import tab_separated


def point_table(source: Source, encoding: str | None, decimal: str | None) -> Table:
    """The columns x, y and perhaps z of the points, and then their fields; one row a feature."""
    shapely, path = require("shapely", "gis"), source.path
    layer = read_layer(source, ("Point", "MultiPoint"), encoding)
    several = shapely.get_num_coordinates(layer.shapes) > 1
    refuse_features(path, several, "hold several points each. Split them into single points")
    has_z = bool(shapely.has_z(layer.shapes).any())
    points = shapely.get_coordinates(layer.shapes, include_z=has_z)
    refuse_features(path, ~np.isfinite(points[:, :2]).all(axis=1), "have no finite x and y")
    names = _names(list(layer.fields), has_z)
    check_width(path, len(names))
    columns = ([None if c != c else c for c in cells] for cells in layer.fields.values())
    rows = list(zip(*points.T.tolist(), *columns, strict=True))
    notation, layout = Notation(decimal or ".", bool(decimal)), Layout(names, "\t", 0)
    body = Body(tab_separated(rows, notation.mark * len(names)), path, layout, notation)
    return Table(layout, body, layer.crs)


def _names(fields: list[str], has_z: bool) -> list[str]:
    """x and y are always the geometry's, since fields of those names go stale. z may be a field."""
    height = "geometry z" if "z" in map(fold, fields) else "z"
    renamed = [f"field {name}" if fold(name) in ("x", "y") else name for name in fields]
    return ["x", "y", *[height] * has_z, *renamed]
