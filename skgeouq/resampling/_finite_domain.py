"""Conditional finite domain, after Villalba and Deutsch."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.covariance import warn_regularised
from skgeouq._engine.parallel import map_chunks, single_blas_thread
from skgeouq._engine.search import NeighborSearch
from skgeouq._inputs import Columns, Samples
from skgeouq._utils import Array, Seed, check_count, check_output_size, draw_seed, stream, warn
from skgeouq.distributions import Limits, TailOption, resolve_tails
from skgeouq.resampling._chain import Chain, has_settled
from skgeouq.resampling._configurations import axis_spacing, move, translation_window
from skgeouq.simulation import DENSE_UP_TO, Realizer, check_varies
from skgeouq.variogram import VariogramLike

_MOVES, _CHAINS, _REALIZATIONS = 2, 3, 4  # Random streams.
_MARGIN = 0.1  # Open limits lie this share of the usual reach beyond the data.


class ConditionalFiniteDomain(Realizer):
    """The uncertainty of the mean had the same pattern of samples been placed elsewhere.

    Each configuration is a moved copy of the locations with its own chain of histograms. At
    each order, values are simulated there conditionally on the data, and become the next
    histogram. The result depends on the window, and on skewed data the chain can drift: read
    ``converged_`` and ``drift_``. At most 5,000 sample locations.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the normal scores. It is rescaled to a sill of one.
    n_configurations, n_orders : int, default=100
    translation : "spacing", "domain", float or sequence of float, default="spacing"
        The width of the window in which the pattern moves: ``translation_fraction`` of the
        median spacing or of the data's extent, or a size.
    translation_fraction : float, default=0.5
    rotate : bool, default=False
        Also turn the pattern about the vertical through its centroid.
    lower_tail, upper_tail
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    limits : (low, high), optional
        One left as ``None`` lies just beyond the data, which keeps the drift small.
    coords : sequence of int or str, optional
    random_state : int or Generator, optional
    n_jobs : int, optional
        Processes, unless a joblib backend is set.

    Attributes
    ----------
    means_ : ndarray of shape (n_configurations, n_orders)
    std_by_order_ : ndarray of shape (n_orders,)
    mean_std_ : float
        The average of ``std_by_order_`` over the second half of the orders.
    mean_, drift_ : float
        The data's weighted mean, and how far above it the second half of the chains lies.
    converged_ : bool
        Whether the level and the spread of the means have stopped changing.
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

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Run the chains. Declustering weights move with their samples."""
        samples = Samples.read(self, X, y, sample_weight)
        self._sites = sites = samples.sites(self)
        self._check_job(len(samples.values))
        data, weights = sites.average(samples.values), sites.weights(samples.weights)
        check_varies(data, weights)
        sites.warn_of_twins()
        tails = resolve_tails(data, self.lower_tail, self.upper_tail, self.limits, _MARGIN)
        self.window_ = translation_window(sites.points, self.translation, self.translation_fraction)
        self.spacing_ = axis_spacing(sites.points)
        self._fit_variogram(data, weights)

        self._seed = seed = draw_seed(self.random_state)
        moved = [
            move(sites.points, self.window_, self.rotate, stream(seed, _MOVES, number))
            for number in range(self.n_configurations)
        ]
        search = NeighborSearch(sites.points, np.eye(len(self.window_)), sites.resolution)
        self._chain = Chain(
            self._covariance, search, data, weights, tails, self.n_orders, (seed, _CHAINS)
        )
        with single_blas_thread(len(sites)):
            runs = map_chunks(self._chain.run, list(enumerate(moved)), self.n_jobs, "processes")
        self.means_, self._last, jitters = map(np.array, zip(*runs, strict=True))
        warn_regularised(jitters.max())
        self.configurations_ = np.array(moved)[:, sites.of_row] + sites.origin
        self.mean_ = float(np.average(data, weights=weights))
        self._report()
        return self

    def _check_job(self, n_rows: int) -> None:
        n, n_dims = self._sites.points.shape
        self._n_features_out = check_count(self.n_configurations, "n_configurations", 2)
        size = check_count(self.n_orders, "n_orders") + n_rows * n_dims
        check_output_size(
            max(self.n_configurations, n), size, "Use fewer orders or configurations."
        )
        if n > DENSE_UP_TO:
            raise ValueError(
                f"Conditional finite domain takes at most {DENSE_UP_TO:,} sample locations; got "
                f"{n:,}. Composite or thin the samples, or use SpatialBootstrap."
            )
        if self.rotate and n_dims not in (2, 3):
            raise ValueError(f"rotate=True needs 2 or 3 coordinate columns; got {n_dims}.")

    def _report(self) -> None:
        settled = slice(self.n_orders // 2, None)
        self.std_by_order_ = (self.means_ - self.means_[0]).std(axis=0)
        self.mean_std_ = float(self.std_by_order_[settled].mean())
        self.drift_ = float((self.means_[:, settled] - self.mean_).mean())
        self.converged_ = has_settled(self.means_)
        if not self.converged_:
            warn(
                f"The chains have not settled in {self.n_orders} orders (drift {self.drift_:.3g}, "
                f"deviation {self.mean_std_:.3g}). Raise n_orders, or narrow the limits."
            )

    def transform(self, X: ArrayLike) -> Array:
        """A conditional realization from each configuration's last histogram.

        The result has shape (n_locations, n_configurations).
        """
        check_is_fitted(self, "means_")
        tables = [self._chain.table(values) for values in self._last]
        return self._simulate(X, self._chain.data, tables, (self._seed, _REALIZATIONS))

    def _histograms(self) -> tuple[Array, Array]:
        """Each configuration's last values as a column, and their weights."""
        return self._last.T, self._chain.weights
