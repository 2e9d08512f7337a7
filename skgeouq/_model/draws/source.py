"""What gives realizations of fitted estimators: whole, or in parts that equal the whole."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import add, mul
from typing import Any, Self

import numpy as np

from skgeouq._engine.parallel import tracked
from skgeouq._model.draws.factors import SEQUENTIAL_NEIGHBORS
from skgeouq._model.draws.simulators import PART_VALUES
from skgeouq._model.errors import Errors
from skgeouq._utils import Array, Seed, check_output_size, draw_seed, slices, stream, take

_TILE_VALUES = PART_VALUES // 4  # A tile also holds its distributions, and a field twice.


@dataclass(frozen=True)
class Draws:
    """How ``count`` realizations are drawn.

    With ``is_uncertain``, fitted variograms and the shape of the errors vary among them. A model
    with a ``sample_y`` of its own gets ``own_seed``. ``part_seeds`` are set for a stored
    simulation that knows the seeds of its domains alone.

    With ``n_nuggets``, each realization comes in so many versions that differ in their nugget
    alone. ``is_signed`` draws depend on the samples too, so that two models do not share their
    errors by sharing a seed. The outermost model sets it, and a stored one of 0.3 does not.
    """

    seed: int = 0
    count: int = 1
    is_uncertain: bool = False
    n_jobs: int | None = None
    method: str = "auto"
    n_neighbors: int = SEQUENTIAL_NEIGHBORS
    own_seed: int = 0
    part_seeds: tuple[int, ...] = ()
    n_nuggets: int = 1
    is_signed: bool | None = None

    @classmethod
    def of(
        cls, random_state: Seed, count: int, is_uncertain: bool = True, n_jobs: int | None = None
    ) -> Self:
        seed = draw_seed(random_state)
        own_seed = random_state if isinstance(random_state, int | np.integer) else seed % 2**32
        return cls(seed, count, is_uncertain, n_jobs, own_seed=int(own_seed))

    def split(self, n: int) -> list[Self]:
        """For ``n`` independent parts."""
        seeds = self.part_seeds or stream(self.seed).integers(2**63, size=n).tolist()
        return [replace(self, seed=seed, own_seed=seed % 2**32, part_seeds=()) for seed in seeds]


class Shared:
    """What the variables that are drawn together have in common, in one domain of one tile.

    ``roots`` has the Cholesky factor of their correlations in each domain, by the path of labels
    that leads to it. The first variable sets ``domains``, the domain within this one of each
    target in each realization. ``nugget`` numbers the version of the tile, and ``kept`` holds what
    all its versions have in common.
    """

    def __init__(
        self, roots: dict[tuple, Array], path: tuple = (), nugget: int = 0, kept: dict | None = None
    ) -> None:
        self._roots, self._path, self.nugget, self._kept = roots, path, nugget, kept
        self._errors: list[Array] = []
        self.domains: Any = None
        self.parts: dict[Any, tuple[Array, Shared]] = {}

    def within(self, label: Any, rows: Array) -> "Shared":
        """That of a domain within this one, which may hold these ``rows``."""
        inner = Shared(self._roots, (*self._path, label), self.nugget, self._kept)
        return self.parts.setdefault(label, (rows, inner))[1]

    def once(self, work: Callable[..., Any], *given: Any) -> Any:
        """``work(*given)``, a bound method whose result is the same in every version."""
        if self._kept is None:
            return work(*given)
        if (key := (work, self._path)) not in self._kept:
            self._kept[key] = work(*given)
        return self._kept[key]

    def correlated(self, errors: Array) -> Array:
        """The next variable's independent errors, mixed with those of the earlier ones."""
        if self._path not in self._roots:
            return errors
        self._errors.append(errors)
        weights = self._roots[self._path][len(self._errors) - 1]
        return reduce(add, map(mul, weights, self._errors))


class ErrorSource(ABC):
    """The joint law of a model's errors, which is all that a wrapper asks of its member.

    Its methods take targets as :meth:`read` gives them. ``depth`` counts the values behind each
    one at a target.
    """

    depth = 1

    @property
    def shapes(self) -> Array | None:
        """Those of :func:`plausible_shapes`, if the scores are still to take any."""
        return None

    @abstractmethod
    def read(self, X: Any) -> Any:
        """The targets as the model takes them."""

    @abstractmethod
    def suits_waves(self, X: Any) -> bool:
        """Whether the spectral method is the one to take for these targets."""

    @abstractmethod
    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        """``some`` realizations of the errors, which are standard normal at each target."""

    @abstractmethod
    def errors_at(self, X: Any) -> Errors:
        """How they are correlated."""

    def left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        """Scores of leave-one-out, a few realizations at a time, if their law is known."""
        return None

    def by_domain(self) -> dict[tuple, Any]:
        """The innermost sampler of each domain, by the path of labels that leads to it."""
        return {}

    def labels(self, shared: Shared) -> list[Array]:
        """For each column of domains, the label that each target got in each realization."""
        return []


class Source(ErrorSource):
    """The realizations themselves."""

    draws: Draws

    @abstractmethod
    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        """``some`` realizations at all of these targets."""

    def draw(self, X: Any, some: slice | None = None) -> Array:
        """Shape (n_targets, count), or only ``some`` of the columns."""
        return self.gather(self.read(X), some)

    def gather(self, X: Any, some: slice | None = None) -> Array:
        """The same, of targets that are read already."""
        some = some or slice(0, self.draws.count)
        check_output_size(
            len(X), some.stop - some.start, "Ask for fewer realizations or locations."
        )
        values = np.empty((len(X), some.stop - some.start))
        for rows, tile in self._tiles(X, some):
            values[rows] = tile
        return values

    def batches(self, X: Any) -> Iterator[Array]:
        parts = slices(self.draws.count, PART_VALUES // len(X))
        return tracked((self.draw(X, some) for some in parts), len(parts))

    def tiles(self, X: Any) -> Iterator[tuple[slice, Array]]:
        return self._tiles(self.read(X), slice(0, self.draws.count))

    def method_for(self, X: Any) -> str:
        method = self.draws.method
        return "spectral" if method == "auto" and self.suits_waves(X) else method

    def _tiles(self, X: Any, some: slice) -> Iterator[tuple[slice, Array]]:
        method = self.method_for(X)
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
