"""Realizations of several variables, conditioned by one cokriging system."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skgeouq._engine.joint import JointCovariance, with_variable
from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import AutoNeighborhood, ByVariable, Neighborhood, Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._engine.systems import Targets, unknown_means
from skgeouq._model.data import GaussianData
from skgeouq._model.draws.conditioning import Correction, misses
from skgeouq._model.draws.factors import site_under
from skgeouq._model.draws.fields import draw_fields, ensembles_of
from skgeouq._model.draws.methods import choose_method, make_simulator
from skgeouq._model.joint import stacked_system
from skgeouq._utils import Array
from skgeouq.distributions import ScoreTable

_ERRORS = 9  # A random stream.
_NEIGHBORS, _FEWEST, _FIRST = 48, 6, 16  # Shared by the variables; for each; for the first one.


class Variable(NamedTuple):
    """A variable's data at the sites ``rows``, and its tables, which realizations use in turn."""

    rows: Array
    data: GaussianData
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
        simulators = [
            make_simulator(
                e,
                choose_method(e, points, n_neighbors) if method == "auto" else method,
                *(n_jobs, n_neighbors, n_sites + len(points)),
            )
            for e in ensembles_of(self.covariance, self.sites, (self.seed,), self.count)
        ]
        at_sites, values = draw_fields(self.covariance, simulators, points, slice(0, self.count))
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

    def _correction(self, at_sites: Array, method: str) -> Correction:
        """Every variable has an unknown mean: the samples of one may favour another's highs."""
        rows, data, _ = zip(*self.variables, strict=True)
        every, p, rule = slice(0, self.count), len(rows), Neighborhood()
        missed = [
            misses(v.data, at_sites[j, v.rows], v.tables, (self.seed, _ERRORS, j), every)
            for j, v in enumerate(self.variables)
        ]
        if method != "dense" and sum(map(len, rows)) > ALL_DATA_UP_TO:
            each = max(_NEIGHBORS // p, _FEWEST)
            first = AutoNeighborhood(max(each, _FIRST))
            rule = ByVariable(n_neighbors=each, first=first, n_beside=each)
        noise = [one.noise for one in data]
        system = stacked_system(self.sites, rows, noise, self.covariance, rule, is_simple=True)
        drift = unknown_means(system.search.points[:, -1], p)
        return Correction.of(system, drift, np.vstack(missed))
