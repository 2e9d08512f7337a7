"""Gaussian simulation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._engine.systems import Targets
from skgeouq._foreign import fit_member, fitted_variogram, is_frozen, predicts_categories
from skgeouq._inputs import (
    Columns,
    Roles,
    Training,
    coordinate_columns,
    fitted_coords,
    named_covariates,
    placed,
    read_rows,
    read_to_draw,
    roles_of,
)
from skgeouq._model import Covariates, Design, GaussianData, Posterior, check_degree
from skgeouq._model.draws import (
    SEQUENTIAL_NEIGHBORS,
    Draws,
    Ensemble,
    Located,
    check_method,
    choose_method,
    make_simulator,
)
from skgeouq._utils import Array, Seed, check_count, draw_seed, listing, stream, warn
from skgeouq.distributions import Limits, TailOption
from skgeouq.estimators import sampler_of
from skgeouq.preprocessing import sampling_bias
from skgeouq.simulation._realizations import (
    Realizer,
    check_realizations_fit,
    check_varies,
    given_tables,
    plausible_table,
)
from skgeouq.variogram import Variogram, VariogramLike, covariance_of

Part = TypeVar("Part")

_STREAM, _HISTOGRAMS, _VARIOGRAMS = 5, 6, 7
_MAX_VARIOGRAMS = 100
_OF_THE_MODEL = (
    *("variogram", "conditional", "histograms", "trend", "covariates"),
    *("lower_tail", "upper_tail", "limits", "exact"),
)


class GaussianSimulation(Realizer):
    """Realizations of a multi-Gaussian field, or of any ``estimator``, in the data's units.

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
        100,000 cells (from about 16 × 16 with ``parameter_uncertainty`` or an ``estimator``), and
        otherwise sequential.
    n_neighbors : int, default=48
        Of sequential simulation, which is approximate: more neighbours bring it closer to LU.
    trend : int, default=0
        The degree of a polynomial of the coordinates in the scores' mean.
    covariates : sequence of int or str, or "all", optional
        Columns, known at the targets too, on which the mean depends: on the normal scores of
        numbers, and on the labels of text or of a data frame's categorical type.
    parameter_uncertainty : bool, optional
        Whether each realization draws its own histogram, mean, and open parameters of the
        variogram. Without that, intervals for a large area's mean or tonnage are too narrow.
        By default it is on with an ``estimator``, as in ``sample_y``, and otherwise off.
    lower_tail, upper_tail, limits
        As for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    coords : sequence of int or str, optional
    random_state : int or Generator, optional
    n_jobs : int, optional
    verbose : bool, default=False
        Whether to show progress.
    estimator : estimator, optional
        Draw what this model's ``sample_y`` draws, so that the realizations follow the
        distributions that were tested. It may be a pipeline, a search or another library's model,
        and a copy is fitted unless it is a ``FrozenEstimator``. The variogram, the trend and the
        histogram are then its own, so leave those parameters out.
    exact : bool or "auto", default="auto"
        As for :class:`~skgeouq.estimators.SimpleKrigingCCDF`.

    Attributes
    ----------
    variogram_ : Variogram
    estimator_ : estimator
        The fitted copy, if there is an ``estimator``.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> simulation = GaussianSimulation(Spherical(range=5), n_realizations=3, random_state=0)
    >>> simulation.fit([[0], [4], [9]], [1, 2, 7]).transform([[4], [5]])[0].tolist()
    [2.0, 2.0, 2.0]
    """

    _covariates: Covariates | None
    _ensemble: Any  # An Ensemble, or the Draws of an estimator.
    variogram_: Any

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
        parameter_uncertainty: bool | None = None,
        verbose: bool = False,
        estimator: Any = None,
        exact: bool | str = "auto",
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
        self.estimator = estimator
        self.exact = exact

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Take the samples, with declustering weights for their histogram.

        ``noise``, ``censored`` and ``groups`` are as for the estimators. Realizations are of the
        true value, so they scatter about a noisy sample, and lie within a censored one's bounds.
        """
        self._n_features_out = check_count(self.n_realizations, "n_realizations")
        check_method(self.method, self.n_neighbors)
        self.__dict__.pop("estimator_", None)
        if self.estimator is not None:
            return self._fit_estimator(X, y, sample_weight, noise, groups, censored)
        if hasattr(self.variogram, "predict"):
            raise TypeError("The first argument is a variogram. Give a model as estimator=.")
        if self._has_unknown_mean() and not self.conditional:
            raise ValueError(
                "trend, covariates and parameter_uncertainty need conditional=True. For "
                "unconditional realizations with uncertain histograms, give histograms=."
            )
        if y is None and not self.conditional:
            self._fit_without_values(X)
        else:
            samples = Training.read(self, X, y, sample_weight, noise, groups, censored)
            self._fit_samples(placed(self, samples) if self.conditional else samples)
        return self

    def _fit_estimator(self, X: ArrayLike, y: ArrayLike | None, *given: Any) -> Self:
        plain = GaussianSimulation().get_params()
        if own := [name for name in _OF_THE_MODEL if repr(vars(self)[name]) != repr(plain[name])]:
            raise ValueError(
                f"With estimator=, the model is that estimator's, so {listing(own)} would be "
                "ignored. Set that on the estimator, or leave estimator out."
            )
        if predicts_categories(self.estimator):
            raise TypeError("estimator is a classifier. Draw categories with IndicatorSimulation.")
        self._located: Located | None = None
        if y is None and is_frozen(self.estimator):
            read_rows(self, X, reset=True)
            self.estimator_ = self.estimator
        else:
            samples = Training.read(self, X, y, *given)
            self.estimator_ = fit_member(self.estimator, samples)
            self._located = samples, fitted_coords(self)
        is_uncertain = self.parameter_uncertainty is None or self.parameter_uncertainty
        self._ensemble = Draws.of(self.random_state, self._n_features_out, is_uncertain)
        self._simulator(self.method)  # Refuses a model that cannot be drawn.
        self.variogram_ = fitted_variogram(self.estimator_)
        return self

    def _roles(self) -> Roles:
        if self.estimator is None:
            return super()._roles()
        roles = roles_of(self.estimator)
        return roles if self.coords is None else replace(roles, coords=self.coords)

    def _has_unknown_mean(self) -> bool:
        return bool(self.trend or self.covariates is not None or self.parameter_uncertainty)

    def _fit_without_values(self, X: ArrayLike) -> None:
        if not isinstance(self.variogram, Variogram) or self.histograms is not None:
            raise ValueError("Without y, give a complete variogram and no histograms.")
        self._fit_sites(X)
        self.variogram_, self._covariates = clone(self.variogram), None
        self._covariance = covariance_of(self.variogram_, len(self._sites.origin))
        self._design = Design.polynomial(self._sites, coordinate_columns(self)).take([])
        self._ensemble = self._plain_ensemble((draw_seed(self.random_state), _STREAM), None)

    def _fit_samples(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coords := coordinate_columns(self))
        data = GaussianData.of(samples, sites)
        check_varies(data.values, data.weights)
        sites.warn_of_twins()
        bias = sampling_bias(sites.points, data.values) if samples.sample_weight is None else None
        if bias is not None and bias.favours:
            warn(
                f"{bias.summary()} The totals will be off in the same way. Give declustering "
                "weights as sample_weight, and model ground of another kind as a domain of its own."
            )
        data = data.in_scores(self.lower_tail, self.upper_tail, self.limits)
        self._covariates = Covariates(self, samples, named_covariates(self), n_knots=None)
        trend = Design.polynomial(sites, coords, check_degree(self.trend, "trend"))
        design = trend.with_covariates(self._covariates, "scores", samples)
        is_noisy = self.conditional and samples.errors.any()
        if len(design) > 1 or is_noisy:  # The scores' variance is then not all the field's.
            posterior = Posterior.fit(data, design, self.variogram)
            self.variogram_, self._covariance = posterior.variogram, posterior.covariance
        else:
            posterior = self._fit_variogram(data)
        self._design = design if is_noisy or self._has_unknown_mean() else design.take([])
        is_given = self.histograms is not None
        tables: Any = given_tables(self, samples, data.values) if is_given else [data.table]
        key = draw_seed(self.random_state), _STREAM
        ensemble = replace(
            self._plain_ensemble(key, posterior.data if self.conditional else None),
            tables=tables,
            drift=design.at_sites if len(self._design) else None,
        )
        if self.parameter_uncertainty:
            fitted = replace(posterior, design=design, template=self.variogram)
            ensemble = self._with_own_parameters(ensemble, fitted)
        self._ensemble = ensemble

    def _with_own_parameters(self, ensemble: Ensemble, posterior: Posterior) -> Ensemble:
        """Give each realization its variogram and, unless they were given, its histogram."""
        seed, count, data = ensemble.key[0], ensemble.count, posterior.data
        check_realizations_fit(len(self._sites), count)
        models = posterior.plausible(min(count, _MAX_VARIOGRAMS), stream(seed, _VARIOGRAMS))
        if any(model is not posterior for model in models):
            ensemble = replace(ensemble, variants=[model.covariance for model in models])
        if self.histograms is not None:
            return ensemble
        rng, (table,) = stream(seed, _HISTOGRAMS), ensemble.tables
        tables = [plausible_table(table, data.weights, rng) for _ in range(count)]
        return replace(ensemble, tables=tables)

    def transform(self, X: ArrayLike) -> Array:
        """Realizations at the rows of ``X``, shape (n_locations, n_realizations)."""
        simulator, targets = self._job(X)
        if isinstance(targets, Targets):
            check_realizations_fit(len(targets.points), self._n_features_out)
        with progress_bar("Simulating", self.verbose):
            return simulator.draw(targets)

    def batches(self, X: ArrayLike) -> Iterator[Array]:
        """The columns of :meth:`transform`, a few at a time, so that they need not all be held.

        Yields
        ------
        ndarray of shape (n_locations, n_some)
        """
        simulator, targets = self._job(X)
        return self._shown(partial(simulator.batches, targets))

    def tiles(self, X: ArrayLike) -> Iterator[tuple[slice, Array]]:
        """The rows of :meth:`transform`, some at a time; on a large grid quicker than batches.

        Only the spectral method makes more than one tile.

        Yields
        ------
        rows : slice
        realizations : ndarray of shape (n_rows, n_realizations)
        """
        simulator, targets = self._job(X)
        return self._shown(partial(simulator.tiles, targets))

    def _shown(self, parts: Callable[[], Iterator[Part]]) -> Iterator[Part]:
        with progress_bar("Simulating", self.verbose):
            yield from parts()

    def _targets(self, X: ArrayLike) -> Any:
        """As the simulator takes them."""
        check_is_fitted(self, "_ensemble")
        if hasattr(self, "estimator_"):  # A frozen model has its own columns and system.
            return X if is_frozen(self.estimator_) else read_rows(self, X, reset=False)[0]
        table = read_to_draw(self, X)[1]
        if self._covariates is not None:
            self._covariates.check(table)
        return self._design.targets(table)

    def _job(self, X: ArrayLike) -> tuple[Any, Any]:
        targets, method = self._targets(X), self.method
        if not isinstance(targets, Targets):
            return self._simulator(method), targets
        if method == "auto":
            method = choose_method(self._ensemble, targets.points, self.n_neighbors)
        return self._simulator(method, len(targets.points)), targets

    def _simulator(self, method: str, n_targets: int = 0) -> Any:
        if isinstance(self._ensemble, Draws):
            way: Any = {"method": method, "n_neighbors": self.n_neighbors, "n_jobs": self.n_jobs}
            return sampler_of(self.estimator_, replace(self._ensemble, **way), self._located)
        return make_simulator(self._ensemble, method, self.n_jobs, self.n_neighbors, n_targets)


def tile_drawer(simulation: GaussianSimulation) -> Callable[[ArrayLike], Array]:
    """Its ``transform`` by the spectral method, prepared once for any number of tiles."""
    check_is_fitted(simulation, "_ensemble")
    if simulation.method not in ("auto", "spectral"):
        raise ValueError(
            f"method={simulation.method!r} draws all locations together, so it cannot work tile by "
            "tile. Use method='spectral'."
        )
    return partial(_draw_tile, simulation, simulation._simulator("spectral"))


def _draw_tile(simulation: GaussianSimulation, simulator: Any, X: ArrayLike) -> Array:
    return simulator.draw(simulation._targets(X))
