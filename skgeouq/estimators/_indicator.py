"""Indicator kriging."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._engine.search import Neighborhood, Sites
from skgeouq._inputs import Columns, Training, coordinate_columns
from skgeouq._model import Design, IndicatorModel, choose_thresholds, uncensored_histogram
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import Array, check_output_size, ratio
from skgeouq.distributions import (
    Distribution,
    Indicator,
    Limits,
    Normal,
    TailOption,
    check_thresholds,
)
from skgeouq.estimators._neighbors import NeighborCCDF
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import VariogramLike


def soft_indicators(values: Array, noise: Array, thresholds: Array) -> Array:
    """The chance that each true value is at most each threshold, shape (n, K).

    A threshold on a datum counts as halfway to the next, or the least noise would halve a spike.
    """
    distinct = np.unique(values)
    following = distinct[np.searchsorted(distinct, thresholds, "right").clip(0, len(distinct) - 1)]
    cuts = np.where(np.isin(thresholds, distinct), (thresholds + following) / 2, thresholds)
    soft = Normal(values, np.sqrt(noise)).cdf(cuts[:, None]).T
    return np.where(noise[:, None] > 0, soft, values[:, None] <= thresholds)


def censored_indicators(bounds: Array, support: Array, mass: Array, thresholds: Array) -> Array:
    """The chance of being at most each threshold, for values between ``bounds`` (n, 2).

    It is that of the histogram with weights ``mass`` on the sorted ``support``.
    """
    below = np.append(0.0, mass.cumsum())
    low, high = bounds[:, :1], bounds[:, 1:]
    start = below[np.searchsorted(support, low, "right")]
    inside = below[np.searchsorted(support, thresholds, "right")] - start
    share = ratio(inside, below[np.searchsorted(support, high)] - start, 0.5).clip(0, 1)
    return np.where(thresholds >= high, 1.0, np.where(thresholds <= low, 0.0, share))


class IndicatorKrigingCCDF(NeighborCCDF):
    """Simple kriging of the probability below each of several thresholds.

    Order relations are corrected as in GSLIB. Between thresholds and in the tails, the
    distribution has the shape of the global histogram. With ``noise``, a sample's indicator is
    the probability that its true value is below the threshold; so it is for a ``censored``
    sample whose bounds hold the threshold, by the global histogram.

    Parameters
    ----------
    thresholds : int or array-like, default=9
        Increasing values, or a number of evenly spaced quantiles.
    variogram : Variogram, "auto" or a list of them, default="auto"
        One model, which is fitted at the median if need be, or one a threshold. Sills do not
        matter.
    lower_tail, upper_tail, limits
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    n_neighbors, radius, coords, n_jobs, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`.

    Attributes
    ----------
    thresholds_, proportions_ : ndarray of shape (n_thresholds,)
        The thresholds, and the weighted share of samples at or below each.
    variogram_ : Variogram or list of Variogram

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = IndicatorKrigingCCDF([2], Spherical(range=4)).fit([[0], [9]], [1.0, 3.0])
    >>> model.predict_distribution([[2]]).cdf(2).round(3).tolist()
    [0.656]
    """

    def __init__(
        self,
        thresholds: int | ArrayLike = 9,
        variogram: VariogramLike | Sequence[VariogramLike] = "auto",
        *,
        lower_tail: TailOption = "linear",
        upper_tail: TailOption = "linear",
        limits: Limits = None,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.thresholds = thresholds
        self.variogram = variogram
        self.lower_tail = lower_tail
        self.upper_tail = upper_tail
        self.limits = limits
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.coords = coords
        self.n_jobs = n_jobs
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact

    def _fit_sites(self, samples: Training, sites: Sites, neighborhood: Neighborhood) -> None:
        values, noise = sites.average(samples.values, samples.noise), sites.noise(samples.errors)
        weights, bounds = sites.weights(samples.weights), samples.site_bounds(sites)
        support, mass = uncensored_histogram(values, weights, bounds, self.limits)
        self._histogram = NormalScoreTransformer(
            lower_tail=self.lower_tail, upper_tail=self.upper_tail, limits=self.limits
        ).fit(support[:, None], sample_weight=mass)
        self.thresholds_ = self._choose_thresholds(support, mass)
        indicators = soft_indicators(values, noise, self.thresholds_)
        self._exact = np.append(np.where(noise == 0, values, np.nan), np.nan)
        if bounds is not None:
            rows = np.flatnonzero(bounds[:, 0] < bounds[:, 1])
            indicators[rows] = censored_indicators(bounds[rows], support, mass, self.thresholds_)
            self._exact[rows] = np.nan
        is_shared = not isinstance(self.variogram, list | tuple)
        given = Design.polynomial(sites, coordinate_columns(self)), indicators, weights
        labels = self.thresholds_.tolist()
        self._model = IndicatorModel.fit(
            *given, self.variogram, labels, neighborhood, is_shared, holds_sill=False
        )
        self.proportions_ = self._model.means
        models = [kriging.variogram for kriging in self._model.each]
        self.variogram_: Any = models[0] if is_shared else models
        for kriging, _ in self._model.krigings:
            kriging.system.check(kriging.data.scores)

    def _choose_thresholds(self, values: Array, weights: Array) -> Array:
        thresholds = choose_thresholds(self.thresholds, values, weights)
        check_thresholds(thresholds, *self._histogram.limits_[0])
        check_output_size(len(values), len(thresholds), "Use fewer thresholds.")
        return thresholds

    def _predict(self, X: Any, table: Array) -> Distribution:
        probabilities, _ = self._model.predict(table, self.n_jobs)
        known = self._exact[self._model.site_under(table)]
        return Indicator(self.thresholds_, probabilities, self._histogram, known)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        probabilities, _ = self._model.leave_out(groups, buffer, self.n_jobs)
        return Indicator(self.thresholds_, probabilities, self._histogram)

    def _errors(self, draws: Draws) -> ErrorSource:
        """Those of the indicator nearest the median."""
        return PosteriorErrors({self._model.leader: 1.0}, draws)
