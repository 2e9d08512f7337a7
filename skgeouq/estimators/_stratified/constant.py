"""A domain whose samples all have one value, as waste does that was given a grade of zero."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._inputs import Training
from skgeouq._model.draws import Shared, Source
from skgeouq._utils import Array, stream
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._base import BaseCCDF


class _Repeater(Source):
    samples = None  # Nothing to correlate with another variable.

    def __init__(self, estimator: Any, seed: int, count: int, is_uncertain: bool = True) -> None:
        self.count, self._value = count, estimator.value_

    def read(self, X: Any) -> Any:
        return X

    def suits_waves(self, X: Any) -> bool:
        return True

    def tile(self, X: Any, method: str, some: slice, shared: Shared, domain: Any = None) -> Array:
        shape = len(X), some.stop - some.start
        shared.correlated(domain, np.zeros(shape))  # The later variables count on its turn.
        return np.full(shape, self._value)


class Constant(BaseCCDF):
    """That value, everywhere and for certain."""

    _sampler = _Repeater

    @staticmethod
    def suits(samples: Training) -> bool:
        return samples.censored is None and np.nanmin(samples.values) == np.nanmax(samples.values)

    def _fit(self, samples: Training) -> None:
        self.value_ = float(np.nanmax(samples.values))

    def _predict(self, X: Any, table: Array) -> Distribution:
        return Normal(np.full(len(table), self.value_), 0.0)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._predict(None, self._training[0])

    def _simulate_errors(
        self, groups: Any, buffer: float | None, count: int, seed: int
    ) -> Iterator[Array]:
        yield stream(seed).standard_normal((len(self._training[0]), count))
