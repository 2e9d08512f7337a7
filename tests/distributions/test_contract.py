"""Every kind of distribution against brute-force sums over its own quantiles."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

from skgeouq.distributions import (
    BackTransformed,
    Clipped,
    Empirical,
    Indicator,
    Mapped,
    Mixture,
    Monotone,
    Normal,
    Overlap,
    Quantiles,
)
from skgeouq.distributions._composite import pool
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._recalibrated import recalibrate
from skgeouq.preprocessing import NormalScoreTransformer

rng = np.random.default_rng(0)
SKEWED = rng.lognormal(size=(60, 1))
SPIKED = np.where(SKEWED < 0.6, 0, SKEWED.round(1))
A, B = Normal([-1, 0.3, 2.2], [0.3, 0.9, 0.6]), Normal([-0.5, 0.3, 1], [0.8, 0.5, 0.6])
PROBABILITIES = [[0.1, 0.5, 0.9], [0.6, 0.5, 0.95], [-0.1, 0.2, 0.4]]
BENT = np.array([-2, 0.2, 1.0]), np.array([-1.5, 0, 1.2])


def table(data=SKEWED, **tails):
    return NormalScoreTransformer(**tails).fit(data)


CONTINUOUS = {
    "normal": A,
    "overlap": Overlap([A, B]),
    "overlap of three": Overlap([A, B, Normal(0, 1)]),
    "overlap of any": Overlap([stats.gamma(3, loc=-2), B]),
    "back-transformed": BackTransformed(A, table()),
    "power tails": BackTransformed(A, table(lower_tail=("power", 2), upper_tail=("power", 0.5))),
    "hyperbolic": BackTransformed(A, table(upper_tail=("hyperbolic", 6))),
    "back-transformed overlap": BackTransformed(Overlap([A, B]), table()),
    "indicator": Indicator([0.5, 1, 2], PROBABILITIES, table()),
    "scipy": as_distribution(stats.gamma([2, 3, 4], scale=2)),
    "recalibrated": recalibrate(A, *BENT),
    "recalibrated overlap": recalibrate(Overlap([A, B]), *BENT),
    "mixture": Mixture([A, B], [0.3, 0.7]),
    "mixture of any": Mixture([B, BackTransformed(A, table())]),
    "quantiles": Quantiles([0.1, 0.5, 0.8], [[-1, 0, 2], [0.5, 0.1, 0.9], [1, 2, 3]]),
    "mapped": Mapped(A, Monotone.around(np.sinh, 0.0)),
    "pooled": pool([A[:2], BackTransformed(B[2], table())], np.array([2, 0, 1])),
}
ALL = CONTINUOUS | {
    "clipped": Clipped(A, -0.8, 2.5),
    "tied quantiles": Quantiles([0.1, 0.5, 0.8], [[0, 0, 2], [-1, 0, 0], [0, 1, 3]]),
    "squared": Mapped(B, Monotone.around(np.square, 1.0)),
    "falling": Mapped(A, Monotone.around(np.negative, 1.0)),
    "floored": Clipped(B, 0.0, np.inf),
    "capped": BackTransformed(A, table(upper_tail=("hyperbolic", 1.5), limits=(None, 12))),
    "empirical": Empirical(rng.normal(size=(3, 50))),
    "spiked": BackTransformed(A, table(SPIKED)),
    "spiked indicator": Indicator([0, 1, 2], PROBABILITIES, table(SPIKED)),
    "spiked overlap": Overlap(
        [BackTransformed(A, table(SPIKED)), BackTransformed(B, table(SPIKED[1:]))]
    ),
}
every = pytest.mark.parametrize("d", ALL.values(), ids=ALL)
continuous = pytest.mark.parametrize("d", CONTINUOUS.values(), ids=CONTINUOUS)

SCORES = np.linspace(-7.5, 7.5, 100_001)[:, None]
P, WEIGHT = ndtr(SCORES), stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


@every
def test_moments_and_crps_are_those_of_the_quantiles(d):
    z, y = d.ppf(P), np.array([0.2, 0.0, 9.0])
    mean = (WEIGHT * z).sum(axis=0)
    assert_allclose(d.mean(), mean, rtol=2e-4, atol=5e-5)
    assert_allclose(d.var(), (WEIGHT * (z - mean) ** 2).sum(axis=0), rtol=5e-4)
    assert_allclose(d.crps(y), 2 * (WEIGHT * ((z > y) - P) * (z - y)).sum(axis=0), rtol=3e-4)


@continuous
def test_cdf_inverts_ppf(d):
    q = np.array([1e-4, 0.03, 0.47, 0.8, 0.999])[:, None]
    assert_allclose(d.cdf(d.ppf(q)), np.tile(q, 3), rtol=1e-7)
    assert_allclose(d.sf(d.ppf(q)), np.tile(1 - q, 3), rtol=1e-7)


@continuous
def test_pdf_is_the_slope_of_the_cdf(d):
    x = d.ppf(np.array([0.00173, 0.2137, 0.6319, 0.99871])[:, None])
    assert_allclose(d.pdf(x), (d.cdf(x + 1e-8) - d.cdf(x - 1e-8)) / 2e-8, rtol=1e-4)


@pytest.mark.parametrize(
    "name", ["normal", "overlap of three", "power tails", "spiked", "indicator"]
)
def test_entropy_is_the_expected_negative_logpdf(name):
    d, inner = ALL[name], np.abs(SCORES[:, 0]) < 5.5
    assert_allclose(
        d.entropy(), -(WEIGHT[inner] * d.logpdf(d.ppf(P[inner]))).sum(axis=0), atol=1e-3
    )


@every
def test_shapes_indexing_and_pickle(d):
    assert len(d) == 3
    assert d.cdf(1.0).shape == d.rvs(random_state=0).shape == (3,)
    assert d.pdf([[1.0], [2.0]]).shape == d.rvs(2, random_state=0).shape == (2, 3)
    assert d[0].cdf([0, 1, 2, 3]).shape == (4,)
    assert_allclose(d.quantiles([0.1, 0.9]).T, d.interval(0.8))
    assert_allclose(d[[2, 0]].mean(), d.mean()[[2, 0]])
    assert_allclose(d[np.array([False, True, True])].std(), d[1:].std())
    assert_allclose(pickle.loads(pickle.dumps(d)).median(), d.median())


@every
def test_the_ends_give_no_nan(d):
    ends = np.array([[-np.inf], [np.inf]])
    assert_allclose(d.cdf(ends), [[0] * 3, [1] * 3], atol=1e-15)
    assert (d.pdf(ends) == 0).all()
    assert (d.ppf(0) <= d.ppf(1e-9)).all()
    assert (d.ppf(1) >= d.ppf(1 - 1e-9)).all()


def test_draws_follow_the_distribution():
    d = ALL["overlap"]
    assert stats.kstest(d.cdf(d.rvs((2000, 3), random_state=1)).ravel(), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: A.ppf(90), "between 0 and 1"),
        (lambda: A.ppf([0.1, 0.9]), "quantiles"),
        (lambda: A.cdf(np.nan), "NaN"),
        (lambda: A.rvs((4, 2)), "must end in"),
        (lambda: Normal(0, -1), "negative"),
        (lambda: Normal([0, 1], [1, 2, 3]), "shape"),
        (lambda: Empirical([1, 2]), "shape"),
        (lambda: Indicator([2, 1], [[0, 1]], table()), "must increase"),
        (lambda: as_distribution(stats.gamma(-1)), "invalid"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="It came with scipy 1.15.")
def test_scipys_newer_classes_are_told_from_ours():
    with pytest.raises(TypeError, match=r"lower-case families.* got scipy\..*Normal"):
        as_distribution(stats.Normal(mu=0, sigma=1))


@given(st.lists(st.integers(1, 99), min_size=2, max_size=9, unique=True))
def test_normal_quantiles_give_the_normal_distribution(centiles):
    levels, x = np.sort(centiles) / 100, np.array([[-3.0], [0.4], [5.0]])
    found = Quantiles(levels, A.quantiles(levels))
    for method in ("cdf", "logpdf", "crps"):
        assert_allclose(getattr(found, method)(x), getattr(A, method)(x), rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("levels", [[0.5], [10, 90], [0, 0.5], [0.9, 0.1], [0.1, 0.5, 0.9]])
def test_levels_that_do_not_suit_the_quantiles_are_refused(levels):
    with pytest.raises(ValueError, match="level"):
        Quantiles(levels, [[1, 2]])
