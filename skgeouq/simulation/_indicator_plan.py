"""Realizations of classes at a set of targets."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search import Sites
from skgeouq._model.draws import numbers_in, place_targets
from skgeouq._utils import Array, stream
from skgeouq.distributions import ScoreTable
from skgeouq.simulation._indicator_coding import Coding, Repair
from skgeouq.simulation._indicator_path import IndicatorPath

_PROPORTIONS, _CLASSES, _VALUES, _PILOT = 20, 21, 22, 23  # Random streams.
_PILOT_REALIZATIONS = 16
_EDGE = 1e-12  # Keeps a drawn probability inside its class, and its score finite.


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
