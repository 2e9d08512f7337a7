"""Which fault a PIT curve shows, how large it is, and what mends it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skgeouq._utils import Array
from skgeouq.metrics._accuracy import LEVELS
from skgeouq.metrics._error_scores import fit_errors
from skgeouq.metrics._null import EDGES, central_coverage
from skgeouq.metrics._pit import share_at_most

_PROMISED = np.append(EDGES, LEVELS)
_GAP_THAT_MATTERS = 0.05
_MISSES_THAT_MATTER = 1.5  # As when 95% intervals hold 92.5%.
_WIDE_INTERVALS = np.array([90, 95])
_QUOTED_QUANTILES = np.array([5, 10, 25, 50, 75, 90, 95])
_MIN_SCALE = 1e-9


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
