"""Linear interpolation of many values in one table."""

import numpy as np

from skgeouq._utils import Array, slices

_BINS_A_KNOT = 8
_MIN_VALUES, _MIN_KNOTS = 10_000, 32  # Below these, making the bins costs more than it saves.
_CHUNK = 32_768  # Stays in cache.


def interpolate(x: Array, knots: Array, values: Array) -> Array:
    """``np.interp``. For many ``x``, even bins give the knots in a quarter of a search's time."""
    n_bins = _BINS_A_KNOT * len(knots)
    is_small = x.size < max(4 * n_bins, _MIN_VALUES) or len(knots) < _MIN_KNOTS
    if is_small or (gaps := np.diff(knots)).min() <= 0:
        return np.interp(x, knots, values)
    scale = n_bins / (knots[-1] - knots[0])
    # The last knot of an earlier bin; nearly always it or the next is the one at the left of x.
    before = np.searchsorted(((knots - knots[0]) * scale).astype(np.intp), np.arange(n_bins + 1))
    before, following = np.maximum(before - 1, 0), np.append(knots[1:], np.inf)
    slopes, flat, out = np.append(np.diff(values) / gaps, 0.0), x.ravel(), np.empty(x.size)
    for some in slices(x.size, _CHUNK):
        inner = flat[some].clip(knots[0], knots[-1])
        left = before.take(((np.fmax(inner, knots[0]) - knots[0]) * scale).astype(np.intp))
        left += inner >= following.take(left)
        crowded = np.flatnonzero(inner >= following.take(left))
        left[crowded] = np.searchsorted(knots, inner[crowded], side="right") - 1
        out[some] = slopes.take(left) * (inner - knots.take(left)) + values.take(left)
    return out.reshape(x.shape)
