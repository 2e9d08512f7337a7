"""Draw realizations, and gather all that a command needs from them in one pass."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

from skgeouq._model.draws import Draws
from skgeouq._utils import Array, require, slices, warn
from skgeouq.cli._console import stage
from skgeouq.cli._files.blocks import WITHIN
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._flags.local import GRADE_UNITS
from skgeouq.cli._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, check_limit
from skgeouq.cli._model import Model
from skgeouq.cli._statistics import Statistics
from skgeouq.distributions import Empirical
from skgeouq.grid import (
    GradeTonnage,
    Statement,
    StatementSums,
    block_average,
    grade_tonnage,
    read_tonnage,
)
from skgeouq.simulation import tiles_together

REALIZATIONS = 100
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.
_RUN_VALUES = 10_000_000

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Drawn:
    """``targets`` are the blocks, if there are any, and ``results``, ``values`` and ``tonnage``
    have a row for each. ``examples`` are a few of the realizations in the ``cells``."""

    targets: Locations
    cells: Locations
    curve: GradeTonnage
    statement: Statement
    results: dict[str, Array]
    tonnage: Array
    values: Array | None
    examples: Array | None


def draw(
    args: Namespace,
    models: Sequence[Model],
    targets: Locations,
    *,
    cutoffs: Sequence[float] = (),
    zones: Any = None,
    has_columns: bool = False,
    has_values: bool = False,
    has_examples: bool = False,
) -> Drawn:
    """Simulate the value and any other metals; the ``has_`` options say what else to gather.

    The curve is at ``cutoffs``. It, the values and the examples are of the first of the ``models``.
    """
    count, places, cells = (
        count_realizations(args),
        targets.blocks(args.block),
        targets.cells(args.block),
    )
    is_uncertain = vars(args).get("parameter_uncertainty") is not False
    with stage("Preparing"):
        given = [m.estimator for m in models], [m.features.of(cells) for m in models]
        source = tiles_together(*given, Draws.of(args.seed or 0, count, is_uncertain, args.jobs))
    n_examples = int(np.clip(_EXAMPLE_VALUES // len(cells), 1, min(_EXAMPLES, count)))
    examples = np.empty((len(cells), n_examples)) if has_examples else None
    tiles: Iterable[Tile] = _watched(args, models[0], source, examples)
    density = vars(args).get("density") if targets.density is None else targets.density
    with stage("Simulating"):
        if args.block and (support := targets.support) is not None:
            blocks: Any = block_average(tiles, support, args.block, density=density)
            tiles, tonnage = _in_runs(np.asarray(blocks)), blocks.tonnage
        else:
            tonnage = np.broadcast_to(read_tonnage(None, targets.support, density), len(places))
        metals = [model.features.data.samples.value_name for model in models]
        sums = StatementSums(metals, args.cutoff, tonnage, None, zones)
        values = np.empty((len(places), count)) if has_values else None
        statistics = Statistics(args)
        columns: list[list[Array]] = [[] for _ in metals]

        def gathered() -> Iterator[Tile]:
            for rows, tile in tiles:
                sums.add(rows, 0, tile)
                for found, metal in zip(columns, np.hsplit(tile, len(metals)), strict=True):
                    found += [statistics.of(Empirical(metal))] if has_columns else []
                if values is not None:
                    values[rows] = tile[:, :count]
                yield rows, tile[:, :count]

        curve = grade_tonnage(gathered(), cutoffs, density=tonnage)
    results = statistics.columns(columns[0]) if has_columns else {}
    for metal, found in zip(metals[1:], columns[1:] * has_columns, strict=False):
        # The cutoffs are those of the first metal.
        own = statistics.columns(found).items()
        results |= {f"{metal}_{name}": v for name, v in own if not name.startswith("prob_above")}
    samples, units = models[0].features.data.samples, vars(args).get("grade_unit") or ["fraction"]
    unit_of = dict(zip((samples.value_name, *samples.secondary_names), cycle(units)))
    statement = sums.result([GRADE_UNITS[unit_of[m]] for m in metals], args.within or WITHIN)
    return Drawn(places, cells, curve, statement, results, tonnage, values, examples)


def _in_runs(values: Array) -> Iterator[Tile]:
    return ((rows, values[rows]) for rows in slices(len(values), _RUN_VALUES // values.shape[1]))


def _watched(
    args: Namespace, model: Model, tiles: Iterable[Tile], examples: Array | None
) -> Iterator[Tile]:
    """Keep the examples, and warn of negative values; ``assess`` has its verdict instead."""
    is_watched = model.units == "data" and args.command != "assess"
    for rows, tile in tiles:
        if (
            is_watched
            and tile[:, : count_realizations(args)].min() < 0 <= model.features.data.y.min()
        ):
            warn(
                "Some values drawn are below zero, and no sample is. If the value cannot be "
                "negative, give --normal-scores."
            )
        if examples is not None:
            examples[rows] = tile[:, : examples.shape[1]]
        yield rows, tile


def check_job(args: Namespace, data: Dataset, targets: Locations) -> None:
    """Refuse what :func:`draw` could not do, before a model is fitted."""
    if data.lonlat and args.targets is None:
        require("pyproj", "gis")  # Cells in degrees differ in area.
    n_metals = 1 + len(args.secondary) * (args.command == "simulate")
    if len(vars(args).get("grade_unit") or [None]) not in (1, n_metals):
        raise ValueError("--grade-unit needs one unit, or one for --value and each --secondary.")
    if args.block:
        n_values = len(targets.blocks(args.block)) * count_realizations(args) * n_metals
        remedy = "Use larger blocks or fewer realizations."
        check_limit(n_values, MAX_HELD_VALUES, "values of blocks", remedy)


def count_realizations(args: Namespace) -> int:
    count = args.realizations or REALIZATIONS
    check_limit(count, MAX_REALIZATIONS, "realizations", "Ask for fewer.")
    return count
