"""``skgeouq plan``."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from skgeouq._utils import Array, check_count, distinct_rows, require
from skgeouq.cli._console import stage
from skgeouq.cli._extrapolation import check_reach
from skgeouq.cli._files.blocks import WITHIN, read_needed
from skgeouq.cli._files.inputs import Dataset, cartesian, read_data
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.outputs import Outputs
from skgeouq.cli._files.rasters import find_column
from skgeouq.cli._files.targets import check_place_flags, read_listed, read_targets
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.cli._limits import MAX_PREDICTED
from skgeouq.cli._model import Model
from skgeouq.cli._models import Models, given_flags, model_name
from skgeouq.cli._realizations import count_realizations
from skgeouq.cli._result import Result, paragraphs, wrap
from skgeouq.planning import next_samples, spacing_study

_OF_CANDIDATES = ["candidates", *(f"candidates_{name}" for name in ("coords", *TABLE_OPTIONS))]
_AIMS = {
    "map": "a better map",
    "cutoff": "a surer decision at the cutoff",
    "total": "a tighter total",
}


class Candidates(NamedTuple):
    """Their coordinates, as a file has them, and perhaps each one's group, cost and line."""

    coords: Array
    groups: Array | None = None
    cost: Array | None = None
    lines: Array | None = None


def run(args: Namespace) -> Result:
    name = model_name(args)
    _check_flags(args)
    check_place_flags(args)
    outputs = Outputs(args, args.output, has_places=bool(args.samples))
    if args.report is not None:
        require("matplotlib", "cli")
    data = read_data(args)
    if data.is_categorical:
        raise ValueError(f"Column {data.samples.value_name!r} holds categories. Plan for a number.")
    if args.spacing and (data.lonlat or data.samples.dates):
        raise ValueError("--spacing needs lengths. Give a projected --crs, and no dates.")
    targets = read_targets(args, data, MAX_PREDICTED)
    candidates = _read_candidates(args, data, targets) if args.samples else None
    if candidates is not None:
        outputs.check_fit(_as_places(targets, candidates.coords[:1]))
    model = Models(args, data).chosen(name)
    check_reach(Namespace(by=args.by), model, targets)
    outputs.variogram(model.variogram, model.units)
    with stage("Planning"):
        if candidates is None:
            found, words, details = _study(args, model, targets, outputs)
        else:
            found, words, details = _pick(args, model, targets, candidates, outputs)
    if args.report is not None:
        from skgeouq.cli._report.planning import write_report

        picks = None if candidates is None else candidates.coords[found.index]
        with stage("Drawing the report"):
            write_report(args, model, targets, found, picks, words)
    document = data.counts() | {"model": name, **model.document(), "n_targets": len(targets)}
    text = paragraphs(wrap(data.summary(), words), found.summary(), wrap(outputs.summary()))
    return Result(document | details | {"files": outputs.paths}, text)


def _check_flags(args: Namespace) -> None:
    is_idle = (
        ["candidates", "cost", "goal", "min_distance"]
        if args.spacing
        else ["realizations", "block", "within"]
    )
    flags = given_flags(args, [*is_idle, "keep_targets"])
    if flags := flags + ["--cutoff"] * (bool(args.spacing) and args.cutoff is not None):
        raise ValueError(
            f"{flags[0]} does not go with --{'spacing' if args.spacing else 'samples'}."
        )
    if not args.candidates and (flags := given_flags(args, ["cost", *_OF_CANDIDATES])):
        raise ValueError(f"{flags[0]} needs --candidates FILE.")
    check_count(count_realizations(args), "--realizations", 10)
    if args.goal in ("map", "cutoff") and (args.cutoff is None) != (args.goal == "map"):
        raise ValueError(
            f"--goal {args.goal} {'takes no' if args.goal == 'map' else 'needs'} --cutoff."
        )


def _read_candidates(args: Namespace, data: Dataset, targets: Locations) -> Candidates:
    if args.candidates is None:  # Where the samples are holes, so are the picks.
        is_drilled = args.group and targets.coords.shape[1] == 3 and not data.samples.dates
        return _holes(targets) if is_drilled else Candidates(targets.coords)
    table, listed = read_listed(args, data, crs=targets.crs, role="candidates")
    names = {"group": args.group and find_column(table, args.group), "cost": args.cost}
    groups, cost = (
        read_needed(args, table, listed.rows, name, dest) if name else None
        for dest, name in names.items()
    )
    return Candidates(listed.coords, groups, cost, table.lines[listed.rows])


def _holes(targets: Locations) -> Candidates:
    """A vertical hole at each place in plan. It has a sample in each block that it passes."""
    plan, points = targets.coords[:, :2], targets.coords
    if targets.sizes is not None:  # Sub-blocks are not in line with the blocks above and below.
        places = plan[distinct_rows(plan)[0]]
        near = KDTree(places).query_ball_point(plan, 0.75 * targets.sizes[:, :2].min(axis=1))
        levels = points[:, 2].repeat([*map(len, near)])
        points = np.unique(np.column_stack([places[np.hstack(near)], levels]), axis=0)
    return Candidates(points, distinct_rows(points[:, :2])[1])


def _as_places(targets: Locations, coords: Array) -> Locations:
    return Locations(targets.names, targets.crs, points=coords, dates=targets.dates)


def _pick(
    args: Namespace, model: Model, targets: Locations, candidates: Candidates, outputs: Outputs
) -> tuple[Any, str, dict[str, Any]]:
    goal = args.goal or ("map" if args.cutoff is None else "cutoff")
    plan = next_samples(
        model.estimator,
        model.features.at(targets),
        args.samples,
        candidates=cartesian(candidates.coords, model.features.data.lonlat),
        groups=candidates.groups,
        cutoff=args.cutoff,
        goal=goal,
        cost=candidates.cost,
        grid=targets.support,
        min_distance=args.min_distance,
    )
    results = {"pick": plan.pick + 1, "uncertainty": plan.uncertainty[plan.pick]}
    if candidates.lines is not None:
        given = {"row": candidates.lines, args.group: candidates.groups, "cost": candidates.cost}
        results |= {name: a[plan.index] for name, a in given.items() if a is not None}
    places = _as_places(targets, candidates.coords[plan.index])
    if args.output is not None:
        outputs.places(args.output, places, results, "Sample locations picked by skgeouq")
    what = "places" if candidates.groups is None else "holes"
    words = f"Picked {args.samples:,} {what}, best first, for {_AIMS[goal]}, with {model.name}."
    details = {"goal": goal, "measure": plan.measure, "uncertainty_before": plan.uncertainty_before}
    return (
        plan,
        words,
        details | {"uncertainty": plan.uncertainty, "picks": places.columns(results)},
    )


def _study(
    args: Namespace, model: Model, targets: Locations, outputs: Outputs
) -> tuple[Any, str, dict[str, Any]]:
    study = spacing_study(
        model.estimator,
        model.features.at(targets.cells(args.block)),
        args.spacing,
        block=args.block,
        grid=targets.support,
        within=args.within or WITHIN,
        n_realizations=count_realizations(args),
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    if args.output is not None:
        outputs.table(args.output, study.table(), title="Spacing study by skgeouq")
    words = (
        f"Realizations of {model.name} were sampled at each spacing, and the model was fitted anew "
        f"to those samples and yours, for {targets.blocks(args.block).describe('blocks')}."
    )
    return study, words, {"spacings": {name: a.tolist() for name, a in study.table().items()}}
