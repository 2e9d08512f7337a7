"""Estimators that adjust the distributions of one inner estimator."""

from collections.abc import Iterator
from typing import Any

from skgeouq._foreign import fitted_variogram, leave_out, predict_distribution, simulate_errors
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

    def _own_inner(self) -> BaseCCDF | None:
        """The ``estimator`` parameter, if it is one of this package's."""
        inner = self.get_params(deep=False).get("estimator")
        return inner if isinstance(inner, BaseCCDF) else None

    def _takes_gaps(self) -> bool:
        return (inner := self._own_inner()) is not None and inner._takes_gaps()

    def _variable_columns(self, n_features: int, feature_names: Any) -> Array:
        if (inner := self._own_inner()) is not None:
            return inner._variable_columns(n_features, feature_names)
        return super()._variable_columns(n_features, feature_names)

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._adjust(predict_distribution(self.estimator_, X))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._adjust(leave_out(self.estimator_, groups, buffer))

    def _simulate_errors(self, *arguments: Any) -> Iterator[Array] | None:
        return simulate_errors(self.estimator_, *arguments)
