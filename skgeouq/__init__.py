"""Geostatistical uncertainty for scikit-learn."""

from skgeouq.estimators import (
    CalibratedCCDF,
    CollocatedCokrigingCCDF,
    IndicatorKrigingCCDF,
    InverseDistanceCCDF,
    NormalScoreCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
    RegressionKrigingCCDF,
    SimpleKrigingCCDF,
    UniversalKrigingCCDF,
)
from skgeouq.model_selection import (
    AutoCCDF,
    cross_val_distribution,
    loo_scores,
    predict_distribution,
)
from skgeouq.resampling import ConditionalFiniteDomain, SpatialBootstrap

__version__ = "0.1.0"

__all__ = [
    "AutoCCDF",
    "CalibratedCCDF",
    "CollocatedCokrigingCCDF",
    "ConditionalFiniteDomain",
    "IndicatorKrigingCCDF",
    "InverseDistanceCCDF",
    "NormalScoreCCDF",
    "OrdinaryKrigingCCDF",
    "OverlapCCDF",
    "RegressionKrigingCCDF",
    "SimpleKrigingCCDF",
    "SpatialBootstrap",
    "UniversalKrigingCCDF",
    "cross_val_distribution",
    "loo_scores",
    "predict_distribution",
]
