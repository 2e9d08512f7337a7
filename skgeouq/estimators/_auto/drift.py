"""Choosing the mean of a kriging model: a trend, covariates, and a forest's view of them."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._engine.solvers import cholesky, independent_columns, whiten
from skgeouq._inputs import Training
from skgeouq._scores import Latent
from skgeouq._utils import Array, is_auto, stream
from skgeouq.estimators._auto.covariates import Covariates
from skgeouq.estimators._auto.forest import BaggedTrees, site_units
from skgeouq.variogram import Variogram, resolve_variogram

REGRESSIONS = {
    "chosen": "chosen covariates",
    "linear": "the covariates",
    "forest": "a forest of the covariates",
}
_MAX_SITES = 1_000  # On which terms are tested.
SITES_A_TERM = 8
# Of the variance, that a plain trend explains; more with many sites, whose own variogram can
# show a long structure instead.
_PLAIN_SHARE = 0.5, 0.9
_ALONE = 1 - 1e-6  # The leverage at which one unit settles a coefficient.
_PLAIN_EVIDENCE = 3.0  # Times the information criterion's price of the trend's terms.


class Drift:
    """The columns that the mean is a combination of, besides the constant.

    ``regression`` says how covariates enter: ``"linear"`` takes them all as they are,
    ``"chosen"`` offers their normal scores and squares too, and ``"forest"`` offers a forest's
    prediction from them. What is offered enters by generalised least squares, one term at a
    time, for as long as it lowers the Bayesian information criterion.

    Attributes
    ----------
    at_sites : ndarray of shape (n_sites, n_terms)
        There the forest's term is out of bag.
    coefficients : ndarray of shape (n_terms,)
    degree : int
        Of the trend.
    """

    def __init__(
        self,
        trend: int | str,
        regression: str,
        covariates: Covariates,
        template: Any,
        samples: Training,
        sites: Sites,
        latent: Latent,
    ) -> None:
        self._covariates, self._regression = covariates, regression
        self._extent = np.ptp(sites.points, axis=0) + (np.ptp(sites.points, axis=0) == 0)
        rows = np.sort(stream(0).permutation(len(sites))[:_MAX_SITES])
        points, model = sites.points[rows], latent.variogram
        self.degree = 1 if is_auto(trend) else int(trend)
        if is_auto(trend):
            trended = _plain_trend(template, points, self._monomials(points), latent, rows)
            self.degree, model = int(trended is not None), trended or model
        columns = self._monomials(sites.points)
        n_trend = columns.shape[1]
        if covariates.n_features:
            columns = np.column_stack([columns, self._fit_terms(samples, sites, latent.expected)])
        self._terms, self.coefficients = np.empty(0, dtype=np.intp), np.empty(0)
        if columns.shape[1]:
            white = _whiten(model, points, columns[rows], latent, rows)
            terms = _select(white, columns.shape[1] if regression == "linear" else n_trend)
            is_given = (terms < n_trend) & (not is_auto(trend))
            units = site_units(sites, samples.groups)
            self._terms = terms[_testable(columns[:, terms], units, is_given)]
            self.coefficients = np.linalg.lstsq(white[:, self._terms], white[:, -1], rcond=None)[0]
        self.at_sites = columns[:, self._terms]
        self._has_covariates = bool((self._terms >= n_trend).any())

    def __str__(self) -> str:
        trend = f"a trend of degree {self.degree}" if self.degree > 1 else "a linear trend"
        parts = [trend] * bool(self.degree) + [REGRESSIONS[self._regression]] * self._has_covariates
        return " and ".join(parts)

    def _fit_terms(self, samples: Training, sites: Sites, values: Array) -> Array:
        if self._regression != "forest":
            return sites.average(self._covariate_terms(samples.table))
        features = sites.average(self._covariates.features(samples.table))
        units = site_units(sites, samples.groups)
        self._forest = BaggedTrees(features, (values - values.mean()) / values.std(), units)
        return self._forest.out_of_bag(np.arange(len(sites)))

    def _covariate_terms(self, table: Array) -> Array:
        if self._regression == "forest":
            return self._forest.predict(self._covariates.features(table))
        return self._covariates.terms(table, curved=self._regression == "chosen")

    def _monomials(self, points: Array) -> Array:
        scaled, axes = points / self._extent, range(points.shape[1])
        powers = [
            scaled[:, list(factors)].prod(axis=1)
            for degree in range(1, self.degree + 1)
            for factors in combinations_with_replacement(axes, degree)
        ]
        return np.column_stack([points[:, :0], *powers])

    def __call__(self, points: Array, table: Array) -> Array:
        """The terms at new rows."""
        columns = [self._monomials(points)]
        if self._has_covariates:
            columns.append(self._covariate_terms(table))
        return np.column_stack(columns)[:, self._terms]


def _plain_trend(
    template: Any, points: Array, linear: Array, latent: Latent, rows: Array
) -> Variogram | None:
    """The variogram about a linear trend, if the data leave no doubt that there is one.

    A long range can mimic any trend, so the test is made under the residuals' own variogram.
    A doubtful trend is left out, since it would be followed for ever.
    """
    n, expected = len(rows), latent.expected[rows]
    design = np.column_stack([np.ones(n), linear])
    if n < SITES_A_TERM * linear.shape[1] or latent.noise[rows].max() > expected.var():
        return None
    residuals = expected - design @ np.linalg.lstsq(design, expected, rcond=None)[0]
    if not 1e-20 < residuals.var() / expected.var() < 1 - _PLAIN_SHARE[len(latent.values) > n]:
        return None
    values, noise = latent.values[rows], latent.noise[rows]
    model = resolve_variogram(template, points, values, design, noise, start=latent.variogram)
    white = _whiten(model, points, linear, latent, rows)
    explained = white[:, :-1] @ np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return model if explained @ explained > _PLAIN_EVIDENCE * linear.shape[1] * np.log(n) else None


def _whiten(model: Variogram, points: Array, columns: Array, latent: Latent, rows: Array) -> Array:
    """The columns and then the values, decorrelated and with the constant projected out."""
    covariance = model._covariance(points.shape[1])
    factor, _ = cholesky(covariance, covariance.reduce(points), latent.noise[rows])
    white = whiten(factor, np.column_stack([np.ones(len(rows)), columns, latent.values[rows]]))
    return _without(white[:, 1:], white[:, 0])


def _testable(columns: Array, units: Array, is_given: Array) -> Array:
    """Which columns can be kept, in order, with no coefficient resting on one unit alone.

    A category met in one drillhole is such a column. Leaving that hole out would leave the drift
    undetermined, which shows as a singular value of one in its rows of an orthonormal basis.
    """
    basis, is_kept = np.full((len(units), 1), len(units) ** -0.5), is_given.copy()
    for j, column in enumerate(columns.T):
        rest = column - basis @ (basis.T @ column)
        trial = np.column_stack([basis, rest / np.linalg.norm(rest)])
        suspects = np.flatnonzero(np.bincount(units, (trial**2).sum(axis=1)) > _ALONE)
        if is_given[j] or all(np.linalg.norm(trial[units == u], 2) ** 2 < _ALONE for u in suspects):
            basis, is_kept[j] = trial, True
    return is_kept


def _without(columns: Array, direction: Array) -> Array:
    return columns - np.outer(direction, direction @ columns / (direction @ direction))


def _select(white: Array, n_forced: int) -> Array:
    """Forward selection among all but the last column, which holds the values."""
    n, sizes = len(white), (white**2).sum(axis=0)
    usable = np.flatnonzero(sizes[:n_forced] > 1e-20 * sizes.max())
    chosen = usable[independent_columns(white[:, usable])].tolist()
    for j in chosen:
        white = _without(white, white[:, j])
    while len(chosen) < n // SITES_A_TERM and (residual := white[:, -1] @ white[:, -1]):
        left = (white[:, :-1] ** 2).sum(axis=0)
        is_new = (left > 1e-8 * sizes[:-1]) & (sizes[:-1] > 1e-20 * sizes.max())
        shares = (
            is_new * (white[:, -1] @ white[:, :-1]) ** 2 / (np.where(is_new, left, 1) * residual)
        )
        best = int(shares.round(9).argmax())
        if shares[best] < 1 - n ** (-1 / n):  # n log(1 − share) + log n > 0
            break
        chosen.append(best)
        white = _without(white, white[:, best])
    return np.array(chosen, dtype=np.intp)
