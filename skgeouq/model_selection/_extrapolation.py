"""How far targets lie beyond anything that a test of the model has reached."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign import unwrap
from skgeouq._inputs import coords_in, find_coordinates, needs_covariates, read_columns, read_rows
from skgeouq._utils import Array, muted
from skgeouq.estimators import (
    CokrigingCCDF,
    CollocatedCokrigingCCDF,
    StratifiedCCDF,
    UniversalKrigingCCDF,
)
from skgeouq.model_selection._matching import Matching, gaps_between, match_folds

DISTANCE = "distance"
_USING_ALL = CokrigingCCDF, CollocatedCokrigingCCDF, UniversalKrigingCCDF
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
        One of this package's, or a pipeline or a search that ends in one.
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
        if not hasattr(model, "_training"):
            raise TypeError(
                f"{type(model).__name__} does not keep its samples. Give one of this package's "
                "estimators, or wrap a regressor in RegressionKrigingCCDF."
            )
        (table, values), names = model._training, list(getattr(model, "feature_names_in_", ()))
        self._coords = find_coordinates(coords_in(model, names), names, table.shape[1])
        groups = getattr(model, "_groups", None) if groups is None else groups
        rows = np.flatnonzero(values == values)  # To cokriging, NaN is no value.
        points = read_columns(table[rows], self._coords)
        places = read_columns(self._table(targets), self._coords)
        matching = match_folds(points, None if groups is None else np.asarray(groups)[rows], places)
        self._tree, self._reach = KDTree(points), matching.reach
        labelled = getattr(getattr(model, "_covariates", None), "labels", ())
        self._axes = {
            j: _Axis(names[j] if names else j, table[rows, j], matching.labels, j in labelled)
            for j in _covariates(model, names, self._coords).tolist()
        }
        self._domains = {}
        if isinstance(model, StratifiedCCDF):
            name = names[model._column] if names else model._column
            self._domains[name] = _Domains(model, points, model._codes[rows], matching)

    def _table(self, targets: Any) -> Array:
        return read_rows(self._model, unwrap(self._estimator, targets)[1], reset=False)[1]

    def __call__(self, targets: Any) -> dict[Any, Array]:
        table = self._table(targets)
        gaps = self._tree.query(points := read_columns(table, self._coords))[0]
        others = {axis.name: axis(table[:, j]) for j, axis in self._axes.items()}
        others |= {name: domains(table, points) for name, domains in self._domains.items()}
        return {DISTANCE: gaps / self._reach} | others


def _covariates(model: Any, names: list, coords: Array) -> Array:
    """The columns that the model uses beside the coordinates."""
    n = model.n_features_in_
    others = np.setdiff1d(np.arange(n), [*coords, getattr(model, "_column", -1)])
    for key, named in model.get_params().items():
        if key.rpartition("__")[2] == "covariates" and np.size(named or ()) and len(others):
            is_all = isinstance(named, str) and named == "all"
            return others if is_all else find_coordinates(named, names, n, "covariates")
    parts = model, *model.get_params().values()
    uses_all = needs_covariates(model) or any(isinstance(part, _USING_ALL) for part in parts)
    return others if uses_all else others[:0]


class _Domains:
    """A sample informs only its own domain, so a target may be near samples and yet far out."""

    def __init__(self, model: Any, points: Array, codes: Array, matching: Matching) -> None:
        self._model, self._tested = model, {}
        for k, label in enumerate(model.estimators_):
            if label not in model.borrowed_:
                own, fold = points[codes == k], matching.labels[codes == k]
                self._tested[k] = KDTree(own), max(gaps_between(own)(fold).max(), matching.reach)

    def __call__(self, table: Array, points: Array) -> Array:
        with muted():  # The model warns of these labels when it predicts.
            domain = self._model._domains(table)
        measure = _UNSEEN * ((domain < 0) & self._model._has_label(table))
        for k, (tree, reach) in self._tested.items():
            measure[domain == k] = tree.query(points[domain == k])[0] / reach
        return measure


class _Axis:
    """One covariate. A gap, as a secondary variable may have, is no extrapolation."""

    def __init__(self, name: Any, column: Array, fold: Array, is_labelled: bool) -> None:
        is_known = column == column
        self.name, column, fold = name, column[is_known], fold[is_known]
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
