"""Proper scoring rules, which reward calibration and sharpness, of numbers and of categories."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_count, check_finite, check_number, listing, ratio, unmask
from skgeouq.metrics._pit import check_pair

_SUM_TOLERANCE = 1e-3  # Lets through probabilities that were saved with a few digits.
_LEAST_PROBABILITY = np.finfo(np.float64).eps  # As in scikit-learn's log_loss.


def crps(y_true: ArrayLike, distribution: Any) -> float:
    """The mean continuous ranked probability score, in the data's units; lower is better.

    For the score of each location, use ``distribution.crps(y_true)``.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> round(crps([0.0], norm()), 4)
    0.2337
    """
    y, predicted = check_pair(y_true, distribution)
    return float(predicted.crps(y).mean())


def log_score(y_true: ArrayLike, distribution: Any) -> float:
    """The mean of ``-logpdf`` at the true values; lower is better.

    One true value beyond the limits of its distribution makes it infinite.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> round(log_score([0.0], norm()), 4)
    0.9189
    """
    y, predicted = check_pair(y_true, distribution)
    losses = -predicted.logpdf(y)
    return np.inf if np.isposinf(losses).any() else float(losses.mean())


def interval_score(y_true: ArrayLike, distribution: Any, confidence: float = 0.9) -> float:
    """The mean width of the central interval, plus ``2 / (1 − confidence)`` times each miss.

    Lower is better.

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> interval_score([1.0], uniform(), confidence=0.5)
    1.5
    """
    y, predicted = check_pair(y_true, distribution)
    if check_number(confidence, "confidence", 0, 1, strict=True) == 1:
        raise ValueError("confidence must be below 1, or a miss has no finite price.")
    low, high = predicted.interval(confidence)
    miss = np.abs(y - np.clip(y, low, high))
    return float((high - low + 2 / (1 - confidence) * miss).mean())


def _check_categories(y_true: ArrayLike, proba: ArrayLike, classes: Any) -> tuple[Array, ...]:
    """Indicators (n, n_classes) of the true categories, their probabilities, and the labels."""
    labels, p = np.ravel(unmask(y_true)), check_finite(proba, "proba")
    if missing := [i for i, label in enumerate(labels.tolist()) if _is_missing(label)]:
        raise ValueError(f"y_true has no category in rows {listing(missing)}. Drop those rows.")
    classes = np.unique(labels) if classes is None else np.asarray(classes)
    if p.shape != (len(labels), len(classes)) or not p.size:
        raise ValueError(
            f"proba needs a row for each of {len(labels)} samples and a column for each of "
            f"{len(classes)} classes; got shape {p.shape}. Give classes=model.classes_."
        )
    if (p < 0).any() or (np.abs(p.sum(axis=1) - 1) > _SUM_TOLERANCE).any():
        raise ValueError("Each row of proba must hold probabilities that sum to one.")
    column = {label: i for i, label in enumerate(classes.tolist())}
    codes = np.array([column.get(label, -1) for label in labels.tolist()])
    if (codes < 0).all() and isinstance(labels[0], str) != isinstance(classes[0], str):
        raise ValueError("One of y_true and classes is text, and the other numbers.")
    return codes[:, None] == np.arange(len(classes)), p, classes


def _is_missing(label: object) -> bool:
    return not isinstance(label, str) and repr(label) in ("None", "nan", "<NA>")


def brier_score(y_true: ArrayLike, proba: ArrayLike, classes: ArrayLike | None = None) -> float:
    """The mean of ``Σₖ (pₖ − [y = k])²``, from 0 to 2; lower is better.

    The sum runs over every category, so with two it is twice scikit-learn's ``brier_score_loss``.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    proba : array-like of shape (n, n_classes)
    classes : array-like of shape (n_classes,), optional
        The columns' labels, by default the sorted ones of ``y_true``. A true category that is
        not among them was given no chance, and is scored so.

    Examples
    --------
    >>> brier_score(["clay", "sand"], [[0.5, 0.5], [0.0, 1.0]])
    0.25
    """
    truth, p, _ = _check_categories(y_true, proba, classes)
    return float(np.mean(((p - truth) ** 2).sum(axis=1) + ~truth.any(axis=1)))


def categorical_log_score(
    y_true: ArrayLike, proba: ArrayLike, classes: ArrayLike | None = None
) -> float:
    """The mean of ``−log p`` of the true categories; lower is better.

    As in scikit-learn's ``log_loss``, a category that was given no chance costs 36, so that a
    fold with a new category can still be scored.

    Parameters
    ----------
    y_true, proba, classes
        As for :func:`brier_score`.

    Examples
    --------
    >>> round(categorical_log_score(["sand"], [[0.5, 0.5]], ["clay", "sand"]), 3)
    0.693
    """
    truth, p, _ = _check_categories(y_true, proba, classes)
    return float(-np.log((p * truth).sum(axis=1).clip(_LEAST_PROBABILITY)).mean())


@dataclass(frozen=True)
class Reliability:
    """The result of :func:`reliability`.

    Attributes
    ----------
    classes : ndarray of shape (n_classes,)
    predicted, observed : ndarray of shape (n_classes, bins)
        In each bin, a category's mean probability and how often it was true; NaN if empty.
    counts : ndarray of shape (n_classes, bins)
    brier, log_score : float
    """

    classes: Array
    predicted: Array
    observed: Array
    counts: Array
    brier: float
    log_score: float


def reliability(
    y_true: ArrayLike, proba: ArrayLike, classes: ArrayLike | None = None, *, bins: int = 10
) -> Reliability:
    """How often each category is true where it was given about a certain probability.

    Parameters
    ----------
    y_true, proba, classes
        As for :func:`brier_score`.
    bins : int, default=10
        Equal classes of probability.

    Returns
    -------
    Reliability

    Examples
    --------
    >>> reliability([0, 0, 0, 1], [[0.8, 0.2]] * 4, bins=2).observed.tolist()
    [[nan, 0.75], [0.25, nan]]
    """
    truth, p, classes = _check_categories(y_true, proba, classes)
    bins = check_count(bins, "bins")
    cell = np.minimum(p * bins, bins - 1).astype(np.intp) + bins * np.arange(len(classes))
    counts, chances, hits = (
        np.bincount(cell.ravel(), weights, len(classes) * bins).reshape(-1, bins)
        for weights in (None, p.ravel(), truth.ravel())
    )
    return Reliability(
        classes,
        ratio(chances, counts, np.nan),
        ratio(hits, counts, np.nan),
        counts,
        brier_score(y_true, p, classes),
        categorical_log_score(y_true, p, classes),
    )
