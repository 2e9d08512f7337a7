"""Both solvers, on both kernels, against direct solves."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq import (
    InverseDistanceCCDF,
    OrdinaryKrigingCCDF,
    SimpleKrigingCCDF,
    UniversalKrigingCCDF,
)
from skgeouq._engine.fields.sequential import coarse_to_fine, predecessors
from skgeouq._engine.parallel import map_chunks, report_progress
from skgeouq._engine.search.tree import NeighborSearch
from skgeouq._engine.solvers.local import choose_kernel, numpy_kernel
from skgeouq._engine.systems import QuickKrigingSystem
from skgeouq.variogram import Cubic, Exponential, Gaussian, HoleEffect, Matern, Nugget, Spherical
from tests.helpers import direct_kriging, moments, simulate

MODEL = Spherical(range=40, sill=2, nugget=0.2)
X, Y = simulate(MODEL, 70, seed=0)
TARGETS = np.random.default_rng(1).uniform(-10, 110, (37, 2))


def quadratic(points):
    u, v = points.T / 100
    return np.column_stack([u**0, u, v, u * u, u * v, v * v])


@pytest.mark.parametrize("k", [None, 15])
@pytest.mark.parametrize("noise", [0.0, np.linspace(0, 1, 70)], ids=["exact", "noisy"])
@pytest.mark.parametrize(
    ("estimator", "drift"),
    [
        (SimpleKrigingCCDF(MODEL, mean=0), None),
        (OrdinaryKrigingCCDF(MODEL), lambda points: np.ones((len(points), 1))),
        (UniversalKrigingCCDF(MODEL, degree=2), quadratic),
    ],
)
def test_kriging_equals_a_direct_solve(kernel, estimator, drift, noise, k):
    targets = np.vstack([TARGETS, X[:3]])
    fitted = estimator.set_params(n_neighbors=k).fit(X, Y, noise=noise)
    expected = direct_kriging(MODEL, X, Y, targets, drift, noise, k)
    assert_allclose(moments(fitted.predict_distribution(targets)), expected, atol=1e-9)


@pytest.mark.parametrize("k", [None, 69])
def test_block_mean_is_the_mean_of_its_points(kernel, k):
    options = {"variogram": MODEL, "degree": 2, "n_neighbors": k}
    blocks = UniversalKrigingCCDF(block=(8, 4), block_points=2, **options).fit(X, Y)
    corners = 50 + np.array([[-2, -1], [-2, 1], [2, -1], [2, 1]])
    near = np.argsort(np.linalg.norm(X - 50, axis=1))[:k]
    points = direct_kriging(MODEL, X[near], Y[near], corners, quadratic)
    assert_allclose(blocks.predict([[50, 50]]), points[0].mean(), atol=1e-10)


@pytest.mark.parametrize("k", [None, 6])
def test_radius_keeps_the_samples_within_it(kernel, k):
    fitted = OrdinaryKrigingCCDF(MODEL, n_neighbors=k, radius=25).fit(X, Y)
    targets = TARGETS.clip(10, 90)
    for target, result in zip(
        targets, moments(fitted.predict_distribution(targets)).T, strict=True
    ):
        near = np.linalg.norm(X - target, axis=1) <= 25
        expected = direct_kriging(MODEL, X[near], Y[near], [target], lambda p: p[:, :1] ** 0, k=k)
        assert_allclose(result, expected[:, 0], atol=1e-10)


def test_search_follows_the_anisotropy(kernel):
    stretched = OrdinaryKrigingCCDF(Spherical((80, 20), angles=90), n_neighbors=8).fit(X, Y)
    round_ = OrdinaryKrigingCCDF(Spherical(80), n_neighbors=8).fit(X * [1, 4], Y)
    assert_allclose(stretched.predict(TARGETS), round_.predict(TARGETS * [1, 4]), atol=1e-10)


@pytest.mark.parametrize("variance", ["error", "smoothing"])
def test_inverse_distance_variances(variance):
    weights = np.linalg.norm(X - TARGETS[0], axis=1) ** -1.5
    weights /= weights.sum()
    spread = weights @ MODEL.covariance(X) @ weights
    error = 2 - 2 * weights @ MODEL.covariance(X, TARGETS[:1])[:, 0] + spread
    model = InverseDistanceCCDF(MODEL, power=1.5, n_neighbors=None, variance=variance).fit(X, Y)
    expected = [weights @ Y, error if variance == "error" else 2 - spread]
    assert_allclose(moments(model.predict_distribution(TARGETS[:1]))[:, 0], expected)


@pytest.mark.parametrize(
    "model",
    [
        Spherical((60, 30, 15), nugget=0.1, angles=(30, -10, 5)),
        Exponential(40),
        Gaussian(40, nugget=0.01),
        Cubic(40, nugget=0.01),
        HoleEffect((1e20, 1e20, 20), nugget=0.1),
        *(Matern(40, nugget=0.01, nu=nu) for nu in (0.5, 0.9, 1.5, 2.5)),
        Nugget(0.1) + Spherical(20, 0.4) + Exponential((90, 50, 50), 0.5, angles=70),
        Nugget(),
    ],
    ids=lambda model: "+".join(type(s).__name__ for s in model.structures),
)
def test_compiled_kernel_equals_the_plain_one(model, monkeypatch):
    pytest.importorskip("numba")
    points, values = simulate(Exponential(40), 150, seed=2, n_dims=3)
    results = []
    for setting in "01":
        monkeypatch.setenv("SKGEOUQ_FAST", setting)
        assert (choose_kernel(model._covariance(3), 1, 1) is numpy_kernel) == (setting == "0")
        fitted = OrdinaryKrigingCCDF(model, n_neighbors=13).fit(points, values)
        results.append(moments(fitted.loo_distribution()))
    assert_allclose(*results, rtol=0, atol=1e-10)


def test_a_new_family_runs_on_the_plain_kernel(kernel):
    class Cauchy(Spherical):
        def correlation(self, r):
            return 1 / (1 + 19 * r**2)

    model = Cauchy(40, nugget=0.1)
    fitted = SimpleKrigingCCDF(model, mean=0, n_neighbors=9).fit(X, Y)
    assert_allclose(fitted.predict(TARGETS), direct_kriging(model, X, Y, TARGETS, k=9)[0])


def test_small_jobs_do_not_import_numba(monkeypatch):
    monkeypatch.delenv("SKGEOUQ_FAST", raising=False)
    code = (
        "import sys, numpy as np, skgeouq; X = np.random.default_rng(0).random((99, 2));"
        "skgeouq.OrdinaryKrigingCCDF(n_neighbors=9).fit(X, X[:, 0]).predict(X + 0.1);"
        "assert not {'numba', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("k", [None, 10])
def test_chunks_and_workers_change_nothing(kernel, k, monkeypatch):
    model, targets = OrdinaryKrigingCCDF(MODEL, n_neighbors=k), np.tile(TARGETS, (20, 1))
    whole = model.fit(X, Y).predict(targets, return_std=True)
    for module in ("systems.base", "systems.kriging"):
        monkeypatch.setattr(f"skgeouq._engine.{module}._CHUNK_VALUES", 500)
    assert_allclose(model.set_params(n_jobs=2).predict(targets, return_std=True), whole)


@given(st.integers(0, 999), st.integers(1, 30))
def test_ties_go_to_the_lowest_index(seed, k):
    rng = np.random.default_rng(seed)
    points, targets = rng.integers(0, 6, (40, 2)) * 1.0, rng.integers(0, 12, (9, 2)) / 2
    found = NeighborSearch(points * 0.1 + 3.3, np.eye(2), 1e-13).nearest(targets * 0.1 + 3.3, k)[1]
    squares = ((targets[:, None] - points) ** 2).sum(axis=2)
    assert_array_equal(np.sort(found), np.sort(np.argsort(squares, kind="stable")[:, :k]))


def test_predecessors_are_the_nearest_earlier_points():
    index = predecessors(NeighborSearch(X, np.eye(2), 0.0), np.arange(70), 5)
    for row in range(70):
        nearest = np.argsort(np.linalg.norm(X[:row] - X[row], axis=1))[:5]
        assert index[:, row].tolist() == [*nearest, *[70] * (5 - len(nearest))]


def test_coarse_to_fine_spreads_its_first_points():
    points = np.vstack([X, 50 + np.random.default_rng(0).normal(0, 0.1, (500, 2))])
    order = coarse_to_fine(points)
    assert sorted(order) == list(range(570))
    assert (order[:40] >= 70).sum() <= 4


def test_progress_counts_every_chunk():
    seen = []
    with report_progress(lambda *step: seen.append(step)):
        assert map_chunks(abs, [-1, -2, -3], n_jobs=None) == [1, 2, 3]
    assert seen == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize("k", [None, 10])
def test_means_alone_and_many_columns_equal_one_prediction_each(k):
    fitted = UniversalKrigingCCDF(MODEL, n_neighbors=k).fit(X, Y)
    values, system = np.random.default_rng(0).normal(size=(70, 3)), fitted._posterior.system
    targets = fitted._posterior.targets(np.vstack([TARGETS, X[:3]]))
    each = [system.predict(column[:, None], targets, None).mean[:, 0] for column in values.T]
    assert_allclose(system.estimate(values, targets, None).T, each, atol=1e-10)


@pytest.mark.parametrize("degree", [0, 1])
def test_the_quick_system_has_the_dense_means_and_nearly_its_variances(degree, monkeypatch):
    monkeypatch.setattr("skgeouq._engine.systems.quick.PATCHES_FROM", 100)
    rng = np.random.default_rng(0)
    points, model = rng.uniform(0, 100, (300, 2)), Exponential(30, nugget=0.2)
    targets = np.vstack([rng.uniform(0, 100, (200, 2)), [[300, 300]], points[:2]])
    fitted = UniversalKrigingCCDF(model, degree=degree).fit(points, rng.normal(size=300))
    plain = fitted._posterior
    quick = replace(plain, make_system=QuickKrigingSystem)
    exact, found = (p.predict(p.targets(targets), None) for p in (plain, quick))
    assert quick.system.near is not None
    assert_allclose(found.mean(), exact.mean(), atol=1e-12)
    assert (found.var() >= exact.var() - 1e-12).all()
    assert_allclose(found.var(), exact.var(), rtol=0.002)
    fitted._posterior = quick
    errors = (fitted.sample_y(targets[:201], 300).T - found.mean()[:201]) / found.std()[:201]
    assert errors.std() == pytest.approx(1, abs=0.02)
