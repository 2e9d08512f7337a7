"""Reaching the model inside pipelines, searches and frozen estimators."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skgeouq._inputs import as_fitted
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal, as_distribution


def layers(estimator: Any, X: Any = None) -> Iterator[tuple[Any, Any]]:
    """The estimator and each one inside it, down to the model, with ``X`` as each sees it."""
    while True:
        yield estimator, X
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif hasattr(estimator, "predict_distribution"):
            return
        elif isinstance(estimator, Pipeline):
            estimator, X = estimator[-1], None if X is None else transform_steps(estimator, X)
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return


def transform_steps(pipeline: Pipeline, X: Any) -> Any:
    """``X`` as the last step of a fitted pipeline sees it."""
    X = as_fitted(pipeline, X) if len(pipeline) > 1 else X
    for _, step in pipeline.steps[:-1]:
        X = X if step in (None, "passthrough") else step.transform(X)
    return X


def unwrap(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """The innermost of the :func:`layers`."""
    *_, (model, X) = layers(estimator, X)
    return model, None if X is None else as_fitted(model, X)


def predicts_categories(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)


def is_frozen(estimator: Any) -> bool:
    """Whether ``fit`` leaves the model as it is."""
    return any(isinstance(layer, FrozenEstimator) for layer, _ in layers(estimator))


def is_piped(estimator: Any) -> bool:
    return any(isinstance(layer, Pipeline) for layer, _ in layers(estimator))


def predict_distribution(estimator: Any, X: Any) -> Distribution:
    """The predictive distribution of any fitted model that has one.

    It reaches through ``Pipeline`` and search objects, which do not forward the method, and
    makes a normal distribution of ``predict(X, return_std=True)``.

    Parameters
    ----------
    estimator : fitted estimator
    X : array-like of shape (n, n_features)

    Returns
    -------
    Distribution

    Examples
    --------
    >>> from sklearn.linear_model import BayesianRidge
    >>> predict_distribution(BayesianRidge().fit([[0], [1], [2]], [0, 2, 3]), [[1.5]])
    <Normal distribution at 1 locations>
    """
    model, X = unwrap(estimator, X)
    if hasattr(model, "predict_distribution"):
        return as_distribution(model.predict_distribution(X))
    if hasattr(model, "fit"):
        check_is_fitted(model)
    parameters = inspect.signature(getattr(model, "predict", lambda: None)).parameters
    if "return_std" not in parameters:
        raise TypeError(
            f"{type(model).__name__} gives no distribution: it has neither predict_distribution "
            "nor predict(X, return_std=True). Wrap a plain regressor in RegressionKrigingCCDF; "
            "a search needs refit."
        )
    mean, std = model.predict(X, return_std=True)
    return Normal(np.ravel(mean), np.ravel(std))


def predict_proba(estimator: Any, X: Any, classes: Array) -> Array:
    """The probabilities of the sorted ``classes``; zero for one that the classifier never saw."""
    known = estimator.predict_proba(X)
    proba = np.zeros((len(known), len(classes)))
    proba[:, np.searchsorted(classes, estimator.classes_)] = known
    return proba


def fitted_variogram(estimator: Any) -> Any:
    return getattr(unwrap(estimator)[0], "variogram_", None)
