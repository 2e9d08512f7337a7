"""The path and the kriging weights of indicator simulation, which all realizations share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from skgeouq._engine.covariance import Covariance, warn_regularised
from skgeouq._engine.fields import coarse_to_fine, predecessors, sequential_weights
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.solvers import LocalSolver, choose_kernel
from skgeouq._utils import Array, ratio, slices
from skgeouq.simulation._indicator_coding import Coding

_BLOCK_ROWS = 16_384


class IndicatorPath:
    """Sequential simulation at the points that follow the first ``n_known``.

    ``covariances`` has a model for each indicator; those that are one object share their weights,
    and ``metric`` finds the neighbours of all. A draw depends on earlier draws, but not linearly,
    so the path is cut into steps: runs of points whose neighbours all lie in earlier steps.
    """

    def __init__(
        self,
        covariances: Sequence[Covariance],
        metric: Array,
        points: Array,
        n_known: int,
        resolution: float,
        n_neighbors: int,
        n_jobs: int | None,
    ) -> None:
        n, k = len(points), min(n_neighbors, len(points))
        path = coarse_to_fine(points[n_known:] @ metric.T)
        points = np.concatenate([points[:n_known], points[n_known:][path]])
        models = list({id(covariance): covariance for covariance in covariances}.values())
        solvers = [
            LocalSolver(model, model.reduce(points), np.zeros(n), choose_kernel(model, n, k))
            for model in models
        ]
        work = partial(_weigh, solvers, NeighborSearch(points, metric, resolution), k)
        blocks = slices(len(path), max(_BLOCK_ROWS, n // 32))
        chunks = [n_known + np.arange(rows.start, rows.stop) for rows in blocks]
        indices, weights, jitters = zip(*map_chunks(work, chunks, n_jobs), strict=True)
        warn_regularised(max(jitters))

        index, weight = np.concatenate(indices), np.concatenate(weights, axis=1)
        self._steps = [
            (n_known + rows, path[rows], [_sparse_rows(w[rows], index[rows], n) for w in weight])
            for rows in _independent_runs(index, n_known)
        ]
        self._model_of = [[id(m) for m in models].index(id(c)) for c in covariances]
        self.n_known, self.n_draws = n_known, len(path)

    def sample(
        self,
        known: Array,
        means: Array,
        uniform: Array,
        coding: Coding,
        correct: Callable[[int, Array, Array], Array],
    ) -> Array:
        """The class of each point in each of L realizations, shape (n_draws, L).

        ``known`` (n_known, K) holds the samples' indicators and ``means`` (K, L) their global
        means. ``correct(step, means, kriged)`` turns kriged residuals into valid probabilities.
        """
        residuals = np.zeros((len(means), self.n_known + self.n_draws, means.shape[1]))
        means = means[:, None]
        residuals[:, : self.n_known] = known.T[:, :, None] - means
        classes = np.empty(uniform.shape, dtype=np.uint8)
        for step, (rows, places, weights) in enumerate(self._steps):
            kriged = [weights[m] @ r for m, r in zip(self._model_of, residuals, strict=True)]
            cumulative = coding.cumulative(correct(step, means, np.array(kriged)))
            classes[places] = drawn = (uniform[places] >= cumulative).sum(axis=0)
            residuals[:, rows] = coding.indicators(drawn) - means
        return classes

    def sample_about(
        self, local: Array, overall: Array, means: Array, uniform: Array, coding: Coding
    ) -> Array:
        """The same, about ``local`` probabilities (K, n_draws) that already heed the samples.

        Only the departures from those are kriged, and the samples have none. They are in units
        of the local deviation, so a class that is unlikely at a point stays so beside one where
        it was drawn. As in simple kriging, the weight that is left goes to the global ``means``
        (K, L), which depart from the ``overall`` ones (K, 1).
        """
        deviations = np.sqrt(ratio(local * (1 - local), overall * (1 - overall), 1.0))
        shift = (means - overall)[:, None]
        residuals = np.repeat(-shift, self.n_known + self.n_draws, axis=1)
        classes = np.empty(uniform.shape, dtype=np.uint8)
        for rows, places, weights in self._steps:
            own, deviation = local[:, places, None], deviations[:, places, None]
            kriged = [weights[m] @ r for m, r in zip(self._model_of, residuals, strict=True)]
            cumulative = coding.cumulative(coding.correct(own + deviation * (shift + kriged), own))
            classes[places] = drawn = (uniform[places] >= cumulative).sum(axis=0)
            residuals[:, rows] += ratio(coding.indicators(drawn) - own, deviation)
        return classes


def _weigh(
    solvers: list[LocalSolver], search: NeighborSearch, k: int, rows: Array
) -> tuple[Array, Array, float]:
    """The neighbours (n, k) of the points ``rows``, each model's weights, and the jitter."""
    index = predecessors(search, rows, k)
    results = [sequential_weights(solver, rows, index) for solver in solvers]
    weights = np.array([result.weights.T for result in results])
    return index.T.astype(np.int32), weights, max(result.jitter for result in results)


def _sparse_rows(weights: Array, index: Array, n: int) -> sparse.csr_array:
    """A missing neighbour, numbered ``n``, has no weight, so any point may stand in for it."""
    starts = np.arange(0, index.size + 1, index.shape[1], dtype=np.int32)
    return sparse.csr_array((weights.ravel(), (index % n).ravel(), starts), (len(index), n))


def _independent_runs(index: Array, n_known: int) -> list[Array]:
    """The rows of ``index`` in groups, each of which has all its neighbours in those before.

    This is Kahn's topological sort, a whole frontier at a time.
    """
    n = len(index)
    is_drawn = (index >= n_known) & (index < n_known + n)
    waiting = is_drawn.sum(axis=1)
    pairs = index[is_drawn] - n_known, np.repeat(np.arange(n, dtype=np.int32), waiting)
    followers = sparse.csr_array((np.ones(len(pairs[0]), dtype=bool), pairs), (n, n))
    runs, ready = [], np.flatnonzero(waiting == 0)
    while len(ready):
        runs.append(ready)
        freed, counts = np.unique(followers[ready].indices, return_counts=True)
        waiting[freed] -= counts
        ready = freed[waiting[freed] == 0]
    return runs
