"""The base class of every estimator, the user's own too, and how any model is drawn."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._foreign import (
    in_outer_units,
    leave_out_by_refits,
    never_saw_its_rows,
    predict_distribution,
    samples_of,
    target_transformers,
    unwrap,
    voters,
    was_fitted_on,
)
from skgeouq._inputs import (
    SpatialEstimator,
    Training,
    dates_as_days,
    fitted_coords,
    parts_of,
    read_rows,
    roles_of,
)
from skgeouq._model.draws import Copula, Draws, ErrorSource, Located, OwnSampler, Sampler
from skgeouq._utils import Array, Seed, check_count, check_output_size, take, unmask, warn
from skgeouq.distributions import Distribution, as_distribution
from skgeouq.metrics import as_measured, error_scores
from skgeouq.variogram import TunableVariogram


class BaseCCDF(RegressorMixin, TunableVariogram, SpatialEstimator, ABC):
    """The base class of estimators that predict a distribution.

    A subclass writes ``fit`` and ``predict_distribution``. It then has the methods below, and
    works wherever this package's own estimators do. Both get ``X`` checked, as a data frame if it
    has column names and otherwise as an array, with dates as days since 1970, and ``y`` comes as
    an array of floats.

    ``fit`` may take ``sample_weight``, ``noise``, ``groups`` and ``censored``. If ``X`` has
    covariates, a parameter ``coords`` says which of its columns are the coordinates.

    Examples
    --------
    >>> from skgeouq.distributions import Normal
    >>> class Everywhere(BaseCCDF):
    ...     def fit(self, X, y):
    ...         self.mean_, self.std_ = y.mean(), y.std()
    ...         return self
    ...
    ...     def predict_distribution(self, X):
    ...         return Normal(np.full(len(X), self.mean_), self.std_)
    >>> Everywhere().fit([[0], [1], [2]], [1, 3, 8]).loo_distribution().mean().tolist()
    [5.5, 4.5, 2.0]
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    verbose: bool = False  # A subclass gets progress bars by taking this parameter.
    _reads_rows = False  # Whether the methods that a subclass inherits check ``X`` themselves.
    _fit_params: dict[str, Any] | None = None  # What a user's own ``fit`` was given.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        methods: Any = cls
        if not _is_ours(cls.fit) and (is_custom(cls) or not cls._reads_rows):
            methods.fit = _keeping_samples(cls.fit)
        if is_custom(cls) and not cls._reads_rows:
            methods.predict_distribution = _reading_targets(cls.predict_distribution)
        super().__init_subclass__(**kwargs)

    @abstractmethod
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to the samples ``X`` (n_samples, n_features) and ``y`` (n_samples,)."""

    @abstractmethod
    def predict_distribution(self, X: ArrayLike) -> Distribution:
        """The distribution at each row of ``X``; a frozen ``scipy.stats`` one will do."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_samples")

    def predict(
        self, X: ArrayLike, return_std: bool = False, return_cov: bool = False
    ) -> Array | tuple[Array, Array]:
        """The mean at each row of ``X``, and if asked the deviations or the errors' covariance.

        The covariance is exact for kriging from all the samples. For other models it joins their
        deviations by the correlations that are behind :meth:`sample_y`.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or for return_cov, but not for both.")
        local = self.predict_distribution(X)
        if not return_cov:
            return (local.mean(), local.std()) if return_std else local.mean()
        check_output_size(len(local), len(local), "Ask for the covariance of fewer targets.")
        sampler = sampler_of(self, Draws())
        errors = sampler.errors_at(sampler.read(X))
        correlation = errors.correlation(errors)
        np.fill_diagonal(correlation, 1.0)
        return local.mean(), correlation * np.outer(local.std(), local.std())

    def sample_y(
        self,
        X: ArrayLike,
        n_samples: int = 1,
        random_state: Seed = 0,
        *,
        parameter_uncertainty: bool = True,
    ) -> Array:
        """Joint realizations, which at each place follow :meth:`predict_distribution`.

        They are correlated as the model's errors are, and where it has no covariance of its own,
        as those of kriging of its samples' normal scores. For grids too large to hold, give the
        model to :class:`~skgeouq.simulation.GaussianSimulation`.

        Parameters
        ----------
        X : array-like of shape (n_targets, n_features), Grid or GeoDataFrame
        n_samples : int, default=1
            The number of realizations.
        random_state : int, Generator or None, default=0
            Models of different variables get independent draws from the same seed.
        parameter_uncertainty : bool, default=True
            Whether a fitted variogram, and the shape of the errors, vary among them as far as the
            samples leave those in doubt. The distribution at each place is the same either way.

        Returns
        -------
        ndarray of shape (n_targets, n_samples)
        """
        check_is_fitted(self)
        count = check_count(n_samples, "n_samples")
        draws = Draws.of(random_state, count, parameter_uncertainty, n_jobs_of(self))
        with progress_bar("Simulating", self.verbose):
            return self._sampler(draws).draw(X)

    def _errors(self, draws: Draws) -> ErrorSource | None:
        """The joint law of its errors, if it has one of its own or a member has."""
        return None

    def _signed(self, draws: Draws) -> Draws:
        is_set = draws.is_signed is not None
        return draws if is_set else replace(draws, is_signed=self._samples.signs_draws)

    def _sampler(self, draws: Draws) -> Sampler:
        draws = self._signed(draws)
        return Copula(self, draws, self._errors(draws), locate(self), self._honours_samples())

    def _honours_samples(self) -> bool:
        """A user's estimator says by its own distribution what a sample's place holds."""
        parts = list(parts_of(self))
        if predicts_blocks(self) or any(is_custom(type(part)) for part in parts):
            return False
        if self._roles().exact is True and any(roles_of(part).exact is not True for part in parts):
            return False  # Its members decide which targets are their samples.
        try:
            self._samples.sites(fitted_coords(self))
        except (TypeError, ValueError):  # Only a pipeline inside can read the coordinates.
            return False
        return True

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² of the means at the rows of ``X``. Cokriging skips the rows where ``y`` is NaN."""
        means, values, weights = self.predict(X), unmask(y), unmask(sample_weight)
        if self._roles().takes_gaps:
            rows = np.flatnonzero(~np.isnan(np.ravel(np.asarray(values, dtype=np.float64))))
            means, values = take(means, rows), take(values, rows)
            weights = None if weights is None else take(weights, rows)
        score = r2_score(values, means, sample_weight=weights)
        if score > 1 - 1e-9 and was_fitted_on(self, X, y):
            warn(
                "These are the samples that the model was fitted on, which it reproduces, so R² "
                "is one for every such model and cannot tell a search's candidates apart. With "
                "cv=AllData(), give scoring=LeaveOneOutScorer('crps')."
            )
        return score

    def loo_distribution(
        self, groups: ArrayLike | None = None, buffer: float | None = None
    ) -> Distribution:
        """The distribution at each training row, from the other samples.

        :class:`AutoCCDF` makes its whole choice again in ten folds, if its ``refits_`` is true and
        there is no buffer. This package's other estimators keep their variogram, mean and
        transform as fitted. One that you write is refitted: without each sample or group, or in 20
        folds if there are more than 100 and no buffer. Samples at the same location leave
        together, and the support is the point.

        Parameters
        ----------
        groups : array-like of shape (n_samples,), optional
            Labels, such as drillholes; a sample's whole group leaves with it.
        buffer : float, optional
            Samples within this plain (Euclidean) distance leave too.

        Returns
        -------
        Distribution
            One location an input row, in their order.
        """
        check_is_fitted(self)
        with progress_bar("Leaving out", self.verbose):
            if not is_custom(type(self)):
                return self._leave_out(groups, buffer)
            samples = self._samples
            params = samples.metadata if self._fit_params is None else self._fit_params
            return leave_out_by_refits(self, samples.X, samples.values, params, groups, buffer)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        raise NotImplementedError

    def loo_residuals(self, groups: ArrayLike | None = None, buffer: float | None = None) -> Array:
        """Each sample's normal score in :meth:`loo_distribution`, which takes the same arguments.

        If the model is right they are standard normal. A tied or censored sample gets the mean
        of the scores that it may have, and one that was certain or not measured gets NaN.
        """
        local, samples = as_distribution(self.loo_distribution(groups, buffer)), self._samples
        rows, residuals = np.flatnonzero(~np.isnan(samples.values)), np.full(len(local), np.nan)
        known = samples.take(rows)
        measured = as_measured(local[rows], known.values, known.noise, known.censored)
        residuals[rows] = error_scores(known.values, measured, shifted=False).mean(axis=0)
        return residuals


def _is_ours(method: Callable) -> bool:
    return method.__qualname__.partition(".")[0] in ("BaseCCDF", "CheckedCCDF")


def is_custom(kind: type) -> bool:
    """Whether it is an estimator whose distributions a user's own method gives."""
    return issubclass(kind, BaseCCDF) and not _is_ours(kind.predict_distribution)


def _keeping_samples(fit: Any) -> Any:
    """A user's ``fit``, which checks and keeps its samples, and takes ``groups`` in any case."""
    signature = inspect.signature(fit)
    parameters = list(signature.parameters.values())
    takes_groups = any(p.name == "groups" or p.kind == p.VAR_KEYWORD for p in parameters)

    @wraps(fit)
    def keeping(self: BaseCCDF, X: Any, y: Any = None, *args: Any, **params: Any) -> BaseCCDF:
        given = dict(zip(list(signature.parameters)[3:], args, strict=False)) | params
        names = "sample_weight", "noise", "groups", "censored"
        self._samples = samples = Training.read(self, X, y, *map(given.get, names))
        if not takes_groups:
            params.pop("groups", None)
        if not self._reads_rows:
            X, y = take(samples.X, np.arange(len(samples.values))), samples.values.copy()
            X = dates_as_days(X, samples.table)
        try:
            fit(self, X, y, *args, **params)
        except BaseException:
            self.__dict__.pop("_samples", None)  # A refit that fails must not pass for fitted.
            raise
        self._samples, self._fit_params = samples, given
        return self

    if not takes_groups:
        groups = inspect.Parameter("groups", inspect.Parameter.KEYWORD_ONLY, default=None)
        keeping.__signature__ = signature.replace(parameters=[*parameters, groups])  # type: ignore[attr-defined]
    return keeping


def _reading_targets(predict: Any) -> Any:
    """A user's ``predict_distribution``, which takes grids and layers too."""

    @wraps(predict)
    def reading(self: BaseCCDF, X: Any, *args: Any, **options: Any) -> Distribution:
        X, table = read_rows(self, X, reset=False)
        X = dates_as_days(X, table)
        return as_distribution(predict(self, X, *args, **options), len(table))

    return reading


def n_jobs_of(model: Any) -> int | None:
    return next((part.n_jobs for part in parts_of(model) if hasattr(part, "n_jobs")), None)


def predicts_blocks(model: Any) -> bool:
    return any(getattr(part, "block", None) is not None for part in parts_of(model))


def locate(model: Any) -> Located | None:
    """The samples of an innermost model, if it keeps them, and their coordinates."""
    samples = samples_of(model)
    return None if samples is None else (samples, fitted_coords(model))


def sampler_of(estimator: Any, draws: Draws, located: Located | None = None) -> Sampler:
    """Of any fitted model. One that keeps no samples may need them ``located``."""
    if (sampler := _sampler_if_any(estimator, draws, located)) is not None:
        return sampler
    if located is None:
        raise TypeError(
            f"{type(unwrap(estimator)[0]).__name__} has no realizations to plan with or to draw: "
            "it has no sample_y, and does not keep its samples. Wrap it in CalibratedCCDF, or a "
            "plain regressor in RegressionKrigingCCDF."
        )
    predict_distribution(estimator, take(located[0].X, np.arange(1)))  # Refuses one that has none.
    return Copula(estimator, draws, None, located, honours=True)


def _sampler_if_any(estimator: Any, draws: Draws, located: Located | None = None) -> Sampler | None:
    model = unwrap(estimator)[0]
    if hasattr(model, "fit"):
        check_is_fitted(model)
    if isinstance(model, BaseCCDF):
        is_own = type(model).sample_y is not BaseCCDF.sample_y
        sampler = OwnSampler(model, draws, locate(model)) if is_own else model._sampler(draws)
    elif hasattr(model, "sample_y"):
        return OwnSampler(estimator, draws, located)
    elif (errors := errors_of(voters(model), draws)) is not None:
        sampler = Copula(model, draws, errors)
    else:
        return None
    sampler = in_units_of(estimator, sampler)
    sampler.is_tested_apart = never_saw_its_rows(estimator)
    if model is not estimator:
        sampler.steps.append(partial(_as_model_sees, estimator))
    return sampler


def _as_model_sees(estimator: Any, X: Any) -> Any:
    return unwrap(estimator, X)[1]


def in_units_of(estimator: Any, sampler: Sampler) -> Sampler:
    """The sampler of an innermost model, with the inverse of what ``estimator`` does to ``y``."""
    if not target_transformers(estimator):
        return sampler
    return Copula(sampler.model, sampler.draws, sampler, finish=partial(in_outer_units, estimator))


def errors_of(
    members: Iterable[Any], draws: Draws, step: Callable[[Any], Any] | None = None
) -> Sampler | None:
    """Those of the first member that has its own, or else can borrow some.

    ``step`` gives the targets as the members see them.
    """
    found = None
    for sampler in filter(None, (_sampler_if_any(member, draws) for member in members)):
        if step is not None:
            sampler.steps.insert(0, step)
        if not sampler.is_borrowed:
            return sampler
        found = found or sampler
    return found


def simulate_errors(
    estimator: Any, groups: Any, buffer: float | None, count: int, seed: int
) -> Iterator[Array] | None:
    """Standardised leave-one-out errors under the fitted model, if it has a covariance for them."""
    sampler = _sampler_if_any(estimator, Draws(seed, count, n_jobs=n_jobs_of(estimator)))
    return None if sampler is None else sampler.left_out(groups, buffer)
