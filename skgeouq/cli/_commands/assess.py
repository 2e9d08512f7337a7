"""``skgeouq assess``."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from skgeouq._utils import listing, require, table
from skgeouq.cli import _verdicts as verdicts
from skgeouq.cli._commands import categories
from skgeouq.cli._console import stage
from skgeouq.cli._files.blocks import are_labelled
from skgeouq.cli._files.ground import read_ground
from skgeouq.cli._files.inputs import cartesian, read_data
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.targets import check_place_flags
from skgeouq.cli._flags.local import COMPARED
from skgeouq.cli._model import Model
from skgeouq.cli._models import Models, check_model_flags, default_model
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.metrics import AccuracyScores
from skgeouq.model_selection import (
    Assessment,
    ModelComparison,
    as_text,
    compare_models,
    coverage_of,
)

_REFITTED = "For auto, ten folds were left out, and it was chosen and fitted anew without each."
_KEPT = "Auto was not chosen anew: with this many samples, its choice flatters it very little."
_PARTLY = (
    "Auto was chosen and fitted anew in ten folds in {} of the domains. The others have so many "
    "samples that its choice flatters it very little, or too few to refit it."
)
_LABELLED = "Each left-out sample kept its {0}."
_IF_UNLABELLED = "If the targets will have no {0}, give them here too."
_UNLABELLED = "The targets have no {0}, so ten folds were left out and predicted without theirs."
_IN_OTHERS = "To use it in the other commands, give them --model {}."
_OF_THE_TEST = (
    *("verdict", "pvalue", "fault", "finding", "size", "matters", "width_ratio"),
    *("predicted_mean", "sample_mean", "mean_pvalue"),
)


def run(args: Namespace) -> Result:
    names = list(dict.fromkeys(args.model or [*COMPARED, *["cokriging"] * bool(args.secondary)]))
    check_model_flags(args, names)
    check_place_flags(args)
    outputs = Outputs(args)
    if args.report is not None:
        require("matplotlib", "cli")
    data = read_data(args)
    ground = read_ground(args, data)
    if data.is_categorical:
        categories.check_flags(args, data)
        return categories.assess(args, data, ground, outputs)
    keeps_labels = not ground.is_given or are_labelled(ground.targets)
    models = Models(args, data, keeps_labels)
    comparison = _compare([*map(models.fit, names)], ground.targets, args.seed or 0)
    results, best = comparison.results, models.fit(comparison.recommended)
    method = [
        verdicts.method(data),
        *_remarks(args, [*map(models.fit, names)], keeps_labels, ground.is_given),
        *map(models.ignored, names),
    ]
    faults = verdicts.faults(comparison.decisive, args.calibrate, models.in_scores, data.labels)
    domains = verdicts.by_domain(data, comparison.decisive[best.name])
    saved = _save_variogram(args, outputs, models, comparison)
    if args.report is not None:
        from skgeouq.cli._report.assessment import write_report

        with stage("Drawing the report"):
            write_report(args, models, comparison, ground, method, faults)
    groups = data.samples.groups
    document = data.counts() | {
        "n_groups": None if groups is None else len(set(groups)),
        "models": {
            name: _document(r)
            | {"on_map": r.on_map and _document(r.on_map)}
            | models.fit(name).document()
            for name, r in results.items()
        },
        "histogram": _of_scores(*comparison.histogram)
        | {"on_map": _of_scores(*on_map) if (on_map := comparison.histogram_on_map) else None},
        "n_targets": len(ground.targets),
        "recommended": best.name,
        "domains": domains,
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(data.summary(), *method),
        *(part for words, rows in comparison.tables() for part in (words, as_text(rows))),
        wrap(f"The map is of the cells {ground.words}.", comparison.remark),
        verdicts.domains_caption(best.name, comparison.map_differs) if domains else "",
        table(verdicts.domain_rows(domains)) if domains else "",
        wrap(*faults),
        wrap(verdicts.KEY),
        wrap(comparison.advice, _IN_OTHERS.format(best.name) * (best.name != default_model(args))),
        best.describe(),
        wrap(saved, outputs.summary()),
    )
    return Result(document, text)


def _compare(models: list[Model], targets: Locations, seed: int) -> ModelComparison:
    """Those that take the same columns go together."""
    places, parts = cartesian(targets.coords, models[0].features.data.lonlat), []
    for kind in dict.fromkeys(model.features.kind for model in models):
        alike = [model for model in models if model.features.kind == kind]
        X, y, given = alike[0].features.training()
        options: dict = {"groups": given.get("groups"), "random_state": seed, "targets": places}
        with stage(f"Checking {listing(model.name for model in alike)}"):
            estimators = {model.name: model.estimator for model in alike}
            parts.append(compare_models(estimators, X, y, prefit=True, **options))
    found = {name: result for part in parts for name, result in part.results.items()}
    return replace(parts[0], results={model.name: found[model.name] for model in models})


def _remarks(
    args: Namespace, models: list[Model], keeps_labels: bool, has_targets: bool
) -> list[str]:
    """How far the scores can be taken at their word."""
    remarks, names = [], [model.name for model in models]
    if args.by:
        remarks.append((_LABELLED if keeps_labels else _UNLABELLED).format(args.by))
        remarks.append(_IF_UNLABELLED.format(args.by) * (not has_targets))
    if "auto" in names and keeps_labels:
        whole = models[names.index("auto")]
        autos = (part.estimator for part in whole.parts.values() or [whole])
        refits = [(auto.estimator_ if args.calibrate else auto).refits_ for auto in autos]
        count = sum(map(bool, refits))
        remarks.append(_REFITTED if all(refits) else _PARTLY.format(count) if count else _KEPT)
    if "cokriging" in names and args.keep_secondary is not False:
        remarks.append(
            "Cokriging kept the secondary values of each left-out place. If the targets will have "
            "none, give --no-keep-secondary."
        )
    if args.calibrate == "scale":
        remarks.append(
            "One factor on the widths was fitted to these same errors, so the width is right by "
            "construction; bias and shape are still tested."
        )
    return remarks


def _save_variogram(
    args: Namespace, outputs: Outputs, models: Models, comparison: ModelComparison
) -> str:
    """Save the recommended model's, or the next best's, and say what the file keeps."""
    if args.save_variogram is None:
        return ""
    able = {name: r for name, r in comparison.results.items() if models.fit(name).can_be_saved}
    best = models.fit(comparison.recommended)
    model = best if best.can_be_saved else models.fit(replace(comparison, results=able).recommended)
    outputs.variogram(model.variogram, model.units)
    caveat = model.caveat(args.save_variogram)
    if model is best:
        return caveat
    return f"That cannot be saved, so {model.name} stands in. {caveat}"


def _of_scores(scores: AccuracyScores, crps: float) -> dict[str, Any]:
    names = "accuracy", "precision", "goodness", "uncertainty"
    found = {name: getattr(scores, name) for name in names}
    return found | {"crps": crps, "coverage": coverage_of(scores)}


def _document(result: Assessment) -> dict[str, Any]:
    found = _of_scores(result.test.scores, result.crps) | {"skill": result.skill}
    found |= {name: getattr(result.test, name) for name in _OF_THE_TEST}
    return found | {"remedy": verdicts.remedy_for(result)}
