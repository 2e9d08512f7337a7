"""Plausible variograms: draws from the approximate posterior of a fit.

The prior is weak. The logarithms of ranges and sills, and the shears, are normal with wide spreads
and cut at the fit's bounds; a nugget's share is uniform; a free scale has the prior ``1 / scale``.
"""

import numpy as np

from skgeouq._utils import Array
from skgeouq.variogram._base import Variogram
from skgeouq.variogram._scoring import Point, bounded_newton

_PRIOR_SPREAD = 1.5
_UNIFORM_PRECISION = 12.0  # Of the normal distribution that stands for a uniform share.
_FEW = 100  # Degrees of freedom below which the posterior is far from normal.
_N_MOVES = 12


def draw(mode: Point, freedom: int, count: int, rng: np.random.Generator) -> list[Variogram]:
    """Laplace's approximation, and with few samples some Metropolis moves from each draw.

    Each draw minimises the quadratic, randomly tilted, within the bounds.
    """
    centre, (low, high) = mode.theta, mode.parameters.bounds
    names = np.array([name for _, name, _ in mode.parameters.slots], dtype=str)
    is_share = names == "nugget"
    mean = np.select([is_share | (names == "range"), names == "angles"], [(low + high) / 2, centre])
    weights = np.where(is_share, _UNIFORM_PRECISION, _PRIOR_SPREAD**-2)

    def loss(point: Point) -> float:
        return point.loss + (weights * ~is_share) @ (point.theta - mean) ** 2 / 2

    gradient, information = mode.score()
    gradient, precision = gradient + weights * (centre - mean), information + np.diag(weights)
    root = np.linalg.cholesky(precision)
    stride = np.linalg.inv(root).T * 2 / np.sqrt(max(len(centre), 1))
    models = []
    for _ in range(count):
        tilted = gradient + root @ rng.standard_normal(len(centre))
        step = _minimum(tilted, precision, low - centre, high - centre)
        point = mode.at(np.clip(centre + step, low, high))
        point = point if np.isfinite(point.loss) else mode
        for _ in range(_N_MOVES if freedom < _FEW else 0):
            proposal = point.theta + stride @ rng.standard_normal(len(centre))
            if ((low <= proposal) & (proposal <= high)).all():
                trial = mode.at(proposal)
                point = trial if loss(trial) < loss(point) + rng.exponential() else point
        spread = freedom / rng.chisquare(freedom) if mode.parameters.free_scale else 1.0
        models.append(point.model()._scaled(spread))
    return models


def _minimum(gradient: Array, curvature: Array, floor: Array, ceiling: Array) -> Array:
    """The quadratic's minimum within bounds; each pass frees what the last held needlessly."""
    step = np.zeros(len(gradient))
    for _ in range(3):
        step += bounded_newton(gradient + curvature @ step, curvature, floor - step, ceiling - step)
    return step
