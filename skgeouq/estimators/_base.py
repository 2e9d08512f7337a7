"""The interface that every estimator shares."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._inputs import SpatialEstimator, Training, coords_in, find_coordinates, read_rows
from skgeouq._model import GaussianData
from skgeouq._model.draws import Sampler, sampler_of
from skgeouq._utils import Array, Seed, check_count, draw_seed, take, unmask
from skgeouq.distributions import Distribution


class BaseCCDF(RegressorMixin, SpatialEstimator, ABC):
    """Validates at the edge; subclasses get clean samples."""

    __metadata_request__fit: ClassVar = {"groups": True}

    _sampler: ClassVar[Any] = Sampler
    verbose: bool = False  # A subclass gets progress bars by taking this parameter.

    @abstractmethod
    def _fit(self, samples: Training) -> None: ...

    @abstractmethod
    def _predict(self, X: Any, table: Array) -> Distribution:
        """``X`` is as the user gave it, for inner estimators; ``table`` is its array."""

    @abstractmethod
    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution: ...

    def _leave_out_rows(self, rows: Array, groups: Any) -> Distribution:
        """Leave-one-out at some rows, which a subclass may do without the rest."""
        return self._leave_out(groups, None)[rows]

    def _posteriors(self) -> dict[Any, float]:
        """The Gaussian models whose errors are correlated like its own, with their weights."""
        return {}

    def _lender(self, X: Any) -> tuple[Any, Any] | None:
        """The inner estimator that has those models instead, and ``X`` as that one sees it."""
        return None

    def _variable_columns(self, n_features: int, feature_names: Any) -> Array:
        """The columns of ``X`` that are variables like ``y``, and so need normal scores too."""
        return np.empty(0, dtype=np.intp)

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
        return self._fit_samples(Training.read(self, X, y, sample_weight, noise, groups, censored))

    def _takes_checked_samples(self) -> bool:
        return type(self).fit is BaseCCDF.fit  # A user's subclass may do more.

    def _fit_samples(self, samples: Training) -> Self:
        self.__dict__.pop("_training", None)  # A refit that fails must not pass for fitted.
        with progress_bar("Fitting", self.verbose):
            self._fit(samples)
        self._noise, self._groups = samples.noise, samples.groups
        self._censored = samples.censored
        self._training = samples.table.copy(), samples.values
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")

    def predict_distribution(self, X: ArrayLike) -> Distribution:
        """The distribution of the value at each row of ``X`` (n_targets, n_features).

        ``X`` may also be a :class:`~skgeouq.grid.Grid` or a GeoDataFrame of points.
        """
        rows = read_rows(self, X, reset=False)
        with progress_bar("Predicting", self.verbose):
            return self._predict(*rows)

    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The mean at each row of ``X``, and if asked the standard deviation."""
        distribution = self.predict_distribution(X)
        return (distribution.mean(), distribution.std()) if return_std else distribution.mean()

    def sample_y(
        self,
        X: ArrayLike,
        n_samples: int = 1,
        random_state: Seed = 0,
        *,
        parameter_uncertainty: bool = True,
    ) -> Array:
        """Joint realizations, which at each place follow :meth:`predict_distribution`.

        They honour the samples, and are correlated as the model's errors are. For grids too large
        to hold, give the model to :class:`~skgeouq.simulation.GaussianSimulation`.

        Parameters
        ----------
        X : array-like of shape (n_targets, n_features), Grid or GeoDataFrame
        n_samples : int, default=1
            The number of realizations.
        random_state : int, Generator or None, default=0
        parameter_uncertainty : bool, default=True
            Whether a fitted variogram, and the shape of the errors, vary among them as far as the
            samples leave those in doubt. The distribution at each place is the same either way.

        Returns
        -------
        ndarray of shape (n_targets, n_samples)
        """
        check_is_fitted(self)
        count, seed = check_count(n_samples, "n_samples"), draw_seed(random_state)
        n_jobs = next((v for k, v in self.get_params().items() if k.endswith("n_jobs")), None)
        with progress_bar("Simulating", self.verbose):
            return sampler_of(self, seed, count, parameter_uncertainty).by(n_jobs=n_jobs).draw(X)

    def _site_data(self, is_needed: bool) -> tuple[Array, GaussianData] | None:
        """The coordinate columns and the samples; ``None`` if only an inner pipeline knows them."""
        (table, values), names = self._training, list(getattr(self, "feature_names_in_", ()))
        samples = Training(table, table, values, None, self._noise, None, self._censored).measured()
        try:
            coords = find_coordinates(coords_in(self, names), names, table.shape[1])
            sites = samples.sites(coords)
        except (TypeError, ValueError):
            if is_needed:
                raise
            return None
        return coords, GaussianData.of(samples, sites)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² of the means at the rows of ``X``; to cokriging, NaN in ``y`` is no value."""
        y, weights = unmask(y), unmask(sample_weight)
        if self._takes_gaps():
            rows = np.flatnonzero(~np.isnan(np.ravel(np.asarray(y, dtype=np.float64))))
            weights = None if weights is None else take(weights, rows)
            return r2_score(take(y, rows), np.take(self.predict(X), rows), sample_weight=weights)
        return super().score(X, y, weights)

    def loo_distribution(
        self, groups: ArrayLike | None = None, buffer: float | None = None
    ) -> Distribution:
        """The distribution at each training row, from the other samples.

        The variogram, mean and transform stay as fitted. Samples at the same location leave
        together, and the support is always the point.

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
            return self._leave_out(groups, buffer)
