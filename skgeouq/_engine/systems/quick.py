"""How the default models of 0.3 predict. They keep this system, and so their answers."""

from functools import cached_property, partial

import numpy as np

from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import AUTO_NEIGHBORS, AutoNeighborhood, Neighborhood
from skgeouq._engine.sizes import PATCHES_FROM
from skgeouq._engine.systems.base import Prediction, Targets
from skgeouq._engine.systems.kriging import KrigingSystem
from skgeouq._utils import Array


class QuickKrigingSystem(KrigingSystem):
    """The means of kriging from all the samples, with a variance from the nearest ones.

    A dense mean costs n a target, and a dense variance n². Among evenly spread samples the near
    ones screen the rest, so their variance is only a little greater. The drift's part is exact.
    """

    @cached_property
    def near(self) -> KrigingSystem | None:
        """Simple kriging from the nearest samples, if that pays and the samples are even."""
        if self.dense is None or self.search.n < PATCHES_FROM:
            return None
        layout = self.covariance, self.search, self.noise, self.drift[:, :0]
        rule = AutoNeighborhood(AUTO_NEIGHBORS).fitted(*layout)
        return KrigingSystem(*layout, rule) if rule == Neighborhood(AUTO_NEIGHBORS) else None

    def predict(self, values: Array, targets: Targets, n_jobs: int | None) -> Prediction:
        if self.dense is None or self.near is None:
            return super().predict(values, targets, n_jobs)
        dual = self.dense.dual(values)
        work = partial(self._by_dual, self.dense, values, *dual, with_drift_variance=True)
        means, of_drift = zip(*map_chunks(work, self._chunks(targets), n_jobs), strict=True)
        simple = targets._replace(drift=targets.drift[:, :0])
        variance = self.near.predict(values[:, :1], simple, n_jobs).variance
        return Prediction(np.concatenate(means), variance + np.concatenate(of_drift))

    def for_errors(self) -> KrigingSystem:
        if self.near is None:
            return self
        rule = self.near.neighborhood
        return KrigingSystem(self.covariance, self.search, self.noise, self.drift[:, :1], rule)
