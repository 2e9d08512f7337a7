"""Draw realizations, and gather all that a job needs from them in one pass.

In a block, the nugget of each point is averaged out as it is drawn. What else varies between the
points stays in their mean, and makes blocks look more erratic than they are.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from skgeouq._engine.parallel import map_chunks, tracked
from skgeouq._foreign import is_piped
from skgeouq._model.draws import Draws
from skgeouq._utils import Array, Seed, check_count, require, slices
from skgeouq.distributions import Distribution, Empirical, Normal
from skgeouq.estimators import Together, draw_outputs
from skgeouq.grid import (
    OVERLAPS,
    BlockModel,
    GradeTonnage,
    StatementSums,
    block_average,
    count_overlapping,
    grade_tonnage,
    read_tonnage,
)
from skgeouq.io import option
from skgeouq.variogram import Variogram
from skgeouq.workflow._data import Locations
from skgeouq.workflow._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, MAX_SIMULATED, check_limit
from skgeouq.workflow._model import Model
from skgeouq.workflow._result import Finding, finding
from skgeouq.workflow._text import stage
from skgeouq.workflow._tonnage import Spec

QUANTILES = 0.1, 0.5, 0.9
_RUN = 200_000  # Targets whose distributions are held at once.
_CHUNK = 20_000  # Targets that a worker summarises at a time.
POINTS_AN_AXIS = 2  # The fewest in a user's block.
ENOUGH = 64  # Points, or draws of the nugget, in a block.
_FINE = {1: 64, 2: 16, 3: 8}  # Points along each axis that stand for a whole block.
_EXCESS = 0.02  # Of the sill: what the mean of the points may vary more than the block does.
_TOO_COARSE = 0.05  # The same, past which a user's own cells get a warning.
REALIZATIONS = 100
WITHIN = 0.15
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.
_RUN_VALUES = 10_000_000

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Statistics:
    """The mean, the deviation, quantiles, and the chances of the cutoffs and of ``within``."""

    quantiles: Sequence[float] = QUANTILES
    cutoffs: Sequence[float] = ()
    within: float | None = None
    n_jobs: int | None = None

    @property
    def names(self) -> list[str]:
        return list(self._describe(Normal(0, 1)))

    def _describe(self, distribution: Distribution) -> dict[str, Array]:
        return distribution.describe(self.quantiles, self.cutoffs, self.within)

    def of(self, distribution: Distribution) -> Array:
        """Shape (len(distribution), len(names))."""
        chunks = slices(len(distribution), _CHUNK)
        return np.vstack(map_chunks(partial(self._of_rows, distribution), chunks, self.n_jobs))

    def _of_rows(self, distribution: Distribution, rows: slice) -> Array:
        return np.column_stack([*self._describe(distribution[rows]).values()])

    def in_runs(
        self, distributions_at: Callable[[slice], list[Distribution]], n: int
    ) -> list[dict[str, Array]]:
        """Each variable's columns; the distributions are made a run of the ``n`` rows at a time."""
        runs = slices(n, _RUN)
        parts = tracked(([*map(self.of, distributions_at(rows))] for rows in runs), len(runs))
        return [self.columns(own) for own in zip(*parts, strict=True)]

    def columns(self, parts: Iterable[Array]) -> dict[str, Array]:
        return dict(zip(self.names, np.vstack(list(parts)).T, strict=True))


def _variograms(model: Model, targets: Locations) -> list[Variogram]:
    """Those of the domains, if their distances are the targets'."""
    if targets.lonlat or is_piped(model.estimator) or model.data.is_categorical:
        return []
    each = (part.own_variogram for part in model.makeup.parts.values() or [model.makeup])
    return [variogram for variogram in each if variogram is not None]


def _variance(variogram: Variogram, block: BlockModel, counts: Any) -> float:
    """Of the mean of the points, without their nugget."""
    points = block.refine(counts).points
    return (variogram.covariance(points).mean() - variogram.nugget / len(points)) / variogram.sill


class _Excess:
    """By how much the mean of some points varies more than their block, in the worst domain."""

    def __init__(self, variograms: list[Variogram], size: Array, rotation: float | None) -> None:
        self._block = BlockModel(np.zeros((1, len(size))), size, rotation)
        self._true = [(v, _variance(v, self._block, _FINE[len(size)])) for v in variograms]

    def __call__(self, counts: Any) -> float:
        return max((_variance(v, self._block, counts) - true for v, true in self._true), default=0)


def points_for(model: Model, targets: Locations) -> tuple[int, ...]:
    """Add points along whichever axis gains most, until the larger blocks have enough."""
    sizes = np.asarray(targets.sizes)
    size = sizes[np.argsort(sizes.prod(axis=1))[3 * len(sizes) // 4]]
    excess = _Excess(_variograms(model, targets), size, targets.rotation)
    counts, most = np.full(len(size), POINTS_AN_AXIS), min(ENOUGH, MAX_SIMULATED / len(sizes))
    while excess(counts.tolist()) > _EXCESS:
        steps = [more for more in counts + np.eye(len(size), dtype=int) if more.prod() <= most]
        if not steps:
            break
        counts = min(steps, key=lambda more: round(excess(more.tolist()), 9))
    return tuple(counts.tolist())


def check_overlaps(targets: Locations) -> list[Finding]:
    blocks = targets.support
    n_overlapping = count_overlapping(blocks) if isinstance(blocks, BlockModel) else 0
    if not n_overlapping:
        return []
    fault = OVERLAPS.format(n_overlapping, len(targets))
    remedy = "Remove repeated rows, give each block its own size in {}, and check {}."
    in_flags = remedy.format("--target-size", "--rotation")
    return [finding("overlaps", fault, remedy.format("target_size", "rotation"), in_flags)]


def check_cells(model: Model, targets: Locations, block: Any) -> list[Finding]:
    """Whether a grid's cells are too coarse for their blocks."""
    if not block or targets.grid is None:
        return []
    counts = np.resize(block, len(targets.names))
    if counts.prod() >= ENOUGH:
        return []
    excess = _Excess(_variograms(model, targets), counts * targets.grid.size, None)
    if excess(counts.tolist()) <= _TOO_COARSE:
        return []
    fault = (
        "The cells are coarse beside the variogram's range, so the blocks vary too much, and the "
        "grade above a cutoff is too high. Halve the size of the cells, and double"
    )
    return [finding("cells", fault, "block.", "--block.")]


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
                n_each = np.resize(self.block, len(targets.names)).prod(dtype=float)
                remedy = f"Give a smaller {option('block')}, or take the blocks in parts."
                check_limit(int(len(targets) * n_each), MAX_SIMULATED, "points", remedy)
            n_values = len(targets.blocks(self.block)) * self.count * n_variables
            remedy = "Use larger blocks or fewer realizations."
            check_limit(n_values, MAX_HELD_VALUES, "values of blocks", remedy)
        StatementSums.check_size(n_variables, n_zones + 1, n_cutoffs, self.count)

    def describe(self, cells: Locations, places: Locations) -> str:
        drew = f"Drew {self.count:,} realizations at"
        if cells.sizes is not None:
            each = len(cells) // len(places)
            points = "one point" if each == 1 else f"{each} points"
            return f"{drew} {points} in each of {places.describe('blocks')}."
        blocks = f", and averaged them to {places.describe('blocks')}" if self.block else ""
        return f"{drew} {cells.describe()}{blocks}."


@dataclass(frozen=True)
class Drawn:
    """``results``, ``values`` and ``tonnage`` have a row for each block, if there are any.

    ``examples`` are a few realizations in the ``cells``, and ``least`` has each variable's lowest.
    """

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
    return Drawn(cells, curve, sums, results, tonnage, values, examples, least)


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
