"""How far targets lie beyond anything that a test of the model has reached."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign import samples_of, unwrap
from skgeouq._inputs import (
    fitted_columns,
    is_categorical,
    label_keys,
    parts_of,
    read_columns,
    read_in_place,
    roles_of,
)
from skgeouq._utils import Array, muted
from skgeouq.estimators import StratifiedCCDF
from skgeouq.model_selection._splitters import Matching, gaps_between, match_folds

DISTANCE = "distance"
_UNSEEN = 2.0  # A label has no distance, so it gets a number that is plainly above one.


def extrapolation(
    model: Any, targets: Any, *, groups: ArrayLike | None = None, by_column: bool = False
) -> Array | dict[Any, Array]:
    """How far each target lies beyond what was tested; above one, no test has reached that far.

    The tests are the folds of :class:`DistanceMatchedKFold` for these targets. In space, the
    measure is the distance to the nearest sample, over the greatest such distance of a held-out
    sample. For each covariate it is the same along that covariate alone, and a category that no
    sample has counts as 2. For a domain it is the same as in space, among that domain's samples.
    A target gets the greatest of these.

    Parameters
    ----------
    model : fitted estimator
        Any :class:`~skgeouq.estimators.BaseCCDF`, or a pipeline or a search that ends in one.
    targets : array-like, Grid or GeoDataFrame
        As for its ``predict``.
    groups : array-like of shape (n_samples,), optional
        By default those that it was fitted with.
    by_column : bool, default=False
        Whether to give the measures apart, under ``"distance"`` and each covariate's name.

    Returns
    -------
    ndarray of shape (n_targets,), or a dict of them

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> X = np.arange(20.0)[:, None]
    >>> model = OrdinaryKrigingCCDF().fit(X, np.sin(X[:, 0]))
    >>> (extrapolation(model, [[3.5], [7.5], [9.5], [90]]) > 1).tolist()
    [False, False, False, True]
    """
    measures = Reach(model, targets, groups)(targets)
    return measures if by_column else np.max([*measures.values()], axis=0)


class Reach:
    """What the tests for some ``targets`` reach; it then measures any, a part at a time."""

    def __init__(self, estimator: Any, targets: Any, groups: Any = None) -> None:
        self._estimator, self._model = estimator, (model := unwrap(estimator)[0])
        check_is_fitted(model)
        if (samples := samples_of(model)) is None:
            raise TypeError(
                f"{type(model).__name__} does not keep its samples. Give one of this package's "
                "estimators, or wrap a regressor in RegressionKrigingCCDF."
            )
        roles, (names, n) = roles_of(model), fitted_columns(model)
        groups = samples.groups if groups is None else groups
        rows = np.flatnonzero(samples.values == samples.values)  # To cokriging, NaN is no value.
        table, self._coords = samples.table[rows], roles.coords_among(names, n)
        points = read_columns(table, self._coords)
        places = read_columns(self._table(targets), self._coords)
        matching = match_folds(points, None if groups is None else np.asarray(groups)[rows], places)
        self._tree, self._reach, self._names = KDTree(points), matching.reach, names or range(n)
        used = roles.others_among if roles.has_secondary else roles.covariates_among
        self._axes = {
            j: _Axis(table[:, j], matching.labels, is_categorical(samples.X, j))
            for j in used(names, n).tolist()
        }
        fewest = [part.min_samples for part in parts_of(model) if isinstance(part, StratifiedCCDF)]
        self._domains = {
            j: _Domains(label_keys(table[:, j]), points, matching, min(fewest))
            for j in roles.domains_among(names, n)
        }

    def _table(self, targets: Any) -> Array:
        with muted():  # Far targets are what is being measured.
            return read_in_place(self._model, unwrap(self._estimator, targets)[1], reset=False)[1]

    def __call__(self, targets: Any) -> dict[Any, Array]:
        table = self._table(targets)
        points = read_columns(table, self._coords)
        measures: dict[Any, Array] = {DISTANCE: self._tree.query(points)[0] / self._reach}
        for j, axis in self._axes.items():
            measures[self._names[j]] = axis(table[:, j])
        for j, domains in self._domains.items():
            measures[self._names[j]] = domains(label_keys(table[:, j]), points)
        return measures


class _Domains:
    """A sample informs only its own domain, so a target may be near samples and yet far out.

    A domain of under ``fewest`` samples has the model of them all.
    """

    def __init__(self, keys: Array, points: Array, matching: Matching, fewest: int) -> None:
        self._seen, counts = np.unique(keys, return_counts=True)
        self._tested = {}
        for key in self._seen[counts >= fewest]:
            own, fold = points[keys == key], matching.labels[keys == key]
            self._tested[key] = KDTree(own), max(gaps_between(own)(fold).max(), matching.reach)

    def __call__(self, keys: Array, points: Array) -> Array:
        measure = _UNSEEN * ~np.isin(keys, [*self._seen, ""])
        for key, (tree, reach) in self._tested.items():
            measure[keys == key] = tree.query(points[keys == key])[0] / reach
        return measure


class _Axis:
    """One covariate. A gap, as a secondary variable may have, is no extrapolation."""

    def __init__(self, column: Array, fold: Array, is_labelled: bool) -> None:
        is_known = column == column
        column, fold = column[is_known], fold[is_known]
        self._is_text = is_labelled or isinstance(next(iter(column), ""), str)
        column = column.astype(str if self._is_text else float)
        self._seen = seen = np.unique(column)
        if not self._is_text:
            tested = (_gaps(np.unique(column[fold != k]), column[fold == k]) for k in set(fold))
            # Few distinct values, such as zeros and ones, leave no gap to test.
            self._reach = max(np.ptp(seen) / len(seen), *(gaps.max() for gaps in tested))

    def __call__(self, column: Array) -> Array:
        measure, is_known = np.zeros(len(column)), column == column
        if self._is_text:
            measure[is_known] = _UNSEEN * ~np.isin(column[is_known].astype(str), self._seen)
        else:
            gaps = _gaps(self._seen, column[is_known].astype(float))
            measure[is_known] = gaps / self._reach if self._reach else _UNSEEN * (gaps > 0)
        return measure


def _gaps(ranked: Array, values: Array) -> Array:
    """The distance from each value to the nearest of ``ranked``."""
    if not len(ranked):
        return np.zeros(len(values))
    above = np.searchsorted(ranked, values)
    return np.abs(ranked.take([above - 1, above], mode="clip") - values).min(axis=0)
