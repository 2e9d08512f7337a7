"""The ways to draw an ensemble at targets.

The general one is conditioning by kriging (Journel and Huijbregts 1978): to an unconditional
field, add the kriging of what it misses the data by. The realizations then scatter about the
kriged map as the truth does, whichever neighbours and model the kriging uses.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import effective_n_jobs

from skgeouq._engine.choice import AUTO_NEIGHBORS
from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import decorrelate
from skgeouq._engine.kriging import KrigingSystem
from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.sites import Sites
from skgeouq._engine.system import Targets
from skgeouq._engine.widening import AutoNeighborhood
from skgeouq._utils import Array, slices
from skgeouq.simulation._ensemble import Ensemble
from skgeouq.simulation._factors import Simulation, numbers_in, site_under, white_noise

Drawer = Callable[[slice], Array]  # From some realizations to an array (n_targets, n_some).

PART_VALUES = 2**26  # In a batch or a tile. Each batch kriges again, and each tile draws waves.
_TASK_VALUES = 8_000_000
_ALL_DATA_UP_TO = 1_000
_MAX_FACTORS = 10  # Of variants, when each needs a factor of its own.
_ERRORS = 1  # A random stream.


class Simulator(ABC):
    """Draws an ensemble whole, or in parts that are equal to the whole."""

    def __init__(self, ensemble: Ensemble, n_jobs: int | None) -> None:
        self.ensemble, self.n_jobs = ensemble, n_jobs

    @abstractmethod
    def _drawer(self, targets: Targets) -> Drawer:
        """Prepare whatever the realizations at these targets share."""

    def draw(self, targets: Targets) -> Array:
        return self._drawer(targets)(slice(0, self.ensemble.count))

    def batches(self, targets: Targets) -> Iterator[Array]:
        parts = slices(self.ensemble.count, PART_VALUES // len(targets.points))
        return tracked(map(self._drawer(targets), parts), len(parts))

    def tiles(self, targets: Targets) -> Iterator[tuple[slice, Array]]:
        """A factor ties all the targets together, so they make one tile."""
        yield slice(0, len(targets.points)), self.draw(targets)

    def _map(self, work: Callable, some: slice, n_points: int, *columns: Array) -> Array:
        """``work((realizations, *their columns))`` in chunks, side by side."""
        count = some.stop - some.start
        share = -(-count // effective_n_jobs(self.n_jobs))
        chunks = slices(count, min(share, _TASK_VALUES // n_points))
        tasks = [
            (slice(some.start + c.start, some.start + c.stop), *(a[:, c] for a in columns))
            for c in chunks
        ]
        return np.hstack(map_chunks(work, tasks, self.n_jobs))


class DirectSimulator(Simulator):
    """For a plain ensemble: one factor, whose first points are the data."""

    def __init__(self, ensemble: Ensemble, n_neighbors: int | None, n_jobs: int | None) -> None:
        super().__init__(ensemble, n_jobs)
        self.n_neighbors = n_neighbors

    def _drawer(self, targets: Targets) -> Drawer:
        e = self.ensemble
        data = None if e.data is None else e.data.values
        plan = Simulation.plan(
            e.covariance, e.sites, data, targets.points, self.n_neighbors, self.n_jobs
        )
        work = partial(_draw_plan, plan, e)
        return partial(self._map, work, n_points=len(plan.source) + len(plan.data))


def _draw_plan(plan: Simulation, ensemble: Ensemble, task: tuple[slice]) -> Array:
    return plan.draw(ensemble.key, ensemble.tables, *task)


def simple_kriging(
    covariance: Covariance, points: Array, resolution: float, noise: Array, is_exact: bool
) -> KrigingSystem:
    """The system that conditions a field: on all the data if they are few, or if ``is_exact``."""
    search = NeighborSearch(points, covariance.search_metric, resolution)
    k = None if is_exact or len(points) <= _ALL_DATA_UP_TO else AutoNeighborhood(AUTO_NEIGHBORS)
    return KrigingSystem(covariance, search, noise, points[:, :0], k)


def snapped(sites: Sites, points: Array) -> tuple[Array, Array]:
    """The points, of which those on a site have its very coordinates, and the site under each."""
    under = site_under(sites, points)
    is_on_site = (under < len(sites))[:, None]
    return np.where(is_on_site, sites.points.take(under, axis=0, mode="clip"), points), under


class Misses(NamedTuple):
    """What realizations miss the data by, one column each: a trend, and what that leaves."""

    coefficients: Array
    residuals: Array

    def take(self, some: slice) -> "Misses":
        return Misses(self.coefficients[:, some], self.residuals[:, some])


class KrigedSimulator(Simulator):
    """An unconditional field, conditioned by universal kriging.

    The trend is estimated once from all the data, by generalised least squares, and its residuals
    are kriged around zero. Each realization so carries an error of the trend's coefficients.
    """

    def __init__(self, ensemble: Ensemble, is_exact: bool, n_jobs: int | None) -> None:
        super().__init__(ensemble, n_jobs)
        if ensemble.data is not None:
            sites, noise = ensemble.sites, ensemble.data.noise
            self._system = simple_kriging(
                ensemble.covariance, sites.points, sites.resolution, noise, is_exact
            )

    def _detrend(self, misses: Array) -> Misses:
        system, drift = self._system, self.ensemble.drift
        if not drift.shape[1]:
            return Misses(misses[:0], misses)
        columns = np.column_stack([drift, misses])
        white = decorrelate(system.covariance, system.search, system.noise, columns)
        coefficients = np.linalg.lstsq(*np.hsplit(white, [drift.shape[1]]), rcond=None)[0]
        return Misses(coefficients, misses - drift @ coefficients)

    def _krige(self, misses: Misses, targets: Targets) -> Array:
        places = Targets(targets.points, targets.drift[:, :0])
        kriged = self._system.estimate(misses.residuals, places, self.n_jobs)
        if len(misses.coefficients):
            kriged += targets.drift @ misses.coefficients
        return kriged


def data_misses(ensemble: Ensemble, some: slice, field: Array) -> Array:
    """The data less the unconditional ``field`` at the sites, as it would be measured."""
    assert ensemble.data is not None
    misses = np.column_stack([ensemble.known(number) for number in numbers_in(some)]) - field
    if (noise := ensemble.data.noise).any():
        misses -= np.sqrt(noise)[:, None] * white_noise((*ensemble.key, _ERRORS), some, len(noise))
    return misses


class FactorSimulator(KrigedSimulator):
    """The unconditional field comes from a dense or a sequential factor."""

    def __init__(self, ensemble: Ensemble, n_neighbors: int | None, n_jobs: int | None) -> None:
        super().__init__(ensemble, n_neighbors is None, n_jobs)
        self.n_neighbors = n_neighbors

    def _drawer(self, targets: Targets) -> Drawer:
        e = self.ensemble
        points, under = snapped(e.sites, targets.points)
        joint = points if e.data is None else np.concatenate([e.sites.points, points])
        n_factors = min(len(e.variants), _MAX_FACTORS)

        def plan(number: int) -> Simulation:
            k = self.n_neighbors
            return Simulation.plan(e.variant(number), e.sites, None, joint, k, self.n_jobs)

        only = plan(0) if n_factors == 1 else None  # Several are not held at once.

        def draw(some: slice) -> Array:
            field = np.empty((len(joint), some.stop - some.start), order="F")
            for column, first in enumerate(numbers_in(some)[:n_factors]):
                alike, factor = slice(first, some.stop, n_factors), only or plan(first % n_factors)
                field[:, column::n_factors] = factor.draw(e.key, (), alike)
            at_sites, values = np.split(field, [len(joint) - len(points)])
            if e.data is not None:
                values += self._krige(self._detrend(data_misses(e, some, at_sites)), targets)
            for column, number in enumerate(numbers_in(some)):
                values[:, column] = e.to_values(number, values[:, column])
            if e.data is not None:
                e.data.honour(values, under)
            return values

        return draw


def factor_simulator(ensemble: Ensemble, n_neighbors: int | None, n_jobs: int | None) -> Simulator:
    """A dense simulator for ``n_neighbors=None``, otherwise a sequential one."""
    kind = DirectSimulator if ensemble.is_plain else FactorSimulator
    return kind(ensemble, n_neighbors, n_jobs)
