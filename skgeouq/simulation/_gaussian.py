"""Gaussian simulation."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skgeouq._inputs import Columns, Samples
from skgeouq._utils import Array, Seed, check_count, check_finite, draw_seed
from skgeouq.distributions import Limits, ScoreTable, TailOption, resolve_tails
from skgeouq.simulation._realizations import (
    SEQUENTIAL_NEIGHBORS,
    Realizer,
    check_varies,
    neighbors_for,
)
from skgeouq.variogram import Variogram, VariogramLike

_STREAM = 5


class GaussianSimulation(Realizer):
    """Realizations of a multi-Gaussian field, in the data's units.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the normal scores. It is rescaled to a sill of one.
    n_realizations : int, default=100
    conditional : bool, default=True
        Whether realizations honour the samples. Otherwise the samples give the histogram only,
        and ``fit(X)`` without values simulates the zero-mean Gaussian field itself.
    histograms : SpatialBootstrap, ConditionalFiniteDomain or array-like, optional
        One histogram a realization, which carries its uncertainty into the maps. A copy of a
        resampler is fitted on the same samples, unless it is wrapped in scikit-learn's
        ``FrozenEstimator``; an array has one histogram a column. Too few are reused in turn. A
        sample beyond a histogram's range informs its neighbours as that histogram's extreme.
    method : {"auto", "dense", "sequential"}, default="auto"
        LU simulation, or sequential simulation along one coarse-to-fine path. ``"auto"`` is
        dense up to 5,000 samples and targets together.
    n_neighbors : int, default=48
        Of sequential simulation, which is approximate: more neighbours bring it closer to LU.
    lower_tail, upper_tail, limits
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    coords : sequence of int or str, optional
    random_state : int or Generator, optional
    n_jobs : int, optional

    Attributes
    ----------
    variogram_ : Variogram

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> simulation = GaussianSimulation(Spherical(range=5), n_realizations=3, random_state=0)
    >>> simulation.fit([[0], [4], [9]], [1, 2, 7]).transform([[4], [5]])[0].tolist()
    [2.0, 2.0, 2.0]
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        n_realizations: int = 100,
        conditional: bool = True,
        histograms: Any = None,
        method: str = "auto",
        n_neighbors: int = SEQUENTIAL_NEIGHBORS,
        lower_tail: TailOption = "linear",
        upper_tail: TailOption = "linear",
        limits: Limits = None,
        coords: Columns = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.variogram = variogram
        self.n_realizations = n_realizations
        self.conditional = conditional
        self.histograms = histograms
        self.method = method
        self.n_neighbors = n_neighbors
        self.lower_tail = lower_tail
        self.upper_tail = upper_tail
        self.limits = limits
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Take the samples, with declustering weights for their histogram."""
        self._n_features_out = check_count(self.n_realizations, "n_realizations")
        neighbors_for(self.method, "sequential", self.n_neighbors, 1)
        self._data: Array | None = None
        self._tables: list[ScoreTable] = []
        if y is None and not self.conditional:
            self._fit_without_values(X)
        else:
            self._fit_samples(Samples.read(self, X, y, sample_weight))
        self._seed = draw_seed(self.random_state)
        return self

    def _fit_without_values(self, X: ArrayLike) -> None:
        if not isinstance(self.variogram, Variogram) or self.histograms is not None:
            raise ValueError("Without y, give a complete variogram and no histograms.")
        self._fit_sites(X)
        self.variogram_ = clone(self.variogram)
        self._covariance = self.variogram_._covariance(self._sites.points.shape[1])

    def _fit_samples(self, samples: Samples) -> None:
        self._sites = sites = samples.sites(self)
        data, weights = sites.average(samples.values), sites.weights(samples.weights)
        check_varies(data, weights)
        sites.warn_of_twins()
        self._fit_variogram(data, weights)
        self._data = data if self.conditional else None
        columns = data[:, None]
        if self.histograms is not None:
            columns, weights = self._read_histograms(samples)
        # Resampled values may lie a little beyond the data, and the limits must hold them too.
        extremes = np.array([columns.min(), columns.max()])
        beyond = extremes[(extremes < data.min()) | (extremes > data.max())]
        tails = resolve_tails(
            np.append(data, beyond), self.lower_tail, self.upper_tail, self.limits
        )
        columns = columns[:, : self.n_realizations]
        self._tables = [ScoreTable.from_sample(column, weights, *tails) for column in columns.T]

    def _read_histograms(self, samples: Samples) -> tuple[Array, Array]:
        if hasattr(self.histograms, "_histograms"):
            resampler = clone(self.histograms)
            for name in ("coords", "random_state"):
                if getattr(resampler, name) is None:
                    setattr(resampler, name, getattr(self, name))
            return resampler.fit(samples.X, samples.values, samples.sample_weight)._histograms()
        columns = check_finite(self.histograms, "histograms")
        if columns.ndim != 2 or not columns.size:
            raise ValueError(
                f"histograms need shape (n_values, n_histograms); got {columns.shape}."
            )
        return columns, np.ones(len(columns))

    def transform(self, X: ArrayLike) -> Array:
        """Realizations at the rows of ``X``, shape (n_locations, n_realizations)."""
        check_is_fitted(self, "_seed")
        key = self._seed, _STREAM
        return self._simulate(X, self._data, self._tables, key, self.method, self.n_neighbors)
