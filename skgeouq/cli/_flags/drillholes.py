"""The flags of ``composite``."""

from argparse import SUPPRESS, ArgumentParser
from typing import Any

from skgeouq.cli._flags import shared, types

TABLES = {
    "collar": "the table of collars, with hole, x, y and z",
    "survey": "the table with hole, depth, azimuth and dip (without it, holes are straight)",
    "assay": "the table of assays, with hole, from, to and the grades",
    "intervals": "the table of logged intervals, with hole, from, to and labels such as rock",
}
_PAIRS: dict[str, Any] = {"nargs": 2, "action": "append", "default": []}


def composite(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "tables", "Each table has its own reading flags, such as --assay-sheet."
    ).add_argument
    for kind, holds in TABLES.items():
        add(f"--{kind}", metavar="FILE", required=kind in ("collar", "assay"), help=holds)
        for name, options in shared._TABLE_FLAGS.items():
            hidden: dict[str, Any] = options | {"help": SUPPRESS}
            add(f"--{kind}-{name}", **hidden)
    add(
        "--column",
        **_PAIRS,
        metavar=("ROLE", "NAME"),
        help="name the column for a role, which is hole, x, y, z, depth, azimuth, dip, from, to "
        "or end; write survey.hole for one table alone; it may be repeated",
    )
    add(
        "--dip-down",
        choices=("negative", "positive", "either"),
        help="the sign of a dip that points down (default: that of most holes)",
    )
    add(
        "--depth-scale",
        type=types.positive,
        metavar="FACTOR",
        help="multiply depths by this to get the collars' unit, as 0.3048 turns feet to metres",
    )
    add(
        "--where",
        nargs="+",
        action=shared.Where,
        metavar=("COLUMN VALUE", "VALUE"),
        help="use only the assays with one of these values; it may be repeated",
    )
    add("--faults", metavar="FILE", help="write every row that is at fault to this CSV file")
    group = parser.add_argument_group("composites")
    add = group.add_argument
    purpose = "the length of a composite, in the unit of the depths"
    add("--length", type=types.positive, required=True, metavar="L", help=purpose)
    purpose = "the columns of grades (default: all that hold measurements)"
    add("--value", **shared.COLUMNS, help=purpose)
    purpose = "start a new composite where these labels of --intervals, or else of --assay, change"
    add("--by", **shared.COLUMNS, help=purpose)
    add("--density", metavar="COLUMN", help="weight the grades by length times this density")
    purpose = "cut the assays of a column down to TOP before averaging; it may be repeated"
    add("--cap", **_PAIRS, metavar=("COLUMN", "TOP"), help=purpose)
    purpose = "leave out the composites whose sampled length is less than this"
    add("--min-length", type=types.positive, default=0, metavar="L", help=purpose)
    purpose = "give this grade, such as 0, to ground that was not assayed"
    add("--unsampled", type=types.finite, metavar="GRADE", help=purpose)
    add("--unlogged", metavar="LABEL", help="give this label to ground that was not logged")
    add("--merge-overlaps", action="store_true", help="average the assays that overlap")
    purpose = "accept negative numbers in these columns as true values"
    add("--signed", **shared.COLUMNS, help=purpose)
    shared.add_output(group, "write the composites here; without it, the tables are only checked")
    add = parser.add_argument_group("detection limits").add_argument
    add("--censored", action="store_true", help="read <0.5, ND<0.5, 0.5 U and >100 as limits")
    add("--qualifier", **shared.COLUMNS, help="the columns of codes, such as <, that mark limits")
    add("--negative-limits", action="store_true", help="read -0.5 as <0.5")
    purpose = "take these codes of your own to mean 'below the limit'"
    add("--nondetect", nargs="+", default=[], metavar="CODE", help=purpose)
    add(
        "--detection-limit",
        type=types.size_or_column,
        metavar="LIMIT|COLUMN",
        help="the limit to use where a result, such as ND, states none",
    )
    add(
        "--limit-share",
        type=types._real("a number from 0 to 1", lambda value: 0 <= value <= 1),
        default=0.5,
        metavar="SHARE",
        help="count a value below a limit as this share of the limit (default: 0.5)",
    )
