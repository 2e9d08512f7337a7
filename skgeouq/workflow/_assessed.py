"""The results of ``assess``."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.io import option, worded
from skgeouq.metrics import AccuracyScores
from skgeouq.model_selection import Assessment, ModelComparison, as_text, coverage_of
from skgeouq.workflow import _verdicts as verdicts
from skgeouq.workflow._data import Ground
from skgeouq.workflow._model import Model
from skgeouq.workflow._recipe import Models
from skgeouq.workflow._report.page import Page
from skgeouq.workflow._result import Result, pages
from skgeouq.workflow._text import wrap

_REFITTED = "For auto, ten folds were left out, and it was chosen and fitted anew without each."
_KEPT = "Auto was not chosen anew: with this many samples, its choice flatters it very little."
_PARTLY = (
    "Auto was chosen and fitted anew in ten folds in {} of the domains. The others have so many "
    "samples that its choice flatters it very little, or too few to refit it."
)
_LABELLED = "Each left-out sample kept its {0}."
_IF_UNLABELLED = "If the targets will have no {0}, give them here too."
_UNLABELLED = "The targets have no {0}, so ten folds were left out and predicted without theirs."
_OF_THE_TEST = (
    *("verdict", "pvalue", "fault", "finding", "size", "matters", "width_ratio"),
    *("predicted_mean", "sample_mean", "mean_pvalue"),
)


@dataclass(eq=False, repr=False)
class AssessResult(Result):
    """What :func:`assess` gives. Its :meth:`table` has a row for each model.

    Attributes
    ----------
    recommended : str
    best_estimator : estimator
        That model, fitted on those columns of ``X`` that it uses.
    """

    model: Model

    @property
    def recommended(self) -> str:
        return self.model.name

    @property
    def best_estimator(self) -> Any:
        return self.model.estimator

    def table(self) -> dict[str, Array]:
        scores = self._document()["models"]
        first = next(iter(scores.values()))
        keys = [key for key in first if key not in ("on_map", "coverage", "ignored")]
        columns = {key: np.array([row.get(key) for row in scores.values()]) for key in keys}
        return {"model": np.array([*scores], dtype=object), **columns}


@dataclass(eq=False, repr=False)
class Compared(AssessResult):
    """Of a quantity."""

    models: Models
    comparison: ModelComparison
    ground: Ground
    domains: dict[str, dict[str, Any]] | None

    @property
    def best_with_variogram(self) -> Model:
        """The recommended model, or the next best whose variogram can be saved."""
        results = self.comparison.results
        able = {k: r for k, r in results.items() if self.models.fit(k).makeup.can_be_saved}
        if self.recommended in able:
            return self.model
        return self.models.fit(replace(self.comparison, results=able).recommended)

    def method(self) -> list[str]:
        """How far the scores can be taken at their word."""
        data, models, names = self._data, self.models, [*self.comparison.results]
        remarks = [verdicts.method(data)]
        if data.by is not None:
            remarks.append((_LABELLED if models.keeps_labels else _UNLABELLED).format(data.by))
            if not self.ground.is_given:
                remarks.append(_IF_UNLABELLED.format(data.by))
        if "auto" in names and models.keeps_labels:
            whole = models.fit("auto").makeup
            refits = [bool(part.refits) for part in whole.parts.values() or [whole]]
            partly = _PARTLY.format(sum(refits)) if any(refits) else _KEPT
            remarks.append(_REFITTED if all(refits) else partly)
        if "cokriging" in names and models.recipe.keep_secondary:
            remarks.append(
                "Cokriging kept the secondary values of each left-out place. If the targets will "
                f"have none, give {option('no-keep-secondary', 'keep_secondary=False')}."
            )
        if models.recipe.calibrate == "scale":
            remarks.append(
                "One factor on the widths was fitted to these same errors, so the width is right "
                "by construction; bias and shape are still tested."
            )
        others = (name for name in names if name != self.recommended)
        return remarks + [str(note) for name in others for note in models.ignored(name)]

    def faults(self) -> list[str]:
        """Those that are no findings: the other models', and any that is too small to matter."""
        return [
            str(verdicts.fault(name, result, self.models))
            for name, result in self.comparison.decisive.items()
            if result.test.fault and (result.is_sound or name != self.recommended)
        ]

    def _paragraphs(self) -> list[str]:
        comparison, parts = self.comparison, [wrap(self._data.summary(), *self.method())]
        parts += [part for words, rows in comparison.tables() for part in (words, as_text(rows))]
        parts.append(wrap(f"The map is of the cells {self.ground.words}.", comparison.remark))
        if self.domains:
            parts.append(verdicts.domains_caption(self.recommended, comparison.map_differs))
            parts.append(as_text(verdicts.domain_rows(self.domains)))
        hint = ""
        if self.recommended != self.models.default:
            hint = worded(
                "", f"To use it in the other commands, give them --model {self.recommended}."
            )
        ending = wrap(verdicts.KEY), wrap(comparison.advice, hint), self.model.describe()
        return [*parts, wrap(*self.faults()), *ending]

    def _document(self) -> dict[str, Any]:
        comparison, groups, models = self.comparison, self._data.groups, {}
        for name, result in comparison.results.items():
            on_map = result.on_map and self._of_result(name, result.on_map)
            notes = {"ignored": [*map(asdict, self.models.ignored(name))]}
            models[name] = self._of_result(name, result) | {"on_map": on_map}
            models[name] |= self.models.fit(name).makeup.document() | notes
        on_map = comparison.histogram_on_map and _of_scores(*comparison.histogram_on_map)
        return {
            "n_groups": None if groups is None else len(set(groups)),
            "models": models,
            "histogram": _of_scores(*comparison.histogram) | {"on_map": on_map},
            "n_targets": len(self.ground.targets),
            "recommended": self.recommended,
            "domains": self.domains,
        }

    def _of_result(self, name: str, result: Assessment) -> dict[str, Any]:
        found = _of_scores(result.test.scores, result.crps) | {"skill": result.skill}
        found |= {key: getattr(result.test, key) for key in _OF_THE_TEST}
        return found | {"remedy": verdicts.remedy_for(name, result, self.models)}

    def _page(self) -> Page:
        return pages("assessment").of_quantity(self, self._seed)


def _of_scores(scores: AccuracyScores, crps: float) -> dict[str, Any]:
    names = "accuracy", "precision", "goodness", "uncertainty"
    found = {name: getattr(scores, name) for name in names}
    return found | {"crps": crps, "coverage": coverage_of(scores)}
