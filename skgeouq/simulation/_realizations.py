"""What the simulators and the resamplers share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from skgeouq._engine.search import Sites
from skgeouq._engine.systems import Targets
from skgeouq._inputs import (
    SpatialEstimator,
    coordinate_columns,
    read_array,
    read_columns,
    read_points,
)
from skgeouq._scores import SiteScores
from skgeouq._utils import Array, check_output_size, slices
from skgeouq.distributions import ScoreTable
from skgeouq.simulation._conditioning import Data
from skgeouq.simulation._ensemble import Ensemble
from skgeouq.simulation._factors import SEQUENTIAL_NEIGHBORS, neighbors_for
from skgeouq.simulation._simulators import factor_simulator
from skgeouq.simulation._unit_sill import divide_by_sill, unit_sill_scores
from skgeouq.variogram import Variogram

_CHUNK_VALUES = 8_000_000


class Realizer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SpatialEstimator):
    """A transformer from locations to realizations, one a column."""

    variogram: Any
    n_jobs: int | None
    _sites: Sites
    _n_features_out: int
    _scores: SiteScores | None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit_variogram(self, values: Array, weights: Array, **options: Any) -> SiteScores:
        """The sites' normal scores and their model, with a sill of one."""
        self._scores = unit_sill_scores(self.variogram, self._sites, values, weights, **options)
        self._keeps_numbers = False
        self._set_variogram(self._scores.variogram)
        return self._scores

    def _set_variogram(self, model: Variogram) -> None:
        n_dims = self._sites.points.shape[1]
        self.variogram_ = divide_by_sill(model, n_dims)
        self._covariance = self.variogram_._covariance(n_dims)

    def _fit_sites(self, X: Any) -> None:
        """Take locations that have no values."""
        self._sites = Sites(read_columns(read_array(self, X, reset=True), coordinate_columns(self)))
        self._scores = None

    def _ensemble(
        self, data: Array | None, tables: Sequence[ScoreTable], key: tuple[int, int]
    ) -> Ensemble:
        """One model with a mean of zero, conditional on the sites' ``data`` if given."""
        return Ensemble(
            key,
            self._n_features_out,
            self._sites,
            self._covariance,
            [self._covariance],
            tables,
            None if data is None else Data.of(data, self._scores),
            keeps_numbers=self._keeps_numbers,
        )

    def _simulate(
        self, X: Any, data: Array | None, tables: Sequence[ScoreTable], key: tuple[int, int]
    ) -> Array:
        """Every realization of :meth:`_ensemble` at the rows of ``X``."""
        points, ensemble = self._read_targets(X), self._ensemble(data, tables, key)
        check_realizations_fit(len(points), ensemble.count)
        n_points = len(points) + ensemble.n_data
        k = neighbors_for("auto", "sequential", SEQUENTIAL_NEIGHBORS, n_points)
        return factor_simulator(ensemble, k, self.n_jobs).draw(Targets(points, points[:, :0]))

    def _read_targets(self, X: Any) -> Array:
        return read_points(self, read_array(self, X, reset=False), self._sites)


def check_varies(values: Array, weights: Array) -> None:
    if np.ptp(values[weights > 0]) == 0:
        raise ValueError(
            f"The values of the {np.count_nonzero(weights)} sample(s) with weight are constant, "
            "so every realization would be the same. Check the value column."
        )


def realization_chunks(n_realizations: int, n_points: int) -> list[slice]:
    return slices(n_realizations, np.clip(_CHUNK_VALUES // n_points, 1, 256))


def check_realizations_fit(n_locations: int, n_realizations: int) -> None:
    check_output_size(n_locations, n_realizations, "Ask for fewer realizations or locations.")
