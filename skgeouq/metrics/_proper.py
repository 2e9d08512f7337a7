"""Proper scoring rules, which reward calibration and sharpness together."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import check_number
from skgeouq.metrics._pit import check_pair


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
