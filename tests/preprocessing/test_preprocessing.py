import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from skgeouq.distributions import BackTransformed, Normal
from skgeouq.preprocessing import LonLatToCartesian, NormalScoreTransformer, cell_declustering

FOUR = np.c_[[4.0, 1, 8, 2]]


def test_scores_sit_at_the_middle_of_their_weight():
    scores = NormalScoreTransformer().fit_transform(FOUR, sample_weight=[1, 4, 3, 2])
    assert_allclose(norm.cdf(scores[:, 0]), [0.65, 0.2, 0.85, 0.5])


def test_ties_share_their_middle_probability():
    scores = NormalScoreTransformer().fit_transform(np.c_[[0, 0, 0, 5, 7]])
    assert_allclose(norm.cdf(scores[:, 0]), [0.3, 0.3, 0.3, 0.7, 0.9])


@given(st.lists(st.tuples(st.integers(-5, 20), st.floats(0.01, 9)), min_size=1, max_size=30))
def test_round_trip_in_any_row_order(rows):
    values, weights = np.array(rows).T
    forward = NormalScoreTransformer().fit(np.c_[values], sample_weight=weights)
    backward = NormalScoreTransformer().fit(np.c_[values[::-1]], sample_weight=weights[::-1])
    scores = forward.transform(np.c_[values])
    assert_allclose(backward.transform(np.c_[values]), scores, atol=1e-12)
    assert_allclose(forward.inverse_transform(scores)[:, 0], values, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [
        ({}, 0.25, 8 + 12 * 0.75),
        ({"lower_tail": ("power", 2), "upper_tail": ("power", 2)}, 0.5, 8 + 12 * 0.75**0.5),
        ({"upper_tail": ("hyperbolic", 2)}, 0.25, 16),
    ],
)
def test_gslib_tails_a_quarter_of_the_way_from_the_end(options, low, high):
    transformer = NormalScoreTransformer(limits=(0, 20), **options).fit(FOUR)
    scores = norm.ppf(np.c_[[0.125 / 4, 1 - 0.125 / 4]])
    assert_allclose(transformer.inverse_transform(scores)[:, 0], [low, high])
    assert_allclose(transformer.transform(np.c_[[low, high]]), scores)


@pytest.mark.parametrize(
    ("options", "weights", "message"),
    [
        ({"limits": (2, 20)}, None, "inside the data's range"),
        ({"lower_tail": ("hyperbolic", 2)}, None, "lower_tail must be"),
        ({"upper_tail": ("hyperbolic", 0.5)}, None, "at least 1"),
        ({}, [1, -1, 1, 1], "negative in rows 1"),
        ({}, [0, 0, 0, 0], "zero"),
    ],
)
def test_bad_options(options, weights, message):
    with pytest.raises(ValueError, match=message):
        NormalScoreTransformer(**options).fit(FOUR, sample_weight=weights)


def test_declustering_recovers_the_true_mean(load):
    data, truth = load("data/cluster.dat"), load("data/true.dat")[:, 0].mean()
    result = cell_declustering(data[:, :2], data[:, 2])
    assert result.mean == pytest.approx(truth, rel=0.1)
    assert result.mean == pytest.approx(result.means.min())
    assert np.corrcoef(result, data[:, 4])[0, 1] > 0.9
    assert (
        cell_declustering(data[:, :2], -data[:, 2], objective="max").cell_size == result.cell_size
    )


def test_offsets_average_the_origins():
    weights = cell_declustering([[0], [0.6], [1.2]], [1, 2, 3], 1, n_offsets=2).weights
    assert_allclose(weights, 3 * (np.array([0.25, 0.25, 0.5]) + np.array([0.5, 0.25, 0.25])) / 2)


def test_anisotropic_cells_equal_stretched_coordinates():
    X, y = np.random.default_rng(0).integers(0, 30, (80, 2)) / 10, np.arange(80)
    expected = cell_declustering(X, y, 0.5).weights
    assert_allclose(
        cell_declustering(X * [1, 7] + 5e6, y, 0.5, anisotropy=[1, 7]).weights, expected
    )


def test_chords_match_the_haversine_formula():
    transformer = LonLatToCartesian()
    a, b = transformer.fit_transform([[179, 50, 7], [-178, 51, 8]])
    lat = np.radians([50, 51])
    haversine = np.sin(np.radians(0.5)) ** 2 + np.cos(lat).prod() * np.sin(np.radians(1.5)) ** 2
    assert_allclose(np.linalg.norm((a - b)[:3]), 2 * 6371.0088 * np.sqrt(haversine))
    assert (a[3], transformer.get_feature_names_out().tolist()) == (7, ["x", "y", "z", "x2"])
    with pytest.raises(ValueError, match="longitude"):
        transformer.transform([[50, 179, 0]])


def test_a_hyperbolic_tail_is_capped_at_the_upper_limit():
    """Beyond the largest value, 8, the tail is 8 / √share: it reaches 20 at a share of 0.16."""
    transformer = NormalScoreTransformer(upper_tail=("hyperbolic", 2), limits=(0, 20)).fit(FOUR)
    scores = norm.isf(0.125 * np.c_[[0.25, 0.16, 0.01]])
    assert_allclose(transformer.inverse_transform(scores)[:, 0], [16, 20, 20])
    assert transformer.limits_.tolist() == [[0, 20]]
    prior = BackTransformed(Normal(0, 1), transformer)
    assert_allclose([prior.pdf(20), prior.sf(20)], [[0.125 * 0.16], [0]])
