"""The columns that each kind of model takes, at the samples and at the targets alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._inputs import Data, cartesian


@dataclass(frozen=True)
class Features:
    """The coordinates, and then by ``kind`` nothing, the covariates, the same as numbers, or
    the secondary variables."""

    data: Data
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
        covariates = others[:, :n_covariates]
        if self.kind == "covariates":
            return np.column_stack([X, covariates])
        return np.column_stack([X, *map(_as_numbers, samples.covariates.T, covariates.T)])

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


def _as_numbers(known: Array, column: Array) -> Array:
    """Text becomes an indicator for each label but the first; a new label gets their means."""
    if not isinstance(known[0], str):
        return column.astype(float)
    labels = np.unique(known)
    shares = (known[:, None] == labels[1:]).mean(axis=0)
    return np.where(np.isin(column, labels)[:, None], column[:, None] == labels[1:], shares)
