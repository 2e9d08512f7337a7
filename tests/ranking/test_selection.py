import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgeouq.exceptions import GeostatWarning
from skgeouq.ranking import select_realizations


@given(st.integers(1, 300), st.data())
def test_even_picks_are_the_middles_of_equal_classes(size, data):
    n = data.draw(st.integers(1, size))
    ranks = np.random.default_rng(size).permutation(size) + 1
    picked = ranks[select_realizations(np.sqrt(ranks), n)]
    assert picked.tolist() == [-(-(2 * i + 1) * size // (2 * n)) for i in range(n)]
    assert len(set(picked)) == n


def test_quantiles():
    measure = np.arange(100, 0, -1)
    assert measure[select_realizations(measure)].tolist() == [10, 50, 90]
    assert measure[select_realizations(measure, quantiles=[1, 0.07, 0])].tolist() == [100, 7, 1]
    assert select_realizations([2.0, 1.0]).tolist() == [1, 1, 0]


def test_equal_measures_warn():
    with pytest.warns(GeostatWarning, match="same measure"):
        assert select_realizations(np.zeros(4), 2).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ([1, 2], {"n": 3}, "Cannot pick 3 out of 2"),
        ([1, 2], {"n": 0}, "n must be"),
        ([1, 2], {"n": 1, "quantiles": [0.5]}, "not both"),
        ([1, 2], {"quantiles": [10, 50]}, "P10 is 0.1"),
        ([1, np.nan], {}, "NaN"),
        ([[1, 2]], {}, "one number a realization"),
        ([], {}, "one number a realization"),
    ],
)
def test_bad_input(measure, options, message):
    with pytest.raises(ValueError, match=message):
        select_realizations(measure, **options)
