"""The columns that describe a distribution at each target."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._utils import Array, slices
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._limits import MAX_JSON_VALUES, MAX_WRITTEN_VALUES, check_limit
from skgeouq.distributions import Distribution, Normal

_RUN = 200_000  # Targets whose distributions are held at once.
_CHUNK = 20_000  # Targets that a worker summarises at a time.


class Statistics:
    """The mean, the deviation, ``--quantiles`` and the chance of exceeding each ``--cutoff``."""

    def __init__(self, args: Namespace) -> None:
        self._asked = args.quantiles, args.cutoff or (), args.within
        self.names = list(Normal(0, 1).describe(*self._asked))
        self._n_jobs = args.jobs

    def of(self, distribution: Distribution) -> Array:
        """Shape (len(distribution), len(names))."""
        chunks = slices(len(distribution), _CHUNK)
        return np.vstack(map_chunks(partial(self._of_rows, distribution), chunks, self._n_jobs))

    def _of_rows(self, distribution: Distribution, rows: slice) -> Array:
        return np.column_stack([*distribution[rows].describe(*self._asked).values()])

    def in_runs(self, distribution_at: Callable[[slice], Distribution], n: int) -> dict[str, Array]:
        """The columns for ``n`` targets, whose distributions are made a run of rows at a time."""
        runs = slices(n, _RUN)
        return self.columns(tracked((self.of(distribution_at(rows)) for rows in runs), len(runs)))

    def columns(self, parts: Iterable[Array]) -> dict[str, Array]:
        return dict(zip(self.names, np.vstack(list(parts)).T, strict=True))


def check_size(args: Namespace, targets: Locations, n_results: int, format: str | None) -> None:
    """Refuse a table of results that is too large for its ``format``, or for standard output."""
    n_values = targets.n_rows(format) * (n_results + len(targets.names))
    check_limit(n_values, MAX_WRITTEN_VALUES, "values", "Ask for fewer targets or columns.")
    if args.json and format is None:
        check_limit(n_values, MAX_JSON_VALUES, "values in JSON", "Give --output FILE.")
