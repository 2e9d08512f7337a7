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
        help="a grid that covers the samples, or --domain: one size, or one an axis",
    )
    choice.add_argument(
        "--grid",
        nargs="+",
        type=types.finite_or_date,
        metavar="N FIRST SIZE",
        help="a GSLIB grid: for each axis the number of cells, the first centre and the size",
    )
    choice.add_argument(
        "--like", metavar="RASTER", help="the cells of this raster, in its coordinate system"
    )
    shared.add_targets(where, choice, "a file of locations")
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
        help="NX NY [NZ] cells a block, or with --target-size points a block (default: to suit "
        "the variogram); the results are those of the blocks' means",
    )
    purpose = "take a block as the mean of its cells alone, and so keep their nugget"
    add("--discrete", action="store_true", help=purpose)
    add(
        "--target-size",
        nargs="+",
        type=types.size_or_column,
        metavar="SIZE|COLUMN",
        help="DX DY [DZ]: the rows of --targets are blocks of these sizes",
    )
    add("--rotation", type=types.finite, metavar="AZIMUTH", help="of those blocks' y axis")


def _add_domain(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("domain", "Each keeps only some targets.").add_argument
    add("--domain", metavar="FILE", help="those inside its polygons, seen from above")
    add("--domain-layer", metavar="LAYER", help="which of its layers, by name or number")
    add(
        "--domain-where",
        nargs="+",
        action=shared.Where,
        metavar=("FIELD VALUE", "VALUE"),
        help="which of its features: those with one of these values in a field",
    )
    add(
        "--max-distance",
        nargs="+",
        type=types.positive,
        metavar="DISTANCE",
        help="those this near a sample: one distance, one an axis, or horizontal and vertical",
    )
    add("--drilled", action="store_true", help="those between the tops and ends of the holes")
    for name, side in (("--top", "below"), ("--bottom", "above")):
        add(name, metavar="LEVEL|FILE", help=f"those {side} a level, a raster or points x, y, z")
    purpose = "measure distances along the layer between --top and --bottom, or parallel to one"
    add("--follow-layer", action="store_true", help=purpose)


def add_raster(add: Callable) -> None:
    add(
        "--raster",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "FILE"),
        help="a covariate from a raster; if --covariates has NAME, at the targets only",
    )
    add(
        "--raster-band",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "BAND"),
        help="which band or variable, by name or number, gives NAME, top or bottom (default: the "
        "one called NAME)",
    )
