"""What a fitted model has already seen of the samples that are to judge it."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign.layers import in_inner_units, layers, samples_of, transform_steps, unwrap
from skgeouq._inputs import as_table, parts_of
from skgeouq._utils import Array, muted, take


def check_training_data(fitted: Any, X: Any, y: Any) -> None:
    """Refuse data other than those that the model was fitted on."""
    model = unwrap(fitted)[0]
    check_is_fitted(model)
    samples = samples_of(model)
    if samples is None:
        raise TypeError(
            f"{type(model).__name__} does not keep its samples. Score it with loo_scores, or on "
            "held-out folds with neg_crps_scorer."
        )
    # A step that learns from y may cross-fit, and never give the training table again.
    if not (
        _same(in_inner_units(fitted, y), samples.values)
        and (_same(_seen(fitted, X), samples.table) or supervised_pipeline(fitted, X, y))
    ):
        raise ValueError(
            "Leave-one-out scores the samples that the estimator was fitted on, and these are "
            "other samples. In a search or cross_val_score, use cv=AllData(); give a halving "
            "search a whole number as random_state too."
        )


def was_fitted_on(estimator: Any, X: Any, y: Any) -> bool:
    try:
        check_training_data(estimator, X, y)
    except (AttributeError, TypeError, ValueError):  # Unfitted, foreign, or other data.
        return False
    return True


def is_other_draw(fitted: Any, X: Any, y: Any) -> bool:
    """Whether the rows are as many as the training rows, but others or in another order."""
    samples = samples_of(unwrap(fitted)[0])
    if samples is None or len(samples.values) != np.size(y):
        return False
    if _same(in_inner_units(fitted, y), samples.values):
        return False
    return not _same(_seen(fitted, X), samples.table) and not supervised_pipeline(fitted, X, y)


def refuse_seen_rows(frozen: Any, X: Any, y: Any) -> None:
    """A frozen model cannot forget a sample, and reproduces those that it was fitted on."""
    samples = samples_of(unwrap(frozen)[0])
    if samples is None:
        return
    known = set(_row_keys(samples.table, samples.values))
    given = _row_keys(_seen(frozen, X), in_inner_units(frozen, y))
    if count := sum(key in known for key in given):
        raise ValueError(
            f"The FrozenEstimator was fitted on {count:,} of these {np.size(y):,} samples, which "
            "therefore cannot test it. Give it only new samples, or exactly its own."
        )


def supervised_pipeline(fitted: Any, X: Any, y: Any) -> tuple[Pipeline, Any] | None:
    """The outermost pipeline in which an early step learns from ``y``, and its ``X``."""
    for layer, seen in layers(fitted, X):
        if isinstance(layer, Pipeline) and len(layer) > 1 and _learns_from_y(layer, seen, y):
            return layer, seen
    return None


def may_have_supervised_step(fitted: Any) -> bool:
    """Without the rows to try the steps on, their tags tell, and any selector is suspect."""
    pipelines = [layer for layer, _ in layers(fitted) if isinstance(layer, Pipeline)]
    steps = [step for pipeline in pipelines for step in _early_steps(pipeline)]
    return any(_requires_y(step) or isinstance(step, SelectorMixin) for step in steps)


def _early_steps(pipeline: Pipeline) -> list[BaseEstimator]:
    steps = (part for _, step in pipeline.steps[:-1] for part in parts_of(step))
    return [step for step in steps if isinstance(step, BaseEstimator)]


def _requires_y(step: BaseEstimator) -> bool:
    return get_tags(step).target_tags.required


def _learns_from_y(pipeline: Pipeline, X: Any, y: Any) -> bool:
    """Believe a step whose tags require ``y``; try the others on shuffled values."""
    if any(map(_requires_y, _early_steps(pipeline))):
        return True
    steps = clone(pipeline[:-1])
    params = steps.get_params()
    steps.set_params(**{key: 0 for key in params if key.endswith("__random_state")})
    probe = Pipeline([*steps.steps, (pipeline.steps[-1][0], "passthrough")])
    shuffled = take(y, np.random.default_rng(0).permutation(np.shape(y)[0]))
    with muted():
        outputs = [transform_steps(clone(probe).fit(X, values), X) for values in (y, shuffled)]
    return not _same(*(as_table(o.toarray() if hasattr(o, "toarray") else o) for o in outputs))


def _seen(fitted: Any, X: Any) -> Array:
    return as_table(unwrap(fitted, X)[1])


def _is_numeric(array: Array) -> bool:
    return array.dtype.kind in "biuf"


def _row_keys(table: Array, values: Array) -> list[str]:
    rows = ((a.astype(np.float64) if _is_numeric(a) else a).tolist() for a in (table, values))
    return [str(row) for row in zip(*rows, strict=True)]


def _same(a: Array, b: Array) -> bool:
    if a.shape != b.shape or not (_is_numeric(a) and _is_numeric(b)):
        return a.shape == b.shape and np.array_equal(a.astype(str), b.astype(str))
    return np.allclose(a, b, rtol=1e-9, atol=1e-12 * np.nanmax(np.abs(b)), equal_nan=True)
