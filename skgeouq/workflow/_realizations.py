"""Draw realizations, and gather all that a job needs from them in one pass."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skgeouq._model.draws import Draws
from skgeouq._utils import Array, Seed, check_count, require, slices
from skgeouq.distributions import Empirical
from skgeouq.estimators import Together, draw_outputs
from skgeouq.grid import GradeTonnage, StatementSums, block_average, grade_tonnage, read_tonnage
from skgeouq.io import option
from skgeouq.workflow._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, MAX_SIMULATED, check_limit
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._model import Model
from skgeouq.workflow._progress import stage
from skgeouq.workflow._spec import Spec
from skgeouq.workflow._statistics import Statistics
from skgeouq.workflow._support import ENOUGH

REALIZATIONS = 100
WITHIN = 0.15
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.
_RUN_VALUES = 10_000_000

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Drawing:
    """How realizations are drawn, and how many cells or points make a ``block``."""

    block: Any = None
    count: int = REALIZATIONS
    random_state: Seed = 0
    n_jobs: int | None = None
    is_uncertain: bool = True
    is_discrete: bool = False  # Whether a block is its cells, and no continuous ground.

    def draws(self, n_dims: int) -> Draws:
        draws = Draws.of(self.random_state, self.count, self.is_uncertain, self.n_jobs)
        if not self.block or self.is_discrete:
            return draws
        return replace(draws, n_nuggets=-(-ENOUGH // int(np.prod(np.resize(self.block, n_dims)))))

    def check(
        self, targets: Locations, n_variables: int = 1, n_zones: int = 0, n_cutoffs: int = 0
    ) -> None:
        """Refuse what :func:`draw` could not do, before any work."""
        check_count(self.count, option("realizations", "n_realizations"), 2)
        check_limit(self.count, MAX_REALIZATIONS, "realizations", "Ask for fewer.")
        check_limit(len(targets), MAX_SIMULATED, "targets", "Take them in parts.")
        if targets.lonlat and targets.grid is not None:
            require("pyproj", "gis")  # Cells in degrees differ in area.
        if self.block:
            if targets.sizes is not None:
                n_points = len(targets) * np.resize(self.block, len(targets.names)).prod(
                    dtype=float
                )
                remedy = f"Give a smaller {option('block')}, or take the blocks in parts."
                check_limit(int(n_points), MAX_SIMULATED, "points", remedy)
            n_values = len(targets.blocks(self.block)) * self.count * n_variables
            remedy = "Use larger blocks or fewer realizations."
            check_limit(n_values, MAX_HELD_VALUES, "values of blocks", remedy)
        StatementSums.check_size(n_variables, n_zones + 1, n_cutoffs, self.count)

    def describe(self, cells: Locations, places: Locations) -> str:
        drew = f"Drew {self.count:,} realizations at"
        if cells.sizes is not None:
            each = len(cells) // len(places)
            return f"{drew} {each} point(s) in each of {places.describe('blocks')}."
        blocks = f", and averaged them to {places.describe('blocks')}" if self.block else ""
        return f"{drew} {cells.describe()}{blocks}."


@dataclass(frozen=True)
class Drawn:
    """``targets`` are the blocks, if there are any, and ``results``, ``values`` and ``tonnage``
    have a row for each. ``examples`` are a few of the realizations in the ``cells``, and ``least``
    has each variable's lowest value."""

    targets: Locations
    cells: Locations
    curve: GradeTonnage
    sums: StatementSums
    results: dict[str, Array]
    tonnage: Array
    values: Array | None
    examples: Array | None
    least: Array


def draw(
    models: Sequence[Model],
    targets: Locations,
    drawing: Drawing,
    statistics: Statistics,
    *,
    curve_at: Sequence[float] = (),
    zones: Any = None,
    keep: Collection[str] = (),
    spec: Spec | None = None,
) -> Drawn:
    """Simulate the value and any other variables, and gather what ``keep`` names.

    The curve and the examples are of the first of the ``models``.
    """
    count, block = drawing.count, drawing.block
    places, cells = targets.blocks(block), targets.cells(block)
    n_examples = int(np.clip(_EXAMPLE_VALUES // len(cells), 1, min(_EXAMPLES, count)))
    examples = np.empty((len(cells), n_examples)) if "report" in keep else None
    names, lows = [model.data.name for model in models], []
    values = np.empty((len(places), len(names) * count)) if "realizations" in keep else None
    columns: list[list[Array]] = [[] for _ in names]

    def watch(rows: slice, points: Array) -> None:
        lows.append(points.reshape(len(points), len(names), count).min(axis=(0, 2)))
        if examples is not None:
            examples[rows] = points[:, :n_examples]

    def gathered(tiles: Iterable[Tile]) -> Iterator[Tile]:
        for rows, tile in tiles:
            sums.add(rows, 0, tile)
            if spec is not None:
                spec.add(rows, tile)
            if "table" in keep:
                for found, own in zip(columns, np.hsplit(tile, len(names)), strict=True):
                    found.append(statistics.of(Empirical(own)))
            if values is not None:
                values[rows] = tile
            yield rows, tile[:, :count]

    with stage("Preparing"):
        draws, joint = drawing.draws(len(cells.names)), models[0].joint
        if joint is not None:
            source = draw_outputs(joint.estimator, models[0].features.of(cells), draws, watch)
        else:
            together = Together([model.estimator for model in models], draws)
            source = together.tiles([model.features.of(cells) for model in models], watch=watch)
    with stage("Simulating"):
        tiles, tonnage = on_blocks(source, targets, block)
        sums = StatementSums(names, statistics.cutoffs, tonnage, None, zones)
        if spec is not None:
            spec.start(tonnage, zones)
        curve = grade_tonnage(gathered(tiles), curve_at, density=tonnage)
    results = {}
    if "table" in keep:
        results = side_by_side(names, [statistics.columns(parts) for parts in columns])
    least = np.min(lows, axis=0)
    return Drawn(places, cells, curve, sums, results, tonnage, values, examples, least)


def on_blocks(parts: Any, targets: Locations, block: Any) -> tuple[Any, Array]:
    """Realizations that come in parts as those of the blocks, if any, and each row's tonnage."""
    if not block or (support := targets.support) is None:
        tonnage = read_tonnage(None, targets.support, targets.density)
        return parts, np.broadcast_to(tonnage, len(targets))
    blocks: Any = block_average(parts, support, block, density=targets.density)
    values = np.asarray(blocks)
    runs = slices(len(values), _RUN_VALUES // values.shape[1])
    return ((rows, values[rows]) for rows in runs), blocks.tonnage


def side_by_side(names: Sequence[str], columns: Sequence[dict[str, Array]]) -> dict[str, Array]:
    """The later variables' columns start with their names. The cutoffs are those of the first."""
    results = dict(columns[0])
    for name, own in zip(names[1:], columns[1:], strict=True):
        results |= {
            f"{name}_{key}": v for key, v in own.items() if not key.startswith("prob_above")
        }
    return results
