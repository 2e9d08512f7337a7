"""Fisher scoring within bounds, and plausible variograms from the posterior about its result.

The prior is weak. The logarithms of ranges and sills, and the shears, are normal with wide spreads
and cut at the fit's bounds; a nugget's share is uniform; a free scale has the prior ``1 / scale``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skgeouq._utils import Array
from skgeouq.variogram._base import Variogram
from skgeouq.variogram._lags import Terms
from skgeouq.variogram._parameters import Parameters

# The gain in log-likelihood at which to stop, over the squared number of parameters. With two, the
# optimum is then a twentieth of a standard error away; many have flat ridges not worth following.
_TOLERANCE = 3e-4
_MAX_STEPS = 60
_RIDGE = 1e-6  # Curvature given to a parameter that the data say nothing about.
_LEAST_RADIUS = 1e-4
_PRIOR_SPREAD = 1.5
_UNIFORM_PRECISION = 12.0  # Of the normal distribution that stands for a uniform share.
_FEW = 100  # Degrees of freedom below which the posterior is far from normal.
_N_MOVES = 12


class Evaluation(NamedTuple):
    """A model's loss, and the factor by which its covariance is best multiplied.

    ``score(wanted)`` gives the gradient and the information in the wanted natural parameters.
    """

    loss: float
    scale: float
    score: Callable[[Array], tuple[Array, Array]]


Objective = Callable[[Terms, bool], Evaluation]


class Point:
    """A vector of parameters with its loss, which is infinite for an invalid covariance."""

    def __init__(self, objective: Objective, parameters: Parameters, theta: Array) -> None:
        self.objective, self.parameters, self.theta = objective, parameters, theta
        self.loss, self.scale, self._score = objective(
            parameters.terms(theta), parameters.free_scale
        )

    def at(self, theta: Array) -> "Point":
        return Point(self.objective, self.parameters, theta)

    def model(self) -> Variogram:
        return self.parameters.model(self.theta)._scaled(self.scale)

    def score(self) -> tuple[Array, Array]:
        """The gradient and the information in ``theta``, by the chain rule."""
        jacobian = self.parameters.jacobian(self.theta)
        wanted = np.count_nonzero(jacobian, axis=1) > 0
        if not wanted.any():
            return np.zeros(len(self.theta)), np.zeros((len(self.theta),) * 2)
        (gradient, information), jacobian = self._score(wanted), jacobian[wanted]
        return gradient @ jacobian, jacobian.T @ information @ jacobian


def descend(point: Point) -> Point:
    """The local minimum from ``point``. Each step stays in a box where the quadratic is trusted."""
    low, high = point.parameters.bounds
    radius, before = 1.0, None
    for _ in range(_MAX_STEPS if len(point.theta) else 0):
        gradient, curvature = point.score()
        curvature += _RIDGE * np.diag(1 + curvature.diagonal() * _RIDGE)
        if before is not None:
            curvature = _secant(curvature, point.theta - before[0], gradient - before[1])
        before = point.theta, gradient
        down, up = point.parameters.strides(point.theta)
        while True:
            floor = np.maximum(low - point.theta, -radius * down)
            ceiling = np.minimum(high - point.theta, radius * up)
            step = bounded_newton(gradient, curvature, floor, ceiling)
            hoped = -step @ (gradient + curvature @ step / 2)
            if hoped < _TOLERANCE * len(step) ** 2 or radius < _LEAST_RADIUS:
                return point
            trial = point.at(point.theta + step)
            gain = point.loss - trial.loss
            size = np.maximum(-step / down, step / up).max()
            radius = size / 3 if gain < hoped / 4 else min(max(radius, 2 * size), 1.0)
            if gain > 0:
                break
        point = trial
    return point


def _secant(curvature: Array, step: Array, change: Array) -> Array:
    """One BFGS update, which mends the information where the model does not suit the data."""
    image = curvature @ step
    expected, seen = step @ image, step @ change
    if not expected / 5 < seen < expected * 5:
        return curvature
    return curvature - np.outer(image, image / expected) + np.outer(change, change / seen)


def bounded_newton(gradient: Array, curvature: Array, floor: Array, ceiling: Array) -> Array:
    """Lower ``gᵀs + sᵀHs / 2`` from zero, holding each parameter at the first bound it meets."""
    step = np.zeros(len(gradient))
    free = np.flatnonzero(np.where(gradient > 0, floor < 0, ceiling > 0))
    while len(free):
        move = -np.linalg.solve(curvature[free][:, free], (gradient + curvature @ step)[free])
        room = np.where(move > 0, ceiling[free], floor[free]) - step[free]
        shares = np.divide(room, move, out=np.ones(len(free)), where=np.abs(move) > np.abs(room))
        step[free] += shares.min() * move
        if shares.min() >= 1:
            break
        free = free[shares > shares.min()]
    return step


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
