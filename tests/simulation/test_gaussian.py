import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq._engine.fields.factors import SequentialField
from skgeouq.distributions import Empirical
from skgeouq.metrics import accuracy_scores
from skgeouq.ranking import RealizationRanker
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical
from tests.helpers import simulate

MODEL = Spherical(range=20, nugget=0.1)
POINTS, SCORES = simulate(MODEL, 500, seed=0)
X, Y = POINTS[:150], np.exp(SCORES[:150])
GRID = np.stack(np.meshgrid(np.arange(30), np.arange(30)), axis=-1).reshape(-1, 2) * 4.0
methods = pytest.mark.parametrize("method", ["dense", "sequential"])


@pytest.mark.parametrize("n_known", [0, 10])
def test_the_sparse_factor_is_exact_with_every_neighbour(kernel, n_known, monkeypatch):
    monkeypatch.setattr("skgeouq._engine.fields.factors._BLOCK_ROWS", 9)
    field = SequentialField(MODEL._covariance(2), X[:40] / 3, 0.0, 40, n_known)
    C = MODEL.covariance(X[:40] / 3)
    weights = np.linalg.solve(C[:n_known, :n_known], C[:n_known, n_known:]).T
    root = field.sample(np.eye(field.n_draws), np.zeros((n_known, field.n_draws)))
    assert_allclose(
        root @ root.T, C[n_known:, n_known:] - weights @ C[:n_known, n_known:], atol=1e-10
    )
    mean = field.sample(np.zeros((field.n_draws, 1)), Y[:n_known, None])
    assert_allclose(mean[:, 0], weights @ Y[:n_known], atol=1e-10)


@methods
def test_realizations_honour_the_data_and_match_kriging(method):
    draws = (
        GaussianSimulation(MODEL, n_realizations=1000, method=method, random_state=0)
        .fit(X, Y)
        .transform(POINTS)
    )
    assert_array_equal(draws[:150], np.tile(Y[:, None], 1000))
    kriged = (
        sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(MODEL, mean=0))
        .fit(X, Y)
        .predict_distribution(POINTS[150:])
    )
    simulated = Empirical(draws[150:])
    for level in (0.1, 0.5, 0.9):
        assert np.abs(simulated.cdf(kriged.ppf(level)) - level).mean() < 0.02
    assert accuracy_scores(np.exp(SCORES[150:]), simulated).goodness > 0.9


@methods
def test_the_variogram_is_reproduced(method):
    model = Spherical((30, 12), sill=3, nugget=0.3)
    simulation = GaussianSimulation(
        model, conditional=False, n_realizations=300, method=method, random_state=0
    )
    maps = simulation.fit_transform(GRID).reshape(30, 30, -1)
    for lag in (1, 2, 5):
        north, east = maps[lag:] - maps[:-lag], maps[:, lag:] - maps[:, :-lag]
        assert (north**2).mean() / 2 == pytest.approx(model(4 * lag, 0), rel=0.03)
        assert (east**2).mean() / 2 == pytest.approx(model(4 * lag, 90), rel=0.03)


@methods
def test_the_weighted_histogram_is_reproduced(method):
    weights = np.where(Y > 1, 1, 3)
    simulation = GaussianSimulation(MODEL, conditional=False, method=method, random_state=0)
    draws = simulation.fit(X, Y, weights).transform(GRID)
    assert stats.ks_2samp(draws.ravel(), Y.repeat(weights)).statistic < 0.025


@pytest.mark.filterwarnings("ignore:The chains have not settled")
@pytest.mark.parametrize(
    "resampler",
    [
        sg.SpatialBootstrap(MODEL),
        sg.ConditionalFiniteDomain(MODEL, n_orders=3, translation="domain"),
    ],
    ids=["bootstrap", "cfd"],
)
def test_resampled_histograms_widen_the_global_uncertainty(resampler):
    targets = np.vstack([X[:20], GRID * 10])
    fixed, varied = (
        GaussianSimulation(MODEL, histograms=h, random_state=0)
        .fit(X[:20], Y[:20])
        .transform(targets)
        for h in (None, resampler)
    )
    assert varied.mean(axis=0).std() > 3 * fixed.mean(axis=0).std()
    assert_array_equal(varied[:20], fixed[:20])


def test_a_ranker_picks_from_the_simulator():
    simulation = GaussianSimulation(MODEL, n_realizations=25, random_state=0)
    picked = make_pipeline(simulation, RealizationRanker()).fit(X, Y).transform(GRID)
    assert_allclose(
        picked.mean(axis=0), np.sort(simulation.transform(GRID).mean(axis=0))[[2, 12, 22]]
    )


def test_a_result_too_large_is_refused():
    with pytest.raises(ValueError, match="fewer realizations"):
        GaussianSimulation(MODEL, n_realizations=10**7).fit(X, Y).transform(GRID)


def test_a_frozen_resampler_keeps_its_histograms():
    bootstrap = sg.SpatialBootstrap(MODEL, n_realizations=5, random_state=0).fit(X, Y + 100)
    simulation = GaussianSimulation(MODEL, conditional=False, histograms=FrozenEstimator(bootstrap))
    assert np.median(simulation.fit(X, Y).transform(GRID[:50])) > 100
