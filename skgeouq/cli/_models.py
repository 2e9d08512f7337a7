"""The models that ``assess`` tests and ``predict`` and ``simulate`` run, built one way for all."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._model import columns_named
from skgeouq._utils import listing, warn
from skgeouq.cli._console import stage
from skgeouq.cli._files.inputs import Dataset, flag
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.settings import read_variogram
from skgeouq.cli._model import Features, Model
from skgeouq.distributions import Limits
from skgeouq.estimators import (
    AutoCCDF,
    CalibratedCCDF,
    CokrigingCCDF,
    IndicatorKrigingCCDF,
    InverseDistanceCCDF,
    NormalScoreCCDF,
    OrdinaryKrigingCCDF,
    OverlapCCDF,
    StratifiedCCDF,
    UniversalKrigingCCDF,
)
from skgeouq.preprocessing import NormalScoreTransformer

SEARCH = {
    "neighbors": "n_neighbors",
    "radius": "radius",
    "max_per_octant": "max_per_octant",
    "max_per_group": "max_per_group",
}
# The flags that a model has no use for, and the columns that it takes.
_KINDS = {
    "kriging": ("secondary", "covariates"),
    "inverse_distance": ("covariates raster trend secondary", "coordinates"),
    "overlap": ("secondary", "covariates"),
    "auto": ("secondary", "covariates"),
    "indicator": ("covariates raster trend secondary variogram normal_scores", "coordinates"),
    "cokriging": ("covariates raster trend max_per_octant max_per_group", "secondary"),
}
_INDICATOR_THRESHOLDS = 15


def describe_drift(args: Namespace, data: Dataset) -> str | None:
    trend = ["a linear trend", "a quadratic trend"][args.trend - 1] if args.trend else ""
    covariates = "the covariates" if data.samples.covariate_names else ""
    return " and ".join(filter(None, (trend, covariates))) or None


def given_flags(args: Namespace, dests: Iterable[str]) -> list[str]:
    """Those of the flags that the user gave."""
    return [flag(dest) for dest in dests if vars(args).get(dest)]


def search_options(args: Namespace) -> dict[str, Any]:
    given = {name: vars(args)[dest] for dest, name in SEARCH.items()}
    always = {"n_jobs": args.jobs, "exact": "auto" if args.exact is None else args.exact}
    return {name: value for name, value in given.items() if value} | always


def default_model(args: Namespace) -> str:
    is_steered = args.variogram is not None or args.normal_scores
    return "cokriging" if args.secondary else "kriging" if is_steered else "auto"


def model_name(args: Namespace) -> str:
    """The one model that the flags of ``predict`` or ``simulate`` ask for."""
    if args.model == "auto" and (args.variogram is not None or args.normal_scores):
        raise ValueError(
            "--model auto chooses its own variograms and transforms, so it takes neither "
            "--variogram nor --normal-scores. Leave them out, or give --model kriging."
        )
    name = args.model or default_model(args)
    check_model_flags(args, [name])
    return name


def check_model_flags(args: Namespace, names: list[str]) -> None:
    if names == ["indicator"] and args.save_variogram is not None:
        raise ValueError("A variogram of indicators cannot be saved. Leave --save-variogram out.")
    if args.by and args.save_variogram is not None:
        raise ValueError("With --by each domain has its own variogram. To save one, use --where.")
    if args.max_per_group and args.group is None:
        raise ValueError("--max-per-group needs --group COLUMN.")
    if "cokriging" in names and not args.secondary:
        raise ValueError("--model cokriging needs --secondary COLUMN.")


class Models:
    """Fits models by name. Kriging, inverse distance and their overlap share one variogram."""

    def __init__(self, args: Namespace, data: Dataset, keeps_labels: bool = True) -> None:
        self._args, self.data, self.in_scores = args, data, args.normal_scores
        self._keeps_labels = keeps_labels
        # Cokriging is a default. Only a transform keeps it within limits, and waste above zero.
        has_limits = args.limits is not None or data.samples.censored is not None
        self.in_scores |= bool(args.secondary) and (has_limits or data.by is not None)
        self._given: Any = "auto"
        self._joint: Any = "auto"
        if args.variogram is not None:
            file = args.variogram, data.X.shape[1], args.normal_scores
            self._given, self.in_scores = read_variogram(*file)
            if args.secondary:
                self._joint = read_variogram(*file, is_joint=True)[0]
        self._fitted: dict[str, Model] = {}
        self._has_drift = describe_drift(args, data) is not None
        self._options = search_options(args)
        self._options["coords"] = list(range(data.X.shape[1]))

    def ignored(self, name: str) -> str:
        """A sentence on the flags that do not reach a model, if there are any."""
        dests = _KINDS[name][0].split()
        if self._args.command == "simulate":  # It reports them as metals.
            dests = [dest for dest in dests if dest != "secondary"]
        if not self.in_scores and name not in ("auto", "indicator"):
            dests.append("limits")
        flags = given_flags(self._args, dests)
        remedy = " Limits need --normal-scores." if "--limits" in flags else ""
        return f"The model {name} makes no use of {listing(flags)}.{remedy}" if flags else ""

    def chosen(self, name: str, block: Any = None) -> Model:
        """:meth:`fit`, for the one model of a command."""
        if note := self.ignored(name):
            warn(note)
        return self.fit(name, block)

    def of_other_metals(self, name: str, targets: Locations) -> list[Model]:
        """The same kind of model for each secondary variable that the targets do not give."""
        flags, names = Namespace(**vars(self._args)), self.data.samples.secondary_names
        flags.variogram, flags.limits, flags.normal_scores = None, None, self.in_scores
        given = np.full((1, len(names)), np.nan) if targets.others is None else targets.others
        is_unknown = (given != given).all(axis=0)[given.shape[1] - len(names) :]
        return [
            Models(flags, self.data.of_secondary(int(j))).fit(name)
            for j in np.flatnonzero(is_unknown)
        ]

    def fit(self, name: str, block: Any = None) -> Model:
        """``block`` is the size of the blocks of kriging in the data's units."""
        if name in self._fitted:
            return self._fitted[name]
        features, estimator = Features(self.data, _KINDS[name][1]), self._build(name)
        if block is not None:
            estimator.set_params(block=block)
        if self._args.calibrate:
            estimator = CalibratedCCDF(estimator, method=self._args.calibrate)
        X, y, given = features.training()
        if self.data.by:
            estimator = StratifiedCCDF(estimator, X.shape[1] - 1, keep_labels=self._keeps_labels)
        names = [*range(self.data.X.shape[1]), *self.data.samples.covariate_names]
        with stage(f"Fitting {name}"), columns_named(names):
            estimator.fit(X, y, **given)
        self._fitted[name] = self._model(name, estimator, features)
        return self._fitted[name]

    def _build(self, name: str) -> Any:
        limits: Limits = None
        if self._args.limits is not None:
            low, high = (limit if np.isfinite(limit) else None for limit in self._args.limits)
            limits = low, high
        if name == "auto":
            return AutoCCDF(
                covariates="all" if self.data.samples.covariate_names else None,
                trend="auto" if self._args.trend is None else self._args.trend,
                limits=limits,
                **self._options,
            )
        if name == "indicator":
            return IndicatorKrigingCCDF(_INDICATOR_THRESHOLDS, limits=limits, **self._options)
        if name == "cokriging":
            options = {k: v for k, v in self._options.items() if not k.startswith("max_per")}
            keeps = vars(self._args).get("keep_secondary") is not False
            model = CokrigingCCDF(self._joint, keep_secondary=keeps, **options)
        elif name == "kriging":
            model = self._kriging(self._given)
        elif name == "inverse_distance":
            # With a drift, kriging's variogram is that of the residuals, and would not suit.
            shared = "auto" if self._has_drift else self._shared("kriging")
            model = InverseDistanceCCDF(shared, **self._options)
        else:
            other = self._shared("inverse_distance" if self._has_drift else "kriging")
            members = {
                "kriging": self._kriging(self._shared("kriging")),
                "inverse_distance": InverseDistanceCCDF(other, **self._options),
            }
            model = OverlapCCDF(list(members.items()))
        if not self.in_scores:
            return model
        return NormalScoreCCDF(model, transformer=NormalScoreTransformer(limits=limits))

    def _shared(self, name: str) -> Any:
        return self._given if self.data.by else self.fit(name).variogram

    def _kriging(self, variogram: Any) -> Any:
        if self._has_drift:
            return UniversalKrigingCCDF(variogram, degree=self._args.trend or 0, **self._options)
        return OrdinaryKrigingCCDF(variogram, **self._options)

    def _model(self, name: str, estimator: Any, features: Features) -> Model:
        if isinstance(estimator, StratifiedCCDF):
            parts = {}
            for label, member in estimator.estimators_.items():
                if label not in estimator.constant_:
                    own = self.data.where(np.asarray(self.data.joint_labels) == label)
                    parts[label] = self._model(name, member, replace(features, data=own))
            if not parts:
                raise ValueError("The value is constant within every domain. Check --by.")
            largest = max(parts.values(), key=lambda part: len(part.features.data.y))
            return replace(largest, estimator=estimator, features=features, parts=parts)
        inner = estimator.estimator_ if self._args.calibrate else estimator
        if name == "auto":
            # Every command can reuse a variogram of normal scores, and auto always has one.
            krigings = (row for row in inner.results_ if row["model"] == "kriging")
            row = next(row for row in krigings if row["transform"] == "normal scores")
            kept = row["variogram"], "normal_scores", row["weight"], row.get("drift")
            members = [member for member in inner.results_ if member["weight"]]
            return Model(name, estimator, features, *kept, members)
        units = "normal_scores" if self.in_scores else "data"
        if name == "cokriging":
            inner = inner.estimator_ if self.in_scores else inner
            return Model(name, estimator, features, inner.model_, units)
        if name == "indicator":
            return Model(name, estimator, features, inner.variogram_, "indicators")
        drift = None if name == "inverse_distance" else describe_drift(self._args, self.data)
        return Model(name, estimator, features, inner.variogram_, units, drift=drift)
