"""The flags of ``composite``."""

from argparse import SUPPRESS, ArgumentParser
from typing import Any

from skgeouq.cli._flags import shared, types

TABLES = {
    "collar": "hole, x, y and z",
    "survey": "hole, depth, azimuth and dip (default: the collars' angles, or vertical)",
    "assay": "hole, from, to and grades",
    "intervals": "hole, from, to and logged labels, at whose changes composites break",
}
_PAIRS: dict[str, Any] = {"nargs": 2, "action": "append", "default": []}


def composite(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "tables", "Each also has its own reading flags, such as --assay-sheet."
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
        help="an unusual name for hole, x, y, z, depth, azimuth, dip, from, to or end, or in one "
        "table for a role such as survey.hole; it may be repeated",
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
        help="the unit of depth in that of the collars, such as 0.3048 for feet and metres",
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
    add("--length", type=types.positive, required=True, metavar="L", help="in the unit of depth")
    add("--value", **shared.COLUMNS, help="the grades (default: all columns of measurements)")
    add("--by", **shared.COLUMNS, help="the labels, in --intervals or without it in --assay")
    add("--density", metavar="COLUMN", help="weight the grades by length times this density")
    add("--cap", **_PAIRS, metavar=("COLUMN", "TOP"), help="cut higher assays; it may be repeated")
    add("--min-length", type=types.positive, default=0, metavar="L", help="leave out shorter ones")
    add("--unsampled", type=types.finite, metavar="GRADE", help="give gaps this grade, such as 0")
    add("--unlogged", metavar="LABEL", help="the label of ground that has none")
    add("--merge-overlaps", action="store_true", help="average the assays that overlap")
    add("--signed", **shared.COLUMNS, help="columns in which a negative number is no code")
    shared.add_output(group, "the samples; without it, the tables are only checked")
    add = parser.add_argument_group("detection limits").add_argument
    add("--censored", action="store_true", help="read <0.5, ND<0.5, 0.5 U and >100 as limits")
    add("--qualifier", **shared.COLUMNS, help="the columns of codes, such as <, that mark limits")
    add("--negative-limits", action="store_true", help="also read -0.5 as <0.5")
    add("--nondetect", nargs="+", default=[], metavar="CODE", help="also your own codes for that")
    add(
        "--detection-limit",
        type=types.size_or_column,
        metavar="LIMIT|COLUMN",
        help="the limit of a non-detect that gives none, such as a bare ND",
    )
    add(
        "--limit-share",
        type=types._real("a number from 0 to 1", lambda value: 0 <= value <= 1),
        default=0.5,
        metavar="SHARE",
        help="a value below a limit counts as this share of it (default: 0.5)",
    )
