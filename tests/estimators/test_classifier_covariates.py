"""Categories from location and covariates: probabilities, leave-one-out and realizations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression

from skgeouq import IndicatorKrigingClassifier
from skgeouq.estimators._classifier import _fit_logistic
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import brier_score
from skgeouq.simulation import IndicatorSimulation
from skgeouq.variogram import Exponential

MODEL = Exponential(40, nugget=0.3)
COLUMNS = {"coords": ["x", "y"], "covariates": "all"}


def table(n, seed=0):
    """A table with text, dates and gaps, its classes, and the true chance of the second."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(0, 100, (n, 2)), columns=["x", "y"])
    days = rng.integers(365, size=n)
    X["wet"], X["use"] = rng.normal(size=n), rng.choice(["farm", "wood"], n)
    X["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    chance = expit(2 * np.sin(X.x / 12) + 2 * X.wet + 2 * (X.use == "wood") - days / 180)
    X.loc[::15, "wet"], X.loc[::20, "use"] = np.nan, None
    return X, np.where(rng.random(n) < chance, "peat", "clay"), chance.to_numpy()


X, Y, _ = table(200)
TARGETS, TRUTH, CHANCE = table(600, seed=1)


def classifier(**options):
    return IndicatorKrigingClassifier(MODEL, **COLUMNS | options)


@pytest.fixture(scope="module")
def fitted():
    return classifier().fit(X, Y)


def test_covariates_bring_the_probabilities_near_the_true_ones(fitted):
    plain = classifier(covariates=[]).fit(X, Y)
    own, other = (np.mean((m.predict_proba(TARGETS)[:, 1] - CHANCE) ** 2) for m in (fitted, plain))
    assert own < other / 2
    assert_allclose(fitted.predict_proba(TARGETS).sum(axis=1), 1)
    held_out = brier_score(TRUTH, fitted.predict_proba(TARGETS))
    assert brier_score(Y, fitted.loo_proba()) == pytest.approx(held_out, rel=0.2)


def test_the_regression_is_scikit_learns_where_there_is_no_offset():
    rng = np.random.default_rng(0)
    features, codes = rng.normal(size=(80, 4)), rng.integers(3, size=80)
    slopes = _fit_logistic(features, np.zeros((80, 3)), codes[:, None] == np.arange(3))
    wanted = LogisticRegression(fit_intercept=False, tol=1e-8).fit(features, codes)
    assert_allclose(softmax(features @ slopes, axis=1), wanted.predict_proba(features), atol=1e-4)


def test_ignored_columns_are_named():
    with pytest.warns(GeostatWarning, match="ignores the columns 'wet', 'use', 'day'"):
        found = classifier(covariates=None).fit(X, Y).predict_proba(TARGETS)
    alone = IndicatorKrigingClassifier(MODEL).fit(X[["x", "y"]], Y)
    assert_array_equal(found, alone.predict_proba(TARGETS[["x", "y"]]))


def test_a_sample_keeps_its_class_unless_its_covariates_change(fitted):
    assert_array_equal(fitted.predict_proba(X), Y[:, None] == fitted.classes_)
    assert fitted.predict_proba(X.assign(wet=0.123)).max() < 1


def test_an_unseen_label_lies_among_the_seen_ones(fitted):
    with pytest.warns(GeostatWarning, match="No sample has 'use' equal to town"):
        farm, town, wood = (
            fitted.predict_proba(TARGETS.assign(use=use))[:, 1].mean()
            for use in ("farm", "town", "wood")
        )
    assert farm < town < wood


@pytest.mark.parametrize("groups", [None, np.arange(80) // 4])
def test_row_order_origin_and_unit_do_not_matter(groups):
    rows, order = X[:80].round({"x": -1, "y": -1}), np.random.default_rng(0).permutation(80)
    one = classifier().fit(rows, Y[:80], groups=groups)
    moved = None if groups is None else groups[order]

    def changed(frame):
        return frame.assign(x=frame.x + 1024, wet=frame.wet * 8)

    other = classifier().fit(changed(rows.iloc[order]), Y[order], groups=moved)
    assert_allclose(other.predict_proba(changed(TARGETS)), one.predict_proba(TARGETS), atol=1e-6)
    assert_allclose(other.loo_proba(moved), one.loo_proba(groups)[order], atol=1e-6)


@pytest.mark.parametrize("options", [{"groups": np.arange(12) // 2}, {"buffer": 5.0}])
def test_a_left_out_row_learns_nothing_from_its_own_class(options):
    rows = X[:12].copy()
    rows.loc[1, ["x", "y"]] = rows.loc[0, ["x", "y"]] + 1
    labels = np.array([0, 1, 2, 0, 1, 0, 0, 1, 1, 0, 1, 0])  # One fold lacks a class.
    swapped = labels[[1, 0, *range(2, 12)]]  # The proportions stay.
    one, other = (classifier().fit(rows, y).loo_proba(**options) for y in (labels, swapped))
    assert_allclose(one[:2], other[:2], atol=1e-9)
    assert np.abs(one[2:] - other[2:]).max() > 0.01


def test_one_group_cannot_be_left_out(fitted):
    with pytest.raises(ValueError, match="group"):
        fitted.loo_proba(np.zeros(len(X)))


def test_realizations_follow_the_classifier(fitted):
    simulation = IndicatorSimulation(MODEL, **COLUMNS, n_realizations=1000, random_state=0)
    simulation = pickle.loads(pickle.dumps(simulation.fit(X, Y)))
    flats = TARGETS.iloc[[1, 1]].assign(wet=[-2.0, 2.0])  # Two things at one place.
    targets = pd.concat([flats, TARGETS[2:200], X[:5]])
    found, wanted = simulation.probabilities(targets), fitted.predict_proba(targets)
    assert wanted[1, 1] - wanted[0, 1] > 0.4
    assert_allclose(found, wanted, atol=4 * np.sqrt(0.25 / 1000))
    assert_array_equal(found[-5:], wanted[-5:])
    assert_array_equal(simulation.transform(targets[::-1])[::-1], simulation.transform(targets))


def test_realizations_with_covariates_are_correlated_in_space():
    targets = TARGETS.iloc[[1, 1, 1]].assign(x=[300, 300.1, 900], y=50, wet=0.0)
    simulation = IndicatorSimulation(
        MODEL, **COLUMNS, n_realizations=2000, global_proportions="fixed", random_state=0
    )
    is_peat = simulation.fit(X, Y).transform(targets) == "peat"
    assert_allclose(np.corrcoef(is_peat)[0, 1:], [1 / 1.3, 0], atol=0.1)


@pytest.mark.parametrize(
    "options", [{"thresholds": 2}, {"conditional": False}, {"global_proportions": [0.5, 0.5]}]
)
def test_what_a_classifier_cannot_give_is_refused(options):
    with pytest.raises(ValueError, match="Leave out those, or the covariates"):
        IndicatorSimulation(**COLUMNS, **options).fit(X, 1 * (Y == "peat"))
