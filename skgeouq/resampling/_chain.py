"""One configuration's chain of histograms, and whether the chains have settled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import DenseField, SequentialField
from skgeouq._engine.search import NeighborSearch
from skgeouq._utils import Array, stream
from skgeouq.distributions import ScoreTable, Tail
from skgeouq.resampling._intervals import Intervals

_MIN_ORDERS = 8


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
