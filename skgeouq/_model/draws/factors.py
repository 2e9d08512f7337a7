"""Realizations from a factor of the covariance of all their locations, one random stream each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.fields import Field, make_field
from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import DENSE_FIELD_UP_TO
from skgeouq._engine.solvers import check_dense_size
from skgeouq._utils import Array, check_choice, check_count, distinct_rows, stream
from skgeouq.distributions import ScoreTable

SEQUENTIAL_NEIGHBORS = 48
MAX_SEQUENTIAL_WEIGHTS = 400_000_000


def neighbors_for(method: Any, sequential: str, n_neighbors: Any, n_points: int) -> int | None:
    """``None`` for a dense factor, or the neighbours of a sequential one."""
    check_choice(method, "method", ("auto", "dense", sequential))
    k = check_count(n_neighbors, "n_neighbors")
    if method == "dense" or (method == "auto" and n_points <= DENSE_FIELD_UP_TO):
        check_dense_size(n_points, f"Use method={sequential!r}, which works from n_neighbors.")
        return None
    if n_points * min(k, n_points) > MAX_SEQUENTIAL_WEIGHTS:
        raise ValueError(
            f"{n_points:,} locations with {k} neighbours are past the limit of "
            f"{MAX_SEQUENTIAL_WEIGHTS:,} weights. Lower n_neighbors, or use fewer locations."
        )
    return k


def numbers_in(realizations: slice) -> range:
    return range(realizations.start, realizations.stop, realizations.step or 1)


def white_noise(key: tuple[int, ...], realizations: slice, n: int) -> Array:
    """Standard normals, shape (n, n_realizations); ``key`` is a seed and a purpose."""
    numbers = numbers_in(realizations)
    white = np.empty((len(numbers), n))
    for number, row in zip(numbers, white, strict=True):
        stream(*key, number).standard_normal(out=row)
    return white.T


def site_under(sites: Sites, targets: Array) -> Array:
    """The site that each target lies on, or the number of sites."""
    return sites.search().locate(targets)


def place_targets(sites: Sites, targets: Array, is_conditional: bool) -> tuple[Array, int, Array]:
    """The known sites followed by the new points, the number known, and each target's row."""
    known = sites.points[: None if is_conditional else 0]
    source = site_under(sites, targets) if is_conditional else np.zeros(len(targets), dtype=np.intp)
    if not (is_new := source == len(known)).any():
        return known, len(known), source
    first, place = distinct_rows(targets[is_new])
    source[is_new] += place
    return np.concatenate([known, targets[is_new][first]]), len(known), source


@dataclass(frozen=True)
class Simulation:
    """Realizations at targets, conditional on ``data`` at sites if there are any."""

    field: Field | None
    data: Array
    source: Array  # Each target's place among the data followed by the field's points.

    @classmethod
    def plan(
        cls,
        covariance: Covariance,
        sites: Sites,
        data: Array | None,
        targets: Array,
        n_neighbors: int | None,
        n_jobs: int | None,
    ) -> "Simulation":
        points, n_known, source = place_targets(sites, targets, data is not None)
        field = None
        if len(points) > n_known:
            field = make_field(
                covariance,
                points,
                sites.resolution,
                n_neighbors=n_neighbors,
                n_known=n_known,
                n_jobs=n_jobs,
            )
        return cls(field, np.empty(0) if data is None else data, source)

    def draw(self, key: tuple[int, ...], tables: Sequence[ScoreTable], some: slice) -> Array:
        """Realization ``r`` goes through table ``r``, in a cycle; with none it stays Gaussian."""
        numbers = numbers_in(some)
        data = np.tile(self.data[:, None], len(numbers))
        if self.field is None:
            return data[self.source]
        own = [tables[number % len(tables)] for number in numbers] if tables else []
        known = np.column_stack([t.to_inner_scores(self.data) for t in own]) if len(data) else None
        values = self.field.sample(white_noise(key, some, self.field.n_draws), known)
        for column, table in enumerate(own):
            values[:, column] = table.to_values(values[:, column])
        return np.concatenate([data, values])[self.source]
