"""The candidate for few samples or many covariates: a Gaussian process that shrinks them all."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from skgeouq._engine.sizes import EXACT_LIKELIHOOD_UP_TO
from skgeouq._engine.solvers import DenseSolver
from skgeouq._inputs import Columns, Training, coordinate_columns, named_covariates, read_points
from skgeouq._model import Covariates, Design, GaussianData, Posterior
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import Array, slices, stream
from skgeouq.distributions import Distribution, Normal, clip
from skgeouq.estimators._auto.blend import student_widening
from skgeouq.estimators._auto.forest import probe_rows
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.variogram import Exponential, opened

_N_FITTED = 8  # Parameters, without the one that only gaps need.
_CHUNK = 1_000
_DIGITS = 7  # Rounding gives the optimiser the same numbers in any unit.
_MOST_NOISE = 1e6  # Variances of the values; such a sample says nothing.


class Parameters(NamedTuple):
    """Five variances as multiples of the nugget, two lengths, and the ``ceiling``.

    No principal component of the covariates explains more than one whose share of their variance
    is the ceiling. Without it, the baseline of a spectrum would take all of the linear variance.
    """

    spatial: float
    linear: float
    monotone: float
    curved: float
    lacking: float
    distance: float
    dissimilarity: float
    ceiling: float
    nugget: float


# The logarithms have independent normal priors, in units in which all inputs vary by about one.
_PRIOR_MEAN = np.log(Parameters(1, 1, 1, 1, 1, 0.45, 1.35, 0.75, 0.25))
_PRIOR_STD = np.array(Parameters(2, 4, 2, 2, 2, 1, 1, 4, 10))
# The likelihood can have a second peak, at which the faint components hold the signal.
_FAINT = np.array(Parameters(0, 7, 0, 0, 0, 0, 0, -7, 0))


class Inputs(NamedTuple):
    """Rows' places, their covariates' principal components, and their normal scores.

    ``unexplained`` is the squared length that the samples' components leave, and ``n_gaps``
    counts the covariates that a row lacks.
    """

    points: Array
    components: Array
    unexplained: Array
    scores: Array
    n_gaps: Array

    def take(self, rows: Any) -> "Inputs":
        return Inputs(*(part[rows] for part in self))


class Kernel:
    """The covariances between two sets of rows, given the components' ``shares`` of variance."""

    def __init__(self, first: Inputs, second: Inputs, shares: Array) -> None:
        self._first, self._second, self._shares = first, second, shares
        self._distances = cdist(first.points, second.points)
        self._products = first.scores @ second.scores.T
        lengths = [(rows.scores**2).sum(axis=1) for rows in (first, second)]
        self._squares = np.add.outer(*lengths) - 2 * self._products
        self._gaps = np.diag(first.n_gaps) if first is second else np.zeros_like(self._squares)

    def _linear(self, weights: Array) -> Array:
        return (self._first.components * weights) @ self._second.components.T

    def terms(self, p: Parameters) -> list[Array]:
        """One for each of the five variances, as multiples of the nugget."""
        return [
            p.spatial * np.exp(-self._distances / p.distance),
            p.linear * self._linear(_kept(self._shares, p)),
            p.monotone * self._products,
            p.curved * np.exp(-self._squares / (2 * p.dissimilarity**2)),
            p.lacking * self._gaps,
        ]

    def slopes(self, p: Parameters, terms: list[Array]) -> list[Array]:
        """The derivatives of their sum by the logarithm of each parameter but the nugget."""
        kept = _kept(self._shares, p)
        return [
            *terms,
            terms[0] * self._distances / p.distance,
            terms[3] * self._squares / p.dissimilarity**2,
            p.linear * self._linear(kept * (1 - kept)),
        ]


def _kept(shares: Array, p: Parameters) -> Array:
    """What the ceiling leaves of each component's variance."""
    return 1 / (1 + shares / p.ceiling)


def _prior_variance(rows: Inputs, shares: Array, p: Parameters) -> Array:
    linear = rows.components**2 @ _kept(shares, p) + rows.unexplained
    monotone = (rows.scores**2).sum(axis=1)
    of_covariates = p.linear * linear + p.monotone * monotone + p.curved + p.lacking * rows.n_gaps
    return p.nugget * (1 + p.spatial + of_covariates)


def _factor(terms: list[Array], p: Parameters, noise: Array) -> Array:
    return cholesky(p.nugget * sum(terms) + np.diag(p.nugget + noise), lower=True)


def _misfit(logs: Array, kernel: Kernel, values: Array, noise: Array) -> tuple[float, Array]:
    """Minus the logarithm of the restricted likelihood times the prior, and its gradient."""
    p = Parameters(*np.exp(logs))
    terms = kernel.terms(p)
    factor = _factor(terms, p, noise)
    lower = lapack.dpotri(factor, lower=True)[0]
    precision = lower + np.tril(lower, -1).T
    sums = precision.sum(axis=1)
    precision -= np.outer(sums, sums / sums.sum())  # The mean is unknown.
    weighted, unusual = precision @ values, (logs - _PRIOR_MEAN) / _PRIOR_STD
    misfit = 2 * np.log(factor.diagonal()).sum() + np.log(sums.sum()) + values @ weighted
    pull = p.nugget * (precision - np.outer(weighted, weighted))
    slopes = [np.vdot(pull, slope) for slope in kernel.slopes(p, terms)]
    slopes.append(sum(slopes[: len(terms)]) + np.trace(pull))
    return (misfit + unusual @ unusual) / 2, np.array(slopes) / 2 + unusual / _PRIOR_STD


def fit_parameters(kernel: Kernel, values: Array, noise: Array) -> Parameters:
    """The most probable ones, for values of variance one."""
    bounds = [(-15, 15)] * len(_PRIOR_MEAN)
    fits = [
        minimize(_misfit, start, (kernel, values, noise), jac=True, bounds=bounds, tol=1e-5)
        for start in (_PRIOR_MEAN, _PRIOR_MEAN + _FAINT)
    ]
    return Parameters(*np.exp(min(fits, key=lambda fit: fit.fun).x))


class Standardiser:
    """Centres columns, and scales them alike so that their variances add up to one."""

    def __init__(self, columns: Array) -> None:
        self._mean, spread = columns.mean(axis=0), columns.std(axis=0)
        self._scale = np.where(spread > 10.0**-_DIGITS, spread, np.inf) * np.sqrt(len(spread))

    def __call__(self, columns: Array) -> Array:
        return np.round((columns - self._mean) / self._scale, _DIGITS)


class ShrinkageCCDF(CheckedCCDF):
    """Kriging in which every covariate has a small effect, of a size that likelihood settles.

    The covariance is a sum: exponential in space, linear in the covariates and in their normal
    scores, a Gaussian kernel of those scores, and a nugget, which is larger in a row with gaps.
    ``variogram_`` is the spatial part with the nugget, and its anisotropy is that of the values.
    """

    def __init__(
        self,
        *,
        coords: Columns = None,
        covariates: Sequence | str | None = None,
        limits: tuple[float, float] | None = None,
    ) -> None:
        self.coords = coords
        self.covariates = covariates
        self.limits = limits

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coords := coordinate_columns(self))
        self._covariates = Covariates(self, samples, named_covariates(self))
        pilot = Posterior.fit(
            GaussianData.of(samples, sites), Design.polynomial(sites, coords), "exponential"
        )
        self._fit_inputs(samples.table, pilot)
        # Censored samples come from the pilot as values with noise.
        self._mean, self._scale = pilot.data.expected.mean(), pilot.data.expected.std()
        self._values = np.round((pilot.data.scores - self._mean) / self._scale, _DIGITS)
        noise = np.minimum(pilot.data.noise / self._scale**2, _MOST_NOISE).round(_DIGITS)
        rows = np.sort(stream(0).permutation(len(sites))[:EXACT_LIKELIHOOD_UP_TO])
        some = self._inputs.take(rows)
        self._parameters = p = fit_parameters(
            Kernel(some, some, self._shares), self._values[rows], noise[rows]
        )
        terms = Kernel(self._inputs, self._inputs, self._shares).terms(p)
        self._solver = DenseSolver(_factor(terms, p, noise), noise, np.ones((len(sites), 1)))
        self._fit_spatial_part(pilot)

    def _fit_inputs(self, table: Array, pilot: Posterior) -> None:
        sites, metric = self._sites, pilot.covariance.search_metric
        self._radius = np.sqrt((sites.points @ metric.T).var(axis=0).sum())
        self._metric = metric / self._radius
        plain, scores, gaps = (sites.average(columns) for columns in self._columns(table))
        self._standardisers = Standardiser(plain), Standardiser(scores)
        _, lengths, self._axes = np.linalg.svd(self._standardisers[0](plain), full_matrices=False)
        self._shares = lengths**2 / len(sites)
        self._inputs = self._inputs_of(sites.points, plain, scores, gaps)

    def _columns(self, table: Array) -> list[Array]:
        forms = [self._covariates.columns((form, "flags"), table) for form in ("plain", "scores")]
        return [*forms, self._covariates.gap_flags(table).sum(axis=1)]

    def _inputs_of(self, points: Array, plain: Array, scores: Array, gaps: Array) -> Inputs:
        plain, scores = self._standardisers[0](plain), self._standardisers[1](scores)
        components = plain @ self._axes.T
        unexplained = (plain**2).sum(axis=1) - (components**2).sum(axis=1)
        places = np.round(points @ self._metric.T, _DIGITS)
        return Inputs(places, components, unexplained, scores, gaps)

    def _fit_spatial_part(self, pilot: Posterior) -> None:
        p, nugget = self._parameters, self._parameters.nugget * self._scale**2
        shape = pilot.variogram.get_params()
        ranges = np.divide(shape["range"], np.ravel(shape["range"])[0])
        ranges = (3 * p.distance * self._radius * ranges).tolist()  # The practical ones.
        self.variogram_ = Exponential(
            ranges, nugget * (1 + p.spatial), nugget, angles=shape["angles"]
        )
        self._spatial = replace(pilot, variogram=self.variogram_, template=opened(self.variogram_))

    def _finish(self, mean: Array, variance: Array) -> Distribution:
        variance = np.where(np.isinf(variance), 1.0, variance.clip(0))  # No sample was left.
        widening = student_widening(len(self._sites) - _N_FITTED)
        normal = Normal(self._mean + self._scale * mean, self._scale * np.sqrt(widening * variance))
        return clip(normal, self.limits)

    def _predict(self, X: Any, table: Array) -> Distribution:
        white = self._solver.whitener @ self._values
        parts = [self._krige(white, table[rows]) for rows in slices(len(table), _CHUNK)]
        return self._finish(*np.hstack(parts))

    def _krige(self, white_values: Array, table: Array) -> tuple[Array, Array]:
        targets = self._inputs_of(read_points(self, table, self._sites), *self._columns(table))
        p = self._parameters
        cross = p.nugget * np.sum(Kernel(self._inputs, targets, self._shares).terms(p), axis=0)
        prior: Any = _prior_variance(targets, self._shares, p)
        return self._solver.predict(white_values, cross, np.ones((len(table), 1)), prior)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        holdout = self._sites.holdout(groups, buffer)
        sets = holdout.sets(self._sites.search())
        mean, variance = self._solver.leave_sets_out(self._values[:, None], *sets, holdout.site)
        return self._finish(mean[:, 0], variance)

    def _at_probe_rows(self, groups: Any) -> Distribution:
        return self._leave_out(groups, None)[probe_rows(self._sites)]

    def _errors(self, draws: Draws) -> ErrorSource:
        return PosteriorErrors({self._spatial: 1.0}, draws)
