import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skgeouq.distributions import Empirical, Normal
from skgeouq.metrics import (
    accuracy_scores,
    crps,
    goodness_test,
    interval_score,
    log_score,
    pit,
    pit_test,
)

EVEN = (np.arange(1000) + 0.5) / 1000


@pytest.mark.parametrize(
    ("model", "expected"),
    [(stats.uniform(-0.5, 2), [1, 0.5, 0.75, 0.3333]), (stats.triang(0.5), [0, 0, 0.667, 0.0417])],
)
def test_the_accuracy_table(model, expected):
    s = accuracy_scores(EVEN, model)
    assert_allclose([s.accuracy, s.precision, s.goodness], expected[:3], atol=5e-4)
    assert s.uncertainty == pytest.approx(expected[3], abs=5e-5)


def test_the_correct_model_is_on_the_diagonal():
    s = accuracy_scores(EVEN, stats.uniform())
    assert_allclose(s.coverage, s.p)
    assert_allclose([s.accuracy, s.precision, s.goodness], 1)


def test_intervals_are_open_below_and_closed_above():
    assert [accuracy_scores([y], stats.uniform()).coverage[49] for y in (0.25, 0.75)] == [0, 1]


@given(st.integers(0, 999), st.floats(0.2, 5))
def test_coverage_counts_values_inside_the_intervals(seed, width):
    y, model = np.random.default_rng(seed).normal(size=40), stats.norm(0, width)
    s = accuracy_scores(y, model)
    low, high = model.interval(s.p[:, None])
    assert_allclose(s.coverage, ((y > low) & (y <= high)).mean(axis=1))
    assert 0 <= s.goodness <= 1


def test_atoms_count_by_their_share():
    y = np.repeat([0, 1, 2], [60, 30, 10])
    for model in (Empirical([y]), stats.rv_discrete(values=([0, 1, 2], [0.6, 0.3, 0.1]))()):
        assert accuracy_scores(y, model).goodness == pytest.approx(1)
        assert_allclose(pit_test(y, model).counts, 10)
        assert_allclose(pit([0, 1, 2], model), [0.3, 0.75, 0.95])
    assert stats.kstest(pit(y, Empirical([y]), random_state=0), "uniform").pvalue > 0.05


def test_measures_of_uncertainty():
    model, y = stats.norm(0, [1, 3]), [0, 0]
    assert accuracy_scores(y, model).uncertainty == 5
    assert_allclose(
        accuracy_scores(y, model, uncertainty="entropy").uncertainty, model.entropy().mean()
    )
    assert_allclose(
        accuracy_scores(y, model, uncertainty="iqr").uncertainty, 4 * stats.norm.ppf(0.75)
    )


def test_pit_test_is_scipys_chi_square():
    y = np.random.default_rng(0).normal(0.2, 1, 200)
    expected = stats.chisquare(np.histogram(stats.norm.cdf(y), 8, (0, 1))[0])
    result = pit_test(y, stats.norm(), bins=8)
    assert_allclose([result.statistic, result.pvalue], expected)


def test_proper_scores_match_closed_forms():
    assert crps([2.0], stats.expon()) == pytest.approx(2 + 2 * np.exp(-2) - 1.5, rel=1e-9)
    assert log_score([2.0], stats.expon()) == 2
    assert log_score([-1.0], stats.expon()) == np.inf
    assert interval_score([0.5, 2.0], stats.uniform(), 0.8) == pytest.approx(0.8 + 5 * 1.1)


@pytest.mark.parametrize(
    ("mean", "std", "verdict"),
    [(0, 1, "consistent"), (0, 0.7, "too narrow"), (0, 1.4, "too wide"), (0.5, 1, "biased")],
)
def test_verdicts(mean, std, verdict):
    result = goodness_test(stats.norm.ppf(EVEN[2::5]), Normal(mean, std), random_state=0)
    assert result.verdict == verdict
    assert not result.correlated


def test_the_band_holds_whole_curves():
    rng = np.random.default_rng(0)
    band = goodness_test(rng.normal(size=100), stats.norm(), random_state=0)
    curves = np.array(
        [accuracy_scores(y, Normal(0, 1)).coverage for y in rng.normal(size=(1000, 100))]
    )
    held = ((curves >= band.lower - 1e-9) & (curves <= band.upper + 1e-9)).all(axis=1)
    assert held.mean() == pytest.approx(0.95, abs=0.025)


def test_bad_pairs():
    with pytest.raises(ValueError, match="2 locations where 3"):
        crps([1, 2, 3], Normal([0, 1], 1))
    with pytest.raises(TypeError, match="predict_distribution"):
        crps([1, 2], np.array([1, 2]))
