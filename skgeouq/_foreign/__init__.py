"""Dealing with inner estimators, which may be pipelines, searches or other libraries' models."""

from skgeouq._foreign.layers import (
    fitted_variogram,
    in_inner_units,
    in_outer_units,
    is_frozen,
    is_piped,
    layers,
    predict_distribution,
    predict_takes,
    predicts_categories,
    samples_of,
    target_transformers,
    to_outer_units,
    unwrap,
    voters,
)
from skgeouq._foreign.leave_out import (
    Split,
    buffered_splits,
    fit_member,
    fold_labels,
    leave_out,
    leave_out_by_refits,
    never_saw_its_rows,
    refit_in_folds,
    with_rows,
)
from skgeouq._foreign.metadata import fit_on_rows, fit_with, takes
from skgeouq._foreign.training import (
    check_training_data,
    is_other_draw,
    may_have_supervised_step,
    was_fitted_on,
)
