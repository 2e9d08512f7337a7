import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec
from scipy.spatial import geometric_slerp

from skgeouq.drillholes import desurvey
from skgeouq.exceptions import GeostatWarning

COLLAR = {"hole": ["A"], "x": [10], "y": [20], "z": [30]}


def survey(*stations):
    depth, azimuth, dip = np.transpose(stations)
    return {"hole": ["A"] * len(depth), "depth": depth, "azimuth": azimuth, "dip": dip}


def offsets(stations, depths, collar=COLLAR, **options):
    at = {"hole": ["A"] * len(depths), "depth": depths}
    return desurvey(collar, stations, at, **options) - [10, 20, 30]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_circle_in_section(sign):
    radius, depths = 120 / np.radians(60), np.linspace(0, 120, 25)
    found = offsets(survey(*[(d, 90, sign * (90 - d / 2)) for d in (120, 0, 50)]), depths)
    turn = depths / radius
    assert_allclose(
        found.T, radius * np.array([1 - np.cos(turn), 0 * turn, -np.sin(turn)]), 0, 1e-9
    )


def test_a_circle_in_plan_through_north():
    depths = np.linspace(0, 40, 9)
    turn, radius = np.radians(depths - 20), 180 / np.pi
    x, y = np.cos(turn[0]) - np.cos(turn), np.sin(turn) - np.sin(turn[0])
    found = offsets(survey((0, 340, 0), (40, 20, 0)), depths)
    assert_allclose(found, radius * np.c_[x, y, 0 * x], atol=1e-9)


def test_a_skew_arc_is_the_integral_of_its_direction():
    azimuth, dip = np.radians([[10, 50], [-70, -45]])
    ends = np.c_[np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), np.sin(dip)]
    wanted = quad_vec(lambda s: np.ravel(geometric_slerp(*ends, s / 80)), 0, 55)[0]
    assert_allclose(offsets(survey((0, 10, -70), (80, 50, -45)), [55])[0], wanted)


def test_a_hole_is_straight_beyond_its_stations():
    with pytest.warns(GeostatWarning, match=r"up to 30 past the survey.*hole A \(row 1\)"):
        found = offsets(survey((20, 90, -30)), [10, 50], depth_scale=0.5)
    assert_allclose(found, np.outer([5, 25], [3**0.5 / 2, 0, -0.5]), atol=1e-12)


def test_without_a_survey_a_hole_takes_its_collars_angles_or_is_vertical():
    found = offsets(None, [2], COLLAR | {"Azimuth": [180], "Dip": [30]})
    assert_allclose(found, [[0, -(3**0.5), -1]], atol=1e-12)
    with pytest.warns(GeostatWarning, match="taken as vertical: hole A"):
        assert offsets(None, [2]).tolist() == [[0, 0, -2]]


def test_holes_that_point_up():
    collar = {"hole": [*"ABC"], "x": [0, 5, 9], "y": [0, 0, 0], "z": [0, 0, 0]}
    stations = {"hole": [*"ABC"], "depth": [9] * 3, "az": [None] * 3, "dip": [90, 90, -90]}
    at = {"hole": [*"CA"], "from": [0, 0], "to": [4, 2]}
    with pytest.warns(GeostatWarning, match=r"point up: hole C \(row 2\)"):
        assert desurvey(collar, stations, at)[:, 2].tolist() == [2, -1]
    assert desurvey(collar, stations, at, dip_down="negative").tolist() == [[9, 0, -2], [0, 0, 1]]


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        ([(0, 0, -60), (9, 0, 40)], r"100 degrees.*hole A \(rows 0, 1\)"),
        ([(9, 0, -60), (9, 0, -62)], "two directions at one depth"),
        ([(9, 0, -60), (20, np.nan, -62)], r"lack 'azimuth': hole A \(row 1\)"),
    ],
)
def test_doubtful_stations_are_named(stations, message):
    with pytest.warns(GeostatWarning, match=message):
        offsets(survey(*stations), [1])


@pytest.mark.parametrize(
    ("stations", "message"),
    [([(0, 0, -90), (9, 0, 90)], "turn right round"), ([(0, 0, 120)], "dip beyond 90")],
)
def test_impossible_stations_are_refused(stations, message):
    with pytest.raises(ValueError, match=message):
        offsets(survey(*stations), [1])


def test_a_row_without_a_collar_is_refused():
    with pytest.raises(ValueError, match=r"no collar.*hole B \(row 1\)"):
        desurvey(COLLAR, None, {"hole": ["A", "B"], "depth": [1, 1]})
