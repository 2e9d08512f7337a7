import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skgeouq.distributions._interpolation import interpolate


@given(st.integers(0, 1000), st.integers(2, 500))
def test_equals_numpy(seed, n_knots):
    rng = np.random.default_rng(seed)
    knots, values = np.sort(rng.normal(size=(2, n_knots)) ** 3)
    x = np.append(rng.normal(size=20_000), [knots, knots]).reshape(2, -1)
    x[0, :3] = np.nan, np.inf, -np.inf
    assert_allclose(interpolate(x, knots, values), np.interp(x, knots, values), 1e-14, 1e-14)
