"""The flags of the commands that model each place: assess, predict and simulate."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from typing import Any

from skgeouq.cli._flags import places, shared, types

MODELS = ("kriging", "inverse_distance", "overlap", "auto", "indicator", "cokriging")
GRADE_UNITS = ("percent", "ppm", "g/t", "ppb", "fraction")
QUANTILES = [0.1, 0.5, 0.9]


def assess(parser: ArgumentParser) -> None:
    _add_samples(parser)
    model = _add_estimators(parser)
    model.add_argument(
        "--keep-secondary",
        action=BooleanOptionalAction,
        help="whether a left-out sample's secondary values stay known (default: they do, unless "
        "the targets lack them)",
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
    places.add_places(parser, "The map that is judged; by default, the ground among the samples.")
    parser.set_defaults(block=None, keep_targets=False, output=None)
    parser.set_defaults(target_size=None, rotation=None, within=None)


def predict(parser: ArgumentParser) -> None:
    model = _add_one_model(parser)
    _add_realizations(model, "behind --block")
    places.add_support(places.add_places(parser))
    _add_report(_add_results(parser, "default: CSV on standard output"))


def simulate(parser: ArgumentParser) -> None:
    model = _add_one_model(parser)
    _add_realizations(model, "to draw")
    model.add_argument(
        "--parameter-uncertainty",
        action=BooleanOptionalAction,
        help="whether the variogram and the errors' shape vary among realizations (default: yes)",
    )
    places.add_support(places.add_places(parser))
    output = _add_results(parser, "write the distribution of each cell or block")
    add = output.add_argument
    add("--save-realizations", metavar="FILE", help="write every cell or block drawn, for rank")
    _add_report(output)
    add("--check-totals", action="store_true", help="test the spread of totals, as --report does")
    add = parser.add_argument_group("resource statement").add_argument
    add(
        "--density",
        type=types.size_or_column,
        metavar="MASS|COLUMN",
        help="of a unit of volume, for tonnage: a number, or a column of --targets",
    )
    add(
        "--zones",
        nargs="+",
        metavar=("COLUMN|FILE", "FIELD"),
        help="sum by a column of --targets, or by polygons, named by this field of theirs",
    )
    add(
        "--grade-unit",
        nargs="+",
        choices=GRADE_UNITS,
        metavar="UNIT",
        help=f"one of {', '.join(GRADE_UNITS)}, or one a metal; metal is then in the unit of mass",
    )
    add(
        "--spec",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "LOW", "HIGH"),
        help="add the chance and the tonnage of meeting these limits; it may be repeated",
    )
    purpose = "the value and the secondary variables are parts that add up to at most this"
    add("--total", type=types.positive, metavar="SUM", help=purpose)
    add("--statement", metavar="FILE", help="write tonnes, grade and metal by zone and cutoff")


def plan(parser: ArgumentParser) -> None:
    _add_realizations(_add_one_model(parser), "for each truth of --spacing")
    places.add_support(places.add_places(parser))
    group = parser.add_argument_group("plan")
    add: Any = group.add_mutually_exclusive_group(required=True).add_argument
    add("--samples", type=types.whole(1), metavar="N", help="pick so many places, or holes")
    add("--spacing", nargs="+", type=types.positive, metavar="D", help="or study these patterns")
    add = group.add_argument
    add("--candidates", metavar="FILE", help="where samples can be taken (default: the targets)")
    purpose = "if not those of the targets; it also has reading flags, such as --candidates-sheet"
    add("--candidates-coords", nargs="+", metavar="COLUMN", help=purpose)
    for name, options in shared._TABLE_FLAGS.items():
        add(f"--candidates-{name}", **options | {"help": SUPPRESS})
    add("--cost", metavar="COLUMN", help="of each candidate; picks then go by gain for cost")
    purpose = "keep the picks this far from each other and from the samples"
    add("--min-distance", type=types.positive, metavar="LENGTH", help=purpose)
    add(
        "--goal",
        choices=("map", "cutoff", "total"),
        help="what to make surer (default: cutoff if there is a --cutoff, else map)",
    )
    add("--cutoff", type=types.finite, metavar="VALUE", help="the value on which a decision turns")
    add("--within", type=types.probability, metavar="SHARE", help="for --spacing (default: 0.15)")
    output = parser.add_argument_group("output")
    shared.add_output(output, "write the picks as a table or a layer, or the table of spacings")
    _add_report(output)
    parser.set_defaults(quantiles=[])


def _add_samples(parser: ArgumentParser) -> None:
    add = shared.add_samples(parser).add_argument
    add("--group", metavar="COLUMN", help="drillholes or other groups, which are left out whole")
    shared.add_domains(add)
    add("--covariates", **shared.COLUMNS, help="numbers, text or dates, which the targets have too")
    places.add_raster(add)
    add(
        "--noise",
        type=types.size_or_column,
        metavar="VARIANCE|COLUMN",
        help="the variance of the samples' measurement error",
    )
    add("--secondary", **shared.COLUMNS, help="other variables, each measured at its own places")
    add(
        "--categorical",
        nargs="*",
        metavar="COLUMN",
        help="the value, or these columns, hold categories though written as numbers",
    )


def _add_one_model(parser: ArgumentParser) -> Any:
    _add_samples(parser)
    group = _add_estimators(parser)
    group.add_argument(
        "--model",
        choices=MODELS,
        metavar="NAME",
        help=f"one of {', '.join(MODELS)} (default: auto; kriging with --variogram or "
        "--normal-scores; cokriging where --secondary is known at more places)",
    )
    return group


def _add_estimators(parser: ArgumentParser) -> Any:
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
    add(
        "--exact",
        action=BooleanOptionalAction,
        help="whether a target on a sample gets its value, and repeats are averaged (default: "
        "unless repeats disagree, or the target's covariates differ)",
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


def _add_results(parser: ArgumentParser, purpose: str) -> Any:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--quantiles",
        nargs="+",
        type=types.probability,
        default=QUANTILES,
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
    output.add_argument(
        "--within",
        type=types.probability,
        metavar="SHARE",
        help="add the chance of being within this share of the mean (with --target-size: 0.15)",
    )
    output.add_argument(
        "--extrapolation",
        action="store_true",
        help="add how far each target lies beyond what was tested; above 1, no test reached there",
    )
    shared.add_output(output, purpose)
    return output


def _add_report(group: Any) -> None:
    group.add_argument("--report", metavar="FILE", help="write one HTML page with the pictures")
