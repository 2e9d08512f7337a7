"""The uncertainty of the mean, and of other global statistics."""

from skgeouq.resampling._bootstrap import CutoffStatistics, SpatialBootstrap
from skgeouq.resampling._compare import (
    MeanUncertainty,
    compare_mean_uncertainty,
    ordinary_bootstrap,
)
from skgeouq.resampling._finite_domain import ConditionalFiniteDomain

__all__ = [
    "ConditionalFiniteDomain",
    "CutoffStatistics",
    "MeanUncertainty",
    "SpatialBootstrap",
    "compare_mean_uncertainty",
]
