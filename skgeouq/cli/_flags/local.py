"""The flags of the commands that model each place: assess, predict and simulate."""

from argparse import ArgumentParser

from skgeouq.cli._flags import shared, types

MODELS = ("kriging", "inverse_distance", "overlap", "auto")


def assess(parser: ArgumentParser) -> None:
    shared.add_samples(parser).add_argument(
        "--group", metavar="COLUMN", help="leave out whole groups, such as drillholes"
    )
    shared.add_model(parser, is_local=True)
    parser.add_argument_group("output").add_argument(
        "--report", metavar="FILE", help="write one HTML page with the pictures"
    )


def predict(parser: ArgumentParser) -> None:
    shared.add_samples(parser)
    shared.add_model(parser, is_local=True).add_argument(
        "--model",
        choices=MODELS,
        help="default: auto; kriging if --variogram or --normal-scores is given",
    )
    where = parser.add_argument_group("targets")
    choice = where.add_mutually_exclusive_group(required=True)
    choice.add_argument(
        "--cell-size",
        nargs="+",
        type=types.positive,
        metavar="SIZE",
        help="a grid that covers the samples: one size, or one an axis",
    )
    choice.add_argument(
        "--grid",
        nargs="+",
        type=types.finite,
        metavar="N FIRST SIZE",
        help="a GSLIB grid: for each axis the number of cells, the first centre and the size",
    )
    shared.add_targets(where, choice, "a file of locations")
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
    shared.add_output(output, "default: CSV on standard output")
