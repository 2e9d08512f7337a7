"""Pooled leave-one-out and cross-validation."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from sklearn.model_selection import LeaveOneGroupOut, LeaveOneOut, check_cv
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from skgeouq._engine.sites import Sites
from skgeouq._foreign import (
    fit_on_rows,
    fit_with,
    leave_out,
    predict_distribution,
    simulate_errors,
    unwrap,
)
from skgeouq._inputs import Columns, as_table, read_coordinates
from skgeouq._utils import Array, Seed, check_finite, draw_seed, encode_groups, is_auto, take
from skgeouq.distributions import Distribution, add_noise, pool
from skgeouq.estimators import ALL_DATA_UP_TO
from skgeouq.exceptions import GeostatWarning
from skgeouq.metrics import (
    AccuracyScores,
    GoodnessTest,
    accuracy_scores,
    check_test_options,
    coverage_curve,
    goodness_test,
    judge,
)
from skgeouq.model_selection._splitters import BufferedLeaveOneOut, Split

Params = Mapping[str, Any] | None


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
    data takes the closed form, which is the same.

    Parameters
    ----------
    estimator : estimator
        Anything that :func:`predict_distribution` accepts.
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    cv : int, splitter or iterable, default=5
        It must test each sample exactly once.
    groups : array-like of shape (n_samples,), optional
        For the splitter, and for a model whose ``fit`` takes them.
    n_jobs : int, optional
    params : dict, optional
        ``sample_weight`` or ``noise`` for the model's ``fit``.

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
    check_consistent_length(X, y, groups)
    params, splitter = dict(params or {}), check_cv(cv)
    by_group = isinstance(splitter, LeaveOneGroupOut) and groups is not None
    if (by_group or isinstance(splitter, LeaveOneOut)) and _has_closed_form(estimator, X):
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
    folds = Parallel(n_jobs=n_jobs)(
        delayed(_refit)(estimator, X, y, split, params) for split in splits
    )
    return pool(folds, np.argsort(tested))


def _has_closed_form(estimator: Any, X: Any) -> bool:
    """Twins leave together in the closed form, and ``"auto"`` neighbours vary with the count."""
    if not getattr(estimator, "_learns_nothing", bool)():
        return False
    is_steady = not is_auto(estimator.n_neighbors) or len(X) <= ALL_DATA_UP_TO
    return is_steady and len(X) > 1 and not Sites(read_coordinates(X, estimator.coords)).has_twins


def _refit(estimator: Any, X: Any, y: Any, split: Split, params: dict[str, Any]) -> Distribution:
    train, test = split
    fitted = fit_on_rows(estimator, X, y, train, **params)
    return predict_distribution(fitted, take(X, test))


def held_out(
    fitted: Any, X: Any, y: Any, groups: Any, buffer: float | None, params: Params = None
) -> Distribution:
    """Leave-one-out of a model fitted on ``X``, by refitting if it has no method of its own.

    The distributions are those of the samples as measured, with their noise.
    """
    model = unwrap(fitted)[0]
    try:
        distribution = leave_out(fitted, groups, buffer)
    except NotImplementedError:
        seen = unwrap(fitted, X)[1]
        splits = _leave_out_splits(seen, getattr(model, "coords", None), groups, buffer)
        distribution = cross_val_distribution(fitted, X, y, cv=splits, groups=groups, params=params)
    return add_noise(distribution, getattr(model, "_noise", None))


def _leave_out_splits(
    X: Any, coords: Columns, groups: Any, buffer: float | None
) -> Iterator[Split]:
    n = np.shape(X)[0]
    label = np.arange(n) if groups is None else encode_groups(groups, n)
    if buffer is None:
        return LeaveOneGroupOut().split(X, groups=label)
    splits = BufferedLeaveOneOut(buffer, coords=coords).split(X)
    return ((train[label[train] != label[test]], test) for train, test in splits)


def check_training_data(fitted: Any, X: Any, y: Any) -> None:
    """Refuse data other than those that the model was fitted on."""
    model = unwrap(fitted)[0]
    check_is_fitted(model)
    if not hasattr(model, "_training"):
        raise TypeError(
            f"{type(model).__name__} has no loo_distribution. Score it with loo_scores, or on "
            "held-out folds with neg_crps_scorer."
        )
    table, values = model._training
    if not (_same(np.ravel(y), values) and _same(as_table(unwrap(fitted, X)[1]), table)):
        raise ValueError(
            "Leave-one-out scores the samples that the estimator was fitted on, and these are "
            "other samples. In a search or cross_val_score, use cv=AllData()."
        )


def was_fitted_on(estimator: Any, X: Any, y: Any) -> bool:
    try:
        check_training_data(estimator, X, y)
    except (AttributeError, TypeError, ValueError):  # Unfitted, foreign, or other data.
        return False
    return True


def _same(a: Array, b: Array) -> bool:
    if a.shape != b.shape or object in (a.dtype, b.dtype):
        return a.shape == b.shape and np.array_equal(a.astype(str), b.astype(str))
    return np.allclose(a, b, rtol=1e-9, atol=1e-12 * np.nanmax(np.abs(b)), equal_nan=True)


def _fit_once(estimator: Any, X: Any, y: Any, groups: Any, params: Params, prefit: bool) -> Any:
    if prefit:
        check_training_data(estimator, X, y)
        return estimator
    check_consistent_length(X, check_finite(y, "y"), groups)
    return fit_with(estimator, X, y, **{"groups": groups, **(params or {})})


def loo_scores(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    buffer: float | None = None,
    uncertainty: str = "variance",
    params: Params = None,
) -> AccuracyScores:
    """Accuracy, precision, goodness and uncertainty by leave-one-out.

    A copy of the estimator is fitted once, so its variogram, mean and transform stay fixed. A
    model without ``loo_distribution`` is refitted for each sample or group.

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
        ``sample_weight`` or ``noise`` for the model's ``fit``. The samples are judged with
        their noise, so U includes it.

    Returns
    -------
    AccuracyScores

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> loo_scores(SimpleKrigingCCDF(Nugget(4)), [[0], [1], [2]], [1, 5, 3]).uncertainty
    4.0
    """
    fitted = _fit_once(estimator, X, y, groups, params, prefit=False)
    distribution = held_out(fitted, X, y, groups, buffer, params)
    return accuracy_scores(y, distribution, uncertainty=uncertainty)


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
) -> GoodnessTest:
    """Test the leave-one-out G against fields simulated under the fitted model.

    Each field is cross-validated like the data, so the correlation between errors is counted.
    An estimator with no covariance for its errors (an overlap, indicator kriging, cokriging, a
    foreign model) gets independent draws. A variogram fitted to the same data makes the test
    conservative.

    Parameters
    ----------
    estimator, X, y, groups, buffer, params
        As for :func:`loo_scores`.
    confidence : float, default=0.95
        Of the band and the verdict.
    n_simulations : int, default=999
    random_state : int or Generator, optional
    prefit : bool, default=False
        Whether ``estimator`` is already fitted on ``X`` and ``y``.

    Returns
    -------
    GoodnessTest

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> X, y = np.arange(100)[:, None], np.random.default_rng(0).normal(size=100)
    >>> loo_goodness_test(OrdinaryKrigingCCDF(Nugget(9)), X, y, random_state=0).verdict
    'too wide'
    """
    check_test_options(confidence, n_simulations)
    fitted, seed = _fit_once(estimator, X, y, groups, params, prefit), draw_seed(random_state)
    distribution = held_out(fitted, X, y, groups, buffer, params)
    errors = simulate_errors(fitted, groups, buffer, n_simulations, seed)
    if errors is None:
        return goodness_test(
            y,
            distribution,
            confidence=confidence,
            n_simulations=n_simulations,
            random_state=np.random.default_rng(seed),
        )
    with warnings.catch_warnings():  # The run on the real data has given these already.
        warnings.simplefilter("ignore", GeostatWarning)
        null = [(coverage_curve(p, p), p.mean()) for some in errors for p in ndtr(some.T)]
    curves, means = map(np.array, zip(*null, strict=True))
    return judge(y, distribution, curves, means, confidence)
