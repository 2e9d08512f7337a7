"""``skgeouq predict``."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

from skgeouq._utils import Array, warn
from skgeouq.cli._commands import categories
from skgeouq.cli._console import stage
from skgeouq.cli._extrapolation import as_column, check_reach
from skgeouq.cli._files.blocks import unknown_domains
from skgeouq.cli._files.inputs import Dataset, read_data
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.targets import check_place_flags, read_targets
from skgeouq.cli._limits import MAX_PREDICTED
from skgeouq.cli._model import Model
from skgeouq.cli._models import Models, model_name
from skgeouq.cli._realizations import check_job, draw
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.cli._statistics import Statistics, check_size
from skgeouq.io import write_csv

Prediction = tuple[Model, Locations, dict[str, Array]]


def run(args: Namespace) -> Result:
    name = model_name(args)
    check_place_flags(args)
    if args.realizations and not args.block:
        raise ValueError("--realizations needs --block. For realizations, run skgeouq simulate.")
    outputs = Outputs(args, args.output, has_places=True)
    data = read_data(args)
    targets = cells = read_targets(args, data, MAX_PREDICTED)
    outputs.check_fit(targets)
    format = args.output and outputs.format_of(args.output)
    if data.is_categorical:
        categories.check_flags(args, data)
        model, results, key = categories.predict(args, data, targets, format)
    else:
        check_size(args, targets.blocks(args.block), len(Statistics(args).names), format)
        (model, targets, results), key = _predict(args, data, name, targets), ""
    results |= as_column(args, check_reach(args, model, cells), cells)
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
            warn(caveat)
        if not args.json:
            write_csv(sys.stdout, columns)
        return Result(document | {"predictions": columns}, "")
    title = f"{data.samples.value_name} predicted by skgeouq, model {model.name}. {key}"
    outputs.places(args.output, targets, results, title)
    where = targets.describe("blocks" if args.block else "cells")
    job = f"Predicted at {where} with {model.name}.", unknown_domains(data, cells)
    text = wrap(data.summary(), *job), model.describe(), wrap(caveat, key, outputs.summary())
    return Result(document, paragraphs(*text))


def _predict(args: Namespace, data: Dataset, name: str, targets: Locations) -> Prediction:
    models, size = Models(args, data), None
    if args.block:
        is_plain = name == "kriging" and not (models.in_scores or data.lonlat or data.by)
        if not is_plain or targets.grid is None or targets.others is not None:
            # A block's mean score is not the score of its mean, so these come from realizations.
            check_job(args, data, targets)
            model = models.chosen(name)
            drawn = draw(args, [model], targets, has_columns=True)
            return model, drawn.targets, drawn.results
        targets = targets.blocks(args.block)
        size = targets.grid and targets.grid.size
    model = models.chosen(name, size)
    with stage("Predicting"):
        results = Statistics(args).in_runs(partial(model.predict, targets), len(targets))
    return model, targets, results
