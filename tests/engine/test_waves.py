import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skgeouq._engine.fields.spectra import draw_frequencies, has_spectrum
from skgeouq._engine.fields.waves import Places, Scattered, Waves
from skgeouq.grid import Grid
from skgeouq.variogram import Cubic, Exponential, Gaussian, HoleEffect, Matern, Nugget, Spherical

FAMILIES = [Spherical(), Exponential(), Gaussian(), Cubic(), Matern(nu=0.2), Matern(nu=2.5)]


def realizations(model, points, count):
    rng, extent = np.random.default_rng(0), np.ptp(points, axis=0)
    covariance, places = model._covariance(points.shape[1]), Places(points, extent)
    return np.array([Waves.draw(covariance, extent, rng).at(places) for _ in range(count)])


@pytest.mark.parametrize("n_dims", [1, 2, 3])
@pytest.mark.parametrize("model", FAMILIES, ids=repr)
def test_the_spectrum_gives_the_variogram_down_to_the_shortest_lags(model, n_dims):
    (structure,) = model._covariance(n_dims).structures
    frequencies, weights = draw_frequencies(structure, 40_000, np.random.default_rng(0))
    lags = np.array([0.001, 0.01, 0.1, 0.5, 1, 3])
    along = frequencies @ structure.axes[:, -1]
    assert_allclose((1 - np.cos(np.outer(lags, along))) @ weights, model(lags), rtol=0.01)


@pytest.mark.parametrize(
    "model",
    [
        Spherical((40, 8, 4), nugget=0.1, angles=(30, 20, 10)),
        Gaussian((20, 2, 10), angles=45),
        Exponential(5, sill=0.5) + Cubic((30, 30, 3), sill=2),
        HoleEffect((1e20, 1e20, 3)),
        Nugget(2),
    ],
    ids=["spherical", "gaussian", "nested", "hole", "nugget"],
)
def test_realizations_have_the_variogram_along_every_axis(model):
    maps = realizations(model, Grid((24, 24, 24), 0, 1).points, 150).reshape(-1, 24, 24, 24)
    for axis, direction in zip((3, 2, 1), np.eye(3), strict=True):
        gamma = np.mean(np.diff(maps, axis=axis) ** 2) / 2
        error = 0.25 if isinstance(model, HoleEffect) else 0.04  # One wave is one random number.
        assert gamma == pytest.approx(model(1, direction), rel=error, abs=1e-9)


def test_the_mean_of_a_domain_of_many_ranges_is_normal_with_the_right_spread():
    """Its variance is the integral of the covariance, π a² / 5, over the area."""
    means = realizations(Spherical(4), Grid((100, 100), 0, 1).points, 400).mean(axis=1)
    assert stats.kstest(means / np.sqrt(np.pi * 16 / 5 / 100**2), "norm").pvalue > 0.05


def test_a_lattice_of_samples_misses_the_mean_by_a_normal_error():
    """Pure waves give a kurtosis of 5 here, and intervals a third too narrow."""
    maps = realizations(Exponential(15), Grid((120, 120), 0, 1).points, 400).reshape(-1, 120, 120)
    errors = maps.mean(axis=(1, 2)) - maps[:, 1::3, 1::3].mean(axis=(1, 2))
    assert stats.kurtosis(errors) < 0.7
    assert np.quantile(np.abs(errors), 0.8) / errors.std() == pytest.approx(1.28, rel=0.07)


def test_the_nugget_is_normal_and_independent():
    first, second = realizations(Nugget(1), Grid((300, 300), 0, 1).points, 2)
    assert stats.kstest(first, "norm").pvalue > 0.01
    for other in (second, np.roll(first, 1), np.roll(first, 300), np.roll(second, 1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.012


@given(st.integers(1, 3), st.floats(0.02, 1), st.integers(0, 1000))
def test_a_value_is_that_of_the_plain_sum_among_any_other_points(n_dims, share, seed):
    rng, extent = np.random.default_rng(seed), np.full(n_dims, 50.0)
    grid = Grid([(600,), (30, 20), (6, 20, 5)][n_dims - 1], 0.3, 1.7).points
    points = np.vstack([grid, rng.uniform(0, 50, (20, n_dims))])
    waves = Waves.draw(Exponential(20, nugget=0.2)._covariance(n_dims), extent, rng)
    whole, some = waves.at(Places(points, extent)), rng.permutation(620)[: int(620 * share)]
    assert_allclose(waves.at(Places(points[some], extent)), whole[some], rtol=0, atol=1e-13)
    assert_allclose(waves.at_samples(Scattered(points, extent)), whole, rtol=0, atol=1e-6)


def test_models_without_a_spectrum():
    class Cauchy(Spherical):
        def correlation(self, r):
            return 1 / (1 + r**2)

    for model, n_dims in (Cauchy(), 2), (HoleEffect(5), 2), (Exponential(), 4):
        assert not has_spectrum(model._covariance(n_dims))
