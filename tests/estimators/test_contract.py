"""Every wrapper inside every other, and models that the package has never seen."""

import pickle
import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler

import skgeouq as sg
from skgeouq import model_selection as ms
from skgeouq.distributions import Normal
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.planning import next_samples, spacing_study
from skgeouq.simulation import GaussianSimulation, sample_together
from skgeouq.variogram import Exponential
from tests.helpers import moments, simulate

PAGE = (Path(__file__).parents[2] / "docs/own-estimator.md").read_text("utf-8")
exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
NearestCCDF = globals()["NearestCCDF"]

MODEL = Exponential(60, nugget=0.1)
POINTS, FIELD = simulate(MODEL, 100, seed=0)
COVARIATE = np.random.default_rng(1).normal(size=100)
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "e": COVARIATE})
LABELS = {"rock": np.where(TABLE.x > 50, "ore", "host"), "ox": np.where(TABLE.y > 50, 1, 2)}
VALUES = FIELD + 0.5 * COVARIATE
N, XY = 80, {"coords": ["x", "y"]}
X, Y, TARGETS = POINTS[:N], FIELD[:N], POINTS[N:]
GIVEN = {"sample_weight": np.linspace(1, 2, N), "groups": np.arange(N) % 4}
KRIGING = sg.OrdinaryKrigingCCDF(MODEL)
PROCESS = GaussianProcessRegressor(
    kernels.ConstantKernel(0.9) * kernels.Matern(20, nu=0.5) + kernels.WhiteKernel(0.1),
    optimizer=None,
)
CORES = {
    "kriging": sg.UniversalKrigingCCDF(Exponential(60, 1.1, 0.1), degree=0, **XY),
    "own": NearestCCDF(5, **XY),
}
WRAPPERS = {
    "scores": lambda inner, by: sg.NormalScoreCCDF(inner),
    "calibrated": lambda inner, by: sg.CalibratedCCDF(inner),
    "domains": sg.StratifiedCCDF,
    "overlap": lambda inner, by: sg.OverlapCCDF([("a", inner)]),
    "regression": lambda inner, by: sg.RegressionKrigingCCDF(Ridge(), inner, n_folds=4, **XY),
    "pipeline": lambda inner, by: make_pipeline(FunctionTransformer(), inner),
    "search": lambda inner, by: GridSearchCV(inner, {}, cv=ms.AllData(), scoring=no_score),
    "target": lambda inner, by: TransformedTargetRegressor(inner, transformer=PowerTransformer()),
    "voting": lambda inner, by: VotingRegressor([("a", inner)]),
}
NESTS = [(*pair, "kriging") for pair in product(WRAPPERS, repeat=2)]
NESTS += [(name, "own") for name in WRAPPERS] + [("own",)]


def no_score(estimator, X, y):
    return 0.0


def nested(names):
    model, table = clone(CORES[names[-1]]), TABLE
    for name, by in zip(reversed(names[:-1]), LABELS, strict=False):
        model = WRAPPERS[name](model, by)
        if name == "domains":
            table = table.assign(**{by: LABELS[by]})
    return model, table


@pytest.mark.filterwarnings("ignore::skgeouq.exceptions.GeostatWarning", "ignore:The scoring")
@pytest.mark.parametrize("names", NESTS, ids=" > ".join)
def test_wrappers_nest_in_any_order(names):
    model, table = nested(names)
    (X, targets), y = (table[:N], table[N:]), VALUES[:N]
    weights = {"sample_weight": GIVEN["sample_weight"]}
    assert sg.loo_scores(model, X, y, groups=GIVEN["groups"], params=weights).goodness > 0.6

    simulation = GaussianSimulation(estimator=model, n_realizations=400, random_state=0)
    simulation = pickle.loads(pickle.dumps(simulation.fit(X, y, **GIVEN)))
    fitted, draws = simulation.estimator_, simulation.transform(targets)
    local = sg.predict_distribution(fitted, targets)
    assert ms.neg_crps_scorer(fitted, targets, VALUES[N:]) == -local.crps(VALUES[N:]).mean()
    for level in (0.1, 0.5, 0.9):
        shares = (draws <= local.ppf(level)[:, None]).mean(axis=1)
        assert np.abs(shares - level).max() < 4.5 * np.sqrt(level * (1 - level) / 400)
    if hasattr(fitted, "sample_y"):
        assert_array_equal(fitted.sample_y(targets, 400), draws)

    if "domains" in names:
        by = "rock" if names[-2] == "domains" else "ox"
        pair = targets[:1].iloc[[0, 0]].assign(**{by: np.unique(LABELS[by])})
        assert abs(np.corrcoef(simulation.transform(pair))[0, 1]) < 0.2

    plan = next_samples(fitted, targets, 3)
    assert (np.diff([plan.uncertainty_before, *plan.uncertainty]) < 0).all()
    if names[:2] == ("voting", "pipeline"):  # Nothing keeps the rows that went into the steps.
        fitted = sg.OverlapCCDF([("vote", model)]).fit(X, y)
    study = spacing_study(fitted, targets, [30], n_truths=1, n_realizations=10)
    assert study.n_samples[1] > 0
    assert 0 < study.block_std[1] <= study.block_std[0]


@pytest.mark.parametrize("outer", ["scores", "calibrated", "domains", "regression"])
def test_domains_of_any_depth_may_be_unknown(outer):
    model, table = nested((outer, "domains", "kriging"))
    values = VALUES + 6 * (table.rock == "ore")
    model.fit(table[:N], values[:N])
    targets = pd.DataFrame({"x": [47.0, 50, 53], "y": 30.0, "e": 0.0})
    draws, local = model.sample_y(targets, 2000), model.predict_distribution(targets)
    for level in (0.1, 0.3, 0.5, 0.7, 0.9):
        assert_allclose((draws <= local.ppf(level)[:, None]).mean(axis=1), level, atol=0.045)
    covariance = model.predict(targets, return_cov=True)[1]
    stated = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert stated == pytest.approx(np.corrcoef(draws)[0, 1], abs=0.2)
    study = spacing_study(model, TABLE[N:], [30], n_truths=1, n_realizations=10)
    assert study.n_samples[1] > 0


def test_positions_count_in_the_outermost_table():
    table = TABLE.assign(**LABELS)[["ox", "x", "rock", "y"]]
    by_name = sg.StratifiedCCDF(sg.StratifiedCCDF(clone(KRIGING).set_params(**XY), "rock"), "ox")
    inner = clone(KRIGING).set_params(coords=[1, 3])
    by_position = sg.StratifiedCCDF(sg.StratifiedCCDF(inner, 2), 0).fit(table[:N].to_numpy(), Y)
    expected = by_name.fit(table[:N], Y).sample_y(table[N:], 3)
    assert_allclose(by_position.sample_y(table[N:].to_numpy(), 3), expected)
    assert_allclose(by_position.predict(TARGETS), by_name.predict(TABLE[N:][["x", "y"]]))


class Plainest(sg.BaseCCDF):
    def fit(self, X, y):
        self.mean_, self.std_ = y.mean(), y.std()
        return self

    def predict_distribution(self, X):
        return stats.norm(self.mean_, self.std_)


def test_a_subclass_is_left_out_by_refitting():
    with pytest.raises(NotFittedError):
        Plainest().predict(X)
    model, groups = Plainest().fit(X, Y.tolist(), groups=GIVEN["groups"]), GIVEN["groups"]
    assert_allclose(model.loo_distribution().mean(), (Y.sum() - Y) / (N - 1))
    others = [Y[groups != group] for group in groups]
    assert_allclose(model.loo_distribution(groups).std(), np.std(others, axis=1))
    expected = (Y - np.mean(others, axis=1)) / np.std(others, axis=1)
    assert_allclose(model.loo_residuals(groups), expected)
    assert model.predict(Grid((4, 3), first=0, size=20)).shape == (12,)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_val_score(model, X, Y, cv=GroupKFold(2), params={"groups": groups})
    assert np.isfinite(routed).all()


def test_a_subclass_is_refitted_with_its_weights():
    model = NearestCCDF().fit(X, Y, GIVEN["sample_weight"])
    without = NearestCCDF().fit(X[1:], Y[1:], GIVEN["sample_weight"][1:])
    assert model.loo_distribution().mean()[0] == pytest.approx(without.predict(X[:1])[0])


@pytest.mark.parametrize("library", ["pandas", "numpy", "polars"])
def test_a_subclass_gets_dates_as_days(library):
    days = TABLE[["x", "y"]].assign(t=18_000 + np.arange(100) % 40)
    dated = days.assign(t=pd.to_datetime(days.t, unit="D"))
    if library == "numpy":
        days, dated = days.to_numpy(), dated.to_numpy()
    elif library == "polars":
        dated = pytest.importorskip("polars").from_pandas(dated)
    expected = NearestCCDF().fit(days[:N], Y).predict(days[N:])
    for samples, targets in ((dated, dated), (dated, days), (days, dated)):
        assert_array_equal(NearestCCDF().fit(samples[:N], Y).predict(targets[N:]), expected)


class Logarithms(sg.OrdinaryKrigingCCDF):
    def fit(self, X, y):
        return super().fit(X, np.log(y))

    def predict_distribution(self, X):
        logs = super().predict_distribution(X)
        return stats.lognorm(logs.std() + 1e-12, scale=np.exp(logs.mean()))


class Raised(sg.OrdinaryKrigingCCDF):
    def predict_distribution(self, X):
        plain = super().predict_distribution(X)
        return Normal(plain.mean() + 100, plain.std())


def test_an_overridden_method_is_heard():
    plain, raised = clone(KRIGING).fit(X, Y), Raised(MODEL).fit(X, Y)
    assert_allclose(raised.sample_y(POINTS, 4), plain.sample_y(POINTS, 4) + 100)
    assert_allclose(raised.loo_distribution().mean(), plain.loo_distribution().mean() + 100)
    inside = sg.OverlapCCDF([("a", Raised(MODEL))]).fit(X, Y)
    assert_allclose(inside.sample_y(POINTS, 4), raised.sample_y(POINTS, 4))
    logs = Logarithms(MODEL).fit(X, np.exp(Y))
    assert_allclose(np.log(logs.loo_distribution().median()), plain.loo_distribution().mean())


class InStep(Plainest):
    def sample_y(self, X, n_samples=1, random_state=0):
        common = np.random.default_rng(random_state).normal(self.mean_, self.std_, n_samples)
        return np.tile(common, (len(X), 1))


@pytest.mark.parametrize("name", WRAPPERS)
def test_its_own_realizations_are_heard_through_any_wrapper(name):
    table = TABLE[["x", "y"]].assign(rock="ore") if name == "domains" else TABLE[["x", "y"]]
    simulation = GaussianSimulation(estimator=WRAPPERS[name](InStep(), "rock"), random_state=0)
    draws = simulation.fit(table[:N], Y).transform(table[N:])
    assert stats.spearmanr(draws.T).statistic.min() > 0.999
    plan = next_samples(simulation.estimator_, table[N:], 1)
    assert plan.uncertainty[0] < 0.01 * plan.uncertainty_before


def test_a_gaussian_process_draws_and_plans_by_its_own_methods(monkeypatch):
    simulation = GaussianSimulation(estimator=PROCESS, n_realizations=3, random_state=5).fit(X, Y)
    process, kriging = simulation.estimator_, sg.SimpleKrigingCCDF(MODEL, mean=0).fit(X, Y)
    assert_allclose(simulation.transform(TARGETS), process.sample_y(TARGETS, 3, 5))
    options = {"candidates": TARGETS + 1, "min_distance": 4}
    theirs, ours = (next_samples(model, TARGETS, 4, **options) for model in (process, kriging))
    assert_array_equal(theirs.index, ours.index)
    assert_allclose(theirs.uncertainty, ours.uncertainty, rtol=1e-5)
    with pytest.warns(GeostatWarning, match="independent of the other"):
        drawn = sample_together({"a": process, "b": kriging}, TARGETS, 3, 5)
    assert_allclose(drawn["a"], process.sample_y(TARGETS, 3, 5))
    with pytest.raises(TypeError, match="Wrap it in CalibratedCCDF"):
        spacing_study(process, TARGETS, [30])
    monkeypatch.setattr("skgeouq._model.draws.samplers.DENSE_FIELD_UP_TO", 10)
    with pytest.warns(GeostatWarning, match="borrow their correlation"):
        assert simulation.transform(TARGETS).shape == (20, 3)


def test_parameter_uncertainty_counts_beside_an_estimator():
    model = sg.OrdinaryKrigingCCDF().fit(X, Y)
    for given, meant in ((None, True), (True, True), (False, False)):
        simulation = GaussianSimulation(
            estimator=model, parameter_uncertainty=given, random_state=0
        )
        expected = model.sample_y(TARGETS, 100, parameter_uncertainty=meant)
        assert_allclose(simulation.fit(X, Y).transform(TARGETS), expected)


def test_a_model_of_logarithms_is_lognormal():
    model = TransformedTargetRegressor(KRIGING, func=np.log, inverse_func=np.exp).fit(X, np.exp(Y))
    logs, at = model.regressor_.predict_distribution(TARGETS), np.exp(FIELD[N:])
    found = sg.predict_distribution(model, TARGETS)
    expected = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    for method in ("cdf", "logpdf"):
        assert_allclose(getattr(found, method)(at), getattr(expected, method)(at), rtol=1e-7)
    assert_allclose(moments(found), [expected.mean(), expected.var()], rtol=1e-7)
    assert found.cdf(-1).tolist() == [0] * 20
    assert sg.loo_scores(model, X, np.exp(Y)).goodness == sg.loo_scores(KRIGING, X, Y).goodness
    assert ms.LeaveOneOutScorer("crps")(model, X, np.exp(Y)) < 0


@pytest.mark.parametrize(
    "transformer",
    [
        FunctionTransformer(np.sqrt, np.square),
        FunctionTransformer(np.negative, np.negative),
        PowerTransformer("box-cox"),
        make_pipeline(StandardScaler(with_mean=False), FunctionTransformer(np.log, np.exp)),
    ],
    ids=["root", "falling", "Box-Cox", "pipeline"],
)
@pytest.mark.filterwarnings("ignore:The inverse .* has a pole")  # The probabilities still hold.
def test_any_monotone_transform_keeps_the_probabilities(transformer):
    kriging, y = sg.OrdinaryKrigingCCDF(), np.exp(1.5 * FIELD)
    model = TransformedTargetRegressor(kriging, transformer=transformer).fit(X, y[:N])
    found, inner = (
        sg.predict_distribution(model, TARGETS),
        model.regressor_.predict_distribution(TARGETS),
    )
    chance = inner.cdf(model.transformer_.transform(y[N:, None])[:, 0])
    assert_allclose(
        found.cdf(y[N:]),
        1 - chance if transformer.__dict__.get("func") is np.negative else chance,
        atol=1e-9,
    )
    assert (np.diff(found.quantiles(np.linspace(1e-6, 1 - 1e-6, 99))) >= 0).all()


@pytest.mark.parametrize(
    "transformer",
    [PowerTransformer("box-cox"), FunctionTransformer(np.reciprocal, np.reciprocal)],
    ids=["Box-Cox", "reciprocal"],
)
def test_a_tail_that_reaches_a_pole_is_warned_of(transformer):
    model = TransformedTargetRegressor(sg.OrdinaryKrigingCCDF(), transformer=transformer)
    with pytest.warns(GeostatWarning, match="has a pole"):
        found = sg.predict_distribution(model.fit(X, 1 / (Y - Y.min() + 0.5) ** 2), TARGETS)
    assert_allclose(found.median(), model.predict(TARGETS))


@pytest.mark.parametrize("transformer", [FunctionTransformer(np.sqrt, np.square), "box-cox"])
def test_what_lies_below_a_power_is_at_zero(transformer):
    if transformer == "box-cox":
        transformer = PowerTransformer(transformer)
    model = TransformedTargetRegressor(sg.OrdinaryKrigingCCDF(), transformer=transformer)
    found = sg.predict_distribution(model.fit(X, (Y - Y.min() + 0.1) ** 2), TARGETS)
    least = model.transformer_.transform([[1e-300]]).item()
    expected = model.regressor_.predict_distribution(TARGETS).cdf(least)
    assert_allclose(found.cdf(0), expected, rtol=1e-6, atol=1e-12)
    assert found.pdf(0).max() == pytest.approx(expected.max())


def test_a_vote_is_the_mean_of_its_mixture():
    members = [("a", KRIGING), ("none", "drop"), ("b", sg.InverseDistanceCCDF(MODEL))]
    model = VotingRegressor(members, weights=[3, 9, 1]).fit(X, Y)
    assert_allclose(sg.predict_distribution(model, TARGETS).mean(), model.predict(TARGETS))
    each = [member.loo_distribution().mean() for member in model.estimators_]
    held_out = ms.loo_goodness_test(model, X, Y, n_simulations=99).distribution
    assert_allclose(held_out.mean(), np.average(each, axis=0, weights=[3, 1]))


class ByKeyword(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        self.ridge_ = BayesianRidge().fit(X, y)
        return self

    def predict(self, X, quantiles=0.5):
        return stats.norm(*self.ridge_.predict(X, return_std=True)).ppf(np.c_[quantiles]).T


class ByMethod(ByKeyword):
    def predict(self, X):
        return self.ridge_.predict(X)

    def predict_quantiles(self, X, alpha):
        return ByKeyword.predict(self, X, alpha)


@pytest.mark.parametrize("model", [ByKeyword(), ByMethod()], ids=repr)
def test_a_model_of_quantiles_is_scored_and_calibrated(model):
    X, y = POINTS[:30], FIELD[:30]
    found, expected = (sg.loo_scores(each, X, y) for each in (model, BayesianRidge()))
    assert_allclose([found.goodness, found.uncertainty], [expected.goodness, expected.uncertainty])
    held_out = sg.cross_val_distribution(BayesianRidge(), X, y, cv=30)
    scale = np.sqrt(np.mean((y - held_out.mean()) ** 2 / held_out.var()))
    assert sg.CalibratedCCDF(model).fit(X, y).scale_ == pytest.approx(scale)


def test_another_librarys_model_is_drawn_by_domain():
    table = TABLE.assign(rock=LABELS["rock"])
    model = sg.StratifiedCCDF(BayesianRidge(), "rock").fit(table[:N], VALUES[:N])
    mean, std = model.predict(table[N:], return_std=True)
    assert_allclose(model.sample_y(table[N:], 2000).mean(axis=1), mean, atol=0.1 * std.max())


def test_errors_that_share_only_a_trend_are_drawn_apart():
    noises = np.random.default_rng(2).normal(0, 1, (2, N))
    kriging = sg.UniversalKrigingCCDF(Exponential(5, 1.1, 1.0))
    models = {k: clone(kriging).fit(X, X[:, 0] + noise) for k, noise in enumerate(noises)}
    drawn = sample_together(models, TARGETS[:1], 2000)
    expected = np.corrcoef(noises)[0, 1]
    assert np.corrcoef(drawn[0], drawn[1])[0, 1] == pytest.approx(expected, abs=0.1)
