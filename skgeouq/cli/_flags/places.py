"""The flags that name the targets, the domain, and the rasters that cover them."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from skgeouq.cli._flags import shared, types


def add_places(parser: ArgumentParser, default: str | None = None) -> Any:
    """``default`` says which targets serve without a flag, if any do."""
    where = parser.add_argument_group("targets", default)
    choice = where.add_mutually_exclusive_group(required=default is None)
    choice.add_argument(
        "--cell-size",
        nargs="+",
        type=types.positive,
        metavar="SIZE",
        help="cover the samples, or the outline of --domain, with a grid of these cells; give one "
        "size, or one for each axis",
    )
    choice.add_argument(
        "--grid",
        nargs="+",
        type=types.finite_or_date,
        metavar="N FIRST SIZE",
        help="use this grid; give each axis's number of cells, first centre and cell size",
    )
    choice.add_argument(
        "--like", metavar="RASTER", help="use the cells of this raster, in its coordinate system"
    )
    shared.add_targets(where, choice, "use the locations in this table or layer")
    _add_domain(parser)
    return where


def add_support(where: Any) -> None:
    add = where.add_argument
    add(
        "--keep-targets",
        action="store_true",
        help="write every row and column of --targets, with the results beside them",
    )
    add(
        "--block",
        nargs="+",
        type=types.whole(1),
        metavar="N",
        help="average NX NY [NZ] cells into each block (default: no blocks); with --target-size, "
        "use this many points in each block (default: as the variogram needs)",
    )
    purpose = "take a block as the mean of its cells alone, without the ground between them"
    add("--discrete", action="store_true", help=purpose)
    add(
        "--target-size",
        nargs="+",
        type=types.size_or_column,
        metavar="SIZE|COLUMN",
        help="take the rows of --targets as blocks of the sizes DX DY [DZ]",
    )
    purpose = "turn the blocks of --target-size this many degrees clockwise from north"
    add("--rotation", type=types.finite, metavar="AZIMUTH", help=purpose)


def _add_domain(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("domain", "These limit the ground to map.").add_argument
    add("--domain", metavar="FILE", help="keep the targets inside these polygons, seen from above")
    add("--domain-layer", metavar="LAYER", help="use this layer of --domain, by name or number")
    add(
        "--domain-where",
        nargs="+",
        action=shared.Where,
        metavar=("FIELD VALUE", "VALUE"),
        help="use only the polygons of --domain that have one of these values in a field",
    )
    add(
        "--max-distance",
        nargs="+",
        type=types.positive,
        metavar="DISTANCE",
        help="keep the targets this near a sample; give one distance, one for each axis, or a "
        "horizontal and a vertical one",
    )
    add("--drilled", action="store_true", help="keep the cells between the holes' tops and ends")
    for name, side in (("--top", "below"), ("--bottom", "above")):
        purpose = f"keep the cells {side} this level, raster or file of points x, y, z"
        add(name, metavar="LEVEL|FILE", help=purpose)
    purpose = "measure distances along the layer between --top and --bottom, or parallel to one"
    add("--follow-layer", action="store_true", help=purpose)


def add_raster(add: Callable) -> None:
    add(
        "--raster",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "FILE"),
        help="read the covariate NAME from a raster; if NAME is also in --covariates, the samples "
        "keep their own column and only the targets use the raster",
    )
    add(
        "--raster-band",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "BAND"),
        help="read this band or variable, by name or number, from the raster NAME, which may also "
        "be top or bottom (default: the band called NAME)",
    )
