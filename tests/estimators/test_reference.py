"""Results of R's gstat, and the overlap paper's case study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skgeouq import (
    InverseDistanceCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
    SimpleKrigingCCDF,
    UniversalKrigingCCDF,
    loo_scores,
)
from skgeouq.variogram import Exponential, Gaussian, Spherical

pytestmark = pytest.mark.usefixtures("kernel")

BASE = Spherical(range=900, sill=0.64, nugget=0.05)
NESTED = Spherical((1200, 600), 0.35, 0.05, angles=40) + Exponential((600, 420), 0.25, angles=110)
MODELS = {
    "sk": SimpleKrigingCCDF(BASE, mean=5.9),
    "sk16": SimpleKrigingCCDF(BASE, mean=5.9, n_neighbors=16),
    "sk_nested": SimpleKrigingCCDF(NESTED, mean=5.9),
    "sk_gaussian": SimpleKrigingCCDF(Gaussian(700, 0.6, 0.1), mean=5.9),
    "ok": OrdinaryKrigingCCDF(BASE),
    "ok16": OrdinaryKrigingCCDF(BASE, n_neighbors=16),
    "uk": UniversalKrigingCCDF(BASE),
    "ked": UniversalKrigingCCDF(BASE, degree=0, coords=[0, 1]),
    "ok_block": OrdinaryKrigingCCDF(BASE, block=(100, 100)),
    "idw12": InverseDistanceCCDF(BASE),
}


def columns(table, name):
    return np.column_stack([table[c] for c in ("x", "y", "dist")[: 3 if name == "ked" else 2]])


def fitted(load, name):
    meuse = load("data/meuse.csv")
    return MODELS[name].fit(columns(meuse, name), np.log(meuse["zinc"]))


def assert_matches(distribution, reference, name):
    assert_allclose(distribution.mean(), reference[f"{name}_mean"], rtol=0, atol=1e-8)
    if name != "idw12":
        assert_allclose(distribution.var(), reference[f"{name}_var"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_meuse_grid(load, name):
    grid = load("reference/meuse_grid.csv")
    assert_matches(fitted(load, name).predict_distribution(columns(grid, name)), grid, name)


@pytest.mark.parametrize("name", ["sk", "ok", "ok16", "sk_nested"])
def test_meuse_leave_one_out(load, name):
    assert_matches(fitted(load, name).loo_distribution(), load("reference/meuse_loo.csv"), name)


def test_oilsands_by_hole(load):
    data = load("data/oilsands.dat")[:600]
    model = SimpleKrigingCCDF(Spherical((900, 540, 45), 24, 4, angles=(30, -10, 15)), mean=8)
    held_out = model.fit(data[:, 1:4], data[:, 4]).loo_distribution(groups=data[:, 0])
    assert_matches(held_out, load("reference/oilsands_by_hole.csv"), "sk")


CASE = Spherical(range=12, nugget=0.3)
KRIGING = SimpleKrigingCCDF(CASE, mean=0, n_neighbors=12)
INVERSE = InverseDistanceCCDF(CASE, power=1, variance="smoothing")


@pytest.mark.parametrize(
    ("model", "uncertainty", "correlation", "bias"),
    [
        (KRIGING, 0.706, 0.548, 0.008),
        (INVERSE, 0.772, 0.486, 0.020),
        (OverlapCCDF([("sk", KRIGING), ("idw", INVERSE)]), 0.664, 0.539, 0.012),
    ],
)
def test_overlap_case_study(load, model, uncertainty, correlation, bias):
    data = load("data/cluster.dat")[:100]
    X, y = data[:, :2], stats.norm.ppf((stats.rankdata(data[:, 2], "ordinal") - 0.5) / 100)
    estimate = model.fit(X, y).loo_distribution().mean()
    assert loo_scores(model, X, y).uncertainty == pytest.approx(uncertainty, abs=0.001)
    # These are an independent script's figures; the handling of ties moves them by 0.005.
    assert np.corrcoef(estimate, y)[0, 1] == pytest.approx(correlation, abs=0.005)
    assert (estimate - y).mean() == pytest.approx(bias, abs=0.003)
