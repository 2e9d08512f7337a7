"""Indicator kriging of censored samples, and leave-one-out at some rows."""

import numpy as np
from numpy.testing import assert_allclose

import skgeouq as sg
from skgeouq.variogram import Spherical
from tests.helpers import simulate

MODEL = Spherical(40, nugget=0.1)
X, Y = simulate(MODEL, 60, seed=0)


def test_a_censored_sample_gets_the_histograms_share_within_its_bounds():
    """Below 3.5, the histogram has 1, 2 and 3."""
    points, y = 99.0 * np.arange(6)[:, None], [1, 2, 3, 4, 5, 3.5]
    model = sg.IndicatorKrigingCCDF([1.5, 2.5, 3.5, 4.5], Spherical(1))
    model.fit(points, y, censored=np.arange(6) == 5)
    assert_allclose(model.predict_distribution(points[5:]).probabilities, [[1 / 3, 2 / 3, 1, 1]])
    assert_allclose(model.proportions_, np.array([4 / 3, 8 / 3, 4, 5]) / 6)
