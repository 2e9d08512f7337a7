"""What a variogram fit minimises: a restricted likelihood, or weighted squares.

An objective takes a covariance and whether its scale is free. It returns the loss, and the
factor by which the covariance is best multiplied.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.dense import cholesky, whiten
from skgeouq._engine.local import LocalSolver, numpy_kernel
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.sequential import predecessors, sequential_weights
from skgeouq._utils import Array
from skgeouq.variogram._experimental import pairs

Objective = Callable[[Covariance, bool], tuple[float, float]]

EXACT_UP_TO = 500
_N_TERMS = 1_500
_N_NEIGHBORS = 20
_MAX_PAIRS = 5_000_000


class RestrictedLikelihood:
    """Minus the log-likelihood of the contrasts that filter out the drift.

    On large data it is Vecchia's approximation in a random order. The terms are spread
    geometrically over that order, so every scale of distance is seen at a fixed cost.
    """

    def __init__(
        self, points: Array, values: Array, drift: Array, noise: Array, metric: Array
    ) -> None:
        columns, n = np.column_stack([drift, values]), len(points)
        self.n_terms, self._index = min(n, _N_TERMS), None
        if n > EXACT_UP_TO:
            order = np.random.default_rng(0).permutation(n)
            ranks = np.arange(self.n_terms)
            rows = ranks + np.geomspace(1, n - self.n_terms + 1, self.n_terms).astype(int) - 1
            index = predecessors(NeighborSearch(points[order], metric, 0.0), rows, _N_NEIGHBORS)
            used = np.union1d(rows, index[index < n])
            self._rows, self._index = np.searchsorted(used, rows), np.searchsorted(used, index)
            points, columns, noise = (a[order[used]] for a in (points, columns, noise))
        self._points, self._columns, self._noise = points, columns, noise

    def _whiten(self, covariance: Covariance) -> tuple[Array, float]:
        """The decorrelated columns, and the log-determinant of the covariance."""
        reduced = covariance.reduce(self._points)
        if self._index is None:
            factor, _ = cholesky(covariance, reduced, self._noise)
            return whiten(factor, self._columns), 2 * np.log(factor.diagonal()).sum()
        solver = LocalSolver(covariance, reduced, self._noise, numpy_kernel)
        result = sequential_weights(solver, self._rows, self._index)
        near = self._columns.take(self._index, axis=0, mode="clip")
        errors = self._columns[self._rows] - np.einsum("kb,kbc->bc", result.weights, near)
        variance = np.maximum(result.variance, 1e-12 * covariance.sill)
        return errors / np.sqrt(variance)[:, None], np.log(variance).sum()

    def __call__(self, covariance: Covariance, free_scale: bool) -> tuple[float, float]:
        white, log_determinant = self._whiten(covariance)
        *drift_norms, residual = np.diagonal(np.linalg.qr(white, mode="r")) ** 2
        freedom = len(white) - len(drift_norms)
        scale = residual / freedom if free_scale else 1.0
        fit = residual / scale + freedom * np.log(scale)
        return (log_determinant + np.log(drift_norms).sum() + fit) / 2, scale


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
        self._lags = lags if metric is None else lags @ np.linalg.inv(metric).T
        self._weights = count / distance**2 / (count / distance**2).sum()

    def __call__(self, covariance: Covariance, free_scale: bool) -> tuple[float, float]:
        lags = covariance.reduce(self._lags)
        model = covariance.sill - covariance.between(lags, np.zeros_like(lags))
        weighted = self._weights * model
        scale = max(weighted @ self._gamma / (weighted @ model), 1e-12) if free_scale else 1.0
        # In logarithms, the optimiser's tolerance suits a loss of any size.
        return np.log(self._weights @ (self._gamma - scale * model) ** 2 + 1e-30), scale


def _directions(n_dims: int) -> Array:
    """Unit vectors, one a line: 8 in the plane, 13 in space."""
    if n_dims == 2:
        angle = np.arange(8) * np.pi / 8
        return np.column_stack([np.cos(angle), np.sin(angle)])
    steps = np.array([step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)])
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)
