"""What a variogram fit minimises, with its gradient and information: a likelihood, or squares."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import lapack

from skgeouq._engine.solvers import independent_columns
from skgeouq._utils import Array
from skgeouq.variogram._blocks import Blocks
from skgeouq.variogram._experimental import pairs
from skgeouq.variogram._lags import Derivatives, Lags, Terms
from skgeouq.variogram._scoring import Evaluation

_MAX_PAIRS = 5_000_000
_SHARPNESS = 1e3  # Brings the loss to the size of a log-likelihood, which the optimiser expects.
LEAST_NUGGET = 1e-8  # As a share of the sill; lets a smooth model without nugget factorise.


# From G, two probes (b, size, 2) and the wanted parameters: tr(G ∂K) of each, and ∂K times each
# probe, of shape (2, b, size, n_wanted).
Contraction = Callable[[Array, Array, Array], tuple[Array, Array]]


class BlockLikelihood:
    """Minus the log-likelihood of the contrasts that filter out the drift ``F``.

    Less a constant, that is ``(log|K| + log|Fᵀ K⁻¹ F| + rᵀ K⁻¹ r) / 2`` for the residuals ``r`` of
    generalised least squares. Each block adds the terms of its own samples, given its others.
    """

    def __init__(
        self, index: Array, is_own: Array, values: Array, drift: Array, noise: Array
    ) -> None:
        self._is_own, self._noise = is_own, noise[index]
        drift = drift[:, independent_columns(drift[index[is_own]])]
        self._columns = np.column_stack([drift, values])[index]
        self.freedom = int(is_own.sum()) - drift.shape[1]

    def evaluate(self, matrices: Array, contract: Contraction, free_scale: bool) -> Evaluation:
        """The loss under the blocks' covariance ``matrices``, which are overwritten."""
        factors, is_own = matrices, self._is_own
        diagonals = np.einsum("bii->bi", factors)
        diagonals += self._noise
        white = np.empty(self._columns.shape)
        for b, matrix in enumerate(factors):  # In place; LAPACK sees the transpose.
            if lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[1]:
                return Evaluation(np.inf, 1.0, _no_score)
            white[b] = lapack.dtrtrs(matrix.T, self._columns[b], lower=True)[0]
        triangle: Any = np.linalg.qr(white[is_own], mode="r")
        *drift_norms, residual = triangle.diagonal() ** 2
        scale = residual / self.freedom if free_scale else 1.0
        log_determinant = 2 * np.log(diagonals[is_own]).sum() + np.log(drift_norms).sum()
        loss = (log_determinant + residual / scale + self.freedom * np.log(scale)) / 2
        triangle[-1, -1] = np.sqrt(scale)
        score = partial(self._score, factors, white, triangle, contract, free_scale)
        return Evaluation(float(loss), float(scale), score)

    def _score(
        self,
        factors: Array,
        white: Array,
        triangle: Array,
        contract: Contraction,
        free_scale: bool,
        wanted: Array,
    ) -> tuple[Array, Array]:
        """The gradient ``tr(G ∂K) / 2``, and the average information.

        With ``W`` the own rows of ``L⁻¹``, and ``a`` and ``b`` the parts of ``K⁻¹ [F r]`` that come
        from a block's own and given samples, ``G = WᵀW − a (a + 2b)ᵀ``. The information is the
        Gram matrix of ``W ∂K a / √2`` and ``W ∂K b``, taken for ``r`` alone.
        """
        inverse, is_own = factors.copy(), self._is_own
        for matrix in inverse:
            lapack.dtrtri(matrix.T, lower=True, overwrite_c=True)
        white = white @ np.linalg.inv(triangle)  # An orthonormal drift, and the residuals.
        given = inverse @ (white * ~is_own[..., None])
        inverse *= is_own[:, None, :]
        own, whitener = inverse @ white, inverse.transpose(0, 2, 1)
        kernel = inverse @ whitener
        kernel -= own @ (own + 2 * given).transpose(0, 2, 1)
        probes = np.stack([own[..., -1] / np.sqrt(2), given[..., -1]], axis=-1)
        traces, images = contract(kernel, probes, wanted)
        by_own, by_given = ((whitener @ image)[is_own] for image in images)
        # What the drift and a free scale can absorb is no information.
        absorbed = white[is_own][:, : None if free_scale else -1]
        by_own -= absorbed @ (absorbed.T @ by_own / (absorbed**2).sum(axis=0)[:, None])
        return traces / 2, by_own.T @ by_own + by_given.T @ by_given


class RestrictedLikelihood(BlockLikelihood):
    """The likelihood of one variable."""

    def __init__(self, blocks: Blocks, values: Array, drift: Array, noise: Array) -> None:
        super().__init__(blocks.index, blocks.is_own, values, drift, noise)
        self._lags = blocks.lags

    def __call__(self, terms: Terms, free_scale: bool) -> Evaluation:
        nugget = max(terms.nugget, LEAST_NUGGET * terms.sill)
        matrices, derivatives = self._lags.covariance(terms._replace(nugget=nugget))
        return self.evaluate(matrices, partial(_contract, derivatives), free_scale)


def _contract(
    derivatives: Derivatives, kernel: Array, probes: Array, wanted: Array
) -> tuple[Array, Array]:
    traces, images = [], []
    for derivative in derivatives(wanted):
        traces.append((kernel.reshape(-1, derivative.size) @ derivative.ravel()).sum())
        images.append(np.moveaxis(derivative @ probes, -1, 0))
    return np.array(traces), np.stack(images, axis=-1)


def _no_score(wanted: Array) -> tuple[Array, Array]:
    return np.zeros(wanted.sum()), np.zeros((wanted.sum(),) * 2)


class WeightedSquares:
    """Squared gaps to the experimental variogram, weighted by pairs over squared distance.

    With a ``metric``, pairs are binned in that metric and by direction as well.
    """

    def __init__(
        self, points: Array, values: Array, noise: Array, n_bins: int, metric: Array | None
    ) -> None:
        n_dims = points.shape[1]
        scaled = points if metric is None else points @ metric.T
        reach = np.linalg.norm(np.ptp(scaled, axis=0)) / 3
        directions = np.eye(n_dims)[:1] if metric is None else _directions(n_dims)
        sums = np.zeros((3, len(directions) * n_bins))
        for i, j, distance in pairs(scaled, reach, _MAX_PAIRS):
            sector = np.abs((scaled[i] - scaled[j]) @ directions.T).argmax(axis=1)
            cell = sector * n_bins + np.minimum(distance / reach * n_bins, n_bins - 1).astype(int)
            gamma = ((values[i] - values[j]) ** 2 - noise[i] - noise[j]) / 2
            sums += [np.bincount(cell, w, sums.shape[1]) for w in (None, distance, gamma)]
        cells = np.flatnonzero(sums[1])
        if len(cells) < 3:
            raise ValueError("Too few pairs for method='wls'. Use method='reml'.")
        count, (distance, self._gamma) = sums[0, cells], sums[1:, cells] / sums[0, cells]
        lags = distance[:, None] * directions[cells // n_bins]
        lags = lags if metric is None else lags @ np.linalg.inv(metric).T
        # With the zero lag first, the variogram is the first covariance less the others.
        self._lags = Lags(np.vstack([np.zeros(n_dims), lags]).T, np.eye(len(lags) + 1)[0])
        self._weights = count / distance**2 / (count / distance**2).sum()

    def __call__(self, terms: Terms, free_scale: bool) -> Evaluation:
        """The logarithm of the squares, so that one tolerance suits a misfit of any size."""
        covariance, derivatives = self._lags.covariance(terms)
        roots = np.sqrt(self._weights)
        model, target = roots * (covariance[0] - covariance[1:]), roots * self._gamma
        scale = max(model @ target / (model @ model), 1e-12) if free_scale else 1.0
        misfit = scale * model - target
        squares = misfit @ misfit + 1e-30

        def score(wanted: Array) -> tuple[Array, Array]:
            slopes = np.array([scale * roots * (d[0] - d[1:]) for d in derivatives(wanted)])
            if free_scale:
                slopes -= np.outer(slopes @ model / (model @ model), model)
            weight = 2 * _SHARPNESS / squares
            return weight * slopes @ misfit, weight * slopes @ slopes.T

        return Evaluation(_SHARPNESS * np.log(squares), scale, score)


def _directions(n_dims: int) -> Array:
    """Unit vectors, one a line: 8 in the plane, 13 in space."""
    if n_dims == 2:
        angle = np.arange(8) * np.pi / 8
        return np.column_stack([np.cos(angle), np.sin(angle)])
    steps = np.array([step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)])
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)
