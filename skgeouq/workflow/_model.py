"""A fitted model of a job: the table that it takes, and what it is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from skgeouq._foreign import is_piped, predict_distribution, samples_of, target_transformers, unwrap
from skgeouq._inputs import (
    GEOMETRY_COLUMNS,
    Training,
    fitted_columns,
    fitted_coords,
    flatten,
    frame_of,
    is_categorical,
    read_columns,
    roles_of,
)
from skgeouq._utils import Array, column_names, table, take
from skgeouq.distributions import Distribution
from skgeouq.estimators import (
    AutoCCDF,
    CalibratedCCDF,
    CokrigingCCDF,
    IndicatorKrigingCCDF,
    IndicatorKrigingClassifier,
    InverseDistanceCCDF,
    MultiOutputCCDF,
    NormalScoreCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
    RegressionKrigingCCDF,
    SimpleKrigingCCDF,
    StratifiedCCDF,
    UniversalKrigingCCDF,
)
from skgeouq.variogram import Coregionalization, Variogram
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._text import describe_variogram, wrap

_OF = {"none": "values", "data": "values", "logarithm": "logarithms"}
_HEADING = ["model", "weight", "variogram", "sill", "nugget", "ranges", "angles"]
_NAMES = {
    AutoCCDF: "auto",
    SimpleKrigingCCDF: "kriging",
    OrdinaryKrigingCCDF: "kriging",
    UniversalKrigingCCDF: "kriging",
    InverseDistanceCCDF: "inverse_distance",
    OverlapCCDF: "overlap",
    IndicatorKrigingCCDF: "indicator",
    IndicatorKrigingClassifier: "indicator",
    CokrigingCCDF: "cokriging",
}
_TRENDS = {1: "a linear trend", 2: "a quadratic trend"}


@dataclass(frozen=True)
class Features:
    """The ``names`` of a model's columns, of which ``coords`` are the coordinates.

    ``X`` is the user's own table of the samples. With ``takes_degrees`` the model converts
    longitude and latitude itself.
    """

    data: Dataset
    names: tuple
    coords: tuple
    X: Any = None
    takes_degrees: bool = False

    @classmethod
    def of_columns(cls, data: Dataset, others: Sequence[Any]) -> Self:
        """An array of the coordinates, the ``others`` and any domains."""
        axes = tuple(f"axis {j}" for j in range(data.X.shape[1]))
        domains = [] if data.by is None else [data.by]
        return cls(data, (*axes, *others, *domains), axes)

    def narrowed(self, data: Dataset, others: Sequence[Any]) -> "Features":
        """The same columns, in the user's table and in its order if a model can take that."""
        if data.table is None or self.takes_degrees:
            return self.of_columns(data, others)
        names = tuple(name for name in self.names if name in {*self.coords, *others, data.by})
        given = column_names(data.table) or self.names
        kept = [j for j, name in enumerate(given) if name in names]
        if self._has_geometry and GEOMETRY_COLUMNS[0] not in given:
            kept.append(given.index(data.table.geometry.name))
        return Features(data, names, self.coords, take(data.table, np.array(kept), axis=1))

    @property
    def _has_geometry(self) -> bool:
        return GEOMETRY_COLUMNS[0] in self.coords

    def parameter(self, names: Sequence[Any]) -> list[Any]:
        """Some columns, as an estimator's parameter names them."""
        if not column_names(self.X) or not all(isinstance(name, str) for name in self.names):
            return [self.names.index(name) for name in names]
        return [*dict.fromkeys("geometry" if n in GEOMETRY_COLUMNS else n for n in names)]

    def at(self, targets: Locations, rows: Array | slice = slice(None)) -> Any:
        """NaN stands for what the targets lack."""
        points = targets.coords[rows]
        axes = points if self.takes_degrees else self.data.in_lengths(points)
        known = {name: targets.others[name][rows] for name in self.names if name in targets.others}
        known |= dict(zip(self.coords, axes.T, strict=True))
        blank = np.broadcast_to(np.nan, len(points))
        columns = {name: known.get(name, blank) for name in self.names}
        if not column_names(self.X):
            return np.column_stack([*columns.values()])
        like = flatten(self.X, None)[0] if self._has_geometry else self.X
        return frame_of(columns, [n for j, n in enumerate(self.names) if is_categorical(like, j)])

    def of(self, targets: Locations) -> Any:
        """The grid itself where it will do, so that a large one's centres are made only once."""
        is_bare = self.names == self.coords and not targets.lonlat and self.data.layer is None
        return targets.grid if targets.grid is not None and is_bare else self.at(targets)

    def training(self) -> tuple[Any, Array, dict[str, Any]]:
        """``X``, ``y`` and the other arguments of ``fit``."""
        X = self.at(self.data.places) if self.X is None else self.X
        return X, self.data.y, self.data.metadata


@dataclass(frozen=True)
class Makeup:
    """A model's method, and its variogram with the ``units`` of that, if it has one.

    For an average of ``members``, the variogram is that of one whose weight is ``share``. With a
    ``drift``, such as "a linear trend", it is that of the residuals. With domains it is that of
    the largest of the ``parts``. The ``samples`` lie at ``points``, as the variogram sees them.
    """

    method: str
    variogram: Any = None
    units: str = "data"
    share: float | None = None
    drift: str | None = None
    members: list[dict[str, Any]] = field(default_factory=list)
    parts: dict[Any, "Makeup"] = field(default_factory=dict)
    samples: Training | None = None
    points: Array | None = None
    borrows: bool = False  # Whether this domain has the model of all the samples.
    refits: bool | None = None  # Whether leave-one-out makes auto's choice anew.

    @classmethod
    def of(cls, estimator: Any, units: str = "data") -> "Makeup":
        model = unwrap(estimator)[0]
        units = "transformed values" if target_transformers(estimator) else units
        if isinstance(model, StratifiedCCDF):
            return cls._of_domains(model, units)
        if isinstance(model, CalibratedCCDF):
            return cls.of(model.estimator_, units)
        if isinstance(model, NormalScoreCCDF):
            found = cls.of(model.estimator_, "normal_scores")
        else:
            found = cls._of_one(model, units)
        if found.parts or (samples := samples_of(model)) is None:
            return found
        samples = samples.take(np.flatnonzero(samples.values == samples.values))
        points = read_columns(samples.table, fitted_coords(model))
        return replace(found, samples=samples, points=points)

    @classmethod
    def _of_domains(cls, model: StratifiedCCDF, units: str) -> "Makeup":
        parts = {
            label: replace(cls.of(member, units), borrows=label in model.borrowed_)
            for label, member in model.estimators_.items()
            if label not in model.constant_
        }
        if not parts:
            raise ValueError("The value is constant within every domain. Check the domains.")

        def size(part: "Makeup") -> int:
            return 0 if part.borrows or part.points is None else len(part.points)

        return replace(max(parts.values(), key=size), parts=parts)

    @classmethod
    def _of_one(cls, model: Any, units: str) -> "Makeup":
        method = _NAMES.get(type(model), type(model).__name__)
        if isinstance(model, AutoCCDF):
            # Every command can reuse a variogram of normal scores, and auto always has one.
            krigings = (row for row in model.results_ if row.get("model", "kriging") == "kriging")
            row = next(
                (r for r in krigings if r["transform"] == "normal scores"), model.results_[0]
            )
            kept = row["variogram"], "normal_scores", row.get("weight"), row.get("drift")
            members = [member for member in model.results_ if member.get("weight")]
            return cls(method, *kept, members, refits=getattr(model, "refits_", None))
        if isinstance(model, CokrigingCCDF):
            return cls(method, model.model_, units)
        if isinstance(model, IndicatorKrigingClassifier):
            return cls(method, model.variogram_[0], "indicators")
        variogram = getattr(model, "variogram_", None)
        if isinstance(model, IndicatorKrigingCCDF):
            units = "indicators"
        if isinstance(variogram, list):
            variogram = variogram[len(variogram) // 2]
        known = variogram if isinstance(variogram, Variogram) else None
        return cls(method, known, units, drift=_drift(model))

    @property
    def can_be_saved(self) -> bool:
        return self.units != "indicators"

    @property
    def own_variogram(self) -> Any:
        """That of the value alone, where ``variogram`` is of the secondary variables too."""
        is_joint = isinstance(self.variogram, Coregionalization)
        return self.variogram.variogram(0) if is_joint else self.variogram

    def rows(self) -> list[list[str]]:
        """A row for each structure of each member's variogram."""
        if self.parts:
            return [["domain", *_HEADING]] + [
                ["" if i else str(label), *row]
                for label, part in self.parts.items()
                for i, row in enumerate(part.rows()[1:])
            ]
        alone = {"transform": self.units, "variogram": self.own_variogram, "drift": self.drift}
        rows = [_HEADING]
        if self.variogram is None:
            return [*rows, [self.method, "100%", *[""] * 5]]
        for member in self.members or [alone | {"weight": 1.0}]:
            weight, transform = f"{member['weight']:.0%}", member["transform"].replace("_", " ")
            if self.members and transform == "indicators":
                rows.append(["forest", weight, *[""] * 5])
                continue
            method = member.get("model", "kriging" if self.method == "indicator" else self.method)
            name = f"{method} of {_OF.get(transform, transform)}"
            for i, part in enumerate(member["variogram"].structures):
                numbers = (
                    _spelled(getattr(part, key, None))
                    for key in ("sill", "nugget", "range", "angles")
                )
                family = type(part).__name__ + f" {_spelled(getattr(part, 'nu', None))}".rstrip()
                rows.append(["" if i else name, "" if i else weight, family, *numbers])
            if member.get("drift"):
                rows.append([f"  less {member['drift']}", *[""] * 6])
        return rows

    def document(self) -> dict[str, Any]:
        return {
            "variogram": None if self.variogram is None else f"{self.variogram}",
            "variograms": {k: f"{part.variogram}" for k, part in self.parts.items()} or None,
            "variogram_units": self.units,
            "variogram_weight": self.share,
        }


def _drift(model: Any) -> str | None:
    if isinstance(model, RegressionKrigingCCDF):
        return "a regression"
    if isinstance(model, OverlapCCDF):
        return next(filter(None, (_drift(unwrap(m)[0]) for m in model.estimators_)), None)
    if not isinstance(model, UniversalKrigingCCDF):
        return None
    trend = _TRENDS.get(model.degree, "a polynomial trend") if model.degree else ""
    has_covariates = len(roles_of(model).others_among(*fitted_columns(model))) > 0
    return " and ".join(filter(None, (trend, "the covariates" if has_covariates else ""))) or None


class Joint(NamedTuple):
    """A ``MultiOutputCCDF``, and the arguments of its ``fit``."""

    estimator: MultiOutputCCDF
    X: Any
    y: Array
    metadata: dict[str, Any]

    def members(self, features: Sequence[Features], label: str | None = None) -> list["Model"]:
        """A model for each output, given its table. Closed parts have one ratio fewer."""
        fitted = [*self.estimator.estimators_.items()]
        has_ratios, models = self.estimator.total is not None, []
        for j, own in enumerate(features):
            subject, member = fitted[min(j, len(fitted) - 1)]
            models.append(Model(member, own, label, self, subject if has_ratios else None))
        return models


def distinct(models: Sequence["Model"]) -> list["Model"]:
    """Those with an estimator of their own."""
    return [*{id(model.estimator): model for model in models}.values()]


@dataclass(frozen=True)
class Model:
    """A fitted estimator, with its table. ``label`` is a name that the user gave it.

    If it is a member of a ``joint`` model, its ``subject`` may be a ratio and not the value.
    """

    estimator: Any
    features: Features
    label: str | None = None
    joint: "Joint | None" = None
    subject: str | None = None

    @cached_property
    def makeup(self) -> Makeup:
        return Makeup.of(self.estimator)

    @cached_property
    def data(self) -> Dataset:
        return self.features.data.measured()

    @property
    def name(self) -> str:
        return self.label or self.makeup.method

    def predict(self, targets: Locations, rows: Array | slice = slice(None)) -> Distribution:
        return predict_distribution(self.estimator, self.features.at(targets, rows))

    def places(self, targets: Locations) -> Any:
        """Their coordinates alone, unless a pipeline's steps need the whole table."""
        if is_piped(self.estimator):
            return self.features.at(targets)
        return self.data.in_lengths(targets.coords)

    @property
    def caption(self) -> str:
        where = " in each domain" if self.makeup.parts else ""
        return f"The model of {self.subject or self.data.name}{where} is made of:"

    def describe(self) -> str:
        """For the console: a sentence, or a table if there are members or domains."""
        makeup = self.makeup
        if makeup.members or makeup.parts:
            return f"{wrap(self.caption)}\n{table(makeup.rows(), left=range(8))}"
        if makeup.variogram is None:
            return ""
        words = describe_variogram(makeup.own_variogram, makeup.units)
        if makeup.own_variogram is not makeup.variogram:
            words += ", within a coregionalization"
        if makeup.drift:
            words += f", less {makeup.drift}"
        if self.joint is not None:
            return wrap(f"The variogram of {self.subject or self.data.name} is {words}.")
        return wrap(f"Its variogram is {words}.")


def _spelled(values: Any) -> str:
    """Three digits of each, with no exponent for a range."""
    numbers = () if values is None else np.ravel(values)
    return ", ".join(f"{float(f'{value:.3g}'):g}" for value in numbers)
