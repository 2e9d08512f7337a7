"""One configuration's chain of histograms, and whether the chains have settled."""

from dataclasses import dataclass

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import DenseField
from skgeouq._engine.search import NeighborSearch
from skgeouq._utils import Array, stream
from skgeouq.distributions import ScoreTable, Tail

_MIN_ORDERS = 8


@dataclass(frozen=True)
class Chain:
    """What all configurations share."""

    covariance: Covariance
    search: NeighborSearch
    data: Array
    weights: Array
    tails: tuple[Tail, Tail]
    n_orders: int
    key: tuple[int, int]

    def table(self, values: Array) -> ScoreTable:
        return ScoreTable.from_sample(values, self.weights, *self.tails)

    def run(self, configuration: tuple[int, Array]) -> tuple[Array, Array, float]:
        """The mean at each order, the last values, and the jitter that was needed."""
        number, points = configuration
        n, under = len(self.data), self.search.locate(points)
        is_new = under == n  # A point that lands on a sample takes its value.
        values = self.data.take(under, mode="clip")
        means = np.full(self.n_orders, np.average(values, weights=self.weights))
        if not is_new.any():
            return means, values, 0.0
        field = DenseField(self.covariance, np.concatenate([self.search.points, points[is_new]]), n)
        kriging = field.kriging_weights()
        white = stream(*self.key, number).standard_normal((self.n_orders, field.n_draws))
        table, shares = self.table(self.data), self.weights / self.weights.sum()
        for order, residual in enumerate(field.sample(white.T).T):
            # The data go through the current histogram: without that the chain is a random walk.
            values[is_new] = table.to_values(kriging @ table.to_inner_scores(self.data) + residual)
            means[order] = shares @ values
            table = self.table(values)
        return means, values, field.jitter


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
