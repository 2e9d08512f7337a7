"""Dealing with inner estimators, which may be pipelines, searches or other libraries' models."""

from skgeouq._foreign.folds import Split, buffered_splits, fold_labels, refit_in_folds
from skgeouq._foreign.layers import (
    fitted_variogram,
    is_frozen,
    is_piped,
    predict_distribution,
    predicts_categories,
    unwrap,
)
from skgeouq._foreign.leave_out import (
    fit_member,
    leave_out,
    leave_out_by_refits,
    posteriors_of,
    simulate_errors,
    with_rows,
)
from skgeouq._foreign.metadata import fit_on_rows, fit_with, takes
from skgeouq._foreign.training import check_training_data, is_other_draw, was_fitted_on
