"""Scores for the map, skill, extrapolation and the check of totals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from benchmarks.checks import Uncorrelated
from skgeouq.grid import Grid
from skgeouq.model_selection import (
    AllData,
    DistanceMatchedKFold,
    LeaveOneOutScorer,
    compare_models,
    cross_val_group_means,
    extrapolation,
    loo_goodness_test,
    neg_crps_scorer,
)
from skgeouq.preprocessing import sampling_bias
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Exponential

RNG, MODEL = np.random.default_rng(0), Exponential(40, nugget=0.05)
GRID = Grid((25, 25), first=2, size=4)
CLUSTERED = np.repeat(RNG.uniform(5, 95, (25, 2)), 8, axis=0) + RNG.normal(0, 1, (200, 2))
EVEN = RNG.uniform(0, 100, (200, 2))
KRIGING = sg.OrdinaryKrigingCCDF(MODEL)


def field(X, seed=0):
    white = np.random.default_rng(seed).standard_normal(len(X))
    return np.linalg.cholesky(MODEL.covariance(X)) @ white


def folds(X, targets=GRID, groups=None):
    label = np.empty(len(X), dtype=int)
    for k, (_, test) in enumerate(DistanceMatchedKFold(targets).split(X, groups=groups)):
        label[test] = k
    return label


@pytest.mark.parametrize("X", [CLUSTERED, EVEN])
def test_the_claimed_variance_is_the_maps(X):
    y = field(X)
    true = KRIGING.fit(X, y).predict_distribution(GRID).var().mean()
    assert sg.loo_scores(KRIGING, X, y, targets=GRID).uncertainty == pytest.approx(true, rel=0.15)
    assert (sg.loo_scores(KRIGING, X, y).uncertainty < true / 3) == (X is CLUSTERED)


def test_many_samples_are_matched_too():
    X = np.repeat(RNG.uniform(0, 100, (150, 2)), 40, axis=0) + RNG.normal(0, 0.2, (6000, 2))
    label, some = folds(X), slice(None, None, 11)
    found = np.where(label[some, None] == label, np.inf, cdist(X[some], X)).min(axis=1)
    assert np.median(found) == pytest.approx(np.median(cdist(GRID.points, X).min(axis=1)), rel=0.2)


def test_folds_keep_groups_and_ignore_order_origin_and_unit():
    groups, order = np.arange(200) // 4 % 37, RNG.permutation(200)
    label = folds(CLUSTERED, groups=groups)
    assert len({*zip(groups, label, strict=True)}) == 37
    moved = folds(1e3 * CLUSTERED[order] + 5e6, 1e3 * GRID.points[::-1] + 5e6)
    assert_array_equal(moved, folds(CLUSTERED)[order])
    with pytest.raises(ValueError, match="only 3 locations or groups"):
        folds(CLUSTERED, groups=np.arange(200) % 3)
    with pytest.raises(ValueError, match="2 coordinates, and the targets 1"):
        folds(CLUSTERED, GRID.points[:, :1])


def test_every_route_leaves_out_the_same_folds():
    y, cv = field(CLUSTERED), DistanceMatchedKFold(GRID)
    refitted = sg.cross_val_distribution(KRIGING, CLUSTERED, y, cv=cv)
    test = loo_goodness_test(KRIGING, CLUSTERED, y, targets=GRID, random_state=0)
    assert_allclose(test.distribution.mean(), refitted.mean(), atol=1e-9)
    scorer = LeaveOneOutScorer("crps", targets=GRID)
    search = GridSearchCV(KRIGING, {"radius": [None]}, cv=AllData(), scoring=scorer)
    assert search.fit(CLUSTERED, y).best_score_ == pytest.approx(-refitted.crps(y).mean())
    assert len(cross_val_score(BayesianRidge(), CLUSTERED, y, cv=cv, scoring=neg_crps_scorer)) == 10
    table = pd.DataFrame({"note": "a", "y": CLUSTERED[:, 1], "x": CLUSTERED[:, 0]})
    named = sg.OrdinaryKrigingCCDF(MODEL, coords=["x", "y"])
    for targets in (GRID, pd.DataFrame(GRID.points[:, ::-1], columns=["y", "x"])):
        found = sg.loo_scores(named, table, y, targets=targets)
        assert found.uncertainty == pytest.approx(test.scores.uncertainty)


def test_the_recommendation_goes_by_the_map():
    y = field(CLUSTERED)
    comparison = compare_models({"kriging": KRIGING}, CLUSTERED, y, targets=GRID)
    kriging = comparison.results["kriging"]
    assert kriging.on_map.crps > 1.8 * kriging.crps
    assert kriging.skill == pytest.approx(1 - kriging.crps / comparison.histogram.crps)
    # The CRPS of a normal histogram is its deviation over the root of π.
    assert comparison.histogram.crps == pytest.approx(y.std() / np.sqrt(np.pi), rel=0.04)
    assert f"CRPS of kriging is {kriging.on_map.crps / kriging.crps:.2g} times" in comparison.remark
    rival = replace(kriging, crps=2 * kriging.crps, on_map=replace(kriging.on_map, crps=0.1))
    assert replace(comparison, results={"kriging": kriging, "rival": rival}).recommended == "rival"


def test_a_model_that_adds_little_is_said_to():
    models = {"kriging": sg.OrdinaryKrigingCCDF()}
    assert "It adds little" in compare_models(models, EVEN, RNG.normal(size=200)).advice
    comparison = compare_models(models, EVEN, field(EVEN), targets=GRID)
    assert "adds little" not in comparison.advice
    assert "also apply to the map" in comparison.remark


@pytest.mark.filterwarnings("ignore:With only 20 samples")
def test_few_samples_get_a_sentence():
    X, y = EVEN[:20], field(EVEN[:20])
    comparison = compare_models({"kriging": KRIGING}, X, y, targets=GRID)
    assert comparison.results["kriging"].on_map is None
    assert "take 30 samples" in comparison.remark
    assert "Totals cannot be checked" in cross_val_group_means(KRIGING, X, y).summary()


def test_extrapolation_names_the_column():
    y = field(EVEN)
    table = pd.DataFrame({"x": EVEN[:, 0], "y": EVEN[:, 1], "e": y + RNG.normal(size=200)})
    table = table.assign(rock=np.where(y > 0, "sand", "clay"))
    model = sg.UniversalKrigingCCDF(MODEL, degree=0, coords=["x", "y"]).fit(table, y)
    targets = pd.DataFrame(
        {"x": GRID.points[:, 0], "y": GRID.points[:, 1], "e": 0.3, "rock": "sand"}
    )
    assert np.mean(extrapolation(model, targets) > 1) < 0.03
    targets.loc[0, "x"], targets.loc[1, "e"], targets.loc[2, "rock"] = -60, 30, "peat"
    found = extrapolation(model, targets, by_column=True)
    assert {name: measure.argmax() for name, measure in found.items()} == {
        "distance": 0,
        "e": 1,
        "rock": 2,
    }
    assert (extrapolation(model, targets)[:3] > 1).all()
    assert_array_equal(extrapolation(model, table), 0)


def test_extrapolation_sees_through_a_pipeline_and_ignores_unused_columns():
    y, far = field(EVEN), np.vstack([GRID.points, [300, 50]])
    piped = make_pipeline(StandardScaler(), sg.OrdinaryKrigingCCDF()).fit(EVEN, y)
    assert extrapolation(piped, far).argmax() == len(GRID)
    unused = sg.OrdinaryKrigingCCDF(MODEL, coords=[0, 1]).fit(np.column_stack([EVEN, y]), y)
    assert list(extrapolation(unused, GRID, by_column=True)) == ["distance"]
    with pytest.raises(TypeError, match="does not keep its samples"):
        extrapolation(Ridge().fit(EVEN, y), far)


@pytest.mark.filterwarnings("ignore:No sample has 'rock' equal to peat")
@pytest.mark.parametrize(
    "model",
    [
        sg.UniversalKrigingCCDF(degree=0, coords=["x", "y"]),
        sg.RegressionKrigingCCDF(Ridge(), coords=["x", "y"]),
        sg.AutoCCDF(coords=["x", "y"], covariates="all"),
    ],
)
def test_an_unseen_category_gets_the_spread_of_the_categories(model):
    level = np.arange(90) % 3
    table = pd.DataFrame({"x": EVEN[:90, 0], "y": EVEN[:90, 1], "rock": np.array([*"abc"])[level]})
    model.fit(table, 10 + 4 * level + 0.3 * RNG.normal(size=90))
    targets = pd.DataFrame({"x": 50.0, "y": 50.0, "rock": ["peat", "a", "peat"]})
    mean, std = model.predict(targets, return_std=True)
    assert_allclose(mean, [14, 10, 14], atol=0.4)
    assert_allclose(std[[0, 2]], 4 * np.sqrt(2 / 3), rtol=0.08)
    assert std[1] < 0.6


def test_the_check_of_totals_passes_the_true_model_and_faults_independent_draws():
    X = EVEN[:120]
    for model, least, most in ((KRIGING, 0, 1), (Uncorrelated(KRIGING), 5, 5)):
        verdicts = [
            cross_val_group_means(model, X, field(X, s), n_splits=4).verdict for s in range(5)
        ]
        assert least <= sum(verdict != "consistent" for verdict in verdicts) <= most


def test_a_holes_mean_has_the_law_of_a_direct_solve():
    X, groups = CLUSTERED[:96], np.arange(96) // 8
    y, simple = field(X), sg.SimpleKrigingCCDF(MODEL, mean=0.0)
    found = cross_val_group_means(simple, X, y, groups=groups, n_splits=12, n_realizations=1500)
    for k, rows in enumerate(found.rows):
        others = np.setdiff1d(np.arange(96), rows)
        cross = MODEL.covariance(X[others], X[rows]).mean(axis=1)
        weights = np.linalg.solve(MODEL.covariance(X[others]), cross)
        std = np.sqrt(MODEL.covariance(X[rows]).mean() - weights @ cross)
        assert found.means[k] == pytest.approx(y[rows].mean())
        assert found.distribution.mean()[k] == pytest.approx(weights @ y[others], abs=0.1 * std)
        assert found.distribution.std()[k] == pytest.approx(std, rel=0.07)


def test_totals_of_simulations_foreign_models_and_censored_samples():
    X, y = EVEN[:60], np.exp(field(EVEN[:60]))
    for model in (GaussianSimulation(MODEL), BayesianRidge()):
        assert len(cross_val_group_means(model, X, y, n_splits=2).means) >= 10
    model, params = sg.NormalScoreCCDF(KRIGING), {"censored": y < 0.5}
    found = cross_val_group_means(model, X, y.clip(0.5), n_splits=2, params=params)
    assert found.distribution.ppf(0.001).min() >= 0.5
    with pytest.raises(ValueError, match="cannot forget"):
        cross_val_group_means(FrozenEstimator(KRIGING.fit(X, y)), X, y)


def test_samples_that_cluster_in_high_values_are_found():
    def grade(X):
        return np.exp(-cdist(X, [[30, 30]])[:, 0] / 20)

    X = np.vstack([EVEN, RNG.normal(30, 3, (100, 2))])
    bias = sampling_bias(X, grade(X))
    assert bias.favours == "high"
    assert sampling_bias(np.column_stack([grade(X), X]), grade(X), coords=[1, 2]) == bias
    assert bias.declustered_mean == pytest.approx(grade(GRID.points).mean(), rel=0.15)
    assert sampling_bias(X, -grade(X)).favours == "low"
    assert sampling_bias(GRID.points, grade(GRID.points)).favours is None
    with pytest.warns(sg.exceptions.GeostatWarning, match="cluster in high values"):
        GaussianSimulation(MODEL).fit(X, grade(X))
