"""Draw realizations, and gather all that a command needs from them in one pass."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skgeouq._model.draws import Sampler
from skgeouq._utils import Array, draw_seed, require, warn
from skgeouq.cli._console import stage
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, check_limit
from skgeouq.cli._models import Model
from skgeouq.cli._statistics import Statistics
from skgeouq.distributions import Empirical
from skgeouq.grid import GradeTonnage, block_average, grade_tonnage

REALIZATIONS = 100
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Drawn:
    """``targets`` are the blocks, if there are any; ``results`` and ``values`` have a row for
    each. ``examples`` are a few of the realizations in the cells."""

    targets: Locations
    curve: GradeTonnage
    results: dict[str, Array]
    values: Array | None
    examples: Array | None


def draw(
    args: Namespace,
    model: Model,
    targets: Locations,
    *,
    cutoffs: Sequence[float] = (),
    has_columns: bool = False,
    has_values: bool = False,
    has_examples: bool = False,
) -> Drawn:
    """Simulate; the ``has_`` options say what to gather beside the curve at ``cutoffs``."""
    count, places, grid = count_realizations(args), targets.blocks(args.block), targets.grid
    is_uncertain = vars(args).get("parameter_uncertainty") is not False
    with stage("Preparing"):
        sampler = Sampler(model.estimator, draw_seed(args.seed or 0), count, is_uncertain)
        source = sampler.by(n_jobs=args.jobs).tiles(model.features.of(targets))
    statistics = Statistics(args)
    columns: list[Array] = []
    values = np.empty((len(targets), count)) if has_values and not args.block else None
    n_examples = int(np.clip(_EXAMPLE_VALUES // len(targets), 1, min(_EXAMPLES, count)))
    examples = np.empty((len(targets), n_examples)) if has_examples else None

    is_watched = model.units == "data" and args.command != "assess"  # That has its verdict.

    def watched(tiles: Iterable[Tile]) -> Iterator[Tile]:
        for rows, tile in tiles:
            if is_watched and tile.min() < 0 <= model.features.data.y.min():
                warn(
                    "Some values drawn are below zero, and no sample is. If the value cannot be "
                    "negative, give --normal-scores."
                )
            if has_columns and not args.block:
                columns.append(statistics.of(Empirical(tile)))
            for kept in (values, examples):
                if kept is not None:
                    kept[rows] = tile[:, : kept.shape[1]]
            yield rows, tile

    density = vars(args).get("density")
    with stage("Simulating"):
        tiles = watched(source)
        if args.block and grid is not None:
            values = blocks = block_average(tiles, grid, args.block, density=density)
            curve = grade_tonnage(blocks, cutoffs)
        else:
            curve = grade_tonnage(tiles, cutoffs, grid=grid, density=density)
    results = statistics.columns(columns) if columns else {}
    if args.block and has_columns:
        plain = np.asarray(values)
        results = statistics.in_runs(lambda rows: Empirical(plain[rows]), len(plain))
    return Drawn(places, curve, results, values, examples)


def check_job(args: Namespace, data: Dataset, targets: Locations) -> None:
    """Refuse what :func:`draw` could not do, before a model is fitted."""
    if data.lonlat and args.targets is None:
        require("pyproj", "gis")  # Cells in degrees differ in area.
    if args.block:
        n_values = len(targets.blocks(args.block)) * count_realizations(args)
        remedy = "Use larger blocks or fewer realizations."
        check_limit(n_values, MAX_HELD_VALUES, "values of blocks", remedy)


def count_realizations(args: Namespace) -> int:
    count = args.realizations or REALIZATIONS
    check_limit(count, MAX_REALIZATIONS, "realizations", "Ask for fewer.")
    return count
