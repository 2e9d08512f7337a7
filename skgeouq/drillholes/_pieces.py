"""Cut holes into pieces of one grade and one domain, and gather those into composites."""

from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array, check_output_size, ratio, warn
from skgeouq.drillholes._tables import HOLE, TICKS, Sheet
from skgeouq.io import option


def _counting(counts: Array) -> tuple[Array, Array]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


class Cover:
    """The pairs of a table's ``row`` and a ``piece`` that it covers, between sorted edges."""

    def __init__(
        self, sheet: Sheet, spans: tuple[Array, ...], is_used: Array, edges: Array
    ) -> None:
        rows, top, bottom = (part[is_used[spans[0]]] for part in spans)
        if (empty := rows[top == bottom]).size:
            warn(f"Left out the intervals of {sheet} without length: {sheet.name(empty)}.")
        first, self.size, self.sheet = edges.searchsorted(top), len(edges) - 1, sheet
        counts = edges.searchsorted(bottom) - first
        check_output_size(int(counts.sum()), 8, f"Remove the overlaps in {sheet}.")
        owner, step = _counting(counts)
        self.row, self.piece = rows[owner], first[owner] + step

    def mean(self, values: Array) -> Array:
        """For each piece, of the rows that have a value there."""
        values = values[self.row]
        piece, values = self.piece[~np.isnan(values)], values[~np.isnan(values)]
        return ratio(
            np.bincount(piece, values, self.size), np.bincount(piece, None, self.size), np.nan
        )

    def labels(self, kinds: Array) -> tuple[Array, Array]:
        """Each piece's label, or zero; and whether its rows disagree, which also gives zero."""
        low, high = np.full(self.size, kinds.max()), np.zeros(self.size, dtype=kinds.dtype)
        np.minimum.at(low, self.piece, kinds[self.row])
        np.maximum.at(high, self.piece, kinds[self.row])
        return np.where(low == high, high, 0), low < high

    def report(self, overlaps: Array, outcome: str, is_allowed: bool) -> None:
        if overlaps.any():
            rows = self.row[overlaps[self.piece]]
            found = f"Intervals of {self.sheet} overlap: {self.sheet.name(rows)}."
            if not is_allowed:
                flag = option("merge-overlaps", "merge_overlaps=True")
                raise ValueError(f"{found} Correct their depths, or give {flag}, and {outcome}.")
            warn(f"{found} As asked, {outcome}.")


@dataclass(frozen=True)
class Gathered:
    """Composites, each of which is a run of parts of pieces."""

    first: Array  # Each composite's first part.
    piece: Array  # Each part's piece, and the places of its ends.
    top: Array
    bottom: Array

    def ends(self) -> tuple[Array, Array]:
        return self.top[self.first], np.maximum.reduceat(self.bottom, self.first)

    def centres(self) -> Array:
        """The place of each one's centre of mass, which a gap moves from its middle."""
        origin = self.top // HOLE * HOLE
        weights = self.bottom - self.top
        middles = (self.top - origin) + weights / 2
        depths = self._sum(middles * weights) / self._sum(weights)
        return origin[self.first] + np.rint(depths).astype(np.int64)

    def average(self, grades: Array) -> tuple[Array, Array]:
        """The means, by length, of the pieces that have a grade; and the length behind each."""
        grades = grades[self.piece]
        weights = (self.bottom - self.top) * ~np.isnan(grades)
        lengths = self._sum(weights)
        means = ratio(self._sum(np.nan_to_num(grades) * weights), lengths, np.nan)
        # Rounding must not part the ties at a detection limit, or pass a cap.
        bounds = np.fmin.reduceat(grades, self.first), np.fmax.reduceat(grades, self.first)
        return np.clip(means, *bounds), lengths / TICKS

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values, self.first)


def gather(edges: Array, is_sampled: Array, domain: Array, length: int) -> Gathered:
    """Start afresh in each hole, at each contact, and after a gap of a whole length."""
    known = np.flatnonzero(is_sampled | (domain > 0))
    stretch = (np.diff(domain[known], prepend=-1) != 0).cumsum()[is_sampled[known]]
    pieces = np.flatnonzero(is_sampled)
    top, bottom = edges[pieces], edges[pieces + 1]
    is_new = (np.diff(stretch) != 0) | (top[1:] - bottom[:-1] >= length)
    start, end = top[np.append(True, is_new)], bottom[np.append(is_new, True)]
    counts = np.maximum((end - start + length // 2) // length, 1)  # A short rest joins the last.
    check_output_size(int(counts.sum()), 32, f"Give a greater {option('length')}.")
    run, step = _counting(counts)
    cuts = start[run] + step * length
    starts = merged(top, cuts)
    within = top.searchsorted(starts, side="right") - 1
    ends = np.minimum(np.append(starts[1:], bottom[-1]), bottom[within])
    is_part = ends > starts  # A cut may fall in a gap.
    starts = starts[is_part]
    return Gathered(starts.searchsorted(cuts), pieces[within[is_part]], starts, ends[is_part])


def merged(*places: Array) -> Array:
    """The sorted, different places; far quicker than ``np.unique`` on runs that are in order."""
    joined = np.sort(np.concatenate(places), kind="stable")
    return joined[np.append(True, joined[1:] != joined[:-1])]
