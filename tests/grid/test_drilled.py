import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import griddata

from skgeouq.grid import Grid, drillhole_ends


def holes(lean):
    """Deep holes among short ones."""
    rng, counts = np.random.default_rng(0), np.tile([5, 20], 20)
    hole, depth = np.repeat(np.arange(40), counts), np.concatenate([*map(np.arange, counts)])
    along = np.c_[rng.normal(0, lean, (40, 2)), -np.ones(40)]
    return rng.uniform(0, [30, 30, 5], (40, 3))[hole] + depth[:, None] * along[hole], hole


def test_the_surfaces_enclose_inclined_holes():
    X, hole = holes(0.5)
    for ends, sign in zip(drillhole_ends(X, hole), (1, -1), strict=True):
        level = griddata(ends[:, :2], ends[:, 2], X[:, :2])
        level = np.where(
            np.isnan(level), griddata(ends[:, :2], ends[:, 2], X[:, :2], "nearest"), level
        )
        assert (sign * (X[:, 2] - level)).min() > -1e-9
        assert (sign * ends[:, 2]).min() == (sign * X[:, 2]).min()
    grid = Grid.covering(X, 2)
    assert grid.between(*drillhole_ends(X, hole, grid=grid)).locate(X).min() >= 0


def test_the_ends_of_vertical_holes_stay():
    X, hole = holes(0)
    bottom, top = drillhole_ends(X, hole, grid=Grid.covering(X, 2))
    assert_array_equal(top, X[np.diff(hole, prepend=-1) > 0])
    assert_array_equal(bottom, X[np.diff(hole, append=99) > 0])


def test_a_layer_keeps_its_system():
    geopandas = pytest.importorskip("geopandas")
    X, hole = holes(0.5)
    points = geopandas.GeoSeries.from_xy(*X.T, crs=28992)
    for layer in (points, geopandas.GeoDataFrame({"hole": hole}, geometry=points)):
        bottom = drillhole_ends(layer, hole)[0]
        assert (type(bottom), bottom.crs) == (type(layer), layer.crs)
        assert_allclose(bottom.geometry.z, drillhole_ends(X, hole)[0][:, 2])
