"""Estimators whose mean is a weighted sum of samples, and whose error is normal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import make_field
from skgeouq._engine.search import Holdout, Neighborhood, NeighborSearch, Sites, choose_neighborhood
from skgeouq._engine.systems import KrigingSystem, Prediction, System, Targets, least_squares_trend
from skgeouq._inputs import Training, read_points
from skgeouq._scores import LATENT_NEIGHBORS, fit_latent
from skgeouq._utils import Array, slices, stream, warn
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._neighbors import NeighborCCDF
from skgeouq.variogram import Variogram


class LinearCCDF(NeighborCCDF):
    """Simple kriging, unless a subclass supplies drift columns or another system."""

    variogram: Any
    _trend: Array | None  # Coefficients of the drift, where censoring makes it global.
    _weighs_noise = True  # Whether the weights heed noise, as pseudo-observations need.

    def _make_system(
        self,
        covariance: Covariance,
        search: NeighborSearch,
        noise: Array,
        drift: Array,
        neighborhood: Neighborhood,
    ) -> System:
        return KrigingSystem(covariance, search, noise, drift, neighborhood)

    def _prepare(self, samples: Training) -> None:
        """Learn whatever the drift needs."""

    def _drift(self, points: Array, table: Array) -> Array:
        return np.empty((len(points), 0))

    def _known_mean(self) -> float | None:
        """The mean that the user gave."""
        return None

    def _fit_sites(self, samples: Training, sites: Sites, neighborhood: Neighborhood) -> None:
        self._prepare(samples)
        values, noise = (sites.average(samples.values, samples.noise), sites.noise(samples.errors))
        drift = sites.average(self._drift(sites.points[sites.of_row], samples.table), samples.noise)
        weights, mean = sites.weights(samples.weights), self._known_mean()
        latent = fit_latent(
            self.variogram,
            sites,
            values,
            drift,
            noise,
            samples.site_bounds(sites),
            weights=weights,
            n_neighbors=_latent_neighbors(neighborhood, len(sites)),
            mean=mean,
        )
        self.variogram_, self._trend = latent.variogram, latent.trend
        covariance = self.variogram_._covariance(sites.points.shape[1])
        if isinstance(self.variogram, Variogram) and samples.censored is None:
            _check_unit_sill(covariance.sill, values - least_squares_trend(drift, values), noise)
        self.mean_ = float(np.average(latent.expected, weights=weights) if mean is None else mean)
        if self._weighs_noise:
            values, noise = latent.values, latent.noise
        else:
            values = latent.expected
        self._site_means, drift = self._split_drift(drift)
        self._residuals = (values - self._site_means)[:, None]
        search = sites.search(covariance.search_metric)
        self._system = self._make_system(covariance, search, noise, drift, neighborhood)
        self._system.check(values)
        if not neighborhood.takes_all(len(sites)):  # The system may find that it needs them all.
            self.n_neighbors_ = self._system.neighborhood.n_neighbors

    def _split_drift(self, drift: Array) -> tuple[Any, Array]:
        """The mean that is taken as known, and the drift columns that are left to kriging."""
        if self._trend is None:
            return self.mean_, drift
        return drift @ self._trend, drift[:, :0]

    def _targets(self, table: Array) -> Targets:
        points = read_points(self, table, self._sites)
        return Targets(points, self._drift(points, table))

    def _normal(self, prediction: Prediction, mean: Any) -> Normal:
        return Normal(mean + prediction.mean[:, 0], np.sqrt(prediction.variance))

    def _predict(self, X: Any, table: Array) -> Distribution:
        targets = self._targets(table)
        mean, drift = self._split_drift(targets.drift)
        targets = targets._replace(drift=drift)
        return self._normal(self._system.predict(self._residuals, targets, self.n_jobs), mean)

    def _hold_out(self, holdout: Holdout, rows: Array | slice) -> Distribution:
        mean = self.mean_ if self._trend is None else self._site_means[holdout.site]
        return self._normal(self._system.leave_out(self._residuals, holdout, self.n_jobs), mean)

    def _simulate_errors(
        self, groups: Any, buffer: float | None, n_simulations: int, seed: int
    ) -> Iterator[Array] | None:
        return self._errors(self._sites.holdout(groups, buffer), n_simulations, seed)

    def _errors(self, holdout: Holdout, n_simulations: int, seed: int) -> Iterator[Array]:
        system, sites, rng = self._system, self._sites, stream(seed)
        k = choose_neighborhood(sites).n_neighbors
        field = make_field(system.covariance, sites.points, sites.resolution, n_neighbors=k)
        for some in slices(n_simulations, 10_000_000 // len(sites)):
            size = some.stop - some.start
            values = field.sample(rng.standard_normal((field.n_draws, size)))
            values += np.sqrt(system.noise)[:, None] * rng.standard_normal(values.shape)
            mean, variance = system.leave_out(values, holdout, self.n_jobs)
            spread = np.sqrt((variance + system.noise[holdout.site]).clip(1e-300))
            yield (values[holdout.site] - mean) / spread[:, None]

    def _learns_nothing(self) -> bool:
        return (
            isinstance(self.variogram, Variogram)
            and not self.variogram._has_auto()
            and not (self.max_per_octant or self.max_per_group)
            and self.radius is None  # An empty neighbourhood would use the fitted mean.
        )


def _latent_neighbors(neighborhood: Neighborhood, n_sites: int) -> int | None:
    """The neighbours from which censored values are inferred; ``None`` for a dense system."""
    if neighborhood.takes_all(n_sites):
        return None
    return min(neighborhood.n_neighbors or LATENT_NEIGHBORS, LATENT_NEIGHBORS)


def _check_unit_sill(sill: float, values: Array, noise: Array) -> None:
    """A model of normal scores, or the default sill, on raw data misstates every interval."""
    variance = values.var()
    if abs(sill - 1) < 1e-9 and variance > 0 and not 0.2 < variance / (1 + noise.mean()) < 5:
        warn(
            f"The variogram's sill is 1 but the data's variance is {variance:.3g}, so the "
            "intervals will have the wrong width. Give the sill in the data's units, set "
            "sill='auto', or work in normal scores with NormalScoreCCDF."
        )
