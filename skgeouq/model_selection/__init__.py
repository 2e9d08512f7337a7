"""Leave-one-out, pooled cross-validation, scorers, splitters and automatic choice."""

from skgeouq._foreign import predict_distribution, was_fitted_on
from skgeouq.estimators import AutoCCDF
from skgeouq.model_selection._compare import (
    Assessment,
    ModelComparison,
    as_text,
    compare_models,
    coverage_of,
)
from skgeouq.model_selection._extrapolation import DISTANCE, Reach, extrapolation
from skgeouq.model_selection._group_means import GroupMeans, cross_val_group_means
from skgeouq.model_selection._held_out import (
    check_classifier,
    held_out,
    leaving_together,
    measured_rows,
)
from skgeouq.model_selection._joint import JointTest, loo_joint_test
from skgeouq.model_selection._scorers import (
    LeaveOneOutScorer,
    accuracy_scorer,
    goodness_scorer,
    least_uncertain,
    log_likelihood_scorer,
    neg_brier_scorer,
    neg_crps_scorer,
    neg_uncertainty_scorer,
    precision_scorer,
)
from skgeouq.model_selection._splitters import (
    AllData,
    BufferedLeaveOneOut,
    DistanceMatchedKFold,
    SpatialBlockKFold,
)
from skgeouq.model_selection._validation import (
    cross_val_distribution,
    loo_goodness_test,
    loo_proba,
    loo_scores,
)

__all__ = [
    "AllData",
    "Assessment",
    "AutoCCDF",
    "BufferedLeaveOneOut",
    "DistanceMatchedKFold",
    "GroupMeans",
    "JointTest",
    "LeaveOneOutScorer",
    "ModelComparison",
    "SpatialBlockKFold",
    "accuracy_scorer",
    "compare_models",
    "cross_val_distribution",
    "cross_val_group_means",
    "extrapolation",
    "goodness_scorer",
    "least_uncertain",
    "log_likelihood_scorer",
    "loo_goodness_test",
    "loo_joint_test",
    "loo_proba",
    "loo_scores",
    "neg_brier_scorer",
    "neg_crps_scorer",
    "neg_uncertainty_scorer",
    "precision_scorer",
    "predict_distribution",
]
