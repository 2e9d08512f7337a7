import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq.datasets import make_field
from skgeouq.variogram import Exponential, Spherical

SMALL = {"grid_shape": (20, 20), "variogram": Spherical(range=6)}


@pytest.mark.parametrize("sampling", ["even", "random", "clustered"])
@pytest.mark.parametrize(("shape", "n"), [((30,), 1), ((7, 5), 35), ((6, 5, 4), 37)])
def test_samples_are_distinct_cells_of_the_truth(sampling, shape, n):
    field = make_field(n, grid_shape=shape, sampling=sampling, random_state=0)
    assert len(np.unique(field.X, axis=0)) == len(field.y) == n
    cube = field.truth.reshape(shape[::-1]).T  # x runs fastest.
    assert_array_equal(cube[tuple(field.X.astype(int).T)], field.y)
    assert_array_equal(field.grid[field.indices], field.X)


def test_one_seed_gives_one_field():
    first, again = (make_field(20, **SMALL, random_state=1) for _ in range(2))
    assert_array_equal(first.X, again.X)
    other = make_field(9, **SMALL, sampling="random", mean=2, lognormal=True, random_state=1)
    assert_allclose(other.truth, np.exp(first.truth + 2))
    assert not np.allclose(make_field(20, **SMALL, random_state=2).truth, first.truth)


def test_the_field_has_its_variogram():
    model = Exponential(range=(9, 3), sill=4, nugget=1, angles=90)
    z = make_field(variogram=model, grid_shape=(90, 80), random_state=0).truth.reshape(80, 90)
    found = [np.mean(np.diff(z, axis=axis) ** 2) / 2 for axis in (1, 0)]
    assert_allclose(found, 4 - 3 * np.exp([-1 / 3, -1]), rtol=0.08)


def test_even_sampling_takes_one_cell_a_block():
    assert len(np.unique(make_field(16, **SMALL, random_state=0).X // 5, axis=0)) == 16


def test_clusters_bias_the_mean_upwards():
    field = make_field(50, **SMALL, sampling="clustered", random_state=0)
    assert field.y.mean() > field.truth.mean() + 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_samples": 401}, "more than the 400 cells"),
        ({"grid_shape": 50}, "grid_shape must be"),
        ({"grid_shape": (10**4, 10**4)}, "the limit is"),
        ({"sampling": "grid"}, "sampling must be one of"),
        ({"variogram": "auto"}, "such as Spherical"),
        ({"mean": 1000, "lognormal": True}, "of the logarithm"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_field(**SMALL | options)
