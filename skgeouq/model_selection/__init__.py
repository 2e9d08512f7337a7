"""Leave-one-out, pooled cross-validation, scorers, splitters and automatic choice."""

from skgeouq._foreign import predict_distribution, was_fitted_on
from skgeouq.estimators import AutoCCDF
from skgeouq.model_selection._compare import (
    COVERAGE,
    Assessment,
    ModelComparison,
    compare_models,
    comparison_rows,
)
from skgeouq.model_selection._held_out import check_classifier, held_out, measured_rows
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
from skgeouq.model_selection._splitters import AllData, BufferedLeaveOneOut, SpatialBlockKFold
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
    "LeaveOneOutScorer",
    "ModelComparison",
    "SpatialBlockKFold",
    "accuracy_scorer",
    "compare_models",
    "cross_val_distribution",
    "goodness_scorer",
    "least_uncertain",
    "log_likelihood_scorer",
    "loo_goodness_test",
    "loo_proba",
    "loo_scores",
    "neg_brier_scorer",
    "neg_crps_scorer",
    "neg_uncertainty_scorer",
    "precision_scorer",
    "predict_distribution",
]
