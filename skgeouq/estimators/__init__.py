"""Regressors that predict a whole distribution (a ccdf) at every location."""

from skgeouq.estimators._auto import AutoCCDF
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._calibrated import CalibratedCCDF
from skgeouq.estimators._classifier import IndicatorKrigingClassifier
from skgeouq.estimators._cokriging import CollocatedCokrigingCCDF
from skgeouq.estimators._full_cokriging import CokrigingCCDF
from skgeouq.estimators._indicator import IndicatorKrigingCCDF
from skgeouq.estimators._inverse_distance import InverseDistanceCCDF
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF, SimpleKrigingCCDF, UniversalKrigingCCDF
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._overlap import OverlapCCDF
from skgeouq.estimators._regression import RegressionKrigingCCDF
from skgeouq.estimators._stratified import StratifiedCCDF
from skgeouq.estimators._wrapper import ForeignCCDF

__all__ = [
    "AutoCCDF",
    "CalibratedCCDF",
    "CokrigingCCDF",
    "CollocatedCokrigingCCDF",
    "IndicatorKrigingCCDF",
    "IndicatorKrigingClassifier",
    "InverseDistanceCCDF",
    "NormalScoreCCDF",
    "OrdinaryKrigingCCDF",
    "OverlapCCDF",
    "RegressionKrigingCCDF",
    "SimpleKrigingCCDF",
    "StratifiedCCDF",
    "UniversalKrigingCCDF",
]
