"""What a file of targets says of each block: its size, density, domain and zone."""

import re
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, muted, stream, warn
from skgeouq.cli._files.inputs import Dataset, flag, missing
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.rasters import find_column
from skgeouq.grid import Grid, ZoneRows, block_average, contains, is_geographic
from skgeouq.io import Table, read_outline, read_samples

WITHIN = 0.15
_POINTS_AN_AXIS = 2


def check_block_flags(args: Namespace) -> None:
    """A user's blocks also set the defaults of ``--block`` and ``--within``."""
    given = vars(args)
    if args.target_size:
        if args.targets is None or len(args.target_size) != len(args.coords):
            raise ValueError("--target-size needs --targets FILE, and a size for each of --coords.")
        args.block, args.within = args.block or [_POINTS_AN_AXIS], args.within or WITHIN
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


def read_column(
    args: Namespace, table: Table, rows: Any, name: str, is_label: bool = True
) -> Array:
    """Its cells in those ``rows``, with NaN where they are missing."""
    with muted():
        found = read_samples(table, [], name, categorical=[name] * is_label, missing=missing(args))
    cells = np.full(len(table), np.nan, dtype=object if is_label else float)
    cells[found.rows] = found.values
    return cells[rows]


def read_needed(args: Namespace, table: Table, rows: Any, given: Any, dest: str) -> Array:
    """What a flag gives for every one of the ``rows``: a group, or else a number above zero."""
    is_label, is_column = dest == "group", isinstance(given, str)
    values = (
        read_column(args, table, rows, given, is_label) if is_column else np.full(len(rows), given)
    )
    if (is_bad := values != values if is_label else ~(values > 0)).any():
        raise ValueError(
            f"{flag(dest)} {given} is missing{'' if is_label else ' or not above zero'} in rows "
            f"{listing(table.lines[rows][is_bad])} of {table.path}. Fill those cells, or drop the "
            "rows."
        )
    return values


def with_blocks(args: Namespace, data: Dataset, table: Table, targets: Locations) -> Locations:
    """The targets with the columns of their ``table`` that the flags name."""
    column, positive = (partial(f, args, table, targets.rows) for f in (read_column, read_needed))
    found: dict[str, Any] = {"rotation": args.rotation}
    if args.target_size:
        if data.lonlat:
            raise ValueError("Blocks in degrees have no one volume. Give a projected --crs.")
        found["sizes"] = np.column_stack([positive(s, "target_size") for s in args.target_size])
    if isinstance(density := vars(args).get("density"), str):
        found["density"] = positive(density, "density")
    if vars(args).get("zones") and not _are_polygons(args):
        found["zones"] = column(args.zones[0])
    if data.by and find_column(table, data.by):
        found["labels"] = column(data.by)
    return replace(targets, **found)


def _count_unlabelled(targets: Locations) -> int:
    return len(targets) if targets.labels is None else int(np.sum(targets.labels != targets.labels))


def are_labelled(targets: Locations) -> bool:
    """Whether most have a domain, so that a sample which stands in for them keeps its own."""
    return _count_unlabelled(targets) < len(targets) / 2


def unknown_domains(data: Dataset, targets: Locations) -> str:
    if not data.by or not (count := _count_unlabelled(targets)):
        return ""
    return f"At {count:,} of the targets {data.by} is not given, so it is uncertain there too."


def read_zones(args: Namespace, data: Dataset, targets: Locations) -> ZoneRows | None:
    """The rows of each zone, and of each domain if that is known, among the blocks or the cells."""
    zones = ZoneRows()
    if _are_polygons(args):
        zones |= _in_polygons(args, data, targets.blocks(args.block))
    elif targets.zones is not None:
        zones |= _by_label(targets.zones)
    if vars(args).get("zones"):
        _warn_of_unzoned(zones, len(targets.blocks(args.block)))
    if (labels := targets.labels) is not None:
        if args.block and targets.grid is not None:
            labels = _commonest(labels, targets.grid, args.block)
        zones |= {f"{data.by} {name}": rows for name, rows in _by_label(labels).items()}
    return zones or None


def _warn_of_unzoned(zones: ZoneRows, count: int) -> None:
    is_outside = np.ones(count, dtype=bool)
    for rows in zones.values():
        is_outside[rows] = False
    if is_outside.any():
        warn(
            f"{is_outside.sum():,} of the {count:,} targets are in no zone. They count in the "
            "whole, which is thus more than the sum of the zones."
        )


def _commonest(labels: Array, grid: Grid, block: Any) -> Array:
    """The label of each block. Lots settle a tie, or the first domain would gain every contact."""
    names = np.array([*_by_label(labels), np.nan], dtype=object)
    is_named = np.column_stack([labels[:, None] == names[:-1], labels != labels])
    shares = np.asarray(block_average(1.0 * is_named, grid, block))
    return names[np.argmax(shares + 1e-9 * stream(0).random(shares.shape), axis=1)]


def _by_label(labels: Array) -> dict[str, Array]:
    rows = np.flatnonzero(labels == labels)
    names, codes = np.unique(labels[rows].astype(str), return_inverse=True)
    parts = np.split(rows[codes.argsort(kind="stable")], np.bincount(codes).cumsum()[:-1])
    return dict(sorted(zip(names.tolist(), parts, strict=False), key=lambda z: _in_order(z[0])))


def _in_order(name: str) -> list[Any]:
    """So that bench 9 comes before bench 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def _in_polygons(args: Namespace, data: Dataset, places: Locations) -> dict[str, Array]:
    """Features with one name make one zone. By default it is that in their first field of text."""
    path, *named = args.zones
    layer = read_outline(path, data.samples)
    fields = [name for name in layer.columns if name != "geometry"]
    if named and named[0] not in fields:
        raise ValueError(f"{path} has no field {named[0]!r}. It has {listing(fields) or 'none'}.")
    named += [name for name in fields if isinstance(layer[name].iloc[0], str)]
    names = layer[named[0]].to_numpy(object) if named else np.arange(1, len(layer) + 1)
    plan, zones = places.coords[:, :2], {}
    for name, features in _by_label(names).items():
        polygons = layer.iloc[features]
        low, high = polygons.total_bounds.reshape(2, 2)
        is_near = is_geographic(layer.crs) | ((low <= plan) & (plan <= high)).all(axis=1)
        rows = np.flatnonzero(is_near)
        zones[name] = rows[contains(polygons, plan[rows], layer.crs)] if len(rows) else rows
    empty = [name for name, rows in zones.items() if not len(rows)]
    if len(empty) == len(zones):
        raise ValueError(f"No target lies in a polygon of {path}. Check that they overlap.")
    if empty:
        warn(f"Left out {len(empty):,} zone(s) that hold no target's centre: {listing(empty)}.")
    return {name: rows for name, rows in zones.items() if len(rows)}
