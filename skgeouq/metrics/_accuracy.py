"""Accuracy, precision, goodness and uncertainty, after Deutsch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_choice
from skgeouq.distributions import Distribution, pit_bounds
from skgeouq.metrics._pit import check_pair, share_at_most

STEP = 0.01
LEVELS = np.arange(1, 100) / 100
SPREADS: dict[str, Callable[[Distribution], Array]] = {
    "variance": Distribution.var,
    "entropy": Distribution.entropy,
    "iqr": lambda distribution: np.diff(distribution.quantiles([0.25, 0.75])),
}


@dataclass(frozen=True)
class AccuracyScores:
    """The accuracy plot and its summaries.

    Attributes
    ----------
    accuracy : float
        A, the share of intervals that hold at least what they promise. It is noisy: a correct
        model scores anything from 0 to 1.
    precision : float
        P, 1 less twice the excess coverage; 0 if no interval is accurate.
    goodness : float
        G, 1 less the distance from the diagonal, where a shortfall counts twice.
    uncertainty : float
        U, the mean spread of the distributions.
    p, coverage : ndarray of shape (99,)
        The central intervals' probabilities, and the share of true values inside each.
    """

    accuracy: float
    precision: float
    goodness: float
    uncertainty: float
    p: Array = field(repr=False)
    coverage: Array = field(repr=False)


def coverage_curve(below: Array, upto: Array) -> Array:
    """Equations 2 and 3: the share of PIT values in ``((1 − p) / 2, (1 + p) / 2]``."""
    ends = np.concatenate([(1 - LEVELS) / 2, (1 + LEVELS) / 2])
    low, high = share_at_most(ends, below, upto).reshape(2, -1)
    return high - low


def is_accurate(coverage: Array) -> Array:
    """Equation 5; a tie must survive rounding."""
    return coverage >= LEVELS - 1e-12


def precision(coverage: Array) -> float:
    """Equation 7, but 0 where nothing is accurate, as in the paper's table."""
    accurate = is_accurate(coverage)
    return float(1 - 2 * STEP * (coverage - LEVELS)[accurate].sum()) if accurate.any() else 0.0


def goodness(coverage: Array) -> Array:
    """Equation 8, along the last axis."""
    return 1 - STEP * ((3 * is_accurate(coverage) - 2) * (coverage - LEVELS)).sum(axis=-1)


def accuracy_scores(
    y_true: ArrayLike, distribution: Any, *, uncertainty: str = "variance"
) -> AccuracyScores:
    """A, P, G and U of pooled predictions.

    Where a distribution has an atom at the true value, the share of that jump which lies inside
    an interval is counted, so tied zeros do not bias G.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    distribution : Distribution or frozen scipy distribution
    uncertainty : {"variance", "entropy", "iqr"}, default="variance"
        The measure of spread that U averages.

    Returns
    -------
    AccuracyScores

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> scores = accuracy_scores((np.arange(1000) + 0.5) / 1000, uniform(-0.5, 2))
    >>> scores.accuracy, round(scores.precision, 3), round(scores.goodness, 3)
    (1.0, 0.5, 0.75)
    """
    spread = SPREADS[check_choice(uncertainty, "uncertainty", SPREADS)]
    y, predicted = check_pair(y_true, distribution)
    coverage = coverage_curve(*pit_bounds(y, predicted))
    return AccuracyScores(
        accuracy=float(is_accurate(coverage).mean()),
        precision=precision(coverage),
        goodness=float(goodness(coverage)),
        uncertainty=float(spread(predicted).mean()),
        p=LEVELS.copy(),
        coverage=coverage,
    )
