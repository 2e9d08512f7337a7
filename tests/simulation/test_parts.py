"""Batches and tiles, and a spectral realization's independence of how it is divided."""

import pickle

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose

from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation, tile_drawer
from skgeouq.variogram import Family, Spherical
from tests.helpers import simulate

MODEL = Spherical(range=30, nugget=0.1)
X, Z = simulate(MODEL, 60, seed=0)
Y = np.exp(Z)
GRID = Grid((25, 20), first=2, size=4)


def fitted(variogram=MODEL, X=X, y=Y, **options):
    options = {"n_realizations": 13, "method": "spectral", "random_state": 0} | options
    return GaussianSimulation(variogram, **options).fit(X, y)


@pytest.mark.parametrize("method", ["dense", "sequential", "spectral"])
@pytest.mark.parametrize(
    "options",
    [{}, {"conditional": False}, {"variogram": "auto", "parameter_uncertainty": True}],
    ids=["plain", "unconditional", "uncertain"],
)
def test_parts_equal_the_whole(method, options, monkeypatch):
    simulation, grid = fitted(method=method, n_neighbors=8, **options), GRID.near(X, 6)
    whole = simulation.transform(grid)
    for module in ("simulators", "spectral"):
        monkeypatch.setattr(f"skgeouq._model.draws.{module}.PART_VALUES", 6 * len(grid))
    batches = list(simulation.batches(grid))
    assert [batch.shape[1] for batch in batches] == [6, 6, 1]
    assert_allclose(np.hstack(batches), whole, rtol=1e-10)
    tiles = list(simulation.tiles(grid))
    assert (len(tiles) > 1) == (method == "spectral")
    assert sum(len(tile) for _, tile in tiles) == len(grid)
    for rows, tile in tiles:
        assert_allclose(tile, whole[rows], rtol=1e-10)


def test_a_cell_is_the_same_in_any_company_and_on_any_backend():
    simulation = fitted(trend=1)
    whole, masked = simulation.transform(GRID), GRID.near(X, 5)
    assert_allclose(simulation.transform(masked), whole[masked.mask], rtol=1e-11)
    assert_allclose(simulation.transform(GRID.points[[77]]), whole[[77]], rtol=1e-11)
    draw_tile = pickle.loads(pickle.dumps(tile_drawer(simulation)))
    assert_allclose(np.vstack([draw_tile(tile) for tile in GRID.tiles(70)]), whole, rtol=1e-11)
    for backend in ("threading", "multiprocessing"):
        with parallel_config(backend=backend):
            assert_allclose(fitted(trend=1, n_jobs=2).transform(GRID), whole, rtol=1e-11)


def test_origin_unit_and_row_order_change_nothing():
    moved = fitted(Spherical(range=9.0, nugget=0.1), 0.3 * X[::-1] + 5e5, Y[::-1])
    assert_allclose(moved.transform(0.3 * GRID.points + 5e5), fitted().transform(GRID), rtol=1e-4)


def test_auto_is_spectral_on_a_large_grid_but_not_for_a_family_of_the_users(monkeypatch):
    class Cauchy(Family):
        def correlation(self, r):
            return 1 / (1 + 19 * r**2)

    monkeypatch.setattr("skgeouq._model.draws.methods.SPECTRAL_FROM", 100)
    assert_allclose(fitted(method="auto").transform(GRID), fitted().transform(GRID))
    own = Cauchy(30, nugget=0.1)
    auto, dense = (fitted(own, method=method).transform(GRID) for method in ("auto", "dense"))
    assert_allclose(auto, dense)
    with pytest.raises(ValueError, match="method='sequential'"):
        fitted(own).transform(GRID)
    with pytest.raises(ValueError, match="method='spectral'"):
        tile_drawer(fitted(method="dense"))


def test_verbose_shows_progress(capsys):
    list(fitted().batches(GRID))
    assert not capsys.readouterr().err
    list(fitted(verbose=True).batches(GRID))
    assert "Simulating" in capsys.readouterr().err
