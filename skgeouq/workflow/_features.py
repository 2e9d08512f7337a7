"""The table that a model takes, at the samples and at any targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skgeouq._inputs import GEOMETRY_COLUMNS, flatten, frame_of, is_categorical
from skgeouq._utils import Array, column_names, take
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._locations import Locations


@dataclass(frozen=True)
class Features:
    """The ``names`` of a model's columns, of which ``coords`` are the coordinates.

    ``X`` is the user's own table of the samples. With ``takes_degrees`` the model converts
    longitude and latitude itself.
    """

    data: Dataset
    names: tuple
    coords: tuple
    X: Any = None
    takes_degrees: bool = False

    @classmethod
    def of_columns(cls, data: Dataset, others: Sequence[Any]) -> Self:
        """An array of the coordinates, the ``others`` and any domains."""
        axes = tuple(f"axis {j}" for j in range(data.X.shape[1]))
        domains = [] if data.by is None else [data.by]
        return cls(data, (*axes, *others, *domains), axes)

    def narrowed(self, data: Dataset, others: Sequence[Any]) -> "Features":
        """The same columns, in the user's table and in its order if a model can take that."""
        if data.table is None or self.takes_degrees:
            return self.of_columns(data, others)
        names = tuple(name for name in self.names if name in {*self.coords, *others, data.by})
        given = column_names(data.table) or self.names
        kept = [j for j, name in enumerate(given) if name in names]
        if self._has_geometry and GEOMETRY_COLUMNS[0] not in given:
            kept.append(given.index(data.table.geometry.name))
        return Features(data, names, self.coords, take(data.table, np.array(kept), axis=1))

    @property
    def _has_geometry(self) -> bool:
        return GEOMETRY_COLUMNS[0] in self.coords

    def parameter(self, names: Sequence[Any]) -> list[Any]:
        """Some columns, as an estimator's parameter names them."""
        if not column_names(self.X) or not all(isinstance(name, str) for name in self.names):
            return [self.names.index(name) for name in names]
        return [*dict.fromkeys("geometry" if n in GEOMETRY_COLUMNS else n for n in names)]

    def at(self, targets: Locations, rows: Array | slice = slice(None)) -> Any:
        """NaN stands for what the targets lack."""
        points = targets.coords[rows]
        axes = points if self.takes_degrees else self.data.in_lengths(points)
        known = {name: targets.others[name][rows] for name in self.names if name in targets.others}
        known |= dict(zip(self.coords, axes.T, strict=True))
        blank = np.broadcast_to(np.nan, len(points))
        columns = {name: known.get(name, blank) for name in self.names}
        if not column_names(self.X):
            return np.column_stack([*columns.values()])
        like = flatten(self.X, None)[0] if self._has_geometry else self.X
        return frame_of(columns, [n for j, n in enumerate(self.names) if is_categorical(like, j)])

    def of(self, targets: Locations) -> Any:
        """The grid itself where it will do, so that a large one's centres are made only once."""
        is_bare = self.names == self.coords and not targets.lonlat and self.data.layer is None
        return targets.grid if targets.grid is not None and is_bare else self.at(targets)

    def training(self) -> tuple[Any, Array, dict[str, Any]]:
        """``X``, ``y`` and the other arguments of ``fit``."""
        X = self.at(self.data.places) if self.X is None else self.X
        return X, self.data.y, self.data.metadata
