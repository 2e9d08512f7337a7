"""Draw realizations, and gather all that a command needs from them in one pass."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, require, warn
from skgeouq.cli._console import stage
from skgeouq.cli._features import Features
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.variograms import variogram_of_scores
from skgeouq.cli._limits import MAX_HELD_VALUES, MAX_REALIZATIONS, check_limit
from skgeouq.cli._models import Model, describe_drift, given_flags, read_limits
from skgeouq.cli._statistics import Statistics
from skgeouq.distributions import Empirical
from skgeouq.grid import GradeTonnage, block_average, grade_tonnage
from skgeouq.simulation import GaussianCosimulation, GaussianSimulation

REALIZATIONS = 100
_EXAMPLES = 12  # Realizations kept cell by cell for a report,
_EXAMPLE_VALUES = 30_000_000  # or as many as fit in this.

Tile = tuple[slice, Array]


@dataclass(frozen=True)
class Drawn:
    """``targets`` are the blocks, if there are any; ``results`` and ``values`` have a row for
    each. ``examples`` are a few of the realizations in the cells."""

    model: Model
    targets: Locations
    curve: GradeTonnage
    results: dict[str, Array]
    values: Array | None
    examples: Array | None


def draw(
    args: Namespace,
    data: Dataset,
    targets: Locations,
    *,
    cutoffs: Sequence[float] = (),
    has_columns: bool = False,
    has_values: bool = False,
    has_examples: bool = False,
) -> Drawn:
    """Simulate; the ``has_`` options say what to gather beside the curve at ``cutoffs``."""
    count, places, grid = count_realizations(args), targets.blocks(args.block), targets.grid
    if args.block:
        remedy = "Use larger blocks or fewer realizations."
        check_limit(len(places) * count, MAX_HELD_VALUES, "values of blocks", remedy)
    with stage("Fitting"):
        model, source = (_jointly if args.secondary else _alone)(args, data, targets, count)
    statistics = Statistics(args)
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
    return Drawn(model, places, curve, results, values, examples)


def check_areas(args: Namespace, data: Dataset) -> None:
    """Cells in degrees differ in area, which a grid knows from its coordinate system."""
    if data.lonlat and args.targets is None:
        require("pyproj", "gis")


def count_realizations(args: Namespace) -> int:
    count = args.realizations or REALIZATIONS
    check_limit(count, MAX_REALIZATIONS, "realizations", "Ask for fewer.")
    return count


def locations(features: Features, targets: Locations) -> Any:
    """The grid itself where it will do, so that a large one's centres are made only once."""
    if targets.grid is not None and targets.others is None and not features.data.lonlat:
        return targets.grid
    return features.at(targets.coords, targets.others)


def _options(args: Namespace, data: Dataset, count: int) -> dict[str, Any]:
    return {
        "n_realizations": count,
        "parameter_uncertainty": vars(args).get("parameter_uncertainty") is not False,
        "coords": list(range(data.X.shape[1])),
        "random_state": args.seed or 0,
        "n_jobs": args.jobs,
    }


def _alone(
    args: Namespace, data: Dataset, targets: Locations, count: int
) -> tuple[Model, Iterable[Tile]]:
    """The fitted simulation of the value, and its realizations, which are drawn on demand."""
    features, variogram = Features(data, "numbers"), variogram_of_scores(args, data.X.shape[1])
    X, y, given = features.training()
    given.pop("groups", None)
    simulation = GaussianSimulation(
        variogram,
        trend=args.trend or 0,
        covariates="all" if data.samples.covariate_names else None,
        limits=read_limits(args),
        **_options(args, data, count),
    )
    simulation.fit(X, y, **given)
    fitted, drift = simulation.variogram_, describe_drift(args, data)
    model = Model("simulation", simulation, features, fitted, "normal_scores", drift=drift)
    return model, simulation.tiles(locations(features, targets))


def _jointly(
    args: Namespace, data: Dataset, targets: Locations, count: int
) -> tuple[Model, Iterable[Tile]]:
    """The same with secondary variables, which are all drawn at once and held."""
    if flags := given_flags(args, ("censored", "trend", "covariates", "raster")):
        raise ValueError(f"Realizations with --secondary cannot take {listing(flags)} too.")
    joint, n_others = data.joint, len(args.secondary)
    n_values = len(targets) * count * (1 + n_others)
    check_limit(n_values, MAX_HELD_VALUES, "values held", "Use fewer cells or realizations.")
    if targets.others is not None and not np.isnan(targets.others).all():
        warn(
            "Realizations use secondary values at the samples only. If every target has them, "
            "give them as --covariates."
        )
    simulation = GaussianCosimulation(
        variogram_of_scores(args, data.X.shape[1], is_joint=True),
        limits=[read_limits(args), *[None] * n_others],
        **_options(args, data, count),
    )
    features, values = (
        Features(data),
        np.column_stack([np.asarray(joint.values), np.asarray(joint.secondary)]),
    )
    simulation.fit(features.at(joint.coords, None), values, data.joint_weights)

    def tiles() -> Iterator[Tile]:
        yield slice(0, len(targets)), simulation.transform(locations(features, targets))[0]

    return Model("cosimulation", simulation, features, simulation.model_, "normal_scores"), tiles()
