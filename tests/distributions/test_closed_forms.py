from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from skgeouq.distributions import BackTransformed, Empirical, Indicator, Normal, Overlap
from skgeouq.distributions._recalibrated import Recalibrated
from skgeouq.preprocessing import NormalScoreTransformer

DATA = np.random.default_rng(0).lognormal(size=(25, 1))


def quad(function, cuts):
    parts = pairwise(np.sort(cuts))
    return sum(integrate.quad(function, a, b, epsabs=1e-13, epsrel=1e-12)[0] for a, b in parts)


def test_normal_matches_scipy():
    ours, theirs = Normal([0, 5], [1, 0.1]), stats.norm([0, 5], [1, 0.1])
    for name in ("cdf", "sf", "pdf", "logpdf", "ppf"):
        assert_allclose(getattr(ours, name)(0.3), getattr(theirs, name)(0.3))
    assert_allclose(ours.entropy(), theirs.entropy())


def test_zero_deviation_is_a_point_mass():
    d = Normal(2, 0)
    assert_array_equal(d.cdf([1, 2, 3]), [0, 1, 1])
    assert_array_equal(d.ppf([0, 0.3, 1]), [2, 2, 2])
    assert_array_equal(d.crps([2, 5, -1]), [0, 3, 3])


def test_empirical_matches_the_ensemble_formulas():
    draws = np.random.default_rng(1).normal(size=100)
    d, q = Empirical([draws]), np.arange(1, 100)
    pairs = np.abs(draws[:, None] - draws).mean()
    assert_allclose(d.crps(0.4), np.abs(draws - 0.4).mean() - pairs / 2)
    assert_array_equal(d.ppf(q / 100), np.sort(draws)[q - 1])


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0.3, 3)), min_size=2, max_size=4))
def test_overlap_of_normals_matches_direct_integration(members):
    d = Overlap([Normal(*member) for member in members])
    x = np.linspace(-25, 25, 200_001)
    density = np.min([stats.norm.pdf(x, *member) for member in members], axis=0)
    mass = integrate.trapezoid(density, x)
    mean = integrate.trapezoid(x * density, x) / mass
    assert_allclose(d.mass, mass, rtol=2e-5)
    assert_allclose(d.mean(), mean, atol=1e-5)
    assert_allclose(d.var(), integrate.trapezoid((x - mean) ** 2 * density, x) / mass, rtol=1e-4)


def test_overlap_crps_matches_its_definition():
    d = Overlap([Normal(0, 1), Normal(1, 2)])
    roots = np.roots([3, 2, -1 - 8 * np.log(2)])
    expected = quad(lambda x: (d.cdf(x)[0] - (x > 0.3)) ** 2, [-12, *roots, 0.3, 12])
    assert_allclose(d.crps(0.3), expected, rtol=1e-9)


@pytest.mark.parametrize("apart", [40, 400, 40_000])
def test_members_far_apart_give_a_proper_distribution(apart):
    d, t = Overlap([Normal(0, 1), Normal(apart, 1)]), apart / 2
    moments = [quad(lambda u, k=k: u**k * np.exp(-u - (u / t) ** 2 / 2), [0, 60]) for k in (0, 2)]
    assert_allclose([d.mean(), d.median()], t)
    assert_allclose(d.var(), moments[1] / moments[0] / t**2, rtol=1e-6)
    assert_allclose(d.log_mass, np.log(2) + stats.norm.logsf(t))


def test_members_of_very_unlike_widths_give_a_flat_top():
    d = Overlap([Normal(0, 1), Normal(0, 1e-6)])
    edge = np.sqrt(2 * np.log(1e6))
    moments = [
        quad(lambda u, k=k: u**k * min(1, 1e6 * np.exp(-u * u / 2)), [0, edge, 12]) for k in (0, 2)
    ]
    assert_allclose(d.var(), 1e-12 * moments[1] / moments[0], rtol=1e-6)


def test_tabulated_overlap_equals_the_closed_form():
    exact = Overlap([Normal([0, 0, 0], 1), Normal([1, 0, 9], [2, 0.3, 1])])
    tabulated = Overlap([stats.t(1e12, [0, 0, 0]), Normal([1, 0, 9], [2, 0.3, 1])])
    assert_allclose(tabulated.mass, exact.mass, rtol=1e-4)
    assert_allclose(tabulated.var(), exact.var(), rtol=5e-4)
    assert_allclose(tabulated.quantiles([0.1, 0.9]), exact.quantiles([0.1, 0.9]), atol=1e-4)


def test_overlap_of_uniforms_and_realizations():
    d = Overlap([stats.uniform(0, 2), Empirical([np.linspace(1, 5, 401)])])
    assert_allclose([d.mass, d.mean(), d.var()], [[0.25], [1.5], [1 / 12]], rtol=1e-3)


def test_large_tabulated_overlap_is_rebuilt_on_demand(monkeypatch):
    members = [stats.uniform(np.linspace(0, 1, 9), 2), stats.uniform(1, 4)]
    kept = Overlap(members).mean()
    monkeypatch.setattr("skgeouq.distributions._overlap._TABLE_ROWS", 1)
    assert_allclose(Overlap(members).mean(), kept)


def test_overlap_with_point_masses():
    d = Overlap([Normal([1, 2], [0, 0]), Normal([1, 0], [0, 1])])
    assert_array_equal([d.mean(), d.var(), d.mass], [[1, 2], [0, 0], [1, 0]])


@pytest.mark.parametrize(
    "members", [(stats.uniform(0, 1), stats.uniform(2, 1)), (Normal(0, 0), Normal(1, 0))]
)
def test_disjoint_members_are_refused(members):
    with pytest.raises(ValueError, match="disjoint"):
        Overlap(members)


@pytest.mark.parametrize(("mean", "std"), [(0.2, 1.0), (-2.5, 0.4), (1.9, 0.03), (3, 0.7)])
@pytest.mark.parametrize(
    "tails",
    [
        {},
        {"lower_tail": ("power", 2), "upper_tail": ("power", 3)},
        {"upper_tail": ("hyperbolic", 3)},
    ],
)
def test_back_transform_matches_adaptive_quadrature(mean, std, tails):
    transformer = NormalScoreTransformer(**tails).fit(DATA)
    d, table = BackTransformed(Normal(mean, std), transformer), transformer._tables[0]
    y = 0.9 * d.ppf(0.7)[0]
    knots = (np.append(table.scores, transformer.transform([[y]])) - mean) / std
    cuts = [-14, 0, 16, *knots[np.abs(knots) < 14]]

    def expect(function):
        def integrand(t):
            z = table.to_values(np.array([mean + std * t]))[0]
            return function(z, t) * np.exp(-t * t / 2) / np.sqrt(2 * np.pi)

        return quad(integrand, cuts)

    first = expect(lambda z, t: z)
    assert_allclose(d.mean(), first, rtol=1e-9)
    assert_allclose(d.var(), expect(lambda z, t: (z - first) ** 2), rtol=1e-8)
    pinball = expect(lambda z, t: (stats.norm.sf(t) - (z <= y)) * (z - y))
    assert_allclose(d.crps(y), 2 * pinball, rtol=1e-8)


def test_heavy_hyperbolic_tail_has_infinite_moments():
    transformer = NormalScoreTransformer(upper_tail=("hyperbolic", 1.5)).fit(DATA)
    d = BackTransformed(Normal(0, [0.5, 1.0, 1.3]), transformer)
    assert np.isinf(d.var()).tolist() == [False, True, True]
    assert np.isinf(d.mean()).tolist() == [False, False, True]


def test_indicator_corrects_order_relations_and_honours_thresholds():
    d = Indicator(
        [0.5, 1, 2], [[-0.1, 0.7, 0.5], [0.4, 0.2, 1.2]], NormalScoreTransformer().fit(DATA)
    )
    assert_allclose(d.cdf([[0.5], [1], [2]]).T, [[0, 0.6, 0.6], [0.3, 0.3, 1]], atol=1e-15)


def test_recalibrated_moments_step_over_an_empty_class():
    histogram = NormalScoreTransformer().fit(np.arange(20.0)[:, None])
    base = Indicator([4, 15], [[0.83, 0.83]], histogram)
    same = Recalibrated(base, np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    assert_allclose([same.mean(), same.var()], [base.mean(), base.var()], rtol=1e-4)
