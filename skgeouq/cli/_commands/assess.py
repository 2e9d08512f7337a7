"""``skgeouq assess``."""

from argparse import Namespace
from typing import Any

from skgeouq._utils import require, table
from skgeouq.cli import _verdicts as verdicts
from skgeouq.cli._commands import categories
from skgeouq.cli._console import stage
from skgeouq.cli._files.domain import DOMAIN_FLAGS, Domain, check_domain_flags
from skgeouq.cli._files.inputs import read_data
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._flags.local import COMPARED
from skgeouq.cli._models import Model, Models, check_model_flags, given_flags
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.model_selection import (
    COVERAGE,
    Assessment,
    ModelComparison,
    compare_models,
    comparison_rows,
)

_REFITTED = "For auto, ten folds were left out, and it was chosen and fitted anew without each."
_KEPT = "Auto was not chosen anew: with this many samples, its choice flatters it very little."
_OF_THE_TEST = (
    *("verdict", "pvalue", "fault", "finding", "size", "matters", "width_ratio"),
    *("predicted_mean", "sample_mean", "mean_pvalue"),
)


def run(args: Namespace) -> Result:
    names = list(dict.fromkeys(args.model or [*COMPARED, *["cokriging"] * bool(args.secondary)]))
    check_model_flags(args, names)
    check_domain_flags(args)
    if (flags := given_flags(args, DOMAIN_FLAGS)) and args.report is None:
        raise ValueError(f"{flags[0]} shapes the maps and the mean in the report. Give --report.")
    outputs = Outputs(args)
    if args.report is not None:
        require("matplotlib", "cli")
    data = read_data(args)
    if flags:
        Domain(args, data)  # A bad outline should not wait for the report.
    if data.is_categorical:
        categories.check_flags(args, data)
        return categories.assess(args, data, outputs)
    models = Models(args, data)
    results = {name: _assess(models.fit(name), args.seed or 0) for name in names}
    comparison = ModelComparison(results)
    best, (scores, findings) = models.fit(comparison.recommended), comparison_rows(comparison)
    method = [verdicts.method(data), *_remarks(args, results), *map(models.ignored, names)]
    faults = verdicts.faults(results, args.calibrate)
    saved = _save_variogram(args, outputs, models, comparison)
    if args.report is not None:
        from skgeouq.cli._report.assessment import write_report

        with stage("Drawing the report"):
            write_report(args, models, comparison, method, faults)
    groups = data.samples.groups
    document = data.counts() | {
        "n_groups": None if groups is None else len(set(groups)),
        "models": {name: _document(r) | models.fit(name).document() for name, r in results.items()},
        "recommended": best.name,
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(data.summary(), *method),
        table(scores),
        COVERAGE,
        table(findings, left=(0, 4)),
        wrap(*faults),
        wrap(verdicts.KEY),
        wrap(comparison.advice, best.describe(), saved, outputs.summary()),
    )
    return Result(document, text)


def _assess(model: Model, seed: int) -> Assessment:
    """One at a time, since each kind of model has its own columns."""
    X, y, given = model.features.training()
    options: dict = {"groups": given.get("groups"), "random_state": seed, "prefit": True}
    with stage(f"Checking {model.name}"):
        return compare_models({"": model.estimator}, X, y, **options).results[""]


def _remarks(args: Namespace, results: dict[str, Assessment]) -> list[str]:
    """How far the scores can be taken at their word."""
    remarks = []
    if "auto" in results:
        auto = results["auto"].estimator
        remarks.append(
            _REFITTED if (auto.estimator_ if args.calibrate else auto).refits_ else _KEPT
        )
    if "cokriging" in results and args.keep_secondary is not False:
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
    model = best if best.can_be_saved else models.fit(ModelComparison(able).recommended)
    outputs.variogram(model.variogram, model.units)
    caveat = model.caveat(args.save_variogram)
    if model is best:
        return caveat
    return f"That cannot be saved, so {model.name} stands in. {model.describe()} {caveat}"


def _document(result: Assessment) -> dict[str, Any]:
    scores = result.test.scores
    return {
        "accuracy": scores.accuracy,
        "precision": scores.precision,
        "goodness": scores.goodness,
        "uncertainty": scores.uncertainty,
        "crps": result.crps,
        "coverage": result.coverage,
        **{name: getattr(result.test, name) for name in _OF_THE_TEST},
        "remedy": verdicts.remedy_for(result),
    }
