import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skgeouq import NormalScoreCCDF, SimpleKrigingCCDF
from skgeouq.plotting import LocationDisplay, MapDisplay
from tests.helpers import direct_kriging


def dots(display):
    """Rows of x, y and value, in order."""
    return sorted(
        np.column_stack([display.artist_.get_offsets(), display.artist_.get_array()]).tolist()
    )


def test_holes_are_shown_in_plan_by_their_means():
    X = [[0, 0, 1], [0, 0, 2], [5, 1, 1], [5, 1, 2]]
    display = LocationDisplay.from_data(X, [1, 3, 10, 20])
    assert dots(display) == [[0, 0, 2], [5, 1, 15]]
    assert display.artist_.colorbar.ax.get_ylabel() == "Value (mean over z)"


def test_a_section_keeps_its_vertical():
    display = LocationDisplay.from_data([[7, 0, 1], [7, 0, 2], [7, 3, 1]], [1, 2, 3])
    assert dots(display) == [[0, 1, 1], [0, 2, 2], [3, 1, 3]]
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("y", "z")


@pytest.mark.parametrize("kind", [LocationDisplay, MapDisplay])
def test_one_dimension_is_a_profile(kind):
    line = kind.from_data([[2], [0], [1]], [5, 3, 4]).artist_
    assert line.get_xydata().tolist() == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.parametrize("coords", [["East", "North"], [2, 1]])
def test_names_come_from_a_data_frame(coords):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"Hole": ["a", "b"], "North": [1, 2], "East": [3, 4], "Au": [5, 6]})
    display = LocationDisplay.from_data(frame, frame["Au"], coords=coords)
    assert dots(display) == [[3, 1, 5], [4, 2, 6]]
    assert (*display.coord_names, display.value_name) == ("East", "North", "Au")


def test_only_a_long_tail_is_cut_from_the_colours(field):
    even = np.linspace(0, 1, len(field.grid))
    assert MapDisplay.from_data(field.grid, even).artist_.get_clim() == (0, 1)
    image = MapDisplay.from_data(field.grid, np.append(even[:-1], 1000)).artist_
    assert_allclose(image.get_clim(), (0, 0.98))
    assert image.colorbar.extend == "max"


def test_a_shuffled_rounded_grid_with_gaps_is_an_image():
    expected = np.arange(1200.0).reshape(4, 300)
    expected[:, 5:9] = expected[0, 0] = np.nan
    j, i = np.random.default_rng(0).permutation(np.argwhere(expected >= 0)).T
    X = np.column_stack([5e5 + i * 10 / 3, 6e6 + j * 50]).round(2)
    image = MapDisplay.from_data(X, expected[j, i]).artist_
    assert_array_equal(image.get_array().filled(np.nan), expected)
    assert image.origin == "lower"
    edges = [5e5 - 5 / 3, 5e5 + 299.5 * 10 / 3, 6e6 - 25, 6e6 + 175]
    assert_allclose(image.get_extent(), edges, rtol=0, atol=0.01)


def test_scattered_targets_are_dots_and_many_are_rasterized(field):
    assert len(dots(MapDisplay.from_data(field.X, field.y))) == 60
    X = np.random.default_rng(0).uniform(size=(100_000, 2))
    assert MapDisplay.from_data(X, X[:, 0]).artist_.get_rasterized()


def test_uncertainty_map_of_an_estimator(field):
    model = SimpleKrigingCCDF(field.variogram).fit(field.X, field.y)
    display = MapDisplay.from_estimator(model, field.grid, statistic="var", samples=field.X)
    variance = direct_kriging(field.variogram, field.X, field.y, field.grid)[1]
    assert_allclose(display.artist_.get_array(), variance.reshape(16, 24), atol=1e-9)
    assert sorted(display.ax_.collections[0].get_offsets().tolist()) == sorted(field.X.tolist())


def test_the_coordinates_of_a_wrapped_estimator_are_found(field):
    wide = np.column_stack([field.truth, field.grid])
    model = NormalScoreCCDF(SimpleKrigingCCDF(field.variogram, coords=[1, 2]))
    model.fit(wide[field.indices], field.y)
    assert_array_equal(MapDisplay.from_estimator(model, wide, statistic="median").X, field.grid)


def test_any_statistic(field):
    display = MapDisplay.from_predictions(field.X, norm(field.y), statistic=lambda d: d.sf(1))
    assert_allclose(display.values, norm.sf(1 - field.y))


@pytest.mark.parametrize(
    ("X", "values", "options", "message"),
    [
        (np.eye(4), np.ones(4), {}, "coords="),
        (np.eye(2), [1, np.nan], {}, "rows 1"),
        (np.eye(2), [1, 2, 3], {}, "shape"),
        (np.eye(2), [1, 2], {"coord_names": ["x"]}, "2 names"),
        (np.eye(2), [1, 2], {"samples": np.eye(3)}, "same columns"),
    ],
)
def test_bad_input_opens_no_figure(X, values, options, message, plt):
    before = plt.get_fignums()
    with pytest.raises(ValueError, match=message):
        MapDisplay.from_data(X, values, **options)
    assert plt.get_fignums() == before


@pytest.mark.parametrize("is_grid", [True, False])
def test_colour_limits_are_set_before_the_bar_is_drawn(field, is_grid):
    X = field.grid if is_grid else field.X
    rare = np.append(np.linspace(0, 0.01, len(X) - 1), 0.9)
    display = MapDisplay.from_data(X, rare, color_limits=(0, 1))
    display.figure_.draw_without_rendering()
    assert (display.artist_.get_clim(), display.artist_.colorbar.extend) == ((0, 1), "neither")
    with pytest.raises(ValueError, match="low first"):
        MapDisplay.from_data(X, rare, color_limits=(1, 0))
