"""Grids, layers and other libraries' tables give what their plain numbers give."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.grid import Grid
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical

RNG = np.random.default_rng(0)
X = RNG.uniform(0, 1000, (30, 2)) + np.array([180_000, 330_000])
Y, COVARIATE = RNG.lognormal(size=30), RNG.normal(size=30)
FRAME = pd.DataFrame({"name": "a", "n": X[:, 1], "c": COVARIATE, "e": X[:, 0]})
GRID = Grid.covering(X, 200).near(X[:5], 300)
MODEL = Spherical(400, nugget=0.1)


def kriging(**options):
    return sg.OrdinaryKrigingCCDF(MODEL, **options)


BUILDERS = {
    "kriging": kriging,
    "scores": lambda **options: sg.NormalScoreCCDF(kriging(**options)),
    "overlap": lambda **options: sg.OverlapCCDF(variogram=MODEL, **options),
    "search": lambda **options: GridSearchCV(kriging(**options), {"n_neighbors": [8]}, cv=2),
}
each_model = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)


def mean(model, targets):
    return sg.predict_distribution(model, targets).mean()


@pytest.fixture(scope="module")
def layer():
    geopandas = pytest.importorskip("geopandas")

    def make(points, crs=28992, **columns):
        shapes = geopandas.points_from_xy(*points.T)
        return geopandas.GeoDataFrame(geometry=shapes, crs=crs).assign(**columns)

    return make


@each_model
@pytest.mark.filterwarnings("error")
def test_a_grid_serves_models_fitted_on_any_columns(build):
    expected = mean(build().fit(X, Y), GRID.points)
    fits = [
        (X, None),
        (FRAME[["e", "n"]], None),
        (FRAME, ["e", "n"]),
        (FRAME[["n", "c", "e"]].to_numpy(), [2, 0]),
    ]
    for table, coords in fits:
        assert_allclose(mean(build(coords=coords).fit(table, Y), GRID), expected)


@pytest.mark.filterwarnings("error")
def test_a_grid_passes_through_pipelines_and_foreign_models():
    targets = pd.DataFrame(GRID.points, columns=["e", "n"])
    for last in sg.OrdinaryKrigingCCDF(Spherical(1)), GaussianProcessRegressor(optimizer=None):
        model = make_pipeline(StandardScaler(), last).fit(FRAME[["e", "n"]], Y)
        assert_allclose(mean(model, GRID), mean(model, targets))


def test_a_grid_is_refused_where_covariates_are_needed():
    table, coords = FRAME[["e", "n", "c"]], ["e", "n"]
    trees = HistGradientBoostingRegressor(max_iter=2)  # It would take NaN without a word.
    for model in (
        sg.RegressionKrigingCCDF(trees, kriging(), coords=coords),
        sg.NormalScoreCCDF(sg.RegressionKrigingCCDF(trees, kriging(), coords=coords)),
        sg.UniversalKrigingCCDF(MODEL, coords=coords),
    ):
        with pytest.raises(ValueError, match="covariates there"):
            model.fit(table, Y).predict(GRID)
    with pytest.raises(ValueError, match="have 3 coordinates"):
        kriging().fit(X, Y).predict(Grid((2, 2, 2), 0, 1))


@each_model
@pytest.mark.filterwarnings("error")
def test_layers_are_reprojected(build, layer):
    expected = mean(build().fit(X, Y), GRID.points)
    model = pickle.loads(pickle.dumps(build().fit(layer(X, name="a", c=COVARIATE), Y)))
    targets = layer(GRID.points, other=1)
    for form in GRID, GRID.points, targets, targets.geometry:
        assert_allclose(mean(model, form), expected)
    # The round trip through another datum moves a point by about a millimetre.
    assert_allclose(mean(model, targets.to_crs(4326)), expected, atol=1e-3)
    assert_allclose(mean(build().fit(X, Y), targets), expected)


def test_degrees_become_chords_in_kilometres(layer):
    lonlat = (X - X.mean(axis=0)) / 100 + np.array([180, 60])
    grid = Grid.covering(lonlat, 2, crs=4326)
    expected = make_pipeline(LonLatToCartesian(), kriging()).fit(lonlat, Y).predict(grid.points)
    model = kriging().fit(layer(lonlat, 4326), Y)
    assert_allclose(model.predict(grid), expected)
    assert_allclose(model.predict(grid.points), expected)
    assert_allclose(model.fit(X, Y).predict(X), Y)  # A refit forgets the degrees.


def test_a_layers_columns_are_covariates_or_coordinates(layer):
    plain, points = np.c_[X, COVARIATE], layer(X, c=COVARIATE)
    model = sg.RegressionKrigingCCDF(Ridge(), kriging())
    expected = clone(model).set_params(coords=[0, 1]).fit(plain, Y).predict(plain + 1)
    assert_allclose(model.fit(points, Y).predict(layer(X + 1, c=COVARIATE + 1)), expected)

    expected = kriging().fit(plain, Y).predict(plain + 1)
    deep = kriging(coords=["geometry", "c"]).fit(points, Y)
    assert_allclose(deep.predict(layer(X + 1, c=COVARIATE + 1)), expected)

    shapes = layer(X[::-1], e=X[:, 0], n=X[:, 1])
    shapes.geometry = shapes.buffer(1)
    assert_allclose(kriging(coords=["e", "n"]).fit(shapes, Y).predict(shapes), Y)
    with pytest.raises(ValueError, match="one point in every row"):
        kriging().fit(shapes, Y)


def test_layers_are_checked_and_simulated_like_arrays(layer):
    points = layer(X, name="a")
    assert sg.loo_scores(kriging(), points, Y).goodness == sg.loo_scores(kriging(), X, Y).goodness
    folds = [sg.cross_val_distribution(kriging(), x, Y, cv=2).mean() for x in (points, X)]
    assert_allclose(*folds)
    simulation = GaussianSimulation(MODEL, n_realizations=2, random_state=0)
    expected = simulation.fit(X, Y).transform(GRID.points)
    assert_allclose(simulation.fit(points, Y).transform(GRID), expected)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
@pytest.mark.filterwarnings("error")
def test_tables_of_other_libraries(library):
    module = pytest.importorskip(library)
    make = module.table if library == "pyarrow" else module.DataFrame
    columns = {name: FRAME[name].tolist() for name in FRAME}
    table = make(columns | {"gaps": [None, 1] * 15, "day": [pd.Timestamp(0).date()] * 30})
    for build in BUILDERS["kriging"], BUILDERS["scores"]:
        model = build(coords=["e", "n"]).fit(table, make({"y": Y})["y"])
        assert_allclose(model.predict(GRID), build().fit(X, Y).predict(GRID))
    numbers = make({name: columns[name] for name in "enc"})
    model = sg.RegressionKrigingCCDF(Ridge(), kriging(), coords=["e", "n"])
    expected = model.fit(FRAME[[*"enc"]], Y).predict(FRAME[[*"enc"]])
    assert_allclose(model.fit(numbers, Y).predict(numbers), expected)
    with pytest.raises(ValueError, match=r"NaN or infinity \(rows 0, 2"):
        kriging(coords=["e", "gaps"]).fit(table, Y)


def test_degrees_are_not_passed_off_as_metres_without_a_word(layer):
    with pytest.warns(GeostatWarning, match="targets are in degrees"):
        kriging().fit(X, Y).predict(layer(X).to_crs(4326))
