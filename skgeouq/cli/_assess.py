"""``skgeouq assess``."""

from argparse import Namespace
from typing import Any

from skgeouq._utils import require, warn
from skgeouq.cli import _verdicts as verdicts
from skgeouq.cli._console import stage
from skgeouq.cli._flags.local import MODELS
from skgeouq.cli._inputs import Data, read_data
from skgeouq.cli._models import Models, in_scores
from skgeouq.cli._outputs import Outputs, units
from skgeouq.cli._result import Result, paragraphs, table, wrap
from skgeouq.cli._verdicts import Assessment
from skgeouq.metrics import crps
from skgeouq.model_selection import loo_goodness_test

_FEW_SAMPLES = 30


def run(args: Namespace) -> Result:
    outputs = Outputs(args)
    if args.report is not None:
        require("matplotlib", "cli")
    data = read_data(args)
    models, seed = Models(args, data), args.seed or 0
    results = {name: _assess(name, models.fit(name), data, seed) for name in MODELS}
    if len(data.y) < _FEW_SAMPLES:
        warn(f"With only {len(data.y)} samples even a poor model can pass as consistent.")
    chosen = verdicts.recommend(results)
    best = results[chosen].model
    outputs.variogram(best.variogram_, in_scores(best))
    if args.report is not None:
        from skgeouq.cli._report import write_report

        with stage("Drawing the report"):
            write_report(args.report, data, results, chosen, seed, args.jobs)
    groups = data.samples.groups
    document = data.counts() | {
        "n_groups": None if groups is None else len(set(groups)),
        "models": {name: _document(result) for name, result in results.items()},
        "recommended": chosen,
        "files": outputs.paths,
    }
    text = paragraphs(
        wrap(data.summary(), verdicts.method(data)),
        table(verdicts.score_rows(results)),
        verdicts.COVERAGE,
        table(verdicts.finding_rows(results), left=(0, 4)),
        wrap(verdicts.KEY),
        wrap(*verdicts.advice(results, chosen), outputs.summary()),
    )
    return Result(document, text)


def _assess(name: str, model: Any, data: Data, seed: int) -> Assessment:
    groups = data.samples.groups
    with stage(f"Checking {name}"):
        test = loo_goodness_test(
            model, data.X, data.y, groups=groups, random_state=seed, prefit=True
        )
        held_out = model.loo_distribution(groups=groups)
        return Assessment(model, held_out, test, crps(data.y, held_out))


def _document(result: Assessment) -> dict[str, Any]:
    scores = result.test.scores
    return {
        "accuracy": scores.accuracy,
        "precision": scores.precision,
        "goodness": scores.goodness,
        "uncertainty": scores.uncertainty,
        "crps": result.crps,
        "coverage": result.coverage,
        "verdict": result.test.verdict,
        "pvalue": result.test.pvalue,
        "variogram": f"{result.model.variogram_}",
        "variogram_units": units(in_scores(result.model)),
    }
