"""A data frame or a dict of columns as a table, so that it is read by the rules of a file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, column_names
from skgeouq.io._columns import is_text, masked_columns
from skgeouq.io._tables.body import Body
from skgeouq.io._tables.layout import Layout
from skgeouq.io._tables.numbers import Notation, blank_huge
from skgeouq.io._tables.read import read_table
from skgeouq.io._tables.table import Table


def as_table(source: Any, name: str) -> Table:
    """Messages call columns in memory ``name``, and count their rows from 0."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | PathLike):
        return read_table(source)
    if not (names := list(source) if hasattr(source, "keys") else column_names(source)):
        raise TypeError(
            f"{name} must be a path, a data frame or a dict of columns; got {source!r:.60}."
        )
    columns = masked_columns({key: source[key] for key in names})
    return Table(Layout(list(columns), ",", 0), _Held(list(columns.values()), name))


class _Held(Body):
    def __init__(self, columns: list[Array], name: str) -> None:
        self._columns, self.path, self.notation = columns, Path(name), Notation()
        self.lines, self.width = np.arange(len(columns[0])), len(columns)
        if not len(self.lines):
            raise ValueError(f"{name} has no rows. Check how it was made.")
        self.values = np.full((len(self.lines), self.width), np.nan)
        self.faults = {j: (0, "") for j, column in enumerate(columns) if is_text(column)}
        for j in set(range(self.width)) - set(self.faults):
            self.values[:, j] = blank_huge(np.ma.filled(columns[j].astype(float), np.nan))
        self._read_again(list(self.faults))

    def cells(self, columns: Sequence[int]) -> list[list[str]]:
        listed = (self._columns[j][self.lines].tolist() for j in columns)
        texts = (["" if cell is None else str(cell) for cell in cells] for cells in listed)
        return [["" if c.strip() in self._blanks else c for c in cells] for cells in texts]
