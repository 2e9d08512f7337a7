"""Fitting and querying inner estimators, which may be pipelines, searches or foreign models."""

import inspect
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted

from skgeouq._inputs import Samples
from skgeouq._utils import Array, take, warn
from skgeouq.distributions import Distribution, Normal, as_distribution


def unwrap(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """The model inside fitted pipelines and searches, and ``X`` as that model sees it."""
    while not hasattr(estimator, "predict_distribution"):
        if isinstance(estimator, Pipeline):
            if X is not None:
                for _, step in estimator.steps[:-1]:
                    X = X if step in (None, "passthrough") else step.transform(X)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            break
    return estimator, X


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


def fit_with(estimator: Any, X: Any, y: Any, **metadata: Any) -> Any:
    """Fit a clone, handing the metadata that is given to the model that takes it."""
    params = {}
    for name, value in metadata.items():
        if value is None:
            continue
        if key := name if "__" in name else _fit_key(estimator, name):
            params[key] = value
        elif name != "groups":
            warn(f"{type(estimator).__name__} takes no {name}, so it is fitted without.")
    return clone(estimator).fit(X, y, **params)


def fit_on_rows(estimator: Any, X: Any, y: Any, rows: Array, /, **metadata: Any) -> Any:
    """:func:`fit_with` on some rows of the data, and of whatever metadata has rows."""
    own = {name: take(value, rows) if np.ndim(value) else value for name, value in metadata.items()}
    return fit_with(estimator, take(X, rows), take(y, rows), **own)


def _fit_key(model: Any, name: str) -> str | None:
    """The keyword under which ``model.fit`` takes the metadata ``name``, if it does."""
    is_routed = get_config()["enable_metadata_routing"]
    if isinstance(model, Pipeline):
        step, last = model.steps[-1]
        key = _fit_key(last, name)
        return f"{step}__{key}" if key and not is_routed else key
    if hasattr(model, "refit") and hasattr(model, "estimator"):
        if name != "groups":
            return _fit_key(model.estimator, name)
        # Without routing, a search gives groups to its splitter alone.
        taker, method = (model, "fit") if is_routed else (model.cv, "split")
        return name if get_routing_for_object(taker).consumes(method, [name]) else None
    parameters = inspect.signature(model.fit).parameters
    forwards = name == "sample_weight" and any(p.kind == p.VAR_KEYWORD for p in parameters.values())
    return name if name in parameters or forwards else None


def fit_member(estimator: Any, samples: Samples) -> Any:
    metadata = {"sample_weight": samples.sample_weight, "noise": samples.noise}
    return fit_with(estimator, samples.X, samples.values, groups=samples.groups, **metadata)


def leave_out(estimator: Any, groups: Any, buffer: float | None) -> Distribution:
    model = unwrap(estimator)[0]
    if not hasattr(model, "loo_distribution"):
        raise NotImplementedError(
            f"{type(model).__name__} has no loo_distribution. loo_scores and "
            "cross_val_distribution refit such models instead."
        )
    return model.loo_distribution(groups=groups, buffer=buffer)


def simulate_errors(estimator: Any, *arguments: Any) -> Any:
    model = unwrap(estimator)[0]
    return model._simulate_errors(*arguments) if hasattr(model, "_simulate_errors") else None


def fitted_variogram(estimator: Any) -> Any:
    return getattr(unwrap(estimator)[0], "variogram_", None)
