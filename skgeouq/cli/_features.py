"""The table that a model takes, at the samples and at the targets alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._files.inputs import Dataset, cartesian
from skgeouq.cli._files.locations import Locations


@dataclass(frozen=True)
class Features:
    """The coordinates, and then the "covariates" or the "secondary" variables if ``kind`` says.

    The last column holds the domains, if there are any.
    """

    data: Dataset
    kind: str = "coordinates"

    def at(self, targets: Locations, rows: Array | slice = slice(None)) -> Array:
        others, labels = (None if a is None else a[rows] for a in (targets.others, targets.labels))
        return self._table(targets.coords[rows], others, labels)

    def _table(self, coords: Array, others: Array | None, labels: Array | None) -> Array:
        X = self._columns(coords, others)
        if self.data.by is None:
            return X
        return np.column_stack([X, np.full(len(X), np.nan) if labels is None else labels])

    def _columns(self, coords: Array, others: Array | None) -> Array:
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
        if targets.grid is not None and is_bare and self.data.by is None:
            return targets.grid
        return self.at(targets)

    def training(self) -> tuple[Array, Array, dict[str, Any]]:
        """``X``, ``y`` and the other arguments of ``fit``."""
        data, is_joint = self.data, self.kind == "secondary"
        samples = data.joint if is_joint else data.samples
        given = {
            "sample_weight": data.joint_weights if is_joint else data.weights,
            "groups": samples.groups,
            "censored": samples.censored,
        }
        labels = data.joint_labels if is_joint else data.labels
        X = self._table(samples.coords, samples.X[:, samples.coords.shape[1] :], labels)
        return X, np.asarray(samples.values), {k: v for k, v in given.items() if v is not None}
