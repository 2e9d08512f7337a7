"""A spike of tied values must not cost the map its mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern, WhiteKernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skgeouq as sg
from skgeouq.variogram import Exponential
from tests.helpers import simulate

MODEL = Exponential(range=15)
KERNEL = Matern(5, "fixed", nu=0.5) + WhiteKernel(0.01, "fixed")
INNER = {
    "ordinary": sg.OrdinaryKrigingCCDF("exponential"),
    "moving": sg.OrdinaryKrigingCCDF(MODEL, n_neighbors=12),
    "pipeline": make_pipeline(FunctionTransformer(), sg.SimpleKrigingCCDF(MODEL)),
    "foreign": GaussianProcessRegressor(KERNEL, optimizer=None),
}


def spiked(share, seed):
    X, z = simulate(MODEL, 600, seed)
    y = np.where(z > np.quantile(z[:300], share), np.exp(z), 0)
    return X[:300], y[:300], X[300:]


@pytest.mark.parametrize(("share", "sign"), [(0.3, 1), (0.7, -1), (0.95, 1), (0.95, -1)])
@pytest.mark.parametrize("inner", INNER)
def test_the_map_keeps_the_mean_and_the_share_off_the_tie(inner, share, sign):
    of_map, of_data = np.zeros((2, 2))
    for seed in range(6):
        X, y, targets = spiked(share, seed)
        predicted = sg.NormalScoreCCDF(INNER[inner]).fit(X, sign * y).predict_distribution(targets)
        of_map += sign * predicted.mean().mean(), 1 - predicted.pdf(0).mean()
        of_data += y.mean(), np.mean(y > 0)
    assert_allclose(of_map, of_data, rtol=0.1)


def test_a_spike_in_the_middle_keeps_its_share():
    X, z = simulate(MODEL, 900, seed=0)
    y = np.where(np.abs(z) < 1.3, 0, z)
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF("exponential")).fit(X[:400], y[:400])
    predicted = model.predict_distribution(X[400:])
    assert 1 - predicted.pdf(0).mean() == pytest.approx(np.mean(y[:400] != 0), rel=0.1)


def test_tied_samples_are_honoured():
    X, y, _ = spiked(0.8, 0)
    mean, std = sg.NormalScoreCCDF(INNER["ordinary"]).fit(X, y).predict(X, return_std=True)
    assert_allclose(mean, y, rtol=1e-12)
    assert_array_equal(std, 0)


def test_two_values_only():
    X, y, targets = spiked(0.7, 1)
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()).fit(X, y > 0)
    assert model.predict(targets).mean() == pytest.approx(0.3, abs=0.03)
