"""Errors as normal scores, ``Φ⁻¹(PIT)``: standard normal if the distributions are right."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from skgeouq._utils import Array, ratio
from skgeouq.distributions import Distribution, Normal, pit_bounds

_EXTREME = 1e-6  # A value beyond its distribution's limits counts as this improbable.
_POINT_WIDTH = 1e-3  # In scores; a narrower interval is as good as its middle.
_POINTS_A_JUMP = 32
_MAX_LOG_SCALE = 5.0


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
