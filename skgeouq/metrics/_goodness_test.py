"""Whether predictions are further from the truth than chance allows, how, and what mends it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
from skgeouq.distributions import Censored, Distribution, pit_bounds
from skgeouq.metrics._accuracy import LEVELS, AccuracyScores, accuracy_scores, goodness
from skgeouq.metrics._null import EDGES, N_BINS, Null, central_coverage, independent_null
from skgeouq.metrics._pit import check_pair, error_bounds, fit_errors, share_at_most

_PROMISED = np.append(EDGES, LEVELS)
_GAP_THAT_MATTERS = 0.05
_MISSES_THAT_MATTER = 1.5  # As when 95% intervals hold 92.5%.
_WIDE_INTERVALS = np.array([90, 95])
_QUOTED_QUANTILES = np.array([5, 10, 25, 50, 75, 90, 95])
_MIN_SCALE = 1e-9
_STRICT_LEVEL = 0.01  # Of the other tests, so that false alarms stay near those of G alone.
_MEAN_LEVEL = 0.02  # Laxer, because the gap must be large as well.
# Of the samples' mean distance from their median, which is their mean if most are zero.
_MEAN_ERROR_THAT_MATTERS = 0.1
_REMEDIES = {
    "scale": "Rescale the intervals with CalibratedCCDF(model)",
    "pit": "Correct the probabilities with CalibratedCCDF(model, method='pit')",
    "untransformed": "For means and totals, krige the values themselves with OrdinaryKrigingCCDF",
}


class Fault(NamedTuple):
    kind: str
    remedy: str
    finding: str


def _shares(curves: Array) -> Array:
    """What became of every stated probability: those of quantiles, then of central intervals."""
    return np.concatenate([curves, central_coverage(curves)], axis=-1)


def _departures(curves: Array) -> Array:
    """``arcsin √share − arcsin √promise``, in which chance is as large in a tail as elsewhere."""
    return np.arcsin(np.sqrt(_shares(curves).clip(0, 1))) - np.arcsin(np.sqrt(_PROMISED))


def _distance(curves: Array) -> Array:
    return np.mean(_departures(curves)[..., : len(EDGES)] ** 2, axis=-1)


def largest_gap(curve: Array) -> float:
    return float(np.abs(_shares(curve) - _PROMISED).max())


def matters(curve: Array) -> bool:
    """Whether a probability is off by five points, or wide intervals miss half again as often."""
    misses = (1 - central_coverage(curve)[_WIDE_INTERVALS - 1]) / (1 - _WIDE_INTERVALS / 100)
    return bool(largest_gap(curve) > _GAP_THAT_MATTERS or misses.max() >= _MISSES_THAT_MATTER)


def curve_pvalue(curve: Array, null_curves: Array) -> float:
    """The chance that a correct model's curve strays as far, anywhere along it."""
    null = _departures(null_curves)
    # Leave-one-out errors cancel about the median, which must not make a trifle significant.
    spread = np.maximum(null.std(axis=0), np.median(null.std(axis=0))).clip(_MIN_SCALE)
    reach, null_reach = (np.abs(d / spread).max(axis=-1) for d in (_departures(curve), null))
    return float((np.sum(null_reach >= reach) + 1) / (len(null) + 1))


def _corrected(bounds: Array, shift: float, scale: float) -> Array:
    """The PIT curve after the scores of the errors are shifted and scaled."""
    return share_at_most(EDGES, *ndtr((bounds - shift) / max(scale, _MIN_SCALE)))


def diagnose(curve: Array, bounds: Array, null_curves: Array, is_crossed: bool) -> Fault:
    """Split the curve's distance from the diagonal, and name the largest part.

    A shift of the errors' scores removes the bias, a factor on them then removes the wrong
    width, and what is left beyond chance is shape. Intervals that are too wide at one level
    and too narrow at another (``is_crossed``) have no one width to mend.
    """
    (shift, deviation), scale = fit_errors(bounds, True), fit_errors(bounds, False)[1]
    whole, chance = _distance(curve), _distance(null_curves)
    unbiased, left = (_distance(_corrected(bounds, shift, s)) for s in (1.0, deviation))
    gaps = central_coverage(curve) - LEVELS
    is_one_way = not is_crossed and (scale > 1) == (gaps.sum() < 0)
    parts = {
        "shape": left - np.median(chance),
        "bias": whole - unbiased,
        "width": unbiased - left if is_one_way else -np.inf,
    }
    kind = max(parts, key=parts.__getitem__)
    if kind == "bias":
        above = 1 - curve[len(EDGES) // 2]
        side = "low" if shift > 0 else "high"
        finding = f"predictions are biased {side}: {above:.0%} of the values exceed their medians"
        return Fault(kind, "pit", finding)
    if kind == "shape":
        return Fault(kind, "pit", f"distributions have the wrong shape: {_evidence(curve)}")
    rest = _corrected(bounds, 0.0, scale)
    is_enough = _distance(rest) <= np.quantile(chance, 0.99) or not matters(rest)
    side = "narrow" if scale > 1 else "wide"
    finding = f"intervals are too {side}: {1 / max(scale, _MIN_SCALE):.3g} times the right width"
    return Fault(kind, "scale" if is_enough else "pit", finding)


def _evidence(curve: Array) -> str:
    """Two central intervals, or one quantile where the fault is lopsided and they hide it."""
    coverage = central_coverage(curve)
    below = curve[2 * _QUOTED_QUANTILES - 1]
    gaps = np.abs(below - _QUOTED_QUANTILES / 100)
    if gaps.max() > max(abs(coverage[49] - 0.5), abs(coverage[94] - 0.95)):
        worst = gaps.argmax()
        return f"{below[worst]:.0%} of the values lie below their P{_QUOTED_QUANTILES[worst]}"
    return f"50% intervals hold {coverage[49]:.0%} and 95% intervals {coverage[94]:.0%}"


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
        On the whole. Read ``fault`` before changing a width.
    mean_pit, bias_pvalue : float
        Above 0.5 the true values tend to exceed the predicted medians.
    lower, upper : ndarray of shape (99,)
        A band that holds a correct model's whole curve with probability ``confidence``.
    confidence : float
    correlated : bool
        Whether the simulations counted the correlation between errors.
    fault : {None, "width", "shape", "bias", "mean"}
        The main fault; ``None`` just if the verdict is consistent. ``"mean"`` is a predicted
        mean that is far from the samples' though the probabilities look right.
    size : float
        The largest error in the probability of any central interval or quantile.
    matters : bool
        Whether there is a fault, and ``size`` is above 0.05, or the 90% or 95% intervals miss
        1.5 times as often as they promise, or the mean is wrong.
    remedy : {None, "scale", "pit", "untransformed"}
        The ``method`` of ``CalibratedCCDF`` that mends the fault, or kriging without a transform.
    finding : str
        The fault and its size, in words.
    width_ratio : float
        The width of the intervals, in normal scores, over the width that the errors call for.
    predicted_mean, sample_mean, mean_pvalue : float
        The mean of the predicted means and of the true values, and the chance that a correct
        model has them so far apart. A censored sample counts as its expected value.
    distribution : Distribution
        The predictions that were judged, with the samples' noise and censoring.
    pit_counts : ndarray of shape (10,)
        Their PIT histogram.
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
    fault: str | None = None
    size: float = np.nan
    matters: bool = False
    remedy: str | None = None
    finding: str = ""
    width_ratio: float = np.nan
    predicted_mean: float = np.nan
    sample_mean: float = np.nan
    mean_pvalue: float = np.nan
    distribution: Any = field(default=None, repr=False, compare=False)
    pit_counts: Any = field(default=None, repr=False, compare=False)

    def summary(self) -> str:
        """The finding and what to do about it, in a few sentences."""
        finding = f"The {self.finding or f'verdict is {self.verdict}'}."
        if self.remedy is None:
            blind = np.max(self.upper - self.lower) / 2
            return f"{finding} Chance alone can move their coverage by {100 * blind:.0f} points."
        if self.matters:
            return f"{finding} {_REMEDIES[self.remedy]}."
        return (
            f"{finding} That is too little to matter: no probability is off by more than "
            f"{100 * self.size:.1f} points."
        )


def goodness_test(
    y_true: ArrayLike,
    distribution: Any,
    *,
    confidence: float = 0.95,
    n_simulations: int = 999,
    random_state: Seed = None,
) -> GoodnessTest:
    """Test predictions against a correct model with independent errors, and name their fault.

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
    >>> test = goodness_test(y, norm(0, 0.5), random_state=0)
    >>> test.verdict, test.fault, round(test.width_ratio, 1), test.remedy
    ('too narrow', 'width', 0.5, 'scale')
    """
    check_test_options(confidence, n_simulations)
    y, measured = check_pair(y_true, distribution)
    null = independent_null(uncensored(measured), n_simulations, stream(draw_seed(random_state)))
    return judge(y, measured, null, confidence)


def check_test_options(confidence: float, n_simulations: int) -> None:
    check_number(confidence, "confidence", 0, 1, strict=True)
    check_count(n_simulations, "n_simulations", 19)
    check_output_size(n_simulations, 1000, "Lower n_simulations.")


def signed_departure(coverage: Array) -> Array:
    """``1 − G``, negative where the intervals are on the whole too narrow."""
    return np.copysign(1 - goodness(coverage), (coverage - LEVELS).sum(axis=-1))


def uncensored(measured: Distribution) -> Distribution:
    return measured.base if isinstance(measured, Censored) else measured


def _two_sided(observed: float | Array, null: Array) -> float:
    rarer = min((null <= observed).sum(), (null >= observed).sum())
    return float(min(2 * (rarer + 1) / (len(null) + 1), 1.0))


def _band(null_coverage: Array, confidence: float) -> tuple[Array, Array]:
    """A multiple of the deviation at each level, which holds ``confidence`` of whole curves."""
    spread = np.maximum(null_coverage.std(axis=0), 1e-12)
    reach = spread * np.quantile((np.abs(null_coverage - LEVELS) / spread).max(axis=1), confidence)
    return (LEVELS - reach).clip(0, 1), (LEVELS + reach).clip(0, 1)


def _bias_pvalue(mean_pit: float, n: int, null: Null) -> float:
    # Neighbouring errors cancel in the mean; that must not make a trivial bias significant.
    spread = max((12 * n) ** -0.5, 0.0 if null.mean_pits is None else float(null.mean_pits.std()))
    return float(2 * ndtr(-abs(mean_pit - 0.5) / spread))


def _test_mean(y: Array, measured: Distribution, null: Null) -> tuple[dict[str, Any], Fault | None]:
    """The fields of the test of the mean, and its fault if the gap is both real and large."""
    values = measured.expected_values() if isinstance(measured, Censored) else y
    predicted, observed = float(measured.mean().mean()), float(values.mean())
    pvalue = _two_sided(observed - predicted, null.mean_errors)
    fields = {"predicted_mean": predicted, "sample_mean": observed, "mean_pvalue": pvalue}
    tolerance = _MEAN_ERROR_THAT_MATTERS * np.abs(values - np.median(values)).mean()
    if pvalue > _MEAN_LEVEL or not abs(observed - predicted) > tolerance > 0:
        return fields, None
    # Enough digits to tell the two apart.
    digits = 3 + int(np.log10(max(abs(observed / (observed - predicted)), 1)))
    finding = f"predicted mean is {predicted:.{digits}g} and the samples' {observed:.{digits}g}"
    return fields, Fault("mean", "untransformed", finding)


def judge(y: Array, measured: Distribution, null: Null, confidence: float) -> GoodnessTest:
    """Compare the predictions with what a correct model gave."""
    scores, (below, upto) = accuracy_scores(y, measured), pit_bounds(y, measured)
    curve, mean_pit = share_at_most(EDGES, below, upto), float(np.mean(below + upto) / 2)
    departure, null_coverage = signed_departure(scores.coverage), central_coverage(null.curves)
    pvalue = _two_sided(departure, signed_departure(null_coverage))
    bias_pvalue = _bias_pvalue(mean_pit, len(y), null)
    lower, upper = _band(null_coverage, confidence)

    verdict = "consistent"
    if pvalue <= 1 - confidence + 1e-12:
        verdict = "too narrow" if departure < 0 else "too wide"
    is_main = (
        verdict == "consistent" or abs(mean_pit - 0.5) > np.abs(scores.coverage - LEVELS).mean()
    )
    if bias_pvalue < _STRICT_LEVEL and is_main:
        verdict = "biased"
    is_short, is_over = (scores.coverage < lower).any(), (scores.coverage > upper).any()
    # G averages over the levels, so it can miss a fault in the tails or on one side.
    if verdict == "consistent" and curve_pvalue(curve, null.curves) <= _STRICT_LEVEL:
        verdict = "too narrow" if is_short else "too wide" if is_over else "biased"

    bounds, fault = error_bounds(y, measured), None
    scale = fit_errors(bounds, shifted=False)[1]
    if verdict != "consistent":
        fault = diagnose(curve, bounds, null.curves, is_crossed=bool(is_short and is_over))
        if fault.kind == "width":  # A lesser bias must not name the verdict.
            verdict = "too narrow" if scale > 1 else "too wide"
    is_large = fault is not None and matters(curve)
    of_mean, wrong_mean = _test_mean(y, measured, null)
    if wrong_mean and fault and is_large:
        fault = fault._replace(finding=f"{fault.finding}; the {wrong_mean.finding}")
    elif wrong_mean:
        verdict, fault, is_large = "biased", wrong_mean, True
    kind, remedy, finding = fault or (None, None, "intervals are consistent with the data")
    return GoodnessTest(
        scores=scores,
        pvalue=pvalue,
        verdict=verdict,
        mean_pit=mean_pit,
        bias_pvalue=bias_pvalue,
        lower=lower,
        upper=upper,
        confidence=confidence,
        correlated=null.mean_pits is not None,
        fault=kind,
        size=largest_gap(curve),
        matters=is_large,
        remedy=remedy,
        finding=finding,
        width_ratio=1 / scale if scale else np.inf,
        distribution=measured,
        pit_counts=len(y) * np.diff(curve[N_BINS // 10 - 1 :: N_BINS // 10], prepend=0, append=1),
        **of_mean,
    )
