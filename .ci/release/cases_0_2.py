"""What a user of release 0.2 may have stored, beyond what 0.1 could build."""

import numpy as np
import pandas as pd
from cases_0_1 import MANY, MODEL, NOISE, PLANE, SPACE, TARGETS, TIED, WEIGHTS, X, synthetic, y
from sklearn.linear_model import BayesianRidge, Ridge

import skgeouq as sg
from skgeouq import distributions as d
from skgeouq import grid, metrics
from skgeouq import variogram as v
from skgeouq.simulation import GaussianCosimulation, GaussianSimulation, IndicatorSimulation

JOINT = v.Coregionalization(
    [v.Nugget(), v.Spherical(range=(30, 20), angles=30)],
    [[[0.1, 0.02], [0.02, 0.2]], [[0.9, 0.6], [0.6, 0.8]]],
    names=("grade", "other"),
)
VARIOGRAMS = [JOINT, v.Coregionalization([v.Exponential(range=20)], [[[2, -1], [-1, 3]]])]
XY = {"coords": ["x", "y"]}
CENSORED = {"censored": y < 0.6}
GRID = grid.Grid((18, 18), first=1, size=3)


def with_covariates(n):
    """Samples that a number with ties, a smooth number and a label help to explain."""
    points, values, targets = synthetic(n)

    def table(at, noise):
        signal = np.sin(at[:, 0] / 8) + np.cos(at[:, 1] / 6) + noise
        rock = np.select([signal > 0.6, signal > -0.4], ["sand", "silt"], "clay")
        columns = {"rounded": signal.round(), "smooth": np.exp(noise), "rock": rock}
        return pd.DataFrame({"x": at[:, 0], "y": at[:, 1], **columns})

    noise = np.random.default_rng(1).normal(0, 0.7, n)
    return table(points, noise), values * np.exp(noise), table(targets, noise[: len(targets)])


def survey_lines():
    """Samples whose neighbourhood takes rings."""
    along, across = np.meshgrid(np.linspace(0, 50, 500), np.linspace(0, 50, 5))
    points = np.column_stack([along.ravel(), across.ravel()])
    return points, np.sin(points[:, 0] / 8) + np.cos(points[:, 1] / 6), TARGETS


LABELLED = with_covariates(54)
NUMBERS = tuple(a.drop(columns="rock") if a.ndim == 2 else a for a in LABELLED)
ROCKS = X, np.where(y > 1.5, "ore", np.where(y > 0.7, "halo", "waste")), TARGETS
GAPS = NUMBERS[0], np.where(np.arange(54) % 3, NUMBERS[1], np.nan), NUMBERS[2]
ONE_SECONDARY = tuple(a.drop(columns="rounded") if a.ndim == 2 else a for a in GAPS)
HOLES = {"groups": np.arange(len(y)) // 5}


def estimators():
    for search in ({}, {"n_neighbors": 8}):
        yield sg.OrdinaryKrigingCCDF(MODEL, **search), PLANE, CENSORED
        yield sg.UniversalKrigingCCDF(MODEL, degree=2, **search), PLANE, CENSORED
        yield sg.UniversalKrigingCCDF(MODEL, degree=0, **XY, **search), NUMBERS, {}
        yield sg.IndicatorKrigingCCDF(3, [MODEL] * 3, **search), PLANE, {}
        yield sg.CokrigingCCDF(JOINT, **XY, **search), ONE_SECONDARY, {}
        yield sg.CokrigingCCDF(JOINT, kind="simple", **XY, **search), ONE_SECONDARY, {}
        yield sg.AutoCCDF(covariates="all", **XY, **search), LABELLED, {}
    yield sg.UniversalKrigingCCDF(MODEL, block=5), PLANE, {}
    yield sg.InverseDistanceCCDF(MODEL, variance="smoothing"), PLANE, CENSORED
    yield sg.OrdinaryKrigingCCDF(MODEL, max_per_octant=2, max_per_group=3), PLANE, HOLES
    yield sg.NormalScoreCCDF(sg.CokrigingCCDF(**XY)), GAPS, {}
    yield sg.NormalScoreCCDF(sg.CollocatedCokrigingCCDF(**XY)), NUMBERS, {}
    yield sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()), PLANE, CENSORED
    yield sg.NormalScoreCCDF(BayesianRidge()), TIED, {}
    yield sg.RegressionKrigingCCDF(Ridge(), n_folds=3, **XY), NUMBERS, {}
    yield sg.AutoCCDF(trend=2, limits=(0, 20)), PLANE, NOISE
    yield sg.AutoCCDF(combine="best"), TIED, HOLES
    yield sg.AutoCCDF(), SPACE, CENSORED
    yield sg.CalibratedCCDF(sg.AutoCCDF()), PLANE, {"groups": np.arange(len(y)) % 2}
    yield sg.OrdinaryKrigingCCDF(v.Exponential(range=30, nugget=0.1)), survey_lines(), {}


def classifiers():
    yield sg.IndicatorKrigingClassifier(), ROCKS, WEIGHTS
    yield sg.IndicatorKrigingClassifier({"ore": MODEL}, n_neighbors=8), ROCKS, {}


def transformers():
    few = {"n_realizations": 5, "random_state": 0}
    chains = {"n_configurations": 10, "n_orders": 10, "random_state": 0}
    uncertain = few | {"parameter_uncertainty": True}
    yield sg.SpatialBootstrap(**few), (X, y, X), {}
    yield sg.ConditionalFiniteDomain(lonlat=True, **chains), PLANE, {}
    yield sg.ConditionalFiniteDomain(MODEL, method="sparse", **chains), TIED, CENSORED
    for method in ("dense", "sequential", "spectral"):
        yield GaussianSimulation(method=method, **uncertain), PLANE, WEIGHTS
        yield GaussianSimulation(MODEL, method=method, trend=2, **few), TIED, {}
        yield GaussianSimulation(method=method, covariates="all", **XY, **few), NUMBERS, {}
    yield GaussianSimulation(**uncertain), (X, y, GRID.points), CENSORED
    yield GaussianSimulation(MODEL, **few), PLANE, NOISE
    yield GaussianSimulation(MODEL, method="spectral", **few), MANY, {}
    both = X, np.column_stack([y, np.where(np.arange(30) % 3, TIED[1] + X[:, 0], np.nan)]), TARGETS
    yield GaussianCosimulation(**uncertain), both, WEIGHTS
    yield GaussianCosimulation(JOINT, method="spectral", **few), both, {}
    yield IndicatorSimulation(**few), ROCKS, WEIGHTS
    yield IndicatorSimulation(MODEL, thresholds=3, global_proportions="fixed", **few), PLANE, {}


def distributions():
    yield d.Mixture([d.Normal([0, 1, 2], 1), d.Normal([2, 1, 1], 0.5)], [0.3, 0.7])


def results():
    realizations = np.random.default_rng(0).lognormal(size=(len(GRID), 6))
    zones = np.arange(len(GRID)) % 2
    yield GRID.near(X, 6)
    yield grid.block_average(realizations, GRID, 3, density=2.5)
    yield grid.grade_tonnage(realizations, [1, 2], grid=GRID)
    yield grid.zone_statistics(realizations, GRID, zones)
    yield grid.summarize(realizations, GRID, block=3, zones=zones, cutoffs=[1])
    yield metrics.reliability(ROCKS[1], sg.IndicatorKrigingClassifier().fit(*ROCKS[:2]).loo_proba())
    bootstrap = sg.SpatialBootstrap(MODEL, n_realizations=5, random_state=0).fit(X, y)
    yield bootstrap.joint_statistics(np.column_stack([y, X[:, 0]]))
    yield bootstrap.cutoff_statistics(1.0)
    sizes = {"n_realizations": 5, "n_configurations": 10, "n_orders": 10, "random_state": 0}
    yield sg.resampling.compare_mean_uncertainty(X, y, MODEL, **sizes)["cfd"]
