"""Leave-one-out of any fitted estimator, by the cheapest way that does not leak.

The model's own method serves if it has one, unless a pipeline's step has learnt from the left-out
value. Otherwise it is refitted. A frozen model that never saw the samples predicts them.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut

from skgeouq._engine.search import Sites
from skgeouq._foreign.folds import buffered_splits, fold_labels, refit_in_folds
from skgeouq._foreign.layers import (
    in_outer_units,
    is_frozen,
    is_piped,
    predict_distribution,
    predicts_categories,
    target_transformers,
    unwrap,
    vote,
    voters,
)
from skgeouq._foreign.metadata import fit_with
from skgeouq._foreign.training import refuse_seen_rows, supervised_pipeline, was_fitted_on
from skgeouq._inputs import Training, coords_in, fit_checked, kept_samples, read_coordinates
from skgeouq._utils import Array, check_number, encode_groups
from skgeouq.distributions import as_distribution

_ROWS = "_skgeouq_rows"
_REFIT_EACH_UP_TO = 100  # Samples or groups. More leave in folds, each a twentieth of them.
_N_FOLDS = 20


class Rows(NamedTuple):
    """What ``fit`` was given."""

    X: Any
    y: Any
    metadata: dict[str, Any]


def with_rows(fitted: Any, X: Any, y: Any, metadata: dict[str, Any]) -> Any:
    """Any model, made to remember its rows as this package's models do."""
    if kept_samples(fitted) is not None:
        return fitted
    remembering = copy(fitted)  # The clone of a frozen estimator is the user's own object.
    setattr(remembering, _ROWS, Rows(X, y, metadata))
    return remembering


def fit_member(estimator: Any, samples: Training) -> Any:
    """Fit a copy of an inner estimator, ready for :func:`leave_out`."""
    if (member := fit_checked(estimator, samples)) is not None:
        return member
    fitted = fit_with(estimator, samples.X, samples.values, **samples.metadata)
    return with_rows(fitted, samples.X, samples.values, samples.metadata)


def leave_out(estimator: Any, groups: Any, buffer: float | None, in_folds: bool = True) -> Any:
    """The held-out distribution of each row, or a classifier's probabilities.

    ``in_folds`` is as for :func:`leave_out_by_refits`, for a model with no method of its own.
    """
    model, rows = unwrap(estimator)[0], vars(estimator).get(_ROWS)
    if never_saw_its_rows(estimator):
        refuse_seen_rows(estimator, rows.X, rows.y)
        if predicts_categories(model):
            return estimator.predict_proba(rows.X)
        return predict_distribution(estimator, rows.X)
    if rows and not _leaves_out(model):
        return leave_out_by_refits(
            estimator, rows.X, rows.y, rows.metadata, groups, buffer, in_folds
        )
    if rows and (leaking := supervised_pipeline(estimator, rows.X, rows.y)):
        refitted, X = (estimator, rows.X) if target_transformers(estimator) else leaking
        return leave_out_by_refits(refitted, X, rows.y, rows.metadata, groups, buffer)
    if not _leaves_out(model):
        raise NotImplementedError(
            f"{type(model).__name__} has no loo_distribution. loo_scores and "
            "cross_val_distribution refit such models instead."
        )
    if predicts_categories(model):
        return model.loo_proba(groups=groups, buffer=buffer)
    if voters(model):
        own = vote(model, [leave_out(member, groups, buffer) for member in voters(model)])
    else:
        own = as_distribution(model.loo_distribution(groups=groups, buffer=buffer))
    return in_outer_units(estimator, own)


def _leaves_out(model: Any) -> bool:
    """Whether it has a method of its own, or its voters have and no pipeline's step may leak."""
    if voters(model):
        return all(not is_piped(m) and _leaves_out(unwrap(m)[0]) for m in voters(model))
    return hasattr(model, "loo_proba" if predicts_categories(model) else "loo_distribution")


def never_saw_its_rows(estimator: Any) -> bool:
    rows = vars(estimator).get(_ROWS)
    return bool(rows) and is_frozen(estimator) and not was_fitted_on(estimator, rows.X, rows.y)


def leave_out_by_refits(
    fitted: Any,
    X: Any,
    y: Any,
    metadata: dict[str, Any],
    groups: Any,
    buffer: float | None,
    in_folds: bool = True,
) -> Any:
    """Refit without each sample or group; ``in_folds`` lets several leave at once if many."""
    n = np.shape(X)[0]
    label = np.arange(n) if groups is None else encode_groups(groups, n)
    if buffer is not None:
        splits = list(buffered_splits(_sites(fitted, X), check_number(buffer, "buffer", 0), groups))
    else:
        if in_folds:
            label = fold_labels(_site_of_row(fitted, X), groups, n)
            label = label if label.max() < _REFIT_EACH_UP_TO else label % _N_FOLDS
        splits = list(LeaveOneGroupOut().split(X, groups=label))
    return refit_in_folds(fitted, X, y, splits, metadata)


def _sites(fitted: Any, X: Any) -> Sites:
    """The locations as the model sees them: its ``coords``, or else every column."""
    model, seen = unwrap(fitted, X)
    return Sites(read_coordinates(seen, coords_in(model, seen)))


def _site_of_row(fitted: Any, X: Any) -> Array:
    try:
        return _sites(fitted, X).of_row
    except (TypeError, ValueError):  # Text or gaps, in a model that names no coordinates.
        return np.arange(np.shape(X)[0])
