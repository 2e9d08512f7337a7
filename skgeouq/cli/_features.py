"""The table that a model takes, at the samples and at the targets alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._files.inputs import Dataset, cartesian
from skgeouq.cli._files.locations import Locations


@dataclass(frozen=True)
class Features:
    """The coordinates, and then the "covariates" or the "secondary" variables if ``kind`` says."""

    data: Dataset
    kind: str = "coordinates"

    def at(self, coords: Array, others: Array | None) -> Array:
        """``others`` has the covariates and then the secondary variables; ``None`` if unknown."""
        samples, X = self.data.samples, cartesian(coords, self.data.lonlat)
        n_covariates = len(samples.covariate_names)
        if others is None:
            others = np.full((len(X), n_covariates + len(samples.secondary_names)), np.nan)
        if self.kind == "secondary":
            return np.column_stack([X, others[:, n_covariates:].astype(float)])
        if self.kind == "coordinates" or not n_covariates:
            return X
        return np.column_stack([X, others[:, :n_covariates]])

    def of(self, targets: Locations) -> Any:
        """The grid itself where it will do, so that a large one's centres are made only once."""
        is_bare = targets.others is None and self.kind != "secondary" and not self.data.lonlat
        if targets.grid is not None and is_bare:
            return targets.grid
        return self.at(targets.coords, targets.others)

    def training(self) -> tuple[Array, Array, dict[str, Any]]:
        """``X``, ``y`` and the other arguments of ``fit``."""
        data, is_joint = self.data, self.kind == "secondary"
        samples = data.joint if is_joint else data.samples
        given = {
            "sample_weight": data.joint_weights if is_joint else data.weights,
            "groups": samples.groups,
            "censored": samples.censored,
        }
        X = self.at(samples.coords, samples.X[:, samples.coords.shape[1] :])
        return X, np.asarray(samples.values), {k: v for k, v in given.items() if v is not None}
