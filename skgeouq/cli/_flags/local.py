"""The flags of the commands that model each place: assess, predict and simulate."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from skgeouq.cli._flags import shared, types

COMPARED = ("kriging", "inverse_distance", "overlap", "auto")
MODELS = (*COMPARED, "indicator", "cokriging")


def assess(parser: ArgumentParser) -> None:
    _add_samples(parser)
    model = _add_estimators(parser)
    model.add_argument(
        "--keep-secondary",
        action=BooleanOptionalAction,
        help="whether a left-out sample's secondary values stay known (default: they do)",
    )
    model.add_argument(
        "--model",
        nargs="+",
        action="extend",
        choices=MODELS,
        metavar="NAME",
        help=f"those to compare, of {', '.join(MODELS)} (default: the first four, and cokriging "
        "with --secondary)",
    )
    _add_report(parser.add_argument_group("output"))
    _add_domain(
        parser, "The cells that the report maps and averages; by default, near the samples."
    )


def predict(parser: ArgumentParser) -> None:
    _add_samples(parser)
    model = _add_estimators(parser)
    model.add_argument(
        "--model",
        choices=MODELS,
        metavar="NAME",
        help=f"one of {', '.join(MODELS)} (default: auto; kriging with --variogram or "
        "--normal-scores; cokriging with --secondary)",
    )
    _add_realizations(model, "behind --block")
    _add_places(parser)
    _add_results(parser, "default: CSV on standard output")


def simulate(parser: ArgumentParser) -> None:
    _add_samples(parser)
    model = _add_model(parser)
    _add_realizations(model, "to draw")
    model.add_argument(
        "--parameter-uncertainty",
        action=BooleanOptionalAction,
        help="whether each realization has its own histogram and variogram (default: it has)",
    )
    _add_places(parser)
    output = _add_results(parser, "write the distribution of each cell or block")
    add = output.add_argument
    add("--density", type=types.positive, metavar="MASS", help="of a unit of volume, for tonnage")
    add("--save-realizations", metavar="FILE", help="write every cell or block drawn, for rank")
    _add_report(output)


def _add_samples(parser: ArgumentParser) -> None:
    add = shared.add_samples(parser).add_argument
    add("--group", metavar="COLUMN", help="drillholes or other groups, which are left out whole")
    add("--covariates", **shared.COLUMNS, help="numbers or text, known at every target too")
    add(
        "--raster",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "FILE"),
        help="a covariate from a raster; if --covariates has NAME, at the targets only",
    )
    add("--secondary", **shared.COLUMNS, help="other variables, each measured at its own places")
    add(
        "--categorical",
        nargs="*",
        metavar="COLUMN",
        help="the value, or these columns, hold categories though written as numbers",
    )


def _add_model(parser: ArgumentParser) -> Any:
    group = shared.add_model(parser)
    group.add_argument(
        "--trend",
        nargs="?",
        const=1,
        type=types.trend,
        metavar="none|linear|quadratic",
        help="a polynomial of the coordinates (alone: linear; default: only auto looks for one)",
    )
    shared.add_limits(group, types.limit, "inf for none")
    return group


def _add_estimators(parser: ArgumentParser) -> Any:
    group = _add_model(parser)
    add = group.add_argument
    add(
        "--normal-scores",
        action="store_true",
        help="run kriging, inverse_distance and overlap on normal scores; results stay in the "
        "data's units",
    )
    add(
        "--calibrate",
        choices=("scale", "pit"),
        help="correct the intervals' width, or all probabilities, from the left-out samples",
    )
    add = parser.add_argument_group("search").add_argument
    add(
        "--neighbors",
        type=types.whole(1, 500),
        metavar="N",
        help="the nearest N samples (default: to suit the layout; for inverse distance 12)",
    )
    add("--radius", type=types.positive, metavar="DISTANCE", help="along the major axis")
    add("--max-per-octant", type=types.whole(1), metavar="N", help="samples in one octant")
    add("--max-per-group", type=types.whole(1), metavar="N", help="samples of one --group")
    return group


def _add_realizations(group: Any, purpose: str) -> None:
    purpose = f"how many {purpose} (default: 100)"
    group.add_argument("--realizations", type=types.whole(2), metavar="N", help=purpose)


def _add_places(parser: ArgumentParser) -> None:
    where = parser.add_argument_group("targets")
    choice = where.add_mutually_exclusive_group(required=True)
    choice.add_argument(
        "--cell-size",
        nargs="+",
        type=types.positive,
        metavar="SIZE",
        help="a grid that covers the samples, or --domain: one size, or one an axis",
    )
    choice.add_argument(
        "--grid",
        nargs="+",
        type=types.finite,
        metavar="N FIRST SIZE",
        help="a GSLIB grid: for each axis the number of cells, the first centre and the size",
    )
    shared.add_targets(where, choice, "a file of locations")
    add = where.add_argument
    add(
        "--keep-targets",
        action="store_true",
        help="write every row and column of --targets, with the results beside them",
    )
    add(
        "--block",
        nargs="+",
        type=types.whole(1),
        metavar="N",
        help="NX NY [NZ] cells a block; the results are those of the blocks' means",
    )
    _add_domain(parser, "Each keeps only some targets.")


def _add_domain(parser: ArgumentParser, purpose: str) -> None:
    add = parser.add_argument_group("domain", purpose).add_argument
    add("--domain", metavar="FILE", help="those inside its polygons, seen from above")
    add("--domain-layer", metavar="LAYER", help="which of its layers, by name or number")
    add(
        "--max-distance",
        nargs="+",
        type=types.positive,
        metavar="DISTANCE",
        help="those this near a sample: one distance, one an axis, or horizontal and vertical",
    )
    add("--drilled", action="store_true", help="those between the tops and ends of the holes")
    for name, side in (("--top", "below"), ("--bottom", "above")):
        add(name, metavar="LEVEL|FILE", help=f"those {side} a level, a raster or points x, y, z")


def _add_results(parser: ArgumentParser, purpose: str) -> Any:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--quantiles",
        nargs="+",
        type=types.probability,
        default=[0.1, 0.5, 0.9],
        metavar="P",
        help="default: 0.1 0.5 0.9",
    )
    output.add_argument(
        "--cutoff",
        nargs="+",
        action="extend",
        type=types.finite,
        default=[],
        metavar="VALUE",
        help="add the probability of exceeding each of these",
    )
    shared.add_output(output, purpose)
    return output


def _add_report(group: Any) -> None:
    group.add_argument("--report", metavar="FILE", help="write one HTML page with the pictures")
