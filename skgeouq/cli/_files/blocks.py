"""What a file of targets says of each block: its size, density, domain and zone."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, warn
from skgeouq.cli._files.inputs import flag, read_column
from skgeouq.cli._files.rasters import find_column
from skgeouq.grid import ZoneRows
from skgeouq.io import Samples, Table, odd_densities, read_outline
from skgeouq.workflow import POINTS_AN_AXIS, Dataset, Locations, in_polygons, read_zones


def check_block_flags(args: Namespace) -> None:
    """A user's blocks also set the default of ``--block``."""
    given, args.asked_block = vars(args), args.block
    if args.target_size:
        if args.targets is None or len(args.target_size) != len(args.coords):
            raise ValueError("--target-size needs --targets FILE, and a size for each of --coords.")
        args.block = args.block or [POINTS_AN_AXIS]  # For the checks of size.
    elif args.rotation is not None:
        raise ValueError("--rotation turns the blocks of --target-size. Give that too.")
    elif args.targets is not None and (dest := next(filter(given.get, ("block", "density")), "")):
        raise ValueError(
            f"{flag(dest)} needs targets that have a size. Give --target-size with their sizes or "
            "columns, or a grid with --cell-size, --grid or --like."
        )
    if isinstance(given.get("density"), str) and args.targets is None:
        raise ValueError("--density needs a number, or a column of --targets.")
    if len(zones := given.get("zones") or ()) > 1 + _are_polygons(args):
        raise ValueError("--zones takes a column of --targets, or a file and one of its fields.")
    if zones and not _are_polygons(args) and args.targets is None:
        raise ValueError(f"--zones {zones[0]} is no file, and without --targets it is no column.")


def _are_polygons(args: Namespace) -> bool:
    return bool(vars(args).get("zones")) and Path(args.zones[0]).is_file()


def read_needed(args: Namespace, table: Table, rows: Any, given: Any, dest: str) -> Array:
    """What a flag gives for every one of the ``rows``: a group, or else a number above zero."""
    is_label, is_column = dest == "group", isinstance(given, str)
    values = (
        read_column(args, table, rows, given, is_label) if is_column else np.full(len(rows), given)
    )
    is_bad, fault = values != values, "missing"
    if dest == "density":
        is_bad, fault = ~(values >= 0), "missing or negative (for air, write 0)"
    elif not is_label:
        is_bad, fault = ~(values > 0), "missing or not above zero"
    if is_bad.any():
        raise ValueError(
            f"{flag(dest)} {given} is {fault} in rows {listing(table.lines[rows][is_bad])} of "
            f"{table.path}. Fill those cells, or drop the rows."
        )
    if dest == "density" and (is_odd := odd_densities(values)).any():
        warn(
            f"--density {given} is far from its usual value in rows "
            f"{listing(table.lines[rows][is_odd])} of {table.path}. Check the unit of those."
        )
    return values


def with_blocks(args: Namespace, data: Dataset, table: Table, targets: Locations) -> Locations:
    """The targets with the columns of their ``table`` that the flags name."""
    column, positive = (partial(f, args, table, targets.rows) for f in (read_column, read_needed))
    found: dict[str, Any] = {"rotation": args.rotation}
    if args.target_size:
        if targets.lonlat:
            raise ValueError("Blocks in degrees have no one volume. Give a projected --crs.")
        found["sizes"] = np.column_stack([positive(s, "target_size") for s in args.target_size])
    if isinstance(density := vars(args).get("density"), str):
        found["density"] = positive(density, "density")
    if vars(args).get("zones") and not _are_polygons(args):
        found["zones"] = column(args.zones[0])
    if data.by and find_column(table, data.by):
        found["others"] = {**targets.others, data.by: column(data.by)}
    return replace(targets, **found).without_air()


def zones_of(args: Namespace, samples: Samples, targets: Locations) -> ZoneRows:
    if not _are_polygons(args):
        return read_zones(targets.zones, targets, args.block)
    path, *named = args.zones
    layer = read_outline(path, samples)
    fields = [name for name in layer.columns if name != "geometry"]
    if named and named[0] not in fields:
        raise ValueError(f"{path} has no field {named[0]!r}. It has {listing(fields) or 'none'}.")
    return in_polygons(layer, targets.blocks(args.block), *named)
