"""Inverse distance weights, and their variance under a covariance."""

from functools import cached_property

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search import Neighborhood, NeighborSearch
from skgeouq._engine.sizes import ONE_PLACE
from skgeouq._engine.solvers import Weights
from skgeouq._engine.systems.base import System, Targets, Weigher
from skgeouq._utils import Array


class InverseDistanceSystem(System):
    """With ``smoothing``, the variance is the sill less the variance of the estimate."""

    def __init__(
        self,
        covariance: Covariance,
        search: NeighborSearch,
        noise: Array,
        drift: Array,
        neighborhood: Neighborhood,
        power: float,
        smoothing: bool,
    ) -> None:
        super().__init__(covariance, search, noise, drift[:, :0], neighborhood)
        self.power, self.smoothing = power, smoothing

    @cached_property
    def _one_place(self) -> float:
        tree = self.search.tree
        return ONE_PLACE * float(np.linalg.norm(tree.maxes - tree.mins))

    def _weigher(self, n_targets: int, k: int) -> Weigher:
        return self._weigh

    def _weigh(self, targets: Targets, distance: Array, index: Array) -> Weights:
        weights = self._weights(distance)
        spread = self._estimate_variance(weights, index)
        sill = self.covariance.sill
        if self.smoothing:
            return Weights(weights, sill - spread)
        cross = self._local_cross(targets, distance, index)
        measured = (weights**2 * self.noise.take(index, mode="clip")).sum(axis=0)
        return Weights(weights, sill - 2 * (weights * cross).sum(axis=0) + spread + measured)

    def _weights(self, distance: Array) -> Array:
        """Equation 2 of Babak and Deutsch, on distance ratios so that no power overflows."""
        present = np.isfinite(distance)
        apart = distance[0] > self.search.tolerance
        counts = present & apart
        ratio = np.divide(distance[0], distance, out=np.zeros(distance.shape), where=counts)
        weights = np.where(counts, ratio**self.power, 0.0)
        weights[apart & (distance < self._one_place)] = 1.0  # Repeats count alike.
        weights[0] = present[0]
        return weights / np.maximum(weights.sum(axis=0), 1.0)

    def _estimate_variance(self, weights: Array, index: Array) -> Array:
        """Equation 4: ``ΣΣ βᵢ βⱼ C(uᵢ, uⱼ)``."""
        points = self.reduced.take(index, axis=-1, mode="clip")
        total = self.covariance.sill * (weights**2).sum(axis=0)
        for j in range(len(index) - 1):
            later = self.covariance.between(points[:, :, j + 1 :], points[:, :, j, None])
            total += 2 * weights[j] * np.einsum("kb,kb->b", later, weights[j + 1 :])
        return total
