"""The interface that every estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._inputs import SpatialEstimator, Training, read_rows
from skgeouq._utils import Array, unmask
from skgeouq.distributions import Distribution


class BaseCCDF(RegressorMixin, SpatialEstimator, ABC):
    """Validates at the edge; subclasses get clean samples."""

    __metadata_request__fit: ClassVar = {"groups": True}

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

    def _simulate_errors(
        self, groups: Any, buffer: float | None, n_simulations: int, seed: int
    ) -> Iterator[Array] | None:
        """Standardised leave-one-out errors under the fitted model, (n_samples, some) at a time.

        ``None`` if the estimator has no covariance for them.
        """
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

    def _fit_samples(self, samples: Training) -> Self:
        self.__dict__.pop("_training", None)  # A refit that fails must not pass for fitted.
        with progress_bar("Fitting", self.verbose):
            self._fit(samples)
        self._noise, self._had_groups = samples.noise, samples.groups is not None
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

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² of the means at the rows of ``X``."""
        return super().score(X, unmask(y), unmask(sample_weight))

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
