"""What a correct model would give: simulated PIT curves and errors of the mean."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skgeouq._utils import Array, slices
from skgeouq.distributions import Distribution

N_BINS = 200
EDGES = np.arange(1, N_BINS) / N_BINS  # The ends of the 99 central intervals, and the median.

_KNOT_STEP = 0.5
_KNOTS = np.arange(-4, 4.1, _KNOT_STEP)  # Normal scores at which quantiles are tabulated.
_FIELD_VALUES = 300_000  # Samples times fields, past which fields are blended.
_MIN_FIELDS = 64
_MEAN_ROWS = 2_000
_CHUNK_VALUES = 500_000


class Null(NamedTuple):
    """One row a simulation."""

    curves: Array  # The share of PIT values up to each of EDGES.
    mean_errors: Array  # The mean of the true values less the mean of the predicted means.
    mean_pits: Array | None  # Only where errors are correlated.


def central_coverage(curves: Array) -> Array:
    """The accuracy plot of PIT curves, along the last axis."""
    middle = len(EDGES) // 2
    return curves[..., middle + 1 :] - curves[..., middle - 1 :: -1]


def independent_null(predicted: Distribution, n_simulations: int, rng: np.random.Generator) -> Null:
    """Independent errors. The mean's are drawn for some rows, and shrink as ``1 / √n``."""
    n = len(predicted)
    counts = rng.multinomial(n, np.full(N_BINS, 1 / N_BINS), n_simulations)
    some = predicted[:: -(-n // _MEAN_ROWS)]
    table = _quantile_table(some)
    parts = slices(n_simulations, _CHUNK_VALUES // len(some))
    draws = (rng.standard_normal((part.stop - part.start, len(some))) for part in parts)
    means = np.concatenate([_mean_values(table, scores) for scores in draws])
    errors = (means - means.mean()) * np.sqrt(len(some) / n)
    return Null(counts.cumsum(axis=1)[:, :-1] / n, errors, None)


def fields_needed(n_samples: int, n_simulations: int) -> int:
    """How many fields :func:`correlated_null` needs cross-validated."""
    return min(max(_FIELD_VALUES // n_samples, _MIN_FIELDS), n_simulations)


def correlated_null(
    predicted: Distribution, errors: Iterable[Array], n_simulations: int, rng: np.random.Generator
) -> Null:
    """From the standardised ``errors`` of simulated fields, (n_samples, some) at a time."""
    fields = np.hstack([some.astype(np.float32) for some in errors]).T
    table, parts = _quantile_table(predicted), []
    for scores in _blends(fields, n_simulations, rng):
        pits = ndtr(scores)
        parts.append((_curves(pits), _mean_values(table, scores), pits.mean(axis=1)))
    curves, means, mean_pits = map(np.concatenate, zip(*parts, strict=True))
    return Null(curves, means - means.mean(), mean_pits)


def _blends(fields: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """``count`` sets of errors, (some, n_samples) at a time, from as many fields or fewer.

    Errors are linear in a Gaussian field, so ``Σ uⱼ eⱼ`` with ``Σ uⱼ² = 1`` has exactly their
    joint distribution. Two random blends of m fields correlate by about ``1 / √m``, and their
    accuracy plots, which are even in the errors, by about ``1 / m``.
    """
    for part in slices(count, _CHUNK_VALUES // fields.shape[1]):
        if len(fields) >= count:
            yield fields[part]
        else:
            weights = rng.standard_normal((part.stop - part.start, len(fields)), dtype=np.float32)
            yield (weights / np.linalg.norm(weights, axis=1, keepdims=True)) @ fields


def _curves(pits: Array) -> Array:
    """The share of each row of ``pits`` up to each of ``EDGES``."""
    bins = np.minimum((pits * N_BINS).astype(np.intp), N_BINS - 1)
    bins += N_BINS * np.arange(len(pits))[:, None]
    counts = np.bincount(bins.ravel(), minlength=N_BINS * len(pits)).reshape(-1, N_BINS)
    return counts.cumsum(axis=1)[:, :-1] / pits.shape[1]


def _quantile_table(predicted: Distribution) -> Array:
    """Each location's quantiles at ``_KNOTS``, shape (n, n_knots)."""
    return np.ascontiguousarray(predicted.quantiles(ndtr(_KNOTS)))


def _mean_values(table: Array, scores: Array) -> Array:
    """The mean of the values that have the ``scores`` (some, n), by linear interpolation."""
    place = (scores - float(_KNOTS[0])) / _KNOT_STEP
    knot = place.clip(0, len(_KNOTS) - 2).astype(np.intp)
    share = place - knot
    knot += len(_KNOTS) * np.arange(len(table))
    low = table.take(knot)
    return (low + share * (table.take(knot + 1) - low)).mean(axis=1)
