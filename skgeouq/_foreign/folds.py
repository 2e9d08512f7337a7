"""Cutting samples into folds, and refitting any estimator in each."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from skgeouq._engine.parallel import map_fits
from skgeouq._engine.search import Sites
from skgeouq._foreign.layers import predict_distribution, predict_proba, predicts_categories
from skgeouq._foreign.metadata import fit_on_rows
from skgeouq._utils import Array, encode_groups, take
from skgeouq.distributions import pool

Split = tuple[Array, Array]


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
