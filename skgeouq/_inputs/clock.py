"""Notice dates among the samples and other numbers among the targets, or the reverse."""

from typing import NamedTuple, Self

import numpy as np

from skgeouq._utils import Array, holds_times, to_days, warn
from skgeouq._utils.dates import as_objects


class Clock(NamedTuple):
    """The last coordinate of some rows: its column, whether it holds dates, and its range."""

    column: int
    is_dated: bool
    low: float
    high: float

    @classmethod
    def of(cls, table: Array, column: int) -> Self:
        cells, is_dated = table[:, column], _is_dated(table, column)
        try:
            days = to_days(as_objects(cells)) if is_dated else cells.astype(float)
        except (TypeError, ValueError):  # If it is a coordinate indeed, its reader says why.
            days = np.array([np.nan])
        return cls(column, is_dated, np.fmin.reduce(days), np.fmax.reduce(days))

    def check(self, targets: Array) -> None:
        """The two may be mixed, as a grid has only numbers, if those count from 1970 too."""
        if _is_dated(targets, self.column) == self.is_dated:
            return
        other = self.of(targets, self.column)
        if max(other.low - self.high, self.low - other.high) > self.high - self.low:
            dates, numbers = ("samples", "targets") if self.is_dated else ("targets", "samples")
            warn(
                f"The last coordinate holds dates in the {dates} and numbers in the {numbers}, and "
                "the two lie far apart. Dates count as days since 1970-01-01. If the numbers do "
                "not, give both as dates."
            )


def _is_dated(table: Array, column: int) -> bool:
    return table.dtype.kind in "mMO" and holds_times(table[:, column])
