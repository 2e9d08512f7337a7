"""One mean has one deviation, wherever the variogram comes from."""

import numpy as np
import pytest

from benchmarks.routes import ratios
from skgeouq import SpatialBootstrap
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import NormalScoreTransformer, cell_declustering
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical, fit_variogram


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
    # Its sill is several variances, so divided by that it would have next to no nugget.
    scores = NormalScoreTransformer().fit(y[:, None], sample_weight=weights).transform(y[:, None])
    model = fit_variogram(X, scores[:, 0], "spherical", anisotropy=True)
    assert model.sill > 2
    with pytest.warns(GeostatWarning, match="fitted again"):
        simulation = GaussianSimulation(model, random_state=0).fit(X, y, weights)
    cells = np.stack(np.meshgrid(np.arange(3, 261, 9), np.arange(3, 301, 9)), -1).reshape(-1, 2)
    low, high = np.quantile(simulation.transform(cells), [0.1, 0.9], axis=1)
    true = truth[cells[:, 1] - 1, cells[:, 0] - 1]
    assert np.mean((low <= true) & (true <= high)) == pytest.approx(0.8, abs=0.06)
