"""Gaussian simulation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.parallel import progress_bar
from skgeouq._engine.systems import Targets
from skgeouq._inputs import Columns, Training, read_array, read_columns, read_points
from skgeouq._scores import SiteScores, score_sites
from skgeouq._utils import Array, Seed, check_count, draw_seed, stream
from skgeouq.distributions import Limits, ScoreTable, TailOption
from skgeouq.simulation._ensemble import Ensemble
from skgeouq.simulation._factors import SEQUENTIAL_NEIGHBORS
from skgeouq.simulation._histograms import given_tables, plausible_table
from skgeouq.simulation._methods import check_method, choose_method, make_simulator
from skgeouq.simulation._realizations import Realizer, check_realizations_fit, check_varies
from skgeouq.simulation._simulators import Simulator
from skgeouq.simulation._trend import Trend, secondary_columns
from skgeouq.variogram import Variogram, VariogramLike, plausible_variograms

Part = TypeVar("Part")

_STREAM, _HISTOGRAMS, _VARIOGRAMS = 5, 6, 7
_MAX_VARIOGRAMS = 100


class GaussianSimulation(Realizer):
    """Realizations of a multi-Gaussian field, in the data's units.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the normal scores. It is rescaled to a sill of one, unless there is a trend, a
        covariate or measurement error: then it is of what these leave, and keeps its sill.
    n_realizations : int, default=100
    conditional : bool, default=True
        Whether realizations honour the samples. Otherwise the samples give the histogram only,
        and ``fit(X)`` without values simulates the zero-mean Gaussian field itself.
    histograms : SpatialBootstrap, ConditionalFiniteDomain or array-like, optional
        One histogram a realization, which carries its uncertainty into the maps. A copy of a
        resampler is fitted on the same samples, unless it is wrapped in scikit-learn's
        ``FrozenEstimator``; an array has one histogram a column. Too few are reused in turn. A
        sample beyond a histogram's range informs its neighbours as that histogram's extreme.
    method : {"auto", "dense", "sequential", "spectral"}, default="auto"
        LU simulation; sequential simulation along one coarse-to-fine path; or a sum of waves
        conditioned by kriging, in which a location's value does not depend on the other targets.
        ``"auto"`` is dense up to 5,000 samples and targets together, spectral on grids from
        100,000 cells (from any size with ``parameter_uncertainty``), and otherwise sequential.
    n_neighbors : int, default=48
        Of sequential simulation, which is approximate: more neighbours bring it closer to LU.
    trend : int, default=0
        The degree of a polynomial of the coordinates in the scores' mean.
    covariates : sequence of int or str, or "all", optional
        Numeric columns, known at the targets too, on whose normal scores the mean depends.
    parameter_uncertainty : bool, default=False
        Whether each realization draws its own histogram, mean, and open parameters of the
        variogram. Without that, intervals for a large area's mean or tonnage are too narrow.
    lower_tail, upper_tail, limits
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    coords : sequence of int or str, optional
    random_state : int or Generator, optional
    n_jobs : int, optional
    verbose : bool, default=False
        Whether to show progress.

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

    _trend: Trend | None
    _variants: list[Covariance] | None
    _bounds: Array | None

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
        trend: int = 0,
        covariates: Columns | str = None,
        parameter_uncertainty: bool = False,
        verbose: bool = False,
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
        self.trend = trend
        self.covariates = covariates
        self.parameter_uncertainty = parameter_uncertainty
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Take the samples, with declustering weights for their histogram.

        ``noise`` and ``censored`` are as for the estimators. Realizations are of the true value,
        so they scatter about a noisy sample, and lie within the bounds of a censored one.
        """
        self._n_features_out = check_count(self.n_realizations, "n_realizations")
        check_method(self.method, self.n_neighbors)
        if self._has_unknown_mean() and not self.conditional:
            raise ValueError(
                "trend, covariates and parameter_uncertainty need conditional=True. For "
                "unconditional realizations with uncertain histograms, give histograms=."
            )
        self._data: Array | None = None
        self._tables: list[ScoreTable] = []
        self._trend = self._variants = self._bounds = None
        self._keeps_numbers = False
        if y is None and not self.conditional:
            self._fit_without_values(X)
            self._seed = draw_seed(self.random_state)
        else:
            self._fit_samples(Training.read(self, X, y, sample_weight, noise, censored=censored))
        return self

    def _has_unknown_mean(self) -> bool:
        return bool(self.trend or self.covariates is not None or self.parameter_uncertainty)

    def _fit_without_values(self, X: ArrayLike) -> None:
        if not isinstance(self.variogram, Variogram) or self.histograms is not None:
            raise ValueError("Without y, give a complete variogram and no histograms.")
        self._fit_sites(X)
        self.variogram_ = clone(self.variogram)
        self._covariance = self.variogram_._covariance(self._sites.points.shape[1])

    def _fit_samples(self, samples: Training) -> None:
        self._sites = sites = samples.sites(self)
        data, weights = sites.average(samples.values, samples.noise), sites.weights(samples.weights)
        check_varies(data, weights)
        sites.warn_of_twins()
        noise, censored = sites.noise(samples.errors), samples.site_bounds(sites)
        if self._has_unknown_mean() or (noise.any() and self.conditional):
            covariates = sites.average(read_columns(samples.table, secondary_columns(self)))
            self._trend = Trend(self.trend, sites.points, covariates)
            self._drift = self._trend(sites.points, covariates)
        scores = self._fit_scores(data, weights, noise, censored)
        self._data = data if self.conditional else None
        bounds = np.column_stack([data, data]) if censored is None else censored
        self._bounds = np.where(noise[:, None] > 0, [-np.inf, np.inf], bounds)
        is_given = self.histograms is not None
        self._tables = given_tables(self, samples, data) if is_given else [scores.table]
        self._seed = draw_seed(self.random_state)
        if self.parameter_uncertainty:
            self._draw_parameters(scores, weights)

    def _fit_scores(
        self, data: Array, weights: Array, noise: Array, censored: Array | None
    ) -> SiteScores:
        tails = self.lower_tail, self.upper_tail, self.limits
        options: dict[str, Any] = {"noise": noise, "censored": censored, "tails": tails}
        if self._trend is None or not (self._drift.shape[1] > 1 or noise.any()):
            return self._fit_variogram(data, weights, **options)
        sites, drift = self._sites, self._drift
        self._scores = score_sites(self.variogram, sites, data, weights, drift=drift, **options)
        self.variogram_ = self._scores.variogram
        self._covariance = self.variogram_._covariance(sites.points.shape[1])
        return self._scores

    def _draw_parameters(self, scores: SiteScores, weights: Array) -> None:
        points, count = self._sites.points, self._n_features_out
        check_realizations_fit(len(points), count)
        models = plausible_variograms(
            *(self.variogram, self.variogram_, points, scores.scores, self._drift, scores.noise),
            count=min(count, _MAX_VARIOGRAMS),
            rng=stream(self._seed, _VARIOGRAMS),
        )
        if any(model != self.variogram_ for model in models):
            self._variants = [model._covariance(points.shape[1]) for model in models]
        if self.histograms is None:
            rng = stream(self._seed, _HISTOGRAMS)
            self._tables = [plausible_table(scores.table, weights, rng) for _ in range(count)]

    def transform(self, X: ArrayLike) -> Array:
        """Realizations at the rows of ``X``, shape (n_locations, n_realizations)."""
        targets = self._targets(X)
        check_realizations_fit(len(targets.points), self._n_features_out)
        with progress_bar("Simulating", self.verbose):
            return self._simulator(targets).draw(targets)

    def batches(self, X: ArrayLike) -> Iterator[Array]:
        """The columns of :meth:`transform`, a few at a time, so that they need not all be held.

        Yields
        ------
        ndarray of shape (n_locations, n_some)
        """
        targets = self._targets(X)
        return self._shown(partial(self._simulator(targets).batches, targets))

    def tiles(self, X: ArrayLike) -> Iterator[tuple[slice, Array]]:
        """The rows of :meth:`transform`, some at a time; on a large grid quicker than batches.

        Only the spectral method makes more than one tile.

        Yields
        ------
        rows : slice
        realizations : ndarray of shape (n_rows, n_realizations)
        """
        targets = self._targets(X)
        return self._shown(partial(self._simulator(targets).tiles, targets))

    def _shown(self, parts: Callable[[], Iterator[Part]]) -> Iterator[Part]:
        with progress_bar("Simulating", self.verbose):
            yield from parts()

    def _tiled(self) -> Callable[[ArrayLike], Array]:
        """:meth:`transform` by the spectral method, prepared once for any number of tiles."""
        check_is_fitted(self, "_seed")
        if self.method not in ("auto", "spectral"):
            raise ValueError(
                f"method={self.method!r} draws all locations together, so it cannot work tile by "
                "tile. Use method='spectral'."
            )
        simulator = make_simulator(self._own_ensemble(), "spectral", self.n_jobs)
        return partial(_draw_tile, self, simulator)

    def _targets(self, X: ArrayLike) -> Targets:
        check_is_fitted(self, "_seed")
        table = read_array(self, X, reset=False)
        points = read_points(self, table, self._sites)
        if self._trend is None:
            return Targets(points, points[:, :0])
        return Targets(points, self._trend(points, read_columns(table, secondary_columns(self))))

    def _own_ensemble(self) -> Ensemble:
        plain = self._ensemble(self._data, self._tables, (self._seed, _STREAM))
        data = plain.data
        if data is not None and self._bounds is not None:
            data = replace(data, bounds=self._bounds)
        drift = None if self._trend is None else self._drift
        return replace(plain, data=data, drift=drift, variants=self._variants or plain.variants)

    def _simulator(self, targets: Targets) -> Simulator:
        ensemble, method = self._own_ensemble(), self.method
        if method == "auto" and not self._keeps_numbers:
            method = choose_method(ensemble, targets.points, self.n_neighbors)
        n_points = ensemble.n_data + len(targets.points)
        return make_simulator(ensemble, method, self.n_jobs, self.n_neighbors, n_points)


def _draw_tile(simulation: GaussianSimulation, simulator: Simulator, X: ArrayLike) -> Array:
    return simulator.draw(simulation._targets(X))
