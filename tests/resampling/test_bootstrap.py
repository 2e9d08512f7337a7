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


def test_one_field_gives_the_statistics_of_the_resampled_rows():
    table = np.column_stack([Y, np.exp(Y + X[:, 0] / 20), X[:, 1]])
    weights = np.arange(60) % 3
    fitted = bootstrap(n_realizations=50).fit(X, Y, weights)
    draws = table[fitted.resample_indices().T]
    joint = fitted.joint_statistics(table, n_fields=1)
    assert_allclose(joint.means, draws.mean(axis=1))
    assert_allclose(joint.correlations, [np.corrcoef(draw.T) for draw in draws])
    assert_allclose(joint.data_means, np.average(table, axis=0, weights=weights))
    assert_allclose(joint.data_correlations, np.corrcoef(table.repeat(weights, axis=0).T))
    ranked = fitted.joint_statistics(table, n_fields=1, method="spearman")
    assert_allclose(ranked.correlations[0], stats.spearmanr(draws[0])[0])
    assert_allclose(ranked.data_correlations, stats.spearmanr(table.repeat(weights, axis=0))[0])


def test_two_fields_give_the_spread_of_a_correlation_between_fields():
    model, rng = Spherical(30, nugget=0.1), np.random.default_rng(0)
    points = rng.uniform(0, 100, (200, 2))
    mix = np.linalg.cholesky([[1, 0.7], [0.7, 1]]).T
    worlds = np.linalg.cholesky(model.covariance(points)) @ rng.normal(size=(1000, 200, 2)) @ mix
    truth = np.std([np.corrcoef(world.T)[0, 1] for world in worlds])
    spreads = []
    for world in worlds[:12]:
        fitted = bootstrap(model, n_realizations=150).fit(points, world[:, 0])
        spreads.append(fitted.joint_statistics(world).correlations[:, 0, 1].std())
    assert np.mean(spreads) == pytest.approx(truth, rel=0.2)


def test_two_fields_draw_rows_as_often_as_their_weights():
    table, weights = np.column_stack([Y, X[:, 0]]), np.exp(Y + X[:, 0] / 10)
    joint = bootstrap(Nugget(), n_realizations=2000).fit(X, Y, weights).joint_statistics(table)
    errors = joint.means.mean(axis=0) - np.average(table, axis=0, weights=weights)
    assert (np.abs(errors) < 4 * joint.means.std(axis=0) / np.sqrt(2000)).all()


def test_variables_that_repeat_are_constant_or_nearly_so():
    fitted = bootstrap(n_realizations=50).fit(X, Y)
    assert_allclose(fitted.joint_statistics(np.c_[Y, 3 * Y]).correlations, 1)
    with pytest.raises(ValueError, match=r"Column\(s\) 1 .* constant"):
        fitted.joint_statistics(np.c_[Y, np.ones(60)])
    with pytest.raises(ValueError, match="60 fitted values"):
        fitted.joint_statistics(X[1:])
    with pytest.warns(GeostatWarning, match="masked"):
        joint = fitted.joint_statistics(np.c_[Y, np.arange(60) == 3])
    assert_array_equal(joint.correlations.mask[:, 0, 1], joint.means[:, 1] == 0)


def test_other_locations_and_a_reference_histogram():
    far_apart = np.arange(50.0)[:, None] * [100, 0]
    means = bootstrap().fit(X, Y).statistic(np.mean, far_apart)
    assert means.std() == pytest.approx(Y.std() / np.sqrt(50), rel=0.07)
    assert_allclose(bootstrap().fit_histogram(far_apart, Y).means_, means)


@pytest.mark.parametrize(("share", "sign"), [(0.3, 1), (0.7, -1), (0.95, 1)])
def test_ties_do_not_bias_the_deviation(share, sign):
    model, ratios = Spherical(20, nugget=0.1), []
    for seed in range(4):
        points, z = simulate(model, 300, seed)
        y = sign * np.where(z > np.quantile(z, share), np.exp(z), 0)
        fitted = bootstrap("auto").fit(points, y)
        assert fitted.means_.mean() == pytest.approx(y.mean(), rel=0.05)
        exact = hermite_variance(model.covariance(points), y, np.ones(300))
        ratios.append(fitted.mean_std_ / np.sqrt(exact))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_censored_samples_count_as_below_their_limit():
    y, limit = np.arange(1.0, 61), np.tile([40.5, 0], 30)
    fitted = bootstrap("auto").fit(X, np.maximum(y, limit), censored=y < limit)
    # The 20 censored rows share their weight among 2, 4, ..., 40, and were 1, 3, ..., 39.
    assert fitted.mean_ == pytest.approx(y.mean() + 20 / 60)
    elsewhere = bootstrap().fit_histogram(X, np.maximum(y, limit), censored=y < limit)
    assert elsewhere.mean_ == fitted.mean_
    with pytest.raises(ValueError, match="no rows of the data"):
        fitted.resample_indices()


def test_verbose_shows_progress(capsys):
    bootstrap(verbose=True).fit(X, Y)
    assert "Resampling" in capsys.readouterr().err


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
