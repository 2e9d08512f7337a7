import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from skgeouq import ConditionalFiniteDomain
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import LonLatToCartesian, cell_declustering
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.resampling._chain import has_settled
from skgeouq.resampling._configurations import axis_spacing
from skgeouq.variogram import Exponential, Spherical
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


@pytest.mark.parametrize("dip", [90, 89, 60, 35])
@pytest.mark.parametrize("seed", range(3))
def test_the_spacing_of_holes_does_not_depend_on_their_dip(dip, seed):
    rng = np.random.default_rng(seed)
    collars = np.stack(np.meshgrid(np.arange(6) * 100, np.arange(6) * 100, 0), -1).reshape(-1, 1, 3)
    azimuth, down = rng.uniform(0, 2 * np.pi), np.radians(dip)
    along = np.cos(down) * np.sin(azimuth), np.cos(down) * np.cos(azimuth), -np.sin(down)
    holes = (collars + 2 * np.arange(15)[:, None] * along).reshape(-1, 3)
    assert_allclose(axis_spacing(holes[rng.random(540) < 0.9]), [100, 100, 2])


def test_the_spacing_across_survey_lines_is_theirs():
    lines = np.stack(np.meshgrid(np.arange(200) / 2, np.arange(5) * 20), -1).reshape(-1, 2)
    assert_allclose(axis_spacing(lines), [0.5, 20])


def test_a_drift_beyond_the_deviation_is_no_convergence(load):
    data = load("data/walker.dat")
    points, y = data[:, 1:3], data[:, 3]
    with pytest.warns(GeostatWarning, match="not settled on the data's mean"):
        fitted = cfd("auto", n_configurations=30, n_orders=40).fit(
            points, y, cell_declustering(points, y).weights
        )
    assert fitted.drift_ > fitted.mean_std_
    assert not fitted.converged_


def test_the_sparse_factor_with_every_neighbour_has_the_law_of_the_dense_one():
    options = {"n_configurations": 30, "n_orders": 40, "n_neighbors": 50}
    dense, sparse = (cfd(method=m, **options).fit(X[:25], Y[:25]) for m in ("dense", "sparse"))
    assert sparse.mean_std_ == pytest.approx(dense.mean_std_, rel=0.1)
    assert sparse.drift_ == pytest.approx(dense.drift_, abs=0.2 * dense.mean_std_)


def test_thousands_of_drillhole_samples(load):
    data, model = load("data/oilsands.dat"), Spherical((900, 900, 30), nugget=0.15)
    fitted = cfd(model, n_configurations=2, n_orders=3).fit(data[:, 1:4], data[:, 4])
    assert_allclose(fitted.spacing_, [160, 160, 3], rtol=0.05)
    assert_allclose(fitted.means_, data[:, 4].mean(), rtol=0.05)


@pytest.mark.parametrize("centre", [(10, 0), (180, 60)])
def test_degrees_give_what_kilometres_give(centre):
    points, km = X[:60] - X[:60].mean(axis=0), 6371.0088 * np.pi / 180
    lat = centre[1] + points[:, 1] / km
    degrees = np.column_stack([centre[0] + points[:, 0] / km / np.cos(np.radians(lat)), lat])
    flat, globe = cfd(n_orders=30).fit(points, Y[:60]), cfd(n_orders=30, lonlat=True)
    globe.fit(degrees, Y[:60])
    assert_allclose(globe.window_, flat.window_, rtol=0.01)
    assert globe.mean_std_ == pytest.approx(flat.mean_std_, rel=0.1)
    northward = (globe.configurations_[..., 1] - lat).mean(axis=1) * km
    assert_allclose(northward, (flat.configurations_ - points)[:, 0, 1], atol=0.01)
    assert_allclose(globe.transform(degrees[:3])[:, 0], Y[:3])
    turned = cfd(lonlat=True, rotate=True, n_orders=1).fit(degrees, Y[:60]).configurations_[1]
    chords = (pdist(LonLatToCartesian().fit_transform(p)) for p in (turned, degrees))
    assert_allclose(*chords)


def test_the_comparison_takes_degrees():
    degrees, options = X[:40] / 111.2, {"n_orders": 2, "n_configurations": 2, "random_state": 0}
    globe = compare_mean_uncertainty(degrees, Y[:40], MODEL, lonlat=True, **options)
    flat = compare_mean_uncertainty(X[:40], Y[:40], MODEL, **options)
    assert globe["spatial_bootstrap"].std == pytest.approx(flat["spatial_bootstrap"].std, rel=0.1)


@pytest.mark.parametrize(("share", "sign"), [(0.2, -1), (0.3, 1), (0.7, -1), (0.95, 1)])
def test_ties_do_not_bias_the_chain(share, sign):
    model, drifts = Exponential(20), []
    for seed in range(6):
        points, z = simulate(model, 200, seed)
        y = sign * np.where(z > np.quantile(z, share), np.exp(z), 0)
        fitted = cfd(model, n_configurations=10, n_orders=8, random_state=seed).fit(points, y)
        drifts.append(fitted.drift_ / fitted.mean_)
    assert abs(np.mean(drifts)) < 0.1


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_censored_samples_count_as_below_their_limit(method):
    y = np.exp(Y / 2)
    limit = np.where(np.arange(160) % 2, np.quantile(y, 0.9), np.quantile(y, 0.1))
    fitted = cfd(n_configurations=10, method=method)
    fitted.fit(X, np.maximum(y, limit), censored=y < limit)
    assert np.maximum(y, limit).mean() > 1.2 * y.mean()
    assert_allclose([fitted.mean_, fitted.means_.mean()], y.mean(), rtol=0.07)


def test_a_hyperbolic_tail_stops_at_the_upper_limit():
    y = np.exp(Y[:40])
    fitted = cfd(upper_tail=("hyperbolic", 1.0), limits=(0, y.max() + 1)).fit(X[:40], y)
    assert fitted._histograms()[0].max() == pytest.approx(y.max() + 1)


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
        ({"lonlat": True}, "not degrees"),
        ({"method": "lu"}, "method"),
        ({"translation": -1}, "window"),
        ({"n_orders": 10**9}, "limit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        cfd(**options).fit(X, Y)
