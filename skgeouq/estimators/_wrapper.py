"""Estimators that adjust the distributions of one inner estimator."""

from typing import Any

from skgeouq._foreign import fit_member, fitted_variogram, leave_out, predict_distribution
from skgeouq._inputs import Columns, Training
from skgeouq._utils import Array
from skgeouq.distributions import Distribution
from skgeouq.estimators._base import BaseCCDF
from skgeouq.variogram import Variogram


class WrapperCCDF(BaseCCDF):
    """``_fit`` sets ``estimator_``; ``_adjust`` is monotone, so errors keep their ranks."""

    estimator_: Any

    def _adjust(self, distribution: Distribution) -> Distribution:
        return distribution

    @property
    def variogram_(self) -> Variogram | None:
        """The inner estimator's fitted model."""
        return fitted_variogram(self.estimator_)

    def _variable_columns(self, n_features: int, feature_names: Any) -> Array:
        if isinstance(inner := getattr(self, "estimator", None), BaseCCDF):
            return inner._variable_columns(n_features, feature_names)
        return super()._variable_columns(n_features, feature_names)

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._adjust(predict_distribution(self.estimator_, X))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._adjust(leave_out(self.estimator_, groups, buffer))

    def _lender(self, X: Any) -> tuple[Any, Any]:
        return self.estimator_, X


class ForeignCCDF(WrapperCCDF):
    """Another library's model, with the samples that its realizations borrow a variogram from."""

    def __init__(self, estimator: Any, *, coords: Columns = None) -> None:
        self.estimator = estimator
        self.coords = coords

    def _fit(self, samples: Training) -> None:
        self.estimator_ = fit_member(self.estimator, samples)
