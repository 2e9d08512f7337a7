import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from skgeouq import ConditionalFiniteDomain
from skgeouq.exceptions import GeostatWarning
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.resampling._chain import has_settled
from skgeouq.variogram import Spherical
from tests.helpers import simulate

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not settled")

MODEL = Spherical(range=30, nugget=0.1)
X, Y = simulate(MODEL, 160, seed=0)


def cfd(model=MODEL, **options):
    return ConditionalFiniteDomain(
        model, **{"n_configurations": 40, "n_orders": 12, "random_state": 0, **options}
    )


def deviations(table):
    return [table[name].std for name in ("cfd", "bootstrap", "spatial_bootstrap")]


def test_red_gold_is_below_both_bootstraps(load):
    data, model = load("data/red.dat"), Spherical(150, nugget=0.2)
    table = compare_mean_uncertainty(
        data[:, 1:3], data[:, 4], model, n_realizations=5000, random_state=0
    )
    assert_allclose(deviations(table), [0.134, 0.16, 0.38], rtol=0.08)
    assert table["cfd"].estimator.converged_


@pytest.mark.parametrize(("fraction", "expected"), [(0.5, 0.17), (2, 0.25)])
def test_well_porosity(load, fraction, expected):
    data, model = load("data/wells62.dat"), Spherical(6000, nugget=0.1)
    options = {"translation_fraction": fraction, "n_orders": 40, "n_realizations": 5000}
    table = compare_mean_uncertainty(data[:, 1:3], data[:, 3], model, random_state=0, **options)
    assert_allclose(deviations(table), [expected, 0.24, 0.69], rtol=0.08)


def test_the_chain_on_skewed_data_is_no_random_walk(load):
    data = load("data/cluster.dat")[:97]
    fitted = cfd(Spherical(12, nugget=0.3), n_orders=100).fit(data[:, :2], data[:, 2])
    assert fitted.std_by_order_[-1] < 0.6
    assert abs(fitted.drift_) < 0.25  # A straight line to far limits drifts by 0.4.


def test_uncertainty_follows_the_window_the_data_and_the_range():
    base = cfd(translation=6).fit(X[:40], Y[:40]).mean_std_
    assert cfd(translation=30).fit(X[:40], Y[:40]).mean_std_ > 1.2 * base
    assert cfd(translation=6).fit(X, Y).mean_std_ < 0.8 * base
    assert cfd(Spherical(150, nugget=0.1), translation=6).fit(X[:40], Y[:40]).mean_std_ < 0.9 * base


@pytest.mark.parametrize(
    ("translation", "window"), [("spacing", [5, 5, 1]), ("domain", [15, 10, 2]), (7, [7, 7, 7])]
)
def test_windows_on_drillholes(translation, window):
    holes = np.stack(np.meshgrid(np.arange(4) * 10, np.arange(3) * 10, [0, 2, 4]), -1).reshape(
        -1, 3
    )
    fitted = cfd(translation=translation, n_orders=1, n_configurations=100).fit(holes, Y[:36])
    shifts = fitted.configurations_ - holes
    assert_allclose(np.ptp(shifts, axis=1), 0, atol=1e-12)
    assert_allclose(np.ptp(shifts[:, 0], axis=0), window, rtol=0.1)


def test_rotation_is_rigid_and_about_the_centroid():
    moved = cfd(translation=0, rotate=True, n_orders=1).fit(X[:30], Y[:30]).configurations_[3]
    assert_allclose(pdist(moved), pdist(X[:30]))
    assert_allclose(moved.mean(axis=0), X[:30].mean(axis=0))
    assert np.abs(moved - X[:30]).max() > 1


def test_a_window_of_zero_returns_the_weighted_mean():
    weights = np.linspace(1, 4, 160)
    fitted = cfd(translation=0).fit(X, Y, weights)
    assert_allclose(fitted.means_, np.average(Y, weights=weights))
    assert (fitted.mean_std_, fitted.converged_) == (0, True)


def test_a_point_that_lands_on_a_sample_takes_its_value():
    cross = np.array([[0, 0], [9, 0], [-9, 0], [0, 9], [0, -9]])
    fitted = cfd(translation=0, rotate=True).fit(cross, [3, 1, 2, 4, 5])
    assert ((fitted._histograms()[0] == 3).sum(axis=0) == 1).all()


def test_transform_honours_the_data():
    draws = cfd().fit(X[:30], Y[:30]).transform(X[25:35])
    assert_allclose(draws[:5], np.tile(Y[25:30, None], 40))
    assert draws[5:].std(axis=1).min() > 0.1


def test_convergence_is_judged_not_assumed():
    noise = np.random.default_rng(0).normal(size=(100, 100))
    assert has_settled(noise)
    assert not has_settled(noise.cumsum(axis=1))
    assert not has_settled(noise + np.linspace(0, 1, 100))
    with pytest.warns(GeostatWarning, match="not settled"):
        assert not cfd(n_orders=3).fit(X[:20], Y[:20]).converged_


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": (0, 9)}, "inside the data's range"),
        ({"translation": -1}, "window"),
        ({"n_orders": 10**9}, "limit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        cfd(**options).fit(X, Y)
