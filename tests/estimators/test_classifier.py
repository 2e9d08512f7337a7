"""Indicator kriging of categories, and its scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss, log_loss
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

import skgeouq as sg
from skgeouq import IndicatorKrigingClassifier
from skgeouq import model_selection as ms
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.metrics import brier_score, categorical_log_score, reliability
from skgeouq.plotting import AccuracyDisplay, ReliabilityDisplay
from skgeouq.variogram import Exponential, Gaussian, Spherical
from tests.helpers import direct_kriging, simulate

MODELS = [Spherical(30, nugget=0.2), Exponential(50, nugget=0.1), Spherical(30, nugget=0.2)]
POINTS, FIELD = simulate(Spherical(40), 70, seed=0)
CLASSES = np.array(["clay", "sand", "silt"])
X, Y, TARGETS = (
    POINTS[:60],
    CLASSES[np.digitize(FIELD[:60], np.quantile(FIELD, [0.3, 0.8]))],
    POINTS[60:],
)
INDICATORS, GROUPS = Y[:, None] == CLASSES, np.arange(60) // 6


def direct(rows, targets, k=None):
    columns = []
    for model, indicator in zip(MODELS, INDICATORS.T, strict=True):
        p = indicator.mean()
        mean, variance = direct_kriging(model, X[rows], indicator[rows] - p, targets, k=k)
        columns.append(np.maximum(p + mean, 0.1 * p * variance))
    return (columns / np.sum(columns, axis=0)).T


@pytest.mark.parametrize("k", [None, 8])
def test_prediction_and_leave_one_out_equal_direct_solves(k):
    model = IndicatorKrigingClassifier(MODELS, n_neighbors=k).fit(X, Y)
    assert_allclose(model.predict_proba(TARGETS), direct(slice(None), TARGETS, k))
    assert (model.predict_proba(X) == INDICATORS).all()
    for groups in (np.arange(60), GROUPS):
        expected = np.vstack([direct(groups != g, X[groups == g], k) for g in np.unique(groups)])
        assert_allclose(model.loo_proba(groups), expected)
    assert_allclose(model.loo_proba(), model.loo_proba(np.arange(60)))
    is_far = np.linalg.norm(X - X[0], axis=1) > 20
    assert_allclose(model.loo_proba(buffer=20)[:1], direct(is_far, X[:1], k))


@given(st.lists(st.integers(0, 3), min_size=12, max_size=12).filter(np.ptp), st.floats(-6, 3))
def test_probabilities_sum_to_one_and_are_positive_off_the_samples(labels, exponent):
    model = IndicatorKrigingClassifier(Gaussian(20)).fit(X[:12], labels)
    proba = np.vstack([model.predict_proba(X[:12] + 10**exponent), model.loo_proba()])
    assert proba.min() > 0
    assert_allclose(proba.sum(axis=1), 1)


def test_order_origin_unit_and_the_kind_of_label_do_not_matter():
    order, codes = np.random.default_rng(0).permutation(60), INDICATORS.argmax(axis=1)
    plain = IndicatorKrigingClassifier().fit(X, pd.Series(Y, dtype="category"))
    moved = IndicatorKrigingClassifier().fit(1e3 * X[order] + 5e6, 10 * codes[order])
    assert_allclose(plain.predict_proba(TARGETS), moved.predict_proba(1e3 * TARGETS + 5e6), 1e-5)
    assert plain.predict(X).tolist() == Y.tolist()
    grid = Grid((3, 2), 10, 20)
    assert_allclose(plain.predict_proba(grid), plain.predict_proba(grid.points))


def test_weights_set_the_proportions_and_twins_share():
    model = IndicatorKrigingClassifier(Spherical(1))
    model.fit([[0], [5]], ["a", "b"], sample_weight=[1.5, 0.5])
    assert_allclose(model.predict_proba([[99]]), [[0.75, 0.25]])
    with pytest.warns(GeostatWarning, match="share the probability"):
        model.fit([[0], [0], [5]], ["a", "b", "b"])
    assert_allclose(model.predict_proba([[0]]), 0.5)


def test_a_category_of_one_sample_is_kept_and_can_be_scored():
    y = np.append("coal", Y[1:])
    model = IndicatorKrigingClassifier().fit(X, y)
    assert model.predict(X[:1]) == "coal"
    assert model.predict_proba([[1e5, 1e5]])[0, 1] == pytest.approx(1 / 60)
    assert 0 < model.loo_proba()[0, 1] < 0.05
    unaware = IndicatorKrigingClassifier(MODELS).fit(X[1:], y[1:])
    expected = 1 + (unaware.predict_proba(X[:1]) ** 2).sum()
    assert ms.neg_brier_scorer(unaware, X[:1], y[:1]) == pytest.approx(-expected)


@pytest.mark.parametrize(
    ("variogram", "y", "message"),
    [
        ("auto", ["sand"] * 60, "1 class"),
        ("auto", FIELD[:60], "continuous"),
        ("auto", [None, *Y[1:]], "no category"),
        (MODELS[:2], Y, "2 variograms for 3"),
        ({"coal": MODELS[0]}, Y, "not among"),
        (Spherical(-1), Y, "range"),
        ("cubist", Y, "must be a model"),
    ],
)
def test_bad_input_is_named(variogram, y, message):
    with pytest.raises(ValueError, match=message):
        IndicatorKrigingClassifier(variogram).fit(X, y)


def test_scores_match_scikit_learn():
    proba = np.random.default_rng(0).dirichlet([1, 1, 1], 60)
    each = [brier_score_loss(truth, p) for truth, p in zip(INDICATORS.T, proba.T, strict=True)]
    assert brier_score(Y, proba) == pytest.approx(sum(each))
    assert brier_score(Y, proba[:, ::-1], CLASSES[::-1]) == pytest.approx(sum(each))
    assert categorical_log_score(Y, proba) == pytest.approx(log_loss(Y, proba))
    curves = reliability(Y, proba, bins=3)
    expected = calibration_curve(INDICATORS[:, 1], proba[:, 1], n_bins=3)
    assert_allclose([curves.observed[1], curves.predicted[1]], expected)
    for bad, message in [(proba[:, :2], "classes=model.classes_"), (2 * proba, "sum to one")]:
        with pytest.raises(ValueError, match=message):
            brier_score(Y, bad)
    with pytest.raises(ValueError, match="is text"):
        brier_score(Y, proba, [0, 1, 2])


@pytest.mark.filterwarnings("ignore:No two samples lie within the range")
def test_searches_and_displays_use_leave_one_out():
    model, ranges = IndicatorKrigingClassifier(Spherical(30)), [1, 30]
    scorer, grid = ms.LeaveOneOutScorer(groups=GROUPS), {"variogram__range": ranges}
    search = GridSearchCV(model, grid, cv=ms.AllData(), scoring=scorer, refit="brier").fit(X, Y)
    proba = model.fit(X, Y).loo_proba(GROUPS)
    assert search.best_score_ == pytest.approx(-brier_score(Y, proba))
    assert search.cv_results_["mean_test_log_likelihood"][1] == pytest.approx(-log_loss(Y, proba))
    figure = pytest.importorskip("matplotlib.figure").Figure()
    display = ReliabilityDisplay.from_estimator(search, X, Y, ax=figure.subplots(), bins=2)
    curves = reliability(Y, model.loo_proba(), bins=2)
    assert_allclose(display.artist_.get_data(), [curves.predicted[0], curves.observed[0]])


def test_another_librarys_classifier_is_refitted():
    knn = KNeighborsClassifier()
    options = {"cv": LeaveOneGroupOut(), "groups": GROUPS, "method": "predict_proba"}
    assert_allclose(ms.loo_proba(knn, X, Y, groups=GROUPS), cross_val_predict(knn, X, Y, **options))


def test_categories_and_values_are_not_confused():
    model = IndicatorKrigingClassifier(MODELS).fit(X, Y)
    for judge in (sg.loo_scores, ms.neg_crps_scorer, AccuracyDisplay.from_estimator):
        with pytest.raises(TypeError, match="predicts categories"):
            judge(model, X, Y)
    with pytest.raises(TypeError, match="no classifier"):
        ms.loo_proba(sg.OrdinaryKrigingCCDF(), X, FIELD[:60])


def test_rock_types_are_predicted_better_than_by_nearest_neighbours(shared):
    rock = pd.read_csv(shared("data/windarling.csv"))
    points, y, test = rock[["x", "y"]], rock["Lithotype"], np.arange(len(rock)) % 2 == 0
    ours, *peers = (
        ms.neg_brier_scorer(model.fit(points[~test], y[~test]), points[test], y[test])
        for model in (IndicatorKrigingClassifier(), *map(KNeighborsClassifier, (5, 10, 20, 40)))
    )
    assert ours > max(peers)
