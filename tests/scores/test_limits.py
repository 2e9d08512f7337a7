"""Values beyond a limit, against the values that the limit hid."""

import numpy as np
import pytest
from scipy.stats import lognorm, norm
from sklearn.linear_model import LinearRegression

import skgeouq as sg
from skgeouq._model import uncensored_histogram
from skgeouq._utils import read_censored
from skgeouq.datasets import make_field
from skgeouq.exceptions import GeostatWarning
from skgeouq.model_selection import loo_goodness_test
from skgeouq.simulation import GaussianSimulation

FIELD = make_field(150, grid_shape=(30, 30), random_state=1)
VALUES = lognorm(1.2).ppf((FIELD.y.argsort().argsort() + 0.5) / 150)
SECONDARY = FIELD.truth + np.random.default_rng(0).normal(size=len(FIELD.grid))
TARGETS = np.column_stack([FIELD.grid, SECONDARY])
X, XY = TARGETS[FIELD.indices], {"coords": [0, 1]}
MODELS = [
    sg.SimpleKrigingCCDF(**XY),
    sg.OrdinaryKrigingCCDF(**XY),
    sg.OrdinaryKrigingCCDF(n_neighbors=16, **XY),
    sg.UniversalKrigingCCDF(**XY),
    sg.InverseDistanceCCDF(**XY),
    sg.OverlapCCDF([("k", sg.OrdinaryKrigingCCDF(**XY)), ("i", sg.InverseDistanceCCDF(**XY))]),
    sg.CokrigingCCDF(**XY),
    sg.CollocatedCokrigingCCDF(**XY),
    sg.RegressionKrigingCCDF(LinearRegression(), **XY),
    sg.CalibratedCCDF(sg.OrdinaryKrigingCCDF(**XY)),
    sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(**XY)),
    sg.IndicatorKrigingCCDF(**XY),
    sg.AutoCCDF(**XY),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_non_detects_give_the_mean_that_their_values_would(model):
    limit = np.median(VALUES)
    expected = model.fit(X, VALUES).predict(TARGETS).mean()
    model.fit(X, np.maximum(VALUES, limit), censored=limit > VALUES)
    assert model.predict(TARGETS).mean() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("truth", [lognorm(1.2), norm(20, 4), norm(-5, 1)])
def test_the_histogram_continues_above_a_limit(truth):
    values, limit = truth.ppf((np.arange(200) + 0.5) / 200), truth.ppf(0.78)
    y = np.minimum(values, limit)
    bounds = read_censored(np.where(values > limit, ">", ""), y)
    support, mass = uncensored_histogram(y, np.ones(200), bounds, None)
    levels = 0.78 + 0.22 * (np.arange(16) + 0.5) / 16
    np.testing.assert_allclose(support[support > limit], truth.ppf(levels), rtol=1e-6)
    assert mass[support > limit].sum() == pytest.approx(44)


@pytest.mark.parametrize("limits", [None, (0, 1000)])
def test_the_default_model_reaches_above_a_limit(limits):
    limit, high = np.quantile(VALUES, [0.78, 0.88])
    marks, model = np.where(limit < VALUES, ">", ""), sg.AutoCCDF(limits=limits)
    expected = model.fit(FIELD.X, VALUES).predict_distribution(FIELD.grid)
    found = model.fit(FIELD.X, VALUES.clip(max=limit), censored=marks).predict_distribution(
        FIELD.grid
    )
    assert found.mean().mean() == pytest.approx(expected.mean().mean(), rel=0.2)
    assert found.sf(high).mean() == pytest.approx(expected.sf(high).mean(), abs=0.03)


def test_filled_tails_keep_within_the_limits():
    low, high = np.quantile(VALUES, [0.3, 0.8])
    marks = np.select([low > VALUES, high < VALUES], ["<", ">"], "")
    limits, y = (low / 2, 1.5 * high), VALUES.clip(low, high)
    auto = sg.AutoCCDF(limits=limits).fit(FIELD.X, y, censored=marks)
    plain = GaussianSimulation(limits=limits, n_realizations=20, random_state=0)
    plain.fit(FIELD.X, y, censored=marks)
    for drawn in (auto.sample_y(FIELD.grid, 20), plain.transform(FIELD.grid)):
        assert limits[0] <= drawn.min() < 0.7 * low
        assert 1.3 * high < drawn.max() <= limits[1]


def test_kriging_of_skewed_values_above_a_limit_warns():
    marks = np.where(VALUES > 3, ">", "")
    with pytest.warns(GeostatWarning, match="above a limit, and the others are skewed"):
        sg.OrdinaryKrigingCCDF().fit(FIELD.X, VALUES.clip(max=3), censored=marks)


@pytest.mark.filterwarnings("ignore:Repeated locations")
@pytest.mark.parametrize(
    "model", [sg.AutoCCDF(), sg.OrdinaryKrigingCCDF(), sg.IndicatorKrigingCCDF()]
)
def test_a_detection_leaves_the_other_results_of_a_well_censored(model):
    well = [[10.3, 10.3]]
    places = np.vstack([FIELD.X, np.repeat(well, 12, axis=0)])
    y, is_below = np.r_[VALUES.clip(1), [1.0] * 11, 0.2], np.r_[VALUES < 1, [True] * 11, False]
    drawn = model.fit(places, y, censored=is_below).sample_y(well, 200)
    assert 0.2 / 12 <= drawn.min() < drawn.max() <= 11.2 / 12 + 1e-12
    assert drawn.std() > 0.1


def test_the_test_and_the_calibration_keep_non_detects_above_zero():
    limit = np.median(VALUES)
    y, params = np.maximum(VALUES, limit), {"censored": limit > VALUES}
    test = loo_goodness_test(sg.OrdinaryKrigingCCDF(), FIELD.X, y, params=params, random_state=0)
    assert test.sample_mean == pytest.approx(VALUES.mean(), rel=0.03)
    model = sg.CalibratedCCDF(sg.OrdinaryKrigingCCDF(), method="pit")
    expected = model.fit(FIELD.X, VALUES).predict(FIELD.grid).mean()
    assert model.fit(FIELD.X, y, **params).predict(FIELD.grid).mean() == pytest.approx(
        expected, rel=0.1
    )
