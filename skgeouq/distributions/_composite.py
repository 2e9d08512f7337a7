"""Distributions that hand their locations to other distributions."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from skgeouq._utils import Array
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._normal import Normal

Parts = Iterable[tuple[Array | slice, Distribution]]


class Composite(Distribution):
    """Each part answers for some rows. Parts may be made on demand, to bound memory."""

    @abstractmethod
    def _parts(self) -> Parts: ...

    def _gather(self, name: str, x: Array, *others: Array) -> Array:
        out = np.empty(x.shape)
        for rows, part in self._parts():
            out[..., rows] = getattr(part, name)(x[..., rows], *others)
        return out

    def _cdf(self, x: Array) -> Array:
        return self._gather("_cdf", x)

    def _cdf_below(self, x: Array) -> Array:
        return self._gather("_cdf_below", x)

    def _sf(self, x: Array) -> Array:
        return self._gather("_sf", x)

    def _logpdf(self, x: Array) -> Array:
        return self._gather("_logpdf", x)

    def _ppf(self, q: Array) -> Array:
        return self._gather("_ppf", q)

    def _draw(self, scores: Array, picks: Array) -> Array:
        return self._gather("_draw", scores, picks)

    def _crps(self, y: Array) -> Array:
        return self._gather("_crps", y)

    def _compute_moments(self) -> tuple[Array, Array]:
        mean, variance = np.empty((2, len(self)))
        for rows, part in self._parts():
            mean[rows], variance[rows] = part._moments
        return mean, variance

    def _entropy(self) -> Array:
        out = np.empty(len(self))
        for rows, part in self._parts():
            out[rows] = part._entropy()
        return out


class Pooled(Composite):
    """The distributions of several folds; row ``i`` is row ``order[i]`` of their stack."""

    def __init__(self, members: Sequence[Distribution], order: Array) -> None:
        self._members, self._order = members, order
        starts = np.cumsum([0, *map(len, members)])
        owner = np.searchsorted(starts, order, side="right") - 1
        rows = {i: np.flatnonzero(owner == i) for i in np.unique(owner)}
        self._pieces = [(r, members[i]._take(order[r] - starts[i])) for i, r in rows.items()]

    def __len__(self) -> int:
        return len(self._order)

    def _take(self, rows: Array) -> "Pooled":
        return Pooled(self._members, self._order[rows])

    def _parts(self) -> Parts:
        return self._pieces


def pool(members: Sequence[Distribution], order: Array) -> Distribution:
    """Stack distributions and reorder the rows; normal ones stay normal."""
    if all(isinstance(member, Normal) for member in members):
        mean = np.concatenate([member.mean() for member in members])
        return Normal(mean[order], np.concatenate([member.std() for member in members])[order])
    return Pooled(members, order)
