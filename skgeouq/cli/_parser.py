"""The commands, and the flags that each has alone."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from typing import Any, NoReturn

import skgeouq
from skgeouq.cli import _flags as flags
from skgeouq.cli import _types as types

MODELS = ("kriging", "inverse_distance", "overlap", "auto")

_SAMPLES = "FILE --coords A B [C] --value V"
_EXAMPLE = "samples.csv --coords x y --value grade"


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could be ambiguous beside tomorrow's flag.
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **options)
        # argparse would take GSLIB's -1.0e21 for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="skgeouq",
        description="Geostatistical uncertainty from a file of samples.",
        epilog=f"example:\n  skgeouq assess {_EXAMPLE}",
    )
    parser.add_argument("--version", action="version", version=f"skgeouq {skgeouq.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    resampling = f"({_SAMPLES} | --par FILE)"
    for name, add_flags, summary, usage, example in (
        (
            "assess",
            _assess,
            "Check four models' intervals by leave-one-out, and say which to use.",
            _SAMPLES,
            f"{_EXAMPLE} --report report.html",
        ),
        (
            "predict",
            _predict,
            "Write the local distributions on a grid or at a file of targets.",
            f"{_SAMPLES} (--cell-size ... | --grid ... | --targets FILE)",
            f"{_EXAMPLE} --cell-size 10 --cutoff 2 -o map.csv",
        ),
        (
            "bootstrap",
            _bootstrap,
            "The uncertainty of the mean, by the spatial bootstrap.",
            resampling,
            f"{_EXAMPLE} --cutoff 2 -o means.csv",
        ),
        (
            "cfd",
            _cfd,
            "The uncertainty of the mean, by conditional finite domain.",
            resampling,
            f"{_EXAMPLE} --output-dir results",
        ),
        (
            "rank",
            _rank,
            "Pick low, middle and high realizations from a file of them.",
            "FILE",
            "sgsim.out --measure connected_volume --cutoff 0.2 -o picks.out",
        ),
    ):
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            usage=f"%(prog)s {usage} [options]",
            epilog=f"example:\n  skgeouq {name} {example}",
        )
        add_flags(command)
        flags.add_common(command)
    return parser


def _assess(parser: ArgumentParser) -> None:
    flags.add_samples(parser).add_argument(
        "--group", metavar="COLUMN", help="leave out whole groups, such as drillholes"
    )
    flags.add_model(parser, is_local=True)
    parser.add_argument_group("output").add_argument(
        "--report", metavar="FILE", help="write one HTML page with the pictures"
    )


def _predict(parser: ArgumentParser) -> None:
    flags.add_samples(parser)
    flags.add_model(parser, is_local=True).add_argument(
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
    flags.add_targets(where, choice, "a file of locations")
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
    flags.add_output(output, "default: CSV on standard output")


def _bootstrap(parser: ArgumentParser) -> None:
    flags.add_samples(parser, has_par=True)
    model = flags.add_model(parser, is_local=False)
    model.add_argument("--realizations", type=types.whole(2), metavar="N", help="default: 1000")
    flags.add_targets(model, model, "resample at these locations instead of the samples'")
    output = parser.add_argument_group("output")
    output.add_argument(
        "--cutoff",
        type=types.finite,
        metavar="VALUE",
        help="add the proportion and the mean of the values above this",
    )
    output.add_argument("--save-realizations", metavar="FILE", help="write every value drawn")
    flags.add_output(output, "write each realization's statistics")


def _cfd(parser: ArgumentParser) -> None:
    flags.add_samples(parser, has_par=True)
    add = flags.add_model(parser, is_local=False).add_argument
    add("--configurations", type=types.whole(2), metavar="N", help="default: 100")
    add("--orders", type=types.whole(1), metavar="N", help="default: 100")
    add(
        "--translation",
        type=types.word_or_size("spacing", "domain"),
        metavar="spacing|domain|SIZE",
        help="the window in which the samples move (default: spacing)",
    )
    add(
        "--translation-fraction",
        type=types.positive,
        metavar="SHARE",
        help="the window's share of the spacing or the domain (default: 0.5)",
    )
    add("--rotate", action="store_true", default=None, help="also turn the samples")
    add(
        "--limits",
        nargs=2,
        type=types.finite,
        metavar=("LOW", "HIGH"),
        help="the least and greatest possible values (default: just beyond the data)",
    )
    add(
        "--lower-tail",
        type=types.tail("power"),
        metavar="TAIL",
        help="linear (default) or power:EXPONENT",
    )
    add(
        "--upper-tail",
        type=types.tail("power", "hyperbolic"),
        metavar="TAIL",
        help="linear (default), power:EXPONENT or hyperbolic:EXPONENT",
    )
    parser.add_argument_group("output").add_argument(
        "--output-dir", metavar="FOLDER", help="write the Fortran program's seven files here"
    )


def _rank(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("realizations").add_argument
    add("file", metavar="FILE", help="one realization a column, or one after another")
    add("--value", nargs="+", metavar="COLUMN", help="their columns (default: all but --coords)")
    add("--coords", nargs="+", metavar="COLUMN", help="columns to copy to the output")
    add(
        "--grid-shape",
        nargs="+",
        type=types.whole(1),
        metavar="N",
        help="NX [NY [NZ]] of one realization (default: from a GSLIB header, or all rows)",
    )
    ranking = parser.add_argument_group("ranking")
    add = ranking.add_argument
    add(
        "--measure",
        choices=("mean", "quantity", "connected_volume"),
        default="mean",
        help="the mean (default), the sum above --cutoff, or the cells connected above it",
    )
    add("--cutoff", type=types.finite, metavar="VALUE", help="a value counts if above this")
    add(
        "--well",
        nargs="+",
        action="append",
        type=types.whole(1),
        metavar="INDEX",
        help="IX IY [IZ] of a well's cell, from 1, to which cells must connect; may be repeated",
    )
    add(
        "--correlation",
        type=types.correlation,
        metavar="R",
        help="between the measure and the true response; adds how many picks are enough",
    )
    add = ranking.add_mutually_exclusive_group().add_argument
    add("--picks", type=types.whole(1), metavar="N", help="pick N, evenly spaced")
    add("--quantiles", nargs="+", type=types.probability, metavar="P", help="default: 0.1 0.5 0.9")
    flags.add_output(parser.add_argument_group("output"), "write the picks, one a column")
