"""Fisher scoring: Newton's method with the information for the Hessian, within bounds."""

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
