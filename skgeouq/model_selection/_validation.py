"""Pooled leave-one-out and cross-validation."""

from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn.model_selection import LeaveOneGroupOut, LeaveOneOut, check_cv
from sklearn.utils.validation import check_consistent_length

from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._foreign import (
    Split,
    fit_with,
    is_frozen,
    leave_out,
    refit_in_folds,
    unwrap,
    was_fitted_on,
    with_rows,
)
from skgeouq._inputs import (
    Columns,
    as_table,
    coords_in,
    items_of,
    parts_of,
    read_columns,
    read_coordinates,
    roles_of,
)
from skgeouq._utils import Array, Seed, column_names, draw_seed, is_auto, muted, stream, warn
from skgeouq.distributions import Distribution
from skgeouq.estimators import learns_nothing, simulate_errors
from skgeouq.grid import Grid, is_layer
from skgeouq.metrics import (
    GoodnessTest,
    accuracy_scores,
    check_pair,
    check_test_options,
    correlated_null,
    fields_needed,
    independent_null,
    judge,
    uncensored,
)
from skgeouq.model_selection._held_out import (
    Params,
    check_classifier,
    fit_once,
    held_out,
    leaving_together,
    measured_rows,
)
from skgeouq.model_selection._joint import has_outputs, held_out_outputs
from skgeouq.model_selection._splitters import (
    BufferedLeaveOneOut,
    DistanceMatchedKFold,
    SpatialBlockKFold,
)

_SPATIAL = BufferedLeaveOneOut, DistanceMatchedKFold, SpatialBlockKFold


def cross_val_distribution(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    params: Params = None,
) -> Distribution:
    """The held-out distribution of every sample, like ``cross_val_predict``.

    Everything is refitted in every fold. Leave-one-out of a model that learns nothing from the
    data takes the closed form, which is the same. A ``FrozenEstimator`` keeps its parameters,
    and is kept from using the samples of each fold.

    Parameters
    ----------
    estimator : estimator
        Anything that :func:`predict_distribution` accepts.
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    cv : int, splitter or iterable, default=5
        It must test each sample exactly once. A spatial one without ``coords`` takes the model's.
    groups : array-like of shape (n_samples,), optional
        For the splitter, and for a model whose ``fit`` takes them.
    n_jobs : int, optional
    params : dict, optional
        ``sample_weight``, ``noise`` or ``censored`` for the model's ``fit``.

    Returns
    -------
    Distribution
        In the order of the rows.

    Examples
    --------
    >>> from sklearn.linear_model import BayesianRidge
    >>> len(cross_val_distribution(BayesianRidge(), [[0], [1], [2], [3]], [0, 1, 3, 3], cv=2))
    4
    """
    check_classifier(estimator, False)
    check_consistent_length(X, y, groups)
    params, splitter = dict(params or {}), check_cv(cv)
    if isinstance(splitter, _SPATIAL) and splitter.coords is None:
        splitter = copy(splitter)
        splitter.coords = _coords_of(estimator, X, y, {"groups": groups, **params})
    by_group = isinstance(splitter, LeaveOneGroupOut) and groups is not None
    if (by_group or isinstance(splitter, LeaveOneOut)) and _has_closed_form(estimator, X, params):
        splitter.get_n_splits(X, y, groups)
        fitted = fit_with(estimator, X, y, **params)
        if not by_group or len(np.unique(np.asarray(groups))) > 1:
            return fitted.loo_distribution(groups=groups if by_group else None)
    splits = list(splitter.split(X, y, groups))
    tested = np.concatenate([test for _, test in splits])
    if not np.array_equal(np.sort(tested), np.arange(len(X))):
        raise ValueError("cv must test each sample exactly once, as KFold does.")
    if any(np.isin(test, train).any() for train, test in splits):
        raise ValueError("cv tests samples that it trains on. For leave-one-out use loo_scores.")
    params.setdefault("groups", groups)
    if is_frozen(estimator):
        return _frozen_in_folds(fit_with(estimator, X, y), X, y, splits)
    return refit_in_folds(estimator, X, y, splits, params, n_jobs)


def _coords_of(estimator: Any, X: Any, y: Any, params: dict[str, Any]) -> Columns:
    """The columns of ``X`` that the model takes as coordinates, if it names any."""
    roles, parts = roles_of(estimator), parts_of(unwrap(estimator)[0])
    is_named = any(getattr(part, "coords", None) is not None for part in parts)
    names = {item for item in items_of(roles.coords) if isinstance(item, str)}
    is_in_X = roles.coords is not None and names <= {*column_names(X)}
    if is_named and not is_in_X and not isinstance(X, Grid) and not is_layer(X):
        with muted():  # The folds will give these warnings.
            fitted = fit_with(estimator, X, y, **params)
        return _coords_before_steps(fitted, X)
    return coords_in(estimator, X) if roles.coords is not None or roles.domains else None


def _coords_before_steps(fitted: Any, X: Any) -> Columns:
    """A pipeline may move and scale columns, but each then still ranks the rows as it did."""
    model, seen = unwrap(fitted, X)
    table, column_of = as_table(X), {}
    for j in range(table.shape[1]):
        with suppress(TypeError, ValueError):  # Text and gaps are no coordinates.
            column_of[rankdata(read_columns(table, np.array([j]))).tobytes()] = j
    if roles_of(model).coords is not None:
        points = read_coordinates(seen, coords_in(model, seen))
        found = [column_of.get(rankdata(axis).tobytes(), -1) for axis in points.T]
        if min(found) >= 0 and len(set(found)) == len(found):
            return found
        if points.shape == np.shape(seen):  # The model has no covariates.
            return None
    warn(
        "The model's coordinates come out of a pipeline, and cannot be traced to columns of X, so "
        "the splitter takes them all. If some are covariates, its folds are not spatial. Name the "
        "coordinates with the splitter's own coords=."
    )
    return list(range(table.shape[1]))


def _has_closed_form(estimator: Any, X: Any, params: dict[str, Any]) -> bool:
    """Twins leave together in the closed form, and ``"auto"`` neighbours vary with the count."""
    if is_frozen(estimator) or params.get("censored") is not None:
        return False
    if not learns_nothing(estimator):
        return False
    is_steady = not is_auto(estimator.n_neighbors) or len(X) <= ALL_DATA_UP_TO
    return is_steady and len(X) > 1 and not Sites(read_coordinates(X, estimator.coords)).has_twins


def _frozen_in_folds(frozen: Any, X: Any, y: Any, splits: list[Split]) -> Distribution:
    """A frozen model cannot be refitted, but it can leave out each fold as a group."""
    fold = np.empty(len(X), dtype=np.intp)
    for label, (train, test) in enumerate(splits):
        fold[test] = label
        if len(train) + len(test) < len(X) and was_fitted_on(frozen, X, y):
            raise ValueError(
                "A FrozenEstimator cannot be refitted on the training rows of this cv. Give the "
                "estimator itself, or use loo_scores with buffer."
            )
    return leave_out(with_rows(frozen, X, y, {}), fold, None)


def loo_scores(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    buffer: float | None = None,
    uncertainty: str = "variance",
    params: Params = None,
    targets: Any = None,
) -> Any:
    """Accuracy, precision, goodness and uncertainty by leave-one-out.

    A copy of the estimator is fitted once, so its variogram, mean and transform stay fixed, and
    so does a search's choice. A model without ``loo_distribution`` is refitted for each sample
    or group. So is a pipeline in which a step learns from ``y``: in 20 folds if there are more
    than 100 and no buffer. A ``FrozenEstimator`` predicts samples that it has not seen.

    Parameters
    ----------
    estimator : estimator
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    groups : array-like of shape (n_samples,), optional
        Leave out whole groups, such as drillholes.
    buffer : float, optional
        Leave out the samples within this distance too, in the coordinates that the last step
        of a pipeline sees. For another library's model every column is a coordinate.
    uncertainty : {"variance", "entropy", "iqr"}, default="variance"
    params : dict, optional
        ``sample_weight``, ``noise`` or ``censored`` for the model's ``fit``. The samples are
        judged with their noise, so U includes it, and censored ones as intervals.
    targets : array-like, Grid or GeoDataFrame, optional
        Where the model will predict. The samples then leave in the folds of
        :class:`DistanceMatchedKFold`, so that the scores are those of that map.

    Returns
    -------
    AccuracyScores
        For a ``MultiOutputCCDF``, a dict of them by output.

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> loo_scores(SimpleKrigingCCDF(Nugget(4)), [[0], [1], [2]], [1, 5, 3]).uncertainty
    4.0
    """
    check_classifier(estimator, False)
    if has_outputs(estimator) and targets is None:
        model = unwrap(fit_with(estimator, X, y, **{"groups": groups, **(params or {})}))[0]
        each = held_out_outputs(model, groups, buffer).items()
        return {name: accuracy_scores(*pair, uncertainty=uncertainty) for name, pair in each}
    fitted = fit_once(estimator, X, y, groups, params, prefit=False)
    folds = leaving_together(fitted, X, y, groups, targets)
    distribution = held_out(fitted, X, y, groups, buffer, params, folds)
    return accuracy_scores(measured_rows(fitted, y)[0], distribution, uncertainty=uncertainty)


def loo_goodness_test(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    buffer: float | None = None,
    confidence: float = 0.95,
    n_simulations: int = 999,
    random_state: Seed = None,
    params: Params = None,
    prefit: bool = False,
    targets: Any = None,
) -> GoodnessTest:
    """Test leave-one-out against fields simulated under the fitted model, and name its fault.

    Each field is cross-validated like the data, so the correlation between errors is counted.
    The fields are those behind its ``sample_y``; full cokriging and other libraries' models get
    independent draws. A variogram fitted to the same data makes the test conservative.

    Parameters
    ----------
    estimator, X, y, groups, buffer, params, targets
        As for :func:`loo_scores`.
    confidence : float, default=0.95
        Of the band and the verdict.
    n_simulations : int, default=999
        Past 300 samples, these are random blends of fewer fields, which have the same law.
    random_state : int or Generator, optional
    prefit : bool, default=False
        Whether ``estimator`` is already fitted on ``X`` and ``y``.

    Returns
    -------
    GoodnessTest
        Its ``distribution`` holds the leave-one-out predictions, for further scores and plots.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> X, y = np.arange(100)[:, None], np.random.default_rng(0).normal(size=100)
    >>> loo_goodness_test(OrdinaryKrigingCCDF(Nugget(9)), X, y, random_state=0).verdict
    'too wide'
    """
    check_test_options(confidence, n_simulations)
    check_classifier(estimator, False)
    fitted = fit_once(estimator, X, y, groups, params, prefit)
    options = random_state, confidence, n_simulations
    folds = leaving_together(fitted, X, y, groups, targets)
    return judge_fitted(fitted, X, y, groups, folds, buffer, params, *options)


def judge_fitted(
    fitted: Any,
    X: Any,
    y: ArrayLike,
    groups: Any,
    folds: Any,
    buffer: float | None,
    params: Params,
    random_state: Seed,
    confidence: float = 0.95,
    n_simulations: int = 999,
) -> GoodnessTest:
    seed, (values, rows) = draw_seed(random_state), measured_rows(fitted, y)
    values, measured = check_pair(values, held_out(fitted, X, y, groups, buffer, params, folds))
    n_fields, rng = fields_needed(len(values), n_simulations), stream(seed, 1)
    with muted():  # The run on the real data has given these warnings already.
        errors = simulate_errors(with_rows(fitted, X, y, {}), folds, buffer, n_fields, seed)
        if errors is None:
            null = independent_null(uncensored(measured), n_simulations, rng)
        else:
            null = correlated_null(
                uncensored(measured), (e[rows] for e in errors), n_simulations, rng
            )
    return judge(values, measured, null, confidence)


def loo_proba(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    buffer: float | None = None,
    params: Params = None,
    targets: Any = None,
) -> Array:
    """The leave-one-out probabilities of any classifier.

    Parameters
    ----------
    estimator, X, y, groups, buffer, params, targets
        As for :func:`loo_scores`.

    Returns
    -------
    ndarray of shape (n_samples, n_classes)
        The columns are the sorted labels.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> loo_proba(DummyClassifier(), [[0], [1], [2]], ["clay", "sand", "sand"]).tolist()
    [[0.0, 1.0], [0.5, 0.5], [0.5, 0.5]]
    """
    check_classifier(estimator, True)
    fitted = fit_once(estimator, X, y, groups, params, prefit=False)
    folds = leaving_together(fitted, X, y, groups, targets)
    return held_out(fitted, X, y, groups, buffer, params, folds)
