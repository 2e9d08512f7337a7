"""The kriging candidate: several variograms, a drift and a local variance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._engine.search import Holdout, NeighborSearch, choose_neighborhood
from skgeouq._engine.systems import EagerKrigingSystem, KrigingSystem
from skgeouq._inputs import Columns, Training, coordinate_columns, named_covariates
from skgeouq._model import Covariates, Design, GaussianData, Posterior, truncated_moments
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import Array, is_auto
from skgeouq.distributions import Distribution, Normal, clip
from skgeouq.estimators._auto.forest import probe_rows
from skgeouq.estimators._auto.local_variance import LocalVariance
from skgeouq.estimators._auto.terms import choose_drift
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.estimators._spread import GapSpread
from skgeouq.variogram import (
    Fitter,
    Variogram,
    VariogramLike,
    opened,
    resolve_variogram,
    template_of,
    weigh_variograms,
    with_record,
)

_VARIOGRAM_PARAMETERS = 3


def student_widening(freedom: int) -> float:
    """The variance of Student's t, for a sill that is only an estimate."""
    freedom = max(freedom, 3)
    return freedom / (freedom - 2)


def squared_errors(samples: Training, rows: Array, mean: Array, variance: Array) -> Array:
    """Of normal predictions at these rows; for a censored one, what its bounds lead to expect."""
    squares = (samples.values[rows] - mean) ** 2
    if samples.censored is not None:
        some = np.flatnonzero(np.less(*samples.censored[rows].T))
        moments = truncated_moments(mean[some], variance[some], samples.censored[rows[some]])
        squares[some] = (moments[0] - mean[some]) ** 2 + moments[1]
    return squares


class BlendedKrigingCCDF(CheckedCCDF):
    """The average of krigings under several fitted variograms, as one normal distribution.

    The variance includes their disagreement. It is widened to that of Student's t, for a sill
    that is only an estimate, and scaled by the leave-one-out errors nearby. The parameters are
    those of :class:`~skgeouq.estimators.AutoCCDF`, and ``regression`` that of ``choose_drift``.

    Attributes
    ----------
    variograms_ : dict
        The weight of each variogram. ``variogram_`` is the heaviest.
    """

    _gap_spread, _gap_factors = GapSpread(), None  # Old pickles have neither.

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        coords: Columns = None,
        covariates: Sequence | str | None = None,
        regression: str = "linear",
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

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coords := coordinate_columns(self))
        data, template = GaussianData.of(samples, sites), template_of(self.variogram)
        pilot = Posterior.fit(data, Design.polynomial(sites, coords), template)
        covariates = Covariates(self, samples, named_covariates(self))
        self.drift_ = choose_drift(self.trend, self.regression, covariates, pilot, samples)
        self.variograms_ = self._fit_variograms(pilot, data)
        self.variogram_ = next(iter(self.variograms_))
        self._fit_posteriors(samples, data, pilot)
        n_fitted = len(self.drift_.design) + _VARIOGRAM_PARAMETERS
        self._widening = student_widening(len(sites) - n_fitted)
        self._fit_local_variance(samples, covariates)

    def _fit_variograms(self, pilot: Posterior, data: GaussianData) -> dict[Variogram, float]:
        points = self._sites.points
        given = points, pilot.data.scores, self.drift_.design.at_sites, pilot.data.noise
        if is_auto(self.variogram):
            models = weigh_variograms(Fitter(*given), pilot.variogram, points)
        else:
            models = {resolve_variogram(pilot.template, *given, start=pilot.variogram): 1.0}
        return {with_record(m, pilot.template, data.scores): w for m, w in models.items()}

    def _fit_posteriors(self, samples: Training, data: GaussianData, pilot: Posterior) -> None:
        search = self.n_neighbors, self.radius, self.max_per_octant, self.max_per_group
        rule, design = choose_neighborhood(self._sites, *search, samples.groups), self.drift_.design
        # A few neighbours cannot tell the drift's coefficients, so the global ones serve then.
        self._is_local = not rule.takes_all(len(self._sites))
        means = self._split(design.at_sites)[0]
        self._offsets = means[self._sites.of_row]
        residuals, design = data.less(means), pilot.design if self._is_local else design
        self._krigings = [
            replace(
                Posterior.fit(residuals, design, model, rule),
                template=opened(model) if is_auto(self.variogram) else pilot.template,
                make_system=EagerKrigingSystem if is_auto(self.n_neighbors) else KrigingSystem,
            )
            for model in self.variograms_
        ]

    def _split(self, drift: Array) -> tuple[Array, Array]:
        """The part of the mean that the krigings do not see, and the columns that they do."""
        if self._is_local:
            return drift[:, 1:] @ self.drift_.slopes, drift[:, :1]
        return np.zeros(len(drift)), drift

    def _fit_local_variance(self, samples: Training, covariates: Covariates) -> None:
        self._probes = rows = probe_rows(self._sites)
        holdout = self._sites.holdout(samples.groups, None).take(rows)
        self._at_probes = mean, variance = self._held_out(holdout, rows)
        total = np.maximum(variance + samples.errors[rows], 1e-12 * self.variogram_.sill)
        squares = squared_errors(samples, rows, mean, total)
        self._gap_spread = GapSpread.fit(covariates, samples.table[rows], np.sqrt(squares / total))
        self._gap_factors = self._gap_spread(samples.table)
        squares /= self._gap_factors[rows] ** 2
        points = self._sites.points[self._sites.of_row[rows]]
        metric = self._krigings[0].covariance.search_metric
        # Where noise makes most of an error, that error says little of the model's own.
        excess = (squares / total - 1) * variance / total
        search = NeighborSearch(points, metric, self._sites.resolution)
        self._local = LocalVariance(search, 1 + excess, variance)

    def _average(self, parts: list[Normal], offsets: Array) -> tuple[Array, Array]:
        weights = np.array(list(self.variograms_.values()))
        gaps = np.array([part.mean() - parts[0].mean() for part in parts])
        shift = weights @ gaps
        variance = weights @ ([part.var() for part in parts] + (gaps - shift) ** 2)
        return offsets + parts[0].mean() + shift, variance

    def _held_out(self, holdout: Holdout, rows: Array) -> tuple[Array, Array]:
        parts = [kriging.leave_out(holdout, self.n_jobs) for kriging in self._krigings]
        return self._average(parts, self._offsets[rows])

    def _finish(
        self, points: Array, mean: Array, variance: Array, factors: Any, labels: Any = None
    ) -> Distribution:
        variance = self._local.scale(points, variance, labels, self.n_jobs)
        return clip(Normal(mean, factors * np.sqrt(self._widening * variance)), self.limits)

    def _finish_rows(self, rows: Array, groups: Any, mean: Array, variance: Array) -> Distribution:
        site = self._sites.of_row
        label = site if groups is None else self._sites.group(groups)[site]
        labels = label[rows], label[self._probes]
        factors = 1.0 if self._gap_factors is None else self._gap_factors[rows]
        return self._finish(self._sites.points[site[rows]], mean, variance, factors, labels)

    def _predict(self, X: Any, table: Array) -> Distribution:
        targets = self.drift_.design.targets(table)
        offsets, drift = self._split(targets.drift)
        parts = [k.predict(targets._replace(drift=drift), self.n_jobs) for k in self._krigings]
        return self._finish(targets.points, *self._average(parts, offsets), self._gap_spread(table))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        rows, holdout = np.arange(len(self._offsets)), self._sites.holdout(groups, buffer)
        return self._finish_rows(rows, groups, *self._held_out(holdout, rows))

    def _at_probe_rows(self, groups: Any) -> Distribution:
        """Leave-one-out at :func:`probe_rows`, by the groups that ``fit`` had."""
        return self._finish_rows(self._probes, groups, *self._at_probes)

    def _errors(self, draws: Draws) -> ErrorSource:
        return PosteriorErrors(
            dict(zip(self._krigings, self.variograms_.values(), strict=True)), draws
        )
