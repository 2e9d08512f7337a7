"""The distinct locations of a set of rows."""

from typing import Any

import numpy as np

from skgeouq._engine.search.holdout import Holdout
from skgeouq._engine.search.tree import NeighborSearch
from skgeouq._utils import Array, check_number, distinct_rows, encode_groups, listing, ratio, warn

_ROUNDING = 32 * np.finfo(np.float64).eps  # Of a coordinate that a few operations have made.


def _snap(axis: Array, resolution: float) -> None:
    """In place, make coordinates equal that differ by rounding alone, such as 0.1 + 0.2 and 0.3."""
    ranked = np.sort(axis)
    gaps = np.diff(ranked)
    if len(stray := ranked[1:][(gaps > 0) & (gaps <= resolution)]):
        firsts, rows = ranked[np.append(True, gaps > resolution)], np.isin(axis, stray)
        axis[rows] = firsts[np.searchsorted(firsts, axis[rows], side="right") - 1]


class Sites:
    """Distinct locations, centred and sorted, so that neither origin nor row order matters.

    ``resolution`` is the distance that the rounding of the raw coordinates can account for.
    """

    def __init__(self, coordinates: Array) -> None:
        # Reductions are far quicker along rows.
        axes = np.array(coordinates.T, dtype=np.float64, order="C")
        low, high = axes.min(axis=1), axes.max(axis=1)
        self.origin = (low + high) / 2
        self.resolution = float(_ROUNDING * np.abs([low, high]).max())
        axes -= self.origin[:, None]
        for axis in axes:
            _snap(axis, self.resolution)
        self.first_row, self.of_row = distinct_rows(axes.T)
        self.points = np.column_stack([axis[self.first_row] for axis in axes])
        self.counts = np.bincount(self.of_row)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def has_twins(self) -> bool:
        return len(self) < len(self.of_row)

    def warn_of_twins(self, outcome: str = "their values are averaged") -> None:
        if self.has_twins:
            shared = np.flatnonzero(self.counts > 1)
            rows = (np.flatnonzero(self.of_row == site).tolist()[:6] for site in shared)
            warn(f"Repeated locations ({len(shared)}): {outcome}. Rows {listing(rows)}.")

    def average(self, values: Array, noise: Array | None = None) -> Array:
        """Each site's mean row, weighted by precision if the rows have measurement error."""
        if not self.has_twins:
            return values[self.first_row]
        if values.ndim == 2:
            columns = [self.average(column, noise) for column in values.T]
            return np.reshape(columns, (-1, len(self))).T
        weights = np.ones(len(values)) if noise is None else self._precision(noise)[0]
        return np.bincount(self.of_row, values * weights) / np.bincount(self.of_row, weights)

    def noise(self, noise: Array) -> Array:
        """The error variance of each site's average."""
        if not self.has_twins:
            return noise[self.first_row]
        weights, least = self._precision(noise)
        return least / np.bincount(self.of_row, weights)

    def _precision(self, noise: Array) -> tuple[Array, Array]:
        """Precisions relative to each site's best row, and that row's noise."""
        least = np.full(len(self), np.inf)
        np.minimum.at(least, self.of_row, noise)
        return ratio(least[self.of_row], noise, 1.0), least

    def weights(self, weights: Array) -> Array:
        """Twins add their declustering weights; without declustering each site counts once."""
        return np.bincount(self.of_row, weights) if np.ptp(weights) else np.ones(len(self))

    def group(self, groups: Any) -> Array:
        """Each site's group as a whole number; the first in order, if its rows have several."""
        labels = encode_groups(groups, len(self.of_row))
        group = np.full(len(self), labels.max())
        np.minimum.at(group, self.of_row, labels)
        return group

    def search(self, metric: Array | None = None) -> NeighborSearch:
        """A search among the sites, by default at plain distances."""
        metric = np.eye(len(self.origin)) if metric is None else metric
        return NeighborSearch(self.points, metric, self.resolution)

    def holdout(self, groups: Any, buffer: float | None) -> Holdout:
        """Leave-one-out of every row."""
        labels = None if groups is None else encode_groups(groups, len(self.of_row))
        width = None if buffer is None else check_number(buffer, "buffer", 0)
        return Holdout(self.of_row, labels, width)
