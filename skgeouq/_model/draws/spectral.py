"""Simulation tile by tile, with no factor of the whole grid."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from skgeouq._engine.fields import N_WAVES, Places, Scattered, Waves
from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._engine.search import Sites
from skgeouq._engine.systems import Targets
from skgeouq._model.draws.conditioning import Correction
from skgeouq._model.draws.ensemble import Ensemble
from skgeouq._model.draws.factors import numbers_in, site_under
from skgeouq._model.draws.simulators import PART_VALUES, Drawer, Simulator, simple_kriging
from skgeouq._utils import Array, slices, stream

_LEAST_WIDTH = 32  # Laying out a tile takes as much memory as this many realizations.
_TASK_WIDTH = 8  # Realizations, whose values at a location fill one cache line.
_WAVES = 2  # A random stream.


def sample_extent(sites: Sites) -> Array:
    """The sites' extent along each axis; along a flat one, that of the longest."""
    extent = np.ptp(sites.points, axis=0)
    return np.where(extent > 0, extent, extent.max() or 1.0)


class SpectralSimulator(Simulator):
    """The unconditional field is a sum of waves, so no target depends on another."""

    def __init__(self, ensemble: Ensemble, n_jobs: int | None) -> None:
        super().__init__(ensemble, n_jobs)
        self._extent, self._correction = sample_extent(ensemble.sites), None
        if ensemble.data is not None:
            misses = ensemble.misses(self._at_sites(), slice(0, ensemble.count))
            self._correction = Correction.of(simple_kriging(ensemble), ensemble.drift, misses)

    @cached_property
    def _own_field(self) -> Array:
        return self._at_sites()

    def _at_sites(self) -> Array:
        work = partial(_waves_at_sites, self.ensemble, self._extent)
        return self._map(work, slice(0, self.ensemble.count), len(self.ensemble.sites))

    def draw_with_sites(self, points: Array, some: slice) -> Sequence[Array]:
        return self._own_field[:, some], self._draw_by_tile(Targets(points, points[:, :0]), some)

    def _tile_rows(self, n_rows: int, n_realizations: int) -> list[slice]:
        n_tiles = -(-n_rows * max(n_realizations, _LEAST_WIDTH) // PART_VALUES)
        return slices(n_rows, -(-n_rows // n_tiles))

    def _drawer(self, targets: Targets) -> Drawer:
        return partial(self._draw_by_tile, targets)

    def tiles(self, targets: Targets) -> Iterator[tuple[slice, Array]]:
        return self._tiles(targets, slice(0, self.ensemble.count))

    def _tiles(self, targets: Targets, some: slice) -> Iterator[tuple[slice, Array]]:
        parts = self._tile_rows(len(targets.points), some.stop - some.start)
        return tracked(((rows, self._tile(targets.take(rows), some)) for rows in parts), len(parts))

    def _draw_by_tile(self, targets: Targets, some: slice) -> Array:
        values = np.empty((len(targets.points), some.stop - some.start))
        for rows, tile in self._tiles(targets, some):
            if len(tile) == len(values):
                return tile
            values[rows] = tile
        return values

    def _tile(self, targets: Targets, some: slice) -> Array:
        e, points = self.ensemble, targets.points
        if self._correction is None:
            values = np.zeros((len(points), some.stop - some.start))
        else:
            values = self._correction.at(targets, self.n_jobs, some)
        chunks = slices(values.shape[1], _TASK_WIDTH)
        tasks = [(numbers_in(some)[columns], values[:, columns]) for columns in chunks]
        work = partial(_add_waves, e, self._extent, Places(points, self._extent))
        for columns, done in zip(chunks, map_chunks(work, tasks, self.n_jobs), strict=True):
            if not np.may_share_memory(done, values):  # It comes from another process.
                values[:, columns] = done
        if e.data is not None:
            e.data.honour(values, site_under(e.sites, points))
        return values


def _waves(ensemble: Ensemble, extent: Array, number: int) -> Waves:
    rng = stream(*ensemble.key, _WAVES, number)
    covariance = ensemble.variant(number)
    n_each = N_WAVES // max(len(covariance.structures), 1) if ensemble.is_quick else N_WAVES
    return Waves.draw(covariance, extent, rng, ensemble.is_swept, n_each)


def _waves_at_sites(ensemble: Ensemble, extent: Array, some: slice) -> Array:
    waves = (_waves(ensemble, extent, number) for number in numbers_in(some))
    samples = Scattered(ensemble.sites.points, extent)
    return np.column_stack([each.at_samples(samples) for each in waves])


def _add_waves(
    ensemble: Ensemble, extent: Array, places: Places, task: tuple[range, Array]
) -> Array:
    """Turn some realizations' kriged columns into their values, in place if they can be written."""
    numbers, columns = task[0], np.require(task[1], requirements="W")
    rows = np.ascontiguousarray(columns.T)
    for number, row in zip(numbers, rows, strict=True):
        row += _waves(ensemble, extent, number).at(places)
        row[:] = ensemble.to_values(number, row)
    columns[...] = rows.T
    return columns
