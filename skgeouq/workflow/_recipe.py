"""The models that a job can build by name, and the options that shape them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from skgeouq._foreign import fit_with
from skgeouq._inputs import label_keys
from skgeouq._model import columns_named
from skgeouq._utils import check_choice, listing, warn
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
    StratifiedCCDF,
    UniversalKrigingCCDF,
)
from skgeouq.io import option
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Coregionalization, Variogram, divide_sills, is_open
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._limits import MAX_CATEGORIES, check_limit
from skgeouq.workflow._model import Features, Joint, Model
from skgeouq.workflow._result import Finding
from skgeouq.workflow._text import stage

COMPARED = ("kriging", "inverse_distance", "overlap", "auto")
SEARCH = "n_neighbors", "radius", "max_per_octant", "max_per_group"
# The options that each model has no use for.
_IDLE = {
    "kriging": ("secondary",),
    "inverse_distance": ("covariates", "raster", "trend", "secondary"),
    "overlap": ("secondary",),
    "auto": ("secondary",),
    "indicator": ("covariates", "raster", "trend", "secondary", "variogram", "normal_scores"),
    "cokriging": ("covariates", "raster", "trend", "max_per_octant", "max_per_group"),
}
_INDICATOR_THRESHOLDS = 15


@dataclass(frozen=True)
class Recipe:
    """``options`` go to every estimator, and ``given`` names all that the user gave."""

    variogram: Any = None
    normal_scores: bool = False
    trend: int | None = None
    limits: Any = None
    calibrate: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    given: frozenset[str] = frozenset()
    keep_secondary: bool = True
    secondary_at_targets: bool = False

    def for_targets(self, data: Dataset, targets: Locations | None, keeps: bool | None) -> Self:
        """A left-out sample ``keeps`` its secondary values, unless the targets have none."""
        if targets is None:
            return replace(self, keep_secondary=keeps is not False)
        is_known = any(targets.count_unknown(name) < len(targets) for name in data.secondary)
        keeps = is_known if keeps is None else keeps
        return replace(self, keep_secondary=keeps, secondary_at_targets=is_known)


class Models:
    """Fits models by name. Kriging, inverse distance and their overlap share one variogram.

    ``features`` are those of the user's table, which the user's ``own`` estimators take whole.
    """

    def __init__(
        self,
        data: Dataset,
        recipe: Recipe,
        keeps_labels: bool = True,
        features: Features | None = None,
        own: Mapping[str, Any] | None = None,
    ) -> None:
        self.data, self.recipe, self.keeps_labels = data, recipe, keeps_labels
        self._features, self.own = features, own or {}
        self.has_more = data.with_gaps is not None or recipe.secondary_at_targets
        # Cokriging is a default. Only a transform keeps it within limits, and waste above zero.
        is_bounded = recipe.limits is not None or data.censored is not None or data.by is not None
        needs_scores = bool(data.secondary) and is_bounded and recipe.variogram is None
        self.in_scores = recipe.normal_scores or needs_scores
        self._has_drift = bool(recipe.trend or data.covariates)
        self._fitted: dict[str, Model] = {}

    @property
    def default(self) -> str:
        """Cokriging serves where the secondary variables are known at more places."""
        given = self.recipe.variogram
        first = next(iter(given.values())) if isinstance(given, Mapping) else given
        if self.data.secondary and (self.has_more or isinstance(first, Coregionalization)):
            return "cokriging"
        return "kriging" if {"variogram", "normal_scores"} & self.recipe.given else "auto"

    def without_covariates(self) -> "Models":
        data = replace(self.data, covariates=())
        return Models(data, self.recipe, self.keeps_labels, self._features)

    def of_secondary(self, name: Any) -> "Models":
        """For that variable as the value."""
        recipe = replace(self.recipe, variogram=None, limits=None, normal_scores=self.in_scores)
        return Models(self.data.of_secondary(name), recipe)

    def ignored(self, name: str, is_used: tuple[str, ...] = ()) -> list[Finding]:
        """The options that do not reach a model, if there are any."""
        if name in self.own:
            return []
        idle = [key for key in _IDLE[name] if key not in is_used]
        if not self.in_scores and name not in ("auto", "indicator"):
            idle.append("limits")
        if not (idle := [key for key in idle if key in self.recipe.given]):
            return []
        words = f"The model {name} makes no use of {{}}."
        if "limits" in idle:
            words += " Limits need {}."
        flags = listing("--" + key.replace("_", "-") for key in idle)
        in_python = words.format(listing(idle), "normal_scores=True")
        return [Finding("options", in_python, words.format(flags, "--normal-scores"))]

    def fit(self, name: str) -> Model:
        if name not in self._fitted:
            features = self._features_of(name)
            estimator = self.own[name] if name in self.own else self._wrapped(name, features)
            X, y, metadata = features.training()
            names = [key for key in features.names if key != self.data.by]
            with stage(f"Fitting {name}"), columns_named(names):
                self._fitted[name] = Model(fit_with(estimator, X, y, **metadata), features, name)
        return self._fitted[name]

    def fit_together(self, name: str, others: Sequence[Any], total: float | None) -> list[Model]:
        """For the value and for these secondary variables."""
        each = [self, *map(self.of_secondary, others)]
        if name == "cokriging" or not (others or total):
            return [models.fit(name) for models in each]
        if total is not None:  # What the user knows of the value says nothing of a ratio.
            recipe = replace(self.recipe, variogram=None, limits=None, normal_scores=self.in_scores)
            each[0] = Models(self.data, recipe, self.keeps_labels)
        features = [models._features_of(name) for models in each]
        estimators = [m._wrapped(name, own) for m, own in zip(each, features, strict=True)]
        whole = self.data.with_gaps or self.data
        X, (y, metadata) = features[0].at(whole.places), whole.outputs(others)
        columns = [key for key in features[0].names if key != self.data.by]
        with stage(f"Fitting {name}"), columns_named(columns):
            named = dict(zip([self.data.name, *others], y.T, strict=True))
            fitted = MultiOutputCCDF(estimators, total=total).fit(X, named, **metadata)
        return Joint(fitted, X, y, metadata).members(features, name)

    def _features_of(self, name: str) -> Features:
        data = self.data
        if self._features is not None and name in self.own:
            return self._features
        if "secondary" not in _IDLE[check_choice(name, "models", _IDLE)]:
            data, others = data.with_gaps or data, data.secondary
        elif "covariates" in _IDLE[name] and not data.is_categorical:
            others = ()
        else:
            others = data.covariates
        if self._features is None:
            return Features.of_columns(data, others)
        return self._features.narrowed(data, others)

    def _wrapped(self, name: str, features: Features) -> Any:
        options = {**self.recipe.options, "coords": features.parameter(features.coords)}
        if self.data.is_categorical:
            remedy = "If the value is a quantity, do not call it categorical; otherwise merge some."
            check_limit(len(set(self.data.y)), MAX_CATEGORIES, "categories", remedy)
            covariates = "all" if self.data.covariates else None
            return IndicatorKrigingClassifier(covariates=covariates, **options)

        def build(variogram: Any) -> Any:
            estimator = self._build(name, "auto" if variogram is None else variogram, options)
            method = self.recipe.calibrate
            return CalibratedCCDF(estimator, method=method) if method else estimator

        variogram = None if name in ("auto", "indicator") else self.recipe.variogram
        if self.data.by is None:
            if isinstance(variogram, Mapping):
                raise ValueError(
                    f"There is a variogram for each of the domains {listing(variogram)}. Name "
                    f"their column in {option('by')}."
                )
            return build(variogram)
        each = self._by_domain(variogram)
        return StratifiedCCDF(
            build(None if each else variogram),
            features.parameter([self.data.by])[0],
            keep_labels=self.keeps_labels,
            by_domain={label: build(own) for label, own in each.items()} or None,
        )

    def _by_domain(self, variogram: Any) -> Mapping[Any, Any]:
        """The domains' own variograms. One in the data's units lends them only its shape."""
        keys = label_keys(np.asarray(self.data.labels))
        if isinstance(variogram, Mapping):
            if len(others := np.setdiff1d(keys, label_keys(np.array([*variogram], dtype=object)))):
                warn(f"No variogram is given for {listing(others)}, so theirs are fitted.")
            return variogram
        if self.in_scores or not isinstance(variogram, Variogram) or is_open(variogram):
            return {}
        warn(
            "One variogram in the data's units cannot suit rich and poor domains alike, so its "
            "sill is scaled to the variance of each. To set the sills, give each domain its own."
        )
        variances = {key: self.data.y[keys == key].var() for key in np.unique(keys).tolist()}
        return {k: divide_sills(variogram, variogram.sill / v) for k, v in variances.items() if v}

    def _build(self, name: str, variogram: Any, options: dict[str, Any]) -> Any:
        recipe, limits = self.recipe, self.recipe.limits
        if name == "auto":
            covariates = "all" if self.data.covariates else None
            trend = "auto" if recipe.trend is None else recipe.trend
            return AutoCCDF(covariates=covariates, trend=trend, limits=limits, **options)
        if name == "indicator":
            return IndicatorKrigingCCDF(_INDICATOR_THRESHOLDS, limits=limits, **options)
        if name == "cokriging":
            if limited := self.data.secondary_bounds:
                warn(f"Cokriging takes the limits of {listing(limited)} as their values.")
            options = {k: v for k, v in options.items() if not k.startswith("max_per")}
            model = CokrigingCCDF(variogram, keep_secondary=recipe.keep_secondary, **options)
        else:
            is_joint = isinstance(variogram, Coregionalization)
            model = self._linear(name, variogram.variogram(0) if is_joint else variogram, options)
        if not self.in_scores:
            return model
        return NormalScoreCCDF(model, transformer=NormalScoreTransformer(limits=limits))

    def _linear(self, name: str, given: Any, options: dict[str, Any]) -> Any:
        def shared(name: str) -> Any:
            return self.fit(name).makeup.variogram if self.data.by is None else given

        def kriging(variogram: Any) -> Any:
            if self._has_drift:
                return UniversalKrigingCCDF(variogram, degree=self.recipe.trend or 0, **options)
            return OrdinaryKrigingCCDF(variogram, **options)

        if name == "kriging":
            return kriging(given)
        if name == "inverse_distance":
            # With a drift, kriging's variogram is that of the residuals, and would not suit.
            return InverseDistanceCCDF("auto" if self._has_drift else shared("kriging"), **options)
        other = shared("inverse_distance" if self._has_drift else "kriging")
        members = {
            "kriging": kriging(shared("kriging")),
            "inverse_distance": InverseDistanceCCDF(other, **options),
        }
        return OverlapCCDF(list(members.items()))
