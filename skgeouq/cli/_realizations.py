"""Draw realizations, and gather all that a command needs from them in one pass."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, require
from skgeouq.cli._console import stage
from skgeouq.cli._features import Features
from skgeouq.cli._inputs import Data
from skgeouq.cli._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, check_limit
from skgeouq.cli._models import Model, describe_drift, read_limits
from skgeouq.cli._resampling import variogram_of_scores
from skgeouq.cli._statistics import Statistics
from skgeouq.cli._targets import Targets
from skgeouq.distributions import Empirical
from skgeouq.grid import GradeTonnage, block_average, grade_tonnage
from skgeouq.simulation import GaussianSimulation

REALIZATIONS = 100
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Drawn:
    """``targets`` are the blocks, if there are any; ``results`` and ``values`` have a row for
    each. ``examples`` are a few of the realizations in the cells."""

    model: Model
    targets: Targets
    curve: GradeTonnage
    results: dict[str, Array]
    values: Array | None
    examples: Array | None


def draw(
    args: Namespace,
    data: Data,
    targets: Targets,
    *,
    cutoffs: Sequence[float] = (),
    has_columns: bool = False,
    has_values: bool = False,
    has_examples: bool = False,
) -> Drawn:
    """Simulate; the ``has_`` options say what to gather beside the curve at ``cutoffs``."""
    count, places, grid = count_realizations(args, data), targets.blocks(args.block), targets.grid
    if args.block:
        remedy = "Use larger blocks or fewer realizations."
        check_limit(len(places) * count, MAX_HELD_VALUES, "values of blocks", remedy)
    model, statistics = _fit(args, data, count), Statistics(args)
    columns: list[Array] = []
    values = np.empty((len(targets), count)) if has_values and not args.block else None
    n_examples = int(np.clip(_EXAMPLE_VALUES // len(targets), 1, min(_EXAMPLES, count)))
    examples = np.empty((len(targets), n_examples)) if has_examples else None

    def watched(tiles: Iterable[Tile]) -> Iterator[Tile]:
        for rows, tile in tiles:
            if has_columns and not args.block:
                columns.append(statistics.of(Empirical(tile)))
            for kept in (values, examples):
                if kept is not None:
                    kept[rows] = tile[:, : kept.shape[1]]
            yield rows, tile

    density = vars(args).get("density")
    with stage("Simulating"):
        tiles = watched(model.estimator.tiles(locations(model.features, targets)))
        if args.block and grid is not None:
            values = blocks = block_average(tiles, grid, args.block, density=density)
            curve = grade_tonnage(blocks, cutoffs)
        else:
            curve = grade_tonnage(tiles, cutoffs, grid=grid, density=density)
    results = statistics.columns(columns) if columns else {}
    if args.block and has_columns:
        plain = np.asarray(values)
        results = statistics.in_runs(lambda rows: Empirical(plain[rows]), len(plain))
    return Drawn(model, places, curve, results, values, examples)


def count_realizations(args: Namespace, data: Data) -> int:
    if data.lonlat and args.targets is None:
        require("pyproj", "gis")  # Cells in degrees differ in area.
    count = args.realizations or REALIZATIONS
    check_limit(count, MAX_REALIZATIONS, "realizations", "Ask for fewer.")
    return count


def locations(features: Features, targets: Targets) -> Any:
    """The grid itself where it will do, so that a large one's centres are made only once."""
    is_plain = targets.others is None and features.kind != "secondary" and not features.data.lonlat
    if is_plain and targets.grid is not None:
        return targets.grid
    return features.at(targets.coords, targets.others)


def _fit(args: Namespace, data: Data, count: int) -> Model:
    features, n_dims = Features(data, "numbers"), data.X.shape[1]
    X, y, given = features.training()
    given.pop("groups", None)
    simulation = GaussianSimulation(
        variogram_of_scores(args, n_dims),
        n_realizations=count,
        trend=args.trend or 0,
        covariates="all" if data.samples.covariate_names else None,
        parameter_uncertainty=vars(args).get("parameter_uncertainty") is not False,
        limits=read_limits(args),
        coords=list(range(n_dims)),
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    with stage("Fitting"):
        simulation.fit(X, y, **given)
    return Model(
        "simulation",
        simulation,
        features,
        simulation.variogram_,
        "normal_scores",
        drift=describe_drift(args, data),
    )
