"""The columns that describe a distribution at each target."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._utils import Array, slices
from skgeouq.distributions import Distribution, Normal

QUANTILES = 0.1, 0.5, 0.9
_RUN = 200_000  # Targets whose distributions are held at once.
_CHUNK = 20_000  # Targets that a worker summarises at a time.


@dataclass(frozen=True)
class Statistics:
    """The mean, the deviation, quantiles, and the chances of the cutoffs and of ``within``."""

    quantiles: Sequence[float] = QUANTILES
    cutoffs: Sequence[float] = ()
    within: float | None = None
    n_jobs: int | None = None

    @property
    def names(self) -> list[str]:
        return list(self._describe(Normal(0, 1)))

    def _describe(self, distribution: Distribution) -> dict[str, Array]:
        return distribution.describe(self.quantiles, self.cutoffs, self.within)

    def of(self, distribution: Distribution) -> Array:
        """Shape (len(distribution), len(names))."""
        chunks = slices(len(distribution), _CHUNK)
        return np.vstack(map_chunks(partial(self._of_rows, distribution), chunks, self.n_jobs))

    def _of_rows(self, distribution: Distribution, rows: slice) -> Array:
        return np.column_stack([*self._describe(distribution[rows]).values()])

    def in_runs(
        self, distributions_at: Callable[[slice], list[Distribution]], n: int
    ) -> list[dict[str, Array]]:
        """Each variable's columns; the distributions are made a run of the ``n`` rows at a time."""
        runs = slices(n, _RUN)
        parts = tracked(([*map(self.of, distributions_at(rows))] for rows in runs), len(runs))
        return [self.columns(own) for own in zip(*parts, strict=True)]

    def columns(self, parts: Iterable[Array]) -> dict[str, Array]:
        return dict(zip(self.names, np.vstack(list(parts)).T, strict=True))
