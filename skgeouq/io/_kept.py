"""The columns of a file that has been read, to hand them on beside results."""

import math
import re
from typing import Any, TypeAlias

import numpy as np

from skgeouq._utils import Array
from skgeouq.io._columns import masked_column, narrowed
from skgeouq.io._gis.points import PointTable
from skgeouq.io._options import fold
from skgeouq.io._tables.numbers import Notation
from skgeouq.io._tables.table import Table

Named: TypeAlias = list[tuple[str, Array]]  # A table's names may repeat.

_WHOLE = re.compile(r"-?(0|[1-9]\d{0,30})", re.ASCII)
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)  # Not 007.


def kept_cells(table: Table) -> Named:
    """Each name and column for another table, spelled as in the file."""
    keys = table.keys if isinstance(table, PointTable) else {}
    spelled = ((name, masked_column(ids).astype(object).filled("")) for name, ids in keys.items())
    return [*zip(table.names, table.cells().T, strict=True), *spelled]


def kept_fields(table: Table, spelled: Named) -> Named:
    """The same columns with types, for a layer. A layer's own fields keep their names too."""
    if not isinstance(table, PointTable):
        return [(name, _typed(cells)) for name, cells in spelled]
    taken = set(map(fold, table.field_names))
    axes = "xyz"[: len(table.axis_names)]
    names = [f"geometry {axis}" if axis in taken else axis for axis in axes] + table.field_names
    return [*zip(names, table.typed, strict=True), *table.keys.items()]


def _typed(cells: Array) -> Array:
    """Numbers if every cell is one or is missing, and otherwise the text."""
    numbers: dict[str, Any] = {}
    for cell in set(cells):
        if _NUMBER.fullmatch(cell):
            numbers[cell] = int(cell) if _WHOLE.fullmatch(cell) else float(cell)
        elif math.isnan(Notation().parse(cell) or 0):
            numbers[cell] = None
        else:
            return np.ma.array(cells, mask=cells == "")
    return narrowed(masked_column(np.fromiter(map(numbers.get, cells), object, len(cells))))
