"""Estimators inside each other, and inside searches and pipelines."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeRegressor

import skgeouq as sg
from skgeouq import model_selection as ms
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Spherical
from tests.helpers import direct_kriging, moments, simulate

MODEL = Spherical(range=40, sill=1.2, nugget=0.2)
KRIGING = sg.SimpleKrigingCCDF(MODEL, mean=0)
X, Y = simulate(MODEL, 60, seed=0)
GROUPS = np.arange(60) // 10
REGRESSION = sg.RegressionKrigingCCDF(LinearRegression(), KRIGING)
GRID = {"variogram__range": [20, 40]}


def test_regression_kriging_by_group_uses_a_trend_that_never_saw_the_group():
    trend = cross_val_predict(LinearRegression(), X, Y, cv=LeaveOneGroupOut(), groups=GROUPS)
    expected = np.hstack(
        [
            direct_kriging(MODEL, X[a], (Y - trend)[a], X[b])
            for a, b in LeaveOneGroupOut().split(X, Y, GROUPS)
        ]
    )
    held_out = REGRESSION.fit(X, Y, groups=GROUPS).loo_distribution(GROUPS)
    assert_allclose(moments(held_out), [trend + expected[0], expected[1]])


@pytest.mark.parametrize("scheme", [{"groups": GROUPS}, {"buffer": 5}])
def test_a_trend_that_saw_the_left_out_samples_is_named(scheme):
    with pytest.warns(GeostatWarning, match="flatters"):
        REGRESSION.fit(X, Y).loo_distribution(**scheme)


def test_regression_kriging_is_continuous_at_a_sample():
    kriging = sg.SimpleKrigingCCDF(Spherical(40, 1.2))
    model = sg.RegressionKrigingCCDF(DecisionTreeRegressor(random_state=0), kriging).fit(X, Y)
    assert_allclose(model.predict(X + 1e-7), Y, atol=1e-5)


@pytest.mark.parametrize(
    "model", [sg.NormalScoreCCDF(REGRESSION), sg.OverlapCCDF([("a", REGRESSION), ("b", KRIGING)])]
)
def test_groups_reach_inner_estimators(model):
    fitted = model.fit(X, Y, groups=GROUPS)
    inner = fitted.estimators_[0] if hasattr(fitted, "estimators_") else fitted.estimator_
    assert np.ptp(inner._fold.reshape(6, 10), axis=1).max() == 0


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [2, GroupKFold(2)])
def test_searches_nest_with_groups(routing, cv):
    search = GridSearchCV(KRIGING, GRID, cv=cv, scoring=ms.neg_crps_scorer, error_score="raise")
    groups = {} if cv == 2 else {"groups": GROUPS}
    expected = sg.loo_scores(search.fit(X, Y, **groups).best_estimator_, X, Y, groups=GROUPS)
    with sklearn.config_context(enable_metadata_routing=routing):
        assert sg.loo_scores(search, X, Y, groups=GROUPS).goodness == expected.goodness
        assert len(sg.cross_val_distribution(search, X, Y, cv=GroupKFold(2), groups=GROUPS)) == 60


@pytest.mark.filterwarnings("ignore:The scoring .* does not support sample_weight")
def test_a_dict_of_scorers_takes_weights():
    scoring = {"crps": ms.neg_crps_scorer, "goodness": ms.goodness_scorer}
    search = GridSearchCV(KRIGING, GRID, cv=2, scoring=scoring, refit="crps", error_score="raise")
    assert search.fit(X, Y, sample_weight=GROUPS + 1).best_score_ == search.fit(X, Y).best_score_


def test_misuses_of_all_data_are_named():
    search = GridSearchCV(KRIGING, GRID, cv=ms.AllData(), scoring=ms.LeaveOneOutScorer("crps"))
    with pytest.warns(GeostatWarning, match="do not reach its scorer"):
        search.fit(X, Y, groups=GROUPS)
    with pytest.warns(GeostatWarning, match="use LeaveOneOutScorer"):
        search.set_params(scoring=ms.neg_crps_scorer).fit(X, Y)


def test_a_buffer_is_in_the_units_of_the_last_step():
    halve = FunctionTransformer(lambda points: points / 2)
    for model in (KRIGING, BayesianRidge()):
        piped = sg.loo_scores(make_pipeline(halve, model), 2 * X[:20], Y[:20], buffer=20)
        plain = sg.loo_scores(model, X[:20], Y[:20], buffer=20)
        assert piped.uncertainty == pytest.approx(plain.uncertainty)


def test_params_may_name_a_step():
    pipeline = make_pipeline(FunctionTransformer(), KRIGING)
    named = sg.loo_scores(pipeline, X, Y, params={"simplekrigingccdf__noise": 0.3})
    assert named.uncertainty == sg.loo_scores(KRIGING, X, Y, params={"noise": 0.3}).uncertainty


def test_shared_coords_stop_at_regression_kriging():
    frame = pd.DataFrame({"c": Y + GROUPS, "x": X[:, 0], "y": X[:, 1]})
    overlap = sg.OverlapCCDF([("only", REGRESSION)], coords=["x", "y"]).fit(frame, Y)
    alone = sklearn.clone(REGRESSION).set_params(coords=["x", "y"]).fit(frame, Y)
    assert_allclose(overlap.predict(frame + 1), alone.predict(frame + 1))


@pytest.mark.filterwarnings("ignore:Repeated locations")
def test_members_agree_on_twins():
    scores = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(MODEL, exact=True))
    members = [("a", scores), ("b", sg.IndicatorKrigingCCDF(3, MODEL, exact=True))]
    model = sg.OverlapCCDF(members).fit(np.vstack([X, X[:1]]), np.append(np.exp(Y), 9))
    assert_allclose(model.predict(X[:1]), (np.exp(Y[0]) + 9) / 2)


def test_slips_are_explained():
    with pytest.raises(TypeError, match="LinearRegression gives no distribution"):
        sg.CalibratedCCDF(LinearRegression()).fit(X, Y)
    with pytest.raises(ValueError, match="cannot be set on several"):
        sg.IndicatorKrigingCCDF(2, [MODEL, MODEL]).set_params(variogram__range=3)


def test_a_memorising_trend_does_not_count_a_hole_twice():
    hole = np.arange(300) // 10
    points, y = (
        np.c_[hole % 6 * 10, hole // 6 * 10, np.arange(300) % 10],
        3 * np.random.default_rng(0).normal(size=30)[hole],
    )
    kriging = sg.SimpleKrigingCCDF(Spherical((5, 5, 100), 18), mean=0)
    model = sg.RegressionKrigingCCDF(DecisionTreeRegressor(random_state=0), kriging)
    model.fit(points, y, groups=hole)
    inner = points[:, 2] < 9
    assert_allclose(model.predict(points[inner] + [0, 0, 0.5]), y[inner], atol=0.1)


@pytest.mark.filterwarnings("ignore:Repeated locations")
def test_regression_kriging_honours_twins_of_two_groups():
    model = clone(REGRESSION).set_params(kriging__exact=True)
    model.fit(np.vstack([X, X[:1]]), np.append(Y, 3), groups=np.append(GROUPS, 5))
    assert_allclose(model.predict(X[:1]), (Y[0] + 3) / 2)


@pytest.mark.filterwarnings("ignore:The scoring .* does not support sample_weight")
@pytest.mark.parametrize(
    "trend",
    [
        GridSearchCV(
            make_pipeline(FunctionTransformer(), LinearRegression()), {}, cv=GroupKFold(2)
        ),
        TransformedTargetRegressor(LinearRegression()),
    ],
    ids=["search", "forwarding"],
)
def test_weights_and_groups_reach_a_wrapped_trend(trend):
    metadata = {"sample_weight": GROUPS + 1, "groups": GROUPS}
    wrapped = sg.RegressionKrigingCCDF(trend, KRIGING).fit(X, Y, **metadata)
    assert_allclose(wrapped.predict(X + 1), REGRESSION.fit(X, Y, **metadata).predict(X + 1))


def test_the_inner_kriging_sees_column_names():
    frame, names = pd.DataFrame({"c": GROUPS, "x": X[:, 0], "y": X[:, 1]}), ["x", "y"]
    model = sklearn.clone(REGRESSION).set_params(coords=names, kriging__coords=names)
    assert_allclose(model.fit(frame, Y).predict(frame), Y)


def test_a_model_tuned_without_the_scorers_groups_is_named():
    scorer, model = (
        ms.LeaveOneOutScorer(groups=GROUPS),
        sg.NormalScoreCCDF(sg.CalibratedCCDF(KRIGING)),
    )
    scorer(model.fit(X, Y, groups=GROUPS), X, Y)
    with pytest.warns(GeostatWarning, match="metadata routing"):
        scorer(model.fit(X, Y), X, Y)


def test_weighted_scores_of_ties_do_not_depend_on_row_order():
    column, order = Y.round()[:, None], np.random.default_rng(0).permutation(60)
    plain, shuffled = (
        sg.preprocessing.NormalScoreTransformer().fit(column[rows], sample_weight=X[rows, 0])
        for rows in (slice(None), order)
    )
    assert plain.transform(column).tolist() == shuffled.transform(column).tolist()
