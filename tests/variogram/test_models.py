import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.gaussian_process import kernels

from skgeouq.variogram import Cubic, Exponential, Gaussian, HoleEffect, Matern, Nugget, Spherical
from skgeouq.variogram._anisotropy import ellipsoid, reduced_axes, rotation
from skgeouq.variogram._families import _matern_scale

POINTS = np.random.default_rng(0).uniform(0, 10, (25, 3))


@pytest.mark.parametrize(
    ("family", "half", "whole"),
    [
        (Spherical, 5 / 16, 0),
        (Exponential, np.exp(-1.5), np.exp(-3)),
        (Gaussian, np.exp(-0.75), np.exp(-3)),
        (Cubic, 123 / 512, 0),
        (HoleEffect, 0, -1),
    ],
)
def test_values_at_half_the_range_and_at_the_range(family, half, whole):
    gamma = family(range=8, sill=3, nugget=1)([0, 1e-12, 4, 8])
    assert_allclose(gamma, [0, 1, 3 - 2 * half, 3 - 2 * whole], atol=1e-11)


@pytest.mark.parametrize("nu", [0.3, 0.5, 1.5, 2.5, 4])
def test_matern_is_scikit_learns_at_the_practical_range(nu):
    theirs = kernels.Matern(6 * np.sqrt(2 * nu) / _matern_scale(nu), nu=nu)(POINTS)
    assert_allclose(Matern(range=6, nu=nu).covariance(POINTS), theirs, atol=1e-12)
    assert Matern(range=6, nu=nu)(6) == pytest.approx(1 - np.exp(-3))


def test_azimuth_is_clockwise_from_north_and_negative_dip_is_down():
    model = Spherical((10, 4, 2), angles=(90, -30))
    down_east = 5 * np.array([np.sqrt(3) / 2, 0, -0.5])
    assert_allclose(model.covariance([[0, 0, 0]], [down_east, [0, 2, 0]]), 5 / 16)
    assert_allclose(Spherical((10, 4), angles=30)([2], direction=120), 11 / 16)


@given(st.tuples(*[st.floats(1, 20)] * 3), st.tuples(*[st.floats(-180, 180)] * 3))
def test_any_ellipsoid_is_valid_and_has_a_conventional_form(ranges, angles):
    assert np.linalg.eigvalsh(Spherical(ranges, angles=angles).covariance(POINTS)).min() > 0
    tidy = ellipsoid(rotation(angles, 3) / np.array(ranges)[:, None])
    before, after = reduced_axes(ranges, angles, 3), reduced_axes(*tidy, 3)
    assert_allclose(after.T @ after, before.T @ before, atol=1e-9)
    assert tidy[0][0] >= tidy[0][1]


def test_sums_add_sills_and_nuggets_and_are_tunable():
    first = Spherical(5, 0.5, 0.1)
    model = first + Exponential(9, 0.3) + Nugget(0.2)
    assert_allclose([model.sill, model.nugget], [1, 0.3])
    assert_allclose(model.covariance(POINTS), sum(s.covariance(POINTS) for s in model.structures))
    tuned = clone(model).set_params(s1__range=7, s2=Gaussian(), s2__sill=2)
    assert tuned == Spherical(7, 0.5, 0.1) + Gaussian(sill=2) + Nugget(0.2)
    assert first.range == model.s1.range == 5
    assert pickle.loads(pickle.dumps(model)) == model


def test_rounded_text():
    assert f"{Spherical(1234.567, 0.98765):.3g}" == "Spherical(range=1230, sill=0.988)"


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Spherical(range=0), "range"),
        (Spherical(sill=0), "above zero"),
        (Spherical(range="auto"), "fit_variogram"),
        (Spherical((2, 1), angles=(0, 10)), "azimuth in 2-D"),
        (Matern(nu=0), "nu"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(ValueError, match=message):
        model(1.0)


def test_numpy_parameters_print_as_plain_numbers():
    assert f"{Spherical(sill=np.float64(0.7634)):.2g}" == "Spherical(sill=0.76)"
