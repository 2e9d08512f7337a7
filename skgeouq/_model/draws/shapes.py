"""The doubt that n samples leave about the shape of the errors' distribution.

Each realization gives the deciles of its errors other shares than a tenth each, as far off as those
of n samples would be. The shares average to a tenth, so each place keeps its distribution. Only
totals, and above all the tonnage above a cutoff, become less certain.

The mean of skewed values hangs on the last hundredths, so the outer deciles are halved again and
again, and each half's share is as uncertain as the samples in it leave it: a Dirichlet process.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from skgeouq._utils import Array, check_output_size

_EDGES = np.linspace(0, 1, 11)
_MEAN_SCORES = -np.diff(np.exp(-0.5 * ndtri(_EDGES) ** 2))  # Of each decile, but for a factor.
_MOST = 0.95  # The greatest relative change of a share.
_STEP, _REACH = 0.05, 6.0  # Of the scores at which the maps are tabulated.
_SCORES = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
# Of the part of a change that moves the mean. For a Gaussian field kriging has that doubt already,
# and the whole would double it; with none, the means of real and skewed fields are too certain.
_KEPT_SHIFT = 0.5
_TAIL = 0.1 / 2.0 ** np.arange(1, 9)  # The shares beyond the cuts of an outer decile.


def plausible_shapes(
    n_sites: int, count: int, rng: np.random.Generator, n_effective: float | None = None
) -> Array:
    """For each realization, what it adds to the scores at the knots; shape (count, n_knots).

    Without ``n_effective`` the tails are not cut, as for a model that 0.3 stored.
    """
    check_output_size(count, len(_SCORES), "Ask for fewer realizations.")
    n, worth = len(_MEAN_SCORES), n_effective or n_sites
    change = rng.standard_normal((count, n)) * np.sqrt(n / (worth + 1))
    change -= change.mean(axis=1, keepdims=True)
    shift = np.outer(change @ _MEAN_SCORES, _MEAN_SCORES) / (_MEAN_SCORES @ _MEAN_SCORES)
    # Kriging also knows that close samples say less of the mean.
    change -= (1 - _KEPT_SHIFT * np.sqrt((worth + 1) / (n_sites + 1))) * shift
    change /= np.maximum(np.abs(change).max(axis=1, keepdims=True) / _MOST, 1)
    shares = np.cumsum(np.column_stack([np.zeros(count), 1 + change]), axis=1) / n
    levels = np.array([np.interp(ndtr(_SCORES), below, _EDGES) for below in shares])
    if n_effective is not None:  # From a stream of their own, which no count has moved on.
        levels = _with_tails(levels, n_effective, *rng.spawn(1))
    return ndtri(levels) - _SCORES


def _with_tails(levels: Array, n_effective: float, rng: np.random.Generator) -> Array:
    def edges(lower: Array, upper: Array) -> Array:
        return np.concatenate([[0], lower[::-1], [0.1, 0.9], 1 - upper, [1]])

    weight, size = n_effective * _TAIL, (len(levels), 2, len(_TAIL))
    beyond = 0.1 * rng.beta(weight, weight, size).clip(1e-6, 1 - 1e-6).cumprod(axis=2)
    each = zip(levels, beyond, strict=True)
    moved = [np.interp(own, edges(*tails), edges(_TAIL, _TAIL)) for own, tails in each]
    return np.clip(moved, 1e-12, 1 - 1e-12)


def reshaped(errors: Array, shapes: Array) -> Array:
    """``errors`` has a row for each row of ``shapes``."""
    place = (errors.clip(-_REACH, _REACH - _STEP / 2) + _REACH) / _STEP
    knot = place.astype(np.intp)
    place -= knot
    knot += len(_SCORES) * np.arange(len(shapes))[:, None]
    return errors + shapes.take(knot) + place * np.diff(shapes.ravel()).take(knot)
