"""The columns that each kind of model takes, at the samples and at the targets alike."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.cli._files.inputs import Dataset, cartesian


@dataclass(frozen=True)
class Features:
    """The coordinates, followed by what ``kind`` names.

    That is nothing for "coordinates", the "covariates" as they are, the same as "numbers", or
    the "secondary" variables.
    """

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
        covariates = others[:, :n_covariates]
        if self.kind == "covariates":
            return np.column_stack([X, covariates])
        units = np.arange(len(samples)) if samples.groups is None else samples.groups
        columns = zip(samples.covariate_names, samples.covariates.T, covariates.T, strict=True)
        return np.column_stack([X, *(_as_numbers(*column, units) for column in columns)])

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


def _as_numbers(name: str, known: Array, column: Array, units: Array) -> Array:
    """Text becomes an indicator for each label but the first; another label gets their means.

    A label has an indicator only if two ``units``, samples or groups, have it. Otherwise
    leaving one out would leave nothing to estimate its effect from.
    """
    if not isinstance(known[0], str):
        return column.astype(float)
    if unseen := sorted(set(column) - set(known)):
        warn(f"No sample has {name!r} equal to {listing(unseen)}, so it tells nothing there.")
    counts = Counter(label for label, _ in set(zip(known, units, strict=True)))
    labels = np.array(sorted(label for label, count in counts.items() if count > 1), dtype=object)
    shares = (known[:, None] == labels[1:]).mean(axis=0)
    return np.where(np.isin(column, labels)[:, None], column[:, None] == labels[1:], shares)
