"""Whether an accuracy plot is further from the diagonal than chance allows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_number,
    check_output_size,
    draw_seed,
    stream,
)
from skgeouq.metrics._accuracy import LEVELS, AccuracyScores, accuracy_scores, goodness
from skgeouq.metrics._pit import pit

_BIAS_LEVEL = 0.01  # Strict, so that the verdict's false alarms stay near those of G alone.


@dataclass(frozen=True)
class GoodnessTest:
    """The result of :func:`goodness_test` or ``loo_goodness_test``.

    Attributes
    ----------
    scores : AccuracyScores
    pvalue : float
        The two-sided chance that a correct model's G is this poor. G punishes narrow intervals
        twice as hard as wide ones, so each side is judged against its own simulations.
    verdict : {"consistent", "too narrow", "too wide", "biased"}
    mean_pit, bias_pvalue : float
        Above 0.5 the true values tend to exceed the predicted medians.
    lower, upper : ndarray of shape (99,)
        A band that holds a correct model's whole curve with probability ``confidence``.
    confidence : float
    correlated : bool
        Whether the simulations counted the correlation between errors.
    """

    scores: AccuracyScores
    pvalue: float
    verdict: str
    mean_pit: float
    bias_pvalue: float
    lower: Array = field(repr=False)
    upper: Array = field(repr=False)
    confidence: float
    correlated: bool


def goodness_test(
    y_true: ArrayLike,
    distribution: Any,
    *,
    confidence: float = 0.95,
    n_simulations: int = 999,
    random_state: Seed = None,
) -> GoodnessTest:
    """Test G against that of a correct model with independent errors.

    For leave-one-out errors, which are correlated, use
    :func:`~skgeouq.model_selection.loo_goodness_test`.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    distribution : Distribution or frozen scipy distribution
    confidence : float, default=0.95
        Of the band and the verdict.
    n_simulations : int, default=999
    random_state : int or Generator, optional

    Returns
    -------
    GoodnessTest

    Examples
    --------
    >>> from scipy.stats import norm
    >>> y = norm.ppf((np.arange(200) + 0.5) / 200)
    >>> goodness_test(y, norm(0, 0.5), random_state=0).verdict
    'too narrow'
    """
    check_test_options(confidence, n_simulations)
    n, rng = np.size(y_true), stream(draw_seed(random_state))
    counts = rng.multinomial(n, np.full(100, 0.01), n_simulations)
    return judge(y_true, distribution, counts.cumsum(axis=1)[:, :-1] / max(n, 1), None, confidence)


def check_test_options(confidence: float, n_simulations: int) -> None:
    check_number(confidence, "confidence", 0, 1, strict=True)
    check_count(n_simulations, "n_simulations", 19)
    check_output_size(n_simulations, 1000, "Lower n_simulations.")


def signed_departure(coverage: Array) -> Array:
    """``1 − G``, negative where the intervals are on the whole too narrow."""
    return np.copysign(1 - goodness(coverage), (coverage - LEVELS).sum(axis=-1))


def judge(
    y_true: ArrayLike,
    distribution: Any,
    null_coverage: Array,
    null_mean_pit: Array | None,
    confidence: float,
) -> GoodnessTest:
    """Compare with the curves (n_simulations, 99) that a correct model gave."""
    scores, pits = accuracy_scores(y_true, distribution), pit(y_true, distribution)
    observed, null = signed_departure(scores.coverage), signed_departure(null_coverage)
    rarer = min((null <= observed).sum(), (null >= observed).sum())
    pvalue = min(2 * (rarer + 1) / (len(null) + 1), 1.0)

    spread = np.maximum(null_coverage.std(axis=0), 1e-12)
    reach = spread * np.quantile((np.abs(null_coverage - LEVELS) / spread).max(axis=1), confidence)

    # Neighbouring errors cancel in the mean; that must not make a trivial bias significant.
    pit_std = max((12 * len(pits)) ** -0.5, 0.0 if null_mean_pit is None else null_mean_pit.std())
    bias = abs(pits.mean() - 0.5)
    bias_pvalue = 2 * ndtr(-bias / pit_std)

    verdict = "consistent"
    if pvalue <= 1 - confidence + 1e-12:
        verdict = "too narrow" if observed < 0 else "too wide"
    is_main_fault = verdict == "consistent" or bias > np.abs(scores.coverage - LEVELS).mean()
    if bias_pvalue < _BIAS_LEVEL and is_main_fault:
        verdict = "biased"
    return GoodnessTest(
        scores=scores,
        pvalue=float(pvalue),
        verdict=verdict,
        mean_pit=float(pits.mean()),
        bias_pvalue=float(bias_pvalue),
        lower=(LEVELS - reach).clip(0, 1),
        upper=(LEVELS + reach).clip(0, 1),
        confidence=confidence,
        correlated=null_mean_pit is not None,
    )
