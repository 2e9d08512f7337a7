"""Estimators that model a monotone transform of the values, and answer in the data's units."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.sites import Sites
from skgeouq._foreign import fit_member, takes
from skgeouq._inputs import Samples, read_coordinates
from skgeouq._scores import despike, score_bounds, score_noise
from skgeouq._utils import Array
from skgeouq.distributions import BackTransformed, Distribution, Normal, ScoreTable, pool
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._wrapper import WrapperCCDF


def in_scores(samples: Samples, table: ScoreTable, sites: Sites | None) -> Samples:
    """The samples' scores, with spikes of ties as censored ones.

    Rows at one location are averaged first, in the data's units.
    """
    values, noise, bounds = samples.values, samples.noise, samples.censored
    if sites is not None and sites.has_twins:
        values = sites.average(values, noise)[sites.of_row]
        bounds = None if bounds is None else samples.site_bounds(sites)[sites.of_row]  # type: ignore[index]
    noise = None if noise is None else score_noise(table, values, noise)
    scores, bounds = score_bounds(table, values, bounds)
    return replace(samples, values=scores, noise=noise, censored=bounds)


class WarpedCCDF(WrapperCCDF):
    """Fits ``estimator`` to the scores that the table of :meth:`_fit_table` gives."""

    estimator: Any
    _ties: "_Ties | None" = None

    @abstractmethod
    def _fit_table(self, samples: Samples) -> None: ...

    @property
    @abstractmethod
    def _table(self) -> ScoreTable: ...

    def _fit(self, samples: Samples) -> None:
        params = self.estimator.get_params()
        if any(v is not None for key, v in params.items() if key.rpartition("__")[2] == "block"):
            raise ValueError(
                "A block's mean score does not transform back to its mean value. Krige blocks in "
                "the data's units, or average the realizations of GaussianSimulation."
            )
        self._fit_table(samples)
        coords, sites = _locations(self.estimator, samples)
        scores, self._ties = in_scores(samples, self._table, sites), None
        if scores.censored is not None:
            if sites is not None:
                self._ties = _Ties(coords, sites, samples, scores)
            if not takes(self.estimator, "censored"):
                points = samples.table if _is_numeric(samples.table) else None
                drawn = despike(scores.values, scores.censored, points)
                scores = replace(scores, values=drawn, censored=None)
        self.estimator_ = fit_member(self.estimator, replace(scores, X=self._inner_X(samples.X)))

    def _inner_X(self, X: Any) -> Any:
        """``X`` as the inner estimator sees it."""
        return X

    def _adjust(self, distribution: Distribution) -> Distribution:
        return BackTransformed(distribution, self._table)

    def _predict(self, X: Any, table: Array) -> Distribution:
        distribution: Any = super()._predict(self._inner_X(X), table)
        if self._ties is None:
            return distribution
        return self._adjust(self._ties.honour(distribution.scores, X))


class _Ties:
    """The sites in a spike of ties, whose values are certain though their scores are not."""

    def __init__(self, coords: Any, sites: Sites, samples: Samples, scores: Samples) -> None:
        is_tied = np.not_equal(*np.transpose(scores.censored)) & (samples.errors == 0)  # type: ignore[arg-type]
        if samples.censored is not None:
            is_tied &= np.equal(*samples.censored.T)
        self._coords, self._origin = coords, sites.origin
        self._search = NeighborSearch(sites.points, np.eye(len(sites.origin)), sites.resolution)
        self._scores = np.append(np.where(is_tied, scores.values, np.nan)[sites.first_row], np.nan)

    def honour(self, scores: Distribution, X: Any) -> Distribution:
        """Put a point mass at the targets that lie on such a site."""
        known = self._scores[self._search.locate(read_coordinates(X, self._coords) - self._origin)]
        is_known = ~np.isnan(known)
        if not is_known.any():
            return scores
        order = np.argsort(np.argsort(is_known, kind="stable"))
        return pool([scores[~is_known], Normal(known[is_known], 0.0)], order)


def _locations(estimator: Any, samples: Samples) -> tuple[Any, Sites | None]:
    """The estimator's ``coords`` and locations, where they can be known before it is fitted."""
    while isinstance(estimator, WrapperCCDF) and hasattr(estimator, "estimator"):
        estimator = estimator.estimator
    coords = getattr(estimator, "coords", None)
    if isinstance(estimator, BaseCCDF) and (coords is not None or _is_numeric(samples.table)):
        return coords, Sites(read_coordinates(samples.X, coords))
    return None, None


def _is_numeric(table: Array) -> bool:
    return table.dtype.kind in "iuf" and bool(np.isfinite(table).all())
