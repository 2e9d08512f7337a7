"""Grade-tonnage curves and the totals of zones, apart or from one pass over the realizations."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skgeouq._utils import Array, check_choice, check_finite, encode_groups, ratio, table
from skgeouq.distributions import Empirical
from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._blocks import BlockAverages, Blocks, block_average, check_support, read_tonnage
from skgeouq.grid._crs import is_layer
from skgeouq.grid._grid import Grid
from skgeouq.grid._polygons import contains
from skgeouq.grid._streams import Averages, Totals, gather

LOW_MID_HIGH = (0.1, 0.5, 0.9)
# The average of values that all equal a cutoff can round to a hair above it.
ROUNDING = 1e-13


class Spreads(ABC):
    """Each of ``_quantities`` is an array of shape (n_rows, n_realizations)."""

    _quantities: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _labels(self) -> list[str]:
        """The heading of the rows, and then each one's name."""

    def quantiles(self, name: str, q: ArrayLike = LOW_MID_HIGH) -> Array:
        """Quantiles of one quantity over the realizations; by default P10, P50 and P90.

        Parameters
        ----------
        name : str
            An attribute with one column a realization.
        q : array-like of shape (n_levels,), default=(0.1, 0.5, 0.9)

        Returns
        -------
        ndarray of shape (n_rows, n_levels)
            Masked realizations are left out, and a row that has no others is masked.
        """
        rows = np.ma.asarray(getattr(self, check_choice(name, "name", self._quantities)))
        result = np.ma.masked_all((len(rows), np.size(q)))
        for i, row in enumerate(rows):
            if row.count():
                result[i] = Empirical([row.compressed()]).quantiles(np.ravel(q))[0]
        return result if np.ma.is_masked(result) else result.data

    def summary(self) -> str:
        """A table of P50, with P10 to P90 in brackets."""
        columns = [self._labels()]
        columns += [[name, *map(_spread, self.quantiles(name))] for name in self._quantities]
        return table(list(zip(*columns, strict=True)), left=range(len(columns)))


def _spread(levels: Iterable[float]) -> str:
    return "none" if np.ma.is_masked(levels) else "{1:.4g} ({0:.4g} to {2:.4g})".format(*levels)


@dataclass(frozen=True, eq=False)
class GradeTonnage(Spreads):
    """What lies above each cutoff, in each realization.

    Attributes
    ----------
    cutoffs : ndarray of shape (n_cutoffs,)
    tonnage : ndarray of shape (n_cutoffs, n_realizations)
        T(c) = Σ wᵢ over the rows with zᵢ > c, where wᵢ is volume times density.
    quantity : ndarray of shape (n_cutoffs, n_realizations)
        Q(c) = Σ wᵢ·zᵢ over the same rows, such as the metal in the ore.
    total_tonnage : float
        Of the whole domain.
    mean : ndarray of shape (n_realizations,)
        Of the whole domain.
    """

    cutoffs: Array
    tonnage: Array
    quantity: Array
    total_tonnage: float
    mean: Array

    _quantities = "proportion", "tonnage", "grade", "quantity"

    @property
    def proportion(self) -> Array:
        """T(c) as a share of the whole domain."""
        return np.minimum(self.tonnage / self.total_tonnage, 1.0)

    @property
    def grade(self) -> Array:
        """Q(c) / T(c), the mean above the cutoff; masked where nothing is above it."""
        grade, is_empty = ratio(self.quantity, self.tonnage), self.tonnage == 0
        return np.ma.array(grade, mask=is_empty) if is_empty.any() else grade

    def _labels(self) -> list[str]:
        return ["cutoff", *(f"{cutoff:g}" for cutoff in self.cutoffs)]


def grade_tonnage(
    realizations: Any,
    cutoffs: ArrayLike,
    *,
    grid: Grid | BlockModel | None = None,
    density: ArrayLike | None = None,
) -> GradeTonnage:
    """The tonnage, grade and quantity above cutoffs, with their spread.

    The curve depends on the size of what is selected: give blocks of the size that will be
    mined or treated, since points promise a higher grade than blocks can deliver.

    Parameters
    ----------
    realizations : Blocks, array-like of shape (n_locations, n_realizations), or iterable
        As for :func:`block_average`, or its result.
    cutoffs : array-like of shape (n_cutoffs,)
        A value counts if it is strictly above the cutoff.
    grid : Grid or BlockModel, optional
        Gives the volume of each row. Blocks know their own, and other rows count as one.
    density : float or array-like of shape (n_locations,), optional
        Mass for a unit of volume. Without one, tonnage is volume, or area in 2-D.

    Returns
    -------
    GradeTonnage

    Examples
    --------
    >>> curve = grade_tonnage([[1, 2], [3, 4], [5, 9]], cutoffs=[3], density=2.5)
    >>> curve.tonnage.tolist(), curve.grade.tolist()
    ([[2.5, 5.0]], [[5.0, 6.5]])
    """
    curves = Curves(cutoffs, weights := read_tonnage(realizations, grid, density))
    gather(realizations, len(weights) if weights.ndim else None, curves)
    return curves.result()


class Curves:
    """Sums the tonnage and the quantity in each class between neighbouring cutoffs."""

    def __init__(self, cutoffs: ArrayLike, weights: Array) -> None:
        self._cutoffs = np.atleast_1d(check_finite(cutoffs, "cutoffs"))
        if self._cutoffs.ndim != 1:
            raise ValueError(f"cutoffs must be a list of numbers; got shape {self._cutoffs.shape}.")
        edges, self._place = np.unique(self._cutoffs, return_inverse=True)
        self._edges, self._weights = edges + ROUNDING * np.abs(edges), weights
        self._tonnage, self._quantity = Totals(len(edges) + 1), Totals(len(edges) + 1)

    def add(self, rows: slice, batch: int, values: Array) -> None:
        width = values.shape[1]
        weights = self._weights[rows, None] if self._weights.ndim else self._weights
        slots = (np.searchsorted(self._edges, values) * width + np.arange(width)).ravel()
        for totals, terms in (self._tonnage, weights), (self._quantity, weights * values):
            sums, terms = totals.of(batch, width), np.broadcast_to(terms, values.shape)
            sums += np.bincount(slots, terms.ravel(), sums.size).reshape(sums.shape)

    def result(self) -> GradeTonnage:
        tonnage, quantity = (
            totals.joined()[::-1].cumsum(axis=0)[::-1] for totals in (self._tonnage, self._quantity)
        )
        above, total = self._place + 1, float(tonnage[0].max())
        mean = quantity[0] / tonnage[0]
        return GradeTonnage(self._cutoffs, tonnage[above], quantity[above], total, mean)


@dataclass(frozen=True, eq=False)
class ZoneStatistics(Spreads):
    """The mean and the total of each zone, in each realization.

    Attributes
    ----------
    names : list
    tonnage : ndarray of shape (n_zones,)
        Σ wᵢ over the zone's cells, where wᵢ is volume times density.
    mean : ndarray of shape (n_zones, n_realizations)
        Σ wᵢ·zᵢ / Σ wᵢ.
    """

    names: list[Any]
    tonnage: Array
    mean: Array

    _quantities = "mean", "total"

    @property
    def total(self) -> Array:
        """Σ wᵢ·zᵢ, shape (n_zones, n_realizations)."""
        return self.mean * self.tonnage[:, None]

    def _labels(self) -> list[str]:
        return ["zone", *map(str, self.names)]


def zone_statistics(
    realizations: Any,
    grid: Grid | BlockModel | None = None,
    zones: Any = None,
    *,
    density: ArrayLike | None = None,
) -> ZoneStatistics:
    """The mean and the total of the domain, or of zones in it, with their spread.

    Parameters
    ----------
    realizations : Blocks, array-like of shape (len(grid), n_realizations), or iterable
        As for :func:`block_average`, or its result.
    grid : Grid or BlockModel
        Blocks know their own.
    zones : outline, array-like of shape (len(grid),), GeoDataFrame or mapping, optional
        An outline as for :meth:`Grid.within`; True for the cells of one zone; a label for each
        cell; a layer with one zone a row, named by its index; or a mapping from names to
        outlines or truth values. Zones may overlap. By default the whole domain.
    density : float or array-like of shape (len(grid),), optional

    Returns
    -------
    ZoneStatistics

    Examples
    --------
    >>> grid = Grid((3, 1), first=5, size=10)
    >>> zones = zone_statistics([[1, 2], [3, 4], [5, 9]], grid, ["west", "west", "east"])
    >>> print(zones.summary())
    zone  mean        total
    east  5 (5 to 9)  500 (500 to 900)
    west  2 (2 to 3)  400 (400 to 600)
    """
    if grid is None and isinstance(realizations, Blocks):
        grid = realizations.grid
    support = check_support(grid)
    averages = ZoneAverages(support, zones, read_tonnage(realizations, support, density))
    gather(realizations, len(support), averages)
    return averages.statistics()


class ZoneAverages(Averages):
    def __init__(self, grid: Any, zones: Any, weights: Array) -> None:
        self._names, zone, rows = members(grid, zones)
        shape = len(self._names), len(grid)
        super().__init__(sparse.csc_array((weights[rows], (zone, rows)), shape=shape))

    def statistics(self) -> ZoneStatistics:
        return ZoneStatistics(self._names, self.tonnage, self.result())


class ZoneRows(dict):
    """The rows of each zone, by name, once they have been found."""


def members(grid: Any, zones: Any) -> tuple[list[Any], Array, Array]:
    """The zones' names, and the zone and the row of every cell that is in one."""
    if _is_per_cell(zones) and np.asarray(zones).dtype != bool:
        if len(zones) != len(grid):
            raise ValueError(f"zones needs {len(grid):,} labels, one a cell; got {len(zones):,}.")
        zone = encode_groups(zones, len(grid), "zones")
        first = np.unique(zone, return_index=True)[1]
        return np.asarray(zones)[first].tolist(), zone, np.arange(len(grid))
    if is_layer(zones):
        named = [(name, zones.iloc[[i]]) for i, name in enumerate(zones.index)]
    elif isinstance(zones, Mapping) and not isinstance(zones.get("type"), str):  # Not GeoJSON.
        named = list(zones.items())
    else:
        named = [("all" if zones is None else "zone", zones)]
    if not named:
        raise ValueError("zones is empty. Leave it out for the whole domain.")
    is_found = isinstance(zones, ZoneRows)
    if isinstance(grid, Grid) and not is_found:
        grid = grid.where(grid.mask)  # So that its conditions are not tested again for each zone.
    rows = [zone if is_found else _rows(grid, name, zone) for name, zone in named]
    zone = np.repeat(np.arange(len(rows)), [len(some) for some in rows])
    return [name for name, _ in named], zone, np.concatenate(rows)


def check_placeless(zones: Any) -> None:
    """Refuse outlines, for rows that have no places."""
    each = zones.values() if isinstance(zones, Mapping) else [zones]
    if not isinstance(zones, ZoneRows) and not all(map(_is_per_cell, each)):
        raise ValueError("Zones that are polygons need the blocks' places. Give grid= too.")


def _is_per_cell(zone: Any) -> bool:
    if is_layer(zone) or isinstance(zone, Mapping | str) or not hasattr(zone, "__len__"):
        return False
    return np.isscalar(next(iter(zone), None))


def _rows(grid: Any, name: Any, zone: Any) -> Array:
    if zone is None:
        return np.arange(len(grid))
    try:
        rows = np.flatnonzero(_is_inside(grid, zone))
    except ValueError as error:
        raise ValueError(f"Zone {name!r}: {error}") from None
    if not rows.size:
        raise ValueError(
            f"Zone {name!r} holds the centre of no kept cell. Leave it out, or use smaller cells."
        )
    return rows


def _is_inside(grid: Any, zone: Any) -> Array:
    if isinstance(grid, Grid):
        return (grid.where(zone) if _is_per_cell(zone) else grid.within(zone)).mask[grid.mask]
    if not _is_per_cell(zone):
        return contains(zone, grid.points[:, :2])
    if len(zone) != len(grid):
        raise ValueError(f"It needs {len(grid):,} truth values, one a block; got {len(zone):,}.")
    return np.asarray(zone, dtype=bool)


class Summary(NamedTuple):
    """The result of :func:`summarize`."""

    blocks: Blocks | None
    zones: ZoneStatistics
    curve: GradeTonnage


def summarize(
    realizations: Any,
    grid: Grid | BlockModel,
    *,
    block: int | Sequence[int] | None = None,
    zones: Any = None,
    cutoffs: ArrayLike = (),
    density: ArrayLike | None = None,
) -> Summary:
    """Blocks, zones and the grade-tonnage curve, from realizations that are drawn only once.

    Parameters
    ----------
    realizations, grid, block, density
        As for :func:`block_average`. Without ``block``, no cell's values are kept.
    zones : optional
        As for :func:`zone_statistics`. They are made of cells, not of blocks.
    cutoffs : array-like of shape (n_cutoffs,), optional
        They apply to the blocks, or without ``block`` to the cells.

    Returns
    -------
    Summary
        ``blocks``, ``zones`` and ``curve``.

    Examples
    --------
    >>> batches = iter([[[1], [3], [8]], [[2], [6], [1]]])
    >>> blocks, zones, curve = summarize(batches, Grid((3,), 0.5, 1), block=2, cutoffs=[3])
    >>> blocks.tolist(), zones.mean.tolist(), curve.tonnage.tolist()
    ([[2.0, 4.0], [8.0, 1.0]], [[4.0, 3.0]], [[1.0, 2.0]])
    """
    if isinstance(grid, BlockModel) and block is not None:
        blocks = block_average(realizations, grid, block, density=density)
        return Summary(blocks, zone_statistics(blocks, None, zones), grade_tonnage(blocks, cutoffs))
    weights = read_tonnage(realizations, grid, density)
    in_zones, curves = ZoneAverages(grid, zones, weights), Curves(cutoffs, weights)
    if block is None:
        gather(realizations, len(grid), in_zones, curves)
        return Summary(None, in_zones.statistics(), curves.result())
    in_blocks = BlockAverages(realizations, grid, block, density)
    gather(realizations, len(grid), in_zones, in_blocks)
    blocks = in_blocks.result()
    return Summary(blocks, in_zones.statistics(), grade_tonnage(blocks, cutoffs))
