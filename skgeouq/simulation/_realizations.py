"""What the simulators and the resamplers share."""

from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from skgeouq._engine.search import Sites
from skgeouq._inputs import (
    SpatialEstimator,
    coordinate_columns,
    read_array,
    read_columns,
    read_points,
    read_to_draw,
)
from skgeouq._model import Design, GaussianData, Posterior, divide_by_sill, fit_unit_sill
from skgeouq._model.draws import Ensemble
from skgeouq._utils import Array, check_output_size, slices
from skgeouq.variogram import TunableVariogram, Variogram, covariance_of

_CHUNK_VALUES = 8_000_000


class Realizer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, TunableVariogram, SpatialEstimator
):
    """A transformer from locations to realizations, one a column."""

    variogram: Any
    n_jobs: int | None
    _sites: Sites
    _n_features_out: int

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit_variogram(self, data: GaussianData) -> Posterior:
        """The model of normal scores about a mean of zero, with a sill of one."""
        constant = Design.polynomial(self._sites, coordinate_columns(self))
        posterior = fit_unit_sill(data, constant, self.variogram)
        self._set_variogram(posterior.variogram)
        return posterior

    def _set_variogram(self, model: Variogram) -> None:
        n_dims = self._sites.points.shape[1]
        self.variogram_ = divide_by_sill(model, n_dims)
        self._covariance = covariance_of(self.variogram_, n_dims)

    def _fit_sites(self, X: Any) -> None:
        """Take locations that have no values."""
        self._sites = Sites(read_columns(read_array(self, X, reset=True), coordinate_columns(self)))

    def _plain_ensemble(self, key: tuple[int, int], data: GaussianData | None) -> Ensemble:
        """One model with a mean of zero, conditional on the ``data`` if they are given."""
        count, covariance = self._n_features_out, self._covariance
        return Ensemble(
            key, count, self._sites, covariance, [covariance], data=data, takes_patches=True
        )

    def _histograms(self) -> tuple[Array, Array]:
        """A resampler's values, one histogram a column, and their weights."""
        raise TypeError(
            "histograms must be a SpatialBootstrap, a ConditionalFiniteDomain or an array."
        )

    def _read_targets(self, X: Any) -> Array:
        return read_points(self, read_to_draw(self, X)[1], self._sites)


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
