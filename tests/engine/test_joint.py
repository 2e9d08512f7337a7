"""The covariance of several variables against Kronecker products."""

import numpy as np
from numpy.testing import assert_allclose

from skgeouq._engine.joint import JointCovariance, with_variable
from skgeouq.variogram import Exponential, Spherical


def test_equals_a_sum_of_kronecker_products():
    rng = np.random.default_rng(0)
    X, models = rng.uniform(0, 9, (7, 2)), [Spherical((8, 3), angles=30), Exponential(4)]
    nugget, *sills = (a @ a.T for a in rng.normal(size=(3, 3, 3)))
    structures = [model._structure(2) for model in models]
    joint = JointCovariance.of(nugget, structures, sills, np.eye(2))
    variable = np.repeat(np.arange(3), 7)
    reduced = joint.reduce(with_variable(np.tile(X, (3, 1)), variable))
    expected = np.kron(nugget, np.eye(7))
    expected += sum(np.kron(b, m.covariance(X)) for b, m in zip(sills, models, strict=True))
    scale = joint.scale[variable]
    assert_allclose(joint.matrix(reduced, reduced) * np.outer(scale, scale), expected, atol=1e-12)
