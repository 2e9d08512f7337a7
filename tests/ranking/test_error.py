import numpy as np
import pytest
from scipy import stats

from skgeouq.ranking import equivalent_realizations, quantile_error, select_realizations

LEVELS = [0.1, 0.5, 0.9]


def assert_matches_draws(expected, probabilities):
    estimates = np.quantile(probabilities, LEVELS, axis=1, method="inverted_cdf").T
    errors = np.abs(estimates - LEVELS).mean(axis=1)
    assert abs(errors.mean() - expected) < 4 * stats.sem(errors)


def test_published_figures():
    assert round(quantile_error(100), 3) == 0.029
    assert round(quantile_error(1000), 4) == 0.0093
    assert 40 <= equivalent_realizations(0.9) <= 44


def test_follows_the_published_power_law():
    n = np.array([20, 50, 100, 200, 500, 1000])
    line = np.polyfit(np.log10(n), np.log10([quantile_error(size) for size in n]), 1)
    assert line == pytest.approx([-0.51, -0.51], abs=0.02)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("n", [1, 7, 42, 100])
def test_agrees_with_monte_carlo(n, correlation):
    noise = np.random.default_rng(n).standard_normal((10_000, n))
    measure = stats.norm.ppf((np.arange(n) + 0.5) / n)
    draws = stats.norm.cdf(correlation * measure + np.sqrt(1 - correlation**2) * noise)
    assert_matches_draws(quantile_error(n, correlation), draws)


def test_predicts_the_error_of_real_picks():
    rng = np.random.default_rng(0)
    picks = [(m := rng.standard_normal(4000))[select_realizations(m, 20)] for _ in range(500)]
    responses = 0.8 * np.array(picks) + 0.6 * rng.standard_normal((500, 20))
    assert_matches_draws(quantile_error(20, 0.8), stats.norm.cdf(responses))


@pytest.mark.parametrize("n", [1, 2, 33, 500])
def test_integral_meets_the_closed_forms_at_both_ends(n):
    assert quantile_error(n, 1e-9) == pytest.approx(quantile_error(n), rel=1e-6)
    assert quantile_error(n, 1 - 1e-14) == pytest.approx(quantile_error(n, 1), abs=1e-7)


def test_cases_by_hand():
    assert quantile_error(1) == pytest.approx((0.41 + 0.25 + 0.41) / 3)
    assert quantile_error(5, 1.0) == pytest.approx(0)
    assert quantile_error(30, -0.7) == quantile_error(30, 0.7)


def test_a_better_measure_needs_fewer_realizations():
    needed = [equivalent_realizations(rho) for rho in (0, 0.5, 0.8, 0.9, 0.95, 1)]
    assert needed[0] == 100
    assert (np.diff(needed) < 0).all()


@pytest.mark.parametrize("correlation", [0.6, 0.97])
def test_equivalent_number_is_the_least(correlation):
    enough = [n for n in range(1, 41) if quantile_error(n, correlation) <= quantile_error(40)]
    assert equivalent_realizations(correlation, reference=40) == enough[0]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (quantile_error, (0,), "n_realizations must be"),
        (quantile_error, (10, 1.5), "correlation must be"),
        (quantile_error, (10**6, 0.5), "up to 10,000"),
        (equivalent_realizations, (np.nan,), "correlation must be"),
        (equivalent_realizations, (0.5, 10**6), "reference must be"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
