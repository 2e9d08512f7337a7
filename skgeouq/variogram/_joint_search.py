"""The search for a coregionalization's most probable parameters.

A matrix of sills is ``B = (T M)(T M)ᵀ`` for a lower triangle ``M``, so every step is a valid model.
``T`` is a root of the variables' covariance, which makes the entries of ``M`` alike in size. A weak
Wishart prior keeps ``B`` off the singular matrices, where few samples would otherwise put it and
cokriging would trust a regression blindly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from skgeouq._engine.covariance import invalid_covariance
from skgeouq._utils import Array
from skgeouq.variogram._joint_likelihood import JointLikelihood
from skgeouq.variogram._parameters import Parameters
from skgeouq.variogram._scoring import bounded_newton

LEAST_SILL = 1e-6  # Of each nugget, so that a variable which repeats another can be solved for.
_BARRIER = 0.5  # The prior's weight on −log|M|,
_SHRINKAGE = 0.1  # and on half the sum of squares of M.
_STIFFNESS = 2e3  # Of the spring that holds an entry of the total sill.
_TOLERANCE = 2e-3  # A gain in log-likelihood, for each parameter.
_MAX_STEPS = 80
_FIRST_DAMPING = 10.0


@dataclass
class Problem:
    """What is fitted, in standardised units. ``total`` is NaN where the total sill is free."""

    likelihood: JointLikelihood
    shapes: list[Parameters]
    held: dict[int, Array]
    root: Array
    total: Array


class State:
    """A coregionalization on the way: for each structure, ``theta`` of its shape and its ``M``."""

    def __init__(self, problem: Problem, thetas: list[Array], factors: dict[int, Array]) -> None:
        self.problem, self.thetas, self.factors = problem, thetas, factors
        terms = [shape.terms(theta) for shape, theta in zip(problem.shapes, thetas, strict=True)]
        sills, floor = dict(problem.held), LEAST_SILL * np.eye(len(problem.root))
        for k, factor in factors.items():
            root = problem.root @ factor
            sills[k] = root @ root.T + floor * terms[k].nugget
        self.sills = np.array([sills[k] for k in range(len(thetas))])
        misfit, _, self._score = problem.likelihood(terms, self.sills)
        self._weights = np.array([t.sill for t in terms])
        self._gap = np.nan_to_num(np.tensordot(self._weights, self.sills, 1) - problem.total)
        self.loss = misfit + _STIFFNESS * (np.tril(self._gap) ** 2).sum() / 2
        for factor in factors.values():
            self.loss += _SHRINKAGE * (factor**2).sum() / 2
            self.loss -= _BARRIER * np.log(factor.diagonal()).sum()
        self._lower = np.tril_indices(len(floor))
        self.n_free = sum(map(len, thetas)) + len(factors) * len(self._lower[0])

    def moved(self, step: Array) -> "State":
        entries, thetas, factors = iter(step), [], {}
        for k, theta in enumerate(self.thetas):
            thetas.append(theta + np.fromiter(entries, float, len(theta)))
            if k in self.factors:
                factors[k] = self.factors[k].copy()
                factors[k][self._lower] += np.fromiter(entries, float, len(self._lower[0]))
        return State(self.problem, thetas, factors)

    def room(self) -> Array:
        """The least and the greatest step, as rows. A diagonal of ``M`` stays positive."""
        limits = []
        for k, (shape, theta) in enumerate(zip(self.problem.shapes, self.thetas, strict=True)):
            down, up = shape.strides(theta)
            limits.append(np.clip(shape.bounds - theta, -down, up))
            if k in self.factors:
                is_diagonal, entries = np.equal(*self._lower), self.factors[k][self._lower]
                down = np.where(is_diagonal, -0.8 * entries, -np.inf)
                limits.append(np.array([down, np.full(len(down), np.inf)]))
        return np.hstack(limits)

    def score(self) -> tuple[Array, Array]:
        """The gradient of the loss, and a positive curvature near its Hessian."""
        lower, size = self._lower, len(self._lower[0])
        chains, springs = [], []
        for k, (shape, theta) in enumerate(zip(self.problem.shapes, self.thetas, strict=True)):
            chains += [shape.jacobian(theta), self._chain(k)]
            springs += [np.zeros((size, len(chains[-2]))), self._weights[k] * np.eye(size)]
        jacobian = block_diag(*chains)
        wanted = jacobian.any(axis=1) | np.hstack(springs).any(axis=0)
        spring = (np.hstack(springs) * np.isfinite(self.problem.total)[lower][:, None])[:, wanted]
        natural, information = self._score(wanted)
        natural = natural + _STIFFNESS * self._gap[lower] @ spring
        information = information + _STIFFNESS * spring.T @ spring
        gradient = natural @ jacobian[wanted]
        curvature = jacobian[wanted].T @ information @ jacobian[wanted]
        by_entry = np.zeros(len(wanted))
        by_entry[wanted] = natural
        rows, columns = np.cumsum([chain.shape for chain in chains], axis=0)[1::2].T
        for k, factor in self.factors.items():
            part = slice(columns[k] - size, columns[k])
            barrier = np.diag(_BARRIER / factor.diagonal())
            gradient[part] += (_SHRINKAGE * factor - barrier)[lower]
            curvature[part, part] += np.diag(_SHRINKAGE + (barrier**2)[lower] / _BARRIER)
            curvature[part, part] += self._bend(by_entry[rows[k] - size : rows[k]])
        return gradient, curvature

    def _chain(self, k: int) -> Array:
        """The derivatives of the lower triangle of ``B`` (rows) in that of ``M``."""
        (a, b), root = self._lower, self.problem.root
        if k not in self.factors:
            return np.zeros((len(a), 0))
        product = root @ self.factors[k]
        return root[a][:, a] * product[b][:, b] + root[b][:, a] * product[a][:, b]

    def _bend(self, gradient: Array) -> Array:
        """The positive part of the curvature that ``B`` has in ``M``, for a gradient in ``B``."""
        (rows, columns), root = self._lower, self.problem.root
        matrix = np.zeros(root.shape)
        matrix[rows, columns] = gradient
        values, vectors = np.linalg.eigh(root.T @ (matrix + matrix.T) @ root)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        return positive[rows][:, rows] * (columns[:, None] == columns)


def settle(state: State) -> State:
    """The local minimum from ``state``, by Fisher scoring with Levenberg's damping."""
    if not np.isfinite(state.loss):
        raise invalid_covariance()
    damping, tolerance = _FIRST_DAMPING, _TOLERANCE * state.n_free
    for _ in range(_MAX_STEPS):
        (gradient, curvature), room = state.score(), state.room()
        while True:
            step = bounded_newton(gradient, curvature + damping * np.eye(len(gradient)), *room)
            hoped = -step @ (gradient + curvature @ step / 2)
            if hoped < tolerance / 10:
                return state
            trial = state.moved(step)
            gain = state.loss - trial.loss
            damping = 4 * damping + 1 if gain < hoped / 4 else damping / 3
            if gain > 0:
                break
        state = trial
        if hoped < tolerance:
            break
    return state
