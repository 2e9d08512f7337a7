"""A remedy, once followed, improves the predictions of samples that had no part in it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skgeouq as sg
from skgeouq.metrics import as_measured, goodness_test
from skgeouq.model_selection import loo_goodness_test
from skgeouq.variogram import Matern, Nugget, Spherical
from tests.helpers import simulate

MODEL = Spherical(range=15, nugget=0.3)
X, Z = simulate(MODEL, 1400, seed=0)
TRAIN, TEST = slice(400), slice(400, None)
NARROW = sg.SimpleKrigingCCDF(Spherical(15, 0.25, 0.075), mean=0)


def loo(model, y, **options):
    return loo_goodness_test(model, X[TRAIN], y[TRAIN], random_state=0, **options)


def size_on_new_samples(model, y, **metadata):
    predicted = model.fit(X[TRAIN], y[TRAIN], **metadata).predict_distribution(X[TEST])
    return goodness_test(y[TEST], predicted, n_simulations=19).size


@pytest.mark.parametrize(
    ("model", "y", "fault"),
    [
        (NARROW, Z, "width"),
        (sg.OrdinaryKrigingCCDF(Spherical(15, 4, 1.2)), Z, "width"),
        (sg.SimpleKrigingCCDF(MODEL, mean=2), Z, "bias"),
        (sg.OrdinaryKrigingCCDF(Spherical(12, 3.5, 1.7)), np.exp(Z), "shape"),
        (sg.NormalScoreCCDF(NARROW), np.exp(Z).round(), "width"),
    ],
)
def test_the_remedy_halves_the_fault(model, y, fault):
    test = loo(model, y)
    assert (test.fault, test.matters) == (fault, True)
    mended = sg.CalibratedCCDF(model, method=test.remedy)
    assert size_on_new_samples(mended, y) < size_on_new_samples(model, y) / 2


def test_oil_sands_have_the_wrong_shape_and_the_remedy_holds_on_other_holes(load):
    data = load("data/oilsands.dat")
    holes, points, y = data[:, 0], data[:, 1:4], data[:, 4]
    variogram = Matern(nugget=0.189, range=(1300, 1300, 36.2), sill=1.04)
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(variogram, n_neighbors=32))
    test = loo_goodness_test(model, points, y, groups=holes, random_state=0)
    assert (test.fault, test.remedy, test.matters) == ("shape", "pit", True)
    assert "too wide" not in test.summary()
    mended = sg.CalibratedCCDF(model, method="pit")
    after = loo_goodness_test(mended, points, y, groups=holes, random_state=0)
    assert not after.matters
    assert after.scores.coverage[94] == pytest.approx(0.95, abs=0.01)


def test_a_fitted_map_is_not_judged_by_the_errors_that_set_it():
    y, plain = np.random.default_rng(0).normal(size=40), sg.SimpleKrigingCCDF(Nugget(2), mean=0)
    model = sg.CalibratedCCDF(plain, method="pit").fit(X[:40], y)
    moved = y + 9 * (y == y.min())
    other = sg.CalibratedCCDF(plain, method="pit").fit(X[:40], moved, groups=np.arange(40))
    model.fit(X[:40], y, groups=np.arange(40))
    own = [m.loo_distribution()[y == y.min()].median() for m in (model, other)]
    assert abs(model.predict([[500, 500]]) - other.predict([[500, 500]])) > 0.03
    assert_allclose(*own, atol=1e-12)


def test_censored_samples_are_judged_and_calibrated_as_intervals():
    y, censored = Z.clip(0), Z[TRAIN] < 0
    right = sg.SimpleKrigingCCDF(MODEL, mean=0)
    test = loo(make_pipeline(FunctionTransformer(), right), y, params={"censored": censored})
    held_out = right.fit(X[TRAIN], y[TRAIN], censored=censored).loo_distribution()
    assert test.fault is None
    assert goodness_test(y[TRAIN], held_out).fault is not None
    measured = as_measured(held_out, y[TRAIN], censored=censored)
    assert_allclose(test.distribution.crps(y[TRAIN]), measured.crps(y[TRAIN]))
    calibrated = sg.CalibratedCCDF(right).fit(X[TRAIN], y[TRAIN], censored=censored)
    assert calibrated.scale_ == pytest.approx(1, abs=0.1)


def test_regression_kriging_moves_the_bounds_with_the_trend():
    truth = Z + X[:, 0] / 50 + 10
    y, censored = truth.clip(11)[TRAIN], truth[TRAIN] < 11
    model = sg.RegressionKrigingCCDF(LinearRegression(), sg.OrdinaryKrigingCCDF(MODEL))
    model.fit(X[TRAIN], y, censored=censored)
    assert model.predict(X[TEST]).mean() == pytest.approx(truth[TEST].mean(), abs=0.15)
    assert y.mean() > truth[TEST].mean() + 0.3


def test_rows_that_were_not_measured_are_not_judged():
    table, y = np.c_[X, Z + np.sin(X[:, 0])][:90], np.where(np.arange(90) % 3, Z[:90], np.nan)
    model = sg.CokrigingCCDF(coords=[0, 1]).fit(table, y)
    test = loo_goodness_test(model, table, y, prefit=True, random_state=0)
    assert_allclose(test.distribution.mean(), model.loo_distribution().mean()[~np.isnan(y)])
    assert test.sample_mean == pytest.approx(np.nanmean(y))
