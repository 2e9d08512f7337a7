"""The likelihood of variables measured at their own sites, and the search for its maximum.

A matrix of sills is ``B = (T M)(T M)ᵀ`` for a lower triangle ``M``, so every step is a valid model.
``T`` is a root of the variables' covariance, which makes the entries of ``M`` alike in size. A weak
Wishart prior keeps ``B`` off the singular matrices, where few samples would otherwise put it and
cokriging would trust a regression blindly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import cKDTree

from skgeouq._engine.covariance import invalid_covariance
from skgeouq._engine.sizes import EXACT_LIKELIHOOD_UP_TO
from skgeouq._utils import Array
from skgeouq.variogram._blocks import Blocks, one_block, vecchia_blocks
from skgeouq.variogram._lags import Derivatives, Terms
from skgeouq.variogram._objectives import LEAST_NUGGET, BlockLikelihood
from skgeouq.variogram._parameters import Parameters
from skgeouq.variogram._scaled import MAX_NOISE, Layout, thin
from skgeouq.variogram._scoring import Evaluation, bounded_newton

_GROUP_VALUES = 96  # A group's sites times the variables.
_GROUP_SITES = (4, 32)
_ENTRIES = 1_500_000  # Of all the blocks' matrices.
_LEAST_BLOCKS = 4  # Of a pool.
LEAST_SILL = 1e-6  # Of each nugget, so that a variable which repeats another can be solved for.
_BARRIER = 0.5  # The prior's weight on −log|M|,
_SHRINKAGE = 0.1  # and on half the sum of squares of M.
_STIFFNESS = 2e3  # Of the spring that holds an entry of the total sill.
_TOLERANCE = 2e-3  # A gain in log-likelihood, for each parameter.
_MAX_STEPS = 80
_FIRST_DAMPING = 10.0


def joint_blocks(points: Array, measured: Array) -> tuple[Layout, Blocks]:
    """Blocks of sites. A variable that is measured at few gets blocks of its own as well."""
    n, p = measured.shape
    group = int(np.clip(_GROUP_VALUES // p, *_GROUP_SITES))
    if n * p <= EXACT_LIKELIHOOD_UP_TO or n <= 2 * group:
        layout = Layout(points)
        return layout, Blocks(layout.points, one_block(n))
    masks = {mask.tobytes(): mask for mask in measured.T if mask.sum() < n / 2}
    pools = [thin(points), *(_pool(points, measured, mask, 2 * group) for mask in masks.values())]
    layout = Layout(points, np.unique(np.concatenate(pools)))
    searched = layout.points @ layout.metric(layout.n_dims != 3)
    most = max(_ENTRIES // (2 * group * p) ** 2 // len(pools), _LEAST_BLOCKS)
    blocks = [
        (rows[index], size)
        for rows in (np.searchsorted(layout.rows, pool) for pool in pools)
        for index, size in vecchia_blocks(searched[rows], group, most)
    ]
    return layout, Blocks(layout.points, blocks)


def _pool(points: Array, measured: Array, mask: Array, least: int) -> Array:
    """One variable's sites, with the nearest site of each other variable: ``least`` or more."""
    rows = np.flatnonzero(mask)
    rows = rows[thin(points[rows])]
    found = [rows]
    for other in measured.T:
        if not other[rows].all():
            sites = np.flatnonzero(other)
            found.append(sites[cKDTree(points[sites], balanced_tree=False).query(points[rows])[1]])
    if len(rows) < least:
        found.append(cKDTree(points, balanced_tree=False).query(points[rows], least)[1].ravel())
    return np.unique(np.concatenate(found))


class JointLikelihood(BlockLikelihood):
    """``K = Σₛ ρₛ ⊗ Bₛ``, with an unknown mean a variable. A missing value has endless noise.

    The natural parameters are, structure by structure, those of ``ρₛ`` and then the entries of
    ``Bₛ`` along ``basis``, which holds a symmetric matrix for each entry of the lower triangle.
    """

    def __init__(self, blocks: Blocks, values: Array, noise: Array) -> None:
        (n, p), measured = values.shape, ~np.isnan(values).ravel()
        index = (blocks.index[..., None] * p + np.arange(p)).reshape(len(blocks.index), -1)
        super().__init__(
            index,
            blocks.is_own.repeat(p, axis=1) & measured[index],
            np.nan_to_num(values.ravel()),
            np.tile(np.eye(p), (n, 1)),
            np.where(measured, noise.ravel() + LEAST_NUGGET, MAX_NOISE),
        )
        self._lags = blocks.lags
        units = np.eye(p * p).reshape(p, p, p, p)[np.tril_indices(p)]
        self.basis = np.maximum(units, units.transpose(0, 2, 1))

    def __call__(self, structures: Sequence[Terms], sills: Array) -> Evaluation:
        parts = [self._lags.covariance(terms) for terms in structures]
        rho = np.stack([correlation for correlation, _ in parts], axis=-1)
        matrices = (rho[:, :, None] @ sills.transpose(1, 0, 2)).reshape(*self._is_own.shape, -1)
        lengths = [len(terms.natural()) for terms in structures]
        return self.evaluate(matrices, partial(self._contract, parts, lengths, sills), False)

    def _contract(
        self,
        parts: list[tuple[Array, Derivatives]],
        lengths: list[int],
        sills: Array,
        kernel: Array,
        probes: Array,
        wanted: Array,
    ) -> tuple[Array, Array]:
        """Each derivative is ``∂ρ ⊗ B`` or ``ρ ⊗ ∂B``; no such product is ever formed."""
        (b, w, _), p = parts[0][0].shape, sills.shape[1]
        kernel = kernel.reshape(b, w, p, w, p).transpose(0, 1, 3, 2, 4).reshape(-1, p * p)
        probes = np.moveaxis(probes, -1, 0).reshape(2, b, w, p)
        traces, images, is_wanted = [], [], iter(wanted)
        for (rho, derivatives), length, matrix in zip(parts, lengths, sills, strict=True):
            of_rho = np.fromiter(is_wanted, bool, length)
            basis = self.basis[np.fromiter(is_wanted, bool, len(self.basis))]
            shape = rho.shape
            factors = [(np.broadcast_to(d, shape), matrix[None]) for d in derivatives(of_rho)]
            for spatial, crossed in [*factors, (rho, basis)]:
                traces.append(crossed.reshape(-1, p * p) @ (spatial.ravel() @ kernel))
                image = (spatial @ probes).reshape(-1, p) @ crossed.T.reshape(p, p * len(crossed))
                images.append(image.reshape(2, b, w * p, len(crossed)))
        return np.concatenate(traces), np.concatenate(images, axis=-1)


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
