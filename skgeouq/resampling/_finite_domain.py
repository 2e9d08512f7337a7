"""Conditional finite domain, after Villalba and Deutsch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.covariance import warn_regularised
from skgeouq._engine.parallel import map_chunks, progress_bar, single_blas_thread
from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._engine.systems import Targets
from skgeouq._inputs import Columns, Training, coordinate_columns, read_array, read_columns
from skgeouq._model import GaussianData, uncensored_histogram
from skgeouq._model.draws import make_simulator, neighbors_for
from skgeouq._utils import Array, Seed, check_count, check_output_size, draw_seed, stream, warn
from skgeouq.distributions import Limits, ScoreTable, TailOption, resolve_tails
from skgeouq.grid import is_geographic, on_sphere
from skgeouq.resampling._chain import Chain, Intervals, has_settled
from skgeouq.resampling._configurations import (
    Pattern,
    SpherePattern,
    axis_spacing,
    translation_window,
)
from skgeouq.simulation import Realizer, check_realizations_fit, check_varies
from skgeouq.variogram import VariogramLike

_MOVES, _CHAINS, _REALIZATIONS, _INTERVALS = 2, 3, 4, 26  # Random streams.
_MARGIN = 0.1  # Open limits lie this share of the usual reach beyond the data.


class ConditionalFiniteDomain(Realizer):
    """The uncertainty of the mean had the same pattern of samples been placed elsewhere.

    Each configuration is a moved copy of the locations with its own chain of histograms. At
    each order, values are simulated there conditionally on the data, and become the next
    histogram. The result depends on the window, and on skewed data the chain can drift: read
    ``converged_`` and ``drift_``.

    Parameters
    ----------
    variogram, coords, random_state, verbose
        As for :class:`SpatialBootstrap`.
    n_configurations, n_orders : int, default=100
    translation : "spacing", "domain", float or sequence of float, default="spacing"
        The width of the window in which the pattern moves: ``translation_fraction`` of the
        median spacing or of the data's extent, or a size. Across drillholes and survey lines
        the spacing is that between them.
    translation_fraction : float, default=0.5
    rotate : bool, default=False
        Also turn the pattern about the vertical through its centroid.
    lower_tail, upper_tail
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    limits : (low, high), optional
        One left as ``None`` lies just beyond the data, which keeps the drift small.
    n_jobs : int, optional
        Processes, unless a joblib backend is set.
    method : {"auto", "dense", "sparse"}, default="auto"
        A Cholesky factor a configuration, or Vecchia's sparse one. ``"auto"`` is dense up to
        1,000 sample locations.
    n_neighbors : int, default=32
        Of the sparse factor.
    lonlat : bool, default=False
        Whether the coordinates are longitude and latitude in degrees. The pattern then moves over
        the globe, and windows, spacings and ranges are in kilometres. A layer of points whose
        coordinate system is in degrees is treated so in any case.

    Attributes
    ----------
    means_ : ndarray of shape (n_configurations, n_orders)
    std_by_order_ : ndarray of shape (n_orders,)
    mean_std_ : float
        The average of ``std_by_order_`` over the second half of the orders.
    mean_, drift_ : float
        The data's weighted mean, and how far above it the second half of the chains lies.
    converged_ : bool
        Whether the level and the spread of the means have stopped changing, and the drift is
        less than ``mean_std_``.
    configurations_ : ndarray of shape (n_configurations, n_samples, n_dims)
    window_, spacing_ : ndarray of shape (n_dims,)
    variogram_ : Variogram

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> rng = np.random.default_rng(0)
    >>> X, y = rng.uniform(0, 100, (40, 2)), rng.normal(size=40)
    >>> cfd = ConditionalFiniteDomain(Spherical(range=20), n_orders=20, random_state=0).fit(X, y)
    >>> cfd.means_.shape, cfd.converged_
    ((100, 20), True)
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        n_configurations: int = 100,
        n_orders: int = 100,
        translation: str | float | Sequence[float] = "spacing",
        translation_fraction: float = 0.5,
        rotate: bool = False,
        lower_tail: TailOption = "linear",
        upper_tail: TailOption = "linear",
        limits: Limits = None,
        coords: Columns = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        method: str = "auto",
        n_neighbors: int = 32,
        lonlat: bool = False,
        verbose: bool = False,
    ) -> None:
        self.variogram = variogram
        self.n_configurations = n_configurations
        self.n_orders = n_orders
        self.translation = translation
        self.translation_fraction = translation_fraction
        self.rotate = rotate
        self.lower_tail = lower_tail
        self.upper_tail = upper_tail
        self.limits = limits
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.method = method
        self.n_neighbors = n_neighbors
        self.lonlat = lonlat
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Run the chains. Declustering weights move with their samples.

        ``censored`` is as for the estimators; the first histogram is then Kaplan and Meier's.
        """
        samples = Training.read(self, X, y, sample_weight, censored=censored)
        self._sites = sites = Sites(self._locations(samples.table))
        is_on_globe = self.lonlat or is_geographic(self._crs)
        pattern = SpherePattern(sites) if is_on_globe else Pattern(sites)
        n_neighbors = self._check_job(len(samples.values), pattern.layout.shape[1])
        self.spacing_ = axis_spacing(pattern.layout)
        self.window_ = translation_window(
            pattern.layout, self.spacing_, self.translation, self.translation_fraction
        )
        self._seed = seed = draw_seed(self.random_state)
        self._chain = self._fit_chain(samples, n_neighbors)
        moved = [
            pattern.move(self.window_, self.rotate, stream(seed, _MOVES, number))
            for number in range(self.n_configurations)
        ]
        with single_blas_thread(len(sites)), progress_bar("Running the chains", self.verbose):
            runs = map_chunks(self._chain.run, list(enumerate(moved)), self.n_jobs, "processes")
        self.means_, self._last, jitters = map(np.array, zip(*runs, strict=True))
        warn_regularised(jitters.max())
        self.configurations_ = pattern.coordinates(np.array(moved)[:, sites.of_row])
        self._report()
        return self

    def _locations(self, table: Array) -> Array:
        """The coordinates in ``table``; degrees become kilometres along three axes."""
        points = read_columns(table, coordinate_columns(self))
        if not self.lonlat or is_geographic(self._crs):
            return points
        if points.shape[1] != 2:
            raise ValueError(
                f"lonlat=True needs two coordinate columns, longitude and latitude; got "
                f"{points.shape[1]}. Name them with coords=."
            )
        return on_sphere(points)

    def _read_targets(self, X: Any) -> Array:
        return self._locations(read_array(self, X, reset=False)) - self._sites.origin

    def _check_job(self, n_rows: int, n_dims: int) -> int | None:
        """The neighbours of the sparse factor, or ``None`` for a dense one."""
        n = len(self._sites)
        self._n_features_out = check_count(self.n_configurations, "n_configurations", 2)
        n_orders = check_count(self.n_orders, "n_orders")
        fewer = "Use fewer orders or configurations."
        check_output_size(self.n_configurations, n_orders + n_rows * n_dims, fewer)
        check_output_size(n, n_orders, fewer)
        if self.rotate and n_dims not in (2, 3):
            raise ValueError(f"rotate=True needs 2 or 3 coordinate columns; got {n_dims}.")
        method = "sparse" if self.method == "auto" and n > DENSE_REPEATS_UP_TO else self.method
        return neighbors_for(method, "sparse", self.n_neighbors, 2 * n)

    def _fit_chain(self, samples: Training, n_neighbors: int | None) -> Chain:
        raw = GaussianData.of(samples, sites := self._sites)
        support, mass = uncensored_histogram(raw.values, raw.weights, raw.intervals, self.limits)
        check_varies(support, mass)
        sites.warn_of_twins()
        self.mean_ = float(np.average(support, weights=mass))
        tails = resolve_tails(support, self.lower_tail, self.upper_tail, self.limits, _MARGIN)
        data = self._fit_variogram(raw.in_scores(limits=self.limits)).data
        assert data.table is not None
        # A limit is no value: the likeliest one takes its place.
        values = np.where(np.less(*data.bounds.T), data.table.to_values(data.expected), data.values)
        settled = replace(data, values=values, bounds=np.column_stack([values, values]))
        self._ensemble = self._plain_ensemble((self._seed, _REALIZATIONS), settled)
        rng = stream(self._seed, _INTERVALS)
        return Chain(
            self._covariance,
            sites.search(),
            values,
            data.weights,
            tails,
            self.n_orders,
            (self._seed, _CHAINS),
            ScoreTable.from_sample(support, mass, *tails),
            Intervals.draw(data, self._covariance, n_neighbors, rng),
            n_neighbors,
        )

    def _report(self) -> None:
        settled = slice(self.n_orders // 2, None)
        self.std_by_order_ = (self.means_ - self.means_[0]).std(axis=0)
        self.mean_std_ = float(self.std_by_order_[settled].mean())
        self.drift_ = float((self.means_[:, settled] - self.mean_).mean())
        is_steady, has_strayed = has_settled(self.means_), 0 < self.mean_std_ < abs(self.drift_)
        self.converged_ = is_steady and not has_strayed
        figures = f"(drift {self.drift_:.3g}, deviation {self.mean_std_:.3g})"
        if not is_steady:
            warn(
                f"The chains have not settled in {self.n_orders} orders {figures}. Raise "
                "n_orders, or narrow the limits."
            )
        elif has_strayed:
            warn(
                f"The chains have not settled on the data's mean: they drift from it by more than "
                f"their deviation {figures}, so do not trust their intervals. Samples that "
                "cluster in high or low values do this, and so do far limits. For the mean of a "
                "domain, use GaussianSimulation."
            )

    def transform(self, X: ArrayLike) -> Array:
        """A conditional realization from each configuration's last histogram.

        The result has shape (n_locations, n_configurations).
        """
        check_is_fitted(self, "means_")
        ensemble = replace(self._ensemble, tables=list(map(self._chain.table, self._last)))
        points = self._read_targets(X)
        check_realizations_fit(len(points), ensemble.count)
        simulator = make_simulator(ensemble, "auto", self.n_jobs, n_targets=len(points))
        return simulator.draw(Targets(points, points[:, :0]))

    def _histograms(self) -> tuple[Array, Array]:
        """Each configuration's last values as a column, and their weights."""
        return self._last.T, self._chain.weights
