"""The mean and the total of polygons and zones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skgeouq._utils import Array, encode_groups
from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._blocks import Blocks, check_support, read_tonnage
from skgeouq.grid._crs import is_layer
from skgeouq.grid._grid import Grid
from skgeouq.grid._polygons import contains
from skgeouq.grid._results import Spreads
from skgeouq.grid._streams import Averages, gather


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
