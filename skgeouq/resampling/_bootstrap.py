"""The spatial bootstrap, after Deutsch."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import map_chunks, progress_bar
from skgeouq._inputs import Columns, Training, coordinate_columns
from skgeouq._model import GaussianData, uncensored_histogram
from skgeouq._model.draws import Simulation, neighbors_for
from skgeouq._utils import (
    Array,
    Seed,
    check_choice,
    check_count,
    check_finite,
    check_number,
    check_output_size,
    check_weights,
    draw_seed,
    ratio,
    read_censored,
    warn,
    weighted_variance,
)
from skgeouq.resampling._draws import (
    CutoffStatistics,
    Draw,
    JointStatistics,
    RowPicker,
    above,
    draw_from,
    each_column,
    gather,
    read_variables,
    summarise,
    summarise_rows,
)
from skgeouq.simulation import Realizer, check_realizations_fit, check_varies, realization_chunks
from skgeouq.variogram import Variogram, VariogramLike, is_open


class SpatialBootstrap(Realizer):
    """Resample a histogram with the spatial correlation of the sample locations.

    An unconditional Gaussian field at the locations picks values from the weighted histogram.
    The spread of the realizations' means is the uncertainty of the mean of the model, that is,
    of a domain much larger than the range. Rows at one location draw the same value.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the normal scores. Another sill than one is divided out; where that would mislead, a
        warning says so, and a model that was fitted to these samples is fitted again.
    n_realizations : int, default=1000
    method : {"auto", "dense", "sparse"}, default="auto"
        One Cholesky factor, or Vecchia's sparse one. ``"auto"`` is dense up to 5,000 places.
    n_neighbors : int, default=64
        Of the sparse factor.
    coords : sequence of int or str, optional
        The coordinate columns; by default all.
    random_state : int or Generator, optional
    n_jobs : int, optional
    verbose : bool, default=False
        Show a progress bar.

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
        verbose: bool = False,
    ) -> None:
        self.variogram = variogram
        self.n_realizations = n_realizations
        self.method = method
        self.n_neighbors = n_neighbors
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Resample the values ``y`` at their locations ``X``, with declustering weights.

        ``censored`` is as for the estimators; the histogram is then Kaplan and Meier's.
        """
        samples = Training.read(self, X, y, sample_weight, censored=censored)
        self._sites = sites = samples.sites(coordinate_columns(self))
        self._set_histogram(samples.values, samples.weights, samples.censored, sites.of_row)
        model = self.variogram
        if isinstance(model, Variogram) and not is_open(model) and model.sill == 1:
            self._set_variogram(model)  # Nothing is conditioned, so the scores are not needed.
        else:
            self._fit_variogram(GaussianData.of(samples, sites).in_scores())
        return self._resample()

    def fit_histogram(
        self,
        locations: ArrayLike,
        values: ArrayLike,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Resample a reference histogram at unrelated locations, such as planned drillholes.

        ``values``, ``sample_weight`` and ``censored`` have any length. The variogram must be
        complete, and is divided by its sill.
        """
        if not isinstance(self.variogram, Variogram):
            raise ValueError("Values without locations cannot fit a variogram. Give a model.")
        self._fit_sites(locations)
        reference = np.ravel(check_finite(values, "values"))
        weights = check_weights(sample_weight, len(reference))
        bounds = read_censored(censored, reference)
        self._set_histogram(reference, weights, bounds, np.arange(len(reference)))
        self._set_variogram(self.variogram)
        return self._resample()

    def _set_histogram(
        self, values: Array, weights: Array, bounds: Array | None, tie_break: Array
    ) -> None:
        self._n_rows, self._is_censored = len(values), bounds is not None
        if bounds is not None:
            values, weights = uncensored_histogram(values, weights, bounds, None)
            tie_break = np.arange(len(values))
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
        means = self._map(partial(np.mean, axis=0), self._values, self._own_plan)
        self.means_ = np.concatenate(means)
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
        return self._map_draws(summary, partial(draw_from, pool, self._steps), plan)

    def _map_draws(self, summary: Callable[[Array], Any], draw: Draw, plan: Simulation) -> list:
        work = partial(summarise, summary, partial(draw, plan, self._seed))
        chunks = realization_chunks(self._n_features_out, len(plan.source))
        with progress_bar("Resampling", self.verbose):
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
        return np.hstack(self._map(np.asarray, self._data_rows(), plan))

    def _data_rows(self) -> Array:
        if self._is_censored:
            raise ValueError(
                "Draws from the histogram of censored samples are no rows of the data. To "
                "resample rows, fit without censored=, with a value in place of each limit."
            )
        return self._rows

    def joint_statistics(
        self,
        variables: ArrayLike,
        X: ArrayLike | None = None,
        *,
        method: str = "pearson",
        n_fields: int = 2,
    ) -> JointStatistics:
        """The means and correlations of several variables, which are drawn as whole rows.

        Parameters
        ----------
        variables : array-like of shape (n_samples, n_variables)
            In the rows of the fitted ``y``, which may be one of them.
        X : array-like, optional
            The locations to resample at; by default the fitted ones.
        method : {"pearson", "spearman"}, default="pearson"
        n_fields : {2, 1}, default=2
            How many Gaussian fields pick the rows. Two give each of the first two variables the
            spatial correlation of ``variogram_``. One is Deutsch's rule, and draws the rows of
            :meth:`resample_indices`. Other variables are correlated in space only through those,
            so their uncertainty comes out too small: put the pair that matters first.

        Returns
        -------
        JointStatistics

        Examples
        --------
        >>> from skgeouq.variogram import Spherical
        >>> X, table = np.arange(50)[:, None], np.random.default_rng(0).normal(size=(50, 2))
        >>> bootstrap = SpatialBootstrap(Spherical(range=5), random_state=0).fit(X, table[:, 0])
        >>> bootstrap.joint_statistics(table).correlations[:, 0, 1].shape
        (1000,)
        """
        plan, rows = self._plan_at(X), self._data_rows()
        values = read_variables(variables, self._n_rows or len(self._own_points), rows)
        check_choice(method, "method", ("pearson", "spearman"))
        check_output_size(self._n_features_out, values.shape[1] ** 2, "Use fewer variables.")
        shares = np.diff(ndtr(self._steps), prepend=0, append=1)
        draw: Draw = partial(draw_from, np.arange(len(rows)), self._steps)
        if n_fields not in (1, 2):
            raise ValueError(f"n_fields must be 1 or 2; got {n_fields!r}.")
        if n_fields == 2:
            draw = RowPicker.of(values, shares)
        parts = self._map_draws(partial(summarise_rows, values, method), draw, plan)
        return gather(parts, values, shares, method)

    def statistic(self, func: Callable[[Array], Any], X: ArrayLike | None = None) -> Array:
        """``func`` of each realization's values, shape (n_realizations, ...).

        The locations ``X`` are by default the fitted ones.
        """
        plan = self._plan_at(X)
        return np.concatenate(self._map(partial(each_column, func), self._values, plan))

    def cutoff_statistics(self, cutoff: float, X: ArrayLike | None = None) -> CutoffStatistics:
        """Each realization's proportion and mean of the values above ``cutoff``."""
        check_is_fitted(self, "means_")
        if check_number(cutoff, "cutoff") >= self._values[-1]:
            raise ValueError(
                f"No value is above cutoff={cutoff:g}; the greatest is {self._values[-1]:g}. "
                "Lower the cutoff."
            )
        proportion, quantity = self._above(cutoff, X)
        empty = proportion == 0
        mean = ratio(quantity, proportion, float(cutoff))
        if empty.any():
            warn(
                f"{empty.sum()} realizations have no value above the cutoff; their mean is masked."
            )
        return CutoffStatistics(proportion, np.ma.array(mean, mask=empty) if empty.any() else mean)

    def _above(self, cutoff: float, X: ArrayLike | None) -> Array:
        return np.hstack(self._map(partial(above, cutoff), self._values, self._plan_at(X)))

    def _histograms(self) -> tuple[Array, Array]:
        """Each realization's values as a column, and their weights."""
        values = np.hstack(self._map(np.asarray, self._values, self._plan_at(None, is_kept=True)))
        return values, np.ones(len(values))
