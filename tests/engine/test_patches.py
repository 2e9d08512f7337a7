import pickle

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

import skgeouq as sg
from skgeouq._engine.fields import Scattered, Waves
from skgeouq._engine.search import Neighborhood, Sites, patches_of
from skgeouq._engine.systems import EagerKrigingSystem, KrigingSystem, Targets
from skgeouq.grid import Grid
from skgeouq.variogram import Exponential, Gaussian, Spherical, covariance_of

RNG = np.random.default_rng(0)
PLANE = RNG.uniform(0, 100, (900, 2))
# 110 holes of 50 samples, in two clusters.
COLLARS = np.vstack([RNG.uniform(0, 300, (80, 2)), RNG.uniform(100, 140, (30, 2))])
HOLES = np.column_stack([COLLARS.repeat(50, axis=0), np.tile(np.arange(50.0), 110)])
GRADES = np.sin(HOLES @ [0.02, 0.01, 0.05]) + RNG.normal(0, 0.4, len(HOLES))
IN_3D = Exponential(range=(150, 150, 120), nugget=0.25)
CELLS = Grid((8, 8, 4), (95, 95, 10), (8, 8, 8))


def systems(variogram, n_terms=1, noise=0.0):
    sites, covariance = Sites(PLANE), covariance_of(variogram, 2)
    drift = np.column_stack([np.ones(len(sites)), sites.points / 50])[:, :n_terms]
    search, noise = sites.search(covariance.search_metric), np.full(len(sites), noise)
    given = covariance, search, noise, drift, Neighborhood()
    values = np.sin(sites.points @ [[0.1], [0.07]]) + np.random.default_rng(1).normal(
        0, 0.4, (900, 1)
    )
    return EagerKrigingSystem(*given), KrigingSystem(*given), values


def targets_at(points, n_terms=1, offsets=None):
    drift = np.column_stack([np.ones(len(points)), points / 50])[:, :n_terms]
    return Targets(points, drift, offsets)


@pytest.fixture(scope="module")
def model():
    model = sg.OrdinaryKrigingCCDF(IN_3D).fit(HOLES, GRADES)
    assert model._posterior.system.patch_rule is not None
    return model


@pytest.mark.parametrize("n_dims", [1, 2, 3])
def test_the_shares_of_every_target_add_up_to_one(n_dims):
    search = Sites(RNG.normal(size=(500, n_dims)) ** 3).search()
    points, total = RNG.normal(0, 20, (2000, n_dims)), np.zeros(2000)
    for patch in patches_of(search, points, 20):
        total[patch.rows] += patch.shares
    assert_allclose(total, 1)


@pytest.mark.parametrize("offsets", [None, np.array([[-1.0, 0], [1, 0]])])
@pytest.mark.parametrize(("n_terms", "noise"), [(0, 0), (1, 0), (3, 0), (1, 0.1)])
def test_patches_are_close_to_all_the_samples(n_terms, noise, offsets):
    patched, dense, values = systems(Exponential(range=40, nugget=0.2), n_terms, noise)
    targets = targets_at(np.random.default_rng(2).uniform(-55, 55, (300, 2)), n_terms, offsets)
    found, exact = (system.predict(values, targets, None) for system in (patched, dense))
    assert patched.patch_rule is not None
    excess = found.variance / exact.variance - 1  # It is greatest beyond the edge of the samples.
    assert np.abs(excess).mean() < 0.005
    assert np.abs(excess).max() < 0.05
    assert np.std((found.mean - exact.mean)[:, 0] / np.sqrt(exact.variance)) < 0.03
    assert_allclose(patched.estimate(values, targets, None), found.mean, atol=1e-10)


def test_samples_are_honoured():
    patched, _, values = systems(Spherical(range=20, nugget=0.3))
    mean, variance = patched.predict(values, targets_at(patched.search.points), None)
    assert_array_equal(mean, values)
    assert not variance.any()


def test_a_smooth_model_keeps_all_the_samples():
    assert systems(Gaussian(range=60, nugget=1e-3))[0].patch_rule is None


def test_a_map_has_no_seams(model):
    """A step would stay as high when the spacing is halved, and so would its second difference."""

    def roughness(n):
        line = np.linspace([3, 20, 10.3], [290, 270, 40.3], n)
        return np.abs(np.diff(model.predict(line), 2)).max()

    assert roughness(20_000) < roughness(5_000) / 8


def test_among_holes_patches_are_as_good_as_many_neighbours(model):
    wide = sg.OrdinaryKrigingCCDF(IN_3D, n_neighbors=600).fit(HOLES, GRADES)
    points = CELLS.points[::8]
    assert model.predict_distribution(points).var().mean() < 1.01 * (
        wide.predict_distribution(points).var().mean()
    )


def test_neither_order_origin_unit_tiles_nor_cores_matter(model):
    expected, points = model.predict(CELLS, return_std=True), CELLS.points
    order, scaled = RNG.permutation(len(HOLES)), Exponential((450, 450, 360), nugget=0.25)
    other = sg.OrdinaryKrigingCCDF(scaled, n_jobs=2).fit(3 * HOLES[order] + 1e5, GRADES[order])
    assert_allclose(other.predict(3 * points + 1e5, return_std=True), expected, atol=1e-8)
    assert_allclose(model.predict(points[::-17]), expected[0][::-17], atol=1e-12)
    with parallel_config("threading"):
        assert_allclose(pickle.loads(pickle.dumps(model)).predict(points), expected[0], atol=1e-12)


@pytest.mark.filterwarnings("ignore:The variogram's sill")
def test_a_given_neighbourhood_stays_exact():
    given = sg.OrdinaryKrigingCCDF(IN_3D, n_neighbors=40).fit(HOLES, GRADES)
    target = np.array([[120.0, 130.0, 20.3]])
    near = np.linalg.norm((HOLES - target) / [150, 150, 120], axis=1).argsort()[:40]
    alone = sg.OrdinaryKrigingCCDF(IN_3D).fit(HOLES[near], GRADES[near])
    assert_allclose(given.predict(target), alone.predict(target))


def test_kriging_once_for_a_draw_changes_nothing(model, monkeypatch):
    once = model.sample_y(CELLS, 3)
    monkeypatch.setattr("skgeouq._model.posterior.holding", lambda *_: parallel_config())
    assert_allclose(model.sample_y(CELLS, 3), once, atol=1e-10)


def test_the_compiled_kernels_equal_numpy(model, monkeypatch):
    pytest.importorskip("numba")
    nested = covariance_of(IN_3D + Spherical(range=30), 3)
    waves, samples = Waves.draw(nested, np.ones(3), RNG), Scattered(HOLES[:300], np.ones(3))
    found = []
    for setting in "01":
        monkeypatch.setenv("SKGEOUQ_FAST", setting)
        found.append((model.predict(CELLS, return_std=True), waves.at_samples(samples)))
    assert_allclose(found[0][0], found[1][0], atol=1e-10)
    assert_allclose(found[0][1], found[1][1], atol=1e-5)
