"""Different things at one place: flats in a building, repeated visits, rounded coordinates.

Kriging knows a sample by its place, and gives the nugget to whatever lies exactly there. So a row
that is not the same thing as a sample is moved a hair away. It then shares all of the sample's
spatial structure and none of its nugget, as under a Gaussian process with white noise.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from skgeouq._engine.search import NeighborSearch, Sites
from skgeouq._inputs.columns import label_keys, read_columns, with_column
from skgeouq._utils import Array, distinct_rows, is_auto, stream

if TYPE_CHECKING:
    from skgeouq._inputs.training import Training

_HAIR = 5e-8  # Of the extent: just enough for a spectral realization to tell two places apart.
_OVER_ROUNDING = 16  # Times the coordinates' resolution, for a small site far from the origin.


class Places(NamedTuple):
    """Where the samples are, and which targets there are other things.

    If ``is_exact``, those are the ones that differ from the sample in one of the ``columns``,
    whose values at the sites are ``cells``. Otherwise they all are.
    """

    coords: Array
    origin: Array
    search: NeighborSearch
    hair: Array
    is_exact: bool
    columns: Array
    cells: Array

    @classmethod
    def of(
        cls, samples: "Training", exact: Any, coords: Array, covariates: Array, domains: list[int]
    ) -> Self:
        if exact is not False and not is_auto(exact):
            raise ValueError(f"exact must be True, False or 'auto'; got {exact!r}.")
        samples = samples.measured() if np.any(samples.values != samples.values) else samples
        sites, columns = samples.sites(coords), np.array([*covariates, *domains], dtype=np.intp)
        is_exact = is_auto(exact) and not _repeats_disagree(samples, sites, domains)
        cells = samples.table[np.ix_(sites.first_row, columns if is_exact else columns[:0])]
        return cls(coords, sites.origin, sites.search(), _hair(sites), is_exact, columns, cells)

    def spread(self, samples: "Training") -> "Training":
        """The samples, with the rows of each place in a line unless they are one thing."""
        sites = samples.sites(self.coords)
        if self.is_exact or not sites.has_twins:
            return replace(samples, is_placed=True)
        held = [*samples.table[:, self.columns].T, samples.weights, samples.values]
        steps = _places_in_line(sites, held, samples.values == samples.values)
        X, table = self._moved(samples.X, samples.table, steps)
        return replace(samples, X=X, table=table, _sites={}, is_placed=True)

    def part(self, X: Any, table: Array) -> tuple[Any, Array]:
        """The targets, with those of one place in a line, so that each draws its own nugget."""
        if self.is_exact or not (sites := Sites(read_columns(table, self.coords))).has_twins:
            return X, table
        steps = _places_in_line(sites, [*table[:, self.columns].T], True)
        return self._moved(X, table, -(steps + 1) * (steps > 0))

    def step_aside(self, X: Any, table: Array) -> tuple[Any, Array]:
        """The targets, of which those that lie on a sample and are another thing are moved."""
        if self.is_exact and not len(self.columns):
            return X, table
        under = self.search.locate(read_columns(table, self.coords) - self.origin)
        is_other = under < self.search.n
        if self.is_exact and is_other.any():
            own, theirs = table[np.ix_(is_other, self.columns)], self.cells[under[is_other]]
            is_other[is_other] = np.any(list(map(_differ, own.T, theirs.T)), axis=0)
        return self._moved(X, table, -1.0 * is_other) if is_other.any() else (X, table)

    def _moved(self, X: Any, table: Array, steps: Array) -> tuple[Any, Array]:
        points = read_columns(table, self.coords) + np.outer(steps, self.hair)
        is_frame = X is not table
        table = table.astype(np.float64 if table.dtype.kind in "biuf" else object)
        table[:, self.coords] = points
        for j, axis in zip(self.coords.tolist(), points.T, strict=True) if is_frame else ():
            X = with_column(X, j, axis)
        return X if is_frame else table, table


def _places_in_line(sites: Sites, held: list[Array], is_counted: Any) -> Array:
    """Number the rows of each site from zero.

    They are sorted by the columns ``held``, so that their order does not matter, and then
    shuffled, so that the nearest few are a fair sample of their place.
    """
    shared = np.flatnonzero((sites.counts[sites.of_row] > 1) & is_counted)
    keys = [_sortable(column[shared]) for column in (*held, sites.of_row)]
    order = stream(0).permutation(shared[np.lexsort(keys)])
    order = order[np.argsort(sites.of_row[order], kind="stable")]
    numbers, site = np.zeros(len(sites.of_row)), sites.of_row[order]
    numbers[order] = np.arange(len(order)) - np.searchsorted(site, site)
    return numbers


def _hair(sites: Sites) -> Array:
    """A step along every axis that varies, so that no direction of anisotropy is blind to it."""
    extent = np.ptp(sites.points, axis=0)
    if not extent.any():
        extent[0] = 1.0
    return np.maximum(_HAIR * extent, _OVER_ROUNDING * sites.resolution) * (extent > 0)


def _repeats_disagree(samples: "Training", sites: Sites, domains: list[int]) -> bool:
    """Whether two rows of one place and domain differ, by more than noise or a limit explains."""
    rows = np.flatnonzero(samples.errors == 0)
    if not sites.has_twins or len(rows) < 2:
        return False
    low = high = _sortable(samples.values)
    if samples.censored is not None:
        low, high = samples.censored.T
    keys = [sites.of_row, *(_sortable(samples.table[:, j]) for j in domains)]
    place = distinct_rows(np.column_stack(keys)[rows])[1]
    ceiling = np.full(place.max() + 1, np.inf)
    np.minimum.at(ceiling, place, high[rows])
    return bool((low[rows] > ceiling[place]).any())


def _sortable(column: Array) -> Array:
    if column.dtype.kind in "biuf":
        return column
    return np.unique(label_keys(column), return_inverse=True)[1]


def _differ(own: Array, theirs: Array) -> Array:
    """A gap in a target's column says nothing against the sample."""
    try:
        own, theirs = own.astype(np.float64), theirs.astype(np.float64)
    except (TypeError, ValueError):
        keys = label_keys(own)
        return (keys != label_keys(theirs)) & (keys != "")
    return ~np.isclose(own, theirs, rtol=1e-9, atol=0) & ~np.isnan(own)
