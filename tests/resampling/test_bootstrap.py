import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skgeouq import SpatialBootstrap
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Nugget, Spherical
from tests.helpers import simulate

MODEL = Spherical(range=10, nugget=0.2)
X, Y = simulate(MODEL, 60, seed=0, size=30)


def bootstrap(model=MODEL, **options):
    return SpatialBootstrap(model, **{"random_state": 0, **options})


def hermite_variance(correlation, values, weights):
    """The variance of the mean from the Hermite expansion of the step quantile function."""
    order = np.argsort(values)
    steps, jumps = (
        stats.norm.ppf(weights[order].cumsum()[:-1] / weights.sum()),
        np.diff(values[order]),
    )
    between, n = correlation[~np.eye(len(values), dtype=bool)], len(values)
    total = n * np.cov(values, aweights=weights, ddof=0)
    previous, current = np.zeros(n - 1), np.ones(n - 1)
    for p in range(1, 60):
        total += (jumps @ (current * stats.norm.pdf(steps))) ** 2 / p * (between**p).sum()
        previous, current = current, (steps * current - np.sqrt(p - 1) * previous) / np.sqrt(p)
    return total / n**2


@pytest.mark.parametrize(
    ("model", "is_weighted", "variance", "of_mean", "n_effective"),
    [
        (MODEL, False, 44.92, 1.106, 40.6),
        (Nugget(), False, 44.92, 44.92 / 140, 140),
        (MODEL, True, 22.09, 0.494, 44.7),
    ],
)
def test_cluster_figures(load, model, is_weighted, variance, of_mean, n_effective):
    data = load("data/cluster.dat")
    points, y, weights = data[:, :2], data[:, 2], data[:, 4] ** is_weighted
    fitted = bootstrap(model, n_realizations=100_000).fit(points, y, weights)
    assert fitted.variance_ == pytest.approx(variance, abs=0.005)
    # 100,000 skewed means fix a variance to about 0.8%, here and in the quoted figures.
    exact = hermite_variance(model.covariance(points), y, weights)
    assert fitted.mean_std_**2 == pytest.approx(exact, rel=0.02)
    assert_allclose([exact, variance / exact], [of_mean, n_effective], rtol=0.02)


def test_the_sparse_factor_is_within_three_percent_on_drillholes(load):
    data, model = load("data/oilsands.dat")[:5000], Spherical((900, 900, 30), nugget=0.15)
    points, y = data[:, 1:4], data[:, 4]
    sparse = bootstrap(model, method="sparse", n_realizations=8000).fit(points, y)
    dense = bootstrap(model, method="dense", n_realizations=8000).fit(points, y)
    assert sparse.mean_std_ == pytest.approx(dense.mean_std_, rel=0.03)


def test_every_summary_is_of_the_same_realizations():
    fitted = bootstrap(n_realizations=300).fit(X, Y)
    draws = fitted.transform(X)
    assert_array_equal(Y[fitted.resample_indices()], draws)
    assert_allclose(fitted.means_, draws.mean(axis=0))
    assert_allclose(
        fitted.statistic(lambda z: np.quantile(z, [0.1, 0.9])).T,
        np.quantile(draws, [0.1, 0.9], axis=0),
    )
    above = np.ma.masked_less_equal(draws, -0.5)
    assert_allclose(fitted.cutoff_statistics(-0.5), [above.count(axis=0) / 60, above.mean(axis=0)])


def test_indices_bootstrap_a_correlation():
    other = Y + np.random.default_rng(1).normal(size=60)
    rows = bootstrap(Nugget()).fit(X, Y).resample_indices()
    correlations = [np.corrcoef(Y[r], other[r])[0, 1] for r in rows.T]
    rho = np.corrcoef(Y, other)[0, 1]
    assert np.std(correlations) == pytest.approx((1 - rho**2) / np.sqrt(60), rel=0.25)


def test_other_locations_and_a_reference_histogram():
    far_apart = np.arange(50.0)[:, None] * [100, 0]
    means = bootstrap().fit(X, Y).statistic(np.mean, far_apart)
    assert means.std() == pytest.approx(Y.std() / np.sqrt(50), rel=0.07)
    assert_allclose(bootstrap().fit_histogram(far_apart, Y).means_, means)


def test_zero_weights_are_never_drawn():
    assert bootstrap().fit(X, Y, sample_weight=Y > 0).transform(X).min() > 0


def test_twins_draw_one_value():
    with pytest.warns(GeostatWarning, match=r"Rows \[0, 60\]"):
        rows = bootstrap().fit(np.vstack([X, X[:1]]), np.append(Y, 9)).resample_indices()
    assert_array_equal(rows[0], rows[60])


def test_cutoffs_at_the_top():
    fitted = bootstrap().fit(X, Y)
    with pytest.raises(ValueError, match="Lower the cutoff"):
        fitted.cutoff_statistics(Y.max())
    with pytest.warns(GeostatWarning, match="no value above"):
        proportion, mean = fitted.cutoff_statistics(Y.max() - 1e-9)
    assert_array_equal(mean.mask, proportion == 0)
    assert mean.mean() == pytest.approx(Y.max())
