"""Closed forms against refitting."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import LeaveOneGroupOut, LeaveOneOut

import skgeouq as sg
from skgeouq.distributions import BackTransformed, Indicator
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Spherical
from tests.helpers import direct_kriging, moments, simulate

MODEL = Spherical(range=40, sill=1.2, nugget=0.2)
X, Y = simulate(MODEL, 36, seed=0)
GROUPS = np.random.default_rng(0).integers(0, 7, 36)
SIMPLE = sg.SimpleKrigingCCDF(MODEL, mean=0.1)
FIXED = [
    SIMPLE,
    sg.SimpleKrigingCCDF(MODEL, mean=0.1, n_neighbors=6),
    sg.OrdinaryKrigingCCDF(MODEL),
    sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=6),
    sg.OrdinaryKrigingCCDF(MODEL, radius=60),
    sg.UniversalKrigingCCDF(MODEL),
    sg.UniversalKrigingCCDF(MODEL, degree=0, coords=[0], n_neighbors=9),
    sg.InverseDistanceCCDF(MODEL),
    sg.OverlapCCDF([("sk", SIMPLE), ("idw", sg.InverseDistanceCCDF(MODEL))]),
    sg.RegressionKrigingCCDF(DummyRegressor(strategy="constant", constant=3), SIMPLE),
]
schemes = pytest.mark.parametrize(
    "scheme",
    [{}, {"groups": GROUPS}, {"buffer": 12}, {"groups": GROUPS, "buffer": 12}],
    ids=["sample", "group", "buffer", "both"],
)


def kept(row, groups=None, buffer=0, points=X):
    is_far = np.linalg.norm(points - points[row], axis=1) > buffer
    return is_far if groups is None else is_far & (groups != groups[row])


def refit(estimator, y, scheme, noise=None):
    """Each row's distribution, from a fit without the rows that leave with it."""
    for row in range(len(X)):
        rest = kept(row, **scheme, points=X[:, getattr(estimator, "coords", None) or [0, 1]])
        fitted = clone(estimator).fit(
            X[rest], y[rest], noise=None if noise is None else noise[rest]
        )
        yield fitted.predict_distribution(X[[row]])


@schemes
@pytest.mark.filterwarnings("ignore:The trend was fitted")
@pytest.mark.parametrize("estimator", FIXED, ids=lambda e: type(e).__name__)
def test_equals_refitting(estimator, scheme):
    noise = np.linspace(0, 0.3, 36)
    closed = clone(estimator).fit(X, Y, noise=noise).loo_distribution(**scheme)
    expected = np.hstack([moments(d) for d in refit(estimator, Y, scheme, noise)])
    assert_allclose(moments(closed), expected, atol=1e-9)


@schemes
def test_normal_scores_keep_their_transform(scheme):
    model = sg.NormalScoreCCDF(SIMPLE).fit(X, np.exp(Y))
    scores = model.transformer_.transform(np.exp(Y)[:, None])[:, 0]
    expected = [
        moments(BackTransformed(d, model.transformer_)) for d in refit(SIMPLE, scores, scheme)
    ]
    assert_allclose(moments(model.loo_distribution(**scheme)), np.hstack(expected), rtol=1e-9)


@schemes
def test_calibration_keeps_its_scale(scheme):
    model = sg.CalibratedCCDF(SIMPLE).fit(X, Y)
    expected = np.hstack([moments(d) for d in refit(SIMPLE, Y, scheme)]) * [[1], [model.scale_**2]]
    assert_allclose(moments(model.loo_distribution(**scheme)), expected, atol=1e-9)


@schemes
def test_indicators_equal_direct_solves(scheme):
    thresholds, models = [-0.5, 0.2], [MODEL, Spherical(25, nugget=0.4)]
    model = sg.IndicatorKrigingCCDF(thresholds, models).fit(X, Y)
    raw = np.empty((36, 2))
    for column, (threshold, variogram) in enumerate(zip(thresholds, models, strict=True)):
        indicator = threshold >= Y
        for row in range(36):
            rest, share = kept(row, **scheme), indicator.mean()
            solved = direct_kriging(variogram, X[rest], indicator[rest] - share, X[[row]])
            raw[row, column] = share + solved[0, 0]
    expected = Indicator(thresholds, raw, model._histogram).probabilities
    assert_allclose(model.loo_distribution(**scheme).cdf(np.c_[thresholds]).T, expected, atol=1e-10)


@schemes
@pytest.mark.parametrize("n_secondary", [1, 2])
def test_cokriging_equals_the_markov_system(scheme, n_secondary):
    secondary = Y[:, None] + np.random.default_rng(1).normal(size=(36, n_secondary))
    model = sg.CollocatedCokrigingCCDF(MODEL, coords=[0, 1]).fit(np.c_[X, secondary], Y)
    standard = (secondary - secondary.mean(axis=0)) / secondary.std(axis=0)
    matrix, expected = np.corrcoef(np.c_[secondary, Y].T), []
    for row in range(36):
        rest, rho = kept(row, **scheme), matrix[-1, :-1]
        c = MODEL.covariance(X[rest], X[[row]])[:, 0] / 1.2
        cross = np.outer(c, rho)
        left = np.block([[MODEL.covariance(X[rest]) / 1.2, cross], [cross.T, matrix[:-1, :-1]]])
        weights = np.linalg.solve(left, np.append(c, rho))
        data = np.append(Y[rest] - Y.mean(), standard[row] * np.sqrt(1.2))
        expected.append([Y.mean() + weights @ data, 1.2 * (1 - weights @ np.append(c, rho))])
    assert_allclose(moments(model.loo_distribution(**scheme)).T, expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore:Repeated locations")
@pytest.mark.parametrize("k", [None, 5])
def test_twins_leave_together_even_across_groups(k):
    points, values, groups = np.vstack([X, X[:1]]), np.append(Y, 3), np.append(GROUPS, 99)
    model = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=k, exact=True)
    for labels in (np.arange(37), groups):
        held_out = clone(model).fit(points, values).loo_distribution(groups=labels)
        for row in (0, 36, np.flatnonzero(GROUPS[0] == GROUPS)[1], 5):
            rest = ~(points[:, None] == points[labels == labels[row]]).all(axis=2).any(axis=1)
            expected = clone(model).fit(points[rest], values[rest]).predict(points[[row]])
            assert_allclose(held_out.mean()[row], expected)
    assert_allclose(*model.fit(points, values).loo_distribution().mean()[[0, 36]])


def test_large_groups_get_a_tree_of_their_own():
    points, values = simulate(MODEL, 400, seed=3)
    model, west = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=4), points[:, 0] < 50
    held_out = model.fit(points, values).loo_distribution(groups=west).mean()
    assert_allclose(held_out[west], model.fit(points[~west], values[~west]).predict(points[west]))


@pytest.mark.parametrize("k", [None, 5])
def test_leaving_everything_out_gives_the_global_distribution(k):
    model = sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=k).fit(X, Y)
    with pytest.warns(GeostatWarning, match="36 of 36 targets"):
        held_out = model.loo_distribution(buffer=1000)
    assert_allclose(moments(held_out).T, np.tile([Y.mean(), 1.2], (36, 1)))


def test_a_drift_that_the_rest_cannot_determine_is_named():
    model = sg.UniversalKrigingCCDF(MODEL, degree=0, coords=[0, 1]).fit(np.c_[X, GROUPS == 0], Y)
    with pytest.raises(ValueError, match="cannot determine the drift"):
        model.loo_distribution(groups=GROUPS)


@pytest.mark.parametrize("cv", [LeaveOneOut(), LeaveOneGroupOut()], ids=["sample", "group"])
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
@pytest.mark.parametrize(
    "estimator",
    [
        *FIXED[2:9],
        sg.SimpleKrigingCCDF(MODEL),
        sg.OrdinaryKrigingCCDF(Spherical(40, "auto", 0.0)),
        sg.NormalScoreCCDF(SIMPLE),
        sg.IndicatorKrigingCCDF(3, MODEL),
    ],
    ids=lambda e: type(e).__name__,
)
def test_cross_val_distribution_equals_refitting_everything(estimator, cv):
    pooled, expected = (
        sg.cross_val_distribution(estimator, X, Y, cv=cv, groups=GROUPS),
        np.empty((2, 36)),
    )
    for train, test in cv.split(X, groups=GROUPS):
        fitted = clone(estimator).fit(X[train], Y[train])
        expected[:, test] = moments(fitted.predict_distribution(X[test]))
    assert_allclose(moments(pooled), expected, atol=1e-9)
