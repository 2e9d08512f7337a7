"""One mean has one deviation, wherever the variogram comes from."""

import numpy as np
import pytest

from benchmarks.routes import ratios
from skgeouq import SpatialBootstrap
from skgeouq._engine.search import Sites
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import cell_declustering
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical, with_record


@pytest.mark.parametrize("name", ["meuse_zinc", "kattegat_salinity", "soja_yield", "wolfcamp_head"])
def test_routes_agree(load, name):
    data = load(f"skill/{name}.csv")
    found = ratios(np.column_stack([data["x"], data["y"]]), data["value"])
    assert min(found) > 1 / 1.25
    assert max(found) < 1.25


def test_a_model_in_the_units_of_the_data_gives_what_its_shape_gives(load):
    data = load("data/cluster.dat")
    means = [
        SpatialBootstrap(Spherical(10, sill, sill / 5), random_state=0)
        .fit(data[:, :2], data[:, 2])
        .means_
        for sill in (1, 45, 100)
    ]
    assert np.ptp(means, axis=0).max() < 1e-9


def test_walker_lake_is_covered_by_a_model_with_a_free_sill(load):
    data, truth = load("data/walker.dat"), load("data/walker_truth.dat").reshape(300, 260)
    X, y = data[:, 1:3], data[:, 3]
    weights = cell_declustering(X, y).weights
    # A maximum of the likelihood of the scores. Divided by its sill, it has a nugget of 0.03.
    model = Spherical((372.1, 205.0), sill=5.326, nugget=0.164, angles=157)
    model = with_record(model, "auto", y[Sites(X).first_row])
    with pytest.warns(GeostatWarning, match="fitted again"):
        simulation = GaussianSimulation(model, random_state=0).fit(X, y, weights)
    cells = np.stack(np.meshgrid(np.arange(3, 261, 9), np.arange(3, 301, 9)), -1).reshape(-1, 2)
    low, high = np.quantile(simulation.transform(cells), [0.1, 0.9], axis=1)
    true = truth[cells[:, 1] - 1, cells[:, 0] - 1]
    assert np.mean((low <= true) & (true <= high)) == pytest.approx(0.8, abs=0.06)
