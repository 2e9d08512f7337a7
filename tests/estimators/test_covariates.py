"""An argument means the same in every class that takes it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import estimator_checks_generator

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.simulation import GaussianCosimulation, GaussianSimulation
from skgeouq.variogram import Spherical
from tests.helpers import simulate

MODEL, XY = Spherical(range=30, sill=0.8, nugget=0.1), {"coords": ["x", "y"]}
POINTS, FIELD = simulate(MODEL, 240, seed=0)
ROCK = np.array(["clay", "sand", "silt"])[np.arange(240) % 3]
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "rock": ROCK})
Y = FIELD + 5 * (np.arange(240) % 3)
MODELS = [
    sg.UniversalKrigingCCDF(MODEL, degree=0, **XY),
    sg.RegressionKrigingCCDF(LinearRegression(), **XY),
    sg.AutoCCDF(covariates=["rock"], **XY),
    GaussianSimulation(covariates=["rock"], random_state=0, **XY),
]


def mean_of(model, table):
    return model.predict(table) if hasattr(model, "predict") else model.transform(table).mean(1)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_text_is_a_covariate(model):
    model = clone(model).fit(TABLE[:45], Y[:45])
    assert np.std(mean_of(model, TABLE[45:]) - Y[45:]) < 0.4 * Y.std()
    with pytest.warns(GeostatWarning, match="No sample has 'rock' equal to shale"):
        unseen = mean_of(model, TABLE[45:].assign(rock="shale"))
    assert np.isfinite(unseen).all()


def test_labels_are_the_drift_that_their_indicators_are():
    flags = pd.get_dummies(TABLE, drop_first=True, dtype=float)
    text, numbers = (clone(MODELS[0]).fit(table[:45], Y[:45]) for table in (TABLE, flags))
    assert_allclose(text.predict(TABLE[45:], True), numbers.predict(flags[45:], True))
    with pytest.warns(GeostatWarning, match="like any of the categories"):
        unseen = text.predict(TABLE[45:].assign(rock="shale"))
    assert_allclose(unseen, numbers.predict(flags[45:].assign(rock_sand=1 / 3, rock_silt=1 / 3)))


def test_labels_past_the_limit_are_named():
    farms = TABLE.assign(rock=[f"farm {i // 2}" for i in range(240)])
    with pytest.warns(GeostatWarning, match="'rock' has 120 labels. The 100 commonest"):
        clone(MODELS[0]).fit(farms, Y)


@pytest.mark.parametrize("kind", [sg.AutoCCDF, GaussianSimulation])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["x"]}, "names a coordinate"),
        ({"covariates": ["depth"]}, "covariates holds 'depth'"),
        ({"trend": 6}, "trend is a polynomial's degree, at most 5"),
    ],
)
def test_the_same_mistake_gets_the_same_message(kind, options, message):
    with pytest.raises(ValueError, match=message):
        kind(**XY, **options).fit(TABLE, Y)


def test_an_infinite_limit_is_none_and_lifts_the_floor_of_zero():
    y = np.array([0.1, 2, 3, 4, 5])
    for limits, least in (((None, np.inf), 0), ((-np.inf, None), 0.1 - 4.9)):
        table = NormalScoreTransformer(limits=limits).fit(y[:, None])
        assert table.limits_[0] == pytest.approx([least, 5 + 4.9])


def test_cokriging_is_scored_on_the_measured_rows():
    X, y = np.column_stack([POINTS, FIELD + ROCK.argsort() / 240])[:60], FIELD[:60].copy()
    y[::2] = np.nan
    model = sg.CokrigingCCDF(coords=[0, 1]).fit(X[:40], y[:40])
    errors = (model.predict(X) - y)[41::2]
    assert model.score(X[40:], y[40:]) == pytest.approx(1 - np.mean(errors**2) / y[41::2].var())
    search = GridSearchCV(model, {"kind": ["simple"]}, cv=2, error_score="raise").fit(X, y)
    assert search.best_score_ > 0


def test_a_column_that_is_not_used_may_hold_anything():
    table = pa.table({"x": [0.0, 4, 9], "tags": [[1, 2], [3, 4], [5, 6]], "n": [{"a": 1}] * 3})
    model = sg.OrdinaryKrigingCCDF(Spherical(range=9), coords=["x"]).fit(table, [1, 2, 3])
    assert_allclose(model.predict(table), [1, 2, 3])


def test_cosimulation_is_a_transformer_to_scikit_learn():
    names = {check.func.__name__ for _, check in estimator_checks_generator(GaussianCosimulation())}
    assert "check_transformer_general" in names
