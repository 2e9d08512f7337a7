"""Variograms, overlaps, bootstraps, CFD and ranking."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.exceptions import NotFittedError

from skgeouq import ConditionalFiniteDomain, NormalScoreCCDF, OverlapCCDF, SpatialBootstrap
from skgeouq.exceptions import GeostatWarning
from skgeouq.plotting import (
    BootstrapDisplay,
    CFDDisplay,
    OverlapDisplay,
    RankingDisplay,
    VariogramDisplay,
)
from skgeouq.variogram import Exponential
from tests.helpers import direct_kriging


def test_variogram_points_counts_and_model():
    model = Exponential(range=2, sill=10, nugget=1)
    display = VariogramDisplay.from_data([[0], [1], [2]], [0, 2, 6], model=model, bins=[0, 1, 2])
    assert display.artist_.get_offsets().tolist() == [[1, 5], [2, 18]]
    assert [text.get_text() for text in display.ax_.texts] == ["2", "1"]
    h, gamma = display.ax_.lines[0].get_data()
    assert_allclose(gamma, 10 - 9 * np.exp(-1.5 * h))


def test_the_model_follows_each_direction(legend):
    X = np.indices((4, 4, 4)).reshape(3, -1).T
    display = VariogramDisplay.from_data(
        X,
        X @ [1, 2, 3],
        model=Exponential(range=(9, 6, 3)),
        directions=[0, 90, (0, -90)],
        bins=[0, 1],
    )
    ax = display.ax_
    assert [dots.get_offsets()[0, 1] for dots in ax.collections] == [2, 0.5, 4.5]
    for line, reach in zip(ax.lines[:3], (9, 6, 3), strict=True):
        assert_allclose(line.get_ydata(), 1 - np.exp(-3 * line.get_xdata() / reach), atol=1e-12)
    assert "Vertical (48–48 pairs)" in legend(display)


def test_a_direction_without_pairs_says_so(legend):
    X, y = [[0, 0], [1, 0]], [0, 1]
    display = VariogramDisplay.from_data(X, y, directions=[0, 90], max_lag=2)
    assert "Azimuth 0° (no pairs)" in legend(display)
    with pytest.raises(ValueError, match="Raise max_lag"):
        VariogramDisplay.from_data(X, y, max_lag=0.5)


def test_variograms_along_the_models_axes_and_down_the_hole():
    X = np.indices((4, 4, 9)).reshape(3, -1).T * [10.0, 10.0, 1.0]
    model = Exponential((20, 50, 5), nugget=0.1)
    display = VariogramDisplay.from_data(X, X @ [0.1, 0.2, 3], model=model, directions="axes")
    names = [text.get_text().split(" (")[0] for text in display.ax_.get_legend().get_texts()]
    assert names[:4] == ["Azimuth 90°", "Azimuth 0°", "Vertical", "Down the hole"]
    first = [found.semivariance[0] for found in display.experimental]
    np.testing.assert_allclose(first[2:], 4.5)
    lags, line = display.ax_.lines[3].get_data()
    np.testing.assert_allclose(line, [0.1, *model(lags[1:], [0, 0, 1])])
    for bad in ({"directions": ["hole", 0]}, {"directions": "axes", "bins": 3}):
        with pytest.raises(ValueError, match="Named directions"):
            VariogramDisplay.from_data(X, X[:, 0], model=model, **bad)
    with pytest.raises(ValueError, match="No pair"):
        VariogramDisplay.from_data(X[:, :2], X[:, 0], model=Exponential(), directions="hole")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "auto"}, "variogram_"),
        ({"azimuth": 0}, "directions="),
        ({"directions": []}, "pairs"),
    ],
)
def test_bad_variogram_options(field, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        VariogramDisplay.from_data(field.X, field.y, **options)


def test_overlap_is_the_scaled_minimum():
    display = OverlapDisplay.from_predictions({"a": norm(0, 1), "b": norm(2, 1)})
    z, density = display.artist_.get_data()
    assert_allclose(display.ax_.lines[1].get_ydata(), norm.pdf(z, 2), atol=1e-4)
    assert_allclose(
        density, np.minimum(norm.pdf(z), norm.pdf(z, 2)) / (2 * norm.cdf(-1)), atol=1e-3
    )


def test_overlap_of_an_estimator(field):
    model = OverlapCCDF(variogram=field.variogram).set_params(kriging__mean=0)
    display = OverlapDisplay.from_estimator(model.fit(field.X, field.y), [[5, 5]])
    mean, variance = direct_kriging(field.variogram, field.X, field.y, np.array([[5, 5]]))
    expected = norm.pdf(display.values, mean, np.sqrt(variance))
    assert_allclose(display.densities["kriging"], expected, atol=1e-4)
    with pytest.raises(ValueError, match="as on a sample"):
        OverlapDisplay.from_estimator(model, field.X[:1])
    with pytest.raises(ValueError, match="one location; got 2"):
        OverlapDisplay.from_estimator(model, [[1, 1], [2, 2]])


def test_overlap_in_normal_scores(field):
    grades = np.exp(field.y)
    model = NormalScoreCCDF(OverlapCCDF(variogram=field.variogram)).fit(field.X, grades)
    display = OverlapDisplay.from_estimator(model, [[5, 5]], y_true=grades.max())
    assert display.y_true == pytest.approx(norm.ppf(59.5 / 60))
    assert display.ax_.get_xlabel() == "Normal score"


def test_bootstrap_of_the_mean_and_of_another_statistic(field):
    bootstrap = SpatialBootstrap(field.variogram, random_state=0).fit(field.X, field.y)
    draws = bootstrap.transform(field.X)
    display = BootstrapDisplay.from_estimator(bootstrap)
    assert_allclose(
        display.artist_.get_data().values, np.histogram(draws.mean(0), 30, density=True)[0]
    )
    assert display.ax_.lines[0].get_xdata()[0] == pytest.approx(field.y.mean())
    assert_allclose(
        BootstrapDisplay.from_estimator(bootstrap, statistic=np.std).values, draws.std(0)
    )


def test_proportions_make_no_comb():
    heights = BootstrapDisplay.from_data(np.arange(44) / 70).artist_.get_data().values
    assert_allclose(heights, 70 / 44)


def test_masked_and_constant_values(legend):
    display = BootstrapDisplay.from_data(np.ma.array([2.0, 9.0, 2.0], mask=[0, 1, 0]))
    assert legend(display) == "std 0, P10 2, P90 2"


def test_cfd_by_order(field, legend):
    cfd = ConditionalFiniteDomain(field.variogram, n_configurations=10, n_orders=2, random_state=0)
    with pytest.raises(NotFittedError):
        CFDDisplay.from_estimator(cfd)
    with pytest.warns(GeostatWarning, match="not settled"):
        cfd.fit(field.X, field.y)
    display = CFDDisplay.from_estimator(cfd)
    assert_allclose(display.artist_.get_data(), [[1, 2], cfd.means_.std(axis=0)])
    assert_allclose(display.ax_.lines[2].get_ydata(), cfd.means_.mean(axis=0) - field.y.mean())
    assert "Not settled" in legend(display)


@pytest.mark.parametrize("kind", [BootstrapDisplay, CFDDisplay])
def test_a_wrong_estimator_is_named(kind):
    with pytest.raises(TypeError, match="got OverlapCCDF"):
        kind.from_estimator(OverlapCCDF())


def test_ranking_curve_matches_the_paper():
    correlations, counts = RankingDisplay.from_correlations([0.9, 0, 1]).artist_.get_data()
    assert correlations.tolist() == [0, 0.9, 1]
    assert_allclose(counts, [100, 42, 5], atol=2)
