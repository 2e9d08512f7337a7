"""Leave-one-out of any fitted estimator, by the cheapest way that does not leak.

The model's own closed form serves unless a pipeline's step has learnt from the left-out value,
which takes refits, or the model is frozen and never saw the samples, which takes a prediction.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.utils.validation import validate_data

from skgeouq._engine.search import Sites
from skgeouq._foreign.folds import buffered_splits, fold_labels, refit_in_folds
from skgeouq._foreign.layers import is_frozen, predict_distribution, predicts_categories, unwrap
from skgeouq._foreign.metadata import fit_with
from skgeouq._foreign.training import refuse_seen_rows, supervised_pipeline, was_fitted_on
from skgeouq._inputs import SpatialEstimator, Training, coords_in, read_coordinates
from skgeouq._utils import Array, check_number, column_names, encode_groups

_ROWS = "_skgeouq_rows"
_REFIT_EACH_UP_TO = 100  # Samples or groups. More leave in folds, each a twentieth of them.
_N_FOLDS = 20


class Rows(NamedTuple):
    """What ``fit`` was given."""

    X: Any
    y: Any
    metadata: dict[str, Any]


def with_rows(fitted: Any, X: Any, y: Any, metadata: dict[str, Any]) -> Any:
    """A pipeline, search or frozen model that remembers its rows, as this package's models do."""
    if unwrap(fitted)[0] is fitted:
        return fitted
    remembering = copy(fitted)  # The clone of a frozen estimator is the user's own object.
    setattr(remembering, _ROWS, Rows(X, y, metadata))
    return remembering


def fit_member(estimator: Any, samples: Training) -> Any:
    """Fit a copy of an inner estimator, ready for :func:`leave_out`."""
    if isinstance(estimator, SpatialEstimator) and estimator._takes_checked_samples():
        member = clone(estimator)
        validate_data(member, samples.X, skip_check_array=True)
        member._crs = None  # The outer estimator has made plain columns of a layer's points.
        return member._fit_samples(samples)
    names = ("groups", "sample_weight", "noise", "censored")
    metadata = {name: getattr(samples, name) for name in names}
    fitted = fit_with(estimator, samples.X, samples.values, **metadata)
    return with_rows(fitted, samples.X, samples.values, metadata)


def leave_out(estimator: Any, groups: Any, buffer: float | None) -> Any:
    """The held-out distribution of each row, or a classifier's probabilities."""
    model, rows = unwrap(estimator)[0], vars(estimator).get(_ROWS)
    if _never_saw_its_rows(estimator):
        refuse_seen_rows(estimator, rows.X, rows.y)
        if predicts_categories(model):
            return estimator.predict_proba(rows.X)
        return predict_distribution(estimator, rows.X)
    method = "loo_proba" if predicts_categories(model) else "loo_distribution"
    if not hasattr(model, method):
        raise NotImplementedError(
            f"{type(model).__name__} has no {method}. loo_scores and cross_val_distribution "
            "refit such models instead."
        )
    if rows and (leaking := supervised_pipeline(estimator, rows.X, rows.y)):
        return leave_out_by_refits(*leaking, rows.y, groups, buffer, rows.metadata, in_folds=True)
    return getattr(model, method)(groups=groups, buffer=buffer)


def posteriors_of(estimator: Any, X: Any = None) -> tuple[dict[Any, float], Any]:
    """The weighted Gaussian models at the heart of any estimator, and ``X`` as they see it."""
    model, X = unwrap(estimator, X)
    if not hasattr(model, "_lender"):
        return {}, X
    return posteriors_of(*inner) if (inner := model._lender(X)) else (model._posteriors(), X)


def simulate_errors(
    estimator: Any, groups: Any, buffer: float | None, count: int, seed: int
) -> Iterator[Array] | None:
    """Standardised leave-one-out errors under the fitted model, if it has a covariance for them."""
    model = unwrap(estimator)[0]
    if _never_saw_its_rows(estimator) or not hasattr(model, "_lender"):
        return None
    if hasattr(model, "_simulate_errors"):
        return model._simulate_errors(groups, buffer, count, seed)
    if inner := model._lender(None):
        return simulate_errors(inner[0], groups, buffer, count, seed)
    leader: Any = next(iter(model._posteriors()), None)
    if not hasattr(leader, "draw_left_out"):
        return None
    return leader.draw_left_out(leader.sites.holdout(groups, buffer), count, seed, model.n_jobs)


def _never_saw_its_rows(estimator: Any) -> bool:
    rows = vars(estimator).get(_ROWS)
    return bool(rows) and is_frozen(estimator) and not was_fitted_on(estimator, rows.X, rows.y)


def leave_out_by_refits(
    fitted: Any,
    X: Any,
    y: Any,
    groups: Any,
    buffer: float | None,
    metadata: dict[str, Any],
    in_folds: bool = False,
) -> Any:
    """Refit without each sample or group; ``in_folds`` lets several leave at once if many."""
    n = np.shape(X)[0]
    label = np.arange(n) if groups is None else encode_groups(groups, n)
    if buffer is not None:
        apart = buffered_splits(_sites(fitted, X), check_number(buffer, "buffer", 0))
        splits = [(train[label[train] != label[test]], test) for train, test in apart]
    else:
        if in_folds:
            label = fold_labels(_sites(fitted, X).of_row, groups, n)
            label = label if label.max() < _REFIT_EACH_UP_TO else label % _N_FOLDS
        splits = list(LeaveOneGroupOut().split(X, groups=label))
    return refit_in_folds(fitted, X, y, splits, metadata)


def _sites(fitted: Any, X: Any) -> Sites:
    """The locations as the model sees them: its ``coords``, or else every column."""
    model, seen = unwrap(fitted, X)
    return Sites(read_coordinates(seen, coords_in(model, column_names(seen))))
