"""The machinery of a fit: gradients, blocks, warm starts and plausible models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import null_space

from benchmarks import fitting
from skgeouq.variogram import (
    Cubic,
    Exponential,
    Family,
    Fitter,
    Gaussian,
    Matern,
    Nugget,
    Spherical,
    fit_variogram,
    plausible_variograms,
    resolve_variogram,
)
from skgeouq.variogram._blocks import vecchia_blocks
from skgeouq.variogram._scaled import thin
from skgeouq.variogram._scoring import Point
from tests.helpers import simulate

A = "auto"
OPEN = Exponential(A, A, A)
TRUTH = Exponential(30, 2, 0.3)
X, Y = simulate(TRUTH, 200, seed=0)
X3, Y3 = simulate(Gaussian((90, 90, 25), 1, 0.05), 140, seed=1, n_dims=3)


class Stable(Family):
    """A user's family, with a parameter of its own."""

    def __init__(self, range=1.0, sill=1.0, nugget=0.0, angles=None, power=1.0):
        super().__init__(range, sill, nugget, angles)
        self.power = power

    def correlation(self, r):
        return np.exp(-3 * r**self.power)


class Cauchy(Exponential):
    def correlation(self, r):
        return 1 / (1 + 19 * r**2)


def fitter(points, values, n_drifts=1, noise=0.0, **options):
    drift = np.c_[np.ones(len(points)), points][:, :n_drifts]
    return Fitter(points, values, drift, np.full(len(points), noise), **options)


@pytest.mark.parametrize(("method", "exact_up_to"), [("reml", 500), ("reml", 10), ("wls", 500)])
@pytest.mark.parametrize(
    ("template", "options"),
    [
        (OPEN, {"n_drifts": 3}),
        (Spherical((A,) * 3, A, A, (A,) * 3), {"n_drifts": 0}),
        (Gaussian((A, 0.2, A), A, 0.1, A), {}),
        (Matern(A, A, A, nu=A), {"noise": 0.1}),
        (Nugget(A) + Cubic(A, A) + Matern((A,) * 3, A), {"sill": 1.0}),
        (Stable(A, A, A, power=A) + Cauchy(A, A), {}),
    ],
)
def test_the_gradient_is_that_of_the_loss(monkeypatch, template, options, method, exact_up_to):
    monkeypatch.setattr("skgeouq.variogram._scaled.EXACT_LIKELIHOOD_UP_TO", exact_up_to)
    fit, rng = fitter(X3, Y3, method=method, **options), np.random.default_rng(0)
    parameters = fit._parameters(template)
    theta = [-1 if name == "range" else 0.2 for _, name, _ in parameters.slots]
    point = Point(fit._objective(False), parameters, theta + rng.uniform(0, 0.2, len(theta)))
    steps = rng.normal(size=(2, len(theta)))
    gaps = [point.at(point.theta + h).loss - point.at(point.theta - h).loss for h in 1e-5 * steps]
    assert_allclose(steps @ point.score()[0], np.divide(gaps, 2e-5), rtol=1e-4)


@pytest.mark.parametrize("model", [TRUTH, Spherical((50, 9), 2, 0.3), Matern((30, 9), 2, 0.3, 70)])
def test_the_likelihood_is_the_density_of_the_values_or_of_their_contrasts(model):
    matrix = model.covariance(X) + 0.1 * np.eye(200)
    known = fitter(X, Y + 3, 0, 0.1).log_likelihood(model)
    assert known == pytest.approx(stats.multivariate_normal(cov=matrix).logpdf(Y + 3), abs=1e-3)
    contrasts = null_space(np.ones((1, 200)))
    density = stats.multivariate_normal(cov=contrasts.T @ matrix @ contrasts).logpdf(Y @ contrasts)
    unknown = fitter(X, Y + 3, 1, 0.1).log_likelihood(model)
    assert unknown + np.log(200) / 2 == pytest.approx(density, abs=1e-3)


@pytest.mark.parametrize("n", [64, 65, 700, 2000])
def test_blocks_count_each_sample_once_given_earlier_ones(n):
    seen = set()
    for index, size in vecchia_blocks(np.random.default_rng(n).random((n, 2))):
        assert len(set(index)) == 64
        assert set(index[:-size]) <= seen
        assert not set(index[-size:]) & seen
        seen |= set(index[-size:])
    assert len(seen) == n


@pytest.mark.parametrize("layout", ["lines", "holes"])
def test_blocks_lose_little_on_strings_of_samples(monkeypatch, layout):
    rng = np.random.default_rng(0)
    if layout == "lines":
        truth = Exponential(60, 1, 0.01)
        points = np.c_[np.tile(np.linspace(0, 100, 150), 6), np.arange(6).repeat(150) * 20.0]
    else:
        truth = Exponential((300, 300, 30), 1, 0.1)
        points = np.c_[rng.uniform(0, 500, (18, 2)).repeat(50, axis=0), np.tile(range(50), 18)]
    values = np.linalg.cholesky(truth.covariance(points)) @ rng.normal(size=900)
    template = truth._with(range=(A,) * np.size(truth.range) if layout == "holes" else A)
    fit = fit_variogram(points, values, template._with(sill=A, nugget=A), anisotropy=False)
    monkeypatch.setattr("skgeouq.variogram._scaled.EXACT_LIKELIHOOD_UP_TO", 900)
    exact = fitter(points, values)
    assert exact.log_likelihood(fit) > exact.log_likelihood(truth) - 0.5


def test_many_samples_are_thinned_to_all_scales():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 1000, (400_000, 2))
    assert len(thin(points)) < 30_000
    # The short wave is finer than the spacing of an even subset.
    long, short = (np.sin(points / size).sum(axis=1) for size in (80, 1.5))
    values = long + short / 2 + rng.normal(0, 0.1, len(points))
    fit = resolve_variogram(Gaussian(A, A, A) + Gaussian(A, A), points, values)
    assert fit.nugget == pytest.approx(0.01, rel=0.2)
    assert fit.s1.range < 15 < 150 < fit.s2.range


@pytest.mark.parametrize("n", [8_000, 100_000])
def test_one_value_among_many_zeros_is_not_missed(n):
    points, values = np.random.default_rng(0).random((n, 2)), np.eye(1, n, 5)[0]
    assert 0.2 < resolve_variogram(OPEN, points, values)(0.1) / values.var() < 5


def test_a_warm_start_keeps_the_form_and_finds_the_same_optimum():
    first, other = resolve_variogram(A, X3, Y3), np.exp(Y3 / 3)
    warm = resolve_variogram(A, X3, other, start=first)
    assert (type(warm), warm.range[0], warm.angles) == (type(first), warm.range[1], None)
    shared = fitter(X3, other)
    cold = shared.best([type(first)(A, A, A)], A)
    assert shared.log_likelihood(warm) == pytest.approx(shared.log_likelihood(cold), abs=0.02)
    assert shared.n_parameters(OPEN, warm) == 4


def test_a_known_mean_is_not_removed():
    fits = [resolve_variogram("nugget", X, Y + 5, zero_mean=known) for known in (True, False)]
    assert_allclose([fit.sill for fit in fits], [np.mean((Y + 5) ** 2), Y.var(ddof=1)], rtol=1e-6)


def test_a_total_sill_is_held():
    assert resolve_variogram(OPEN + Spherical(A, A), X, Y, sill=1.5).sill == pytest.approx(1.5)


def test_very_noisy_samples_change_nothing():
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(200) < 50, 0, 10 ** rng.uniform(5, 12, 200))
    fit = resolve_variogram(OPEN, X, Y + rng.normal(size=200) * noise**0.5, noise=noise)
    assert_allclose(fit([3, 30]), resolve_variogram(OPEN, X[:50], Y[:50])([3, 30]), rtol=0.02)


def test_a_parameter_of_a_users_family_is_fitted():
    data = simulate(Stable(40, 1, 0.001, power=1.5), 150, seed=0)
    fit = fit_variogram(*data, Stable(A, A, 0.001, power=A), anisotropy=False)
    assert fit.power == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize(("axis", "factor"), [(2, 86_400), (2, 1e-5), (0, 1e4)])
def test_the_unit_of_one_axis_does_not_matter(axis, factor):
    points, values = simulate(Exponential((200, 30, 60), 1, 0.02, 40), 200, seed=2, n_dims=3)
    other = points * np.where(np.arange(3) == axis, factor, 1)
    plain, scaled = (fit_variogram(p, values, Exponential).covariance(p) for p in (points, other))
    assert_allclose(scaled, plain, atol=0.02)


def test_without_angles_the_first_range_points_north():
    fit = fit_variogram(*simulate(Exponential((80, 10)), 150, seed=0), Exponential((A, A), A))
    assert fit.range[0] > 4 * fit.range[1]


def test_a_facies_gets_no_needle_through_a_few_holes(load):
    table = load("data/oilsands.dat")
    table = table[table[:, 7] > 0]
    table = table[np.unique(table[:, 0], return_inverse=True)[1] % 5 != 1]
    fit = fitter(table[:, 1:4], 1.0 * (table[:, 7] == 50))
    model = fit.layered(fit.best([OPEN], A))
    assert len(model.structures) > 1
    assert all(s.range[0] < 10 * s.range[1] for s in model.structures)


def test_a_zonal_structure_is_found_and_is_not_invented():
    rng, plain = np.random.default_rng(0), Exponential((250, 250, 12), 0.5, 0.03)
    points = np.c_[rng.uniform(0, 2000, (25, 2)).repeat(16, axis=0), np.tile(range(16), 25) * 3.0]
    fits = [
        fit_variogram(points, np.linalg.cholesky(m.covariance(points)) @ rng.normal(size=400))
        for m in (plain, plain + Spherical((1e6, 1e6, 25), 1.0))
    ]
    assert [len(fit.structures) for fit in fits] == [1, 2]
    assert fits[1](1000, [1, 0, 0]) == pytest.approx(0.5, abs=0.12)
    assert fits[1](25, [0, 0, 1]) > 0.9
    assert fits[1].range == max(fits[1].structures, key=lambda s: s.sill - s.nugget).range


@pytest.mark.parametrize(("n", "sill"), [(10, A), (120, A), (120, 1.0)])
def test_plausible_models_cover_the_truth(n, sill):
    truth, rng, ranks = Exponential(30, 1, 0.2), np.random.default_rng(0), []
    for seed in range(16):
        data, options = simulate(truth, n, seed), {"sill": sill, "zero_mean": sill == 1}
        fit = resolve_variogram("exponential", *data, **options)
        draws = plausible_variograms("exponential", fit, *data, count=20, rng=rng, **options)
        assert sill == A or {draw.sill for draw in draws} == {1.0}
        ranks.append(np.mean([draw([3, 15]) < truth([3, 15]) for draw in draws], axis=0))
    # Uniform ranks lie 0.25 from the middle on average; too narrow gives 0.5, too wide 0.
    assert np.abs(np.subtract(ranks, 0.5)).mean() == pytest.approx(0.25, abs=0.08)


def test_plausible_models_are_seeded_and_respect_what_is_known():
    data, template = simulate(Exponential(40), 300, seed=0), Exponential(A, 1.0, A)
    fit = resolve_variogram(template, *data)
    first, second = (
        plausible_variograms(template, fit, *data, count=10, rng=np.random.default_rng(1))
        for _ in range(2)
    )
    assert first == second
    assert len({draw.range for draw in first}) == 10
    assert max(draw.nugget for draw in first) < 0.08
    assert plausible_variograms(TRUTH, TRUTH, *data, count=2, rng=None) == [TRUTH] * 2


def test_the_fit_agrees_with_a_gaussian_process():
    assert_allclose(fitting.ours(), fitting.gaussian_process(), atol=0.01)
