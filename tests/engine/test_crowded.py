"""The shortcut for dense targets against the plain query."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

import skgeouq as sg
from skgeouq._engine.search import crowded
from skgeouq.variogram import Spherical
from tests.helpers import moments


@pytest.mark.parametrize("n_dims", [1, 2, 3])
@pytest.mark.parametrize("clustering", [1, 4])
@pytest.mark.parametrize("reach", [np.inf, 0.15])
def test_equals_the_tree(n_dims, clustering, reach):
    rng = np.random.default_rng(n_dims)
    tree = cKDTree(rng.uniform(size=(200, n_dims)) ** clustering)
    targets = rng.uniform(-0.1, 1.1, (20_000, n_dims))
    assert crowded._crowded_cells(tree, targets, 9) is not None
    distance, index = crowded.query(tree, targets, 9, reach)
    expected = tree.query(targets, 9, distance_upper_bound=reach)
    assert_allclose(distance, expected[0], rtol=1e-14)
    assert_array_equal(index, expected[1])


def test_a_far_target_takes_the_plain_query():
    rng = np.random.default_rng(0)
    tree, targets = cKDTree(rng.uniform(size=(99, 2))), rng.uniform(size=(5000, 2))
    targets[1] = 1e30
    assert_array_equal(crowded.query(tree, targets, 5, np.inf), tree.query(targets, 5))


def test_ties_on_a_lattice_break_the_same_way(monkeypatch):
    X, targets = (np.mgrid[0:12:step, 0:12:step].reshape(2, -1).T + 5e6 for step in (1.0, 0.125))
    y = np.random.default_rng(0).normal(size=len(X))
    model = sg.OrdinaryKrigingCCDF(Spherical(5, nugget=0.1), n_neighbors=10).fit(X, y)
    shortcut = moments(model.predict_distribution(targets))
    monkeypatch.setattr(crowded, "_MIN_TARGETS", np.inf)
    assert_allclose(shortcut, moments(model.predict_distribution(targets)), atol=1e-12)
