"""Cut holes into pieces of one grade and one domain, and gather those into composites."""

from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array, check_output_size, ratio
from skgeouq.drillholes._tables import HOLE, TICKS, Sheet, rounding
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
        sheet.warn(f"Left out the intervals of {sheet} without length", rows[top == bottom])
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

    def report(self, overlaps: Array, outcome: str, is_allowed: bool, remedy: str = "") -> None:
        problem, rows = f"Intervals of {self.sheet} overlap", self.row[overlaps[self.piece]]
        flag = option("merge-overlaps", "merge_overlaps=True")
        if is_allowed:
            self.sheet.warn(problem, rows, f"As asked, {outcome}.")
        else:
            remedy = f"Correct their depths, or give {flag}, and {outcome}. {remedy}"
            self.sheet.refuse(problem, rows, remedy)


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

    @property
    def lengths(self) -> Array:
        """Of the parts."""
        return (self.bottom - self.top) / TICKS

    def average(self, grades: Array, density: Array | float = 1.0) -> tuple[Array, Array]:
        """The means, by mass, of the pieces that have a grade; and the length behind each.

        ``density`` is that of the parts.
        """
        grades = grades[self.piece]
        ticks = (self.bottom - self.top) * ~np.isnan(grades)
        mass = ticks * density
        means = ratio(self._sum(np.nan_to_num(grades) * mass), self._sum(mass), np.nan)
        # Rounding must not part the ties at a detection limit, or pass a cap.
        bounds = np.fmin.reduceat(grades, self.first), np.fmax.reduceat(grades, self.first)
        return np.clip(means, *bounds), self._sum(ticks) / TICKS

    def to_parts(self, values: Array) -> Array:
        """Each composite's value, for each of its parts."""
        return values.repeat(np.diff(self.first, append=len(self.piece)))

    def repeated(self, labels: Array) -> Array:
        """The label of each composite that lies in one piece's alone, as the one above it does."""
        labels = labels[self.piece]
        low, high = np.minimum.reduceat(labels, self.first), np.maximum.reduceat(labels, self.first)
        only = np.where(low == high, low, 0)
        return np.where(np.diff(only, prepend=0) == 0, only, 0)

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
    return joined[np.diff(joined, prepend=-1) != 0]


def snapped(spans: dict[Sheet, tuple[Array, ...]]) -> tuple[Array, dict[Sheet, tuple[Array, ...]]]:
    """The edges of all intervals, and the intervals, with ends that differ by rounding made one."""
    places = merged(*(ends for span in spans.values() for ends in span[1:]))
    is_new = np.diff(places, prepend=-HOLE) > rounding(places)
    run = is_new.cumsum() - 1
    unevenness = np.abs((places + 500) % 1000 - 500)  # The roundest of a run is what was meant.
    edges = places[np.lexsort((unevenness, run))][is_new]
    return edges, {
        sheet: (rows, *(edges[run[places.searchsorted(each)]] for each in ends))
        for sheet, (rows, *ends) in spans.items()
    }
