"""The kriging candidate: several variograms, a chosen drift and a local variance."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skgeouq._engine.search import NeighborSearch, Sites, choose_neighborhood
from skgeouq._inputs import Columns, Training, coordinate_columns, read_columns
from skgeouq._scores import LATENT_NEIGHBORS, Latent, fit_latent, truncated_moments
from skgeouq._utils import Array, is_auto, stream
from skgeouq.distributions import Clipped, Distribution, Normal
from skgeouq.estimators._auto.covariates import Covariates
from skgeouq.estimators._auto.drift import Drift
from skgeouq.estimators._auto.local_variance import LocalVariance
from skgeouq.estimators._auto.variograms import template_of, weigh_variograms
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._kriging import UniversalKrigingCCDF
from skgeouq.variogram import Fitter, Variogram, VariogramLike, resolve_variogram

_MAX_PROBES = 3_000
_DENSE_LATENT_UP_TO = 500
_VARIOGRAM_PARAMETERS = 3


def probe_rows(sites: Sites) -> Array:
    """The rows at which candidates are scored: one for each site, or for a few thousand."""
    return sites.first_row[np.sort(stream(0).permutation(len(sites))[:_MAX_PROBES])]


class BlendedKrigingCCDF(BaseCCDF):
    """The average of krigings under several fitted variograms, as one normal distribution.

    The variance includes their disagreement. It is widened to that of Student's t, for a sill
    that is only an estimate, and scaled by the leave-one-out errors nearby. The parameters are
    those of :class:`~skgeouq.estimators.AutoCCDF`, and ``regression`` that of ``Drift``.

    Attributes
    ----------
    variograms_ : dict
        The weight of each variogram. ``variogram_`` is the heaviest.
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        coords: Columns = None,
        covariates: Sequence | str | None = None,
        regression: str = "chosen",
        trend: int | str = "auto",
        limits: tuple[float, float] | None = None,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.variogram = variogram
        self.coords = coords
        self.covariates = covariates
        self.regression = regression
        self.trend = trend
        self.limits = limits
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.n_jobs = n_jobs

    def _needs_covariates(self) -> bool:
        return self.covariates is not None

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(self)
        template = template_of(self.variogram)
        latent = fit_latent(
            template,
            sites,
            sites.average(samples.values, samples.noise),
            np.ones((len(sites), 1)),
            sites.noise(samples.errors),
            samples.site_bounds(sites),
            weights=sites.weights(samples.weights),
            n_neighbors=None if len(sites) <= _DENSE_LATENT_UP_TO else LATENT_NEIGHBORS,
        )
        terms = self.trend, self.regression, Covariates(self, samples)
        self.drift_ = Drift(*terms, template, samples, sites, latent)
        self.variograms_ = self._fit_variograms(template, latent)
        self.variogram_ = next(iter(self.variograms_))
        self._fit_krigings(samples)
        freedom = max(len(sites) - 1 - len(self.drift_.coefficients) - _VARIOGRAM_PARAMETERS, 3)
        self._widening = freedom / (freedom - 2)
        self._fit_local_variance(samples)

    def _fit_variograms(self, template: Any, latent: Latent) -> dict[Variogram, float]:
        points = self._sites.points
        design = np.column_stack([np.ones(len(points)), self.drift_.at_sites])
        if not is_auto(self.variogram):
            data = latent.values, design, latent.noise
            return {resolve_variogram(template, points, *data, start=latent.variogram): 1.0}
        fitter = Fitter(points, latent.values, design, latent.noise)
        return weigh_variograms(fitter, latent.variogram, points)

    def _fit_krigings(self, samples: Training) -> None:
        names = "n_neighbors", "radius", "max_per_octant", "max_per_group"
        search = {name: getattr(self, name) for name in names}
        sites = self._sites
        neighborhood = choose_neighborhood(sites, groups=samples.groups, **search)
        # A few neighbours cannot tell the drift's coefficients, so the global ones serve then.
        self._is_local = not neighborhood.takes_all(len(sites))
        X, self._offsets = self._split(samples.table, self.drift_.at_sites[sites.of_row])
        bounds = None if samples.censored is None else samples.censored - self._offsets[:, None]
        options: dict[str, Any] = search | {
            "coords": range(sites.points.shape[1]),
            "n_jobs": self.n_jobs,
        }
        data = samples.values - self._offsets, samples.sample_weight, samples.noise, samples.groups
        self.estimators_ = [
            UniversalKrigingCCDF(model, degree=0, **options).fit(X, *data, censored=bounds)
            for model in self.variograms_
        ]

    def _split(self, table: Array, terms: Array) -> tuple[Array, Array]:
        """The columns that the krigings see, and the part of the mean that they do not."""
        coordinates = read_columns(table, coordinate_columns(self))
        if self._is_local:
            return coordinates, terms @ self.drift_.coefficients
        return np.column_stack([coordinates, terms]), np.zeros(len(table))

    def _fit_local_variance(self, samples: Training) -> None:
        self._probes = rows = probe_rows(self._sites)
        self._at_probes = mean, variance = self._held_out(rows, samples.groups)
        total = np.maximum(variance + samples.errors[rows], 1e-12 * self.variogram_.sill)
        squares = (samples.values[rows] - mean) ** 2
        if samples.censored is not None:  # The expected square, given the bounds.
            some = np.flatnonzero(np.less(*samples.censored[rows].T))
            moments = truncated_moments(mean[some], total[some], samples.censored[rows[some]])
            squares[some] = (moments[0] - mean[some]) ** 2 + moments[1]
        points = self._sites.points[self._sites.of_row[rows]]
        metric = self.variogram_._covariance(points.shape[1]).search_metric
        # Where noise makes most of an error, that error says little of the model's own.
        excess = (squares / total - 1) * variance / total
        search = NeighborSearch(points, metric, self._sites.resolution)
        self._local = LocalVariance(search, 1 + excess, variance)

    def _average(self, parts: list[Distribution], offsets: Array) -> tuple[Array, Array]:
        weights = np.array(list(self.variograms_.values()))
        gaps = np.array([part.mean() - parts[0].mean() for part in parts])
        shift = weights @ gaps
        variance = weights @ ([part.var() for part in parts] + (gaps - shift) ** 2)
        return offsets + parts[0].mean() + shift, variance

    def _held_out(self, rows: Array, groups: Any) -> tuple[Array, Array]:
        parts = [kriging._leave_out_rows(rows, groups) for kriging in self.estimators_]
        return self._average(parts, self._offsets[rows])

    def _finish(self, points: Array, mean: Array, variance: Array, labels: Any = None) -> Any:
        normal = Normal(mean, np.sqrt(self._widening * self._local.scale(points, variance, labels)))
        return normal if self.limits is None else Clipped(normal, *self.limits)

    def _finish_rows(self, rows: Array, groups: Any, mean: Array, variance: Array) -> Distribution:
        site = self._sites.of_row
        label = site if groups is None else self._sites.group(groups)[site]
        labels = label[rows], label[self._probes]
        return self._finish(self._sites.points[site[rows]], mean, variance, labels)

    def _predict(self, X: Any, table: Array) -> Distribution:
        points = read_columns(table, coordinate_columns(self)) - self._sites.origin
        inner, offsets = self._split(table, self.drift_(points, table))
        parts = [kriging.predict_distribution(inner) for kriging in self.estimators_]
        return self._finish(points, *self._average(parts, offsets))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        parts = [kriging._leave_out(groups, buffer) for kriging in self.estimators_]
        rows = np.arange(len(self._offsets))
        return self._finish_rows(rows, groups, *self._average(parts, self._offsets))

    def _at_probe_rows(self, groups: Any) -> Distribution:
        """Leave-one-out at :func:`probe_rows`, by the groups that ``fit`` had."""
        return self._finish_rows(self._probes, groups, *self._at_probes)

    def _simulate_errors(self, *arguments: Any) -> Iterator[Array] | None:
        return self.estimators_[0]._simulate_errors(*arguments)
