"""The uncertainty of the mean, and of other global statistics."""

from skgeouq.resampling._bootstrap import SpatialBootstrap
from skgeouq.resampling._compare import (
    MeanUncertainty,
    compare_mean_uncertainty,
    ordinary_bootstrap,
)
from skgeouq.resampling._draws import CutoffStatistics, JointStatistics
from skgeouq.resampling._finite_domain import ConditionalFiniteDomain
from skgeouq.resampling._stratified import StratifiedBootstrap, stratified_bootstrap

__all__ = [
    "ConditionalFiniteDomain",
    "CutoffStatistics",
    "JointStatistics",
    "MeanUncertainty",
    "SpatialBootstrap",
    "StratifiedBootstrap",
    "compare_mean_uncertainty",
    "stratified_bootstrap",
]
