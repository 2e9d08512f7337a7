"""What a user of release 0.1 may have stored. Only the releases build these."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq import distributions as d
from skgeouq import metrics, preprocessing
from skgeouq import model_selection as ms
from skgeouq import variogram as v
from skgeouq.ranking import RealizationRanker
from skgeouq.simulation import GaussianSimulation

MODEL = v.Spherical(range=(30, 20), sill=1.0, nugget=0.1, angles=30)
VARIOGRAMS = [
    MODEL,
    *(family(range=25, sill=2, nugget=0.2) for family in (v.Exponential, v.Gaussian, v.Cubic)),
    v.HoleEffect(range=25, nugget=0.2),
    v.Matern(range=(30, 20, 5), angles=(30, 10, 5), nu=0.8),
    v.Nugget(0.5),
    v.Nugget(0.1) + v.Spherical(range=10, sill=0.5) + v.Exponential(range=80, sill=0.4),
]


def synthetic(n, dimensions=2):
    """Skewed synthetic samples, and targets of which the first is a sample."""
    rng = np.random.default_rng(n)
    X = rng.uniform(0, 50, (n, dimensions))
    y = np.exp(np.sin(X[:, 0] / 8) + np.cos(X[:, 1] / 6) + rng.normal(0, 0.3, n))
    return X, y, np.vstack([X[:1], rng.uniform(-5, 55, (6, dimensions))])


PLANE, SPACE, MANY = synthetic(30), synthetic(30, 3), synthetic(2100)
X, y, TARGETS = PLANE
TIED = X, np.where(y < 1, 0, y.round(1)), TARGETS
REPEATED = np.vstack([X[:-2], X[:2]]), y, TARGETS
FRAME = tuple(pd.DataFrame(a, columns=["x", "y", "w"]) if a.ndim == 2 else a for a in SPACE)
WEIGHTS = {"sample_weight": np.linspace(0.5, 2, len(y))}
NOISE = {"noise": np.linspace(0, 0.2, len(y))}


def estimators():
    """Each model, its data, and the other arguments of its fit."""
    kriging = sg.OrdinaryKrigingCCDF(MODEL)
    for search in ({}, {"n_neighbors": 8}, {"n_neighbors": 8, "radius": 15}):
        yield sg.SimpleKrigingCCDF(MODEL, **search), PLANE, WEIGHTS
        yield sg.OrdinaryKrigingCCDF(MODEL, **search), PLANE, NOISE
        yield sg.UniversalKrigingCCDF(MODEL, **search), PLANE, {}
        yield sg.InverseDistanceCCDF(MODEL, **search), PLANE, {}
        yield sg.IndicatorKrigingCCDF(3, MODEL, **search), TIED, {}
        yield sg.CollocatedCokrigingCCDF(MODEL, coords=["x", "y"], **search), FRAME, {}
        yield sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF(MODEL, **search)), TIED, WEIGHTS
    yield sg.OrdinaryKrigingCCDF(VARIOGRAMS[-1]), MANY, {}
    yield sg.OrdinaryKrigingCCDF(VARIOGRAMS[-3]), SPACE, {}
    yield sg.OrdinaryKrigingCCDF(), REPEATED, {}
    yield sg.NormalScoreCCDF(kriging), REPEATED, NOISE
    yield sg.OrdinaryKrigingCCDF(MODEL, block=(5, 5)), PLANE, {}
    yield sg.UniversalKrigingCCDF(MODEL, coords=["x", "y"]), FRAME, {}
    yield sg.IndicatorKrigingCCDF(3), PLANE, {}
    yield sg.OverlapCCDF(variogram=MODEL), PLANE, {}
    yield sg.OverlapCCDF([("a", kriging), ("b", BayesianRidge())]), PLANE, {}
    yield sg.NormalScoreCCDF(sg.OverlapCCDF(variogram=MODEL)), PLANE, {}
    tails = preprocessing.NormalScoreTransformer(upper_tail=("power", 0.5), limits=(0, 20))
    yield sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(), transformer=tails), PLANE, {}
    for regressor in (Ridge(), RandomForestRegressor(5, random_state=0)):
        yield sg.RegressionKrigingCCDF(regressor, coords=["x", "y"], n_folds=3), FRAME, {}
    yield sg.RegressionKrigingCCDF(Ridge(), sg.NormalScoreCCDF(kriging), n_folds=3), PLANE, {}
    for method in ("scale", "pit"):
        yield sg.CalibratedCCDF(kriging, method=method), PLANE, {}
        yield sg.CalibratedCCDF(sg.NormalScoreCCDF(kriging), method=method), PLANE, {}
    yield sg.CalibratedCCDF(sg.IndicatorKrigingCCDF(3, MODEL)), PLANE, {}
    yield sg.AutoCCDF(), PLANE, {}
    yield sg.AutoCCDF(coords=["x", "y"], n_neighbors=8), FRAME, {}
    yield make_pipeline(preprocessing.LonLatToCartesian(), sg.OrdinaryKrigingCCDF()), PLANE, {}
    grid = {"variogram__nugget": [0.1, 0.3]}
    scoring = {"scoring": ms.LeaveOneOutScorer(), "refit": ms.least_uncertain(0.02)}
    yield GridSearchCV(kriging, grid, cv=ms.AllData(), **scoring), PLANE, {}
    blocks = ms.SpatialBlockKFold(2)
    yield GridSearchCV(kriging, grid, cv=blocks, scoring=ms.neg_crps_scorer), PLANE, {}


def classifiers():
    return ()


def transformers():
    few = {"n_realizations": 5, "random_state": 0}
    chains = {"n_configurations": 10, "n_orders": 10, "random_state": 0}
    at_samples = X, y, X
    yield sg.SpatialBootstrap(**few), at_samples, WEIGHTS
    yield sg.SpatialBootstrap(MODEL, method="sparse", n_neighbors=8, **few), at_samples, {}
    yield sg.SpatialBootstrap(MODEL, **few), TIED, {}
    yield sg.ConditionalFiniteDomain(MODEL, **chains), at_samples, WEIGHTS
    yield sg.ConditionalFiniteDomain(MODEL, rotate=True, **chains), PLANE, {}
    for method in ({}, {"method": "sequential", "n_neighbors": 8}):
        yield GaussianSimulation(MODEL, **method, **few), PLANE, WEIGHTS
        yield GaussianSimulation(**method, **few), TIED, {}
        yield GaussianSimulation(MODEL, conditional=False, **method, **few), PLANE, {}
    yield GaussianSimulation(MODEL, conditional=False, **few), (X, None, TARGETS), {}
    yield GaussianSimulation(MODEL, histograms=sg.SpatialBootstrap(MODEL), **few), PLANE, {}
    for values in (y, TIED[1]):
        column = values[:, None], None, np.linspace(0, 7, 15)[:, None]
        yield preprocessing.NormalScoreTransformer(), column, WEIGHTS
    yield preprocessing.NormalScoreTransformer(upper_tail=("hyperbolic", 3)), column, {}
    yield preprocessing.LonLatToCartesian(), PLANE, {}
    realizations = np.random.default_rng(0).lognormal(size=(16, 9))
    connected = {"measure": "connected_volume", "cutoff": 1.0, "grid_shape": (4, 4)}
    for options in ({"n": 3}, connected):
        yield RealizationRanker(**options), (realizations, None, realizations), {}


def distributions():
    """Those that no model above predicts."""
    normal = d.Normal([-1, 0.3, 2.2], [0.3, 0.9, 0.6])
    yield d.Empirical(np.random.default_rng(0).normal(size=(3, 20)))
    yield d.Overlap([stats.gamma(3, loc=-2), normal])
    yield d.BackTransformed(normal, preprocessing.NormalScoreTransformer().fit(y[:, None]))
    yield sg.cross_val_distribution(sg.NormalScoreCCDF(sg.SimpleKrigingCCDF(MODEL)), X, y, cv=3)


def results():
    held_out = sg.OrdinaryKrigingCCDF(MODEL).fit(X, y).loo_distribution()
    yield metrics.accuracy_scores(y, held_out)
    yield metrics.goodness_test(y, held_out, n_simulations=99, random_state=0)
    yield metrics.pit_test(y, held_out)
    yield preprocessing.cell_declustering(X, y)
    yield v.experimental_variogram(X, y, bins=4)
    table = sg.io.read_table(Path(sg.__file__).parents[1] / "examples/synthetic_samples.csv")
    yield table
    yield sg.io.read_samples(table, ["x", "y"], "grade")
    yield sg.datasets.make_field(10, grid_shape=(5, 5), random_state=0)
