"""Several variables, each measured at its own sites, as one fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.joint import JointCovariance, with_variable
from skgeouq._engine.search import Holdout, JointHoldout, Neighborhood, NeighborSearch, Sites
from skgeouq._engine.systems import (
    CokrigingSystem,
    Prediction,
    Targets,
    unknown_means,
    warn_if_ill_conditioned,
)
from skgeouq._inputs import Training, read_columns
from skgeouq._model.data import GaussianData
from skgeouq._model.errors import KrigedErrors
from skgeouq._model.posterior import Unconditional, standard_errors
from skgeouq._utils import Array, listing
from skgeouq.distributions import Normal


def variable_data(samples: Training, sites: Sites) -> tuple[Array, GaussianData]:
    """The sites at which ``samples.values`` is not NaN, and the data there."""
    rows = np.flatnonzero(~np.isnan(samples.values))
    if not len(rows):
        return rows, GaussianData.exact(sites, np.empty(0))
    own = Sites(sites.points[sites.of_row[rows]])
    return sites.of_row[rows[own.first_row]], GaussianData.of(samples.measured(), own)


def by_site(sites: Sites, rows: Sequence[Array], columns: Sequence[Array], blank: float) -> Array:
    """One row a site and one column a variable, from each variable's own ``rows`` of the sites."""
    table = np.full((len(sites), len(rows)), blank)
    for j, (own, column) in enumerate(zip(rows, columns, strict=True)):
        table[own, j] = column
    return table


def read_secondary(table: Array, columns: Array) -> Array:
    """The secondary variables, with NaN where they are not measured."""
    try:
        values = table[:, columns].astype(np.float64)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"Every column of X but the coordinates is a secondary variable, and must be numeric "
            f"({error}). Drop the other columns."
        ) from None
    if np.isinf(values).any():
        rows = listing(np.flatnonzero(np.isinf(values).any(axis=1)))
        raise ValueError(f"X contains infinity (rows {rows}). Use NaN for 'not measured'.")
    return values


def stacked_system(
    sites: Sites,
    rows: Sequence[Array],
    noise: Sequence[Array],
    covariance: JointCovariance,
    neighborhood: Neighborhood,
    is_simple: bool,
) -> CokrigingSystem:
    """Cokriging from the samples at each variable's ``rows`` of the sites, one after another."""
    variable = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    points = with_variable(sites.points[np.concatenate(rows)], variable)
    search = NeighborSearch(points, covariance.search_metric, sites.resolution)
    drift = unknown_means(variable, len(rows))[:, : 0 if is_simple else None]
    return CokrigingSystem(covariance, search, np.concatenate(noise), drift, neighborhood)


@dataclass(frozen=True, eq=False)
class JointPosterior:
    """:class:`Posterior` for the first of several variables.

    ``scores`` and ``noise`` belong to each variable's ``rows`` of the sites. A table has the
    coordinates in its columns ``coords``, and the later variables in ``secondary``.
    """

    sites: Sites
    rows: Sequence[Array]
    scores: Sequence[Array]
    noise: Sequence[Array]
    means: Array
    prior: JointCovariance
    neighborhood: Neighborhood
    is_simple: bool
    coords: Array
    secondary: Array
    template: Any = "auto"
    block = None

    @cached_property
    def system(self) -> CokrigingSystem:
        noise = [v / scale**2 for v, scale in zip(self.noise, self.prior.scale, strict=True)]
        rule = self.neighborhood
        return stacked_system(self.sites, self.rows, noise, self.prior, rule, self.is_simple)

    @cached_property
    def _residuals(self) -> Array:
        each = zip(self.scores, self.means, self.prior.scale, strict=True)
        return np.concatenate([(scores - mean) / scale for scores, mean, scale in each])[:, None]

    def check(self, primary: Covariance) -> None:
        """Warn of a wild solution for the first variable alone; the others only make it worse."""
        points = self.system.search.points[: len(self.rows[0]), :-1]
        alone = NeighborSearch(points, primary.search_metric, self.sites.resolution)
        warn_if_ill_conditioned(primary, alone, self.noise[0], self.scores[0], None)

    def _targets(self, table: Array) -> tuple[Targets, Array]:
        """The targets, and the secondary values there as residuals."""
        points = with_variable(read_columns(table, self.coords) - self.sites.origin, 0)
        given = (read_secondary(table, self.secondary) - self.means[1:]) / self.prior.scale[1:]
        return Targets(points, self.system.drift_of(points[:, -1])), given[:, :, None]

    def _normal(self, kriged: Prediction) -> Normal:
        scale = self.prior.scale[0]
        return Normal(self.means[0] + scale * kriged.mean[:, 0], scale * np.sqrt(kriged.variance))

    def predict(self, table: Array, n_jobs: int | None) -> Normal:
        targets, given = self._targets(table)
        return self._normal(self.system.predict(self._residuals, targets, n_jobs, given))

    def leave_out(
        self, holdout: Holdout, cases: Array, keeps_secondary: bool, n_jobs: int | None
    ) -> Normal:
        """At the ``cases`` of ``holdout``, which must be rows that have the first variable."""
        is_primary = self.system.search.points[:, -1] == 0
        own = np.searchsorted(self.rows[0], self.sites.of_row[cases])
        site_of, leaves = np.concatenate(self.rows), is_primary | (not keeps_secondary)
        joint = JointHoldout(holdout, cases, own, self.sites.search(), site_of, leaves)
        return self._normal(self.system.leave_out(self._residuals, joint, n_jobs))

    def errors_at(self, table: Array) -> KrigedErrors:
        """Of the first variable, before any secondary value at the rows is seen."""
        return KrigedErrors.of(self.system, lambda rows, _: self._targets(rows)[0], table)

    def draw_left_out(self, *_: Any) -> None:
        """Cokriging's leave-one-out is tested against independent draws."""

    def draw(self, table: Array, unconditional: Unconditional, n_jobs: int | None) -> Array:
        """As :meth:`Posterior.draw`; the fields have one more axis, the first, for the variable."""
        (targets, given), system = self._targets(table), self.system
        at_sites, fields, white = unconditional(targets.points[:, :-1])
        stacked = system.search.points[:, -1].astype(np.intp), np.concatenate(self.rows)
        seen = at_sites[stacked] + np.sqrt(system.noise)[:, None] * white[stacked]
        known = np.where(np.isnan(given), np.nan, fields[1:].swapaxes(0, 1))
        return standard_errors(fields[0], system.predict(seen, targets, n_jobs, known), 1.0)

    @property
    def values(self) -> Array:
        return self.scores[0]

    @property
    def n_effective(self) -> float:
        return len(self.rows[0])

    def plausible(self, count: int, rng: np.random.Generator) -> list[Self]:
        """A coregionalization is taken as it was fitted."""
        return [self] * count
