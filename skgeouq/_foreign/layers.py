"""Reaching the model inside scikit-learn's meta-estimators, and the distribution of any model."""

import inspect
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skgeouq._inputs import Training, as_fitted, kept_samples
from skgeouq._utils import Array, warn
from skgeouq.distributions import (
    Distribution,
    Empirical,
    Mapped,
    Mixture,
    Monotone,
    Normal,
    Quantiles,
    as_distribution,
)

_LEVELS = np.arange(1, 200) / 200  # That a model of quantiles is asked for.
_N_DRAWS = 1_000  # That stand for the distribution of a model that can only draw.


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
        elif _is_target_step(estimator):
            estimator = estimator.regressor_
        else:
            return


def _is_target_step(layer: Any) -> bool:
    return isinstance(layer, TransformedTargetRegressor) and hasattr(layer, "regressor_")


def target_transformers(estimator: Any) -> list[Any]:
    """What ``y`` passes through on its way to the model, the outermost first."""
    return [layer.transformer_ for layer, _ in layers(estimator) if _is_target_step(layer)]


def in_inner_units(estimator: Any, y: Any) -> Array:
    """``y`` as the innermost model sees it."""
    for transformer in target_transformers(estimator):
        y = transformer.transform(np.asarray(y, dtype=np.float64).reshape(-1, 1))
    return np.ravel(y)


def in_outer_units(estimator: Any, distribution: Distribution) -> Distribution:
    """A distribution of the innermost model, in the units of ``estimator``."""
    for transformer in reversed(target_transformers(estimator)):
        inverse = partial(_inverse, transformer)
        with warnings.catch_warnings(action="ignore"):  # Of the overflow that is sought.
            typical = inverse(np.median(distribution.median(), keepdims=True))
            start = np.ravel(transformer.transform(typical[:, None]))[0]
            function = Monotone.around(inverse, float(start))
        if function.has_pole_within(distribution):
            warn(
                "The inverse of the target's transform has a pole, as a power transform with a "
                "negative exponent has, and the model's tail reaches it. Quantiles and "
                "probabilities hold, but means, variances, CRPS and totals have no finite value, "
                "and come out huge. Use func=np.log and inverse_func=np.exp, or NormalScoreCCDF."
            )
        distribution = Mapped(distribution, function)
    return distribution


def to_outer_units(estimator: Any, values: Array) -> Array:
    """The same for plain values."""
    return in_outer_units(estimator, Normal(values.ravel(), 0.0)).median().reshape(values.shape)


def _inverse(transformer: Any, values: Array) -> Array:
    """NaN for a value that the transformer refuses, as a pipeline does after an overflow."""
    try:
        return np.ravel(transformer.inverse_transform(values[:, None]))
    except ValueError:
        if len(values) < 2:
            return np.full(len(values), np.nan)
        return np.concatenate([_inverse(transformer, half) for half in np.array_split(values, 2)])


def voters(model: Any) -> list[Any]:
    """The members of a fitted ``VotingRegressor``; none for any other model."""
    return getattr(model, "estimators_", []) if isinstance(model, VotingRegressor) else []


def vote(model: VotingRegressor, distributions: list[Distribution]) -> Distribution:
    """Their mixture, with the weights of the vote."""
    if model.weights is None:
        return Mixture(distributions)
    each = zip(model.weights, model.estimators, strict=True)
    return Mixture(distributions, [weight for weight, (_, member) in each if member != "drop"])


def samples_of(model: Any) -> Training | None:
    """The samples that an innermost model keeps, itself or in a voter that saw the same table."""
    for member in voters(model):
        if not is_piped(member) and (samples := samples_of(unwrap(member)[0])):
            if not target_transformers(member):
                return samples
            values = to_outer_units(member, samples.values)
            return replace(samples, values=values, noise=None, censored=None)
    return kept_samples(model)


def transform_steps(pipeline: Pipeline, X: Any) -> Any:
    """``X`` as the last step of a fitted pipeline sees it."""
    X = as_fitted(pipeline, X) if len(pipeline) > 1 else X
    for _, step in pipeline.steps[:-1]:
        X = X if step in (None, "passthrough") else step.transform(X)
    return X


def unwrap(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """The innermost of the :func:`layers`."""
    *_, (model, X) = layers(estimator, X)
    return model, X if X is None or voters(model) else as_fitted(model, X)


def predicts_categories(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)


def is_frozen(estimator: Any) -> bool:
    """Whether ``fit`` leaves the model as it is."""
    return any(isinstance(layer, FrozenEstimator) for layer, _ in layers(estimator))


def is_piped(estimator: Any) -> bool:
    return any(isinstance(layer, Pipeline) for layer, _ in layers(estimator))


def predict_distribution(estimator: Any, X: Any) -> Distribution:
    """The predictive distribution of any fitted model that has one.

    It reaches through pipelines, searches and ``TransformedTargetRegressor``, which do not forward
    the method, and mixes the members of a ``VotingRegressor``. The model needs one of
    ``predict_distribution``, ``predict(X, return_std=True)``, ``predict(X, quantiles=levels)``,
    ``predict_quantiles(X, levels)`` and ``sample_y``, and the first that it has is used.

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
    return in_outer_units(estimator, _distribution_of(*unwrap(estimator, X)))


def _distribution_of(model: Any, X: Any) -> Distribution:
    if hasattr(model, "predict_distribution"):
        local = model.predict_distribution(X)
        return local if isinstance(local, dict) else as_distribution(local)  # type: ignore[return-value]
    if hasattr(model, "fit"):
        check_is_fitted(model)
    if voters(model):
        return vote(model, [predict_distribution(member, X) for member in voters(model)])
    if predict_takes(model, "return_std"):
        mean, std = model.predict(X, return_std=True)
        return Normal(np.ravel(mean), np.ravel(std))
    if predict_takes(model, "quantiles"):
        return Quantiles(_LEVELS, np.atleast_2d(model.predict(X, quantiles=_LEVELS.tolist())))
    if hasattr(model, "predict_quantiles"):
        return Quantiles(_LEVELS, model.predict_quantiles(X, _LEVELS.tolist()))
    if hasattr(model, "sample_y"):
        return Empirical(model.sample_y(X, _N_DRAWS, 0))
    raise TypeError(
        f"{type(model).__name__} gives no distribution: it has no predict_distribution, and "
        "predicts neither a deviation nor quantiles. Wrap a plain regressor in "
        "RegressionKrigingCCDF; a search needs refit."
    )


def predict_takes(model: Any, name: str) -> bool:
    return hasattr(model, "predict") and name in inspect.signature(model.predict).parameters


def predict_proba(estimator: Any, X: Any, classes: Array) -> Array:
    """The probabilities of the sorted ``classes``; zero for one that the classifier never saw."""
    known = estimator.predict_proba(X)
    proba = np.zeros((len(known), len(classes)))
    proba[:, np.searchsorted(classes, estimator.classes_)] = known
    return proba


def fitted_variogram(estimator: Any) -> Any:
    return getattr(unwrap(estimator)[0], "variogram_", None)
