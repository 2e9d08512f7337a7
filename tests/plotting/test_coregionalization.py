import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq.plotting._coregionalization import CoregionalizationDisplay
from skgeouq.variogram import Coregionalization, Exponential

X = [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0]]
Y = [[0, 1, np.nan], [2, 0, np.nan], [6, -3, np.nan], [np.nan, np.nan, 1], [np.nan, np.nan, 3]]
MODEL = Coregionalization([Exponential((9, 3))], [[[2, -1, 0], [-1, 2, 0], [0, 0, 1]]], "abc")


def test_each_panel_has_its_points_and_its_curve():
    display = CoregionalizationDisplay.from_data(X, Y, model=MODEL, direction=90, bins=[0, 1])
    cross = display.panels_[0, 1]
    assert cross.get_title("right") == "a × b"
    assert_allclose(cross.collections[0].get_offsets(), [[1, -3.5]])
    h, gamma = cross.lines[0].get_data()
    assert_allclose(gamma, np.exp(-h) - 1, atol=1e-12)
    assert_allclose(display.panels_[2, 2].collections[0].get_offsets(), [[1, 2]])
    assert display.panels_[0, 2].texts[0].get_text() == "No pairs"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": Exponential()}, "must be a Coregionalization"),
        ({"model": Coregionalization([Exponential()], [np.eye(2)])}, "has 2 variables"),
        ({"names": ["a"]}, "name 3 variables"),
        ({"azimuth": 0}, "direction="),
        ({"max_lag": 0.5}, "Raise max_lag"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        CoregionalizationDisplay.from_data(X, Y, **options)
