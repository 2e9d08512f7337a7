"""From the flags to samples, targets and a variogram."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._engine.sites import Sites
from skgeouq._utils import Array, listing, warn
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.cli._result import number
from skgeouq.io import Samples, Table, named_as_flags, read_samples, read_saved, read_table
from skgeouq.preprocessing import LonLatToCartesian, cell_declustering
from skgeouq.variogram import Variogram


@dataclass(frozen=True)
class Data:
    """The samples as the file has them, and as the models take them."""

    path: Path
    samples: Samples
    X: Array
    y: Array
    weights: Array | None
    cell_size: float | None
    lonlat: bool

    def summary(self) -> str:
        declustered = self.cell_size and f", declustered in cells of {number(self.cell_size)}"
        what = f"{len(self.y):,} samples of {self.samples.value_name}"
        return f"{what} from {self.path.name}{declustered or ''}."

    def counts(self) -> dict[str, Any]:
        return {
            "n_samples": len(self.y),
            "n_missing": self.samples.n_missing,
            "n_trimmed": self.samples.n_trimmed,
        }


def flag(dest: str) -> str:
    return "FILE" if dest == "file" else "--" + dest.replace("_", "-")


def open_table(args: Namespace, prefix: str = "") -> Table:
    options = {name: getattr(args, prefix + name) for name in TABLE_OPTIONS}
    return read_table(args.targets if prefix else args.file, **options)


def cartesian(coords: Array, lonlat: bool | None) -> Array:
    return LonLatToCartesian().fit_transform(coords) if lonlat else coords


def read_data(args: Namespace, twins: str = "their values are averaged") -> Data:
    """The samples. With no ``args.coords`` they are a histogram, without locations."""
    _check_coords(args.coords, "--coords", args.lonlat)
    table, group = open_table(args), getattr(args, "group", None)
    if table.index(args.value) in map(table.index, args.coords):
        raise ValueError(f"--value {args.value} is also one of --coords. Give another column.")
    lonlat = bool(args.lonlat and args.coords)
    samples = read_samples(
        table,
        args.coords,
        args.value,
        weight=args.weight,
        group=group,
        trim=args.trim,
        missing=args.missing,
        lonlat=args.lonlat if args.coords else False,
    )
    X, y = cartesian(samples.coords, lonlat), np.asarray(samples.values)
    if np.ptp(y) == 0:
        raise ValueError(
            f"Column {samples.value_name!r} of {table.path} is {y[0]:g} in all {len(y):,} row(s) "
            "in use, so there is no uncertainty to model. Check --value."
        )
    if samples.groups is not None and len(set(samples.groups)) < 2:
        raise ValueError(f"--group {group} has one label only, so nothing can be left out.")
    if args.coords:
        _warn_of_twins(X, table.lines[samples.rows], twins)
    weights, cell_size = samples.weights, None
    if args.decluster is not None:
        how = "objective" if isinstance(args.decluster, str) else "cell_size"
        cells = cell_declustering(X, y, **{how: args.decluster})
        weights, cell_size = cells.weights, cells.cell_size
    return Data(table.path, samples, X, y, weights, cell_size, lonlat)


def _check_coords(columns: list, name: str, lonlat: bool | None) -> None:
    if len(columns) > 3:
        raise ValueError(f"{name} takes up to three columns; got {listing(columns)}.")
    if lonlat and columns and len(columns) != 2:
        raise ValueError(
            f"--lonlat takes two columns in {name}, longitude and latitude. For 3-D data, "
            "project the coordinates first."
        )


def _warn_of_twins(X: Array, lines: Array, outcome: str) -> None:
    """The library would count rows from 0 among those kept, not as the file does."""
    sites = Sites(X)
    if sites.has_twins:
        shared = np.flatnonzero(sites.counts > 1)
        rows = (f"[{listing(lines[sites.of_row == site])}]" for site in shared)
        warn(f"Repeated locations ({len(shared):,}): {outcome}. Rows {listing(rows)}.")
        warnings.filterwarnings("ignore", "Repeated locations")


def check_no_target_flags(args: Namespace) -> None:
    for dest, value in vars(args).items():
        if dest.startswith("targets_") and value is not None and args.targets is None:
            raise ValueError(f"{flag(dest)} needs --targets FILE.")


def read_targets(args: Namespace, data: Data, twins: str = "") -> Samples:
    names = data.samples.coord_names
    columns = list(args.targets_coords or names)
    if names and len(columns) != len(names):
        raise ValueError(f"--targets-coords needs {len(names)} columns, as --coords has.")
    _check_coords(columns, "--targets-coords", args.lonlat)
    with named_as_flags("--targets-"):
        table = open_table(args, "targets_")
        try:
            list(map(table.index, columns))
        except ValueError as error:
            remedy = "" if args.targets_coords else " Use --targets-coords."
            raise ValueError(f"{error}{remedy}") from None
        targets = read_samples(table, columns, missing=args.missing, lonlat=args.lonlat)
    if twins:
        _warn_of_twins(targets.coords, table.lines[targets.rows], twins)
    return targets


def read_variogram(path: str, n_dims: int, in_scores: bool) -> tuple[Variogram, bool]:
    """The model, and whether it is of normal scores, which ``in_scores`` demands."""
    model, units = read_saved(Path(path))
    if in_scores and units != "normal_scores":
        raise ValueError(
            f"{path} holds a variogram in the data's units, and this job needs one of normal "
            "scores. Leave --variogram out to fit one, and keep it with --save-variogram."
        )
    for structure in model.structures:
        n_ranges = np.size(getattr(structure, "range", 0))
        if n_ranges not in (1, n_dims):
            raise ValueError(
                f"{path} has ranges along {n_ranges} axes, and the locations have {n_dims} "
                "(--lonlat makes 3). Give a variogram that was fitted to such coordinates."
            )
    return model, units == "normal_scores"
