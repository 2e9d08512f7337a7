"""The flags that several commands share."""

import math
from argparse import SUPPRESS, Action, ArgumentError, ArgumentParser, BooleanOptionalAction
from typing import Any

from skgeouq.cli._flags import types

_TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "format": {"choices": ("csv", "gslib", "xlsx"), "help": "csv is text with any separator"},
    "encoding": {"metavar": "NAME", "help": "such as utf-8 or cp1251"},
    "separator": {
        "type": types.separator,
        "metavar": "MARK",
        "help": "',', ';', '|', tab or space",
    },
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "'.' or ','"},
    "header": {
        "type": types.whole(0),
        "metavar": "LINE",
        "help": "the line of the column names, from 1; 0 if there are none",
    },
    "sheet": {"metavar": "SHEET", "help": "a workbook's sheet, by name or number"},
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
    group = parser.add_argument_group("samples", "Columns go by name, or by number from 1.")
    add = group.add_argument
    add("file", metavar="FILE", nargs="?" if has_par else None, help="a table or a GIS layer")
    add("--coords", nargs="+", metavar="COLUMN", help="x, y and perhaps z or a date")
    add("--value", metavar="COLUMN", help="the variable")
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
        help="whether the coordinates are longitude and latitude; ranges are then in km",
    )
    add(
        "--crs",
        metavar="CODE",
        help="the coordinate system, such as EPSG:28992; a GIS layer is reprojected to it, and "
        "with --lonlat a table too",
    )
    weights = group.add_mutually_exclusive_group()
    weights.add_argument("--weight", metavar="COLUMN", help="declustering weights")
    weights.add_argument(
        "--decluster",
        type=types.word_or_size("min", "max"),
        metavar="SIZE|min|max",
        help="weigh by cells of this size, or of the size that gives the least mean (samples "
        "cluster in high values) or the greatest",
    )
    if has_par:
        add("--par", metavar="FILE", help="run a parameter file of the Fortran program instead")
    _add_censoring(parser)
    return group


def _add_censoring(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("detection limits", "Each implies --censored.").add_argument
    add("--censored", action="store_true", help="read <0.5, ND<0.5, 0.5 U and >100 as limits")
    add("--qualifier", action=_Censored, metavar="COLUMN", help="codes, such as < or U, of limits")
    add(
        "--nondetect",
        nargs="+",
        action=_Censored,
        default=[],
        metavar="CODE",
        help="your own codes for below the limit, in --qualifier or else in --value",
    )
    add(
        "--detection-limit",
        action=_Censored,
        type=types.size_or_column,
        metavar="LIMIT|COLUMN",
        help="the limit of a non-detect that gives none, such as a bare ND",
    )
    add("--negative-limits", nargs=0, action=_Censored, default=False, help="read -0.5 as <0.5")


def add_domains(add: Any) -> None:
    add("--by", metavar="COLUMN", help="domains, such as rock types, which are modelled apart")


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
        help="its coordinate columns (default: those named like the samples'); it also has "
        "its own reading flags, such as --targets-sheet",
    )
    for name, options in _TABLE_FLAGS.items():
        group.add_argument(f"--targets-{name}", **options | {"help": SUPPRESS})


def add_output(group: Any, purpose: str) -> None:
    group.add_argument("-o", "--output", metavar="FILE", help=purpose)
    group.add_argument(
        "--output-format",
        choices=("csv", "gslib"),
        help="default: by the name's ending; GSLIB for .dat, .out, .gslib, .gsl and .geoeas",
    )


def add_common(parser: ArgumentParser) -> None:
    reading = parser.add_argument_group("reading FILE", "All but --missing are found unaided.")
    reading.add_argument(
        "--missing",
        nargs="+",
        action=_Missing,
        default=[],
        metavar="CODE",
        help="numbers or words that mean missing, such as -999",
    )
    parser.set_defaults(missing_words=[])
    for name, options in _TABLE_FLAGS.items():
        reading.add_argument(f"--{name}", **options)
    add = parser.add_argument_group("running").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--seed", type=types.whole(0, 2**32 - 1), metavar="N", help="random seed (default: 0)")
    add("--jobs", type=types.jobs, default=-1, metavar="N", help="cores to use (default: all, -1)")
