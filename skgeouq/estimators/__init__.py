"""Regressors that predict a whole distribution (a ccdf) at every location."""

from skgeouq.estimators._auto import AutoCCDF
from skgeouq.estimators._base import BaseCCDF, in_units_of, locate, sampler_of, simulate_errors
from skgeouq.estimators._calibrated import CalibratedCCDF
from skgeouq.estimators._checked import learns_nothing
from skgeouq.estimators._classifier import IndicatorKrigingClassifier
from skgeouq.estimators._cokriging import CokrigingCCDF, CollocatedCokrigingCCDF
from skgeouq.estimators._indicator import IndicatorKrigingCCDF
from skgeouq.estimators._inverse_distance import InverseDistanceCCDF
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF, SimpleKrigingCCDF, UniversalKrigingCCDF
from skgeouq.estimators._multi import MultiOutputCCDF, Together, draw_outputs
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._overlap import OverlapCCDF
from skgeouq.estimators._regression import RegressionKrigingCCDF
from skgeouq.estimators._stratified import MAX_DOMAINS, StratifiedCCDF, as_left_out

__all__ = [
    "AutoCCDF",
    "BaseCCDF",
    "CalibratedCCDF",
    "CokrigingCCDF",
    "CollocatedCokrigingCCDF",
    "IndicatorKrigingCCDF",
    "IndicatorKrigingClassifier",
    "InverseDistanceCCDF",
    "MultiOutputCCDF",
    "NormalScoreCCDF",
    "OrdinaryKrigingCCDF",
    "OverlapCCDF",
    "RegressionKrigingCCDF",
    "SimpleKrigingCCDF",
    "StratifiedCCDF",
    "UniversalKrigingCCDF",
]
