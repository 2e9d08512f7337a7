"""The probability integral transform (PIT): where each true value falls in its distribution.

As normal scores, ``Φ⁻¹(PIT)``, the errors are standard normal if the distributions are right.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import chdtrc, ndtr, ndtri

from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_finite,
    check_per_sample,
    draw_seed,
    floored,
    ratio,
    read_censored,
    slices,
    stream,
)
from skgeouq.distributions import (
    Censored,
    Distribution,
    Normal,
    add_noise,
    as_distribution,
    pit_bounds,
)

_ROUNDING = 1e-12
_EXTREME = 1e-6  # A value beyond its distribution's limits counts as this improbable.
_POINT_WIDTH = 1e-3  # In scores; a narrower interval is as good as its middle.
_POINTS_A_JUMP = 32
_MAX_LOG_SCALE = 5.0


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


def as_measured(
    distribution: Any,
    y_true: ArrayLike,
    noise: ArrayLike | None = None,
    censored: ArrayLike | None = None,
) -> Distribution:
    """The distribution by which to judge samples that are noisy or censored.

    Predictions are of the true value. This adds the samples' own error, and makes every score
    count a censored sample as an interval. The leave-one-out functions do it by themselves.

    Parameters
    ----------
    distribution : Distribution or frozen scipy distribution
    y_true : array-like of shape (n,)
        The reported values; a censored sample's is its limit.
    noise, censored : array-like, optional
        As for the estimators' ``fit``.

    Returns
    -------
    Distribution
        To be scored against the same ``y_true``.

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> from skgeouq.metrics import pit
    >>> y = [0.4, 0.4]
    >>> pit(y, as_measured(uniform(), y, censored=["<", ""])).tolist()
    [0.2, 0.4]
    """
    y, predicted = check_pair(y_true, distribution)
    if noise is not None:
        predicted = add_noise(predicted, check_per_sample(noise, len(y), "noise"))
    bounds = read_censored(censored, y)
    return predicted if bounds is None else Censored(predicted, y, floored(y, bounds))


def error_bounds(y: Array, distribution: Distribution) -> Array:
    """The least and greatest score of each error, shape (2, n); they differ at an atom."""
    if isinstance(distribution, Normal):
        scores = ratio(y - distribution.mean(), distribution.std(), np.nan)
        return np.where(np.isnan(scores), [[-np.inf], [np.inf]], scores)
    below, upto = pit_bounds(y, distribution)
    is_atom = upto - below > _EXTREME
    return ndtri(np.where(is_atom, [below, upto], upto.clip(_EXTREME, 1 - _EXTREME)).clip(0, 1))


def fit_errors(bounds: Array, shifted: bool) -> tuple[float, float]:
    """The likeliest normal distribution of the scores: its mean, or else zero, and deviation.

    A point adds its density to the likelihood, and an interval its probability.
    """
    is_point = bounds[1] - bounds[0] < _POINT_WIDTH
    points = bounds[:, is_point].mean(axis=0)
    low, high = bounds[:, ~is_point & np.isfinite(bounds).any(axis=0)]
    if not len(points):
        return 0.0, 1.0
    if not len(low):
        shift = points.mean() if shifted else 0.0
        return float(shift), float(np.sqrt(np.mean((points - shift) ** 2)))

    def loss(x: Array) -> float:
        shift, scale = x[0], np.exp(x[1])
        mass = ndtr((high - shift) / scale) - ndtr((low - shift) / scale)
        log_density = -x[1] - 0.5 * ((points - shift) / scale) ** 2
        return -(log_density.sum() + np.log(mass + _EXTREME**2).sum()) / bounds.shape[1]

    limits = [(None, None) if shifted else (0, 0), (-_MAX_LOG_SCALE, _MAX_LOG_SCALE)]
    shift, log_scale = minimize(loss, [0.0, 0.0], bounds=limits).x
    return float(shift), float(np.exp(log_scale))


def error_scores(y: Array, distribution: Distribution, shifted: bool) -> Array:
    """The scores, shape (n_points, n). NaN marks a certainty, which says nothing of the width.

    An atom is spread over several points, as the distribution of :func:`fit_errors` has it.
    """
    bounds = error_bounds(y, distribution)
    bounds = np.where(np.isinf(bounds).all(axis=0), np.nan, bounds)
    is_atom = bounds[0] < bounds[1]
    if not is_atom.any():
        return bounds[:1]
    shift, scale = fit_errors(bounds, shifted)
    below, upto = ndtr((bounds - shift) / scale)
    shares = (np.arange(_POINTS_A_JUMP)[:, None] + 0.5) / _POINTS_A_JUMP
    spread = (below + shares * (upto - below)).clip(_EXTREME, 1 - _EXTREME)
    return (shift + scale * ndtri(spread)).clip(*bounds)
