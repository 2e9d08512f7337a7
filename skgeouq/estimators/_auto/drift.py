"""Choosing the mean of a kriging model: a trend, covariates, and a forest's view of them."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from skgeouq._engine.dense import cholesky, independent_columns, whiten
from skgeouq._engine.sites import Sites
from skgeouq._inputs import Samples
from skgeouq._scores import Latent
from skgeouq._utils import Array, is_auto, stream
from skgeouq.estimators._auto.covariates import Covariates
from skgeouq.estimators._auto.forest import BaggedTrees, site_units
from skgeouq.variogram import Variogram, resolve_variogram

_MAX_SITES = 1_000  # On which terms are tested.
_SITES_A_TERM = 8
_FOREST_FROM = 30  # Sites.
_PLAIN_SHARE = 0.5  # Of the variance, that a plain trend explains.
_PLAIN_EVIDENCE = 3.0  # Times the information criterion's price of the trend's terms.


class Drift:
    """The columns that the mean is a combination of, besides the constant.

    Terms enter one by one, by generalised least squares under the ``latent`` variogram, for as
    long as they lower the Bayesian information criterion.

    Attributes
    ----------
    at_sites : ndarray of shape (n_sites, n_terms)
        There the forest's term is out of bag.
    coefficients : ndarray of shape (n_terms,)
    """

    def __init__(
        self,
        trend: int | str,
        covariates: Covariates,
        template: Any,
        samples: Samples,
        sites: Sites,
        latent: Latent,
    ) -> None:
        self._covariates, self._forest = covariates, None
        self._extent = np.ptp(sites.points, axis=0) + (np.ptp(sites.points, axis=0) == 0)
        rows = np.sort(stream(0).permutation(len(sites))[:_MAX_SITES])
        points, model = sites.points, latent.variogram
        self.degree = 1 if is_auto(trend) else int(trend)
        if is_auto(trend):
            trended = _plain_trend(
                template, points[rows], self._monomials(points[rows]), latent, rows
            )
            self.degree, model = int(trended is not None), trended or model
        forced = self._monomials(points)
        optional = (
            sites.average(covariates.terms(samples.table)) if covariates.columns else forced[:, :0]
        )
        if optional.shape[1] and len(sites) >= _FOREST_FROM:
            scores = (latent.expected - latent.expected.mean()) / latent.expected.std()
            features = sites.average(covariates.features(samples.table))
            self._forest = BaggedTrees(features, scores, site_units(sites, samples.groups))
            optional = np.column_stack([optional, self._forest.out_of_bag(np.arange(len(sites)))])
        columns = np.column_stack([forced, optional])
        self._terms, self.coefficients = np.empty(0, dtype=np.intp), np.empty(0)
        if columns.shape[1]:
            white = _whiten(model, points[rows], columns[rows], latent, rows)
            self._terms = _select(white, forced.shape[1])
            self.coefficients = np.linalg.lstsq(white[:, self._terms], white[:, -1], rcond=None)[0]
        if columns.shape[1] - 1 not in self._terms:
            self._forest = None
        self.at_sites = columns[:, self._terms]
        self.has_covariates = bool((self._terms >= forced.shape[1]).any())

    @property
    def has_forest(self) -> bool:
        return self._forest is not None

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
        if self.has_covariates:
            columns.append(self._covariates.terms(table))
        if self._forest is not None:
            columns.append(self._forest.predict(self._covariates.features(table)))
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
    if n < _SITES_A_TERM * linear.shape[1] or latent.noise[rows].max() > expected.var():
        return None
    residuals = expected - design @ np.linalg.lstsq(design, expected, rcond=None)[0]
    if not 1e-20 < residuals.var() / expected.var() < 1 - _PLAIN_SHARE:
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


def _without(columns: Array, direction: Array) -> Array:
    return columns - np.outer(direction, direction @ columns / (direction @ direction))


def _select(white: Array, n_forced: int) -> Array:
    """Forward selection among all but the last column, which holds the values."""
    n, sizes = len(white), (white**2).sum(axis=0)
    usable = np.flatnonzero(sizes[:n_forced] > 1e-20 * sizes.max())
    chosen = usable[independent_columns(white[:, usable])].tolist()
    for j in chosen:
        white = _without(white, white[:, j])
    while len(chosen) < n // _SITES_A_TERM and (residual := white[:, -1] @ white[:, -1]):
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
