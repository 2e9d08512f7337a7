"""The least and the greatest value that a model may give."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, check_number

_FAR_FROM_ZERO = 6.0  # Deviations; no normal distribution reaches zero from there.
_PILE_SHARE = 0.2  # Of the samples in the lowest tenth of the values' span from zero.


def check_limits(limits: Any, values: Array) -> tuple[float | None, float]:
    """The user's limits; an open lower one stays ``None``."""
    if limits is not None and np.shape(np.array(limits, dtype=object)) != (2,):
        raise ValueError(f"limits must be (low, high), where either may be None; got {limits!r}.")
    low, high = (None, None) if limits is None else limits
    if low is not None and low != -np.inf:
        check_number(low, "limits[0] (the data's least value is its bound)", high=values.min())
    if high is None or high == np.inf:
        return low, np.inf
    return low, check_number(high, "limits[1] (the data's greatest is its bound)", values.max())


def natural_floor(values: Array, has_trend: bool) -> float:
    """Zero, if no value is negative. A trend may pass through it, unless they pile up there."""
    if has_trend:
        is_near = np.mean(values < values.max() / 10) > _PILE_SHARE
    else:
        is_near = values.min() < _FAR_FROM_ZERO * values.std()
    return 0.0 if is_near and values.min() >= 0 else -np.inf
