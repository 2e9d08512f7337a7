"""The ``censored`` argument of ``fit``."""

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils.arrays import Array
from skgeouq._utils.messages import listing

_FORMS = (
    "Give True where the true value is below y, the marks '<', '>' and '', or bounds of shape "
    "(n_samples, 2)."
)


def read_censored(censored: ArrayLike | None, values: Array) -> Array | None:
    """Bounds (n, 2) on the true values, or ``None`` if every value is known."""
    if censored is None:
        return None
    given, n = np.asarray(censored), len(values)
    if given.shape == (n, 2):
        bounds = given.astype(np.float64)
        is_bad = ~((bounds[:, 0] <= values) & (values <= bounds[:, 1]))
        is_bad |= np.isinf(bounds).all(axis=1)
        cause = "do not hold y, or are both infinite"
    elif given.shape == (n,):
        marks = np.char.strip(given.astype(str))
        below, above = np.isin(marks, ["<", "True", "1", "1.0"]), marks == ">"
        bounds = np.where(np.column_stack([below, above]), [-np.inf, np.inf], values[:, None])
        is_bad = ~(below | above | np.isin(marks, ["", "=", "False", "0", "0.0"]))
        cause = "are not understood"
    else:
        raise ValueError(f"censored has shape {given.shape} for {n} samples. {_FORMS}")
    is_gap = np.isnan(values)  # Not measured, as cokriging allows.
    bounds[is_gap], is_bad[is_gap] = np.nan, False
    if is_bad.any():
        raise ValueError(f"Rows {listing(np.flatnonzero(is_bad))} of censored {cause}. {_FORMS}")
    if np.isinf(bounds[~is_gap]).all(axis=0).any():
        raise ValueError(
            "Every sample is censored on the same side, so nothing says how far beyond the limit "
            "the values lie. At least one must be measured."
        )
    return bounds if (bounds[:, 0] < bounds[:, 1]).any() else None
