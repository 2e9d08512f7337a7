"""Cut space into overlapping boxes, each small enough for one neighbourhood to serve it.

The box around all the samples is halved until the nearest samples of a box's centre reach well
beyond its corners. The boxes depend on the samples alone. Across a wall, one box's weight fades
as the next one's grows, so that a map has no seams.
"""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from skgeouq._engine.search.tree import NeighborSearch
from skgeouq._utils import Array

_OVERLAP = 0.08  # How far a box's weight reaches past a wall, as a share of its side.
_REACH = 1.2  # Of the nearest samples, in distances from a box's centre to its corners.


class Patch(NamedTuple):
    """The ``rows`` of the targets in and around a box, and its share of each, whole ones first."""

    centre: Array
    rows: Array
    shares: Array


def patches_of(search: NeighborSearch, targets: Array, n_neighbors: int) -> list[Patch]:
    """Those that hold any of the targets. A target beyond all boxes takes the nearest."""
    low, high = search.tree.mins, search.tree.maxes
    # Irrational margins keep gridded samples from ties, which rounding would decide.
    half = (high - low) / 2 * (1 + np.e / 100 * np.arange(1, len(low) + 1))
    half = np.maximum(half, 1e-6 * half.max())
    centre = (low + high) / 2 + half * np.pi / 1000
    axes = np.ascontiguousarray((targets @ search.metric.T).clip(centre - half, centre + half).T)
    found = list(_boxes(search, axes, centre, half, n_neighbors))
    total = np.zeros(len(targets))
    for patch in found:
        total[patch.rows] += patch.shares
    to_plain, patches = np.linalg.inv(search.metric), []
    for centre, rows, weights in found:
        shares = weights / total[rows]
        order = np.argsort(shares < 1, kind="stable")
        patches.append(Patch(to_plain @ centre, rows[order], shares[order]))
    return patches


def _boxes(
    search: NeighborSearch, axes: Array, centre: Array, half: Array, k: int
) -> Iterator[Patch]:
    """From large to small; in each round, all the boxes that are left have one shape."""
    boxes = [(centre, np.arange(axes.shape[1]))]
    while boxes:
        reaches = search.tree.query([centre for centre, _ in boxes], [k])[0][:, 0]
        is_small = reaches >= _REACH * np.linalg.norm(half)
        for centre, rows in compress(boxes, is_small):
            inside = 1 - np.abs(axes.take(rows, axis=1) - centre[:, None]) / half[:, None]
            ramps = (0.5 + inside / (4 * _OVERLAP)).clip(0, 1)
            yield Patch(centre, rows, (ramps**2 * (3 - 2 * ramps)).prod(axis=0))
        axis = np.argmax(half)
        step = np.eye(len(half))[axis] * half[axis] / 2
        half, margin, halves = half - step, _OVERLAP * half[axis], []
        for centre, rows in compress(boxes, ~is_small):
            past = axes[axis].take(rows) - centre[axis]
            halves.append(
                (centre - step, rows[(-2 * half[axis] - margin < past) & (past < margin)])
            )
            halves.append(
                (centre + step, rows[(-margin < past) & (past < 2 * half[axis] + margin)])
            )
        boxes = [box for box in halves if len(box[1])]
