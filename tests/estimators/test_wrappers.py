import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import BayesianRidge

import skgeouq as sg
from skgeouq.distributions import Overlap
from skgeouq.metrics import accuracy_scores, crps, pit_test
from skgeouq.variogram import Exponential, Nugget, Spherical
from tests.helpers import moments, simulate

MODEL = Spherical(range=30, nugget=0.2)
X, Y = simulate(MODEL, 900, seed=0)
TRAIN, TEST = slice(300), slice(300, None)


def held_out(model, y=Y, points=X):
    return model.fit(points[TRAIN], y[TRAIN]).predict_distribution(points[TEST])


def test_overlap_parameters_reach_the_members():
    model = sg.OverlapCCDF(variogram=Spherical())
    model.set_params(variogram__range=30, inverse_distance__power=1).fit(X[:50], Y[:50])
    assert [m.variogram_.range for m in model.estimators_] == [30, 30]
    assert clone(model).get_params()["inverse_distance__power"] == 1
    assert len(model.set_params(kriging="drop").fit(X[:50], Y[:50]).estimators_) == 1


def test_overlap_takes_members_of_any_kind():
    members = [
        ("scores", sg.NormalScoreCCDF(sg.SimpleKrigingCCDF())),
        ("indicator", sg.IndicatorKrigingCCDF()),
        ("ridge", BayesianRidge()),
    ]
    model = sg.OverlapCCDF(members, variogram=MODEL).fit(X[:40], Y[:40])
    expected = Overlap([sg.predict_distribution(m, X[38:43]) for m in model.estimators_])
    assert model.named_estimators_.scores.variogram_ == MODEL
    assert_allclose(moments(model.predict_distribution(X[38:43])), moments(expected))
    assert_allclose(expected.mean()[:2], Y[38:40])


def test_weights_shape_the_histogram_but_not_the_kriging_weights():
    weights = np.where(Y[:50] > 0, 0.2, 1.0)
    ordinary = sg.OrdinaryKrigingCCDF(MODEL)
    assert_allclose(
        ordinary.fit(X[:50], Y[:50], weights).predict(X[TEST]),
        ordinary.fit(X[:50], Y[:50]).predict(X[TEST]),
    )
    scores = sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(MODEL, mean=0)).fit(X[:50], Y[:50], weights)
    assert_allclose(scores.predict([[1e4, 0]]), np.average(Y[:50], weights=weights), atol=0.03)


def test_normal_scores_take_noise_in_the_data_units():
    plain = sg.SimpleKrigingCCDF(MODEL).fit(X[TRAIN], Y[TRAIN], noise=0.3)
    scores = sg.NormalScoreCCDF(plain).fit(X[TRAIN], 100 * Y[TRAIN], noise=3000)
    spreads = [m.predict_distribution(X[TRAIN]).std().mean() for m in (scores, plain)]
    assert spreads[0] == pytest.approx(100 * spreads[1], rel=0.1)


def test_scaling_restores_the_true_variance():
    narrow = sg.SimpleKrigingCCDF(Spherical(30, sill=0.25, nugget=0.05), mean=0)
    calibrated = sg.CalibratedCCDF(narrow)
    assert accuracy_scores(Y[TEST], held_out(narrow)).goodness < 0.65
    assert accuracy_scores(Y[TEST], held_out(calibrated)).goodness > 0.95
    assert calibrated.scale_ == pytest.approx(2, rel=0.1)


def test_the_pit_map_corrects_shape():
    y = stats.expon.rvs(size=900, random_state=0)
    plain = sg.OrdinaryKrigingCCDF(Nugget(1.1))
    mapped = held_out(sg.CalibratedCCDF(plain, method="pit"), y)
    assert pit_test(y[TEST], held_out(plain, y)).pvalue < 1e-10
    assert_allclose(mapped[0].cdf(stats.expon.ppf([0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], atol=0.05)


def test_a_forest_trend_gives_honest_intervals():
    covariate = np.random.default_rng(1).uniform(-2, 2, 900)
    frame, y = pd.DataFrame({"c": covariate, "x": X[:, 0], "y": X[:, 1]}), Y + 3 * covariate**2
    model = sg.RegressionKrigingCCDF(RandomForestRegressor(20, random_state=0), coords=["x", "y"])
    coverage = accuracy_scores(y[TEST], held_out(model, y, frame)).coverage[89]
    assert coverage == pytest.approx(0.9, abs=0.04)
    assert (
        model.residuals_.var()
        > 3 * (y[TRAIN] - model.regressor_.predict(frame[["c"]][TRAIN])).var()
    )


def test_a_trend_shifts_residuals_of_any_shape():
    kriging = sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(MODEL))
    model = sg.RegressionKrigingCCDF(DummyRegressor(strategy="constant", constant=3), kriging)
    result, residual = held_out(model), model.kriging_.predict_distribution(X[TEST])
    trend = model.regressor_.predict(X[TEST])
    assert_allclose(result.mean(), trend + residual.mean())
    assert_allclose(result.median(), trend + residual.median())
    assert_allclose(result.crps(Y[TEST]), residual.crps(Y[TEST] - trend))
    assert_allclose(result.cdf(result.ppf(0.3)), 0.3)


def test_auto_finds_the_transform_and_the_anisotropy():
    points, scores = simulate(Exponential((80, 12), nugget=0.05, angles=60), 900, seed=1)
    y, model = np.exp(1.5 * scores), sg.AutoCCDF()
    gain = crps(y[TEST], held_out(model, y, points)) / crps(
        y[TEST], held_out(sg.OrdinaryKrigingCCDF(), y, points)
    )
    assert gain < 0.85
    assert model.results_[0]["transform"] in ("normal scores", "logarithm")
    assert model.variogram_.angles == pytest.approx(60, abs=8)
    assert model.results_[0]["crps"] == pytest.approx(
        crps(y[TRAIN], model.estimator_.loo_distribution())
    )
    assert len(model.summary().splitlines()) == len(model.results_) + 1


def test_seismic_attributes_lower_the_uncertainty(load):
    data = load("data/wells62.dat")
    table, porosity = data[:, [1, 2, 4, 5]], data[:, 3]
    alone, aided = (
        sg.loo_scores(kind(coords=[0, 1]), table, porosity)
        for kind in (sg.SimpleKrigingCCDF, sg.CollocatedCokrigingCCDF)
    )
    assert aided.uncertainty < 0.9 * alone.uncertainty
    assert aided.goodness > 0.85
