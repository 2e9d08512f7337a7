"""Which realizations to keep, given their measure."""

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_count, check_finite, quantile_rank, warn
from skgeouq.grid import LOW_MID_HIGH


def pick_levels(n: int | None, quantiles: ArrayLike | None, n_realizations: int) -> Array:
    """The probabilities at which to pick."""
    if n is None:
        levels = np.atleast_1d(LOW_MID_HIGH if quantiles is None else quantiles).astype(float)
        if levels.ndim != 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(
                f"quantiles must be a list of numbers from 0 to 1; got {quantiles!r}. P10 is 0.1."
            )
        return levels
    if quantiles is not None:
        raise ValueError("Give n for evenly spaced picks, or quantiles, but not both.")
    if check_count(n, "n") > n_realizations:
        raise ValueError(
            f"Cannot pick {n} out of {n_realizations} realizations. Lower n, or draw more."
        )
    return (np.arange(n) + 0.5) / n


def select_realizations(
    measure: ArrayLike, n: int | None = None, *, quantiles: ArrayLike | None = None
) -> Array:
    """Pick the realizations that span the distribution of a ranking measure.

    The pick at probability ``q`` is the realization of rank ``ceil(q × n_realizations)``,
    counted from the lowest, so P10 is the low case. Equal measures rank in the order given.

    Parameters
    ----------
    measure : array-like of shape (n_realizations,)
        One number a realization, as from :func:`measure_realizations`.
    n : int, optional
        Pick ``n`` different realizations, at the probabilities ``(l + 0.5) / n``.
    quantiles : array-like of shape (n_picks,), optional
        Pick at these probabilities instead; close ones can share a realization. With neither
        ``n`` nor ``quantiles``, the picks are P10, P50 and P90.

    Returns
    -------
    ndarray of int, of shape (n_picks,)
        Indices into ``measure``, one a probability.

    Examples
    --------
    >>> volume = [50, 10, 90, 30, 70, 100, 20, 80, 40, 60]
    >>> select_realizations(volume, 5).tolist()
    [1, 3, 0, 4, 2]
    >>> select_realizations(volume, quantiles=[0.1, 0.5, 0.9]).tolist()
    [1, 0, 2]
    """
    values = check_finite(measure, "measure")
    if values.ndim != 1 or not values.size:
        raise ValueError(
            f"measure needs one number a realization; got shape {values.shape}. "
            "measure_realizations turns a matrix of realizations into such numbers."
        )
    ranks = quantile_rank(pick_levels(n, quantiles, len(values)), len(values))
    if len(values) > 1 and values.min() == values.max():
        warn(
            f"Every realization has the same measure, {values[0]:g}, so the picks are "
            "arbitrary. Lower a cutoff that no value passes, and rank conditional "
            "realizations on a grid, since they all agree at the samples."
        )
    return np.argsort(values, kind="stable")[ranks - 1]
