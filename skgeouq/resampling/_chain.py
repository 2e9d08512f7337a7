"""One configuration's chain of histograms, and whether the chains have settled.

A tied or censored sample's pseudo-observation has a normal error, which strays past its bounds.
That is harmless far away, but a moved sample lies next to its original: with 95% zeros, a fifth too
much would come out above them. So the chains condition on scores that are drawn within the bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import DenseField, SequentialField, make_field
from skgeouq._engine.search import Neighborhood, NeighborSearch
from skgeouq._engine.systems import KrigingSystem
from skgeouq._model import LATENT_NEIGHBORS, GaussianData
from skgeouq._utils import Array, muted, ratio, stream
from skgeouq.distributions import ScoreTable, Tail

_N_DRAWS = 64
_FEW_TIES = 0.25  # Up to this share, ties keep their middle rank, as in the paper, at no cost.
_ROUGHNESS = 0.005  # An error variance, lest a smooth model magnify the draws' small misfits.
_EDGE = 1e-7  # Keeps scores finite.
_MIN_ORDERS = 8


@dataclass(frozen=True)
class Intervals:
    """The sites whose score is known only to lie between those of two values."""

    rows: Array
    ends: Array  # The distinct pairs of values, shape (n_pairs, 2); a tie has equal ones.
    pair_of: Array  # Each row's pair.
    places: Array  # Joint draws (n_draws, n_rows) of how far up their interval the scores lie.

    @classmethod
    def draw(
        cls,
        data: GaussianData,
        covariance: Covariance,
        n_neighbors: int | None,
        rng: np.random.Generator,
    ) -> Self | None:
        """From the ``data``, if any site's score lies in an interval.

        Each site's draws follow the normal distribution that the other sites give it, cut to its
        bounds. They are correlated like the errors of kriging from the pseudo-observations.
        """
        sites, ends = data.sites, data.bounds
        if data.intervals is None:
            return None
        n, rows = len(sites), np.flatnonzero(data.intervals[:, 0] < data.intervals[:, 1])
        if len(rows) < _FEW_TIES * n and (ends[:, 0] == ends[:, 1]).all():
            return None
        search = sites.search(covariance.search_metric)
        with muted():  # The chains give the same warnings.
            field = make_field(covariance, sites.points, sites.resolution, n_neighbors=n_neighbors)
            true = field.sample(rng.standard_normal((field.n_draws, _N_DRAWS)))
            seen = true + np.sqrt(data.noise)[:, None] * rng.standard_normal(true.shape)
            nearest = Neighborhood(n_neighbors and LATENT_NEIGHBORS)
            system = KrigingSystem(covariance, search, data.noise, np.empty((n, 0)), nearest)
            columns = np.column_stack([data.scores, seen])
            mean, variance = system.leave_out(columns, sites.holdout(None, None), None)
        own = sites.first_row[rows]
        centre, others, variance = mean[own, 0], mean[own, 1:].T, np.maximum(variance[own], _EDGE)
        gain = variance / (variance + data.noise[rows])  # The weight of a site's own datum.
        errors = true[rows].T - others - gain * (seen[rows].T - others)
        levels = ndtr(errors / np.sqrt(variance * (1 - gain)))
        low, high = ndtr((data.intervals[rows].T - centre) / np.sqrt(variance))
        drawn = centre + np.sqrt(variance) * ndtri(low + levels * (high - low))
        low, high = ndtr(data.intervals[rows].T)
        pairs, pair_of = np.unique(ends[rows], axis=0, return_inverse=True)
        return cls(rows, pairs, pair_of.ravel(), ratio(ndtr(drawn) - low, high - low).clip(0, 1))

    def noise(self, n_sites: int) -> Array:
        """The error variance of each site's score."""
        return _ROUGHNESS * np.bincount(self.rows, minlength=n_sites)

    def scores(self, table: ScoreTable, rng: np.random.Generator) -> Array:
        """One of the draws, in the intervals that ``table`` gives the values."""
        inner = self.ends.clip(table.values[0], table.values[-1])
        low = np.where(self.ends[:, 0] == -np.inf, 0, ndtr(table.score_bound(inner[:, 0], False)))
        high = np.where(self.ends[:, 1] == np.inf, 1, ndtr(table.score_bound(inner[:, 1], True)))
        levels = low[self.pair_of] + rng.choice(self.places) * (high - low)[self.pair_of]
        return ndtri(levels.clip(_EDGE, 1 - _EDGE))

    def keep_spikes(self, values: Array, table: ScoreTable) -> Array:
        """Round the values between a tie and the table's next value to the nearer of the two.

        Otherwise each order would take half a sample out of the tie.
        """
        ties = self.ends[self.ends[:, 0] == self.ends[:, 1], 0]
        above = np.searchsorted(table.values, values).clip(1, len(table.values) - 1)
        low, high = table.values[above - 1], table.values[above]
        is_beside = (low < values) & (values < high) & (np.isin(low, ties) | np.isin(high, ties))
        return np.where(is_beside, np.where(values - low < high - values, low, high), values)


@dataclass(frozen=True)
class Chain:
    """What all configurations share. The factor is sparse if it has ``n_neighbors``."""

    covariance: Covariance
    search: NeighborSearch
    data: Array
    weights: Array
    tails: tuple[Tail, Tail]
    n_orders: int
    key: tuple[int, int]
    first_table: ScoreTable | None = None
    intervals: Intervals | None = None
    n_neighbors: int | None = None

    def table(self, values: Array) -> ScoreTable:
        return ScoreTable.from_sample(values, self.weights, *self.tails)

    def run(self, configuration: tuple[int, Array]) -> tuple[Array, Array, float]:
        """The mean at each order, the last values, and the jitter that was needed."""
        number, points = configuration
        under = self.search.locate(points)
        is_new = under == len(self.data)  # A point that lands on a sample takes its value.
        values = self.data.take(under, mode="clip")
        means = np.full(self.n_orders, np.average(values, weights=self.weights))
        if not is_new.any():
            return means, values, 0.0
        rng, shares = stream(*self.key, number), self.weights / self.weights.sum()
        draw, jitter = self._sampler(points[is_new], rng)
        table = self.first_table or self.table(self.data)
        for order in range(self.n_orders):
            # The data go through the current histogram: without that the chain is a random walk.
            known = table.to_inner_scores(self.data)
            if self.intervals:
                known[self.intervals.rows] = self.intervals.scores(table, rng)
            drawn = table.to_values(draw(known))
            values[is_new] = self.intervals.keep_spikes(drawn, table) if self.intervals else drawn
            means[order] = shares @ values
            if np.ptp(values[shares > 0]):  # A histogram of one value could never be left.
                table = self.table(values)
        return means, values, jitter

    def _sampler(
        self, targets: Array, rng: np.random.Generator
    ) -> tuple[Callable[[Array], Array], float]:
        """From the data's scores to a new draw at the targets, and the factor's jitter."""
        n, points = len(self.data), np.concatenate([self.search.points, targets])
        noise = self.intervals.noise(n) if self.intervals else None
        if self.n_neighbors is None:
            dense = DenseField(self.covariance, points, n, noise)
            kriging = dense.kriging_weights()
            residuals = iter(dense.sample(rng.standard_normal((self.n_orders, len(targets))).T).T)
            return lambda known: kriging @ known + next(residuals), dense.jitter
        field = SequentialField(
            self.covariance, points, self.search.resolution, self.n_neighbors, n, noise=noise
        )

        def draw(known: Array) -> Array:
            return field.sample(rng.standard_normal((field.n_draws, 1)), known[:, None])[:, 0]

        return draw, field.jitter


def has_settled(means: Array) -> bool:
    """Whether the last quarter of the orders is like the second, in level and in spread.

    A change counts if it exceeds three standard errors and a tenth of the spread.
    """
    if np.ptp(means) == 0:
        return True
    if means.shape[1] < _MIN_ORDERS:
        return False
    _, early, _, late = np.array_split(means, 4, axis=1)
    squares = [((part - part.mean(axis=0)) ** 2).mean(axis=1) for part in (early, late)]
    variance = squares[1].mean()
    changes = [
        (late.mean(axis=1) - early.mean(axis=1), 0.1 * np.sqrt(variance)),
        (squares[1] - squares[0], 0.2 * variance),
    ]
    return all(
        abs(change.mean()) <= max(small, 3 * change.std(ddof=1) / np.sqrt(len(change)))
        for change, small in changes
    )
