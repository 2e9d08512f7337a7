"""Ties, censoring, measurement error and trends, by every method."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

from skgeouq._engine.fields.factors import decorrelate, make_field
from skgeouq._engine.search.tree import NeighborSearch
from skgeouq.exceptions import GeostatWarning
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Exponential, Gaussian
from tests.helpers import direct_kriging, simulate

MODEL = Exponential(range=25, nugget=0.1)
POINTS, FIELD = simulate(MODEL, 400, seed=0)
X, Z, TARGETS = POINTS[:200], FIELD[:200], POINTS[200:]
methods = pytest.mark.parametrize("method", ["dense", "sequential", "spectral"])


def draw(y, targets, variogram=MODEL, X=X, count=100, fit=None, **options):
    simulation = GaussianSimulation(variogram, n_realizations=count, random_state=0, **options)
    return simulation.fit(X, y, **(fit or {})).transform(targets)


def assert_normal_around(draws, mean, variance):
    """Medians and interquartile ranges, which the table's tails do not reach."""
    low, middle, high = np.quantile(draws, [0.25, 0.5, 0.75], axis=1)
    error = 1.25 * np.sqrt(variance / draws.shape[1])
    assert np.sqrt(np.mean(((middle - mean) / error) ** 2)) < 1.4
    assert np.mean((high - low) / 1.349 / np.sqrt(variance)) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("share", "sign", "seeds"), [(0.3, 1, 3), (0.85, -1, 4), (0.95, 1, 12)])
def test_a_spike_keeps_the_mean_and_its_share(share, sign, seeds):
    """With ten values off the spike, one field's ratios have a deviation of 0.13."""
    ratios = []
    for seed in range(seeds):
        points, z = simulate(Exponential(12), 400, seed)
        y = sign * np.where(z > np.quantile(z[:200], share), np.exp(z), 0)[:200]
        draws = draw(y, points, "auto", points[:200])
        assert_array_equal(draws[:200], np.tile(y[:, None], 100))
        ratios.append([draws[200:].mean() / y.mean(), np.mean(draws[200:] != 0) / np.mean(y != 0)])
    assert_allclose(np.mean(ratios, axis=0), 1, atol=0.1)


@methods
def test_censored_samples_stay_within_their_bounds(method):
    truth = np.exp(Z)
    is_below = truth < 0.8
    draws = draw(np.maximum(truth, 0.8), POINTS, method=method, fit={"censored": is_below})
    assert_array_equal(draws[:200][~is_below], np.tile(truth[~is_below, None], 100))
    below = draws[:200][is_below]
    assert 0 <= below.min() < below.max() <= 0.8
    assert np.corrcoef(below.mean(axis=1), truth[is_below])[0, 1] > 0.2
    assert np.mean(draws[200:] < 0.8) == pytest.approx(np.mean(FIELD[200:] < np.log(0.8)), abs=0.05)


@methods
def test_noise_matches_ordinary_kriging_with_that_noise(method):
    y = ndtri((Z.argsort().argsort() + 0.5) / 200)  # Its own normal scores.
    noise = np.where(np.abs(y) < 1.5, 0.4, 0.0)
    rows = np.flatnonzero(np.abs(y) < 1)[:20]
    targets = np.vstack([X[rows], TARGETS[:20]])
    draws = draw(y, targets, count=500, method=method, fit={"noise": noise})
    ones = lambda points: np.ones((len(points), 1))  # noqa: E731
    assert_normal_around(draws, *direct_kriging(MODEL, X, y, targets, ones, noise))


@methods
def test_a_trend_matches_universal_kriging(method):
    y = ndtri(((Z + X[:, 0] / 50).argsort().argsort() + 0.5) / 200)
    model, targets = Exponential(25, 0.6, 0.05), TARGETS[:40] * [1, 3]
    plane = lambda points: np.column_stack([np.ones(len(points)), points])  # noqa: E731
    draws = draw(y, targets, model, count=500, method=method, trend=1)
    assert_normal_around(draws, *direct_kriging(model, X, y, targets, plane))


def test_a_skewed_covariate_sharpens_the_realizations_and_they_stay_honest():
    secondary = np.random.default_rng(1).normal(size=400)
    truth = np.exp(0.5 * FIELD + secondary)
    table = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "s": np.exp(2 * secondary)})
    plain, helped = (
        draw(truth[:200], table[200:], "auto", table[:200], coords=["x", "y"], covariates=columns)
        for columns in (None, ["s"])
    )
    errors = [np.abs(np.median(d, axis=1) - truth[200:]).mean() for d in (plain, helped)]
    assert errors[1] < 0.5 * errors[0]
    low, high = np.quantile(helped, [0.1, 0.9], axis=1)
    assert np.mean((low < truth[200:]) & (truth[200:] < high)) == pytest.approx(0.8, abs=0.07)


def test_a_constant_covariate_is_left_out_aloud():
    table = np.column_stack([POINTS, np.ones(400)])
    with pytest.warns(GeostatWarning, match="left out"):
        draws = draw(Z, table[200:], X=table[:200], count=3, coords=[0, 1], covariates="all")
    assert np.isfinite(draws).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "all"}, "name the coordinates"),
        ({"covariates": [7], "coords": [0]}, "covariates holds 7"),
        ({"trend": 6}, "at most 5"),
        ({"trend": 1, "conditional": False}, "conditional=True"),
        ({"method": "bands"}, "spectral"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        GaussianSimulation(MODEL, **options).fit(X, Z)


@pytest.mark.parametrize("k", [None, 40])
def test_a_field_conditions_on_noisy_data(k):
    noise = np.linspace(0, 2, 10)
    field = make_field(MODEL._covariance(2), X[:40], 0.0, n_neighbors=k, n_known=10, noise=noise)
    mean = field.sample(np.zeros((30, 1)), Z[:10, None])[:, 0]
    variance = np.square(field.sample(np.eye(30), np.zeros((10, 30)))).sum(axis=1)
    assert_allclose([mean, variance], direct_kriging(MODEL, X[:10], Z[:10], X[10:40], noise=noise))


def test_sparse_decorrelation_gives_the_products_of_the_precision(monkeypatch):
    monkeypatch.setattr("skgeouq._engine.fields.factors._HEAD_POINTS", 10)
    monkeypatch.setattr("skgeouq._engine.fields.factors._BLOCK_ROWS", 64)
    columns, noise = np.column_stack([np.ones(200), X[:, 0], Z]), np.linspace(0, 1, 200)
    white = decorrelate(MODEL._covariance(2), NeighborSearch(X, np.eye(2), 0.0), noise, columns)
    exact = columns.T @ np.linalg.solve(MODEL.covariance(X) + np.diag(noise), columns)
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    assert_allclose(white.T @ white / scale, exact / scale, atol=0.01)


@pytest.mark.parametrize("method", ["sequential", "spectral"])
@pytest.mark.filterwarnings("ignore:The samples cluster in")
def test_survey_lines_are_conditioned_on_as_well_as_by_all_the_data(method):
    model, along = Gaussian(60, nugget=1e-3), np.linspace(0, 100, 300)
    lines = np.vstack([np.column_stack([along, np.full(300, y)]) for y in range(0, 101, 20)])
    y = np.sin(lines[:, 0] / 25) + np.cos(lines[:, 1] / 20)
    exact, draws = (draw(y, TARGETS, model, lines, method=name) for name in ("dense", method))
    assert np.median(draws.std(axis=1) / exact.std(axis=1)) < 1.15
