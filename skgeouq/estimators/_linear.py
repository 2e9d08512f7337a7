"""Estimators whose mean is a weighted sum of samples, and whose error is normal."""

from typing import Any

from skgeouq._engine.search import Neighborhood, Sites
from skgeouq._engine.systems import least_squares_trend
from skgeouq._inputs import Training, coordinate_columns
from skgeouq._model import Design, GaussianData, Posterior, in_own_units
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import Array, check_number, warn
from skgeouq.distributions import Distribution
from skgeouq.estimators._neighbors import NeighborCCDF
from skgeouq.variogram import Variogram, is_open


class LinearCCDF(NeighborCCDF):
    """The face of one :class:`Posterior`: simple kriging, unless a subclass supplies a design."""

    variogram: Any

    def _design(self, samples: Training, constant: Design) -> Design:
        return constant.take([])

    def _fit_posterior(self, data: GaussianData, design: Design, rule: Neighborhood) -> Posterior:
        given = getattr(self, "mean", None)
        mean = None if given is None else check_number(given, "mean")
        return Posterior.fit(data, design, self.variogram, rule, mean=mean)

    def _fit_sites(self, samples: Training, sites: Sites, neighborhood: Neighborhood) -> None:
        data = GaussianData.of(in_own_units(samples), sites)
        design = self._design(samples, Design.polynomial(sites, coordinate_columns(self)))
        self._posterior = posterior = self._fit_posterior(data, design, neighborhood)
        self.variogram_, self.mean_ = posterior.variogram, posterior.mean
        if isinstance(self.variogram, Variogram) and samples.censored is None:
            residuals = data.values - least_squares_trend(design.at_sites, data.values)
            _check_unit_sill(posterior.covariance.sill, residuals, data.noise)
        posterior.system.check(posterior.data.scores)
        if not neighborhood.takes_all(len(sites)):  # The system may find that it needs them all.
            self.n_neighbors_ = posterior.system.neighborhood.n_neighbors

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._posterior.predict(self._posterior.targets(table), self.n_jobs)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._posterior.leave_out(self._sites.holdout(groups, buffer), self.n_jobs)

    def _errors(self, draws: Draws) -> ErrorSource:
        return PosteriorErrors({self._posterior: 1.0}, draws)

    def _learns_nothing(self) -> bool:
        return (
            not is_open(self.variogram)
            and not (self.max_per_octant or self.max_per_group)
            and self.radius is None  # An empty neighbourhood would use the fitted mean.
        )


def _check_unit_sill(sill: float, values: Array, noise: Array) -> None:
    """A model of normal scores, or the default sill, on raw data misstates every interval."""
    variance = values.var()
    if abs(sill - 1) < 1e-9 and variance > 0 and not 0.2 < variance / (1 + noise.mean()) < 5:
        warn(
            f"The variogram's sill is 1 but the data's variance is {variance:.3g}, so the "
            "intervals will have the wrong width. Give the sill in the data's units, set "
            "sill='auto', or work in normal scores with NormalScoreCCDF."
        )
