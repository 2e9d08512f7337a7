"""The ways to draw an ensemble at targets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np
from joblib import effective_n_jobs

from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._engine.search import (
    AUTO_NEIGHBORS,
    AutoNeighborhood,
    Neighborhood,
    Sites,
    WideNeighborhood,
    default_neighborhood,
)
from skgeouq._engine.systems import EagerKrigingSystem, KrigingSystem, Targets
from skgeouq._model.draws.conditioning import Correction
from skgeouq._model.draws.ensemble import Ensemble
from skgeouq._model.draws.factors import Simulation, numbers_in, site_under
from skgeouq._utils import Array, slices

Drawer = Callable[[slice], Array]  # From some realizations to an array (n_targets, n_some).

PART_VALUES = 2**26  # In a batch or a tile. Each batch kriges again, and each tile draws waves.
_TASK_VALUES = 8_000_000
_MAX_FACTORS = 10  # Of variants, when each needs a factor of its own.


class Simulator(ABC):
    """Draws an ensemble whole, or in parts that are equal to the whole."""

    def __init__(self, ensemble: Ensemble, n_jobs: int | None) -> None:
        self.ensemble, self.n_jobs = ensemble, n_jobs

    @abstractmethod
    def _drawer(self, targets: Targets) -> Drawer:
        """Prepare whatever the realizations at these targets share."""

    def draw(self, targets: Targets) -> Array:
        return self._drawer(targets)(slice(0, self.ensemble.count))

    def draw_with_sites(self, points: Array, some: slice) -> Sequence[Array]:
        """Unconditional realizations at the sites, and the same ones at the points."""
        sites = self.ensemble.sites
        joint = _with_sites(sites, points, site_under(sites, points))
        return np.split(self._drawer(Targets(joint, joint[:, :0]))(some), [len(sites)])

    def batches(self, targets: Targets) -> Iterator[Array]:
        parts = slices(self.ensemble.count, PART_VALUES // len(targets.points))
        return tracked(map(self._drawer(targets), parts), len(parts))

    def tiles(self, targets: Targets) -> Iterator[tuple[slice, Array]]:
        """A factor ties all the targets together, so they make one tile."""
        yield slice(0, len(targets.points)), self.draw(targets)

    def _map(self, work: Drawer, some: slice, n_points: int) -> Array:
        """``work`` on chunks of the realizations, side by side."""
        count = some.stop - some.start
        size = min(-(-count // effective_n_jobs(self.n_jobs)), _TASK_VALUES // n_points)
        chunks = [slice(some.start + c.start, some.start + c.stop) for c in slices(count, size)]
        return np.hstack(map_chunks(work, chunks, self.n_jobs))


class FactorSimulator(Simulator):
    """One factor, whose first points are the data; it is dense for ``n_neighbors=None``."""

    def __init__(self, ensemble: Ensemble, n_neighbors: int | None, n_jobs: int | None) -> None:
        super().__init__(ensemble, n_jobs)
        self.n_neighbors = n_neighbors

    def _drawer(self, targets: Targets) -> Drawer:
        e = self.ensemble
        data = None if e.data is None else e.data.values
        plan = Simulation.plan(
            e.covariance, e.sites, data, targets.points, self.n_neighbors, self.n_jobs
        )
        work = partial(plan.draw, e.key, e.tables)
        return partial(self._map, work, n_points=len(plan.source) + len(plan.data))


def simple_kriging(ensemble: Ensemble, is_exact: bool = False) -> KrigingSystem:
    """The system that conditions a field: on all the data if they are few, or if ``is_exact``."""
    assert ensemble.data is not None
    covariance, points = ensemble.covariance, ensemble.sites.points
    search = ensemble.sites.search(covariance.search_metric)
    rule = Neighborhood() if is_exact else default_neighborhood(ensemble.sites)
    system = EagerKrigingSystem if ensemble.is_quick and not is_exact else KrigingSystem
    return system(covariance, search, ensemble.data.noise, points[:, :0], rule)


def _with_sites(sites: Sites, points: Array, under: Array) -> Array:
    """The sites and then the points, of which those on a site get its very coordinates."""
    is_on_site = (under < len(sites))[:, None]
    snapped = np.where(is_on_site, sites.points.take(under, axis=0, mode="clip"), points)
    return np.concatenate([sites.points, snapped])


class KrigedSimulator(FactorSimulator):
    """An unconditional field at the sites and the targets, conditioned by kriging."""

    def _drawer(self, targets: Targets) -> Drawer:
        e = self.ensemble
        under = site_under(e.sites, targets.points)
        joint = _with_sites(e.sites, targets.points, under)
        system = simple_kriging(e, is_exact=self.n_neighbors is None)
        n_factors = min(len(e.variants), _MAX_FACTORS)

        @lru_cache(maxsize=1)  # Several factors are not held at once.
        def plan(number: int) -> Simulation:
            k = self.n_neighbors
            return Simulation.plan(e.variant(number), e.sites, None, joint, k, self.n_jobs)

        def draw(some: slice) -> Array:
            assert e.data is not None
            field = np.empty((len(joint), some.stop - some.start), order="F")
            for column, first in enumerate(numbers_in(some)[:n_factors]):
                alike = slice(first, some.stop, n_factors)
                field[:, column::n_factors] = plan(first % n_factors).draw(e.key, (), alike)
            at_sites, values = np.split(field, [len(e.sites)])
            correction = Correction.of(system, e.drift, e.misses(at_sites, some))
            values += correction.at(targets, self.n_jobs)
            for number, column in zip(numbers_in(some), values.T, strict=True):
                column[:] = e.to_values(number, column)
            e.data.honour(values, under)
            return values

        return draw


def factor_simulator(ensemble: Ensemble, n_neighbors: int | None, n_jobs: int | None) -> Simulator:
    """A dense simulator for ``n_neighbors=None``, otherwise a sequential one."""
    is_direct = ensemble.is_plain and not _nearest_data_fail(ensemble, n_neighbors)
    return (FactorSimulator if is_direct else KrigedSimulator)(ensemble, n_neighbors, n_jobs)


def _nearest_data_fail(ensemble: Ensemble, n_neighbors: int | None) -> bool:
    """Whether a sequential factor would see one survey line or drillhole, and miss the next."""
    if n_neighbors is None or ensemble.n_data <= n_neighbors or ensemble.is_direct:
        return False
    covariance, points = ensemble.covariance, ensemble.sites.points
    search = ensemble.sites.search(covariance.search_metric)
    rule = AutoNeighborhood(AUTO_NEIGHBORS).fitted(
        covariance, search, np.zeros(len(points)), points[:, :0]
    )
    return isinstance(rule, WideNeighborhood) and rule.gains_much
