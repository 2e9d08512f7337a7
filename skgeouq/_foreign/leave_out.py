"""Leave-one-out and folds of any fitted estimator, by the cheapest way that does not leak.

The model's own method serves if it has one, unless a pipeline's step has learnt from the left-out
value. Otherwise it is refitted. A frozen model that never saw the samples predicts them.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import LeaveOneGroupOut

from skgeouq._engine.parallel import map_fits
from skgeouq._engine.search import Sites
from skgeouq._foreign.layers import (
    in_outer_units,
    is_frozen,
    is_piped,
    predict_distribution,
    predict_proba,
    predicts_categories,
    target_transformers,
    unwrap,
    vote,
    voters,
)
from skgeouq._foreign.metadata import fit_on_rows, fit_with
from skgeouq._foreign.training import refuse_seen_rows, supervised_pipeline, was_fitted_on
from skgeouq._inputs import Training, coords_in, fit_checked, kept_samples, read_coordinates
from skgeouq._utils import Array, check_number, encode_groups, take
from skgeouq.distributions import as_distribution, pool

Split = tuple[Array, Array]
_ROWS = "_skgeouq_rows"
_REFIT_EACH_UP_TO = 100  # Samples or groups. More leave in folds, each a twentieth of them.
_N_FOLDS = 20


def fold_labels(site_of_row: Array, groups: Any, n_folds: int) -> Array:
    """Each row's fold: fixed, random, and the same for the rows of one site or one group."""
    unit = site_of_row
    if groups is not None:
        label = encode_groups(groups, len(unit))
        meets = sparse.csr_array((np.ones(len(unit)), (label, unit)))
        unit = connected_components(meets @ meets.T, directed=False)[1][label]
    return np.random.default_rng(0).permutation(unit.max() + 1)[unit] % n_folds


def buffered_splits(sites: Sites, buffer: float, groups: Any) -> Iterator[Split]:
    """Each row in turn, after the rows of other groups that are further than ``buffer`` from it."""
    points = sites.points[sites.of_row]
    label = sites.of_row if groups is None else encode_groups(groups, len(points))
    for row, point in enumerate(points):
        is_far = np.linalg.norm(points - point, axis=1) > buffer + sites.resolution
        is_far &= label != label[row]
        if not is_far.any():
            raise ValueError(
                f"No sample lies beyond buffer={buffer:g} of row {row}. Lower the buffer."
            )
        yield np.flatnonzero(is_far), np.array([row])


def refit_in_folds(
    estimator: Any,
    X: Any,
    y: Any,
    splits: Sequence[Split],
    metadata: Mapping[str, Any],
    n_jobs: int | None = None,
) -> Any:
    """The held-out distribution of every row, or a classifier's probabilities."""
    folds = map_fits(partial(_refit, estimator, X, y, metadata), splits, n_jobs)
    order = np.argsort(np.concatenate([test for _, test in splits]))
    if isinstance(folds[0], dict):  # Of several outputs.
        return {name: pool([fold[name] for fold in folds], order) for name in folds[0]}
    return np.vstack(folds)[order] if predicts_categories(estimator) else pool(folds, order)


def _refit(estimator: Any, X: Any, y: Any, metadata: Mapping[str, Any], split: Split) -> Any:
    train, test = split
    fitted = fit_on_rows(estimator, X, y, train, **metadata)
    if predicts_categories(estimator):
        return predict_proba(fitted, take(X, test), np.unique(y))
    return predict_distribution(fitted, take(X, test))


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
