"""Fitting a copy of any estimator, with the weights, noise and groups that it can take."""

import inspect
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.ensemble import VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from skgeouq._foreign.layers import is_frozen
from skgeouq._inputs import members_of
from skgeouq._utils import Array, take, warn


def fit_with(estimator: Any, X: Any, y: Any, **metadata: Any) -> Any:
    """Fit a clone, handing the metadata that is given to the model that takes it."""
    params = {}
    for name, value in metadata.items():
        if value is None:
            continue
        if key := name if "__" in name else _fit_key(estimator, name):
            params[key] = value
        elif name != "groups" and not is_frozen(estimator):
            warn(f"{type(estimator).__name__} takes no {name}, so it is fitted without.")
    return clone(estimator).fit(X, y, **params)


def fit_on_rows(estimator: Any, X: Any, y: Any, rows: Array, /, **metadata: Any) -> Any:
    """:func:`fit_with` on some rows of the data, and of whatever metadata has rows."""
    own = {name: take(value, rows) if np.ndim(value) else value for name, value in metadata.items()}
    return fit_with(estimator, take(X, rows), take(y, rows), **own)


def takes(estimator: Any, name: str) -> bool:
    """Whether :func:`fit_with` can hand on the metadata ``name``."""
    return _fit_key(estimator, name) is not None


def _fit_key(model: Any, name: str) -> str | None:
    """The keyword under which ``model.fit`` takes the metadata ``name``, if it does."""
    if isinstance(model, FrozenEstimator):
        return None
    if get_config()["enable_metadata_routing"] and _is_router(model):
        return _routed_key(model, name)
    if isinstance(model, Pipeline):
        step, last = model.steps[-1]
        key = _fit_key(last, name)
        return key and f"{step}__{key}"
    if _is_search(model):
        if name != "groups":
            return _fit_key(model.estimator, name)
        # Without routing, a search gives groups to its splitter alone.
        return name if get_routing_for_object(model.cv).consumes("split", [name]) else None
    if has_fit_parameter(model, name):
        return name
    # Only weights keep their meaning inside any meta-estimator: it may transform the values.
    if name != "sample_weight" or not _has_free_keywords(model):
        return None
    keys = {_fit_key(inner, name) for inner in members_of(model)} or {name}
    is_refused = isinstance(model, VotingRegressor) and keys != {name}  # It names no steps.
    return None if is_refused or len(keys) > 1 else keys.pop()


def _routed_key(router: Any, name: str) -> str | None:
    """With routing on, requests decide. One that is unset is left for scikit-learn to explain."""
    if has_fit_parameter(router, name) or get_routing_for_object(router).consumes("fit", [name]):
        return name
    for inner in members_of(router):
        key = _fit_key(inner, name)
        if key and not _is_router(inner):
            request = get_routing_for_object(inner).fit.requests.get(key)
            if request is None and name == "groups":
                continue
            key = request if isinstance(request, str) else None if request is False else key
        if key:
            return key
    return None


def _is_router(model: Any) -> bool:
    try:
        return isinstance(get_routing_for_object(model), MetadataRouter)
    except NotImplementedError:  # As AdaBoost says.
        return False


def _is_search(model: Any) -> bool:
    return all(hasattr(model, name) for name in ("refit", "estimator", "cv"))


def _has_free_keywords(model: Any) -> bool:
    return any(p.kind == p.VAR_KEYWORD for p in inspect.signature(model.fit).parameters.values())
