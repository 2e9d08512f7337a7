"""Naming a fault, sizing it, and judging censored samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skgeouq.distributions import Empirical, Normal
from skgeouq.metrics import accuracy_scores, as_measured, crps, goodness_test, log_score, pit
from skgeouq.metrics._null import EDGES, central_coverage, correlated_null, independent_null


def even(distribution, n=1000):
    return distribution.ppf((np.arange(n) + 0.5) / n)


def check(y, distribution):
    return goodness_test(y, distribution, random_state=0)


@pytest.mark.parametrize(
    ("truth", "fault", "remedy", "words"),
    [
        (stats.norm(), None, None, "consistent"),
        (stats.norm(0, 2), "width", "scale", "too narrow: 0.5 times"),
        (stats.norm(0, 0.5), "width", "scale", "too wide: 2 times"),
        (stats.norm(0.5), "bias", "pit", "biased low: 69%"),
        (stats.norm(-0.5), "bias", "pit", "biased high: 31%"),
        (stats.laplace(0, 0.5**0.5), "shape", "pit", "50% intervals hold 61%"),
        (stats.uniform(-(3**0.5), 12**0.5), "shape", "pit", "50% intervals hold 39%"),
        (stats.expon(-1), "shape", "pit", "wrong shape"),
        (stats.laplace(0, 3), "width", "pit", "too narrow"),
    ],
)
def test_faults_are_told_apart(truth, fault, remedy, words):
    test = check(even(truth), stats.norm())
    assert (test.fault, test.remedy, test.matters) == (fault, remedy, fault is not None)
    assert (test.verdict == "consistent") == (fault is None)
    assert words in test.summary()


def test_a_fault_in_the_tails_alone_is_found_though_g_passes():
    y = even(stats.norm(), 400)
    y[np.abs(y) > 1.6] *= 3
    test = check(y, stats.norm())
    assert test.pvalue > 0.05
    assert (test.verdict, test.fault, test.matters) == ("too narrow", "shape", True)


def test_a_real_but_slight_fault_does_not_matter():
    test = check(even(stats.norm(0, 1.04), 50_000), stats.norm())
    levels = np.arange(1, 100) / 100
    exact = levels - (2 * stats.norm.cdf(stats.norm.ppf(0.5 + levels / 2) / 1.04) - 1)
    assert (test.fault, test.matters) == ("width", False)
    assert_allclose([test.size, test.width_ratio], [exact.max(), 1 / 1.04], atol=1e-4)
    assert "too little to matter" in test.summary()
    assert "Calibrated" not in test.summary()


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e3))
def test_the_diagnosis_is_free_of_origin_and_unit(origin, unit):
    y = even(stats.expon(-0.7), 60)
    plain, moved = check(y, Normal(0, 1)), check(origin + unit * y, Normal(origin, unit))
    assert (moved.fault, moved.mean_pvalue) == (plain.fault, plain.mean_pvalue)
    assert_allclose([moved.size, moved.width_ratio], [plain.size, plain.width_ratio], rtol=1e-6)


def test_a_mean_lost_in_a_spike_of_zeros_is_found():
    y = np.append(np.zeros(190), np.linspace(4, 9, 10))
    test = check(y, Empirical(np.append(np.zeros(196), [0.1, 1, 4, 9])[None]))
    assert test.pvalue > 0.05
    assert (test.verdict, test.fault, test.remedy) == ("biased", "mean", "untransformed")
    assert_allclose([test.predicted_mean, test.sample_mean], [0.0705, 0.325])


def test_right_skewed_models_raise_few_false_alarms():
    tests = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        right = stats.lognorm(1.5, scale=np.exp(rng.normal(size=40)))
        y = right.rvs(random_state=rng)
        tests.append(goodness_test(y, right, n_simulations=199, random_state=seed))
    assert 0.02 <= np.mean([test.mean_pvalue <= 0.05 for test in tests]) <= 0.08
    assert np.mean([test.fault is not None for test in tests]) <= 0.09


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_blends_of_few_fields_vary_like_many_fields(correlation):
    rng, n = np.random.default_rng(0), 400
    shared = np.repeat(rng.normal(size=(n // 20, 4000)), 20, axis=0)
    errors = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=(n, 4000))
    predicted = Normal(np.zeros(n), 1)
    many = correlated_null(predicted, [errors], 4000, rng)
    few = [correlated_null(predicted, [e], 500, rng).curves for e in np.hsplit(errors[:, :512], 8)]
    spreads = [central_coverage(curves).std(axis=0) for curves in (np.vstack(few), many.curves)]
    assert_allclose(*spreads, rtol=0.1)
    assert_allclose(many.mean_errors, errors.mean(axis=0) - errors.mean(), atol=1e-6)
    assert_allclose(many.curves[0], (stats.norm.cdf(errors[:, :1]) <= EDGES).mean(axis=0))


def test_the_mean_of_many_independent_errors_has_its_known_deviation():
    null = independent_null(Normal(np.zeros(9000), 3), 999, np.random.default_rng(0))
    assert null.mean_errors.std() == pytest.approx(3 / 9000**0.5, rel=0.07)


@pytest.mark.parametrize("bounds", [(-np.inf, 0.3), (0.3, np.inf), (-0.5, 1.0)])
def test_a_censored_sample_is_scored_as_its_interval(bounds):
    (low, high), y, right = bounds, [0.3, 2.0], stats.norm(0.1, 1.3)
    measured = as_measured(right, y, censored=[bounds, (2.0, 2.0)])
    outside = integrate.quad(lambda x: right.cdf(x) ** 2, -20, max(low, -20))[0]
    outside += integrate.quad(lambda x: right.sf(x) ** 2, min(high, 20), 20)[0]
    assert_allclose(measured.crps(y), [outside, crps([2.0], right)], atol=1e-8)
    assert_allclose(pit(y, measured), [right.cdf(bounds).mean(), right.cdf(2)])
    mass = np.diff(right.cdf(bounds))[0]
    assert log_score(y, measured) == pytest.approx(-np.log(mass * right.pdf(2)) / 2)
    expected = right.expect(lb=low, ub=high, conditional=True)
    assert_allclose(measured.expected_values(), [expected, 2.0])


def test_censoring_neither_fails_a_right_model_nor_hides_a_wrong_width():
    truth = even(stats.norm())
    y, censored = truth.clip(0), truth < 0
    right, narrow = (as_measured(Normal(0, s), y, censored=censored) for s in (1, 0.75))
    assert accuracy_scores(y, right).goodness == pytest.approx(1, abs=2e-3)
    assert check(y, right).fault is None
    assert check(y, Normal(0, 1)).fault is not None
    assert check(y, narrow).width_ratio == pytest.approx(0.75, abs=0.005)


@pytest.mark.parametrize(
    "family",
    [
        stats.bernoulli(0.3),
        stats.poisson(4.5),
        stats.binom(9, 0.2, loc=0.5),
        stats.rv_discrete(values=([0, 1, 7], [0.2, 0.5, 0.3]))(),
    ],
)
@pytest.mark.parametrize("y", [1.0, 2.25, -3.0])
def test_the_crps_of_a_discrete_family_is_exact(family, y):
    x = np.arange(0, 60, 0.5)
    p = family.pmf(x)
    assert crps([y], family) == pytest.approx(p @ abs(x - y) - p @ abs(x[:, None] - x) @ p / 2)
