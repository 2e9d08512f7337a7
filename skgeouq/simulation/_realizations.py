"""What the simulators and the resamplers share, such as one histogram a realization."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils import Tags

from skgeouq._engine.search import Sites
from skgeouq._inputs import (
    SpatialEstimator,
    Training,
    coordinate_columns,
    read_array,
    read_columns,
    read_points,
    read_to_draw,
)
from skgeouq._model import Design, GaussianData, Posterior, divide_by_sill, fit_unit_sill
from skgeouq._model.draws import Ensemble
from skgeouq._utils import Array, check_finite, check_output_size, slices
from skgeouq.distributions import ScoreTable, resolve_tails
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
        return Ensemble(key, count, self._sites, covariance, [covariance], data=data, is_quick=True)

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


def given_tables(simulation: Any, samples: Training, data: Array) -> list[ScoreTable]:
    """The tables of the simulation's ``histograms``: a resampler's, or an array's columns."""
    columns, weights = _read_histograms(simulation, samples)
    # Resampled values may lie a little beyond the data, and the limits must hold them too.
    extremes = np.array([columns.min(), columns.max()])
    beyond = extremes[(extremes < data.min()) | (extremes > data.max())]
    tails = resolve_tails(
        np.append(data, beyond), simulation.lower_tail, simulation.upper_tail, simulation.limits
    )
    columns = columns[:, : simulation.n_realizations]
    return [ScoreTable.from_sample(column, weights, *tails) for column in columns.T]


def _read_histograms(simulation: Any, samples: Training) -> tuple[Array, Array]:
    if hasattr(simulation.histograms, "fit"):
        resampler = clone(simulation.histograms)
        for name in ("coords", "random_state"):
            if getattr(resampler, name) is None:
                setattr(resampler, name, getattr(simulation, name))
        censored = {} if samples.censored is None else {"censored": samples.censored}
        resampler.fit(samples.X, samples.values, samples.sample_weight, **censored)
        return resampler._histograms()
    columns = check_finite(simulation.histograms, "histograms")
    if columns.ndim != 2 or not columns.size:
        raise ValueError(f"histograms need shape (n_values, n_histograms); got {columns.shape}.")
    return columns, np.ones(len(columns))


def plausible_table(table: ScoreTable, weights: Array, rng: np.random.Generator) -> ScoreTable:
    """A table whose shape the samples cannot tell from that of ``table``.

    The table takes each of n values to stand for an equal share of the ground; here the shares are
    Dirichlet, as in Rubin's Bayesian bootstrap, and n is Kish's effective number.
    A shift of all the scores has no effect, since the trend's constant takes it up.
    """
    n = max(round(weights.sum() ** 2 / (weights @ weights)), 2)
    shares, quantiles = rng.dirichlet(np.ones(n)), ndtri((np.arange(n) + 0.5) / n)
    shifts = ndtri(shares.cumsum() - shares / 2) - quantiles
    scores = table.scores + np.interp(table.scores, quantiles, shifts)
    return replace(table, scores=np.maximum.accumulate(scores))
