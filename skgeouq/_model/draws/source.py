"""What gives realizations of fitted estimators: whole, or in parts that equal the whole."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import numpy as np

from skgeouq._engine.parallel import tracked
from skgeouq._model.draws.factors import SEQUENTIAL_NEIGHBORS
from skgeouq._model.draws.simulators import PART_VALUES
from skgeouq._utils import Array, check_output_size, slices, take

_TILE_VALUES = PART_VALUES // 4  # A tile also holds its distributions, and a field twice.


class Shared:
    """What the variables that are drawn together have in common, within one tile.

    ``roots`` has the Cholesky factor of their correlations in each domain. The first variable
    sets ``domains``, the domain of each target in each realization.
    """

    def __init__(self, roots: dict[Any, Array]) -> None:
        self._roots = roots
        self.domains: Any = None
        self._own: dict[Any, list[Array]] = {domain: [] for domain in roots}

    def correlated(self, domain: Any, errors: Array) -> Array:
        """The next variable's independent errors, mixed with those of the earlier ones."""
        if domain not in self._roots:
            return errors
        (own := self._own[domain]).append(errors)
        weights = self._roots[domain][len(own) - 1]
        return sum((w * e for w, e in zip(weights[1:], own[1:], strict=False)), weights[0] * own[0])


class Source(ABC):
    """Draws ``count`` realizations. ``depth`` counts the values behind each one at a target."""

    count: int
    depth = 1
    method, n_neighbors = "auto", SEQUENTIAL_NEIGHBORS
    n_jobs: int | None = None

    @abstractmethod
    def read(self, X: Any) -> Any:
        """The targets as the model takes them."""

    @abstractmethod
    def suits_waves(self, X: Any) -> bool:
        """Whether the spectral method is the one to take for these targets."""

    @abstractmethod
    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        """``some`` realizations at all of these targets."""

    def by(
        self,
        method: str = "auto",
        n_neighbors: int = SEQUENTIAL_NEIGHBORS,
        n_jobs: int | None = None,
    ) -> Self:
        """The same, with its fields drawn in this way."""
        other = copy(self)
        other.method, other.n_neighbors, other.n_jobs = method, n_neighbors, n_jobs
        other._renew()
        return other

    def _renew(self) -> None:  # noqa: B027
        """Bring the parts of a copy in line with its new way of drawing."""

    def draw(self, X: Any, some: slice | None = None) -> Array:
        """Shape (n_targets, count), or only ``some`` of the columns."""
        X, some = self.read(X), some or slice(0, self.count)
        check_output_size(
            len(X), some.stop - some.start, "Ask for fewer realizations or locations."
        )
        values = np.empty((len(X), some.stop - some.start))
        for rows, tile in self._tiles(X, some):
            values[rows] = tile
        return values

    def batches(self, X: Any) -> Iterator[Array]:
        parts = slices(self.count, PART_VALUES // len(X))
        return tracked((self.draw(X, some) for some in parts), len(parts))

    def tiles(self, X: Any) -> Iterator[tuple[slice, Array]]:
        return self._tiles(self.read(X), slice(0, self.count))

    def _tiles(self, X: Any, some: slice) -> Iterator[tuple[slice, Array]]:
        method = "spectral" if self.method == "auto" and self.suits_waves(X) else self.method
        parts = cut_tiles(len(X), self.depth, some.stop - some.start, method)
        each = ((rows, self.tile(rows_of(X, rows), method, some, Shared({}))) for rows in parts)
        return tracked(each, len(parts))


def cut_tiles(n: int, depth: int, width: int, method: str) -> list[slice]:
    """A factor ties all the targets together, so they then make one tile."""
    tiles = slices(n, _TILE_VALUES // (depth * max(width, 32)) if method == "spectral" else n)
    check_output_size(tiles[0].stop, width, "Ask for fewer realizations.")
    return tiles


def rows_of(X: Any, rows: slice) -> Any:
    return take(X, np.arange(rows.start, rows.stop))
