import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skgeouq._inputs import Roles, SpatialEstimator, Training
from skgeouq._utils import checks, distinct_rows
from skgeouq.grid import Grid


@given(st.integers(1, 40), st.integers(1, 3), st.integers(1, 30))
def test_distinct_rows_equals_numpys_unique(n, n_dims, n_levels):
    points = np.random.default_rng(n).integers(n_levels, size=(n, n_dims)) / 2
    _, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    rows, found = distinct_rows(points)
    assert_array_equal(rows, first)
    assert_array_equal(found, place.ravel())


def test_a_result_beyond_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setattr(checks, "memory_limit", lambda: 5e8)
    with pytest.raises(ValueError, match="1.6 GB, and this process may take only 0.5 GB"):
        np.asarray(Grid((10_000, 10_000), 0, 1))


def test_gaps_in_y_pass_only_where_they_mean_not_measured():
    class Tolerant(SpatialEstimator):
        def _roles(self):
            return Roles(takes_gaps=True)

    X, y = np.eye(3), [1, np.nan, 3]
    samples = Training.read(Tolerant(), X, y, None, censored=[True, True, False])
    assert_array_equal(samples.censored, [[-np.inf, 1], [np.nan, np.nan], [3, 3]])
    for model, values in (
        (SpatialEstimator(), y),
        (Tolerant(), [np.nan] * 3),
        (Tolerant(), [1, np.inf, 3]),
    ):
        with pytest.raises(ValueError, match="NaN or infinity"):
            Training.read(model, X, values, None)
