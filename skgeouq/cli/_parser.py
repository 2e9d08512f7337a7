"""The commands."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from typing import Any, NoReturn

import skgeouq
from skgeouq.cli._flags import local, shared, whole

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
            local.assess,
            "Check four models' intervals by leave-one-out, and say which to use.",
            _SAMPLES,
            f"{_EXAMPLE} --report report.html",
        ),
        (
            "predict",
            local.predict,
            "Write the local distributions on a grid or at a file of targets.",
            f"{_SAMPLES} (--cell-size ... | --grid ... | --targets FILE)",
            f"{_EXAMPLE} --cell-size 10 --cutoff 2 -o map.csv",
        ),
        (
            "bootstrap",
            whole.bootstrap,
            "The uncertainty of the mean, by the spatial bootstrap.",
            resampling,
            f"{_EXAMPLE} --cutoff 2 -o means.csv",
        ),
        (
            "cfd",
            whole.cfd,
            "The uncertainty of the mean, by conditional finite domain.",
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
