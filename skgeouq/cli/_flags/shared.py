"""The flags that several commands share."""

import math
from argparse import SUPPRESS, Action, ArgumentError, ArgumentParser, BooleanOptionalAction
from typing import Any

from skgeouq.cli._flags import types

_TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "format": {"choices": ("csv", "gslib", "xlsx"), "help": "the format; csv covers any separator"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, such as utf-8 or cp1251"},
    "separator": {
        "type": types.separator,
        "metavar": "MARK",
        "help": "the mark between cells: ',', ';', '|', tab or space",
    },
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: '.' or ','"},
    "header": {
        "type": types.whole(0),
        "metavar": "LINE",
        "help": "the line that has the column names, counted from 1; give 0 if none has",
    },
    "sheet": {"metavar": "SHEET", "help": "the sheet of a workbook, by name or number"},
}
COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COLUMN"}
TABLE_OPTIONS = tuple(_TABLE_FLAGS)


class _Censored(Action):
    """Stores its value, or true, and implies ``--censored``."""

    def __call__(self, parser: Any, args: Any, values: Any, flag: Any = None) -> None:
        if self.nargs == "+":
            values = [*getattr(args, self.dest), *values]
        setattr(args, self.dest, values if self.nargs != 0 else True)
        args.censored = True


class Where(Action):
    """Gathers the values that are given for each column."""

    def __call__(self, parser: Any, args: Any, words: Any, flag: Any = None) -> None:
        column, *values = words
        if not values:
            raise ArgumentError(self, "needs a column and then one or more values")
        given = getattr(args, self.dest) or {}
        setattr(args, self.dest, given | {column: given.get(column, []) + values})


class _Missing(Action):
    """Keeps numbers, which hold for rasters too, apart from words."""

    def __call__(self, parser: Any, args: Any, codes: Any, flag: Any = None) -> None:
        for code in codes:
            try:
                number = float(code)
            except ValueError:
                number = math.nan
            if math.isfinite(number):
                args.missing = [*args.missing, number]
            else:
                args.missing_words = [*args.missing_words, code]


def add_samples(parser: ArgumentParser, *, has_par: bool = False) -> Any:
    group = parser.add_argument_group("samples", "Give columns by name, or by number from 1.")
    add = group.add_argument
    purpose = "the table or layer of samples"
    add("file", metavar="FILE", nargs="?" if has_par else None, help=purpose)
    add("--coords", nargs="+", metavar="COLUMN", help="the columns of x, y and perhaps z or a date")
    add("--value", metavar="COLUMN", help="the column of the variable to model")
    add(
        "--where",
        nargs="+",
        action=Where,
        metavar=("COLUMN VALUE", "VALUE"),
        help="use only the rows with one of these values; it may be repeated",
    )
    add(
        "--date-order",
        choices=("dmy", "mdy", "ymd"),
        help="the order of day, month and year, where the dates do not show it",
    )
    add(
        "--trim",
        nargs=2,
        type=types.limit,
        metavar=("LOW", "HIGH"),
        help="drop the rows whose value is outside these limits",
    )
    add(
        "--lonlat",
        action=BooleanOptionalAction,
        help="say whether the coordinates are longitude and latitude; distances are then in km",
    )
    add(
        "--crs",
        metavar="CODE",
        help="work in this coordinate system, such as EPSG:28992; a GIS layer is reprojected to "
        "it, and so is a table with --lonlat",
    )
    weights = group.add_mutually_exclusive_group()
    weights.add_argument("--weight", metavar="COLUMN", help="the column of declustering weights")
    weights.add_argument(
        "--decluster",
        type=types.word_or_size("min", "max"),
        metavar="SIZE|min|max",
        help="compute declustering weights in cells of this size; min picks the size for samples "
        "that cluster in high values, and max for those that cluster in low ones",
    )
    if has_par:
        add("--par", metavar="FILE", help="take the options from a GSLIB-style parameter file")
    _add_censoring(parser)
    return group


def _add_censoring(parser: ArgumentParser) -> None:
    note = "Any of the flags after --censored turns it on."
    add = parser.add_argument_group("detection limits", note).add_argument
    add("--censored", action="store_true", help="read <0.5, ND<0.5, 0.5 U and >100 as limits")
    purpose = "the column of codes, such as < or U, that mark a value as a limit"
    add("--qualifier", action=_Censored, metavar="COLUMN", help=purpose)
    add(
        "--nondetect",
        nargs="+",
        action=_Censored,
        default=[],
        metavar="CODE",
        help="take these codes to mean 'below the limit'; they are sought in the column of "
        "--qualifier, or else in that of --value",
    )
    add(
        "--detection-limit",
        action=_Censored,
        type=types.size_or_column,
        metavar="LIMIT|COLUMN",
        help="the limit to use where a result, such as ND, states none",
    )
    add("--negative-limits", nargs=0, action=_Censored, default=False, help="read -0.5 as <0.5")


def add_domains(add: Any) -> None:
    add("--by", metavar="COLUMN", help="fit one model to each label here, such as a rock type")


def add_model(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("model")
    add = group.add_argument
    add("--variogram", metavar="FILE", help="use this saved variogram instead of fitting one")
    add("--save-variogram", metavar="FILE", help="save the variogram as JSON")
    return group


def add_limits(group: Any, kind: Any, remark: str) -> None:
    purpose = f"the least and greatest possible values ({remark})"
    group.add_argument("--limits", nargs=2, type=kind, metavar=("LOW", "HIGH"), help=purpose)


def add_targets(group: Any, choice: Any, purpose: str) -> None:
    choice.add_argument("--targets", metavar="FILE", help=purpose)
    group.add_argument(
        "--targets-coords",
        nargs="+",
        metavar="COLUMN",
        help="the coordinate columns of --targets (default: those named like the samples'); that "
        "file also has its own reading flags, such as --targets-sheet",
    )
    for name, options in _TABLE_FLAGS.items():
        group.add_argument(f"--targets-{name}", **options | {"help": SUPPRESS})


def add_output(group: Any, purpose: str) -> None:
    group.add_argument("-o", "--output", metavar="FILE", help=purpose)
    group.add_argument(
        "--output-format",
        choices=("csv", "gslib"),
        help="force this format (default: by the ending of the name, where .dat, .out, .gslib, "
        ".gsl and .geoeas mean GSLIB)",
    )


def add_common(parser: ArgumentParser) -> None:
    note = "A file's layout is detected. Give a flag for it only if a message asks."
    reading = parser.add_argument_group("reading files", note)
    reading.add_argument(
        "--missing",
        nargs="+",
        action=_Missing,
        default=[],
        metavar="CODE",
        help="take these numbers or words, such as -999, as missing values",
    )
    parser.set_defaults(missing_words=[])
    for name, options in _TABLE_FLAGS.items():
        reading.add_argument(f"--{name}", **options)
    add = parser.add_argument_group("running").add_argument
    add("--json", action="store_true", help="print the results as one JSON object")
    add("--seed", type=types.whole(0, 2**32 - 1), metavar="N", help="the random seed (default: 0)")
    add("--jobs", type=types.jobs, default=-1, metavar="N", help="use N cores (default: all)")
