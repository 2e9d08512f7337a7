"""A domain whose samples all have one value, as waste does that was given a grade of zero."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skgeouq._inputs import Training
from skgeouq._model import Errors, SummedErrors
from skgeouq._model.draws import Draws, ErrorSource, Shared
from skgeouq._utils import Array, stream
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._checked import CheckedCCDF


class _Repeater(ErrorSource):
    """No error at all, at the targets or at ``n`` samples."""

    def __init__(self, n: int, draws: Draws) -> None:
        self._n, self._draws = n, draws

    def read(self, X: Any) -> Any:
        return X

    def suits_waves(self, X: Any) -> bool:
        return True

    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        zeros = np.zeros((len(X), some.stop - some.start))
        shared.correlated(zeros)  # The later variables count on its turn.
        return zeros

    def errors_at(self, X: Any) -> Errors:
        return SummedErrors(len(X), {})

    def left_out(self, groups: Any, buffer: float | None) -> Iterator[Array]:
        yield stream(self._draws.seed).standard_normal((self._n, self._draws.count))


class Constant(CheckedCCDF):
    """That value, everywhere and for certain."""

    @staticmethod
    def suits(samples: Training) -> bool:
        return samples.censored is None and np.nanmin(samples.values) == np.nanmax(samples.values)

    def _fit(self, samples: Training) -> None:
        self.value_ = float(np.nanmax(samples.values))

    def _predict(self, X: Any, table: Array) -> Distribution:
        return Normal(np.full(len(table), self.value_), 0.0)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._predict(None, self._samples.table)

    def _errors(self, draws: Draws) -> ErrorSource:
        return _Repeater(len(self._samples.values), draws)

    def _honours_samples(self) -> bool:
        return False  # Its value is theirs already.
