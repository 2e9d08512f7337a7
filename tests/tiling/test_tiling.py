import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skgeouq as sg
from skgeouq.grid import Grid, block_average
from skgeouq.simulation import GaussianSimulation
from skgeouq.tiling import predict_grid, simulate_grid
from skgeouq.variogram import Spherical

distributed = pytest.importorskip("distributed")
pytest.importorskip("netCDF4")
pytest.importorskip("xarray")

RNG = np.random.default_rng(0)
X, Y = RNG.uniform(0, 20, (40, 3)) * [1, 1, 0.2], RNG.lognormal(size=40)
VARIOGRAM = Spherical(8, nugget=0.1)
GRID = Grid((13, 11, 5), (0.7, 0.9, 0.1), (1.5, 1.7, 0.9)).near(X, 3).between(0.5, 9)
MODEL = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(VARIOGRAM, n_neighbors=8)).fit(X, Y)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as started:
        yield started


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


@pytest.fixture(params=["lazy", "file"])
def path(request, tmp_path):
    return tmp_path / "out.nc" if request.param == "file" else None


@pytest.fixture(params=["alone", "cluster"])
def _anywhere(request):
    if request.param == "cluster":
        request.getfixturevalue("client")


@pytest.mark.usefixtures("_anywhere")
def test_predictions_are_unchanged(path):
    options = {"quantiles": [0.1], "cutoffs": [1.5], "tile_cells": 100}
    maps = predict_grid(MODEL, GRID, path=path, **options).compute()
    local = MODEL.predict_distribution(GRID.points)
    expected = {
        "mean": local.mean(),
        "std": local.std(),
        "P10": local.ppf(0.1),
        "prob_above_1.5": local.sf(1.5),
    }
    assert list(maps) == list(expected)
    for name, values in expected.items():
        assert_allclose(maps[name], GRID.to_array(values), rtol=1e-12)
    assert_array_equal(maps["y"], GRID.axes[1])


@pytest.mark.usefixtures("_anywhere")
def test_realizations_are_unchanged(path):
    block = 1 if path is None else (3, 2, 2)
    simulation = GaussianSimulation(VARIOGRAM, n_realizations=3, method="spectral", random_state=0)
    expected = block_average(simulation.fit(X, Y).transform(GRID), GRID, block)
    found = simulate_grid(simulation, GRID, block=block, path=path, tile_cells=150).compute()
    assert_allclose(found["realizations"], expected.grid.to_array(expected), rtol=1e-9)
    assert_allclose(found["volume"], expected.grid.to_array(expected.tonnage))
    assert_array_equal(found["x"], expected.grid.axes[0])


def test_covariates_and_the_coordinate_system_reach_the_file(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def table(points):
        return np.c_[points, np.sin(points[:, 0])]

    grid = Grid((7, 5), 1, 3, crs=28992)
    model = sg.UniversalKrigingCCDF(VARIOGRAM, coords=[0, 1]).fit(table(X[:, :2]), Y)
    maps = predict_grid(model, grid, targets=table, path=tmp_path / "a.nc", tile_cells=7)
    assert "spatial_ref" in maps.coords
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:mean") as raster:
        assert raster.crs.to_epsg() == 28992
        assert_allclose(np.ravel([*raster.sample(grid.points)]), model.predict(table(grid.points)))


class Witness:
    """Passes targets on. It notes each process that receives it, and can end one worker."""

    def __init__(self, folder, is_fatal=False):
        self.folder, self.is_fatal, self.client = folder, is_fatal, os.getpid()

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.folder / f"received-{os.getpid()}", "a") as file:
            file.write("x")

    def __call__(self, points):
        if self.is_fatal and os.getpid() != self.client and points[0, 2] > 1.5:
            try:
                (self.folder / "died").touch(exist_ok=False)
            except FileExistsError:
                return points
            os._exit(1)
        return points


def test_a_worker_gets_the_model_once(client, path, tmp_path):
    predict_grid(MODEL, GRID, targets=Witness(tmp_path), path=path, tile_cells=100).compute()
    files = [tmp_path / f"received-{pid}" for pid in client.run(os.getpid).values()]
    assert {file.read_text() for file in files if file.exists()} == {"x"}


def test_a_run_survives_the_loss_of_a_worker(client, path, tmp_path):
    witness = Witness(tmp_path, is_fatal=True)
    maps = predict_grid(MODEL, GRID, targets=witness, path=path, tile_cells=100).compute()
    assert (tmp_path / "died").exists()
    assert_allclose(maps["mean"], GRID.to_array(MODEL.predict(GRID)), rtol=1e-12)


def test_the_clients_memory_does_not_grow_with_the_grid(client, path):
    model, peaks = sg.OrdinaryKrigingCCDF(VARIOGRAM).fit(X[:2, :2], [0, 2]), []
    for n_rows in 50, 200, 800:  # The first run only loads modules.
        tracemalloc.start()
        grid = Grid((1000, n_rows), 0, 1)
        with predict_grid(model, grid, path=path, tile_cells=50_000) as maps:
            corner = maps["mean"].max() if path is None else maps["mean"][0, 0]
            assert np.isfinite(corner.compute())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The last grid's results take 9.6 MB more, and its points as much again.
    assert peaks[2] - peaks[1] < 3e6


@pytest.mark.usefixtures("_anywhere")
def test_a_failure_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.nc").write_text("old")
    with pytest.raises(ValueError, match="features"):
        predict_grid(MODEL, GRID, targets=np.transpose, path=path)
    assert [Path(file).read_text() for file in tmp_path.iterdir()] == ["old"]


def test_bad_arguments_are_refused_before_any_work():
    dense = GaussianSimulation(VARIOGRAM, method="dense").fit(X, Y)
    for call, message in [
        (lambda: simulate_grid(dense, GRID), "spectral"),
        (lambda: simulate_grid(MODEL, GRID), "Only GaussianSimulation"),
        (lambda: predict_grid(MODEL, GRID.points), "must be a skgeouq.grid.Grid"),
        (lambda: predict_grid(MODEL, GRID, quantiles=[90]), "at most 1"),
        (lambda: predict_grid(MODEL, GRID, targets=GRID.points), "must be a function"),
        (lambda: predict_grid(sg.AutoCCDF(), GRID), "not fitted"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
