"""Measurement error, through every estimator and score."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skgeouq as sg
from skgeouq import model_selection as ms
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._measured import add_noise
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Spherical
from tests.helpers import moments, simulate

MODEL = Spherical(range=40, nugget=0.1)
KRIGING = sg.SimpleKrigingCCDF(MODEL, mean=0)
X, TRUTH = simulate(MODEL, 600, seed=0)
NOISY = TRUTH + np.random.default_rng(1).normal(0, 0.5**0.5, 600)


@pytest.mark.parametrize(
    "model",
    [
        sg.NormalScoreCCDF(KRIGING),
        sg.IndicatorKrigingCCDF(4, MODEL),
        sg.CalibratedCCDF(sg.OrdinaryKrigingCCDF(Spherical(40, 0.4, 0.04))),
        sg.CalibratedCCDF(sg.IndicatorKrigingCCDF(4, MODEL)),
        sg.CalibratedCCDF(sg.NormalScoreCCDF(KRIGING), method="pit"),
    ],
    ids=lambda m: type(m).__name__,
)
def test_a_trace_of_noise_changes_nothing_among_ties(model):
    y = TRUTH[:80].round(1).clip(0)
    plain, noisy = (
        moments(clone(model).fit(X[:80], y, noise=noise).predict_distribution(X[80:120]))
        for noise in (None, 1e-12)
    )
    assert_allclose(noisy, plain, rtol=3e-3)


@pytest.mark.parametrize("std", [0.05, 0.5, 2])
def test_the_convolution_matches_a_closed_form(std):
    measured = add_noise(as_distribution(stats.expon(), 1), np.array([std**2]))
    levels = np.linspace(0.01, 0.99, 50)
    assert_allclose(measured.cdf(stats.exponnorm.ppf(levels, 1 / std, 0, std)), levels, atol=0.01)


@pytest.mark.parametrize("model", [KRIGING, sg.NormalScoreCCDF(KRIGING)], ids=["raw", "scores"])
def test_the_true_model_passes_on_noisy_samples(model):
    assert sg.loo_scores(model, X, NOISY, params={"noise": 0.5}).goodness > 0.95


def test_the_test_of_goodness_simulates_the_noise():
    options = {"params": {"noise": 0.5}, "n_simulations": 199, "random_state": 0}
    assert ms.loo_goodness_test(KRIGING, X, NOISY, **options).verdict == "consistent"


def test_a_search_does_not_put_the_noise_in_the_nugget():
    grid, scorer = {"variogram__nugget": [0.1, 0.6]}, ms.LeaveOneOutScorer("crps")
    search = GridSearchCV(KRIGING, grid, cv=ms.AllData(), scoring=scorer)
    assert search.fit(X, NOISY, noise=0.5).best_params_ == {"variogram__nugget": 0.1}


@pytest.mark.parametrize("in_scores", [False, True])
def test_calibration_rescales_the_model_and_not_the_noise(in_scores):
    narrow = sg.SimpleKrigingCCDF(Spherical(40, 0.25, 0.025), mean=0)
    model = sg.CalibratedCCDF(sg.NormalScoreCCDF(narrow) if in_scores else narrow)
    model.fit(X[:400], NOISY[:400], noise=0.5)
    predicted = model.predict_distribution(X[400:])
    assert np.std((TRUTH[400:] - predicted.mean()) / predicted.std()) == pytest.approx(1, abs=0.15)


def test_auto_keeps_the_noise_out_of_its_intervals():
    predicted = sg.AutoCCDF().fit(X[:200], NOISY[:200], noise=0.5).predict_distribution(X[200:])
    assert np.std((TRUTH[200:] - predicted.mean()) / predicted.std()) == pytest.approx(1, abs=0.2)


def test_overstated_noise_does_not_calibrate_the_uncertainty_away():
    with pytest.warns(GeostatWarning, match="left uncalibrated"):
        model = sg.CalibratedCCDF(KRIGING).fit(X, NOISY, noise=1.5)
    assert model.scale_ == 1
