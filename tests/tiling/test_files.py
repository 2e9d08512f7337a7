import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation
from skgeouq.tiling import simulate_grid
from skgeouq.variogram import Spherical

rasterio, xarray = map(pytest.importorskip, ["rasterio", "xarray"])

GRID = Grid((7, 5), 1, 3, crs=28992)
SIMULATION = GaussianSimulation(Spherical(8), n_realizations=3, method="spectral", random_state=0)
SIMULATION.fit([[0, 0], [4, 9], [15, 2]], [1, 2, 7])


def test_realizations_are_placed_by_gdal_and_come_last_in_xarray(tmp_path):
    values = SIMULATION.transform(GRID)
    wanted = GRID.to_xarray(values)
    with simulate_grid(SIMULATION, GRID, path=tmp_path / "a.nc", tile_cells=10) as found:
        lazy = pickle.loads(pickle.dumps(found))["realizations"]
        for picks in ({"x": 2}, {"realization": 1}, {"y": [3, 0], "realization": [2, 0]}, {}):
            xarray.testing.assert_allclose(lazy.isel(picks), wanted.isel(picks))
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:realizations") as raster:
        assert raster.crs.to_epsg() == 28992
        assert_allclose(np.array([*raster.sample(GRID.points)]), values)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.csv"])
def test_only_netcdf_is_written(tmp_path, name):
    with pytest.raises(ValueError, match="Name a .nc file"):
        simulate_grid(SIMULATION, GRID, path=tmp_path / name)
