import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

from skgeouq.variogram import experimental_variogram

RNG = np.random.default_rng(0)
X, Y = RNG.uniform(0, [100, 100, 30], (50, 3)), RNG.normal(size=50)
HOLES = np.c_[RNG.uniform(0, 900, (12, 2)).repeat(20, axis=0), np.tile(np.arange(20) * 2.0, 12)]


def admitted(lag, azimuth, dip, tolerance, bandwidth, dip_tolerance, vertical_bandwidth):
    """gamv's four tests, pair by pair and in angles."""
    turn = (math.degrees(math.atan2(lag[0], lag[1])) - azimuth + 180) % 360 - 180
    if abs(turn) > 90:
        return admitted(-lag, azimuth, dip, tolerance, bandwidth, dip_tolerance, vertical_bandwidth)
    level = math.hypot(*lag[:2])
    rise = abs(math.degrees(math.atan2(lag[2], level)) - dip)
    return (
        abs(turn) <= tolerance
        and level * math.sin(math.radians(abs(turn))) <= bandwidth
        and min(rise, 180 - rise) <= dip_tolerance
        and math.hypot(*lag) * math.sin(math.radians(rise)) <= vertical_bandwidth
    )


@settings(max_examples=25)
@given(
    azimuth=st.integers(-180, 360),
    dip=st.just(0) | st.integers(-80, 80),
    tolerance=st.integers(10, 90),
    bandwidth=st.integers(5, 80),
    dip_tolerance=st.integers(5, 90),
    vertical_bandwidth=st.integers(1, 20),
)
def test_pairs_are_those_of_gamv(**options):
    squares = [
        (Y[i] - Y[j]) ** 2
        for i, j in combinations(range(50), 2)
        if math.dist(X[i], X[j]) <= 80 and admitted(X[i] - X[j], **options)
    ]
    found = experimental_variogram(X, Y, [0, 80], **options)
    assert found.n_pairs.sum() == len(squares)
    assert 2 * found.n_pairs @ found.semivariance == pytest.approx(sum(squares))


def test_bins_may_overlap_or_leave_gaps():
    distance, squares = pdist(X), pdist(Y[:, None]) ** 2
    for half in (3, 15):
        found = experimental_variogram(X, Y, [0, 20, 40, 60], lag_tolerance=half)
        used = [np.abs(distance - centre) <= half for centre in (10, 30, 50)]
        assert_array_equal(found.n_pairs, np.sum(used, axis=1))
        assert_allclose(found.semivariance, [squares[pairs].mean() / 2 for pairs in used])


def test_defaults_keep_to_one_bench_and_to_one_hole():
    depth = HOLES[:, 2]
    assert not experimental_variogram(HOLES, depth, azimuth=30).semivariance.any()
    assert not experimental_variogram(HOLES, depth, vertical_bandwidth=0).semivariance.any()
    assert experimental_variogram(
        HOLES, depth, azimuth=30, vertical_bandwidth=None
    ).semivariance.all()
    down = experimental_variogram(HOLES, depth, dip=-90)
    assert_allclose(
        [down.lags, down.semivariance], [np.arange(2, 20, 2), np.arange(2, 20, 2) ** 2 / 2]
    )


def test_scattered_points_keep_the_cone():
    north = pdist(X[:, 1:2]) >= pdist(X) * np.cos(np.radians(22.5))
    assert experimental_variogram(X, Y, [0, 200], azimuth=0).n_pairs == north.sum()


def test_oil_sands_vary_less_along_a_bench_than_across(load):
    table = load("data/oilsands.dat")
    points = table[:, 1:4]
    scores = stats.norm.ppf((stats.rankdata(table[:, 4]) - 0.5) / len(points))
    assert experimental_variogram(points, scores, azimuth=0).semivariance[0] == pytest.approx(
        0.32, abs=0.01
    )
    assert len(experimental_variogram(points, scores, dip=-90).lags) == 15


@pytest.mark.parametrize(
    ("n_dims", "options", "message"),
    [
        (2, {"azimuth": 0, "dip_tolerance": 5}, "need 3 coordinate columns"),
        (3, {"dip_tolerance": 91}, "dip_tolerance"),
        (3, {"vertical_bandwidth": "thin"}, "vertical_bandwidth"),
        (3, {"lag_tolerance": 0}, "lag_tolerance"),
        (3, {"azimuth": np.nan}, "angles"),
    ],
)
def test_bad_options(n_dims, options, message):
    with pytest.raises(ValueError, match=message):
        experimental_variogram(X[:, :n_dims], Y, **options)
