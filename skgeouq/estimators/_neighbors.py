"""What the estimators that weigh neighbouring samples have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np

from skgeouq._engine.search import Neighborhood, Sites, choose_neighborhood
from skgeouq._engine.systems import least_squares_trend
from skgeouq._inputs import Training, coordinate_columns
from skgeouq._model import Design, GaussianData, Posterior, in_own_units
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import Array, check_number, warn
from skgeouq.distributions import Distribution
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.variogram import Variogram, is_open


class NeighborCCDF(CheckedCCDF):
    """Finds the sites and the neighbourhood, and leaves the rest to :meth:`_fit_sites`."""

    n_neighbors: int | str | None
    radius: float | None
    n_jobs: int | None
    max_per_octant: int | None = None
    max_per_group: int | None = None

    @abstractmethod
    def _fit_sites(self, samples: Training, sites: Sites, neighborhood: Neighborhood) -> None: ...

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coordinate_columns(self))
        sites.warn_of_twins()
        warn_of_row_counts(samples.weights)
        limits = self.max_per_octant, self.max_per_group, samples.groups
        neighborhood = choose_neighborhood(sites, self.n_neighbors, self.radius, *limits)
        self.n_neighbors_ = neighborhood.n_neighbors
        self._fit_sites(samples, sites, neighborhood)


def warn_of_row_counts(weights: Array) -> None:
    """Whole numbers with zeros among them are how scikit-learn's ensembles leave rows out."""
    if not weights.all() and (weights == np.rint(weights)).all():
        warn(
            "sample_weight looks like counts of rows, but here it is a declustering weight: a "
            "sample of weight zero still informs its neighbours. To leave rows out, drop them. "
            "Inside BaggingRegressor, every member sees every row and the out-of-bag score is "
            "void; wrap the model as make_pipeline(model), so that rows are really resampled."
        )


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
