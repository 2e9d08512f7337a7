"""The places to predict or simulate at: a grid or the rows of a file, within a domain."""

from argparse import Namespace
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, muted, warn
from skgeouq.cli._files.blocks import check_block_flags, with_blocks
from skgeouq.cli._files.domain import DOMAIN_FLAGS, Domain, check_domain_flags
from skgeouq.cli._files.inputs import (
    Input,
    by_name,
    check_coords,
    flag,
    given_flags,
    in_degrees,
    missing,
    open_table,
    read_data,
)
from skgeouq.cli._files.rasters import find_column
from skgeouq.grid import Grid, keeps_more_than
from skgeouq.io import (
    POINT_FORMATS,
    Samples,
    Table,
    grid_like,
    holds_labels,
    named_as_flags,
    read_samples,
    shared_crs,
)
from skgeouq.workflow import (
    MAX_PREDICTED,
    Dataset,
    Ground,
    Locations,
    check_limit,
    default_cell_size,
    sampled_ground,
)

MAX_CELLS = 500_000_000  # Of any grid, masked cells included; its mask takes a byte a cell.
_PLACES = "cell_size", "grid", "like", "targets"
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


def read_job(args: Namespace) -> tuple[Input, Domain]:
    """The samples, and the ground that counts."""
    source = read_data(args)
    domain = Domain(args, source)
    if (layer := domain.layer()) is not None:
        whole = source.data.with_gaps or source.data
        source = replace(source, data=replace(whole, layer=layer).measured())
    return source, domain


def read_targets(args: Namespace, source: Input, domain: Domain, most: int) -> Locations:
    """The targets within the domain, of which there may be ``most``."""
    data, rasters = source.data, source.rasters
    if args.targets is None:
        targets = _on_grid(args, data, domain, most)
    else:
        targets = _from_file(args, source, domain)
        check_limit(len(targets), most, "targets", "Take them in parts.")
    for name in data.covariates:
        if name not in targets.others and name not in rasters:
            raise ValueError(
                f"The covariate {name!r} is needed at every cell. Give --raster {name} FILE, or "
                "--targets FILE with such a column."
            )
    if len(targets) and rasters:
        targets = targets.with_rasters(rasters, data)
    if targets.points is not None:
        targets = targets.where(domain.holds(targets.points))
    if not len(targets):
        domain.check_rasters()
        raise ValueError(
            "No target is inside the domain. Check that the outline, the surfaces and the samples "
            "overlap, or use smaller cells or a greater --max-distance."
        )
    _warn_if_far(targets, data.places)
    density = vars(args).get("density")
    return replace(targets, density=density) if isinstance(density, float) else targets


def read_ground(args: Namespace, source: Input, domain: Domain) -> Ground:
    """The map that ``assess`` judges. It need not have the covariates."""
    flags, given, data = copy(args), given_flags(args, _PLACES), source.data
    if not given:
        flags.cell_size = default_cell_size(domain.box(), data.places)
    lacking = [name for name in data.covariates if name not in source.rasters]
    if lacking and args.targets is not None:
        with named_as_flags("--targets-"):
            table = open_table(args, "targets_")
        lacking = [name for name in lacking if not find_column(table, name)]
    if lacking:
        source = replace(source, data=replace(data, covariates=()))
    targets = read_targets(flags, source, domain, MAX_PREDICTED)
    if shaping := given + given_flags(args, DOMAIN_FLAGS):
        return Ground(targets, f"given by {listing(shaping)}", bool(given))
    return sampled_ground(data, targets)


def _on_grid(args: Namespace, data: Dataset, domain: Domain, most: int) -> Locations:
    grid = _make_grid(args, data.places, domain)
    limit = MAX_CELLS if any(vars(args)[dest] for dest in DOMAIN_FLAGS) else most
    remedy = "Use larger cells, or take the grid in parts."
    if vars(args).get("like"):
        remedy = "Clip the raster of --like, or resample it to larger cells."
    elif args.domain and args.cell_size:
        remedy = "Use larger cells, or choose fewer features with --domain-where."
    check_limit(grid.n_cells, limit, "cells", remedy)
    if keeps_more_than(grid := domain.mask(grid), most):
        raise ValueError(f"The domain keeps too many cells; the limit is {most:,}. {remedy}")
    return replace(data.places, crs=domain.crs, grid=grid, points=None, others={})


def _make_grid(args: Namespace, samples: Locations, domain: Domain) -> Grid:
    n_dims = len(samples.names)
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
        return Grid([*map(int, counts)], first, size, crs=domain.crs, dated=bool(samples.dates))
    if len(args.cell_size) not in (1, n_dims):
        raise ValueError(f"--cell-size needs one size, or one for each of the {n_dims} axes.")
    return domain.covering(args.cell_size)


def read_listed(
    args: Namespace,
    source: Input,
    covariates: Iterable[str] = (),
    crs: Any = None,
    role: str = "targets",
) -> tuple[Table, Samples]:
    """The file of ``--targets`` or its like, and its located rows in the samples' system."""
    samples, covariates = source.samples, list(covariates)
    names = source.degrees or samples.coord_names
    flag, named = f"--{role}-coords", vars(args)[f"{role}_coords"] or args.targets_coords
    columns = list(named or names)
    if names and len(columns) != len(names):
        raise ValueError(f"{flag} needs {len(names)} columns, as --coords has.")
    check_coords(columns, flag, args.lonlat and not source.degrees)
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
        placing = source.placing(table, crs)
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


def _from_file(args: Namespace, source: Input, domain: Domain) -> Locations:
    """The targets, with the covariates and secondary variables that their file gives."""
    samples, data = source.samples, source.data
    names = [name for name in data.covariates if name not in source.rasters]
    table, listed = read_listed(args, source, names, domain.crs)
    known = by_name(names, listed.covariates)
    if listed.secondary is not None:
        known |= by_name([n for n in data.secondary if find_column(table, n)], listed.secondary)
    crs = domain.crs
    if crs is None and listed.crs is not None:
        crs = shared_crs(samples, listed.coords, listed.crs, table.path)
    targets = replace(data.places, crs=crs, points=listed.coords, rows=listed.rows, others=known)
    with named_as_flags("--targets-"):
        targets = with_blocks(args, data, table, targets)
    if args.keep_targets:
        is_layer = Path(args.output or "").suffix.lower() in POINT_FORMATS
        placing = source.placing(table, domain.crs) | {"missing": missing(args)}
        places = _every_place(table, listed, placing) if is_layer else None
        targets = replace(targets, table=table, kept_places=places)
    return targets


def _every_place(table: Table, listed: Samples, options: dict[str, Any]) -> Array:
    """A row that lacks only a date is no target, but has its place on the map."""
    n_axes = len(listed.coord_names) - bool(listed.dates)
    if len(listed) < len(table):
        with muted():
            listed = read_samples(table, listed.coord_names[:n_axes], **options)
    places = np.full((len(table), n_axes), np.nan)
    places[listed.rows] = listed.coords[:, :n_axes]
    return places


def _warn_if_far(targets: Locations, samples: Locations) -> None:
    known, grid = samples.coords, targets.grid
    ends = targets.coords if grid is None else np.array([axis[[0, -1]] for axis in grid.axes]).T
    gap = np.maximum(ends.min(axis=0) - known.max(axis=0), known.min(axis=0) - ends.max(axis=0))
    if not samples.lonlat and gap.max() > np.ptp(known, axis=0).max():
        warn("Every target is far from the samples. Check the axes' order and their units.")
