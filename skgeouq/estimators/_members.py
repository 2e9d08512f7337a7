"""Fitting and querying inner estimators, which may be pipelines, searches or foreign models."""

import inspect
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from skgeouq._fitting.inputs import Samples
from skgeouq._utils import warn
from skgeouq.distributions import Distribution, Normal
from skgeouq.distributions._frozen import as_distribution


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
    model, prefix = estimator, ""
    while isinstance(model, Pipeline):
        name, model = model.steps[-1]
        prefix += "" if get_config()["enable_metadata_routing"] else f"{name}__"
    is_search = hasattr(model, "refit") and hasattr(model, "estimator")
    params = {}
    for name, value in metadata.items():
        if value is None or (name == "groups" and not _takes_groups(model, is_search)):
            continue
        if "__" in name:
            params[name] = value
        elif is_search or has_fit_parameter(model, name):
            params[prefix + name] = value
        else:
            warn(f"{type(model).__name__} takes no {name}, so it is fitted without.")
    return clone(estimator).fit(X, y, **params)


def _takes_groups(model: Any, is_search: bool) -> bool:
    """Without routing, a search gives groups to its splitter alone."""
    if not is_search:
        return has_fit_parameter(model, "groups")
    if get_config()["enable_metadata_routing"]:
        return bool(get_routing_for_object(model).consumes("fit", ["groups"]))
    return bool(get_routing_for_object(model.cv).consumes("split", ["groups"]))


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
