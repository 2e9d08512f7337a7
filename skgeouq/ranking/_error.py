"""The expected error of P10, P50 and P90 from random or ranked realizations."""

import math
from bisect import bisect_left

import numpy as np
from scipy import signal, special, stats

from skgeouq._utils import Array, check_count, check_number, quantile_rank
from skgeouq.ranking._ranker import LOW_MID_HIGH

MAX_RANKED = 10_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_PERIOD = 10  # The ranks of P10, P50 and P90 round the same way every ten realizations.


def quantile_error(n_realizations: int, correlation: float = 0.0) -> float:
    """Deutsch's D: the expected error, in probability, of the estimated P10, P50 and P90.

    D is the mean of ``E|F(z_q) − q|`` over the three quantiles, where ``F`` is the true
    distribution of the response and ``z_q`` the response of rank ``ceil(q × n_realizations)``.
    Nothing is sampled: for random realizations ``F(z_q)`` is a Beta variable, and for ranked
    ones the number of responses below a level is Poisson-binomial.

    Parameters
    ----------
    n_realizations : int
        How many realizations are processed; at most 10,000 if they are ranked.
    correlation : float, default=0.0
        Between the normal scores of the ranking measure and of the response, taken as
        bivariate Gaussian. The realizations are evenly spaced in the measure, out of many
        more. Zero is the same as drawing them at random; the sign does not matter.

    Returns
    -------
    float

    Examples
    --------
    >>> round(quantile_error(100), 3), round(quantile_error(100, correlation=0.9), 3)
    (0.029, 0.02)
    """
    n = check_count(n_realizations, "n_realizations")
    rho = abs(check_number(correlation, "correlation", -1, 1))
    if rho and n > MAX_RANKED:
        raise ValueError(
            f"D is computed for up to {MAX_RANKED:,} ranked realizations; got {n:,}. Beyond "
            "that, scale it by one over the square root of their number."
        )
    errors = [
        _ranked_error(q, k, n, rho) if rho else _random_error(q, k, n)
        for q, k in zip(LOW_MID_HIGH, quantile_rank(LOW_MID_HIGH, n).tolist(), strict=True)
    ]
    return float(np.mean(errors))


def equivalent_realizations(correlation: float, reference: int = 100) -> int:
    """How many ranked realizations give quantiles as good as ``reference`` random ones.

    Parameters
    ----------
    correlation : float
        Between the ranking measure and the response, as in :func:`quantile_error`.
    reference : int, default=100
        The number of random realizations to match, at most 10,000.

    Returns
    -------
    int
        The least number whose D is at most that of the random realizations.

    Examples
    --------
    >>> equivalent_realizations(0.9)
    44
    """
    reference = check_count(reference, "reference")
    check_number(reference, "reference", high=MAX_RANKED)
    if not check_number(correlation, "correlation", -1, 1):
        return reference
    target = quantile_error(reference)

    def suffices(n: int) -> bool:
        return quantile_error(n, correlation) <= target

    # Rounding the ranks makes D a sawtooth, which falls steadily only from tooth to tooth.
    best = reference
    for phase in range(_PERIOD):
        counts = range(1 + phase, best, _PERIOD)
        if counts and suffices(counts[-1]):
            best = counts[bisect_left(counts, True, hi=len(counts) - 1, key=suffices)]
    return best


def _random_error(q: float, k: int, n: int) -> float:
    """``E|U − q|`` for the ``k``-th of ``n`` uniforms, which is Beta(k, n + 1 − k)."""
    a, b, mean = k, n + 1 - k, k / (n + 1)
    return mean - q + 2 * (q * special.betainc(a, b, q) - mean * special.betainc(a + 1, b, q))


def _ranked_error(q: float, k: int, n: int, rho: float) -> float:
    """``E|U − q|`` for the ``k``-th of ``n`` ranked draws.

    It is the integral of ``P(U ≤ t)`` below ``q`` plus that of ``P(U > t)`` above it.
    """
    if rho == 1:
        return abs((k - 0.5) / n - q)
    centres = rho * special.ndtri((np.arange(n) + 0.5) / n)
    spread = math.sqrt(1 - rho**2)
    # The draw lies within 7 spreads of its centre, and within Hoeffding's bound of k / n.
    reach = np.array([-1, 1]) * (1 + math.sqrt(12 * n))
    bounds = special.ndtri(np.clip((k + reach) / n, 0, 1))
    low, high = np.clip(bounds, centres[k - 1] - 7 * spread, centres[k - 1] + 7 * spread)
    middle = np.clip(special.ndtri(q), low, high)
    error = abs(special.ndtr(middle) - q)
    for end, counts in ((low, slice(k, None)), (high, slice(k))):
        half = (end - middle) / 2
        levels = middle + half * (1 + _NODES)
        below = _poisson_binomial(special.ndtr((levels[:, None] - centres) / spread))
        error += abs(half) * _WEIGHTS @ (below[:, counts].sum(axis=1) * stats.norm.pdf(levels))
    return error


def _poisson_binomial(p: Array) -> Array:
    """The distribution of the number of successes, for each row of probabilities."""
    padded = np.zeros((len(p), 1 << (p.shape[1] - 1).bit_length()))
    padded[:, : p.shape[1]] = p
    pmf = np.stack([1 - padded, padded], axis=-1)
    while pmf.shape[1] > 1:  # Convolving in pairs takes n log² n, not n².
        pmf = signal.fftconvolve(pmf[:, ::2], pmf[:, 1::2], axes=-1)
    return pmf[:, 0]
