"""Realizations of a linear model of coregionalization.

Each structure's matrix of sills is ``A Aᵀ``, so the variables are sums of independent fields, one
for each structure and column of ``A``. They are conditioned by one cokriging system.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.joint import JointCovariance, with_variable
from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import AutoNeighborhood, ByVariable, Neighborhood, NeighborSearch, Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._engine.systems import CokrigingSystem, Targets, unknown_means
from skgeouq._utils import Array
from skgeouq.distributions import ScoreTable
from skgeouq.simulation._conditioning import Correction, Data
from skgeouq.simulation._ensemble import Ensemble
from skgeouq.simulation._factors import site_under
from skgeouq.simulation._methods import choose_method, make_simulator
from skgeouq.simulation._simulators import Simulator
from skgeouq.simulation._spectral import SpectralSimulator

_ERRORS, _FIRST_STRUCTURE = 9, 100  # Random streams.
_NEIGHBORS, _FEWEST, _FIRST = 48, 6, 16  # Shared by the variables; for each; for the first one.
_TRACE = 1e-6  # Of nugget. Parted from the model's own, a smooth structure has no factor.


class Variable(NamedTuple):
    """A variable's data at the sites ``rows``, and its tables, which realizations use in turn."""

    rows: Array
    data: Data
    tables: Sequence[ScoreTable]


@dataclass(frozen=True)
class JointEnsemble:
    """What joint realizations are drawn from, and what they are conditioned on."""

    seed: int
    count: int
    sites: Sites
    covariance: JointCovariance
    variables: Sequence[Variable]

    def draw(self, points: Array, method: str, n_neighbors: int, n_jobs: int | None) -> Array:
        """Realizations in the data's units, shape (n_variables, n_points, count)."""
        p, n_sites = len(self.variables), len(self.sites)
        at_sites, values = (
            np.zeros((p, n_sites, self.count)),
            np.zeros((p, len(points), self.count)),
        )
        simulators = self._simulators(points, method, n_neighbors, n_jobs)
        for sills, simulator in zip(self.covariance.sills, simulators, strict=True):
            fields, root = simulator.draw_with_sites(points), _square_root(sills)
            for total, field in zip((at_sites, values), fields, strict=True):
                total += np.tensordot(root, field.reshape(len(field), self.count, p), (1, 2))
        correction, under = self._correction(at_sites, method), site_under(self.sites, points)
        for number, (rows, data, tables) in tracked(enumerate(self.variables), p):
            stacked, field = with_variable(points, number), values[number]
            field += correction.at(Targets(stacked, unknown_means(stacked[:, -1], p)), n_jobs)
            for column, scores in enumerate(field.T):
                scores[:] = tables[column % len(tables)].to_values(scores)
            own = np.full(n_sites + 1, len(rows))
            own[rows] = np.arange(len(rows))
            data.honour(field, own[under])
        return values

    def _simulators(
        self, points: Array, method: str, n_neighbors: int, n_jobs: int | None
    ) -> Iterator[Simulator]:
        """For each structure, with the nugget last, independent fields with a sill of one."""
        *parts, _ = zip(self.covariance.structures, self.covariance.formulas, strict=True)
        for number, (structure, formula) in enumerate(parts):
            unit = Covariance(_TRACE, (structure._replace(formula=formula),), structure.axes)
            ensemble = self._unconditional(unit, number)
            own = choose_method(ensemble, points, n_neighbors) if method == "auto" else method
            yield make_simulator(ensemble, own, n_jobs, n_neighbors, len(self.sites) + len(points))
        nugget = Covariance(1.0, (), np.eye(points.shape[1]))
        yield SpectralSimulator(self._unconditional(nugget, len(parts)), n_jobs)

    def _unconditional(self, covariance: Covariance, number: int) -> Ensemble:
        key, count = (self.seed, _FIRST_STRUCTURE + number), self.count * len(self.variables)
        return Ensemble(key, count, self.sites, covariance, [covariance])

    def _correction(self, at_sites: Array, method: str) -> Correction:
        """Every variable has an unknown mean: the samples of one may favour another's highs."""
        points, misses = [], []
        for number, (rows, data, tables) in enumerate(self.variables):
            points.append(with_variable(self.sites.points[rows], number))
            key, field = (self.seed, _ERRORS, number), at_sites[number, rows]
            misses.append(data.misses(field, tables, key, slice(0, self.count)))
        stacked, p = np.vstack(points), len(self.variables)
        rule = Neighborhood()
        if method != "dense" and len(stacked) > ALL_DATA_UP_TO:
            each = max(_NEIGHBORS // p, _FEWEST)
            first = AutoNeighborhood(max(each, _FIRST))
            rule = ByVariable(n_neighbors=each, first=first, n_beside=each)
        search = NeighborSearch(stacked, self.covariance.search_metric, self.sites.resolution)
        noise = np.concatenate([variable.data.noise for variable in self.variables])
        system = CokrigingSystem(self.covariance, search, noise, stacked[:, :0], rule)
        return Correction.of(system, unknown_means(stacked[:, -1], p), np.vstack(misses))


def _square_root(sills: Array) -> Array:
    """The symmetric root, which exists for a singular matrix too, and is unique."""
    values, vectors = np.linalg.eigh(sills)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T
