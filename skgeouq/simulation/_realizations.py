"""Drawing realizations, one random stream each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.dense import check_dense_size
from skgeouq._engine.fields import Field, make_field
from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.sites import Sites
from skgeouq._inputs import (
    SpatialEstimator,
    coordinate_columns,
    read_columns,
    read_points,
    read_table,
)
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_output_size,
    distinct_rows,
    slices,
    stream,
)
from skgeouq.distributions import ScoreTable, Tail
from skgeouq.variogram import Variogram, resolve_variogram

DENSE_UP_TO = 5_000
SEQUENTIAL_NEIGHBORS = 48
MAX_SEQUENTIAL_WEIGHTS = 400_000_000
_CHUNK_VALUES = 8_000_000


class Realizer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SpatialEstimator):
    """A transformer from locations to realizations, one a column."""

    variogram: Any
    n_jobs: int | None
    _sites: Sites
    _n_features_out: int

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit_variogram(self, values: Array, weights: Array) -> None:
        """The model of the sites' normal scores, with a sill of one."""
        table = ScoreTable.from_sample(values, weights, Tail(values.min()), Tail(values.max()))
        scores = table.to_inner_scores(values)
        self._set_variogram(resolve_variogram(self.variogram, self._sites.points, scores, sill=1.0))

    def _set_variogram(self, model: Variogram) -> None:
        n_dims = self._sites.points.shape[1]
        sill = model._covariance(n_dims).sill
        self.variogram_ = model if abs(sill - 1) < 1e-12 else model._scaled(1 / sill)
        self._covariance = self.variogram_._covariance(n_dims)

    def _fit_sites(self, X: Any) -> None:
        """Take locations that have no values."""
        self._sites = Sites(read_columns(read_table(self, X, reset=True), coordinate_columns(self)))

    def _simulate(
        self,
        X: Any,
        data: Array | None,
        tables: Sequence[ScoreTable],
        key: tuple[int, int],
        method: str = "auto",
        n_neighbors: int = SEQUENTIAL_NEIGHBORS,
    ) -> Array:
        """Every realization at the rows of ``X``, conditional on the sites' ``data`` if given."""
        targets, count = self._read_targets(X), self._n_features_out
        check_realizations_fit(len(targets), count)
        n_points = len(targets) + (0 if data is None else len(data))
        k = neighbors_for(method, "sequential", n_neighbors, n_points)
        plan = Simulation.plan(self._covariance, self._sites, data, targets, k, self.n_jobs)
        chunks = realization_chunks(count, n_points)
        return np.hstack(map_chunks(partial(plan.draw, key, tables), chunks, self.n_jobs))

    def _read_targets(self, X: Any) -> Array:
        return read_points(self, read_table(self, X, reset=False), self._sites)


def check_varies(values: Array, weights: Array) -> None:
    if np.ptp(values[weights > 0]) == 0:
        raise ValueError(
            f"The values of the {np.count_nonzero(weights)} sample(s) with weight are constant, "
            "so every realization would be the same. Check the value column."
        )


def neighbors_for(method: Any, sequential: str, n_neighbors: Any, n_points: int) -> int | None:
    """``None`` for a dense factor, or the neighbours of a sequential one."""
    check_choice(method, "method", ("auto", "dense", sequential))
    k = check_count(n_neighbors, "n_neighbors")
    if method == "dense" or (method == "auto" and n_points <= DENSE_UP_TO):
        check_dense_size(n_points, f"Use method={sequential!r}, which works from n_neighbors.")
        return None
    if n_points * min(k, n_points) > MAX_SEQUENTIAL_WEIGHTS:
        raise ValueError(
            f"{n_points:,} locations with {k} neighbours are past the limit of "
            f"{MAX_SEQUENTIAL_WEIGHTS:,} weights. Lower n_neighbors, or use fewer locations."
        )
    return k


def realization_chunks(n_realizations: int, n_points: int) -> list[slice]:
    return slices(n_realizations, np.clip(_CHUNK_VALUES // n_points, 1, 256))


def white_noise(key: tuple[int, int], realizations: slice, n: int) -> Array:
    """Standard normals, shape (n, n_realizations); ``key`` is a seed and a purpose."""
    white = np.empty((realizations.stop - realizations.start, n))
    for number, row in enumerate(white, realizations.start):
        stream(*key, number).standard_normal(out=row)
    return white.T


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
        known = sites.points[: 0 if data is None else None]
        source = np.zeros(len(targets), dtype=np.intp)
        if len(known):
            source = NeighborSearch(known, np.eye(known.shape[1]), sites.resolution).locate(targets)
        is_new, field = source == len(known), None
        if is_new.any():
            first, place = distinct_rows(targets[is_new])
            source[is_new] += place
            field = make_field(
                covariance,
                np.concatenate([known, targets[is_new][first]]),
                sites.resolution,
                n_neighbors=n_neighbors,
                n_known=len(known),
                n_jobs=n_jobs,
            )
        return cls(field, np.empty(0) if data is None else data, source)

    def draw(self, key: tuple[int, int], tables: Sequence[ScoreTable], some: slice) -> Array:
        """Realization ``r`` goes through table ``r``, in a cycle; with none it stays Gaussian."""
        numbers = range(some.start, some.stop)
        data = np.tile(self.data[:, None], len(numbers))
        if self.field is None:
            return data[self.source]
        own = [tables[number % len(tables)] for number in numbers] if tables else []
        known = np.column_stack([t.to_inner_scores(self.data) for t in own]) if len(data) else None
        values = self.field.sample(white_noise(key, some, self.field.n_draws), known)
        for column, table in enumerate(own):
            values[:, column] = table.to_values(values[:, column])
        return np.concatenate([data, values])[self.source]


def check_realizations_fit(n_locations: int, n_realizations: int) -> None:
    check_output_size(n_locations, n_realizations, "Ask for fewer realizations or locations.")
