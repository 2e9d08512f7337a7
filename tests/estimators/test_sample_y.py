"""Realizations of a fitted model follow its distributions, and have its errors' joint law."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.base import clone, is_regressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq import estimators
from skgeouq._model.draws.shapes import plausible_shapes, reshaped
from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation
from skgeouq.tiling import simulate_grid
from skgeouq.variogram import Coregionalization, Gaussian, Nugget, Spherical
from tests.helpers import simulate

MODEL = Spherical(range=40, nugget=0.1)
POINTS, FIELD = simulate(MODEL, 72, seed=0)
OTHER = FIELD + np.random.default_rng(1).normal(0, 0.6, len(FIELD))
NUMBERS = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "other": OTHER})
TABLE = NUMBERS.assign(rock=np.where(OTHER > 0, "sand", "clay"))
N, XY, COUNT = 60, {"coords": ["x", "y"]}, 2000
X, Z, TARGETS = POINTS[:N], FIELD[:N], POINTS[N:]
SKEWED = np.exp(FIELD)
THIRD = np.digitize(OTHER, [-0.5, 0.4])
ROCKS = NUMBERS.assign(rock=np.where(np.arange(72) < 60, THIRD, np.nan))
LIMITED = np.maximum(SKEWED, 0.6)
CENSORED = {"censored": SKEWED[:N] < 0.6}
GRID = Grid((20, 20), first=2.5, size=5)
JOINT = Coregionalization(
    [Nugget(), Spherical(range=40)], [[[0.1, 0.05], [0.05, 0.4]], [[0.9, 0.8], [0.8, 0.9]]]
)

CASES = {
    "simple": (sg.SimpleKrigingCCDF(), POINTS, FIELD, {}),
    "ordinary, noisy": (sg.OrdinaryKrigingCCDF(n_neighbors=8), POINTS, FIELD, {"noise": 0.2}),
    "blocks": (sg.OrdinaryKrigingCCDF(MODEL, block=15), POINTS, FIELD, {}),
    "universal": (sg.UniversalKrigingCCDF(**XY), TABLE, FIELD, {}),
    "inverse distance": (sg.InverseDistanceCCDF(variance="smoothing"), POINTS, FIELD, {}),
    "overlap": (sg.NormalScoreCCDF(sg.OverlapCCDF()), POINTS, SKEWED, {}),
    "bare overlap": (sg.OverlapCCDF(variogram=MODEL), POINTS, FIELD, {}),
    "indicators": (sg.IndicatorKrigingCCDF(5), POINTS, SKEWED, {}),
    "collocated": (sg.CollocatedCokrigingCCDF(**XY), NUMBERS, FIELD, {}),
    "cokriging": (sg.CokrigingCCDF(JOINT, n_neighbors=8, **XY), NUMBERS, FIELD, {}),
    "cokriged scores": (sg.NormalScoreCCDF(sg.CokrigingCCDF(**XY)), NUMBERS, SKEWED, {}),
    "regression": (sg.RegressionKrigingCCDF(Ridge(), **XY), TABLE, FIELD, {}),
    "ties": (sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()), POINTS, LIMITED, {}),
    "censored": (sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()), POINTS, LIMITED, CENSORED),
    "foreign": (sg.NormalScoreCCDF(BayesianRidge()), POINTS, SKEWED, {}),
    "calibrated": (sg.CalibratedCCDF(sg.OrdinaryKrigingCCDF(), method="pit"), POINTS, SKEWED, {}),
    "auto": (sg.AutoCCDF(covariates="all", **XY), TABLE, SKEWED, {}),
    "strata": (sg.StratifiedCCDF(sg.AutoCCDF(**XY), "rock"), TABLE, SKEWED, {}),
    "uncertain strata": (
        sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(**XY), "rock"),
        ROCKS,
        3 * THIRD + FIELD,
        {},
    ),
    "calibrated auto": (
        sg.CalibratedCCDF(sg.AutoCCDF()),
        *(POINTS, SKEWED, {"groups": np.arange(N) % 2}),
    ),
}


def test_the_cases_hold_every_regressor():
    classes = {getattr(estimators, name) for name in estimators.__all__} - {
        sg.BaseCCDF,
        sg.MultiOutputCCDF,
    }
    regressors = {kind for kind in classes if hasattr(kind, "predict_distribution")}
    assert all(is_regressor(model) for model, *_ in CASES.values())
    assert {type(model) for model, *_ in CASES.values()} == regressors


@pytest.mark.parametrize("name", CASES)
def test_realizations_follow_the_distributions_and_honour_the_samples(name):
    model, table, y, params = CASES[name]
    model = clone(model).fit(table[:N], y[:N], **params)
    draws, local = model.sample_y(table, COUNT), model.predict_distribution(table[N:])
    at = local.ppf([[0.02], [0.1], [0.3], [0.5], [0.7], [0.9], [0.98]])
    chance, found = local.cdf(at), (draws[N:, None] <= at.T[..., None]).mean(axis=2).T
    assert (np.abs(found - chance) <= 4 * np.sqrt(chance * (1 - chance) / COUNT) + 1e-12).all()
    if "noise" in params or name == "blocks":
        assert draws[:N].std(axis=1).min() > 0.05
    else:
        is_below = params.get("censored", np.zeros(N, dtype=bool))
        assert (draws[:N][~is_below] == y[:N, None][~is_below]).all()
        assert (draws[:N][is_below] < 0.6).all()


def conditional(K, k, prior, F, f):
    """The covariance of the errors of kriging with drift columns, by a direct solve."""
    bordered = np.block([[K, F], [F.T, np.zeros((F.shape[1],) * 2)]])
    right = np.vstack([k, f.T])
    return prior - right.T @ np.linalg.solve(bordered, right)


def assert_covariance(draws, expected):
    std = np.sqrt(expected.diagonal())
    assert np.abs((np.cov(draws) - expected) / np.outer(std, std)).max() < 6 / draws.shape[1] ** 0.5


NEAR = np.array([[50, 50], [52, 50], [55, 55], [60, 50], [300, 300], [900, 900.0]])


@pytest.mark.parametrize("method", ["dense", "sequential", "spectral"])
def test_kriging_draws_its_own_conditional_law(method):
    model = sg.OrdinaryKrigingCCDF(MODEL)
    simulation = GaussianSimulation(estimator=model, n_realizations=COUNT, method=method)
    draws = simulation.set_params(random_state=0).fit(X, Z).transform(NEAR)
    parts = MODEL.covariance(X), MODEL.covariance(X, NEAR), MODEL.covariance(NEAR)
    assert_covariance(draws, conditional(*parts, np.ones((N, 1)), np.ones((len(NEAR), 1))))


def test_cokriging_draws_its_own_conditional_law():
    y = np.where(np.arange(N) % 3, np.nan, Z)
    model = sg.CokrigingCCDF(JOINT, kind="simple", coords=[0, 1]).fit(NUMBERS[:N].to_numpy(), y)
    draws = model.sample_y(np.column_stack([NEAR, np.full(len(NEAR), np.nan)]), COUNT)
    points = np.vstack([X[::3], X, NEAR])
    variable = np.repeat([0, 1, 0], [N // 3, N, len(NEAR)])
    pairs, n = np.ix_(variable, variable), len(points) - len(NEAR)
    each = zip(JOINT.structures, np.array(JOINT.sills), strict=True)
    C = sum(sills[pairs] * structure.covariance(points) for structure, sills in each)
    assert_covariance(draws, C[n:, n:] - C[n:, :n] @ np.linalg.solve(C[:n, :n], C[:n, n:]))


def test_waves_keep_the_tiny_errors_of_a_smooth_model():
    model = sg.OrdinaryKrigingCCDF(Gaussian(range=45, nugget=1e-4)).fit(X, np.sin(X[:, 0] / 20))
    mean, std = model.predict(GRID, return_std=True)
    errors = (model.sample_y(GRID, 200) - mean[:, None]) / std[:, None]
    assert errors.std() == pytest.approx(1, abs=0.06)


def test_only_a_fitted_variogram_is_uncertain():
    given, fitted = (sg.OrdinaryKrigingCCDF(variogram).fit(X, Z) for variogram in (MODEL, "auto"))
    for model, is_same in ((given, True), (fitted, False)):
        draws = [model.sample_y(NEAR, 16, parameter_uncertainty=flag) for flag in (True, False)]
        assert np.allclose(*draws) == is_same


@pytest.fixture(scope="module")
def auto():
    return sg.AutoCCDF().fit(X, SKEWED[:N])


def test_every_way_to_draw_gives_the_same_realizations(auto, monkeypatch):
    whole = auto.sample_y(GRID, 11, random_state=3)
    assert_allclose(auto.sample_y(GRID, 2, random_state=3), whole[:, :2])
    assert not np.allclose(auto.sample_y(GRID, 2, random_state=4), whole[:, :2])
    options = {"n_realizations": 11, "random_state": 3, "n_jobs": 2}
    refitted = GaussianSimulation(estimator=sg.AutoCCDF(), **options).fit(X, SKEWED[:N])
    frozen = GaussianSimulation(estimator=FrozenEstimator(auto), **options).fit(X)
    assert_allclose(refitted.transform(GRID), whole)
    monkeypatch.setattr("skgeouq._model.draws.source._TILE_VALUES", 32 * 150)
    monkeypatch.setattr("skgeouq._model.draws.source.PART_VALUES", 5 * len(GRID))
    frozen = pickle.loads(pickle.dumps(frozen))
    tiles, batches = [tile for _, tile in frozen.tiles(GRID)], list(frozen.batches(GRID))
    assert len(tiles) == len(batches) == 3
    assert_allclose(np.vstack(tiles), whole)
    assert_allclose(np.hstack(batches), whole)
    lazy = simulate_grid(frozen, GRID, tile_cells=100)["realizations"]
    assert_allclose(lazy.to_numpy().reshape(whole.shape), whole)


def test_neither_the_order_of_the_rows_nor_the_origin_matters():
    order, far = np.random.default_rng(0).permutation(N), np.array([5e5, 4e6])
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(MODEL))
    plain = clone(model).fit(X, SKEWED[:N]).sample_y(TARGETS, 5)
    moved = model.fit(X[order] + far, SKEWED[order]).sample_y(TARGETS[::-1] + far, 5)
    assert_allclose(moved[::-1], plain, rtol=1e-6)


def test_a_pipeline_and_a_search_draw_as_their_model_does():
    def draw(model):
        simulation = GaussianSimulation(estimator=model, n_realizations=3, random_state=0)
        return simulation.fit(X, Z).transform(TARGETS)

    kriging, scaler = sg.OrdinaryKrigingCCDF(Spherical(range=2)), StandardScaler().fit(X)
    expected = clone(kriging).fit(scaler.transform(X), Z).sample_y(scaler.transform(TARGETS), 3)
    pipeline = make_pipeline(StandardScaler(), kriging)
    assert_array_equal(draw(pipeline), expected)
    search = GridSearchCV(pipeline, {"ordinarykrigingccdf__radius": [None]}, cv=2)
    assert_array_equal(draw(search), expected)


def test_another_librarys_model_borrows_the_correlation_of_the_scores():
    simulation = GaussianSimulation(estimator=BayesianRidge(), n_realizations=COUNT, **XY)
    simulation.set_params(random_state=0).fit(NUMBERS[:N], Z)
    targets = pd.DataFrame({"x": NEAR[:2, 0], "y": NEAR[:2, 1], "other": [-1, 2]})
    draws = simulation.transform(targets)
    mean, std = simulation.estimator_.predict(targets, return_std=True)
    assert_allclose([draws.mean(axis=1), draws.std(axis=1)], [mean, std], atol=0.1 * std.max())
    assert np.corrcoef(draws)[0, 1] > 0.3


def test_what_cannot_be_drawn_is_refused(auto):
    with pytest.raises(ValueError, match="variogram, trend would be ignored"):
        GaussianSimulation(MODEL, trend=1, estimator=auto).fit(X, Z)
    with pytest.raises(TypeError, match="LinearRegression gives no distribution"):
        GaussianSimulation(estimator=LinearRegression()).fit(X, Z)
    with pytest.raises(ValueError, match="n_samples must be a whole number"):
        auto.sample_y(TARGETS, 0)
    with pytest.raises(ValueError, match="the limit is"):
        auto.sample_y(TARGETS, 10**10)


def test_plausible_shapes_keep_each_distribution_and_vary_as_samples_do():
    shapes = plausible_shapes(150, 4000, np.random.default_rng(0))
    scores = reshaped(np.tile(norm.ppf((np.arange(1000) + 0.5) / 1000), (4000, 1)), shapes)
    at = np.array([-2.5, -1, 0, 0.84, 2])
    assert_allclose((scores[..., None] <= at).mean(axis=(0, 1)), norm.cdf(at), atol=0.001)
    # The share of 150 samples within their deciles 2 to 9 is binomial, and no shift changes it.
    inside = (np.abs(scores) < norm.ppf(0.9)).mean(axis=1)
    assert inside.std() == pytest.approx(np.sqrt(0.8 * 0.2 / 150), rel=0.05)
