"""The compiled search and exponential against scipy's and numpy's."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

import skgeouq as sg
from skgeouq._engine.search.tree import spatial_order
from skgeouq.exceptions import GeostatWarning
from skgeouq.variogram import Exponential, Gaussian
from tests.helpers import moments

compiled = pytest.importorskip("skgeouq._engine.compiled")


@settings(max_examples=60)
@given(
    st.integers(0, 999),
    st.integers(1, 3),
    st.sampled_from([1, 7, 400]),
    st.sampled_from([2, 9, 33]),
    st.sampled_from([np.inf, 0.21]),
    st.booleans(),
)
def test_search_equals_the_tree(seed, n_dims, n, k, reach, on_lattice):
    rng = np.random.default_rng(seed)
    points = rng.random((n, n_dims)) ** rng.choice([1, 5])
    walk = 0.3 + rng.normal(0, 0.01, (300, n_dims)).cumsum(axis=0)
    scattered = rng.uniform(-0.2, 1.2, (100, n_dims))
    targets = np.vstack([walk, scattered[spatial_order(scattered)]])
    if on_lattice:
        points, targets = np.rint(points * 8) / 8, np.rint(targets * 64) / 64
    tree = cKDTree(points)
    distance, index = compiled.BoxTree(tree).query(targets, k, reach)
    assert_allclose(distance, tree.query(targets, k, distance_upper_bound=reach)[0], rtol=1e-14)
    is_found = np.isfinite(distance)
    assert_array_equal(index < n, is_found)
    lags = points[index.clip(max=n - 1)] - targets[:, None]
    assert_allclose(np.linalg.norm(lags, axis=2)[is_found], distance[is_found], rtol=1e-14)
    ranked = np.sort(index)
    assert ((np.diff(ranked) > 0) | (ranked[:, 1:] == n)).all()


def test_the_exponential_is_right_to_rounding():
    decay = pytest.importorskip("skgeouq._engine.compiled.formulas")._decay
    x = np.append(np.geomspace(1e-12, 99, 999), [0, np.inf])
    assert_allclose([decay(v) for v in x], np.exp(-x), rtol=0, atol=1e-15)


@pytest.mark.parametrize("kind", [sg.SimpleKrigingCCDF, sg.OrdinaryKrigingCCDF])
def test_singular_systems_leave_the_single_pass(kind, monkeypatch):
    X = np.append(np.arange(20.0), 3 + 1e-7)[:, None]
    model = kind(Gaussian(3), n_neighbors=5).fit(X, np.sin(X[:, 0]))
    results = []
    for setting in "01":
        monkeypatch.setenv("SKGEOUQ_FAST", setting)
        with pytest.warns(GeostatWarning, match="singular"):
            results.append(moments(model.predict_distribution(X + 0.3)))
    assert_allclose(*results, rtol=0, atol=1e-7)


def test_a_grid_on_a_lattice_equals_the_plain_code(monkeypatch):
    X, targets = (np.mgrid[0:12:step, 0:12:step].reshape(2, -1).T + 5e6 for step in (1.0, 0.25))
    model = sg.OrdinaryKrigingCCDF(Exponential(5, nugget=0.1), n_neighbors=10, radius=2)
    model.fit(X, np.random.default_rng(0).normal(size=len(X)))
    results = []
    for setting in "01":
        monkeypatch.setenv("SKGEOUQ_FAST", setting)
        results.append(moments(model.predict_distribution(targets)))
    assert_allclose(*results, rtol=0, atol=1e-12)
    assert model._posterior.system.search._boxes is not None
    assert b"compiled" not in pickle.dumps(model)
    monkeypatch.delenv("SKGEOUQ_FAST")  # A small job ignores that numba is now loaded.
    assert_array_equal(moments(model.predict_distribution(targets)), results[0])
