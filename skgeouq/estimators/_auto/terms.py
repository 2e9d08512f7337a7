"""Choosing the mean of a kriging model: a trend, covariates, and a forest's view of them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._engine.solvers import cholesky, independent_columns, whiten
from skgeouq._inputs import Training
from skgeouq._model import Covariates, Design, GaussianData, Posterior
from skgeouq._utils import Array, is_auto, stream
from skgeouq.estimators._auto.forest import FOR_TREES, BaggedTrees, site_units
from skgeouq.variogram import covariance_of, resolve_variogram

REGRESSIONS = {"linear": "the covariates", "forest": "a forest of the covariates"}
SITES_A_TERM = 8
# Of the variance, that a plain trend explains; more with many sites, whose own variogram can
# show a long structure instead.
_PLAIN_SHARE = 0.5, 0.9
_ALONE = 1 - 1e-6  # The leverage at which one unit settles a coefficient.
_PLAIN_EVIDENCE = 3.0  # Times the information criterion's price of the trend's terms.


class ChosenDrift(NamedTuple):
    """A design, the ``slopes`` of its columns after the constant, and what they are in words."""

    design: Design
    slopes: Array
    words: str


def choose_drift(
    trend: int | str, regression: str, covariates: Covariates, pilot: Posterior, samples: Training
) -> ChosenDrift:
    """The trend and the covariates of a model whose ``pilot`` has a constant mean.

    With ``regression="linear"`` the covariates enter as they are, and with ``"forest"`` as a
    forest's prediction from them. The slopes are those of generalised least squares.
    """
    sites, data, covariance = pilot.sites, pilot.data, pilot.covariance
    rows = np.sort(stream(0).permutation(len(sites))[:DENSE_REPEATS_UP_TO])
    design = Design.polynomial(sites, pilot.design.coords, 1 if is_auto(trend) else int(trend))
    if is_auto(trend):
        trended = _plain_trend(pilot, design.at_sites[rows], rows)
        design, covariance = (design, trended) if trended else (pilot.design, covariance)
    n_trend, units = len(design) - 1, site_units(sites, samples.groups)
    if covariates.n_features and regression == "forest":
        features = sites.average(covariates.columns(FOR_TREES, samples.table))
        values = (data.expected - data.expected.mean()) / data.expected.std()
        forest = BaggedTrees(features, values, units)
        terms = partial(forest_term, forest, covariates)
        design = design.with_terms(terms, forest.out_of_bag(np.arange(len(sites))))
    elif covariates.n_features:
        terms = partial(covariates.columns, ("plain", "flags"))
        design = design.with_terms(terms, sites.average(terms(samples.table)))
    if len(design) == 1:
        return ChosenDrift(design, np.empty(0), "")
    columns = design.at_sites[:, 1:]
    white = _whiten(covariance, columns[rows], data, rows)
    chosen = _independent(white[:, :-1])
    is_given = (chosen < n_trend) & (not is_auto(trend))
    chosen = chosen[_testable(columns[:, chosen], units, is_given)]
    slopes = np.linalg.lstsq(white[:, chosen], white[:, -1], rcond=None)[0]
    design = design.take([0, *(chosen + 1)])
    trend_words = f"a trend of degree {design.degree}" if design.degree > 1 else "a linear trend"
    parts = [trend_words] if design.degree else []
    if design.terms:
        parts.append(REGRESSIONS.get(regression, REGRESSIONS["linear"]))
    return ChosenDrift(design, slopes, " and ".join(parts))


def forest_term(forest: BaggedTrees, covariates: Covariates, table: Array) -> Array:
    return forest.predict(covariates.columns(FOR_TREES, table))


def _plain_trend(pilot: Posterior, design: Array, rows: Array) -> Covariance | None:
    """The covariance about a linear trend, if the data leave no doubt that there is one.

    A long range can mimic any trend, so the test is made under the residuals' own variogram.
    A doubtful trend is left out, since it would be followed for ever.
    """
    data, n, n_terms = pilot.data, len(rows), design.shape[1] - 1
    expected, points = data.expected[rows], pilot.sites.points[rows]
    if n < SITES_A_TERM * n_terms or data.noise[rows].max() > expected.var():
        return None
    residuals = expected - design @ np.linalg.lstsq(design, expected, rcond=None)[0]
    if not 1e-20 < residuals.var() / expected.var() < 1 - _PLAIN_SHARE[len(pilot.sites) > n]:
        return None
    given = points, data.scores[rows], design, data.noise[rows]
    model = resolve_variogram(pilot.template, *given, start=pilot.variogram)
    covariance = covariance_of(model, n_terms)
    white = _whiten(covariance, design[:, 1:], data, rows)
    explained = white[:, :-1] @ np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return covariance if explained @ explained > _PLAIN_EVIDENCE * n_terms * np.log(n) else None


def _whiten(covariance: Covariance, columns: Array, data: GaussianData, rows: Array) -> Array:
    """The columns and then the values, decorrelated and with the constant projected out."""
    factor, _ = cholesky(covariance, covariance.reduce(data.sites.points[rows]), data.noise[rows])
    white = whiten(factor, np.column_stack([np.ones(len(rows)), columns, data.scores[rows]]))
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


def _independent(white: Array) -> Array:
    """The columns that are neither constant nor a combination of earlier ones."""
    sizes = (white**2).sum(axis=0)
    varying = np.flatnonzero(sizes > 1e-20 * sizes.max())
    return varying[independent_columns(white[:, varying])]
