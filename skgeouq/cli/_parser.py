"""The commands."""

import re
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

import skgeouq
from skgeouq.cli._flags import drillholes, local, shared, whole

_LAYERS = (".gpkg", ".geojson", ".shp", ".zip")
_PLACES = "(--cell-size ... | --grid ... | --like RASTER | --targets FILE)"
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


def parse(argv: Sequence[str] | None) -> Namespace:
    """The flags, with the columns that only some files and commands can do without."""
    args = build_parser().parse_args(argv)
    args.words = sys.argv[1:] if argv is None else list(argv)
    if args.command in ("rank", "composite") or vars(args).get("par") is not None:
        return args
    if args.coords is None and str(args.file).lower().endswith(_LAYERS):
        args.coords = ["x", "y"]
    needed = {"FILE": args.file, "--coords": args.coords, "--value": args.value}
    if absent := [name for name, given in needed.items() if given is None]:
        other = ", or --par FILE" if "par" in args else ""
        raise ValueError(
            f"the following arguments are required: {', '.join(absent)}{other}. "
            f"See 'skgeouq {args.command} --help'."
        )
    return args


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
            local.assess,
            "Check several models' intervals by leave-one-out, and say which to use.",
            _SAMPLES,
            f"{_EXAMPLE} --report report.html",
        ),
        (
            "predict",
            local.predict,
            "Predict the distribution of the value on a grid, or at the rows of a file.",
            f"{_SAMPLES} {_PLACES}",
            f"{_EXAMPLE} --cell-size 10 --cutoff 2 -o map.csv",
        ),
        (
            "simulate",
            local.simulate,
            "Draw realizations, to find the uncertainty of means, tonnages and blocks.",
            f"{_SAMPLES} {_PLACES}",
            f"{_EXAMPLE} --cell-size 10 --block 5 5 --cutoff 2 --report report.html",
        ),
        (
            "plan",
            local.plan,
            "Say where to sample next, or what a closer pattern of samples would buy.",
            f"{_SAMPLES} {_PLACES} (--samples N | --spacing D ...)",
            f"{_EXAMPLE} --cell-size 10 --samples 20 --cutoff 2 -o picks.csv",
        ),
        (
            "bootstrap",
            whole.bootstrap,
            "Find the uncertainty of the mean, by the spatial bootstrap.",
            resampling,
            f"{_EXAMPLE} --cutoff 2 -o means.csv",
        ),
        (
            "cfd",
            whole.cfd,
            "Find the uncertainty of the mean, by conditional finite domain.",
            resampling,
            f"{_EXAMPLE} --output-dir results",
        ),
        (
            "rank",
            whole.rank,
            "Pick low, middle and high realizations from a file of them.",
            "FILE",
            "sgsim.out --measure connected_volume --cutoff 0.2 -o picks.out",
        ),
        (
            "composite",
            drillholes.composite,
            "Turn collar, survey and assay tables into samples of one length.",
            "--collar FILE --assay FILE --length L [--survey FILE] [--intervals FILE] [-o FILE]",
            "--collar collar.csv --survey survey.csv --assay assay.csv --length 2 -o samples.csv",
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
        shared.add_common(command)
    return parser
