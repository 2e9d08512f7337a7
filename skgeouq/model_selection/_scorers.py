"""Scorers and a refit rule for scikit-learn's searches. Greater is always better."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRequest

from skgeouq._foreign import (
    check_training_data,
    in_inner_units,
    is_other_draw,
    may_have_supervised_step,
    predict_distribution,
    predicts_categories,
    samples_of,
    target_transformers,
    unwrap,
    was_fitted_on,
)
from skgeouq._inputs import as_table, parts_of
from skgeouq._utils import Array, check_choice, check_number, warn
from skgeouq.distributions import Distribution, pool
from skgeouq.estimators import AutoCCDF, CalibratedCCDF
from skgeouq.metrics import accuracy_scores, brier_score, categorical_log_score, crps, log_score
from skgeouq.model_selection._held_out import (
    check_classifier,
    held_out,
    leaving_together,
    measured_rows,
)
from skgeouq.model_selection._joint import has_outputs, held_out_outputs

_SMALL_FOLD = 20
_POOLED = ("accuracy", "precision", "goodness")
_LOO_METRICS = (*_POOLED, "uncertainty", "crps")
_CATEGORY_METRICS = {"brier": brier_score, "log_likelihood": categorical_log_score}


def _pooled_scores(y: ArrayLike, distribution: Distribution) -> dict[str, float]:
    scores = accuracy_scores(y, distribution, uncertainty="iqr")
    return {metric: getattr(scores, metric) for metric in _POOLED}


def _with_own_samples(estimator: Any, X: Any, y: Any) -> tuple[Array, Distribution]:
    """A held-out row, and the model's leave-one-out of its samples, in the innermost units."""
    model, seen = unwrap(estimator, X)
    samples = samples_of(model)
    if samples is None or may_have_supervised_step(estimator):
        raise ValueError(
            "A, P and G are statistics of pooled predictions, so one held-out sample is pooled "
            "with the model's own leave-one-out. This model does not keep its samples, or has a "
            "step that has seen every value. Use loo_scores(model, X, y), which refits it. In a "
            f"search, use neg_crps_scorer, or folds of at least {_SMALL_FOLD} samples."
        )
    own = held_out(model, samples.X, samples.values, samples.groups, None)
    values, rows = measured_rows(model, in_inner_units(estimator, y))
    values = np.append(measured_rows(model, samples.values)[0], values)
    return values, pool([own, predict_distribution(model, seen)[rows]], np.arange(len(values)))


def _check_metric(metric: str | None, estimator: Any) -> None:
    if metric not in (None, "log_likelihood"):
        check_classifier(estimator, metric == "brier")


def signed_score(metric: str, estimator: Any, y: ArrayLike, distribution: Any) -> float:
    """``distribution`` holds a classifier's probabilities, or else is that of the measured rows."""
    if predicts_categories(estimator):
        return -_CATEGORY_METRICS[metric](y, distribution, estimator.classes_)
    if metric in _POOLED:
        return _pooled_scores(y, distribution)[metric]
    if metric == "uncertainty":
        return -float(distribution.var().mean())
    return -(crps if metric == "crps" else log_score)(y, distribution)


class _Unweighted:
    def _accept_sample_weight(self) -> bool:
        """A search with ``sample_weight`` asks this of every scorer in a dict."""
        return False


@dataclass(frozen=True)
class FoldScorer(_Unweighted):
    """Scores a fitted model on a held-out fold: ``scorer(estimator, X, y)``.

    A, P and G of a fold of one sample are those of it and the model's own leave-one-out together.
    """

    metric: str

    def __call__(self, estimator: Any, X: Any, y: ArrayLike) -> float:
        _check_metric(self.metric, estimator)
        if has_outputs(estimator):
            return self._of_outputs(estimator, X, y)
        values, rows = measured_rows(estimator, y)
        n = np.size(values)
        if self.metric in _POOLED and n < 2:
            return _pooled_scores(*_with_own_samples(estimator, X, y))[self.metric]
        if self.metric in _POOLED and n < _SMALL_FOLD:
            warn(
                f"The {self.metric} of a fold of {n} samples is noisy and biased low. Use fewer "
                "folds, or pool them with loo_scores or cross_val_distribution."
            )
        if was_fitted_on(estimator, X, y):
            warn(
                "These are the samples that the model was fitted on, which it reproduces, so "
                "the score says nothing. With cv=AllData(), use LeaveOneOutScorer. If it is the "
                "training score of a learning curve or a search, read the test score alone; "
                "return_train_score=False stops a search from computing it."
            )
        if predicts_categories(estimator):
            return signed_score(self.metric, estimator, y, estimator.predict_proba(X))
        return signed_score(
            self.metric, estimator, values, predict_distribution(estimator, X)[rows]
        )

    def _of_outputs(self, estimator: Any, X: Any, y: Any) -> float:
        """The mean over the outputs, each where it was measured."""
        local: Any = predict_distribution(estimator, X)
        scores = []
        for values, own in zip(as_table(y).astype(float).T, local.values(), strict=True):
            rows = np.flatnonzero(~np.isnan(values))
            if self.metric in _POOLED and len(rows) < 2:
                raise ValueError("A, P and G need several samples of each output. Use loo_scores.")
            if len(rows):
                scores.append(signed_score(self.metric, estimator, values[rows], own[rows]))
        return float(np.mean(scores))


accuracy_scorer = FoldScorer("accuracy")
precision_scorer = FoldScorer("precision")
goodness_scorer = FoldScorer("goodness")
neg_uncertainty_scorer = FoldScorer("uncertainty")
neg_crps_scorer = FoldScorer("crps")
neg_brier_scorer = FoldScorer("brier")
log_likelihood_scorer = FoldScorer("log_likelihood")


def _tuned_without_groups(model: Any) -> bool:
    samples = samples_of(model)
    tunes_itself = any(isinstance(part, AutoCCDF | CalibratedCCDF) for part in parts_of(model))
    return tunes_itself and samples is not None and samples.groups is None


class _Scores(dict):
    def __missing__(self, key: object) -> float:
        """A search's ``score`` looks up its ``refit``, even where that is a rule."""
        if isinstance(key, _LeastUncertain):
            return self["uncertainty"]
        raise KeyError(key)


class LeaveOneOutScorer(_Unweighted):
    """Pooled leave-one-out inside a search with ``cv=AllData()``: one fit a candidate.

    Parameters
    ----------
    metric : str, optional
        ``"accuracy"``, ``"precision"``, ``"goodness"``, ``"uncertainty"`` or ``"crps"``; for a
        classifier ``"brier"``; for either ``"log_likelihood"``. Uncertainty, CRPS and Brier are
        negated. By default a dict of the first five, or of a classifier's two.
    groups : array-like of shape (n_samples,), optional
        Leave out whole groups. With metadata routing on, the search's ``groups`` arrive here.
        A halving search shuffles the rows, so it needs that, and a whole ``random_state``.
    buffer : float, optional
    targets : array-like, Grid or GeoDataFrame, optional
        Score the map of these places, as :func:`loo_scores` does.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.model_selection import AllData
    >>> from skgeouq.variogram import Spherical
    >>> X = np.arange(40.0)[:, None]
    >>> model, grid = SimpleKrigingCCDF(Spherical()), {"variogram__range": [2, 10]}
    >>> search = GridSearchCV(model, grid, cv=AllData(), scoring=LeaveOneOutScorer("crps"))
    >>> search.fit(X, np.sin(X[:, 0] / 4)).best_params_
    {'variogram__range': 10}
    """

    targets: Any = None  # A scorer inside a search that an earlier release pickled has none.

    def __init__(
        self,
        metric: str | None = None,
        *,
        groups: ArrayLike | None = None,
        buffer: float | None = None,
        targets: Any = None,
    ) -> None:
        known = (*_LOO_METRICS, *_CATEGORY_METRICS)
        self.metric = None if metric is None else check_choice(metric, "metric", known)
        self.groups = groups
        self.buffer = buffer
        self.targets = targets
        self._groups_request: bool | str | None = True

    def __call__(
        self, estimator: Any, X: Any, y: ArrayLike, groups: ArrayLike | None = None
    ) -> float | dict[str, float]:
        _check_metric(self.metric, estimator)
        labels = self.groups if groups is None else groups
        if has_outputs(estimator):
            return self._of_outputs(unwrap(estimator)[0], y, labels)
        if labels is None and is_other_draw(estimator, X, y):
            # A halving search subsamples the two sides of AllData's split apart.
            if target_transformers(estimator):
                raise ValueError("Give a halving search a whole number as random_state.")
            estimator = unwrap(estimator)[0]
            samples: Any = samples_of(estimator)
            X, y = samples.X, samples.values
        else:
            check_training_data(estimator, X, y)
        if labels is not None and _tuned_without_groups(unwrap(estimator)[0]):
            warn(
                "The model tuned itself by leaving out single samples, but is scored by group. "
                "Give fit the same groups, which in a search needs metadata routing."
            )
        folds = leaving_together(estimator, X, y, labels, self.targets)
        predicted = held_out(estimator, X, y, labels, self.buffer, None, folds)
        y = measured_rows(estimator, y)[0]
        score = partial(signed_score, estimator=estimator, y=y, distribution=predicted)
        if self.metric is not None:
            return score(self.metric)
        if predicts_categories(estimator):
            return {metric: score(metric) for metric in _CATEGORY_METRICS}
        others = {metric: score(metric) for metric in _LOO_METRICS if metric not in _POOLED}
        return _Scores(_pooled_scores(y, predicted) | others)

    def _of_outputs(self, model: Any, y: Any, groups: Any) -> float | dict[str, float]:
        _, own, _, rows = model.samples_of(0)
        first = as_table(y).astype(float)[:, 0]
        if self.targets is not None or len(first) <= rows[-1] or (first[rows] != own).any():
            raise ValueError("Several outputs are scored with cv=AllData(), and without targets.")
        each = held_out_outputs(model, groups, self.buffer).values()
        scores = {
            metric: float(np.mean([signed_score(metric, model, *pair) for pair in each]))
            for metric in (_LOO_METRICS if self.metric is None else [self.metric])
        }
        return _Scores(scores) if self.metric is None else scores[self.metric]

    def set_score_request(self, *, groups: bool | str | None) -> Self:
        """Say whether routed ``groups`` reach this scorer; by default they do."""
        self._groups_request = groups
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="groups", alias=self._groups_request)
        return request

    def __repr__(self) -> str:
        return f"LeaveOneOutScorer({self.metric!r})"


@dataclass(frozen=True)
class _LeastUncertain:
    tolerance: float

    def __call__(self, results: Mapping[str, Any]) -> int:
        spreads = [
            key for key in ("mean_test_uncertainty", "mean_test_neg_uncertainty") if key in results
        ]
        if "mean_test_goodness" not in results or not spreads:
            raise ValueError(
                "least_uncertain needs the scores 'goodness' and 'uncertainty'. Use "
                "scoring=LeaveOneOutScorer(), or a dict with goodness_scorer and "
                "neg_uncertainty_scorer under those names."
            )
        goodness = np.asarray(results["mean_test_goodness"], float)
        sharpness = np.asarray(results[spreads[0]], float)
        if np.isnan(goodness).all():
            raise ValueError("No candidate could be scored; error_score='raise' shows why.")
        if len(goodness) > 1 and not np.ptp(goodness) and not np.ptp(sharpness):
            warn(
                "Every candidate has the same scores, so the first is taken. Check that the "
                "parameters of the grid bear on this model, and are in its units."
            )
        near_best = np.flatnonzero(goodness >= np.nanmax(goodness) - self.tolerance)
        return int(near_best[np.nanargmax(sharpness[near_best])])


def least_uncertain(tolerance: float = 0.02) -> Callable[[Mapping[str, Any]], int]:
    """A ``refit=`` rule: the least U among the candidates whose G is near the best.

    G alone would reward the global histogram, which is accurate and says nothing.

    Parameters
    ----------
    tolerance : float, default=0.02
        How far below the best G a candidate may be.

    Examples
    --------
    >>> results = {"mean_test_goodness": [0.99, 0.98, 0.7], "mean_test_uncertainty": [-9, -4, -1]}
    >>> least_uncertain(0.02)(results)
    1
    """
    return _LeastUncertain(check_number(tolerance, "tolerance", 0))
