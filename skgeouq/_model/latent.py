"""Samples that are known only to lie in an interval, by expectation propagation.

Each interval is replaced by a pseudo-observation: a value with an error variance, chosen so that
kriging gives the sample's location the mean and variance that the interval itself would give it
(Minka 2001; Rasmussen and Williams 2006, section 3.6). Whatever can krige or simulate from noisy
data can then use censored and tied samples.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skgeouq._engine.search import Neighborhood
from skgeouq._engine.systems import KrigingSystem
from skgeouq._model.data import GaussianData
from skgeouq._model.histogram import truncated_moments
from skgeouq._utils import Array, muted
from skgeouq.variogram import Variogram, covariance_of, is_open, resolve_variogram

LATENT_NEIGHBORS = 24  # Where censored values are inferred in a moving neighbourhood.
_DAMPING = 0.7  # All samples are updated at once, so a full step overshoots in a cluster.
_TOLERANCE = 0.01  # Of the root mean square change of the expected values, in deviations.
_MAX_SWEEPS = 30
_FITS = 4  # Rounds of fitting the variogram to the pseudo-observations.
_SWEEPS_A_FIT = 3
_MAX_NOISE = 1e4  # In prior variances: the noise of an interval that says nothing new.
_MIN_VARIANCE = 1e-8  # As a share of the prior variance.
_MARGINAL_STEPS = 50


def fit_latent(
    variogram: Any,
    data: GaussianData,
    drift: Array,
    n_neighbors: int | None,
    mean: float | None,
    is_standard: bool,
) -> tuple[Variogram, GaussianData, Array | None]:
    """The variogram, the data with pseudo-observations, and perhaps the drift's coefficients.

    In a moving neighbourhood where every sample is censored, nothing would fix a local mean.
    So unless all samples are used (``n_neighbors=None``), the drift is estimated globally.
    ``is_standard`` fits with the mean held at zero and the sill at one.
    """
    sill: float | str = 1.0 if is_standard else "auto"
    fit = partial(resolve_variogram, variogram, data.sites.points, zero_mean=is_standard)
    if data.intervals is None or not np.less(*data.intervals.T).any():
        return fit(data.scores, drift, data.noise, sill), data, None
    state = _Propagation(data, data.intervals, drift, n_neighbors, mean)
    model: Any = None
    with muted():  # The system that predicts will give the same warnings.
        for remaining in reversed(range(_FITS if is_open(variogram) else 1)):
            # The first pseudo-observations know no correlation, so their fit is a poor start.
            start = model if remaining < 2 else None
            model = fit(state.values, drift, state.noise, sill, start=start)
            state.run(model, _SWEEPS_A_FIT if remaining else _MAX_SWEEPS)
    settled = replace(data, scores=state.values, noise=state.noise, expected=state.expected)
    return model, settled, state.trend if drift.shape[1] and n_neighbors else None


class _Propagation:
    """The pseudo-observations, which start as those of independent samples."""

    def __init__(
        self,
        data: GaussianData,
        bounds: Array,
        drift: Array,
        n_neighbors: int | None,
        mean: float | None,
    ) -> None:
        values, noise, weights = data.scores, data.noise, data.weights
        self._sites, self._rule, self._mean = data.sites, Neighborhood(n_neighbors), mean
        self._rows = np.flatnonzero(bounds[:, 0] < bounds[:, 1])
        self._bounds, self._error = bounds[self._rows], noise[self._rows]
        self._drift = drift if n_neighbors is None else drift[:, :0]
        self._design = drift if drift.shape[1] else np.ones((len(values), 1))
        self._to_trend = np.linalg.pinv(self._design * np.sqrt(weights)[:, None]) * np.sqrt(weights)
        self.values, self.noise, self.expected = values.copy(), noise.copy(), values.copy()
        self._precision, self._shift = np.zeros((2, len(self._rows)))
        self._variance = float(values.var()) or 1.0
        for _ in range(_MARGINAL_STEPS):  # The EM algorithm for a censored regression.
            centre = self._centre()
            moments = truncated_moments(centre[self._rows], self._variance, self._bounds)
            self.expected[self._rows] = moments[0]
            squares = np.square(self.expected - centre).sum() + moments[1].sum()
            self._variance = squares / len(values)
        self._update(centre[self._rows], np.full(len(self._rows), self._variance), 1.0)

    @property
    def trend(self) -> Array:
        return self._to_trend @ self.expected

    def _centre(self) -> Array:
        if self._mean is None:
            return self._design @ self.trend
        return np.full(len(self.values), self._mean)

    def run(self, model: Variogram, n_sweeps: int) -> None:
        """Each sweep is one leave-one-out, which gives every sample's cavity distribution."""
        points, rows = self._sites.points, self._rows
        covariance = covariance_of(model, points.shape[1])
        search = self._sites.search(covariance.search_metric)
        holdout = self._sites.holdout(None, None)
        own = self._sites.first_row[rows]
        for _ in range(n_sweeps):
            centre, before = self._centre(), self.expected[rows]
            system = KrigingSystem(covariance, search, self.noise, self._drift, self._rule)
            mean, variance = system.leave_out((self.values - centre)[:, None], holdout, None)
            self._update(centre[rows] + mean[own, 0], variance[own] + self._error, _DAMPING)
            if np.mean((self.expected[rows] - before) ** 2) < _TOLERANCE**2 * self._variance:
                break

    def _update(self, mean: Array, variance: Array, step: float) -> None:
        """Move towards the observations that turn the cavities into their truncations."""
        variance = np.maximum(variance, _MIN_VARIANCE * self._variance)
        expected, remaining = truncated_moments(mean, variance, self._bounds)
        precision = np.maximum(1 / remaining - 1 / variance, 1 / (_MAX_NOISE * self._variance))
        shift = precision * expected + (expected - mean) / variance
        self._precision += step * (precision - self._precision)
        self._shift += step * (shift - self._shift)
        self.values[self._rows] = self._shift / self._precision
        self.noise[self._rows] = 1 / self._precision + self._error
        self.expected[self._rows] = expected
