"""A fitted model of a command: the table that it takes, and its description."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skgeouq._utils import Array, table
from skgeouq.cli._files.inputs import Dataset, cartesian
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._result import describe_variogram, wrap
from skgeouq.distributions import Distribution
from skgeouq.variogram import Coregionalization

_OF = {"none": "values", "data": "values", "logarithm": "logarithms"}
_HEADING = ["model", "weight", "variogram", "sill", "nugget", "ranges", "angles"]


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
        """``others`` has the covariates and then the secondary variables; ``None`` if unknown."""
        samples, X = self.data.samples, cartesian(coords, self.data.lonlat)
        n_covariates = len(samples.covariate_names)
        if others is None:
            others = np.full((len(X), n_covariates + len(samples.secondary_names)), np.nan)
        if self.kind == "secondary":
            X = np.column_stack([X, others[:, n_covariates:].astype(float)])
        elif self.kind == "covariates" and n_covariates:
            X = np.column_stack([X, others[:, :n_covariates]])
        if self.data.by is None:
            return X
        return np.column_stack([X, np.full(len(X), np.nan) if labels is None else labels])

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


@dataclass(frozen=True)
class Model:
    """A fitted estimator, with its variogram and the ``units`` of that.

    For an average of ``members``, the variogram is that of one whose weight is ``share``. With a
    ``drift``, such as "a linear trend", it is that of the residuals. With domains it is that of
    the largest of the ``parts``.
    """

    name: str
    estimator: Any
    features: Features
    variogram: Any
    units: str
    share: float | None = None
    drift: str | None = None
    members: list[dict[str, Any]] = field(default_factory=list)
    parts: dict[str, "Model"] = field(default_factory=dict)

    @property
    def can_be_saved(self) -> bool:
        return self.units != "indicators"

    @property
    def own_variogram(self) -> Any:
        """That of the value alone, where ``variogram`` is of the secondary variables too."""
        is_joint = isinstance(self.variogram, Coregionalization)
        return self.variogram.variogram(0) if is_joint else self.variogram

    def predict(self, targets: Locations, rows: Array | slice = slice(None)) -> Distribution:
        return self.estimator.predict_distribution(self.features.at(targets, rows))

    def describe(self) -> str:
        """For the console: a sentence, or a table if there are members or domains."""
        if self.members or self.parts:
            return f"{wrap(self.caption)}\n{table(self.rows(), left=range(8))}"
        variogram = describe_variogram(self.own_variogram, self.units)
        if self.own_variogram is not self.variogram:
            variogram += ", within a coregionalization"
        return wrap(f"Its variogram is {variogram}{f', less {self.drift}' * bool(self.drift)}.")

    @property
    def caption(self) -> str:
        where = " in each domain" * bool(self.parts)
        return f"The model of {self.features.data.samples.value_name}{where} is made of:"

    def rows(self) -> list[list[str]]:
        """A row for each structure of each member's variogram."""
        if self.parts:
            return [["domain", *_HEADING]] + [
                [label * (not i), *row]
                for label, part in self.parts.items()
                for i, row in enumerate(part.rows()[1:])
            ]
        alone = {"transform": self.units, "variogram": self.own_variogram, "drift": self.drift}
        rows = [_HEADING]
        for member in self.members or [alone | {"weight": 1.0}]:
            weight, transform = f"{member['weight']:.0%}", member["transform"].replace("_", " ")
            if self.members and transform == "indicators":
                rows.append(["forest", weight, *[""] * 5])
                continue
            method = member.get("model", "kriging" if self.name == "indicator" else self.name)
            name = f"{method} of {_OF.get(transform, transform)}"
            for i, part in enumerate(member["variogram"].structures):
                numbers = (
                    _spelled(getattr(part, key, None))
                    for key in ("sill", "nugget", "range", "angles")
                )
                family = type(part).__name__ + f" {_spelled(getattr(part, 'nu', None))}".rstrip()
                rows.append([name * (not i), weight * (not i), family, *numbers])
            if member.get("drift"):
                rows.append([f"  less {member['drift']}", *[""] * 6])
        return rows

    def caveat(self, path: str | None) -> str:
        """What ``--save-variogram`` keeps of an average."""
        if path is None or self.share is None:
            return ""
        return (
            f"{path} keeps one variogram, {describe_variogram(self.variogram)}, and not the "
            f"average, so kriging with it will not repeat {self.name}; the same flags will."
        )

    def document(self) -> dict[str, Any]:
        return {
            "variogram": f"{self.variogram}",
            "variogram_units": self.units,
            "variogram_weight": self.share,
        }


def _spelled(values: Any) -> str:
    """Three digits of each, with no exponent for a range."""
    numbers = () if values is None else np.ravel(values)
    return ", ".join(f"{float(f'{value:.3g}'):g}" for value in numbers)
