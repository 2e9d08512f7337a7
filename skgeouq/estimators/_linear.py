"""Estimators whose mean is a weighted sum of samples, and whose error is normal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import make_field
from skgeouq._engine.holdout import Holdout
from skgeouq._engine.kriging import KrigingSystem
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.system import Prediction, System, Targets, least_squares_trend
from skgeouq._inputs import Samples, read_points
from skgeouq._scores import LATENT_NEIGHBORS, fit_latent
from skgeouq._utils import Array, check_count, check_number, is_auto, slices, stream, warn
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._base import BaseCCDF
from skgeouq.variogram import Variogram

ALL_DATA_UP_TO = 2_000
AUTO_NEIGHBORS = 32


def neighborhood(n_neighbors: Any, radius: Any, n_sites: int) -> tuple[int | None, float | None]:
    """Check the search parameters; ``None`` neighbours means all."""
    if is_auto(n_neighbors):
        n_neighbors = None if n_sites <= ALL_DATA_UP_TO else AUTO_NEIGHBORS
    return (
        None if n_neighbors is None else check_count(n_neighbors, "n_neighbors"),
        None if radius is None else check_number(radius, "radius", 0, strict=True),
    )


class LinearCCDF(BaseCCDF):
    """Simple kriging, unless a subclass supplies drift columns or another system."""

    variogram: Any
    n_neighbors: int | str | None
    radius: float | None
    n_jobs: int | None
    _trend: Array | None = None  # Coefficients of the drift, where censoring makes it global.
    _weighs_noise = True  # Whether the weights heed noise, as pseudo-observations need.

    def _make_system(
        self, covariance: Covariance, search: NeighborSearch, noise: Array, drift: Array
    ) -> System:
        return KrigingSystem(covariance, search, noise, drift, self.n_neighbors_, self._radius)

    def _prepare(self, samples: Samples) -> None:
        """Learn whatever the drift needs."""

    def _drift(self, points: Array, table: Array) -> Array:
        return np.empty((len(points), 0))

    def _fit(self, samples: Samples) -> None:
        self._sites = sites = samples.sites(self)
        sites.warn_of_twins()
        self.n_neighbors_, self._radius = neighborhood(self.n_neighbors, self.radius, len(sites))
        self._prepare(samples)
        values, noise = (sites.average(samples.values, samples.noise), sites.noise(samples.errors))
        drift = sites.average(self._drift(sites.points[sites.of_row], samples.table), samples.noise)
        weights, mean = sites.weights(samples.weights), getattr(self, "mean", None)
        latent = fit_latent(
            self.variogram,
            sites,
            values,
            drift,
            noise,
            samples.site_bounds(sites),
            weights=weights,
            n_neighbors=self._latent_neighbors(),
            mean=None if mean is None else check_number(mean, "mean"),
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
        search = NeighborSearch(sites.points, covariance.search_metric, sites.resolution)
        self._system = self._make_system(covariance, search, noise, drift)

    def _latent_neighbors(self) -> int | None:
        """The neighbours from which censored values are inferred; ``None`` for a dense system."""
        if self._radius is None and (self.n_neighbors_ or len(self._sites)) >= len(self._sites):
            return None
        return min(self.n_neighbors_ or LATENT_NEIGHBORS, LATENT_NEIGHBORS)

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

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        holdout = self._sites.holdout(groups, buffer)
        mean = self.mean_ if self._trend is None else self._site_means[holdout.site]
        return self._normal(self._system.leave_out(self._residuals, holdout, self.n_jobs), mean)

    def _simulate_errors(
        self, groups: Any, buffer: float | None, n_simulations: int, seed: int
    ) -> Iterator[Array] | None:
        return self._errors(self._sites.holdout(groups, buffer), n_simulations, seed)

    def _errors(self, holdout: Holdout, n_simulations: int, seed: int) -> Iterator[Array]:
        system, sites, rng = self._system, self._sites, stream(seed)
        k, _ = neighborhood("auto", None, len(sites))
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
            and getattr(self, "mean", 0.0) is not None
            and getattr(self, "block", None) is None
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
