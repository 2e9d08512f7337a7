import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skgeouq.grid import Grid, block_average
from skgeouq.ranking import RealizationRanker, measure_realizations


@given(st.integers(0, 100), st.sampled_from([None, [(1, 2), (3, 0)]]))
def test_a_masked_cell_connects_as_little_as_a_barren_one(seed, wells):
    rng = np.random.default_rng(seed)
    grid, full = Grid((5, 4, 3), 0, 2, rng.uniform(size=60) < 0.7), rng.uniform(size=(60, 4))
    options = {"measure": "connected_volume", "cutoff": 0.4, "wells": wells}
    expected = measure_realizations(full * grid.mask[:, None], grid_shape=grid.shape, **options)
    assert_array_equal(measure_realizations(full[grid.mask], grid=grid, **options), expected)


def test_categories():
    rocks = np.array([["sand", "silt", "mud", "sand"], ["mud", "sand", "sand", "sand"]]).T
    options = {"measure": "connected_volume", "grid": Grid((4, 1), 0, 1)}
    assert measure_realizations(rocks, "proportion", category="sand").tolist() == [0.5, 0.75]
    assert measure_realizations(rocks, category=["sand", "silt"], **options).tolist() == [2, 3]
    ranker = clone(RealizationRanker(quantiles=[1], category="sand", **options))
    assert_array_equal(ranker.fit_transform(rocks), rocks[:, 1:])


def test_partial_blocks_count_for_their_part():
    cells = np.array([[1, 1, 1, 9], [4, 4, 4, 2]]).T
    blocks = block_average(cells, Grid((4, 1), 0, 1), (3, 1))
    assert_allclose(measure_realizations(blocks), cells.mean(axis=0))
    assert_allclose(measure_realizations(blocks, "connected_volume", cutoff=3), [1 / 3, 1])
    assert_allclose(measure_realizations(blocks, "quantity", cutoff=3), [3, 4])
    assert RealizationRanker(quantiles=[1]).fit(blocks).select(blocks).tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "proportion"}, "needs cutoff, or category"),
        ({"measure": "proportion", "cutoff": 1, "category": 1}, "not both"),
        ({"measure": "mean", "category": 1}, "does not use category"),
        ({"grid": Grid((5, 1), 0, 1)}, "keeps 5 cells"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        measure_realizations(np.ones((4, 2)), **options)
