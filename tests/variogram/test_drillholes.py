"""Fits and checks on holes of any direction, and on plots in rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skgeouq import AutoCCDF, OrdinaryKrigingCCDF
from skgeouq.variogram import (
    Exponential,
    Fitter,
    Nugget,
    Spherical,
    compare,
    describe_misfit,
    fit_variogram,
    rotation,
    weigh_variograms,
)
from skgeouq.variogram._holes import across_holes, pairs_down_holes
from tests.helpers import simulate

ANGLES = (270, -60, 0)
DOWN, STRIKE, ACROSS = AXES = rotation(ANGLES, 3)
HOLE = np.arange(40).repeat(14)


def draw(model, points, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(points))
    return np.linalg.cholesky(model.covariance(points)) @ noise


def drill(seed=0):
    """Holes across a synthetic sheet; a quarter of them have a close neighbour."""
    rng = np.random.default_rng(seed)
    collars = rng.uniform(0, 400, (30, 2))
    collars = np.vstack([collars, collars[:10] + rng.normal(0, 6, (10, 2))])
    return np.c_[collars[HOLE], np.tile(np.arange(14) * 2.0, 40)] @ AXES


X = drill()
TRUTH = Exponential((1, 1, 20), 0.5, 0.02, ANGLES) + Spherical((500, 500, 25), 0.5, 0.0, ANGLES)
Y = draw(TRUTH, X)


@pytest.fixture(scope="module")
def fitted():
    return fit_variogram(X, Y)


def test_both_scales_of_a_steep_sheet_are_found(fitted):
    short, long = fitted.structures
    assert 5 < short.range < 40
    assert np.sort(long.range)[1] > 200
    assert abs(rotation(long.angles, 3)[np.argmin(long.range)] @ ACROSS) > 0.99
    assert_allclose(fitted([4, 10], ACROSS), TRUTH([4, 10], ACROSS), rtol=0.25)


def test_the_fit_ignores_row_order_origin_and_unit(fitted):
    other = OrdinaryKrigingCCDF().fit((X[::-1] + 5e5) / 0.3048, 10 * Y[::-1]).variogram_
    assert_allclose(other.covariance(X[::9] / 0.3048) / 100, fitted.covariance(X[::9]), atol=0.01)


def test_the_default_model_finds_the_sheet_too():
    long = AutoCCDF().fit(X, Y, groups=HOLE).variogram_.structures[-1]
    assert abs(rotation(long.angles, 3)[np.argmin(long.range)] @ ACROSS) > 0.99


def test_a_second_scale_is_not_invented():
    values = draw(Exponential((300, 300, 20), 1, 0.1, ANGLES), X)
    fitter = Fitter(X, values, np.ones((len(X), 1)), np.zeros(len(X)))
    single = fitter.best([Exponential("auto", "auto", "auto")], "auto")
    assert fitter.between_holes(single) == single


@pytest.mark.parametrize("layout", ["one hole", "one section", "one rare value"])
def test_meagre_drilling_still_gives_a_model(layout):
    points, values = X[:140], Y[:140]
    if layout == "one hole":
        points = np.outer(np.arange(140.0), ACROSS)
    elif layout == "one section":
        points = np.outer(HOLE[:140] * 30, DOWN) + np.outer(np.arange(140) % 14, ACROSS)
    else:
        values = np.eye(1, 140, 5)[0]
    model = fit_variogram(points, values)
    assert 0.2 < model(20, ACROSS) / values.var() < 5
    assert describe_misfit(points, values, Nugget(100)).startswith("The variogram model misses")


def test_holes_are_told_from_their_shape():
    blocks = [HOLE[index] for index, _ in across_holes(X)]
    assert len(blocks) > 400
    assert not any(block[-1] in block[:-1] for block in blocks)
    i, j = pairs_down_holes(X)
    assert len(i) > 2000
    assert (HOLE[i] == HOLE[j]).all()
    scattered = np.random.default_rng(0).random((500, 3))
    assert not list(across_holes(scattered))
    assert not pairs_down_holes(scattered).size


def test_the_variogram_down_the_hole_is_that_of_successive_samples():
    apart = HOLE < 30
    (found,) = compare(X[apart], Y[apart], TRUTH, ["hole"])
    steps = np.diff(Y[apart].reshape(30, 14))
    assert (found.lags[0], found.n_pairs[0]) == (pytest.approx(2), steps.size)
    assert found.semivariance[0] == pytest.approx(np.mean(steps**2) / 2)
    assert_allclose(found.expected[:5], TRUTH([2, 4, 6, 8, 10], ACROSS))


def test_standard_errors_are_those_of_many_fields():
    points, model = simulate(Exponential(30), 80, seed=0)[0], Exponential(30, 1, 0.2)
    found = [compare(points, draw(model, points, k), model, ["longest"])[0] for k in range(150)]
    seen = np.array([each.semivariance[-4:] for each in found])
    assert_allclose(seen.mean(axis=0), found[0].expected[-4:], rtol=0.08)
    assert_allclose(seen.std(axis=0), found[0].error[-4:], rtol=0.2)


def test_a_miss_is_named_by_its_direction():
    assert not any(describe_misfit(X, draw(TRUTH, X, seed), TRUTH) for seed in range(5))
    assert "down the hole it has 1 at a lag of 2," in describe_misfit(X, Y, Nugget())
    points, values = simulate(Exponential((200, 10), 1, 0.05, 30), 300, seed=0)
    short = Exponential((10, 9), 1, 0.05, 30)
    assert "along azimuth 30° it has" in describe_misfit(points, values, short)


def test_a_check_refuses_what_has_no_axes():
    with pytest.raises(TypeError, match="variogram_"):
        describe_misfit(X, Y, "auto")
    with pytest.raises(ValueError, match="2 or 3 coordinate"):
        describe_misfit(X[:, :1], Y, Nugget())


@pytest.mark.parametrize("jitter", [0, 1e-3])
def test_only_plots_in_rows_get_ranges_along_the_rows(jitter):
    points = np.indices((12, 12)).reshape(2, -1).T * 10.0
    values = draw(Exponential((200, 25), 1, 0.3), points)
    points += np.random.default_rng(0).normal(0, jitter, points.shape)
    fitter = Fitter(points, values, np.ones((144, 1)), np.zeros(144))
    pilot = fitter.best([Exponential("auto", "auto", "auto")], False)
    best = next(iter(weigh_variograms(fitter, pilot, points)))
    assert (best.angles is None) == (not jitter)
    assert best(20, 0) < best(20, 90)
