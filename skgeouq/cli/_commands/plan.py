"""``skgeouq plan``."""

from argparse import Namespace

from skgeouq._utils import check_count
from skgeouq.cli._files.blocks import read_needed
from skgeouq.cli._files.inputs import Input, given_flags
from skgeouq.cli._files.outputs import Outputs, Printed
from skgeouq.cli._files.rasters import find_column
from skgeouq.cli._files.targets import check_place_flags, read_job, read_listed, read_targets
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.cli._models import check_model_flags, fit_chosen, read_models
from skgeouq.workflow import MAX_PREDICTED, REALIZATIONS, WITHIN, Candidates, Locations, plan

_OF_CANDIDATES = ["candidates", *(f"candidates_{name}" for name in ("coords", *TABLE_OPTIONS))]


def run(args: Namespace) -> Printed:
    check_model_flags(args)
    _check_flags(args)
    check_place_flags(args)
    outputs = Outputs(args, args.output, has_places=bool(args.samples))
    source, domain = read_job(args)
    data = source.data
    if data.is_categorical:
        raise ValueError(f"Column {data.name!r} holds categories. Plan for a number.")
    if args.spacing and (data.places.lonlat or data.places.dates):
        raise ValueError("--spacing needs lengths. Give a projected --crs, and no dates.")
    targets = read_targets(args, source, domain, MAX_PREDICTED)
    candidates = None if args.candidates is None else _read_candidates(args, source, targets)
    if args.samples:
        outputs.check_fit(targets.at_points(targets.coords[:1]))
    (model,), findings = fit_chosen(args, read_models(args, data, targets))
    caveat = outputs.variogram_of(model)
    result = plan(
        model,
        targets,
        args.samples,
        goal=args.goal,
        cutoff=args.cutoff,
        candidates=candidates,
        min_distance=args.min_distance,
        spacings=args.spacing,
        block=args.block,
        within=args.within or WITHIN,
        n_realizations=args.realizations or REALIZATIONS,
        random_state=args.seed or 0,
        n_jobs=args.jobs,
    )
    result.findings[:0] = findings
    if args.output is not None and result.picks is not None:
        title = "Sample locations picked by skgeouq"
        outputs.places(args.output, result.picks, result.results, title)
    elif args.output is not None:
        outputs.table(args.output, result.table(), title="Spacing study by skgeouq")
    return outputs.finish(result, caveat)


def _check_flags(args: Namespace) -> None:
    is_idle = (
        ["candidates", "cost", "goal", "min_distance"]
        if args.spacing
        else ["realizations", "block", "within"]
    )
    flags = given_flags(args, [*is_idle, "keep_targets"])
    if args.spacing and args.cutoff is not None:
        flags.append("--cutoff")
    if flags:
        raise ValueError(
            f"{flags[0]} does not go with --{'spacing' if args.spacing else 'samples'}."
        )
    if not args.candidates and (flags := given_flags(args, ["cost", *_OF_CANDIDATES])):
        raise ValueError(f"{flags[0]} needs --candidates FILE.")
    check_count(args.realizations or REALIZATIONS, "--realizations", 10)
    if args.goal in ("map", "cutoff") and (args.cutoff is None) != (args.goal == "map"):
        raise ValueError(
            f"--goal {args.goal} {'takes no' if args.goal == 'map' else 'needs'} --cutoff."
        )


def _read_candidates(args: Namespace, source: Input, targets: Locations) -> Candidates:
    table, listed = read_listed(args, source, crs=targets.crs, role="candidates")
    names = {"group": args.group and find_column(table, args.group), "cost": args.cost}
    groups, cost = (
        read_needed(args, table, listed.rows, name, dest) if name else None
        for dest, name in names.items()
    )
    given = {"row": table.lines[listed.rows], args.group: groups, "cost": cost}
    columns = {name: column for name, column in given.items() if column is not None}
    return Candidates(targets.at_points(listed.coords), groups, cost, columns)
