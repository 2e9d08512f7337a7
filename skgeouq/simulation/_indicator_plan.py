"""Realizations of classes at a set of targets: their indicators, their path and their draws.

In the arrays of a coding, the indicator is the first axis. All realizations share the path and the
kriging weights.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from skgeouq._engine.covariance import Covariance, warn_regularised
from skgeouq._engine.fields import coarse_to_fine, predecessors, sequential_weights
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch, Sites
from skgeouq._engine.solvers import LocalSolver, choose_kernel
from skgeouq._model.draws import numbers_in, place_targets
from skgeouq._utils import Array, ratio, slices, stream
from skgeouq.distributions import ScoreTable, correct_order_relations

_MEMORY = 1_000  # Draws over which the pilot run averages what the correction takes away.
_MAX_GAIN = 2.0
_LEAST_VARIANCE = 1e-6
_BLOCK_ROWS = 16_384
_PROPORTIONS, _CLASSES, _VALUES, _PILOT = 20, 21, 22, 23  # Random streams.
_PILOT_REALIZATIONS = 16
_EDGE = 1e-12  # Keeps a drawn probability inside its class, and its score finite.


@dataclass(frozen=True)
class Coding(ABC):
    """How ``n_classes`` classes are written as indicators."""

    n_classes: int

    @abstractmethod
    def indicators(self, classes: Array) -> Array:
        """The indicators of class numbers."""

    @abstractmethod
    def means(self, proportions: Array) -> Array:
        """The indicators' means, given the classes' proportions."""

    @abstractmethod
    def correct(self, local: Array, overall: Array) -> Array:
        """Possible means of the indicators near the ``local`` ones, given the global ones."""

    @abstractmethod
    def cumulative(self, means: Array) -> Array:
        """The probability of at most each class but the last."""


class Categories(Coding):
    """An indicator for each class."""

    def indicators(self, classes: Array) -> Array:
        return np.equal.outer(np.arange(self.n_classes), classes)

    def means(self, proportions: Array) -> Array:
        return proportions

    def correct(self, local: Array, overall: Array) -> Array:
        """The nearest probabilities, max(p − t v, 0), with the t that makes them sum to one.

        Each gives way in proportion to its indicator's variance v. Clipping and then dividing by
        the sum would move shares from common categories to rare ones.
        """
        variance = np.maximum(overall * (1 - overall), _LEAST_VARIANCE)
        is_kept = np.ones(local.shape, dtype=bool)
        while True:
            excess = (local * is_kept).sum(axis=0) - 1
            corrected = (local - variance * (excess / (variance * is_kept).sum(axis=0))) * is_kept
            if corrected.min() >= 0:
                return corrected
            is_kept &= corrected > 0

    def cumulative(self, means: Array) -> Array:
        return means[:-1].cumsum(axis=0)


class Thresholds(Coding):
    """An indicator for each threshold between classes, which is one at or below it."""

    def indicators(self, classes: Array) -> Array:
        return np.greater_equal.outer(np.arange(self.n_classes - 1), classes)

    def means(self, proportions: Array) -> Array:
        return proportions[:-1].cumsum(axis=0)

    def correct(self, local: Array, overall: Array) -> Array:
        return correct_order_relations(local.reshape(len(local), -1).T).T.reshape(local.shape)

    def cumulative(self, means: Array) -> Array:
        return means


class Repair:
    """Makes kriged probabilities valid, and gives back what that takes away.

    Sequential simulation reproduces means and covariances if each draw has the kriged probability
    p = m + d. Forcing p into [0, 1] pulls it towards m, so bodies come out speckled. Here the
    probability is q = correct(m + a d + b). A pilot run finds, for each step and indicator, the
    gain a and shift b that restore E[q] = E[p] and E[q d] = E[p d]. Where nothing needs
    correcting, they stay at one and zero.
    """

    def __init__(self, coding: Coding) -> None:
        self._coding = coding
        self._settings: list[tuple[Array, Array]] = []
        self._next = np.ones((1, 1, 1)), np.zeros((1, 1, 1))

    def __call__(self, step: int, means: Array, kriged: Array) -> Array:
        gain, shift = self._settings[step]
        return self._coding.correct(means + shift + gain * kriged, means)

    def learn(self, step: int, means: Array, kriged: Array) -> Array:
        """Correct a step of the pilot run, and move the next one's settings towards the goal."""
        self._settings.append(self._next)
        corrected = self(step, means, kriged)
        lost, rate = means + kriged - corrected, kriged[0].size / (kriged[0].size + _MEMORY)
        slope = ratio(_average(lost * kriged), _average(kriged * kriged))
        gain, shift = self._next
        self._next = (gain + 2 * rate * slope).clip(1, _MAX_GAIN), shift + rate * _average(lost)
        return corrected


def _average(values: Array) -> Array:
    return values.mean(axis=(1, 2), keepdims=True)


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


class Classes(NamedTuple):
    """What the samples say, with one row a site."""

    coding: Coding
    codes: Array  # The class of each site.
    indicators: Array
    proportions: Array
    covariances: list[Covariance]  # One an indicator.
    concentration: float  # Of the Dirichlet distribution of the proportions; infinite if known.

    def means(self, seed: int, some: slice) -> Array:
        """The indicators' global means in each realization, shape (K, L)."""
        drawn = np.tile(self.proportions, (some.stop - some.start, 1))
        if np.isfinite(self.concentration):
            for number, row in enumerate(drawn, some.start):
                row[:] = stream(seed, _PROPORTIONS, number).dirichlet(row * self.concentration)
        return self.coding.means(drawn.T)


class Histogram(NamedTuple):
    """The values of a continuous variable: at the sites, and between the thresholds."""

    data: Array
    table: ScoreTable
    thresholds: Array

    def values(self, codes: Array, uniform: Array) -> Array:
        """Draws from the part of the global histogram that lies in each class."""
        inner = ndtr(self.table.score_bound(self.thresholds, inclusive=True))
        borders = np.concatenate([[0], inner, [1]])
        levels = borders[codes] + uniform * np.diff(borders)[codes]
        return self.table.to_values(ndtri(levels.clip(_EDGE, 1 - _EDGE)))


class IndicatorPlan:
    """All that the realizations at one set of targets share.

    ``local`` has the targets' probabilities, one a row, if a classifier gives them.
    """

    def __init__(
        self,
        classes: Classes,
        seed: int,
        sites: Sites,
        is_conditional: bool,
        targets: Array,
        n_neighbors: int,
        n_jobs: int | None,
        local: Array | None = None,
    ) -> None:
        self.classes, self.seed, self.correction = classes, seed, Repair(classes.coding)
        # ``source`` has each target's place among the known sites followed by the path's points.
        points, self.n_known, self.source = place_targets(sites, targets, is_conditional)
        self.path: IndicatorPath | None = None
        self.local: Array | None = None
        if len(points) > self.n_known:
            means = classes.coding.means(classes.proportions[:, None])
            most_even = np.abs(means - 0.5).round(12).argmin()
            self.path = IndicatorPath(
                classes.covariances,
                classes.covariances[most_even].search_metric,
                points,
                self.n_known,
                sites.resolution,
                n_neighbors,
                n_jobs,
            )
            if local is not None:
                # Targets at one point draw one class, from their mean probabilities.
                totals = np.array([np.bincount(self.source, p)[self.n_known :] for p in local.T])
                self.local = totals / totals.sum(axis=0)
                return
            self.path.sample(
                classes.indicators[: self.n_known],
                np.tile(means, _PILOT_REALIZATIONS),
                stream(seed, _PILOT).random((self.path.n_draws, _PILOT_REALIZATIONS)),
                classes.coding,
                self.correction.learn,
            )

    def codes(self, some: slice) -> Array:
        """The class at each target, shape (n_targets, n_realizations)."""
        return self._at_targets(self.classes.codes.astype(np.uint8), self._draw(some))

    def values(self, histogram: Histogram, some: slice) -> Array:
        """A value in the class at each target."""
        drawn = histogram.values(self._draw(some), self._uniform(_VALUES, some))
        return self._at_targets(histogram.data, drawn)

    def _at_targets(self, data: Array, drawn: Array) -> Array:
        known = np.tile(data[: self.n_known, None], drawn.shape[1])
        return np.concatenate([known, drawn])[self.source]

    def _uniform(self, purpose: int, some: slice) -> Array:
        n = 0 if self.path is None else self.path.n_draws
        numbers = numbers_in(some)
        return np.column_stack([stream(self.seed, purpose, number).random(n) for number in numbers])

    def _draw(self, some: slice) -> Array:
        uniform, classes = self._uniform(_CLASSES, some), self.classes
        if self.path is None:
            return uniform.astype(np.uint8)
        known, means = classes.indicators[: self.n_known], classes.means(self.seed, some)
        if self.local is not None:
            overall = classes.proportions[:, None]
            return self.path.sample_about(self.local, overall, means, uniform, classes.coding)
        return self.path.sample(known, means, uniform, classes.coding, self.correction)
