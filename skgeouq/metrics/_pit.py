"""The probability integral transform (PIT): where each true value falls in its distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from skgeouq._utils import Array, Seed, check_count, check_finite, draw_seed, slices, stream
from skgeouq.distributions import Distribution, as_distribution, pit_bounds

_ROUNDING = 1e-12


def check_pair(y_true: ArrayLike, distribution: Any) -> tuple[Array, Distribution]:
    y = check_finite(y_true, "y_true")
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if y.ndim != 1 or not y.size:
        raise ValueError(f"y_true must hold one value a location, shape (n,); got {y.shape}.")
    return y, as_distribution(distribution, len(y))


def share_at_most(levels: Array, below: Array, upto: Array) -> Array:
    """The share of PIT values of at most each level. An atom is spread over its jump."""
    is_atom = upto - below > _ROUNDING
    count = np.searchsorted(np.sort(upto[~is_atom]), levels + _ROUNDING).astype(np.float64)
    start, jump = below[is_atom, None], (upto - below)[is_atom, None]
    for rows in slices(len(start), 4096):
        count += ((levels - start[rows]) / jump[rows]).clip(0, 1).sum(axis=0)
    return count / len(upto)


def pit(y_true: ArrayLike, distribution: Any, *, random_state: Seed = None) -> Array:
    """The cumulative probability of each true value; uniform if the distributions are right.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    distribution : Distribution or frozen scipy distribution
    random_state : int or Generator, optional
        At an atom the result is the middle of the jump; with a seed, a random point of it.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> pit([1, 3], uniform(0, 4)).tolist()
    [0.25, 0.75]
    """
    below, upto = pit_bounds(*check_pair(y_true, distribution))
    share = 0.5 if random_state is None else stream(draw_seed(random_state)).random(len(upto))
    return below + share * (upto - below)


@dataclass(frozen=True)
class PitTest:
    """The result of :func:`pit_test`.

    Attributes
    ----------
    statistic, pvalue : float
    counts : ndarray of shape (bins,)
        The PIT histogram; atoms make fractional counts.
    """

    statistic: float
    pvalue: float
    counts: Array


def pit_test(y_true: ArrayLike, distribution: Any, *, bins: int = 10) -> PitTest:
    """The chi-square test that the PIT histogram is flat.

    It sees the bias that an accuracy plot can miss. It treats the locations as independent,
    and needs about five of them a bin.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    distribution : Distribution or frozen scipy distribution
    bins : int, default=10

    Returns
    -------
    PitTest

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> pit_test([0.1, 0.2, 0.3, 0.9], uniform(), bins=2).counts.tolist()
    [3.0, 1.0]
    """
    y, predicted = check_pair(y_true, distribution)
    inner = np.arange(1, check_count(bins, "bins", 2)) / bins
    counts = np.diff(
        len(y) * share_at_most(inner, *pit_bounds(y, predicted)), prepend=0, append=len(y)
    )
    expected = len(y) / bins
    statistic = float(((counts - expected) ** 2).sum() / expected)
    return PitTest(statistic, float(chdtrc(bins - 1, statistic)), counts)
