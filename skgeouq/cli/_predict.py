"""``skgeouq predict``."""

import sys
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from skgeouq._engine.parallel import map_chunks
from skgeouq._utils import Array, slices, warn
from skgeouq.cli._console import stage
from skgeouq.cli._grid import MAX_TARGETS, Grid
from skgeouq.cli._inputs import Data, cartesian, check_no_target_flags, read_data, read_targets
from skgeouq.cli._models import Models, in_scores
from skgeouq.cli._outputs import (
    MAX_WRITTEN_VALUES,
    Outputs,
    beside,
    check_limit,
    describe_variogram,
    units,
)
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.distributions import Distribution
from skgeouq.io import write_csv

MAX_JSON_VALUES = 5_000_000
_BLOCK = 20_000


def run(args: Namespace) -> Result:
    name = _model_name(args)
    check_no_target_flags(args)
    outputs = Outputs(args, args.output)
    data = read_data(args)
    grid, coords = _targets(args, data)
    quantiles = {f"P{100 * q:.12g}": q for q in args.quantiles}
    cutoffs = {f"prob_above_{cutoff:.15g}": cutoff for cutoff in args.cutoff}
    names = ["mean", "std", *quantiles, *cutoffs]
    _check_size(args, len(coords), len(names) + coords.shape[1])
    targets = cartesian(coords, data.lonlat)

    model = Models(args, data).fit(name)
    with stage("Predicting"):
        distribution = model.predict_distribution(targets)
        work = partial(_summarise, distribution, [*quantiles.values()], [*cutoffs.values()])
        values = np.vstack(map_chunks(work, slices(len(targets), _BLOCK), args.jobs))
    columns = beside(data.samples.coord_names, coords, dict(zip(names, values.T, strict=True)))

    outputs.variogram(model.variogram_, in_scores(model))
    document: dict[str, Any] = data.counts() | {
        "model": name,
        "variogram": f"{model.variogram_}",
        "variogram_units": units(in_scores(model)),
        "n_targets": len(coords),
        "grid": grid and asdict(grid),
        "columns": list(columns),
        "files": outputs.paths,
    }
    if args.output is None:
        if not args.json:
            write_csv(sys.stdout, columns)
        return Result(document | {"predictions": columns}, "")
    title = f"{data.samples.value_name} predicted by skgeouq, model {name}"
    outputs.table(args.output, columns, title=title, grid_shape=grid and grid.shape)
    shape = f" ({' x '.join(map(str, grid.shape))} cells)" if grid else ""
    text = wrap(
        data.summary(),
        f"Predicted at {len(coords):,} targets{shape} with {name}.",
        f"Its variogram is {describe_variogram(model.variogram_, in_scores(model))}.",
        outputs.summary(),
    )
    return Result(document, paragraphs(text))


def _model_name(args: Namespace) -> str:
    is_steered = args.variogram is not None or args.normal_scores
    if is_steered and args.model == "auto":
        raise ValueError(
            "--model auto chooses its own variogram and transform, so it takes neither "
            "--variogram nor --normal-scores. --model kriging repeats a choice that it saved."
        )
    return args.model or ("kriging" if is_steered else "auto")


def _targets(args: Namespace, data: Data) -> tuple[Grid | None, Array]:
    known, grid = data.samples.coords, None
    if args.grid:
        grid = Grid.from_gslib(args.grid, known.shape[1])
    elif args.cell_size:
        grid = Grid.covering(known, args.cell_size)
    coords = grid.centres() if grid else read_targets(args, data).coords
    gap = np.maximum(coords.min(axis=0) - known.max(axis=0), known.min(axis=0) - coords.max(axis=0))
    if not data.lonlat and gap.max() > np.ptp(known, axis=0).max():
        warn("Every target is far from the samples. Check the axes' order and their units.")
    return grid, coords


def _check_size(args: Namespace, n_targets: int, n_columns: int) -> None:
    check_limit(n_targets, MAX_TARGETS, "targets", "Predict them in parts.")
    n_values = n_targets * n_columns
    check_limit(n_values, MAX_WRITTEN_VALUES, "values", "Ask for fewer targets or columns.")
    if args.json and args.output is None:
        check_limit(n_values, MAX_JSON_VALUES, "values in JSON", "Give --output FILE.")


def _summarise(
    distribution: Distribution, quantiles: list[float], cutoffs: list[float], rows: slice
) -> Array:
    part = distribution[rows]
    above = [part.sf(cutoff) for cutoff in cutoffs]
    return np.column_stack([part.mean(), part.std(), part.quantiles(quantiles), *above])
