import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from skgeouq.distributions import BackTransformed, Empirical, Mixture, Normal
from skgeouq.preprocessing import NormalScoreTransformer


@pytest.mark.parametrize(
    ("members", "rtol"),
    [
        ([stats.norm(0, 1), stats.norm(3, 0.2), stats.norm(-1, 4)], 1e-9),
        ([stats.norm(2, 1), stats.gamma(3), stats.lognorm(0.8)], 1e-4),
    ],
)
def test_against_adaptive_quadrature(members, rtol):
    weights, y = np.array([0.5, 0.3, 0.2]), 1.3
    mixture = Mixture(members, 10 * weights)

    def pooled(method, x):
        return weights @ [getattr(member, method)(x) for member in members]

    def quad(f, low=-60, high=400):
        points = [p for p in (-5, 0, 2, 3, 4, 30) if low < p < high]
        return integrate.quad(f, low, high, points=points, epsabs=1e-12, limit=200)[0]

    crps = quad(lambda x: pooled("cdf", x) ** 2, high=y) + quad(lambda x: pooled("sf", x) ** 2, y)
    assert_allclose(mixture.crps(y), crps, rtol=rtol)
    mean = quad(lambda x: x * pooled("pdf", x))
    assert_allclose(mixture.mean(), mean, rtol=1e-8)
    assert_allclose(mixture.var(), quad(lambda x: (x - mean) ** 2 * pooled("pdf", x)), rtol=1e-6)
    assert_allclose(mixture.pdf(y), pooled("pdf", y))


@given(st.integers(0, 10_000), st.floats(1e-6, 1 - 1e-6))
def test_quantiles_invert_the_cdf(seed, q):
    rng = np.random.default_rng(seed)
    members = [Normal(rng.normal(size=9) * 5, rng.lognormal(size=9) ** 2) for _ in range(3)]
    mixture = Mixture(members, rng.dirichlet([0.5] * 3))
    assert_allclose(mixture.cdf(mixture.ppf(q)), q, atol=1e-8)


def test_quantiles_land_on_atoms_exactly():
    mixture = Mixture([Empirical([[-3.0, 0, 0, 5]]), Empirical([[-1.0, 0.1, 2, 9]])])
    levels = np.arange(8) / 8 + 0.06
    assert_array_equal(mixture.quantiles(levels)[0], [-3, -1, 0, 0, 0.1, 2, 5, 9])
    assert mixture.pdf(0) == 0.25
    rain = NormalScoreTransformer().fit(np.c_[[0, 0, 0, 0, 1, 3.0]])
    dry = Mixture([BackTransformed(Normal(m, 1), rain) for m in (-1, 1)])
    assert dry.ppf(0.4) == 0


def test_members_that_agree_on_a_point_give_that_point():
    mixture = Mixture([Normal(0.1, 0)] * 3, [0.1, 0.2, 0.7])
    assert [mixture.mean(), mixture.std(), mixture.ppf(0.3), mixture.crps(0.1)] == [0.1, 0, 0.1, 0]


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weight"):
        Mixture([Normal(0, 1), Normal(1, 1)], weights)


def test_members_of_other_locations_are_refused():
    with pytest.raises(ValueError, match="2 locations where 3"):
        Mixture([Normal([0, 1], 1), Normal([1, 2, 3], 1)])
