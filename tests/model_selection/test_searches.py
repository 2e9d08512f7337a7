import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq import model_selection as ms
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import accuracy_scores, crps, log_score
from skgeouq.variogram import Spherical
from tests.helpers import moments, simulate

MODEL = Spherical(range=12, nugget=0.3)
X, Y = simulate(MODEL, 150, seed=0, size=50)
GROUPS = np.arange(150) // 10
KRIGING = sg.SimpleKrigingCCDF(MODEL, mean=0.0)
PROCESS = GaussianProcessRegressor(
    kernels.Matern(4, nu=0.5) + kernels.WhiteKernel(0.3), optimizer=None
)


def search(model, grid, **options):
    options.setdefault("scoring", ms.LeaveOneOutScorer("crps"))
    return GridSearchCV(model, grid, cv=ms.AllData(), error_score="raise", **options)


@pytest.mark.parametrize(
    ("model", "prefix"),
    [
        (KRIGING, ""),
        (make_pipeline(StandardScaler(with_std=False), KRIGING), "simplekrigingccdf__"),
        (sg.NormalScoreCCDF(KRIGING), "estimator__"),
    ],
    ids=["plain", "pipeline", "normal scores"],
)
def test_the_opening_example(model, prefix):
    low, high = sg.predict_distribution(model.fit(X, Y), X + 1).interval(0.8)
    assert (low < high).all()
    assert sg.loo_scores(model, X, Y).goodness > 0.9
    assert cross_val_score(model, X, Y, cv=5, scoring=ms.goodness_scorer).min() > 0.7
    grid = {f"{prefix}variogram__range": [8, 12, 16], f"{prefix}variogram__nugget": [0.1, 0.3]}
    best = search(model, grid).fit(X, Y)
    assert best.best_score_ == pytest.approx(ms.LeaveOneOutScorer("crps")(best, X, Y))
    assert_allclose(sg.predict_distribution(best, X + 1).mean(), best.predict(X + 1))


def test_the_search_recovers_range_and_nugget():
    grid = {"variogram__range": [4, 12, 36], "variogram__nugget": [0.05, 0.3, 0.7]}
    best = search(KRIGING, grid, n_jobs=2).fit(*simulate(MODEL, 700, seed=1, size=70))
    assert best.best_params_ == {"variogram__range": 12, "variogram__nugget": 0.3}


def test_least_uncertain_passes_over_the_global_histogram():
    grid = {"variogram__nugget": [1.0, 0.3, 0.0]}
    best = search(KRIGING, grid, scoring=ms.LeaveOneOutScorer(), refit=ms.least_uncertain(0.08))
    assert pickle.loads(pickle.dumps(best)).fit(X, Y).best_params_ == {"variogram__nugget": 0.3}


@pytest.mark.parametrize(
    "model", [KRIGING, PROCESS, BayesianRidge()], ids=lambda m: type(m).__name__
)
def test_scorers_are_the_signed_metrics(model):
    model.fit(X[:90], Y[:90])
    predicted = sg.distributions.Normal(*model.predict(X[90:], return_std=True))
    s, y = accuracy_scores(Y[90:], predicted), Y[90:]
    expected = {
        ms.accuracy_scorer: s.accuracy,
        ms.precision_scorer: s.precision,
        ms.goodness_scorer: s.goodness,
        ms.neg_uncertainty_scorer: -s.uncertainty,
        ms.neg_crps_scorer: -crps(y, predicted),
        ms.log_likelihood_scorer: -log_score(y, predicted),
    }
    for scorer, value in expected.items():
        assert pickle.loads(pickle.dumps(scorer))(model, X[90:], y) == pytest.approx(value)


@pytest.mark.parametrize(
    "scheme", [{}, {"groups": GROUPS[:40]}, {"groups": GROUPS[:40], "buffer": 5}]
)
def test_a_foreign_model_is_refitted(scheme):
    twin = sg.SimpleKrigingCCDF(sg.variogram.Exponential(12, 1.3, 0.3), mean=0)
    theirs, ours = (sg.loo_scores(m, X[:40], Y[:40], **scheme) for m in (PROCESS, twin))
    assert_allclose([theirs.goodness, theirs.uncertainty], [ours.goodness, ours.uncertainty])


@pytest.mark.parametrize(
    "model",
    [
        KRIGING,
        sg.OverlapCCDF(variogram=MODEL),
        sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(MODEL)),
        sg.CalibratedCCDF(KRIGING),
    ],
    ids=lambda m: type(m).__name__,
)
def test_metadata_routing(model):
    frame = pd.DataFrame(X, columns=["east", "north"])
    params = {"sample_weight": np.linspace(1, 3, 150), "noise": np.linspace(0, 0.2, 150)}
    if model is not KRIGING:
        params["groups"] = GROUPS
    expected = []
    for a, b in GroupKFold(3).split(X, groups=GROUPS):
        fitted = model.fit(X[a], Y[a], **{k: v[a] for k, v in params.items()})
        expected.append(-crps(Y[b], fitted.predict_distribution(X[b])))
    fitted = model.fit(X, Y, **params)
    by_group = ms.LeaveOneOutScorer("crps", groups=GROUPS)(fitted, X, Y)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = sklearn.clone(model).set_fit_request(sample_weight=True, noise=True)
        params["groups"] = GROUPS
        scores = cross_val_score(
            routed, frame, Y, cv=GroupKFold(3), scoring=ms.neg_crps_scorer, params=params
        )
        assert_allclose(scores, expected)
        assert search(routed, {}).fit(frame, Y, **params).best_score_ == pytest.approx(by_group)


def test_params_reach_the_end_of_a_pipeline():
    pipeline, options = (
        make_pipeline(StandardScaler(with_std=False), KRIGING),
        {"params": {"noise": 0.2}},
    )
    results = [
        sg.cross_val_distribution(m, X, Y, cv=KFold(3), n_jobs=2, **options)
        for m in (pipeline, KRIGING)
    ]
    assert_allclose(*map(moments, results))
    assert results[0].var().mean() > sg.cross_val_distribution(KRIGING, X, Y, cv=3).var().mean()


def test_pooled_scores_refuse_misuse():
    fitted = sklearn.clone(KRIGING).fit(X[:90], Y[:90])
    with pytest.raises(ValueError, match="loo_scores"):
        ms.goodness_scorer(BayesianRidge().fit(X[:90], Y[:90]), X[90:91], Y[90:91])
    with pytest.warns(GeostatWarning, match="fold of 5"):
        ms.goodness_scorer(fitted, X[90:95], Y[90:95])
    for points, values in [(X[90:], Y[90:]), (X[:90] + 1, Y[:90]), (X[:90], -Y[:90])]:
        with pytest.raises(ValueError, match="AllData"):
            ms.LeaveOneOutScorer()(fitted, points, values)
    with pytest.raises(ValueError, match="exactly once"):
        sg.cross_val_distribution(KRIGING, X, Y, cv=ShuffleSplit())
    with pytest.raises(ValueError, match="trains on"):
        sg.cross_val_distribution(KRIGING, X, Y, cv=ms.AllData())
    with pytest.raises(TypeError, match="RegressionKrigingCCDF"):
        sg.predict_distribution(LinearRegression().fit(X, Y), X)


def test_block_folds_keep_blocks_whole_and_balanced():
    block = (X - X.min(axis=0)) // 10 @ [1, 9]
    folds = list(ms.SpatialBlockKFold(4, block_size=10).split(X))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(150))
    for train, test in folds:
        assert not set(block[train]) & set(block[test])
        assert len(test) == pytest.approx(37.5, abs=5)
    with pytest.raises(ValueError, match="Lower block_size"):
        next(ms.SpatialBlockKFold(block_size=40).split(X))


def test_the_buffered_splitter_equals_the_closed_form():
    pooled = sg.cross_val_distribution(KRIGING, X[:30], Y[:30], cv=ms.BufferedLeaveOneOut(6))
    assert_allclose(
        moments(pooled), moments(KRIGING.fit(X[:30], Y[:30]).loo_distribution(buffer=6))
    )
