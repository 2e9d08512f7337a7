import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.linalg import null_space
from scipy.spatial.distance import pdist

from skgeouq.variogram import (
    Exponential,
    Gaussian,
    Matern,
    Nugget,
    Spherical,
    experimental_variogram,
    fit_variogram,
)
from tests.helpers import simulate

X, Y = simulate(Spherical(25, 2, 0.4), 300, seed=0)


def test_meuse_matches_gstat(load):
    meuse, reference = load("data/meuse.csv"), load("reference/meuse_variogram.csv")
    result = experimental_variogram(
        np.c_[meuse["x"], meuse["y"]], np.log(meuse["zinc"]), np.arange(16) * 100.5
    )
    assert_array_equal(result.n_pairs, reference["np"])
    assert_allclose(
        [result.lags, result.semivariance],
        [reference["dist"], reference["gamma"]],
        rtol=0,
        atol=1e-8,
    )


def test_direction_bandwidth_and_robust_estimator(monkeypatch):
    monkeypatch.setattr("skgeouq.variogram._experimental._CHUNK_PAIRS", 999)
    east, north, gap = (pdist(np.c_[a]) for a in (*X.T, Y))
    used = (north <= east * np.tan(np.radians(30))) & (north <= 6) & (pdist(X) <= 20)
    result = experimental_variogram(
        X, Y, [0, 20], azimuth=90, tolerance=30, bandwidth=6, estimator="cressie"
    )
    assert result.n_pairs == used.sum()
    assert_allclose(
        result.semivariance, np.sqrt(gap[used]).mean() ** 4 / (0.914 + 0.988 / used.sum())
    )


def test_too_many_pairs_are_thinned():
    whole, thinned = (experimental_variogram(X, Y, 3, max_pairs=m) for m in (10**6, 8000))
    assert thinned.n_pairs.sum() == pytest.approx(8000, rel=0.15)
    assert_allclose(thinned.semivariance, whole.semivariance, rtol=0.2)


def test_reml_maximises_the_likelihood_of_the_contrasts():
    points, y = X[:80], Y[:80] + X[:80, 0] / 9
    contrasts = null_space(np.c_[np.ones(80), points[:, 0]].T)

    def loss(parameters):
        length, partial, nugget = np.abs(parameters)
        matrix = Exponential(length, partial + nugget, nugget).covariance(points)
        return -stats.multivariate_normal(cov=contrasts.T @ matrix @ contrasts).logpdf(
            y @ contrasts
        )

    fit = fit_variogram(points, y, Exponential, drift=points[:, 0], anisotropy=False)
    best = optimize.minimize(loss, [20, 1, 0.5], method="Nelder-Mead").fun
    assert loss([fit.range, fit.sill - fit.nugget, fit.nugget]) == pytest.approx(best, abs=1e-3)


def test_wls_minimises_the_weighted_squares():
    points = experimental_variogram(X, Y)
    best = optimize.curve_fit(
        lambda h, *parameters: Spherical(*parameters)(h),
        points.lags,
        points.semivariance,
        [25, 2, 0.4],
        sigma=points.lags / np.sqrt(points.n_pairs),
    )[0]
    fit = fit_variogram(X, Y, "spherical", method="wls", anisotropy=False)
    assert_allclose([fit.range, fit.sill, fit.nugget], best, rtol=2e-3)


def test_the_large_data_likelihood_agrees_with_the_exact_one(monkeypatch):
    exact = fit_variogram(X, Y, Exponential, anisotropy=False)
    monkeypatch.setattr("skgeouq.variogram._scaled.EXACT_LIKELIHOOD_UP_TO", 10)
    sparse = fit_variogram(X, Y, Exponential, anisotropy=False)
    assert_allclose(sparse([2, 10, 30]), exact([2, 10, 30]), rtol=0.05)


def test_isotropic_data_stay_isotropic():
    fit = fit_variogram(X, Y)
    assert np.ndim(fit.range) == 0
    assert_allclose(fit([3, 12]), Spherical(25, 2, 0.4)([3, 12]), rtol=0.2)


@pytest.mark.parametrize("method", ["reml", "wls"])
def test_anisotropy_is_recovered(method):
    fit = fit_variogram(
        *simulate(Spherical((40, 10), 1, 0.1, 125), 480, seed=1), Spherical, method=method
    )
    assert_allclose(fit.range, (40, 10), rtol=0.3)
    assert fit.angles == pytest.approx(125, abs=8)


def test_drillholes_give_a_short_vertical_range():
    rng, model = np.random.default_rng(0), Exponential((400, 400, 12), 1, 0.1)
    collars = rng.uniform(0, 1000, (50, 2))
    points = np.c_[collars.repeat(14, axis=0), np.tile(np.arange(14) * 2.0, 50)]
    fit = fit_variogram(
        points, np.linalg.cholesky(model.covariance(points)) @ rng.normal(size=700), Exponential
    )
    assert_allclose(fit.range, model.range, rtol=0.35)
    assert fit.angles is None


def test_held_parameters_stay_exact():
    fit = fit_variogram(X, Y, Spherical((31.7, "auto"), "auto", 0.37, angles=20))
    assert (fit.range[0], fit.nugget, fit.angles) == (31.7, 0.37, 20)
    assert fit.sill == pytest.approx(2, rel=0.3)
    assert fit_variogram(X, Y, Spherical(25, 2, "auto")).nugget == pytest.approx(0.4, abs=0.15)
    assert fit_variogram(X, Y, Nugget).sill == pytest.approx(Y.var(ddof=1))


def test_nested_structures_are_told_apart():
    truth = Gaussian(6, 1, 0.1) + Spherical(45, 1)
    template = Gaussian("auto", "auto", "auto") + Spherical("auto", "auto")
    fit = fit_variogram(*simulate(truth, 480, seed=2), template, anisotropy=False)
    assert_allclose([fit.s1.range, fit.s2.range], [6, 45], rtol=0.35)


def test_smoothness_and_family_are_found():
    data = simulate(Gaussian(30, 1, 0.01), 120, seed=3)
    assert isinstance(fit_variogram(*data), Gaussian)
    assert fit_variogram(*data, Matern("auto", "auto", "auto", nu="auto"), anisotropy=False).nu > 2


def test_known_noise_stays_out_of_the_nugget():
    plain, net = (fit_variogram(X, Y, Spherical(25, "auto", "auto"), noise=e) for e in (0, 0.2))
    assert plain.nugget - net.nugget == pytest.approx(0.2, abs=0.005)
