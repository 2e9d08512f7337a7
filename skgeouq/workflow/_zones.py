"""The zones and the domains by which a statement sums."""

import re
from typing import Any

import numpy as np

from skgeouq._inputs import label_keys
from skgeouq._utils import Array, listing, muted, stream, warn
from skgeouq.grid import (
    BlockModel,
    Grid,
    ZoneRows,
    block_average,
    contains,
    is_geographic,
    is_layer,
    members,
    reproject,
)
from skgeouq.workflow._data import Dataset, Locations


def read_zones(zones: Any, targets: Locations, block: Any) -> ZoneRows:
    """The rows of each zone, among the blocks or the cells."""
    places = targets.blocks(block)
    if zones is None or isinstance(zones, ZoneRows):
        return zones or ZoneRows()
    if is_layer(zones):
        return in_polygons(zones, places)
    if np.ndim(zones) == 1:
        if targets.rows is not None and len(zones) > len(targets):  # Some targets were left out.
            zones = np.asarray(zones, dtype=object)[targets.rows]
        if len(zones) not in (len(targets), len(places)):
            raise ValueError(
                f"zones needs {len(targets):,} labels, one a target; got {len(zones):,}."
            )
        labels = np.asarray(zones, dtype=object)
        found = _by_label(
            labels if len(labels) == len(places) else _of_blocks(labels, targets, block)
        )
    else:
        with muted():  # Points need a size here, and it means nothing.
            support = places.support or BlockModel(places.coords, 1.0)
        names, zone, rows = members(support, zones)
        found = ZoneRows({name: rows[zone == j] for j, name in enumerate(names)})
    _warn_of_unzoned(found, len(places))
    return found


def domain_rows(data: Dataset, targets: Locations, block: Any) -> ZoneRows:
    """The same for each domain, where the targets have theirs."""
    labels = targets.others.get(data.by)
    return ZoneRows() if labels is None else _by_label(_of_blocks(labels, targets, block))


def with_domains(zones: ZoneRows, data: Dataset, domains: ZoneRows) -> ZoneRows | None:
    return ZoneRows(zones | {f"{data.by} {name}": rows for name, rows in domains.items()}) or None


def _of_blocks(labels: Array, targets: Locations, block: Any) -> Array:
    return _commonest(labels, targets.grid, block) if block and targets.grid is not None else labels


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
    names, keys = np.array([*_by_label(labels), ""], dtype=object), label_keys(labels)
    is_named = keys[:, None] == names.astype(str)
    shares = np.asarray(block_average(1.0 * is_named, grid, block))
    return names[np.argmax(shares + 1e-9 * stream(0).random(shares.shape), axis=1)]


def _by_label(labels: Array) -> ZoneRows:
    keys = label_keys(labels)
    rows = np.flatnonzero(keys != "")
    names, codes = np.unique(keys[rows], return_inverse=True)
    parts = np.split(rows[codes.argsort(kind="stable")], np.bincount(codes).cumsum()[:-1])
    return ZoneRows(sorted(zip(names.tolist(), parts, strict=False), key=lambda z: _in_order(z[0])))


def _in_order(name: str) -> list[Any]:
    """So that bench 9 comes before bench 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def in_polygons(layer: Any, places: Locations, field: str | None = None) -> ZoneRows:
    """Features with one name make one zone. By default it is that in their first field of text."""
    texts = (name for name in layer.columns if isinstance(layer[name].iloc[0], str))
    field = field or next(texts, None)
    names = layer[field].to_numpy(object) if field else np.arange(1, len(layer) + 1)
    plan, zones = reproject(places.coords[:, :2], places.crs, layer.crs), {}
    for name, features in _by_label(names).items():
        polygons = layer.iloc[features]
        low, high = polygons.total_bounds.reshape(2, 2)
        is_near = is_geographic(layer.crs) | ((low <= plan) & (plan <= high)).all(axis=1)
        rows = np.flatnonzero(is_near)
        zones[name] = rows[contains(polygons, plan[rows], layer.crs)] if len(rows) else rows
    empty = [name for name, rows in zones.items() if not len(rows)]
    if len(empty) == len(zones):
        raise ValueError("No target lies in a polygon of the zones. Check that they overlap.")
    if empty:
        warn(f"Left out {len(empty):,} zone(s) that hold no target's centre: {listing(empty)}.")
    found = ZoneRows({name: rows for name, rows in zones.items() if len(rows)})
    _warn_of_unzoned(found, len(places))
    return found
