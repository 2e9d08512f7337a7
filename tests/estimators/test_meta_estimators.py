"""Each estimator inside scikit-learn's meta-estimators, against a plain refit."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin, clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import (
    BaggingClassifier,
    BaggingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, LassoCV, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    HalvingGridSearchCV,
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    cross_val_predict,
)
from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler, TargetEncoder

import skgeouq as sg
from skgeouq import estimators
from skgeouq import model_selection as ms
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.variogram import Spherical
from tests.helpers import moments, simulate

MODEL = Spherical(range=40, sill=1.2, nugget=0.2)
POINTS, VALUES = simulate(MODEL, 48, seed=0)
TABLE = np.c_[POINTS, VALUES + np.random.default_rng(1).normal(size=48)]
X, Y, TARGETS = TABLE[:40], VALUES[:40], TABLE[40:]
GROUPS, WEIGHTS, CV = np.arange(40) // 5, np.linspace(0.5, 2, 40), KFold(2)
XY = {"coords": [0, 1]}
KRIGING = sg.OrdinaryKrigingCCDF(MODEL, **XY)
ESTIMATORS = [
    KRIGING,
    sg.SimpleKrigingCCDF(MODEL, **XY),
    sg.UniversalKrigingCCDF(MODEL, **XY),
    sg.InverseDistanceCCDF(MODEL, **XY),
    sg.IndicatorKrigingCCDF(3, MODEL, **XY),
    sg.CollocatedCokrigingCCDF(MODEL, **XY),
    sg.CokrigingCCDF(**XY),
    sg.OverlapCCDF(variogram=MODEL, **XY),
    sg.NormalScoreCCDF(KRIGING),
    sg.RegressionKrigingCCDF(Ridge(), KRIGING, n_folds=2, **XY),
    sg.CalibratedCCDF(KRIGING),
    sg.AutoCCDF(variogram=Spherical(40, "auto", "auto"), **XY),
    sg.IndicatorKrigingClassifier(MODEL, covariates=[], **XY),
]


def name(model):
    return type(model).__name__


def output(model, rows):
    return model.predict_proba(rows) if is_classifier(model) else model.predict(rows)


def refit(model, X, y, rows=TARGETS, **metadata):
    return output(clone(model).fit(X, y, **metadata), rows)


def by_folds(model, y):
    return np.concatenate([refit(model, X[a], y[a], X[b]) for a, b in CV.split(X)])


def pipeline(model, y):
    piped = make_pipeline(FunctionTransformer(np.negative), model)
    weights = {f"{piped.steps[-1][0]}__sample_weight": WEIGHTS}
    return refit(piped, X, y, **weights), refit(model, -X, y, -TARGETS, sample_weight=WEIGHTS)


def cross_validation(model, y):
    method = "predict_proba" if is_classifier(model) else "predict"
    return cross_val_predict(model, X, y, cv=CV, method=method), by_folds(model, y)


def search(model, y):
    if is_classifier(model):
        scoring, losses = ms.neg_brier_scorer, 2 * (by_folds(model, y)[:, 1] - (y == "sand")) ** 2
    else:
        scoring = ms.neg_crps_scorer
        folds = ((clone(model).fit(X[a], y[a]), b) for a, b in CV.split(X))
        losses = [crps(y[b], fitted.predict_distribution(X[b])) for fitted, b in folds]
    fitted = GridSearchCV(model, {}, cv=CV, scoring=scoring, error_score="raise").fit(X, y)
    found = np.append(output(fitted, TARGETS), -fitted.best_score_)
    return found, np.append(refit(model, X, y), np.mean(losses))


def voting(model, y):
    members = [("only", model)]
    vote = (
        VotingClassifier(members, voting="soft")
        if is_classifier(model)
        else VotingRegressor(members)
    )
    return tuple(refit(m, X, y, sample_weight=WEIGHTS) for m in (vote, model))


def stacking(model, y):
    kind = StackingClassifier if is_classifier(model) else StackingRegressor
    stack = kind([("only", model)], cv=CV).fit(X, y)
    held_out, new = (
        a.reshape(len(a), -1)[:, -1:] for a in (by_folds(model, y), refit(model, X, y))
    )
    return output(stack, TARGETS), refit(stack.final_estimator_, held_out, y, new)


def bagging(model, y):
    kind = BaggingClassifier if is_classifier(model) else BaggingRegressor
    bag = kind(make_pipeline(model), 1, max_samples=0.7, bootstrap=False, random_state=0).fit(X, y)
    rows = bag.estimators_samples_[0]
    return output(bag, TARGETS), refit(model, X[rows], y[rows])


def several_outputs(model, y):
    kind = MultiOutputClassifier if is_classifier(model) else MultiOutputRegressor
    return kind(model).fit(X, y[:, None]).predict(TARGETS)[:, 0] == clone(model).fit(X, y).predict(
        TARGETS
    ), True


def frozen(model, y):
    fitted = clone(model).fit(X, y)
    return refit(FrozenEstimator(fitted), X[:9], y[:9]), output(fitted, TARGETS)


def transformed(model, y):
    if is_classifier(model):
        wrapped = CalibratedClassifierCV(model, cv=CV, ensemble=False).fit(X, y)
        return output(wrapped.calibrated_classifiers_[0].estimator, TARGETS), refit(model, X, y)
    wrapped = TransformedTargetRegressor(model, func=np.arcsinh, inverse_func=np.sinh)
    return refit(wrapped, X, y), np.sinh(refit(model, X, np.arcsinh(y)))


HOSTS = [
    pipeline,
    cross_validation,
    search,
    voting,
    stacking,
    bagging,
    several_outputs,
    frozen,
    transformed,
]


def test_every_estimator_is_tried():
    apart = {"BaseCCDF", "StratifiedCCDF", "MultiOutputCCDF"}  # Each has a file of its own.
    assert {*map(name, ESTIMATORS), *apart} == set(estimators.__all__)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("model", ESTIMATORS, ids=name)
def test_a_meta_estimator_equals_a_plain_refit(model, host):
    y = np.where(np.median(Y) < Y, "sand", "clay") if is_classifier(model) else Y
    assert_allclose(*host(model, y), rtol=1e-6, atol=1e-9)


class Untagged(TransformerMixin, BaseEstimator):
    """Learns from ``y``, and does not say so."""

    def fit(self, X, y):
        self.weights_ = X.T @ y
        return self

    def transform(self, X):
        return X @ self.weights_[:, None]


def with_step(step, model=None):
    columns = ColumnTransformer([("xy", "passthrough", [0, 1]), ("step", step, slice(2, None))])
    return make_pipeline(columns, model or sg.UniversalKrigingCCDF(MODEL, degree=0, **XY))


NOISE = np.c_[X[:, :2], np.random.default_rng(2).normal(size=(40, 60))]


@pytest.mark.parametrize("step", [SelectKBest(f_regression, k=8), Untagged()], ids=name)
def test_a_step_that_learns_from_y_is_refitted(step):
    leaky = with_step(step)
    honest = sg.cross_val_distribution(leaky, NOISE, Y, cv=LeaveOneGroupOut(), groups=GROUPS)
    assert crps(Y, leaky.fit(NOISE, Y)[-1].loo_distribution(GROUPS)) < 0.8 * crps(Y, honest)
    scorer = ms.LeaveOneOutScorer("crps", groups=GROUPS)
    tuned = GridSearchCV(leaky, {}, cv=ms.AllData(), scoring=scorer).fit(NOISE, Y)
    assert tuned.best_score_ == pytest.approx(-crps(Y, honest))
    for outer in (tuned, FrozenEstimator(leaky), sg.OverlapCCDF([("only", leaky)])):
        test = ms.loo_goodness_test(outer, NOISE, Y, groups=GROUPS, n_simulations=19)
        assert_allclose(moments(test.distribution), moments(honest), atol=1e-9)


def test_many_samples_are_refitted_in_twenty_folds(monkeypatch):
    points, y = simulate(MODEL, 120, seed=1)
    sizes, fit = [], Untagged.fit
    monkeypatch.setattr(Untagged, "fit", lambda self, X, y: sizes.append(len(y)) or fit(self, X, y))
    sg.loo_scores(with_step(Untagged()), np.c_[points, np.sin(points)], y)
    assert [size for size in sizes if size < 120] == [114] * 20


def test_other_steps_keep_the_closed_form():
    plain = make_pipeline(StandardScaler(), sg.SimpleKrigingCCDF(Spherical(2, 1.2, 0.2)))
    test = ms.loo_goodness_test(plain, X, Y, n_simulations=19)
    assert_allclose(moments(test.distribution), moments(plain.fit(X, Y)[-1].loo_distribution()))


def test_a_target_encoder_is_neither_refused_nor_leaks():
    table = np.c_[X[:, :2], np.arange(40) % 3]
    encoded = with_step(TargetEncoder(cv=3))
    np.random.seed(0)  # noqa: NPY002  The encoder shuffles with numpy's global state.
    scorer = ms.LeaveOneOutScorer("crps")
    tuned = GridSearchCV(encoded, {}, cv=ms.AllData(), scoring=scorer, error_score="raise")
    honest = crps(Y, sg.cross_val_distribution(encoded, table, Y, cv=LeaveOneOut()))
    assert -tuned.fit(table, Y).best_score_ == pytest.approx(honest, rel=0.05)


@pytest.mark.parametrize(
    "model", [KRIGING, make_pipeline(FunctionTransformer(), KRIGING), BayesianRidge()], ids=name
)
def test_a_frozen_model_is_judged_and_calibrated_on_new_samples(model):
    fitted = clone(model).fit(X[:20], Y[:20])
    ice, new = FrozenEstimator(fitted), sg.predict_distribution(fitted, X[20:])
    scale = np.sqrt(np.mean(((Y[20:] - new.mean()) / new.std()) ** 2))
    first = sg.CalibratedCCDF(ice).fit(X[20:], Y[20:])
    sg.CalibratedCCDF(ice).fit(TARGETS, VALUES[40:])
    assert first.scale_ == pytest.approx(scale)
    assert_allclose(first.loo_distribution().mean(), new.mean())
    test = ms.loo_goodness_test(ice, X[20:], Y[20:], n_simulations=19)
    assert (test.scores.goodness, test.correlated) == (accuracy_scores(Y[20:], new).goodness, False)
    assert_allclose(moments(sg.cross_val_distribution(ice, X[20:], Y[20:])), moments(new))


def test_a_frozen_model_leaves_out_its_own_samples_and_refuses_a_mixture():
    ice = FrozenEstimator(clone(KRIGING).fit(X, Y))
    held_out = (moments(sg.cross_val_distribution(m, X, Y)) for m in (ice, KRIGING))
    assert_allclose(*held_out)
    assert sg.loo_scores(ice, X, Y).goodness == sg.loo_scores(KRIGING, X, Y).goodness
    with pytest.raises(ValueError, match="fitted on 10 of these 18"):
        sg.CalibratedCCDF(ice).fit(TABLE[30:], VALUES[30:])
    with pytest.raises(ValueError, match="cannot be refitted"):
        sg.cross_val_distribution(ice, X, Y, cv=ms.BufferedLeaveOneOut(15))


@pytest.mark.filterwarnings("ignore:No two samples lie within the range")
def test_a_halving_search_scores_each_subsample_by_its_own_leave_one_out():
    grid, scorer = {"variogram__range": [40, 4, 0.4]}, ms.LeaveOneOutScorer("crps")
    halving = HalvingGridSearchCV(KRIGING, grid, cv=ms.AllData(), scoring=scorer, min_resources=20)
    halving.set_params(factor=2, error_score="raise").fit(X, Y)
    assert halving.best_score_ == pytest.approx(scorer(halving.best_estimator_, X, Y))


def test_a_search_with_a_refit_rule_can_score():
    options = {"cv": ms.AllData(), "scoring": ms.LeaveOneOutScorer(), "refit": ms.least_uncertain()}
    score = GridSearchCV(KRIGING, {}, **options).fit(X, Y).score(X, Y)
    assert score == pytest.approx(-sg.loo_scores(KRIGING, X, Y).uncertainty)


def trend(regressor, **metadata):
    return sg.RegressionKrigingCCDF(regressor, KRIGING, n_folds=4, **XY).fit(X, Y, **metadata)


def test_weights_follow_what_a_meta_estimator_holds():
    weighted = trend(Ridge(), sample_weight=WEIGHTS).residuals_
    piped = make_pipeline(FunctionTransformer(), Ridge())
    for holder in (TransformedTargetRegressor(piped), VotingRegressor([("only", Ridge())])):
        assert_allclose(trend(holder, sample_weight=WEIGHTS).residuals_, weighted)
    with pytest.warns(GeostatWarning, match="takes no sample_weight"):
        trend(TransformedTargetRegressor(KNeighborsRegressor()), sample_weight=WEIGHTS)


def test_with_routing_requests_decide():
    simple = sg.SimpleKrigingCCDF(MODEL, **XY)
    noisy, plain = (sg.loo_scores(simple, X, Y, params=p) for p in ({"noise": 0.5}, None))
    with sklearn.config_context(enable_metadata_routing=True):
        assert trend(LassoCV(cv=GroupKFold(2)), groups=GROUPS).regressor_.mse_path_.shape[1] == 2
        for request, key in [("error", "error"), ("error", "noise"), (True, "noise")]:
            piped = make_pipeline(
                FunctionTransformer(), clone(simple).set_fit_request(noise=request)
            )
            assert sg.loo_scores(piped, X, Y, params={key: 0.5}).uncertainty == noisy.uncertainty
        piped[-1].set_fit_request(noise=False)
        with pytest.warns(GeostatWarning, match="takes no noise"):
            assert (
                sg.loo_scores(piped, X, Y, params={"noise": 0.5}).uncertainty == plain.uncertainty
            )


def test_a_column_named_z_survives_the_sphere():
    frame = pd.DataFrame({"lon": [0.0, 90.0], "lat": 0.0, "z": [7.0, 8.0]})
    out = LonLatToCartesian(1).set_output(transform="pandas").fit_transform(frame)
    assert out.round(9).to_dict("list") == {"x_": [1, 0], "y_": [0, 1], "z_": [0, 0], "z": [7, 8]}
