"""The default model's choices, on synthetic data whose truth it never saw."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import PredefinedSplit

import skgeouq as sg
from skgeouq._engine.search.sites import Sites
from skgeouq._foreign import fold_labels
from skgeouq.distributions import Mixture
from skgeouq.estimators import simulate_errors
from skgeouq.estimators._auto import estimator
from skgeouq.estimators._auto.forest import BaggedTrees, ForestCCDF
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.variogram import Exponential, Gaussian, Spherical
from tests.helpers import moments, simulate

X, Z = simulate(Exponential(40, nugget=0.1), 500, seed=0)
Y, NEW = np.exp(0.6 * Z), slice(100, None)


def fit(y=Y, table=X, n=100, **params):
    return sg.AutoCCDF(**params).fit(table[:n], y[:n])


def held_out_crps(y, table, **params):
    return crps(y[NEW], fit(y, table, **params).predict_distribution(table[NEW]))


@pytest.fixture(scope="module")
def model():
    return fit()


def test_members_are_weighed_by_their_crps(model):
    results = pd.DataFrame(model.results_)
    assert set(results["transform"]) == {"none", "logarithm", "normal scores", "indicators"}
    assert results.crps.is_monotonic_increasing
    kept = results[results.weight > 0]
    wanted = np.exp(-(kept.crps / kept.crps[0] - 1) / 0.05)
    predicted = model.predict_distribution(X[NEW])
    assert isinstance(predicted, Mixture)
    assert_allclose([kept.weight, predicted.weights], [wanted / wanted.sum()] * 2)
    assert_allclose(predicted.members[0].mean(), model.estimator_.predict(X[NEW]))
    assert model.variogram_ == results.variogram[0]
    assert results.crps[0] == pytest.approx(crps(Y[:100], model.estimator_.loo_distribution()))


def test_best_keeps_the_leader(model):
    best = fit(combine="best")
    assert [result["weight"] for result in best.results_] == [1, 0, 0, 0]
    assert_allclose(best.predict(X[NEW]), model.estimator_.predict(X[NEW]))


def test_samples_are_honoured(model):
    mean, std = model.predict(X[98:102], return_std=True)
    assert_array_equal([mean[:2], std[:2]], [Y[98:100], [0, 0]])
    assert std[2:].min() > 0


def test_row_order_origin_and_units_change_nothing(model):
    order = np.random.default_rng(0).permutation(100)
    other = sg.AutoCCDF().fit(1e3 * X[order] + 5e6, 1e-4 * Y[order])
    assert_allclose(1e4 * other.predict(1e3 * X[NEW] + 5e6), model.predict(X[NEW]), rtol=1e-6)


def test_a_pickled_model_and_a_clone_of_its_leader_predict_the_same(model):
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X[NEW]), model.predict(X[NEW]))
    leader = clone(model.estimator_).fit(X[:100], Y[:100])
    assert_array_equal(leader.predict(X[NEW]), model.estimator_.predict(X[NEW]))


@pytest.mark.parametrize("groups", [None, np.arange(30) // 8])
def test_leave_one_out_is_of_models_that_never_saw_the_sample(groups):
    folds = PredefinedSplit(fold_labels(Sites(X[:30]).of_row, groups, 10))
    wanted = sg.cross_val_distribution(sg.AutoCCDF(), X[:30], Y[:30], cv=folds)
    model = fit(n=30)
    assert model.refits_
    assert_allclose(moments(model.loo_distribution(groups)), moments(wanted))


def test_many_samples_take_the_closed_form_by_the_groups_asked(monkeypatch):
    monkeypatch.setattr(estimator, "REFIT_UP_TO", 50)
    groups, model = X[:60, 0] // 20, fit(n=60)
    assert not model.refits_
    # The weights stay those of the model that predicts, and only its forest is grown anew.
    members = [
        clone(m).fit(X[:60], Y[:60], groups=groups) if isinstance(m, ForestCCDF) else m
        for m in model._members
    ]
    expected = model._weights @ [m.loo_distribution(groups).mean() for m in members]
    assert_allclose(model.loo_distribution(groups).mean(), expected)
    assert crps(Y[:60], model.loo_distribution(groups)) > crps(Y[:60], model.loo_distribution())


def test_a_score_that_is_not_refitted_says_so(model):
    with pytest.warns(GeostatWarning, match="flatters it.*BufferedLeaveOneOut"):
        assert len(model.loo_distribution(buffer=5)) == 100
    with pytest.warns(GeostatWarning, match="too few samples"):
        fit(n=3).loo_distribution()


def test_out_of_bag_predictions_ignore_the_whole_unit():
    unit = np.arange(100) // 5
    changed = np.where(unit == 3, 1e3, Z[:100])
    before, after = (
        BaggedTrees(X[:100], z, unit).out_of_bag(np.arange(100)) for z in (Z[:100], changed)
    )
    assert_array_equal(before[unit == 3], after[unit == 3])
    assert (before != after)[unit != 3].mean() > 0.5


def test_ten_samples_give_wide_enough_intervals():
    held = []
    for seed in range(30):
        points, z = simulate(Exponential(40, nugget=0.1), 60, seed)
        predicted = fit(z, points, n=10).predict_distribution(points[10:])
        held.append(accuracy_scores(z[10:], predicted).coverage[89])
    assert 0.87 <= np.mean(held) <= 0.95


@pytest.mark.parametrize("n_neighbors", ["auto", 12])
def test_a_plain_trend_is_followed_beyond_the_samples(n_neighbors):
    y, inside = 40 - 0.5 * X[:, 0] + 0.3 * Z, X[:, 0] < 70
    model = fit(y[inside], X[inside], n_neighbors=n_neighbors)
    assert model.results_[0]["drift"] == "a linear trend"
    assert np.abs(model.predict(X[~inside]) - y[~inside]).mean() < 0.4
    assert fit(y[inside], X[inside], trend=0).results_[0]["drift"] is None


def test_without_a_trend_far_targets_get_the_histogram(model):
    assert model.predict([[1e5, 1e5]])[0] == pytest.approx(Y[:100].mean(), rel=0.15)


def test_a_given_degree_is_used():
    y = ((X[:, 0] - 50) / 10) ** 2 - 9 + 0.1 * Z
    assert fit(y, trend=2).predict([[150, 50]])[0] == pytest.approx(91, rel=0.02)


@pytest.mark.parametrize("dry", [0.05, 0.5])
def test_rain_is_never_negative(dry):
    points, z = simulate(Gaussian(40, nugget=0.01), 300, seed=1)
    rain = np.maximum(z - np.quantile(z, dry), 0)
    assert fit(rain, points).predict_distribution(points[NEW]).ppf(1e-9).min() == 0


def test_limits_bind_every_member():
    share = 100 / (1 + np.exp(-2 * Z))
    low, high = fit(share, limits=(0, 100)).predict_distribution(X[NEW]).interval(1.0)
    assert 0 <= low.min() < high.max() <= 100


def test_what_is_known_of_the_variogram_is_held():
    model = fit(variogram=Spherical(range=(50, "auto"), angles=30))
    for result in model.results_:
        variogram = result["variogram"]
        assert (type(variogram), variogram.range[0], variogram.angles) == (Spherical, 50, 30)


def test_the_variance_follows_the_errors_nearby():
    points, z = simulate(Exponential(10, nugget=0.3), 700, seed=2)
    is_east = points[:, 0] > 50
    std = fit(z * np.where(is_east, 3, 1), points, n=300).predict(points[300:], True)[1]
    assert std[is_east[300:]].mean() > 1.8 * std[~is_east[300:]].mean()


def covariates(seed=0):
    rng = np.random.default_rng(seed)
    rock = rng.choice(["shale", "sand", "lime"], 500)
    return pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "u": rng.normal(size=500), "rock": rock})


@pytest.mark.parametrize(
    "effect",
    [lambda t: 3 * t.u, lambda t: 3 * np.abs(t.u), lambda t: 4 * (t.rock == "sand")],
    ids=["linear", "curved", "categorical"],
)
def test_covariates_are_used(effect):
    table = covariates()
    y = Z + effect(table).to_numpy(float)
    ideal = held_out_crps(Z, X)
    assert held_out_crps(y, table, coords=["x", "y"], covariates="all") < 1.3 * ideal
    assert held_out_crps(y, table, coords=["x", "y"]) > 2 * ideal


def test_useless_covariates_cost_little(model):
    table = np.column_stack([X, np.random.default_rng(0).normal(size=(500, 8))])
    alone = crps(Y[NEW], model.predict_distribution(X[NEW]))
    assert held_out_crps(Y, table, coords=[0, 1], covariates="all") < 1.03 * alone


def test_a_categorical_type_is_not_a_number_and_new_categories_are_named():
    table = covariates()
    y = Z + 4 * (table.rock == "sand").to_numpy()
    coded = table.assign(rock=table.rock.map({"lime": 1, "sand": 2, "shale": 3}).astype("category"))
    text, codes = (fit(y, t, n=40, coords=[0, 1], covariates=["rock"]) for t in (table, coded))
    assert_allclose(text.predict(table[NEW]), codes.predict(coded[NEW]))
    with pytest.warns(GeostatWarning, match="No sample has 'rock' equal to Sand"):
        text.predict(table[NEW].assign(rock="Sand"))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"covariates": "all", "coords": [0, 1, 2, 3]}, "NaN|text|are coordinates"),
        ({"covariates": ["depth"]}, "covariates holds 'depth'"),
        ({"covariates": ["x"]}, "names a coordinate"),
        ({"combine": "vote"}, "combine must be"),
        ({"trend": 0.5}, "trend must be"),
        ({"limits": (1, None)}, r"limits\[0\]"),
        ({"limits": 5}, "limits must be"),
    ],
)
def test_bad_parameters_are_named(params, message):
    table = covariates()
    table.loc[7, "u"] = np.nan
    with pytest.raises(ValueError, match=message):
        fit(Y, table, **{"coords": ["x", "y"]} | params)


def test_the_verdict_counts_correlated_errors_when_the_forest_leads():
    steps = 5.0 * (X[:, 0] > 50) + 3.0 * (X[:, 1] > 40) + 0.2 * Z
    model = fit(steps, n=150)
    assert model.results_[0]["transform"] == "indicators"
    errors = np.hstack(list(simulate_errors(model, X[:150, 0] // 25, None, 200, 0)))
    # The mean of 150 independent errors would have a deviation of 0.08.
    assert errors.mean(axis=0).std() > 0.12


@pytest.mark.parametrize("kind", ["one sample", "one group", "one number", "two groups"])
def test_a_term_that_rests_on_one_unit_stays_out_of_the_drift(kind):
    table, groups = pd.DataFrame(X[:80], columns=["x", "y"]), None
    table["rock"] = np.where(Z[:80] > 0, "ore", "waste")
    if kind == "one sample":
        table.loc[3, "rock"] = "dyke"
    elif kind == "one group":
        groups = np.arange(80) // 5
        table.loc[:4, "rock"] = "dyke"
    elif kind == "one number":
        table["spill"] = 1.0 * (np.arange(80) == 3)
    else:
        groups, table["side"] = np.arange(80) // 40, np.arange(80) // 40
    y = Y[:80] + 20 * (table.rock == "dyke")
    model = sg.AutoCCDF(coords=["x", "y"], covariates="all").fit(table, y, groups=groups)
    ore, waste = (model.predict(table.assign(x=table.x + 3, rock=r)) for r in ("ore", "waste"))
    assert np.median(ore - waste) > 0.3
