"""The displays of grids and realizations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import linregress

from skgeouq import OrdinaryKrigingCCDF
from skgeouq.grid import Grid, block_average
from skgeouq.plotting import (
    GradeTonnageDisplay,
    HistogramDisplay,
    LocationDisplay,
    MapDisplay,
    ScatterDisplay,
    SwathDisplay,
    VariogramReproductionDisplay,
)
from skgeouq.variogram import Spherical

RNG = np.random.default_rng(0)
CUBE = Grid((6, 5, 4), (5, 10, 1), (10, 20, 2))
CODE = CUBE.points @ [1, 1e3, 1e6]


def image(display):
    return display.artist_.get_array().filled(np.nan)


def test_a_sparse_mask_is_still_an_image_of_whole_cells():
    grid = Grid((20, 20), 0.5, 1, np.isin(np.arange(400), [0, 42, 399]))
    display = MapDisplay.from_data(grid, [1, 2, 3])
    assert_array_equal(image(display), grid.to_array([1, 2, 3]))
    assert display.artist_.get_extent() == [0, 20, 0, 20]


def test_sections_show_the_nearest_layer_and_its_samples():
    samples = [[15, 30, 1], [25, 55, 3], [35, 90, 3]]
    display = MapDisplay.from_data(CUBE, CODE, samples=samples, section={"y": 48})
    assert_array_equal(image(display), CUBE.to_array(CODE)[:, 2])
    assert (display.ax_.get_ylabel(), display.value_name) == ("z", "Value at y = 50")
    assert display.samples.tolist() == [[25, 55, 3]]
    level = MapDisplay.from_data(CUBE.points, CODE, samples=samples, section={2: 7})
    assert_array_equal(image(level), CUBE.to_array(CODE)[3])
    with pytest.raises(ValueError, match="no section at 250"):
        MapDisplay.from_data(CUBE, CODE, section={"z": 250})


def test_maps_are_blank_far_from_the_samples(field):
    grid, X = Grid((24, 16), 0.5, 1), field.X[:4]
    model = OrdinaryKrigingCCDF(field.variogram).fit(field.X, field.y)
    display = MapDisplay.from_estimator(model, grid, samples=X, max_distance=3)
    assert_array_equal(display.X, grid.near(X, 3).points)
    assert_allclose(display.values, model.predict(display.X))


def test_layers_are_drawn_in_the_system_of_the_map():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.GeoSeries.from_xy([179.2, -179.2], [10, 11], crs=4326)
    assert LocationDisplay.from_data(points, [1, 2]).ax_.get_xlabel() == "Longitude"
    grid = Grid.covering(points, 0.5)
    display = MapDisplay.from_data(grid, grid.points[:, 0], samples=points.to_crs(3832))
    assert_allclose(display.samples, [[179.2, 10], [180.8, 11]])


def test_grade_tonnage_draws_medians_in_order_of_cutoff():
    realizations = [[1, 1, 1], [2, 4, 6], [3, 8, 7]]
    display = GradeTonnageDisplay.from_realizations(
        realizations, [7.5, 0, 3], density=10, tonnage_name="Tonnes"
    )
    assert display.artist_.get_xydata().tolist() == [[0, 30], [3, 20], [7.5, 0]]
    assert_allclose(display.grade_ax_.lines[0].get_xydata(), [[0, 13 / 3], [3, 6]])


def test_a_skewed_histogram_is_spread_out_and_keeps_its_zeros(legend):
    y = np.append(np.zeros(200), RNG.lognormal(0, 2, 800))
    weights = np.where(y == 0, 0.5, 1)
    display = HistogramDisplay.from_data(y, sample_weight=weights, realizations=np.c_[y, y])
    shares, edges, _ = display.artist_.get_data()
    assert (display.ax_.get_xscale(), edges[0]) == ("symlog", 0)
    assert_allclose(shares.sum(), 100)
    assert_allclose(shares[0], 100 * weights[y < edges[1]].sum() / 900)
    assert shares.max() < 15
    assert f"{np.average(y, weights=weights):.4g}" in legend(display)
    assert HistogramDisplay.from_data(RNG.uniform(size=99)).ax_.get_xscale() == "linear"
    assert HistogramDisplay.from_data([3, 3]).artist_.get_data()[0].sum() == 100


def test_scatter_is_of_left_out_estimates(field):
    model = OrdinaryKrigingCCDF(field.variogram).fit(field.X, field.y)
    display = ScatterDisplay.from_estimator(model, field.X, field.y)
    fit = linregress(model.loo_distribution().mean(), field.y)
    assert_allclose(display.slope, fit.slope)
    assert f"Correlation {fit.rvalue:.2f}" in display.ax_.get_legend().get_title().get_text()


def test_swaths_weigh_samples_and_partial_blocks():
    grid = Grid((4, 3), 0.5, 1)
    blocks = block_average(grid.points[:, 1:], grid, (1, 2))
    X = [[0.2, 0], [1.9, 0], [9, 0]]
    display = SwathDisplay.from_data(
        X, [1, 5, 99], blocks.grid, blocks, n_swaths=2, sample_weight=[3, 1, 1]
    )
    assert_allclose(display.centres, [1, 3])
    assert_allclose(display.sample_means, [2, np.nan])
    assert_allclose(display.model_means, 1.5)


@pytest.mark.parametrize("floor", [-np.inf, 0.5])
def test_exact_realizations_reproduce_their_variogram_even_with_ties(floor):
    model, grid = Spherical((4, 12), nugget=0.1), Grid((16, 16), 0, 1, np.arange(256) % 7 > 0)
    factor = np.linalg.cholesky(model.covariance(grid.points))
    values = np.exp((factor @ np.random.default_rng(1).normal(size=(len(grid), 400))).clip(floor))
    display = VariogramReproductionDisplay.from_realizations(values, grid, model=model, max_lag=5)
    for found, expected in zip(display.semivariances, display.expected, strict=True):
        error = found.std(axis=1) / np.sqrt(400)
        assert (np.abs(found.mean(axis=1) - expected) < 3 * error).all()
    if floor < 0:
        assert_allclose(display.expected[0], model(display.lags[0], 90), atol=0.005)
