"""``skgeouq simulate``."""

from argparse import Namespace
from typing import Any

import numpy as np

from skgeouq._utils import require, table
from skgeouq.cli import _tonnage as tonnage
from skgeouq.cli._commands import categories
from skgeouq.cli._console import stage
from skgeouq.cli._extrapolation import as_column, check_reach
from skgeouq.cli._files.blocks import are_labelled, read_zones, unknown_domains
from skgeouq.cli._files.inputs import read_data
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.targets import check_place_flags, read_targets
from skgeouq.cli._limits import MAX_SIMULATED
from skgeouq.cli._models import Models, model_name
from skgeouq.cli._realizations import check_job, count_realizations, draw
from skgeouq.cli._result import Result, paragraphs, spread, wrap
from skgeouq.cli._statistics import Statistics, check_size
from skgeouq.io import write_table

_HELD = "All share one variogram, so the spreads below leave out the model's own uncertainty."
_CURVE_POINTS = 24
_CURVE_ENDS = (0.0, 0.98)  # Quantiles of the samples, between which the report draws the curve.


def run(args: Namespace) -> Result:
    chosen = model_name(args)
    check_place_flags(args)
    outputs = Outputs(args, args.output, args.save_realizations, has_places=True)
    has_report = args.report is not None
    if has_report:
        require("matplotlib", "cli")
    data = read_data(args)
    cells = read_targets(args, data, MAX_SIMULATED)
    outputs.check_fit(cells)
    check_job(args, data, cells)
    if data.is_categorical:
        categories.check_flags(args, data)
        return categories.simulate(args, data, cells, outputs)
    count, places = count_realizations(args), cells.blocks(args.block)
    if args.output is not None:
        check_size(args, places, len(Statistics(args).names), outputs.format_of(args.output))
    if args.save_realizations is not None:
        outputs.check_realizations(args.save_realizations, places, count)

    zones, models = read_zones(args, data, cells), Models(args, data, are_labelled(cells))
    asked, model = list(dict.fromkeys(args.cutoff)), models.chosen(chosen)
    metals = [model, *models.of_other_metals(chosen, cells)]
    beyond = check_reach(args, model, cells)
    low, high = np.quantile(data.y, _CURVE_ENDS)
    curve = np.linspace(low, high, _CURVE_POINTS).tolist()
    drawn = draw(
        args,
        metals,
        cells,
        zones=zones,
        cutoffs=asked + curve if has_report else asked,
        has_columns=args.output is not None or has_report,
        has_values=args.save_realizations is not None,
        has_examples=has_report,
    )
    name = data.samples.value_name
    if args.output is not None:
        results = drawn.results | as_column(args, beyond, cells)
        outputs.places(args.output, places, results, f"{name} simulated by skgeouq")
    if drawn.values is not None and args.save_realizations is not None:
        weights = drawn.tonnage if args.target_size else None
        outputs.realizations(args.save_realizations, places, drawn.values, name, weights)
    if args.statement is not None:
        write_table(args.statement, drawn.statement.table(), format="csv")
    outputs.variogram(model.variogram, model.units)

    method = [
        tonnage.describe_job(args, drawn.cells, places, count),
        f"They follow {chosen}, the model that assess tests and predict runs with these flags.",
        unknown_domains(data, cells),
        model.caveat(args.save_variogram),
        _HELD * (args.parameter_uncertainty is False),
    ]
    rows = tonnage.rows(args, cells, drawn.curve, len(asked))
    if has_report:
        from skgeouq.cli._report.simulation import write_report

        with stage("Drawing the report"):
            write_report(args, metals, drawn, list(filter(None, method)), rows, beyond)
    document: dict[str, Any] = data.counts() | {
        "n_realizations": count,
        "n_cells": len(cells),
        "n_targets": len(places),
        "grid": places.document(),
        "model": chosen,
        **model.document(),
        "total_tonnage": drawn.curve.total_tonnage,
        "mean": spread(drawn.curve.mean),
        "cutoffs": tonnage.by_cutoff(drawn.curve, len(asked)),
        "statement": tonnage.records(drawn.statement),
        "files": outputs.paths,
    }
    # Otherwise the first table says all.
    has_statement = zones or metals[1:] or args.statement or args.grade_unit or args.within
    key = wrap(tonnage.describe_statement(args, cells, drawn.statement))
    text = paragraphs(
        wrap(data.summary(), *method),
        *(metal.describe() for metal in metals),
        table(rows),
        wrap(tonnage.describe_total(args, cells, drawn.curve)),
        *([drawn.statement.summary(), key] if has_statement else ()),
        wrap(outputs.summary()),
    )
    return Result(document, text)
