"""Estimators that model a monotone transform of the values, and answer in the data's units."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._foreign import fit_member, takes
from skgeouq._inputs import Training, fitted_coords
from skgeouq._model import despike, score_bounds, score_noise
from skgeouq._utils import Array
from skgeouq.distributions import BackTransformed, Distribution, ScoreTable
from skgeouq.estimators._base import predicts_blocks
from skgeouq.estimators._checked import CheckedCCDF, WrapperCCDF
from skgeouq.estimators._known import KnownValues, honour


def in_scores(samples: Training, table: ScoreTable, sites: Sites | None) -> Training:
    """The samples' scores, with spikes of ties as censored ones.

    Rows at one location are averaged first, in the data's units.
    """
    values, noise, bounds = samples.values, samples.noise, samples.censored
    if (is_gap := np.isnan(values)).any():  # Where only secondary variables were measured.
        filled = in_scores(
            replace(samples, values=np.where(is_gap, np.nanmedian(values), values)), table, None
        )
        return replace(filled, values=np.where(is_gap, np.nan, filled.values))
    if sites is not None and sites.has_twins:
        values = sites.average(values, noise)[sites.of_row]
        bounds = None if bounds is None else samples.site_bounds(sites)[sites.of_row]  # type: ignore[index]
    noise = None if noise is None else score_noise(table, values, noise)
    scores, bounds = score_bounds(table, values, bounds)
    return replace(samples, values=scores, noise=noise, censored=bounds)


class WarpedCCDF(WrapperCCDF):
    """Fits ``estimator`` to the scores that the table of :meth:`_fit_table` gives."""

    _ties: KnownValues | None

    @abstractmethod
    def _fit_table(self, samples: Training) -> None: ...

    @property
    @abstractmethod
    def _table(self) -> ScoreTable: ...

    def _fit(self, samples: Training) -> None:
        if predicts_blocks(self):
            raise ValueError(
                "A block's mean score does not transform back to its mean value. Krige blocks in "
                "the data's units, or average the realizations of GaussianSimulation."
            )
        self._fit_table(samples)
        coords, sites = self._locations(samples)
        scores, self._ties = in_scores(samples, self._table, sites), None
        if scores.censored is not None:
            if sites is not None:
                self._ties = KnownValues(coords, sites, samples, scores.values)
            if not takes(self.estimator, "censored"):
                points = samples.table if _is_numeric(samples.table) else None
                drawn = despike(scores.values, scores.censored, points)
                scores = replace(scores, values=drawn, censored=None)
        self.estimator_ = fit_member(self.estimator, scores.with_X(self._inner_X(samples.X)))

    def _locations(self, samples: Training) -> tuple[Any, Sites | None]:
        """The coordinates and the sites, where they can be known before the estimator is fitted."""
        inner = self.estimator
        while isinstance(inner, CheckedCCDF) and hasattr(inner, "estimator"):
            inner = inner.estimator
        coords = fitted_coords(self)
        is_named = self._roles().coords is not None or len(coords) < self.n_features_in_
        if isinstance(inner, CheckedCCDF) and (is_named or _is_numeric(samples.table)):
            return coords.tolist(), samples.sites(coords)
        return None, None

    def _adjust(self, distribution: Distribution) -> Distribution:
        return BackTransformed(distribution, self._table)

    def _predict(self, X: Any, table: Array) -> Distribution:
        distribution: Any = super()._predict(X, table)
        if self._ties is None:
            return distribution
        return self._adjust(honour(distribution.scores, self._ties.at(X)))


def _is_numeric(table: Array) -> bool:
    return table.dtype.kind in "iuf" and bool(np.isfinite(table).all())
