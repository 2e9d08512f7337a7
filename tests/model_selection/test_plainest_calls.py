"""scikit-learn's plainest calls, and the traps of searches and splitters."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skgeouq as sg
from skgeouq import model_selection as ms
from skgeouq.exceptions import GeostatWarning
from skgeouq.io import load_variogram, save_variogram
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Exponential, Gaussian, Matern, Nugget, Spherical, fit_variogram
from tests.helpers import moments, simulate

MODEL = Spherical(range=40, nugget=0.2)
X, Y = simulate(MODEL, 80, seed=0)
KRIGING = sg.OrdinaryKrigingCCDF(MODEL)
POOLED = {
    "accuracy": ms.accuracy_scorer,
    "precision": ms.precision_scorer,
    "goodness": ms.goodness_scorer,
}


@pytest.mark.parametrize(
    "model",
    [
        KRIGING,
        make_pipeline(StandardScaler(with_std=False), KRIGING),
        TransformedTargetRegressor(KRIGING, func=np.negative, inverse_func=np.negative),
    ],
    ids=lambda model: type(model).__name__,
)
def test_leave_one_out_folds_give_the_pooled_scores(model):
    found, pooled = (
        cross_validate(model, X, Y, cv=LeaveOneOut(), scoring=POOLED),
        sg.loo_scores(model, X, Y),
    )
    for name, tolerance in (("goodness", 0.01), ("precision", 0.01), ("accuracy", 0.05)):
        assert found[f"test_{name}"].mean() == pytest.approx(getattr(pooled, name), abs=tolerance)


def test_a_search_by_leave_one_out_ranks_as_the_pooled_goodness_does():
    sills, (X, y) = [0.3, 1.01, 8], simulate(MODEL, 40, seed=0)
    search = GridSearchCV(
        KRIGING, {"variogram__sill": sills}, cv=LeaveOneOut(), scoring=ms.goodness_scorer
    )
    models = (clone(KRIGING).set_params(variogram__sill=sill) for sill in sills)
    expected = [sg.loo_scores(model, X, y).goodness for model in models]
    assert_allclose(search.fit(X, y).cv_results_["mean_test_score"], expected, atol=0.01)


def test_one_sample_is_not_pooled_with_values_that_a_step_has_seen():
    model = make_pipeline(SelectKBest(k=2), KRIGING).fit(X[1:], Y[1:] > 0)
    with pytest.raises(ValueError, match="Use loo_scores"):
        ms.goodness_scorer(model, X[:1], [True])


def test_a_model_that_keeps_no_samples_is_told_what_scores_it():
    with pytest.raises(ValueError, match=r"Use loo_scores.* In a search, use neg_crps_scorer"):
        ms.goodness_scorer(BayesianRidge().fit(X[1:], Y[1:]), X[:1], Y[:1])
    scores = cross_val_score(BayesianRidge(), X, Y, cv=LeaveOneOut(), scoring=ms.neg_crps_scorer)
    held_out = sg.cross_val_distribution(BayesianRidge(), X, Y, cv=LeaveOneOut())
    assert_allclose(-scores, held_out.crps(Y))


@pytest.mark.parametrize(
    ("model", "prefix"),
    [
        (sg.SimpleKrigingCCDF(), ""),
        (sg.InverseDistanceCCDF("matern"), ""),
        (sg.OverlapCCDF(), ""),
        (sg.OverlapCCDF(), "kriging__"),
        (sg.IndicatorKrigingCCDF(3), ""),
        (sg.AutoCCDF(), ""),
        (sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()), "estimator__"),
        (sg.RegressionKrigingCCDF(Ridge()), "kriging__"),
        (sg.SpatialBootstrap(), ""),
        (GaussianSimulation(parameter_uncertainty=True, n_realizations=3), ""),
        (sg.IndicatorKrigingClassifier(), ""),
    ],
    ids=repr,
)
def test_what_is_set_on_a_default_is_held(model, prefix):
    held = {f"{prefix}variogram__range": 33.0, f"{prefix}variogram__nugget": "25%"}
    is_classifier = hasattr(model, "predict_proba")
    fitted = clone(clone(model).set_params(**held)).fit(X, Y > 0 if is_classifier else Y)
    found = fitted.variogram_[0] if is_classifier else fitted.variogram_
    assert (found.range, found.nugget / found.sill) == (33.0, pytest.approx(0.25))
    if hasattr(fitted, "sample_y"):
        assert np.isfinite(fitted.sample_y(X[:2] + 1, 9)).all()


def test_the_family_is_still_chosen():
    X, y = simulate(Gaussian(30, nugget=0.01), 80, seed=0)
    found = sg.OrdinaryKrigingCCDF().set_params(variogram__range=30).fit(X, y).variogram_
    assert found == fit_variogram(X, y, Gaussian(30, "auto", "auto"))
    named = sg.OrdinaryKrigingCCDF("matern").set_params(variogram__nu=2.5).fit(X, y).variogram_
    assert (type(named), named.nu) == (Matern, 2.5)


@pytest.mark.parametrize("noise", [0.0, 1e7])
def test_a_share_has_the_likeliest_sill(noise):
    y, unit = 1e4 * Y, Exponential(40, nugget=0.3).covariance(X)

    def loss(log_sill):
        K = np.exp(log_sill) * unit + noise * np.eye(len(y))
        Q = np.linalg.inv(K)
        r = y - (Q @ y).sum() / Q.sum()
        return np.linalg.slogdet(K)[1] + np.log(Q.sum()) + r @ Q @ r

    found = fit_variogram(X, y, Exponential(40, "auto", "30%"), noise=noise)
    sill = np.exp(minimize_scalar(loss, bounds=(10, 25)).x)
    assert_allclose([found.sill, found.nugget], [sill, 0.3 * sill], rtol=0.01)


def test_a_share_of_a_given_sill(tmp_path):
    save_variogram(Spherical(40, 1.5, "20%"), tmp_path / "v.json", units="data")
    model = sg.OrdinaryKrigingCCDF(load_variogram(tmp_path / "v.json")).fit(X, Y)
    assert model.variogram_ == Spherical(40, 1.5, 1.5 * 0.2)
    for share in ("120%", "-5%", "a%"):
        with pytest.raises(ValueError, match="from '0%' to '100%'"):
            sg.OrdinaryKrigingCCDF(Spherical(40, "auto", share)).fit(X, Y)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("nugget", "20", "nugget must be"),
        ("range", "20%", "Only nugget= may be a share, so range"),
        ("sill", "20%", "Only nugget= may be a share, so sill"),
    ],
)
def test_a_misplaced_share_is_named(name, value, message):
    for model in (sg.OrdinaryKrigingCCDF(), clone(KRIGING)):
        with pytest.raises(ValueError, match=message):
            model.set_params(**{f"variogram__{name}": value}).fit(X, Y)


def test_searches_that_cannot_tell_their_candidates_apart_say_so():
    for unit in (5e4, 1e-3):
        with pytest.warns(GeostatWarning, match="give nugget='30%'"):
            sg.OrdinaryKrigingCCDF().set_params(variogram__nugget=0.3).fit(X, unit * Y)
    with pytest.warns(GeostatWarning, match="fits every sill and nugget"):
        sg.AutoCCDF().set_params(variogram__nugget=0.3).fit(X, Y)
    with pytest.warns(GeostatWarning, match="cannot tell a search's candidates apart"):
        GridSearchCV(KRIGING, {"variogram__range": [5, 40]}, cv=ms.AllData()).fit(X, Y)
    options = {"cv": ms.AllData(), "scoring": ms.LeaveOneOutScorer(), "refit": ms.least_uncertain()}
    with pytest.warns(GeostatWarning, match="Every candidate has the same scores"):
        GridSearchCV(KRIGING, {"block_points": [2, 3]}, **options).fit(X, Y)


@pytest.mark.parametrize(
    "model",
    [KRIGING, sg.OrdinaryKrigingCCDF(), sg.IndicatorKrigingCCDF(3), GaussianSimulation()],
    ids=repr,
)
def test_a_range_in_another_unit_is_warned_of(model):
    with pytest.warns(GeostatWarning, match="No two samples lie within the range"):
        clone(model).set_params(variogram__range=40).fit(1000 * X, Y)


@pytest.mark.parametrize(
    "variogram",
    [Nugget(), Spherical(1e-3, nugget=1), Spherical(1e-3, nugget="100%"), Spherical(1e-3) + MODEL],
    ids=repr,
)
def test_a_nugget_that_is_meant_is_not_warned_of(variogram, recwarn):
    sg.OrdinaryKrigingCCDF(variogram).fit(X, Y)
    assert not recwarn


HOLES = np.arange(20).repeat(10)
DRILLED = np.column_stack(
    [X[HOLES] + 2 * np.tile(np.arange(10), 20)[:, None], np.tile(-9.0 * np.arange(10), 20)]
)


@pytest.mark.parametrize(
    "cv",
    [ms.SpatialBlockKFold(4), ms.BufferedLeaveOneOut(5), ms.DistanceMatchedKFold(DRILLED + 9, 4)],
    ids=repr,
)
def test_splitters_keep_groups_whole(cv):
    for train, test in cv.split(DRILLED, groups=HOLES):
        assert not np.isin(HOLES[test], HOLES[train]).any()
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            Ridge(),
            DRILLED,
            HOLES,
            cv=cv,
            params={"groups": HOLES},
            return_indices=True,
            scoring="neg_mean_absolute_error",
        )
    assert_array_equal(found["indices"]["train"][-1], train)


@pytest.mark.parametrize("others", [["rain"], ["rain", "ph"]])
@pytest.mark.parametrize(
    "cv",
    [ms.SpatialBlockKFold(3), ms.BufferedLeaveOneOut(20), ms.DistanceMatchedKFold(X + 9, 3)],
    ids=repr,
)
def test_splitters_do_not_cut_covariates_in_silence(cv, others):
    rng, model = np.random.default_rng(0), clone(KRIGING).set_params(coords=["x", "y"])
    table = pd.DataFrame(X, columns=["x", "y"]).assign(
        **{name: rng.uniform(0, 2e3, 80) for name in others}
    )
    if not isinstance(cv, ms.DistanceMatchedKFold):  # That one refuses its narrower targets.
        with pytest.warns(GeostatWarning, match="Name the coordinates with coords="):
            cross_val_score(model, table, Y, cv=cv, scoring=ms.neg_crps_scorer)
    expected = sg.cross_val_distribution(KRIGING, X, Y, cv=cv)
    assert_allclose(moments(sg.cross_val_distribution(model, table, Y, cv=cv)), moments(expected))


@pytest.mark.parametrize(
    ("step", "coords"),
    [
        (FunctionTransformer(), [1, 2]),
        (StandardScaler(with_std=False), [1, 2]),
        (make_column_transformer(("passthrough", [1, 2, 0])), [0, 1]),
        (StandardScaler(with_std=False).set_output(transform="pandas"), ["x1", "x2"]),
    ],
)
def test_splitters_find_the_coordinates_through_a_pipeline(step, coords):
    table, cv = np.c_[np.random.default_rng(0).uniform(0, 2e3, 80), X], ms.SpatialBlockKFold(3)
    model = make_pipeline(step, clone(KRIGING).set_params(coords=coords))
    expected = sg.cross_val_distribution(KRIGING, X, Y, cv=cv)
    assert_allclose(moments(sg.cross_val_distribution(model, table, Y, cv=cv)), moments(expected))


def test_coordinates_that_a_pipeline_mixes_are_asked_for():
    model = make_pipeline(LonLatToCartesian(100), clone(KRIGING).set_params(coords=[0, 1, 2]))
    with pytest.warns(GeostatWarning, match="the splitter's own coords="):
        sg.cross_val_distribution(model, np.c_[X / 2, Y], Y, cv=ms.SpatialBlockKFold(3))
