"""What a user of release 0.3 may have stored, beyond what 0.2 could build."""

import numpy as np
import pandas as pd
from cases_0_1 import MODEL, NOISE, PLANE, SPACE, TARGETS, TIED, WEIGHTS, X, y
from cases_0_2 import CENSORED, GRID, LABELLED, NUMBERS, ROCKS, XY
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skgeouq as sg
from skgeouq import drillholes, grid, planning, preprocessing
from skgeouq import model_selection as ms
from skgeouq.simulation import GaussianSimulation

VARIOGRAMS = []
KRIGING = sg.OrdinaryKrigingCCDF(MODEL, **XY)
SOME_UNKNOWN = LABELLED[2].assign(rock=LABELLED[2].rock.where(np.arange(7) % 2 == 0))
DOMAINS = *LABELLED[:2], SOME_UNKNOWN
WASTE = LABELLED[0], np.where(LABELLED[0].rock == "clay", 0, LABELLED[1]), SOME_UNKNOWN


def dated(points):
    days = pd.to_timedelta(points[:, 2].round(), "D")
    return pd.DataFrame(points[:, :2], columns=["x", "y"]).assign(date=pd.Timestamp(0) + days)


def estimators():
    yield sg.StratifiedCCDF(KRIGING, "rock"), DOMAINS, {}
    yield sg.StratifiedCCDF(sg.NormalScoreCCDF(KRIGING), "rock"), WASTE, {}
    yield sg.StratifiedCCDF(KRIGING, "rock", min_samples=16), DOMAINS, {}
    yield sg.StratifiedCCDF(sg.AutoCCDF(**XY), "rock"), DOMAINS, {}
    yield sg.UniversalKrigingCCDF(MODEL, degree=0, **XY), LABELLED, {}
    yield sg.RegressionKrigingCCDF(Ridge(), n_folds=3, **XY), LABELLED, {}
    yield sg.IndicatorKrigingCCDF(3, MODEL), PLANE, CENSORED | NOISE | WEIGHTS
    yield sg.OrdinaryKrigingCCDF(), (dated(SPACE[0]), SPACE[1], dated(SPACE[2])), {}
    scaled = make_pipeline(StandardScaler(), sg.OrdinaryKrigingCCDF())
    yield sg.CalibratedCCDF(scaled), PLANE, {}
    flatten = preprocessing.StratigraphicCoordinates(top=60, bottom=-10)
    yield make_pipeline(flatten, sg.OrdinaryKrigingCCDF()), SPACE, {}


def classifiers():
    yield sg.IndicatorKrigingClassifier("spherical", radius=30), ROCKS, {}


def transformers():
    few = {"n_realizations": 5, "random_state": 0}
    fitted = FrozenEstimator(sg.OrdinaryKrigingCCDF(MODEL).fit(X, y))
    yield GaussianSimulation(estimator=sg.AutoCCDF(), **few), TIED, WEIGHTS
    yield GaussianSimulation(estimator=sg.OverlapCCDF(), method="spectral", **few), PLANE, {}
    yield GaussianSimulation(estimator=fitted, **few), (X, None, TARGETS), {}
    yield GaussianSimulation(estimator=BayesianRidge(), **XY, **few), NUMBERS, {}
    yield GaussianSimulation(estimator=sg.StratifiedCCDF(KRIGING, "rock"), **few), WASTE, {}
    yield preprocessing.StratigraphicCoordinates(bottom=SPACE[0] - [0, 0, 60]), SPACE, {}


def distributions():
    return ()


def results():
    model = sg.OrdinaryKrigingCCDF(MODEL).fit(X, y)
    yield planning.next_samples(model, GRID, 3)
    yield planning.spacing_study(model, GRID, [20], n_truths=1, n_realizations=10)
    yield ms.compare_models({"kriging": model}, X, y, targets=GRID)
    yield ms.cross_val_group_means(model, X, y, n_splits=2)
    yield preprocessing.sampling_bias(X, y)
    yield grid.BlockModel(SPACE[0], (1, 1, 1))
    yield grid.resource_statement(model.sample_y(GRID, 6), [1], grid=GRID)
    collars = {"hole": ["A"], "x": [0.0], "y": [0.0], "z": [9.0]}
    assays = {"hole": ["A", "A"], "from": [0.0, 2.0], "to": [2.0, 4.0], "zn": [1.0, 3.0]}
    yield drillholes.composite(collars, None, assays, length=4)
