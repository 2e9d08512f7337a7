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
        help="say whether a left-out sample's secondary values stay known (default: they do, "
        "unless the targets lack them)",
    )
    model.add_argument(
        "--model",
        nargs="+",
        action="extend",
        choices=MODELS,
        metavar="NAME",
        help=f"the models to compare, from {', '.join(MODELS)} (default: the first four, and "
        "cokriging with --secondary)",
    )
    _add_report(parser.add_argument_group("output"))
    places.add_places(parser, "These place the map to judge (default: among the samples).")
    parser.set_defaults(block=None, keep_targets=False, output=None)
    parser.set_defaults(target_size=None, rotation=None, within=None)


def predict(parser: ArgumentParser) -> None:
    model = _add_one_model(parser)
    _add_realizations(model, "for --block")
    places.add_support(places.add_places(parser))
    _add_report(_add_results(parser, "write the results here (default: print them as CSV)"))


def simulate(parser: ArgumentParser) -> None:
    model = _add_one_model(parser)
    _add_realizations(model, "in all")
    model.add_argument(
        "--parameter-uncertainty",
        action=BooleanOptionalAction,
        help="let the variogram and the histogram vary among realizations (default: on)",
    )
    places.add_support(places.add_places(parser))
    output = _add_results(parser, "write the distribution of each cell or block")
    add = output.add_argument
    add("--save-realizations", metavar="FILE", help="write the realizations, as rank reads them")
    _add_report(output)
    add("--check-totals", action="store_true", help="test the spread of totals, as --report does")
    add = parser.add_argument_group("resource statement").add_argument
    add(
        "--density",
        type=types.size_or_column,
        metavar="MASS|COLUMN",
        help="the mass of a unit of volume, as a number or a column of --targets",
    )
    add(
        "--zones",
        nargs="+",
        metavar=("COLUMN|FILE", "FIELD"),
        help="report totals for each label in a column of --targets, or for each polygon in a "
        "file; FIELD is the field that names the polygons",
    )
    add(
        "--grade-unit",
        nargs="+",
        choices=GRADE_UNITS,
        metavar="UNIT",
        help=f"the unit of the grades ({', '.join(GRADE_UNITS)}), once or for each variable; metal "
        "is then reported in the unit of the tonnage",
    )
    add(
        "--spec",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "LOW", "HIGH"),
        help="report the chance that variable NAME is within these limits, and the tonnage that "
        "is; repeat the flag for limits that must all be met",
    )
    purpose = "take the value and the secondary variables as parts that add up to at most this"
    add("--total", type=types.positive, metavar="SUM", help=purpose)
    add("--statement", metavar="FILE", help="write tonnes, grade and metal by zone and cutoff")


def plan(parser: ArgumentParser) -> None:
    _add_realizations(_add_one_model(parser), "in each trial of --spacing")
    places.add_support(places.add_places(parser))
    group = parser.add_argument_group(
        "plan", "--candidates has reading flags such as --candidates-sheet."
    )
    add: Any = group.add_mutually_exclusive_group(required=True).add_argument
    add("--samples", type=types.whole(1), metavar="N", help="pick N new places or holes")
    purpose = "study square patterns of new samples with these spacings"
    add("--spacing", nargs="+", type=types.positive, metavar="D", help=purpose)
    add = group.add_argument
    add("--candidates", metavar="FILE", help="pick among these places (default: the targets)")
    purpose = "the coordinate columns of --candidates (default: those named like the targets')"
    add("--candidates-coords", nargs="+", metavar="COLUMN", help=purpose)
    for name, options in shared._TABLE_FLAGS.items():
        add(f"--candidates-{name}", **options | {"help": SUPPRESS})
    purpose = "the column of the candidates' costs; picks are then ranked by gain per cost"
    add("--cost", metavar="COLUMN", help=purpose)
    purpose = "keep the picks this far from each other and from the samples"
    add("--min-distance", type=types.positive, metavar="LENGTH", help=purpose)
    add(
        "--goal",
        choices=("map", "cutoff", "total"),
        help="pick for a better map, a surer decision at the cutoff, or a tighter total (default: "
        "cutoff if --cutoff is given, and otherwise map)",
    )
    add("--cutoff", type=types.finite, metavar="VALUE", help="the value on which a decision turns")
    purpose = "with --spacing, count the blocks known to within this share (default: 0.15)"
    add("--within", type=types.probability, metavar="SHARE", help=purpose)
    output = parser.add_argument_group("output")
    shared.add_output(output, "write the picks as a table or a layer, or the table of spacings")
    _add_report(output)
    parser.set_defaults(quantiles=[])


def _add_samples(parser: ArgumentParser) -> None:
    add = shared.add_samples(parser).add_argument
    purpose = "the column of drillholes or other groups, which are left out whole in tests"
    add("--group", metavar="COLUMN", help=purpose)
    shared.add_domains(add)
    purpose = "the columns that may explain the value; the targets need them too"
    add("--covariates", **shared.COLUMNS, help=purpose)
    places.add_raster(add)
    add(
        "--noise",
        type=types.size_or_column,
        metavar="VARIANCE|COLUMN",
        help="the variance of the samples' measurement error, as a number or a column",
    )
    purpose = "the columns of other variables, which may be measured at other places"
    add("--secondary", **shared.COLUMNS, help=purpose)
    add(
        "--categorical",
        nargs="*",
        metavar="COLUMN",
        help="read the numbers in these columns as categories; with no column, in the value",
    )


def _add_one_model(parser: ArgumentParser) -> Any:
    _add_samples(parser)
    group = _add_estimators(parser)
    group.add_argument(
        "--model",
        choices=MODELS,
        metavar="NAME",
        help=f"the model to fit, from {', '.join(MODELS)}; the default is auto, but it is kriging "
        "with --variogram or --normal-scores, and cokriging if a --secondary variable is "
        "known at more places than the value",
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
        help="make the mean a polynomial of the coordinates, a linear one if no word follows "
        "(default: only the model auto looks for a trend)",
    )
    shared.add_limits(group, types.limit, "write -inf or inf for a side with no limit")
    add = group.add_argument
    add(
        "--normal-scores",
        action="store_true",
        help="run kriging, inverse_distance, overlap and cokriging on normal scores; results stay "
        "in the data's units",
    )
    add(
        "--calibrate",
        choices=("scale", "pit"),
        help="correct the width of the intervals (scale), or all probabilities (pit), from the "
        "errors of left-out samples",
    )
    add(
        "--exact",
        action=BooleanOptionalAction,
        help="give a target on a sample that sample's value, and average repeated samples "
        "(default: do so unless repeats disagree, or the target's covariates differ)",
    )
    add = parser.add_argument_group("search").add_argument
    add(
        "--neighbors",
        type=types.whole(1, 500),
        metavar="N",
        help="use the nearest N samples, at most 500 (default: as many as suit their layout, or "
        "12 for inverse distance)",
    )
    purpose = "use only samples this near, measured along the variogram's major axis"
    add("--radius", type=types.positive, metavar="DISTANCE", help=purpose)
    purpose = "use at most N samples from one octant"
    add("--max-per-octant", type=types.whole(1), metavar="N", help=purpose)
    purpose = "use at most N samples from one --group"
    add("--max-per-group", type=types.whole(1), metavar="N", help=purpose)
    return group


def _add_realizations(group: Any, purpose: str) -> None:
    purpose = f"draw this many realizations {purpose} (default: 100)"
    group.add_argument("--realizations", type=types.whole(2), metavar="N", help=purpose)


def _add_results(parser: ArgumentParser, purpose: str) -> Any:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--quantiles",
        nargs="+",
        type=types.probability,
        default=QUANTILES,
        metavar="P",
        help="write these quantiles (default: 0.1 0.5 0.9)",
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
        help="add the chance of being within this share of the mean (default: 0.15 with "
        "--target-size, and otherwise none)",
    )
    output.add_argument(
        "--extrapolation",
        action="store_true",
        help="add how far each target lies beyond what was tested; above 1, it is untested",
    )
    shared.add_output(output, purpose)
    return output


def _add_report(group: Any) -> None:
    group.add_argument("--report", metavar="FILE", help="write one HTML page with the pictures")
