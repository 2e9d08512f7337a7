"""The held-out predictions by which the scores, tests and displays judge a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_consistent_length

from skgeouq._foreign import (
    check_training_data,
    fit_with,
    is_frozen,
    leave_out,
    leave_out_by_refits,
    predicts_categories,
    samples_of,
    target_transformers,
    unwrap,
    was_fitted_on,
    with_rows,
)
from skgeouq._inputs import roles_of
from skgeouq._utils import Array, check_finite, take, unmask
from skgeouq.metrics import as_measured
from skgeouq.model_selection._joint import has_outputs
from skgeouq.model_selection._splitters import matching_for

Params = Mapping[str, Any] | None


def check_classifier(estimator: Any, is_needed: bool) -> None:
    """Refuse a classifier where a distribution is needed, and the other way round."""
    if predicts_categories(estimator) == is_needed:
        return
    name = type(unwrap(estimator)[0]).__name__
    if is_needed:
        raise TypeError(f"{name} is no classifier. Judge it with loo_scores or neg_crps_scorer.")
    raise TypeError(
        f"{name} predicts categories. Judge it with loo_proba and brier_score, neg_brier_scorer "
        "or ReliabilityDisplay."
    )


def measured_rows(estimator: Any, y: Any) -> tuple[Any, Array | slice]:
    """The values that can judge the model, and their rows: to cokriging, NaN is no value."""
    if not roles_of(estimator).takes_gaps:
        return y, slice(None)
    values = np.ravel(np.asarray(unmask(y), dtype=np.float64))
    rows = np.flatnonzero(~np.isnan(values))
    return values[rows], rows


def fit_once(estimator: Any, X: Any, y: Any, groups: Any, params: Params, prefit: bool) -> Any:
    if has_outputs(estimator):
        raise TypeError(
            "This judges one variable at a time. Give it the model of one, or judge them all with "
            "loo_scores and loo_joint_test."
        )
    if prefit and not is_frozen(estimator):
        check_training_data(estimator, X, y)
        return estimator
    check_consistent_length(X, y, groups)
    if not predicts_categories(estimator):
        check_finite(measured_rows(estimator, y)[0], "y")
    return fit_with(estimator, X, y, **{"groups": groups, **(params or {})})


def leaving_together(fitted: Any, X: Any, y: Any, groups: Any, targets: Any) -> Any:
    """The labels of the rows that are left out at once: the ``groups``, or folds of them."""
    if targets is None:
        return groups
    matching = matching_for(fitted, X, measured_rows(fitted, y)[1], groups, targets)
    return groups if matching.is_plain else matching.labels


def held_out(
    fitted: Any,
    X: Any,
    y: Any,
    groups: Any,
    buffer: float | None,
    params: Params = None,
    folds: Any = None,
) -> Any:
    """Leave-one-out of a model fitted on ``X``, by refitting if it has no method of its own.

    It gives a classifier's probabilities, or the distributions of the :func:`measured_rows`,
    with their noise and censoring. The rows leave by ``folds`` if given, and else by ``groups``.
    """
    measurement = measurement_of(fitted, X, y, params or {})
    metadata = {"groups": groups, **(params or measurement)}
    groups = groups if folds is None else folds
    try:
        predicted = leave_out(with_rows(fitted, X, y, metadata), groups, buffer, in_folds=False)
    except NotImplementedError:  # A stored wrapper of another library's model has lost its rows.
        predicted = leave_out_by_refits(fitted, X, y, metadata, groups, buffer, in_folds=False)
    if predicts_categories(fitted):
        return predicted
    values, rows = measured_rows(fitted, y)
    if isinstance(rows, np.ndarray):
        predicted = predicted[rows]
        measurement = {k: take(v, rows) if np.ndim(v) else v for k, v in measurement.items()}
    return as_measured(predicted, values, **measurement)


def measurement_of(fitted: Any, X: Any, y: Any, params: Mapping[str, Any]) -> dict[str, Any]:
    """The samples' noise and censoring, as the model recorded them or else as they were given."""
    samples = None if target_transformers(fitted) else samples_of(unwrap(fitted)[0])
    if samples is not None and (not is_frozen(fitted) or was_fitted_on(fitted, X, y)):
        params = samples.metadata
    return {name: params.get(name) for name in ("noise", "censored")}
