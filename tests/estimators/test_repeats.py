"""Different things at one place, and the parameter ``exact``."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.inspection import partial_dependence
from sklearn.linear_model import LinearRegression

import skgeouq as sg
from skgeouq.simulation import GaussianSimulation, IndicatorSimulation
from skgeouq.variogram import Exponential

RNG = np.random.default_rng(0)
PLACES = RNG.uniform(0, 100, (60, 2))
POINTS = PLACES[RNG.integers(60, size=1000)]
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "size": RNG.normal(size=1000)})
FIELD = np.sin(POINTS[:, 0] / 15) + np.cos(POINTS[:, 1] / 20)
Y = 10 + FIELD + 2 * TABLE["size"].to_numpy() + 0.5 * RNG.normal(size=1000)
OLD, NEW, XY = slice(400), slice(400, None), {"coords": ["x", "y"]}
MODEL = Exponential(40, sill=3.0, nugget=1.0)

REGRESSORS = [
    sg.SimpleKrigingCCDF(**XY),
    sg.OrdinaryKrigingCCDF(n_neighbors=16, **XY),
    sg.UniversalKrigingCCDF(degree=0, **XY),
    sg.InverseDistanceCCDF(**XY),
    sg.IndicatorKrigingCCDF(**XY),
    sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(**XY)),
    sg.RegressionKrigingCCDF(LinearRegression(), **XY),
    sg.AutoCCDF(covariates="all", **XY),
]
each_regressor = pytest.mark.parametrize("model", REGRESSORS, ids=lambda m: type(m).__name__)


def share_held(distribution, y):
    low, high = distribution.interval(0.9)
    return np.mean((low <= y) & (y <= high))


def white_noise_process(points, y, targets):
    """Simple kriging in which each row has a nugget of its own, by a direct solve."""
    covariance = 2 * np.exp(-3 * cdist(points, points) / 40) + np.eye(len(y))
    across = 2 * np.exp(-3 * cdist(points, targets) / 40)
    weights = np.linalg.solve(covariance, across)
    return 10 + (y - 10) @ weights, np.sqrt(3 - (weights * across).sum(axis=0))


@pytest.mark.parametrize(("exact", "rows"), [("auto", np.arange(200)), (False, [0, 1, 2, 3])])
def test_it_equals_a_gaussian_process_with_white_noise(exact, rows):
    model = sg.SimpleKrigingCCDF(MODEL, mean=10, exact=exact).fit(POINTS[rows], Y[rows])
    targets = np.vstack([POINTS[:30], [[50, 50]]])
    expected = white_noise_process(POINTS[rows], Y[rows], targets)
    assert_allclose(model.predict(targets, return_std=True), expected, rtol=1e-4)


def test_leave_one_out_is_what_a_refit_predicts():
    model = sg.OrdinaryKrigingCCDF(MODEL).fit(POINTS[OLD], Y[OLD])
    held_out = model.loo_distribution()
    for row in range(3):
        refit = clone(model).fit(np.delete(POINTS[OLD], row, 0), np.delete(Y[OLD], row))
        mean, std = refit.predict(POINTS[[row]], return_std=True)
        assert_allclose([held_out.mean()[row], held_out.std()[row]], [*mean, *std], rtol=1e-4)


@each_regressor
@pytest.mark.filterwarnings("error")
def test_a_new_row_at_an_old_place_keeps_its_doubt(model):
    fitted = pickle.loads(pickle.dumps(clone(model).fit(TABLE[OLD], Y[OLD])))
    assert 0.82 < share_held(fitted.predict_distribution(TABLE[NEW]), Y[NEW]) < 0.97
    low, high = np.quantile(fitted.sample_y(TABLE[NEW], 200), [0.05, 0.95], axis=1)
    assert 0.82 < np.mean((low <= Y[NEW]) & (Y[NEW] <= high)) < 0.97


@each_regressor
def test_the_order_of_repeats_does_not_matter(model):
    order = RNG.permutation(100)
    plain = clone(model).fit(TABLE[:100], Y[:100]).predict(TABLE[NEW])
    assert_allclose(clone(model).fit(TABLE.iloc[order], Y[order]).predict(TABLE[NEW]), plain)


def test_the_scatter_of_repeats_is_fitted_as_a_nugget():
    fitted = sg.OrdinaryKrigingCCDF().fit(POINTS[:200], Y[:200]).variogram_
    assert fitted.nugget == pytest.approx(np.var((Y - FIELD)[:200]), rel=0.1)


@pytest.mark.parametrize("kind", [sg.OrdinaryKrigingCCDF, sg.InverseDistanceCCDF])
def test_a_few_neighbours_are_a_fair_sample_of_a_crowded_place(kind):
    points, y = np.repeat(PLACES[:20], 50, axis=0), np.tile(np.linspace(-1, 1, 50), 20)
    predicted = kind(MODEL, n_neighbors=16).fit(points, y).predict(PLACES[:20])
    assert np.abs(predicted).mean() < 0.2


def test_repeats_that_agree_are_one_sample():
    points, y = np.vstack([PLACES, PLACES[:5]]), np.append(Y[:60], Y[:5])
    with pytest.warns(sg.exceptions.GeostatWarning, match="Repeated"):
        mean, std = sg.OrdinaryKrigingCCDF(MODEL).fit(points, y).predict(PLACES, return_std=True)
    assert_allclose([mean, std], [Y[:60], np.zeros(60)], atol=1e-6)


def test_a_row_with_other_covariates_is_another_thing():
    table, y = TABLE.drop_duplicates(["x", "y"]), Y[~TABLE.duplicated(["x", "y"])]
    model = sg.AutoCCDF(covariates="all", **XY).fit(table, y)
    assert_allclose(model.predict(table), y)
    curve = partial_dependence(model, table, ["size"], grid_resolution=2, percentiles=(0.2, 0.8))
    slope = np.diff(curve["average"][0]) / np.diff(curve["grid_values"][0])
    assert slope == pytest.approx(2, abs=0.3)
    assert_allclose(model.set_params(exact=True).fit(table, y).predict(table.assign(size=0.0)), y)


def test_no_class_is_ruled_out_at_a_shared_place():
    labels = FIELD + RNG.logistic(size=1000) > 0
    model = sg.IndicatorKrigingClassifier().fit(POINTS[OLD], labels[OLD])
    assert np.mean(model.predict_proba(POINTS[NEW]).min(axis=1) == 0) < 0.05
    drawn = IndicatorSimulation(n_realizations=30, random_state=0).fit(POINTS[OLD], labels[OLD])
    assert np.mean(np.ptp(1 * drawn.transform(PLACES), axis=1) > 0) > 0.8


def test_realizations_vary_at_a_shared_place():
    simulation = GaussianSimulation(n_realizations=400, random_state=0).fit(POINTS[OLD], Y[OLD])
    assert simulation.transform(POINTS[:20]).std(axis=1).mean() == pytest.approx(2.1, abs=0.3)


def test_targets_at_one_place_have_nuggets_of_their_own():
    model = sg.SimpleKrigingCCDF(MODEL, mean=10, exact=False).fit(PLACES, Y[:60])
    targets = np.repeat([PLACES[0], [50, 50]], 3, axis=0)
    covariance = model.predict(targets, return_cov=True)[1]
    for first in (0, 3):
        assert_allclose(covariance[first, first] - covariance[first, first + 1], 1, rtol=1e-4)
    assert np.var(np.diff(model.sample_y(targets, 2000), axis=0)[[0, 1, 3, 4]]) == pytest.approx(
        2, rel=0.1
    )


def test_a_wrong_value_is_named():
    with pytest.raises(ValueError, match="exact must be True, False or 'auto'"):
        sg.OrdinaryKrigingCCDF(exact="yes").fit(PLACES, Y[:60])
