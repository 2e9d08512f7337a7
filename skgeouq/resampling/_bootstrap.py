"""The spatial bootstrap, after Deutsch."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import map_chunks
from skgeouq._inputs import Columns, Samples
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_finite,
    check_number,
    check_weights,
    draw_seed,
    ratio,
    warn,
    weighted_variance,
)
from skgeouq.simulation import (
    Realizer,
    Simulation,
    check_realizations_fit,
    check_varies,
    neighbors_for,
    realization_chunks,
)
from skgeouq.variogram import Variogram, VariogramLike

_STREAM = 1


class CutoffStatistics(NamedTuple):
    """Each realization's share of values above a cutoff, and their mean.

    Where a realization has no value above the cutoff, ``mean_above`` is masked.
    """

    proportion: Array
    mean_above: Array


class SpatialBootstrap(Realizer):
    """Resample a histogram with the spatial correlation of the sample locations.

    An unconditional Gaussian field at the locations picks values from the weighted histogram.
    The spread of the realizations' means is the uncertainty of the mean of the model, that is,
    of a domain much larger than the range. Rows at one location draw the same value.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the normal scores. It is rescaled to a sill of one.
    n_realizations : int, default=1000
    method : {"auto", "dense", "sparse"}, default="auto"
        One Cholesky factor, or Vecchia's sparse one. ``"auto"`` is dense up to 5,000 places.
    n_neighbors : int, default=64
        Of the sparse factor.
    coords : sequence of int or str, optional
        The coordinate columns; by default all.
    random_state : int or Generator, optional
    n_jobs : int, optional

    Attributes
    ----------
    means_ : ndarray of shape (n_realizations,)
        The plain mean of each realization at the fitted locations.
    mean_std_ : float
        Their standard deviation.
    mean_, variance_ : float
        Of the weighted histogram.
    n_effective_ : float
        ``variance_ / mean_std_**2``: as many independent samples would tell as much.
    variogram_ : Variogram

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> X, y = np.arange(100)[:, None], np.random.default_rng(0).normal(size=100)
    >>> bootstrap = SpatialBootstrap(Spherical(range=30), random_state=0).fit(X, y)
    >>> round(bootstrap.n_effective_), bootstrap.statistic(np.median).shape
    (5, (1000,))
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        n_realizations: int = 1000,
        method: str = "auto",
        n_neighbors: int = 64,
        coords: Columns = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.variogram = variogram
        self.n_realizations = n_realizations
        self.method = method
        self.n_neighbors = n_neighbors
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Resample the values ``y`` at their locations ``X``, with declustering weights."""
        samples = Samples.read(self, X, y, sample_weight)
        self._sites = sites = samples.sites(self)
        self._set_histogram(samples.values, samples.weights, sites.of_row)
        self._fit_variogram(sites.average(samples.values), sites.weights(samples.weights))
        return self._resample()

    def fit_histogram(
        self, locations: ArrayLike, values: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Resample a reference histogram at unrelated locations, such as planned drillholes.

        ``values`` and ``sample_weight`` have any length. The variogram must be complete.
        """
        if not isinstance(self.variogram, Variogram):
            raise ValueError("Values without locations cannot fit a variogram. Give a model.")
        self._fit_sites(locations)
        reference = np.ravel(check_finite(values, "values"))
        weights = check_weights(sample_weight, len(reference))
        self._set_histogram(reference, weights, np.arange(len(reference)))
        self._set_variogram(self.variogram)
        return self._resample()

    def _set_histogram(self, values: Array, weights: Array, tie_break: Array) -> None:
        check_varies(values, weights)
        self._n_features_out = check_count(self.n_realizations, "n_realizations")
        check_realizations_fit(10, self._n_features_out)
        neighbors_for(self.method, "sparse", self.n_neighbors, len(self._sites))
        self.mean_ = float(np.average(values, weights=weights))
        self.variance_ = weighted_variance(values, weights)
        rows = np.lexsort((tie_break, values))
        self._rows = rows[weights[rows] > 0]
        self._values = values[self._rows]
        # Equations 3 and 4 in one step: the scores at which the draw moves to the next value.
        cumulative = weights[self._rows].cumsum()
        self._steps = ndtri(cumulative[:-1] / cumulative[-1])

    def _resample(self) -> Self:
        self._sites.warn_of_twins("their rows draw the same value")
        self._seed = draw_seed(self.random_state)
        self._own_points = self._sites.points[self._sites.of_row]
        self._own_plan = self._plan(self._own_points)
        self.means_ = np.concatenate(self._map(_column_means, self._values, self._own_plan))
        self.mean_std_ = float(self.means_.std())
        self.n_effective_ = self.variance_ / self.mean_std_**2 if self.mean_std_ else np.inf
        return self

    def _plan(self, points: Array) -> Simulation:
        k = neighbors_for(self.method, "sparse", self.n_neighbors, len(points))
        return Simulation.plan(self._covariance, self._sites, None, points, k, self.n_jobs)

    def _plan_at(self, X: ArrayLike | None, is_kept: bool = False) -> Simulation:
        check_is_fitted(self, "means_")
        points = self._own_points if X is None else self._read_targets(X)
        if is_kept:
            check_realizations_fit(len(points), self._n_features_out)
        return self._own_plan if np.array_equal(points, self._own_points) else self._plan(points)

    def _map(self, summary: Callable[[Array], Any], pool: Array, plan: Simulation) -> list:
        """Summarise the draws from ``pool`` chunk by chunk, so that they are never all held."""
        work = partial(_summarise, summary, pool, self._steps, plan, (self._seed, _STREAM))
        chunks = realization_chunks(self._n_features_out, len(plan.source))
        return map_chunks(work, chunks, self.n_jobs)

    def transform(self, X: ArrayLike) -> Array:
        """Correlated draws at any locations, shape (n_locations, n_realizations).

        At the fitted locations these are the realizations behind ``means_``.
        """
        plan = self._plan_at(X, is_kept=True)
        return np.hstack(self._map(np.asarray, self._values, plan))

    def resample_indices(self, X: ArrayLike | None = None) -> Array:
        """The rows of the data that are drawn, shape (n_locations, n_realizations).

        Index other columns with them to resample several variables together.
        """
        plan = self._plan_at(X, is_kept=True)
        return np.hstack(self._map(np.asarray, self._rows, plan))

    def statistic(self, func: Callable[[Array], Any], X: ArrayLike | None = None) -> Array:
        """``func`` of each realization's values, shape (n_realizations, ...).

        The locations ``X`` are by default the fitted ones.
        """
        plan = self._plan_at(X)
        return np.concatenate(self._map(partial(_each_column, func), self._values, plan))

    def cutoff_statistics(self, cutoff: float, X: ArrayLike | None = None) -> CutoffStatistics:
        """Each realization's proportion and mean of the values above ``cutoff``."""
        plan = self._plan_at(X)
        if check_number(cutoff, "cutoff") >= self._values[-1]:
            raise ValueError(
                f"No value is above cutoff={cutoff:g}; the greatest is {self._values[-1]:g}. "
                "Lower the cutoff."
            )
        proportion, quantity = np.hstack(self._map(partial(_above, cutoff), self._values, plan))
        empty = proportion == 0
        mean = ratio(quantity, proportion, float(cutoff))
        if empty.any():
            warn(
                f"{empty.sum()} realizations have no value above the cutoff; their mean is masked."
            )
        return CutoffStatistics(proportion, np.ma.array(mean, mask=empty) if empty.any() else mean)

    def _histograms(self) -> tuple[Array, Array]:
        """Each realization's values as a column, and their weights."""
        values = np.hstack(self._map(np.asarray, self._values, self._plan_at(None, is_kept=True)))
        return values, np.ones(len(values))


def _summarise(
    summary: Callable[[Array], Any],
    pool: Array,
    steps: Array,
    plan: Simulation,
    key: tuple[int, int],
    realizations: slice,
) -> Any:
    return summary(pool[np.searchsorted(steps, plan.draw(key, (), realizations))])


def _column_means(values: Array) -> Array:
    return values.mean(axis=0)


def _each_column(func: Callable[[Array], Any], values: Array) -> Array:
    return np.array([func(column) for column in np.ascontiguousarray(values.T)])


def _above(cutoff: float, values: Array) -> Array:
    is_above = values > cutoff
    return np.array([is_above.mean(axis=0), (values * is_above).mean(axis=0)])
