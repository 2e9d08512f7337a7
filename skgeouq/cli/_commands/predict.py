"""``skgeouq predict``."""

import sys
from argparse import Namespace
from typing import Any

from skgeouq._utils import Array, listing, warn
from skgeouq.cli._commands import categories
from skgeouq.cli._console import stage
from skgeouq.cli._files.inputs import Dataset, read_data
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.targets import check_place_flags, read_targets
from skgeouq.cli._limits import MAX_PREDICTED
from skgeouq.cli._models import SEARCH, Model, Models, check_model_flags, given_flags
from skgeouq.cli._realizations import check_areas, draw
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.cli._statistics import Statistics, check_size
from skgeouq.distributions import Distribution
from skgeouq.io import write_csv

Prediction = tuple[Model, Locations, dict[str, Array]]


def run(args: Namespace) -> Result:
    name = _model_name(args)
    check_model_flags(args, [name])
    check_place_flags(args)
    if args.realizations and not args.block:
        raise ValueError("--realizations needs --block. For realizations, run skgeouq simulate.")
    outputs = Outputs(args, args.output, has_places=True)
    data = read_data(args)
    targets = read_targets(args, data, MAX_PREDICTED)
    outputs.check_fit(targets)
    format = args.output and outputs.format_of(args.output)
    if data.is_categorical:
        categories.check_flags(args, data)
        model, results, key = categories.predict(args, data, targets, format)
    else:
        check_size(args, targets.blocks(args.block), len(Statistics(args).names), format)
        (model, targets, results), key = _predict(args, data, name, targets), ""
    outputs.variogram(model.variogram, model.units)
    columns = targets.columns(results)
    document: dict[str, Any] = data.counts() | {
        "model": model.name,
        **model.document(),
        "n_targets": len(targets),
        "grid": targets.document(),
        "columns": list(columns),
        "files": outputs.paths,
    }
    caveat = model.caveat(args.save_variogram)
    if args.output is None:
        if caveat:
            warn(f"{model.describe()} {caveat}")
        if not args.json:
            write_csv(sys.stdout, columns)
        return Result(document | {"predictions": columns}, "")
    title = f"{data.samples.value_name} predicted by skgeouq, model {model.name}. {key}"
    outputs.places(args.output, targets, results, title)
    where = targets.describe("blocks" if args.block else "cells")
    text = wrap(
        data.summary(),
        f"Predicted at {where} with {model.name}.",
        model.describe(),
        caveat,
        key,
        outputs.summary(),
    )
    return Result(document, paragraphs(text))


def _model_name(args: Namespace) -> str:
    is_steered = args.variogram is not None or args.normal_scores
    if is_steered and args.model == "auto":
        raise ValueError(
            "--model auto chooses its own variograms and transforms, so it takes neither "
            "--variogram nor --normal-scores. Leave them out, or give --model kriging."
        )
    if args.model == "indicator" and args.save_variogram is not None:
        raise ValueError("A variogram of indicators cannot be saved. Leave --save-variogram out.")
    return args.model or ("cokriging" if args.secondary else "kriging" if is_steered else "auto")


def _predict(args: Namespace, data: Dataset, name: str, targets: Locations) -> Prediction:
    models, size = Models(args, data), None
    if args.block:
        if name != "kriging" or models.in_scores or data.lonlat or targets.others is not None:
            return _simulated_blocks(args, data, name, targets)
        targets = targets.blocks(args.block)
        size = targets.grid and targets.grid.size
    if note := models.ignored(name):
        warn(note)
    model = models.fit(name, size)

    def distribution_at(rows: slice) -> Distribution:
        others = None if targets.others is None else targets.others[rows]
        return model.predict(targets.coords[rows], others)

    with stage("Predicting"):
        return model, targets, Statistics(args).in_runs(distribution_at, len(targets))


def _simulated_blocks(args: Namespace, data: Dataset, name: str, targets: Locations) -> Prediction:
    """A block's mean score is not the score of its mean, so blocks come from realizations."""
    if name not in ("auto", "kriging", "cokriging"):
        raise ValueError(f"--model {name} has no blocks. Leave --model out, or give kriging.")
    if flags := given_flags(args, [*SEARCH, "calibrate"]):
        warn(f"The blocks are averages of realizations, which make no use of {listing(flags)}.")
    check_areas(args, data)
    drawn = draw(args, data, targets, has_columns=True)
    return drawn.model, drawn.targets, drawn.results
