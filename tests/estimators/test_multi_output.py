import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq.estimators._multi.composition import Composition
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import crps
from skgeouq.model_selection import (
    AllData,
    LeaveOneOutScorer,
    cross_val_group_means,
    loo_goodness_test,
    loo_joint_test,
    neg_crps_scorer,
)
from skgeouq.simulation import sample_together
from skgeouq.variogram import Exponential

RNG = np.random.default_rng(0)
X, TARGETS = RNG.uniform(0, 100, (90, 2)), RNG.uniform(0, 100, (30, 2))
MODEL = Exponential(30, nugget=0.2)
FIELDS = np.linalg.cholesky(MODEL.covariance(X)) @ RNG.normal(size=(90, 3))
Y = pd.DataFrame({"a": FIELDS[:, 0], "b": 0.8 * FIELDS[:, 0] + 0.6 * FIELDS[:, 1]})
GAPPY = Y.assign(b=Y.b.where(Y.index % 4 > 0))
SHARES = np.exp(FIELDS) / np.exp(FIELDS).sum(axis=1, keepdims=True)
KRIGING = sg.OrdinaryKrigingCCDF(MODEL)


def test_each_output_has_the_model_that_it_has_alone():
    model = sg.MultiOutputCCDF(KRIGING).fit(X, GAPPY)
    known = GAPPY.b.notna()
    alone = {"a": sg.OrdinaryKrigingCCDF(MODEL).fit(X, Y.a), "b": KRIGING.fit(X[known], Y.b[known])}
    assert_allclose(model.predict(TARGETS).T, [each.predict(TARGETS) for each in alone.values()])
    drawn = pickle.loads(pickle.dumps(model)).sample_y(TARGETS, 5)
    assert_allclose(drawn[:, 0], alone["a"].sample_y(TARGETS, 5))
    assert_allclose(drawn[:, 1], sample_together(alone, TARGETS, 5)["b"])
    assert_allclose(np.vstack([tile for _, tile in model.tiles(TARGETS, 5)]), drawn)
    assert_allclose(model.loo_distribution()["b"].mean()[known], KRIGING.loo_distribution().mean())


def test_errors_correlate_as_the_errors_do_and_not_as_the_values():
    model = sg.MultiOutputCCDF(KRIGING).fit(X, Y)
    assert model.correlation_[0, 1] == pytest.approx(0.8, abs=0.1)
    drawn = model.sample_y(TARGETS[:1], 2000)[0]
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(model.correlation_[0, 1], abs=0.03)
    trending = X[:, :1] / 10 + np.random.default_rng(1).normal(0, 0.5, (90, 2))
    shared = sg.MultiOutputCCDF(sg.UniversalKrigingCCDF()).fit(X, trending)
    assert np.corrcoef(trending.T)[0, 1] > 0.9 > 0.25 > abs(shared.correlation_[0, 1])


def test_one_seed_does_not_join_two_models():
    a, b = (sg.OrdinaryKrigingCCDF(MODEL).fit(X, FIELDS[:, j]) for j in (0, 1))
    means = [model.sample_y(TARGETS, 400).mean(axis=0) for model in (a, b)]
    assert abs(np.corrcoef(means)[0, 1]) < 0.15
    order = np.random.default_rng(0).permutation(90)
    moved = sg.OrdinaryKrigingCCDF(MODEL).fit(X[order], FIELDS[order, 0] + 5)
    assert_allclose(moved.sample_y(TARGETS, 3) - 5, a.sample_y(TARGETS, 3))


@pytest.mark.parametrize("seed", range(6))
def test_ratios_give_the_parts_back(seed):
    rng = np.random.default_rng(seed)
    parts = 7 * rng.dirichlet(rng.uniform(1, 30, 4), 20)[:, : 3 + seed % 2]
    composition = Composition.of(parts, parts < 0, 7, range(parts.shape[1]))
    ratios, bounds = composition.ratios(parts, np.stack([parts, parts], axis=-1))
    assert composition.is_closed == seed % 2
    assert_allclose(np.transpose(composition.parts(list(ratios.T))), parts)
    assert_allclose(bounds[..., 0], ratios)


@pytest.mark.parametrize("n_parts", [2, 3])
def test_parts_stay_within_their_total(n_parts):
    parts = 100 * SHARES[:, :n_parts]
    model = sg.MultiOutputCCDF(sg.OrdinaryKrigingCCDF(), total=100).fit(X, parts)
    drawn = model.sample_y(np.vstack([TARGETS[:3], X[:1]]), 1500)
    assert drawn.min() > 0
    assert (drawn.sum(axis=1) < 100).all() if n_parts == 2 else np.allclose(drawn.sum(axis=1), 100)
    assert_allclose(drawn[3, :, 0], parts[0])
    assert_allclose(drawn[:3].mean(axis=2), model.predict(TARGETS[:3]), atol=1.5)


def test_parts_with_gaps_zeros_and_limits():
    parts, marks = 100 * SHARES[:, :2], np.full((90, 2), "", dtype="U1")
    marks[parts[:, 1] < 12, 1] = "<"
    parts[:, 1], parts[0, 0], parts[1:9, 1] = parts[:, 1].clip(12), 0, np.nan
    parts[:, 0] *= 0.8
    model = sg.MultiOutputCCDF(sg.OrdinaryKrigingCCDF(), total=100).fit(X, parts, censored=marks)
    drawn, below = model.sample_y(X, 20), np.flatnonzero(marks[9:, 1] == "<") + 9
    assert 0 < drawn.min() < drawn.sum(axis=1).max() < 100
    assert np.mean(drawn[below, 1] < 13) > 0.9
    assert len(sg.loo_scores(model, X, parts, params={"censored": marks})) == 2


def test_parts_that_nearly_close_are_scaled():
    parts = 100 * SHARES * np.random.default_rng(0).uniform(0.98, 1.02, (90, 1))
    with pytest.warns(GeostatWarning, match="scaled to 100"):
        model = sg.MultiOutputCCDF(sg.OrdinaryKrigingCCDF(), total=100).fit(X, parts)
    assert_allclose(model.predict(X[:2]), 100 * SHARES[:2])


def test_the_joint_test_sees_what_the_margins_hide():
    rng = np.random.default_rng(0)
    places, first = rng.uniform(0, 100, (200, 2)), 100 / (1 + np.exp(rng.normal(0, 2, 200)))
    parts = np.column_stack([first, (100 - first) * rng.uniform(0.3, 0.7, 200)]) * 0.9
    parts = np.column_stack([parts, (90 - parts.sum(axis=1)) * rng.uniform(0.98, 1, 200)])
    plain = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF())
    apart = sg.MultiOutputCCDF(plain).fit(places, parts)
    assert min(score.goodness for score in sg.loo_scores(apart, places, parts).values()) > 0.95
    assert loo_joint_test(apart).verdicts == {"tightest": "too wide", "widest": "consistent"}
    assert loo_joint_test(sg.MultiOutputCCDF(KRIGING).fit(X, Y)).is_consistent


def test_scorers_and_searches():
    model, folds = sg.MultiOutputCCDF(KRIGING), KFold(3)
    found = cross_val_score(
        make_pipeline(StandardScaler(with_std=False), model),
        X,
        Y,
        cv=folds,
        scoring=neg_crps_scorer,
    )
    each = [cross_val_score(KRIGING, X, Y[name], cv=folds, scoring=neg_crps_scorer) for name in Y]
    assert_allclose(found, np.mean(each, axis=0))
    pooled = sg.cross_val_distribution(model, X, GAPPY, cv=folds)
    assert crps(Y.a, pooled["a"]) == pytest.approx(-each[0].mean())
    grid = {"estimator__variogram__range": [4, 30]}
    for options in ({"cv": folds}, {"cv": AllData(), "scoring": LeaveOneOutScorer("crps")}):
        search = GridSearchCV(model, grid, error_score="raise", **options).fit(X, GAPPY)
        assert search.best_params_ == {"estimator__variogram__range": 30}
    assert cross_val_group_means(model, X, GAPPY, n_splits=3).verdict == "consistent"


def test_domains_have_their_own_correlation_and_may_lack_an_output():
    rock = np.where(X[:, 0] < 40, "ore", np.where(X[:, 0] < 80, "host", "cover"))
    table = pd.DataFrame(X, columns=["x", "y"]).assign(rock=rock)
    y = Y.assign(b=np.select([rock == "ore", rock == "host"], [Y.b, -Y.b], np.nan))
    with pytest.warns(GeostatWarning) as caught:
        model = sg.MultiOutputCCDF(sg.StratifiedCCDF(KRIGING, "rock")).fit(table, y)
    assert "No sample of cover has b" in str(caught[0].message)
    assert model.correlation_["ore"][0, 1] > 0.6 > -0.6 > model.correlation_["host"][0, 1]
    assert not model.sample_y(table.assign(y=table.y + 1), 3)[rock == "cover", 1].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sg.MultiOutputCCDF().fit(X, Y.a), "a column for each output"),
        (lambda: sg.AutoCCDF().fit(X, Y), "inside MultiOutputCCDF"),
        (lambda: sg.MultiOutputCCDF([KRIGING]).fit(X, Y), "1 models for 2 outputs"),
        (lambda: sg.MultiOutputCCDF(total=9).fit(X, Y), "a, b has negative"),
        (lambda: sg.MultiOutputCCDF(total=1).fit(X, 100 * SHARES), "over the total of 1"),
        (lambda: sg.MultiOutputCCDF().fit(X, Y.assign(b=np.nan)), "have no value"),
        (lambda: sg.MultiOutputCCDF().fit(X, Y, censored=Y.a < 0), "shape"),
        (lambda: loo_goodness_test(sg.MultiOutputCCDF(), X, Y), "one variable at a time"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_frame_of_marks_goes_by_its_names():
    rng = np.random.default_rng(0)
    places, values = rng.uniform(0, 50, (30, 2)), rng.lognormal(size=(30, 2)).clip([0, 0.5])
    values = pd.DataFrame(values, columns=["ni", "co"])
    marks = pd.DataFrame({"ni": "", "co": np.where(values.co == 0.5, "<", "")})
    model = sg.MultiOutputCCDF(sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()))
    each = [
        model.fit(places, values, censored=m).predict(places + 2)
        for m in (marks, marks[["co", "ni"]])
    ]
    assert_allclose(*each)
