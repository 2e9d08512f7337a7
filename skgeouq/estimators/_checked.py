"""The bases of this package's own estimators, which check their rows once and hand them on."""

from abc import abstractmethod
from typing import Any, Self

from numpy.typing import ArrayLike

from skgeouq._engine.parallel import progress_bar
from skgeouq._foreign import fitted_variogram, leave_out, predict_distribution
from skgeouq._inputs import Roles, Training, placed, read_rows, roles_of
from skgeouq._model.draws import Draws, ErrorSource
from skgeouq._utils import Array
from skgeouq.distributions import Distribution
from skgeouq.estimators._base import BaseCCDF, errors_of
from skgeouq.variogram import Variogram


class CheckedCCDF(BaseCCDF):
    """Validates at the edge; subclasses get clean samples."""

    _reads_rows = True

    @abstractmethod
    def _fit(self, samples: Training) -> None: ...

    @abstractmethod
    def _predict(self, X: Any, table: Array) -> Distribution:
        """``X`` is as the user gave it, for inner estimators; ``table`` is its array."""

    @abstractmethod
    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution: ...

    def _learns_nothing(self) -> bool:
        """Whether a refit without some samples would equal ``loo_distribution``."""
        return False

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        censored: ArrayLike | None = None,
    ) -> Self:
        """Fit to samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Coordinates, and covariates if ``coords`` names the coordinates.
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            Declustering weights. They shape means and histograms, not kriging weights, so a
            sample of weight zero is not left out.
        noise : float or array-like of shape (n_samples,), optional
            The variance of measurement error. Predictions are of the error-free value.
        groups : array-like of shape (n_samples,), optional
            Labels, such as drillholes, for ``max_per_group`` and any inner cross-validation.
        censored : array-like of shape (n_samples,) or (n_samples, 2), optional
            ``True`` or ``"<"`` where the true value is only known to be below ``y``, such as a
            detection limit, and ``">"`` where it is above; or each value's two bounds.

        Returns
        -------
        self
        """
        self._fit_samples(Training.read(self, X, y, sample_weight, noise, groups, censored))
        return self

    def _fit_checked(self, samples: Training) -> bool:
        is_plain = type(self).fit is CheckedCCDF.fit  # A user's subclass may do more.
        if is_plain:
            self._fit_samples(samples)
        return is_plain

    def _fit_samples(self, samples: Training) -> None:
        self.__dict__.pop("_samples", None)  # A refit that fails must not pass for fitted.
        with progress_bar("Fitting", self.verbose):
            self._fit(placed(self, samples))
        self._samples = samples

    def predict_distribution(self, X: ArrayLike) -> Distribution:
        """The distribution of the value at each row of ``X`` (n_targets, n_features).

        ``X`` may also be a :class:`~skgeouq.grid.Grid` or a GeoDataFrame of points.
        """
        rows = read_rows(self, X, reset=False)
        with progress_bar("Predicting", self.verbose):
            return self._predict(*rows)


class WrapperCCDF(CheckedCCDF):
    """``_fit`` sets ``estimator_``; ``_adjust`` is monotone, so errors keep their ranks."""

    estimator: Any
    estimator_: Any

    def _adjust(self, distribution: Distribution) -> Distribution:
        return distribution

    def _inner_X(self, X: Any) -> Any:
        """``X`` as the inner estimator sees it."""
        return X

    @property
    def variogram_(self) -> Variogram | None:
        """The inner estimator's fitted model."""
        return fitted_variogram(self.estimator_)

    def _roles(self) -> Roles:
        return roles_of(self.estimator)

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._adjust(predict_distribution(self.estimator_, self._inner_X(X)))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._adjust(leave_out(self.estimator_, groups, buffer))

    def _errors(self, draws: Draws) -> ErrorSource | None:
        return errors_of([self.estimator_], draws, self._inner_X)


def learns_nothing(estimator: Any) -> bool:
    """:meth:`CheckedCCDF._learns_nothing` of any estimator; a user's subclass may learn more."""
    kind = type(estimator)
    is_plain = issubclass(kind, CheckedCCDF) and kind.fit is CheckedCCDF.fit
    return is_plain and estimator._learns_nothing()
