"""The places to predict or simulate at: a grid or the rows of a file, within a domain."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, muted, warn
from skgeouq.cli._files.blocks import check_block_flags, with_blocks
from skgeouq.cli._files.domain import DOMAIN_FLAGS, Domain, check_domain_flags
from skgeouq.cli._files.inputs import Dataset, check_coords, flag, in_degrees, missing, open_table
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.rasters import at_targets, find_column, holds_labels
from skgeouq.cli._limits import MAX_CELLS, MAX_SIMULATED, check_limit
from skgeouq.grid import BlockModel, Grid, keeps_more_than
from skgeouq.io import (
    POINT_FORMATS,
    Samples,
    Table,
    grid_like,
    named_as_flags,
    read_samples,
    shared_crs,
)

_CLOCKS = {None: "numbers", "local": "dates without a time zone", "utc": "times with a zone"}


def check_target_flags(args: Namespace) -> None:
    for dest, value in vars(args).items():
        is_given = value is not None and value is not False
        if is_given and args.targets is None and dest.startswith(("targets_", "keep_targets")):
            raise ValueError(f"{flag(dest)} needs --targets FILE.")


def check_place_flags(args: Namespace) -> None:
    check_target_flags(args)
    check_domain_flags(args)
    if args.like is not None and len(args.coords) != 2:
        raise ValueError("--like needs two --coords, as a raster has. Give --grid or --cell-size.")
    check_block_flags(args)
    if args.block and len(args.block) not in (1, len(args.coords)):
        raise ValueError(f"--block needs a count for each of the {len(args.coords)} axes, or one.")


def read_targets(args: Namespace, data: Dataset, most: int) -> Locations:
    """The targets within the domain, of which there may be ``most``."""
    domain, samples, rasters = Domain(args, data), data.samples, data.rasters
    names = samples.covariate_names + samples.secondary_names
    known: dict[str, Array] = {}
    if args.targets is None:
        grid = _make_grid(args, data, domain)
        limit = MAX_CELLS if any(vars(args)[dest] for dest in DOMAIN_FLAGS) else most
        remedy = "Use larger cells, or take the grid in parts."
        if vars(args).get("like"):
            remedy = "Clip the raster of --like, or resample it to larger cells."
        elif args.domain and args.cell_size:
            remedy = "Use larger cells, or choose fewer features with --domain-where."
        check_limit(grid.n_cells, limit, "cells", remedy)
        if keeps_more_than(grid := domain.mask(grid), most):
            raise ValueError(f"The domain keeps too many cells; the limit is {most:,}. {remedy}")
        targets = Locations(samples.coord_names, domain.crs, grid)
    else:
        targets, known = _from_file(args, data, domain)
        check_limit(len(targets), most, "targets", "Take them in parts.")
    for name in samples.covariate_names:
        if name not in known and name not in rasters:
            raise ValueError(
                f"The covariate {name!r} is needed at every cell. Give --raster {name} FILE, or "
                "--targets FILE with such a column."
            )
    if len(targets) and data.by in rasters:
        labels = at_targets(rasters[data.by], targets.coords, domain.crs, np.asarray(data.labels))
        targets = replace(targets, labels=labels)
    if len(targets) and (known or rasters.keys() & set(names)):
        others = np.full((len(targets), len(names)), np.nan, dtype=samples.covariates.dtype)
        for j, name in enumerate(names):
            if name in rasters:
                others[:, j] = at_targets(
                    rasters[name], targets.coords, domain.crs, samples.X[:, j - len(names)]
                )
            elif name in known:
                others[:, j] = known[name]
        targets = _with_covariates(replace(targets, others=others), data)
    if targets.points is not None:
        targets = targets.where(domain.holds(targets.points))
    if not len(targets):
        domain.check_rasters()
        raise ValueError(
            "No target is inside the domain. Check that the outline, the surfaces and the samples "
            "overlap, or use smaller cells or a greater --max-distance."
        )
    _warn_if_far(targets, data)
    if isinstance(blocks := targets.support, BlockModel):
        remedy = "Give a smaller --block, or take the blocks in parts."
        check_limit(len(blocks) * blocks.n_cells_each(args.block), MAX_SIMULATED, "points", remedy)
    return replace(targets, dates=samples.dates)


def _make_grid(args: Namespace, data: Dataset, domain: Domain) -> Grid:
    n_dims = data.samples.coords.shape[1]
    if path := vars(args).get("like"):
        like = grid_like(path)
        return Grid(like.shape, like.first, like.size, crs=like.crs or domain.crs)
    if args.grid:
        counts, first, size = args.grid[::3], args.grid[1::3], args.grid[2::3]
        if len(args.grid) != 3 * n_dims or min(size) <= 0 or any(n < 1 or n % 1 for n in counts):
            raise ValueError(
                f"--grid needs three numbers for each of the {n_dims} axes: a whole number of "
                "cells, the first centre, and a size above zero."
            )
        return Grid([*map(int, counts)], first, size, crs=domain.crs)
    if len(args.cell_size) not in (1, n_dims):
        raise ValueError(f"--cell-size needs one size, or one for each of the {n_dims} axes.")
    return domain.covering(args.cell_size)


def read_listed(
    args: Namespace,
    data: Dataset,
    covariates: Iterable[str] = (),
    crs: Any = None,
    role: str = "targets",
) -> tuple[Table, Samples]:
    """The file of ``--targets`` or its like, and its located rows in the samples' system."""
    samples, covariates = data.samples, list(covariates)
    names = data.degrees or samples.coord_names
    flag, named = f"--{role}-coords", vars(args)[f"{role}_coords"] or args.targets_coords
    columns = list(named or names)
    if names and len(columns) != len(names):
        raise ValueError(f"{flag} needs {len(names)} columns, as --coords has.")
    check_coords(columns, flag, args.lonlat and not data.degrees)
    with named_as_flags(f"--{role}-"):
        table = open_table(args, f"{role}_")
        if table.crs is not None and named is None:
            columns = ["x", "y", names[-1]] if samples.dates else list("xyz"[: len(names)])
        try:
            list(map(table.index, columns))
        except ValueError as error:
            remedy = "" if vars(args)[f"{role}_coords"] else f" Use {flag}."
            raise ValueError(f"{error}{remedy}") from None
        known = dict(zip(samples.covariate_names, samples.covariates.T, strict=True))
        placing = data.placing(table, crs)
        if not names:
            placing["lonlat"] = in_degrees(args, table)
        listed = read_samples(
            table,
            columns,
            covariates=covariates,
            categorical=[name for name in covariates if holds_labels(known[name])],
            keep_gaps=covariates,
            dated=[name for name in covariates if name in samples.dated_covariates],
            secondary=[name for name in samples.secondary_names if find_column(table, name)],
            missing=missing(args),
            date_order=args.date_order,
            **placing,
        )
    if samples.coord_names and samples.dates != listed.dates:
        raise ValueError(
            f"Column {listed.coord_names[-1]!r} of {table.path} holds {_CLOCKS[listed.dates]}, and "
            f"the samples' last coordinate holds {_CLOCKS[samples.dates]}. Write both one way."
        )
    return table, listed


def _from_file(
    args: Namespace, data: Dataset, domain: Domain
) -> tuple[Locations, dict[str, Array]]:
    """The targets, and the covariates and secondary variables that their file gives."""
    samples = data.samples
    names = [name for name in samples.covariate_names if name not in data.rasters]
    table, listed = read_listed(args, data, names, domain.crs)
    known = dict(zip(names, listed.covariates.T, strict=True))
    if listed.secondary is not None:
        names = [name for name in samples.secondary_names if find_column(table, name)]
        known |= dict(zip(names, listed.secondary.T, strict=True))
    crs = domain.crs
    if crs is None and listed.crs is not None:
        crs = shared_crs(samples, listed.coords, listed.crs, table.path)
    targets = Locations(samples.coord_names, crs, None, listed.coords, listed.rows)
    with named_as_flags("--targets-"):
        targets = with_blocks(args, data, table, targets)
    if args.keep_targets:
        is_layer = Path(args.output or "").suffix.lower() in POINT_FORMATS
        placing = data.placing(table, domain.crs) | {"missing": missing(args)}
        places = _every_place(table, listed, placing) if is_layer else None
        targets = replace(targets, table=table, kept_places=places)
    return targets, known


def _every_place(table: Table, listed: Samples, options: dict[str, Any]) -> Array:
    """A row that lacks only a date is no target, but has its place on the map."""
    n_axes = len(listed.coord_names) - bool(listed.dates)
    if len(listed) < len(table):
        with muted():
            listed = read_samples(table, listed.coord_names[:n_axes], **options)
    places = np.full((len(table), n_axes), np.nan)
    places[listed.rows] = listed.coords[:, :n_axes]
    return places


def _with_covariates(targets: Locations, data: Dataset) -> Locations:
    """Without the targets at which a raster has no data, which lie outside the study area."""
    names = data.samples.covariate_names
    covariates = np.asarray(targets.others)[:, : len(names)]
    is_mapped = np.array([name in data.rasters for name in names], dtype=bool)
    is_gap = (covariates != covariates) & is_mapped  # NaN, among text too.
    if not is_gap.any():
        return targets
    where = listing(repr(name) for name, gaps in zip(names, is_gap.T, strict=True) if gaps.any())
    warn(f"Left out {is_gap.any(axis=1).sum():,} targets, at which {where} has no data.")
    return targets.where(~is_gap.any(axis=1))


def _warn_if_far(targets: Locations, data: Dataset) -> None:
    known, grid = data.samples.coords, targets.grid
    ends = targets.coords if grid is None else np.array([axis[[0, -1]] for axis in grid.axes]).T
    gap = np.maximum(ends.min(axis=0) - known.max(axis=0), known.min(axis=0) - ends.max(axis=0))
    if not data.lonlat and gap.max() > np.ptp(known, axis=0).max():
        warn("Every target is far from the samples. Check the axes' order and their units.")
