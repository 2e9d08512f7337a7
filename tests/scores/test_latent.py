"""Censored samples against closed forms, rejection sampling and Kaplan–Meier."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import skgeouq as sg
from skgeouq._model import truncated_moments, uncensored_histogram
from skgeouq._utils import read_censored
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Exponential
from tests.helpers import moments, simulate

MODEL = Exponential(range=40, nugget=0.1)


@given(st.floats(-12, 12), st.sampled_from([0.01, 1, 5, np.inf, -np.inf]), st.floats(0.5, 3))
def test_truncated_moments(start, width, std):
    low, high = sorted([start, start + width])
    wanted = stats.truncnorm((low - 1) / std, (high - 1) / std, 1, std).stats()
    got = truncated_moments(1.0, std**2, np.array([[low, high]]))
    assert_allclose(np.ravel(got), wanted, rtol=1e-4, atol=1e-7)


def test_a_bound_far_out_in_the_tail_gives_the_bound():
    mean, variance = truncated_moments(0.0, 1e-8, np.array([[1, np.inf], [-np.inf, 1]]))
    assert_allclose(mean, [1, 0], atol=1e-5)
    assert 0 < variance[0] < 1e-10


@pytest.mark.parametrize("n_neighbors", [None, 7])
def test_kriging_matches_rejection_sampling(n_neighbors):
    X, _ = simulate(MODEL, 11, seed=0, size=40)
    y, marks = np.array([0.8, -0.3, 0.2, 0.2, 0.2, 0.5, -0.5, 0]), ["", "", *"<<<>><"]
    C = MODEL.covariance(X)
    weights = np.linalg.solve(C[:2, :2], C[:2, 2:])
    draws = np.random.default_rng(0).multivariate_normal(
        y[:2] @ weights, C[2:, 2:] - C[2:, :2] @ weights, 1_000_000
    )
    kept = draws[((draws[:, :6] < y[2:]) == np.equal(marks[2:], "<")).all(axis=1), 6:]
    model = sg.SimpleKrigingCCDF(MODEL, mean=0, n_neighbors=n_neighbors)
    predicted = model.fit(X[:8], y, censored=marks).predict_distribution(X[8:])
    assert len(kept) > 5_000
    assert_allclose(moments(predicted), [kept.mean(axis=0), kept.var(axis=0)], atol=0.04)


@pytest.mark.parametrize("n_neighbors", [None, 16])
@pytest.mark.parametrize("kind", [sg.OrdinaryKrigingCCDF, sg.UniversalKrigingCCDF])
def test_censoring_most_samples_keeps_the_mean_and_the_sill(kind, n_neighbors):
    X, z = simulate(Exponential(15, nugget=0.1), 700, seed=1)
    model = kind("exponential", n_neighbors=n_neighbors)
    with pytest.warns(GeostatWarning, match="of all values negative. That suits logarithms"):
        model.fit(X[:400], np.maximum(z[:400], 0.4), censored=z[:400] < 0.4)
    assert model.predict(X[400:]).mean() == pytest.approx(z[400:].mean(), abs=0.15)
    assert model.variogram_.sill == pytest.approx(z.var(), rel=0.3)


def test_row_order_and_the_form_of_censored_change_nothing():
    X, z = simulate(MODEL, 60, seed=2)
    y, below, order = np.maximum(z, 0), z < 0, np.random.default_rng(0).permutation(60)
    bounds = np.column_stack([np.where(below, -np.inf, y), y])
    wanted = sg.OrdinaryKrigingCCDF().fit(X, y, censored=below).predict(X + 1)
    for form in (below.astype(int), np.where(below, "<", ""), bounds):
        model = sg.OrdinaryKrigingCCDF().fit(X[order], y[order], censored=form[order])
        assert_allclose(model.predict(X + 1), wanted, atol=1e-9)


def test_the_histogram_is_kaplan_and_meiers():
    rng = np.random.default_rng(0)
    true, limit = rng.lognormal(size=200), rng.choice([0.01, 0.5, 1, 3], 200)
    y, below = np.maximum(true, limit), true < limit
    values, weights = uncensored_histogram(y, np.ones(200), read_censored(below, y), None)
    mirrored = stats.ecdf(stats.CensoredData.right_censored(-y, below)).sf
    at = np.array([0.2, 0.4, 0.7, 2, 5])
    assert_allclose((values < at[:, None]) @ weights / 200, mirrored.evaluate(-at))


def test_normal_scores_reach_below_a_detection_limit():
    X, z = simulate(Exponential(10, nugget=0.2), 900, seed=3)
    true, model = np.exp(z), sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF("exponential"))
    model.fit(X[:300], np.maximum(true[:300], 1), censored=true[:300] < 1)
    predicted = model.predict_distribution(X[300:])
    assert predicted.cdf(0.999).mean() == pytest.approx(np.mean(true[:300] < 1), abs=0.04)
    assert predicted.mean().mean() == pytest.approx(true[:300].mean(), rel=0.07)
    assert predicted.ppf(0).min() == 0


@pytest.mark.parametrize(
    ("censored", "message"),
    [
        ([True, False], r"shape \(2,\) for 3 samples"),
        (["<", "bdl", ""], "Rows 1 of censored are not understood"),
        ([-1, 0, 0], "Rows 0 of censored are not understood"),
        ([[0, 2], [3, 4], [3, 3]], "Rows 1 of censored do not hold y"),
        ([True] * 3, "At least one must be measured"),
    ],
)
def test_bad_censoring_is_refused(censored, message):
    with pytest.raises(ValueError, match=message):
        sg.OrdinaryKrigingCCDF(MODEL).fit([[0], [1], [2]], [1, 2, 3], censored=censored)
