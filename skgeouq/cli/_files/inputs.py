"""From the flags to the samples."""

import warnings
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._utils import Array, listing, read_censored, warn
from skgeouq.cli._files.dates import check_dated_flags
from skgeouq.cli._files.rasters import with_rasters
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.estimators import MAX_DOMAINS
from skgeouq.grid import is_geographic, read_crs
from skgeouq.io import (
    Picked,
    Raster,
    Samples,
    Table,
    holds_labels,
    read_samples,
    read_table,
    words_and_codes,
)
from skgeouq.preprocessing import cell_declustering
from skgeouq.workflow import Dataset, Locations, check_limit

_PASSED_ON = (
    *("trim", "missing", "date_order", "censored", "qualifier", "nondetect", "detection_limit"),
    "negative_limits",
)


@dataclass(frozen=True)
class Input:
    """The samples as the file has them, and as the jobs take them.

    ``samples`` also has the rows where only a secondary variable is measured. ``rasters`` has the
    file, if any, that gives a covariate or a secondary variable at the targets. ``degrees`` names
    the coordinates of a table that was projected from longitude and latitude.
    """

    samples: Samples
    data: Dataset
    rasters: dict[str, Raster]
    degrees: tuple[str, ...] = ()

    def placing(self, table: Table, crs: Any = None) -> dict[str, Any]:
        """The options that read another file's points into the samples' system, or ``crs``."""
        if table.crs is not None:
            return {"lonlat": self.samples.lonlat, "crs": crs or self.samples.system()}
        if self.degrees:
            return {"lonlat": True, "crs": self.samples.crs}
        return {"lonlat": self.samples.lonlat}


def flag(dest: str) -> str:
    return "FILE" if dest == "file" else "--" + dest.replace("_", "-")


def open_table(args: Namespace, prefix: str = "") -> Table:
    options = {name: getattr(args, prefix + name) for name in TABLE_OPTIONS}
    if prefix:
        return read_table(vars(args)[prefix.removesuffix("_")], **options)
    where, order = vars(args).get("where"), vars(args).get("date_order")
    table = read_table(args.file, **options)
    return table.select(where, missing=args.missing_words, date_order=order)


def missing(args: Namespace) -> list[float | str]:
    return [*args.missing, *args.missing_words]


def given_flags(args: Namespace, dests: Iterable[str]) -> list[str]:
    """Those of the flags that the user gave."""
    return [flag(dest) for dest in dests if vars(args).get(dest)]


def read_column(
    args: Namespace, table: Table, rows: Any, name: str, is_label: bool = True
) -> Array:
    """Its cells in those ``rows``, with NaN where they are missing."""
    words, codes = words_and_codes(missing(args))
    return Picked(table.select(missing=words), codes).read_checked(
        table.index(name), rows, is_label
    )


def read_data(args: Namespace, twins: str | None = None, is_complete: bool = False) -> Input:
    """The samples. With no ``args.coords`` they are a histogram, without locations.

    With ``is_complete`` a row must have every secondary variable, and these count as covariates.
    ``twins`` says what becomes of the rows at one place, if ``--exact`` does not decide that.
    """
    check_coords(args.coords, "--coords", False)
    table, given = open_table(args), vars(args)
    _check_roles(args, table)
    by = [table.names[table.index(args.by)]] if given.get("by") else []
    joint = read_samples(
        table,
        args.coords,
        args.value,
        weight=args.weight,
        group=given.get("group"),
        covariates=[*by, *given.get("secondary" if is_complete else "covariates", ())],
        secondary=() if is_complete else given.get("secondary", ()),
        categorical=[*by, *_categorical(args, table)],
        lonlat=in_degrees(args, table) if args.coords else False,
        crs=args.crs,
        keep_gaps=given.get("covariates", ()),
        dated=() if is_complete else "auto",
        **{name: given[name] for name in _PASSED_ON},
    )
    check_coords(args.coords, "--coords", joint.lonlat)
    check_dated_flags(args, joint)
    degrees = joint.coord_names if args.lonlat and not joint.lonlat else ()
    if degrees:
        joint = replace(joint, coord_names=("x", "y", *degrees[2:]))
    joint, rasters = with_rasters(args, table, joint)
    data = _as_dataset(args, table, joint, next(iter(by), None))
    measured = data.measured()
    _check_values(args, table, measured)
    if args.coords:
        advice = " If they differ in analyte or date, choose some with --where."
        lines = table.lines[joint.rows][data.y == data.y]
        warn_of_twins(measured.X, lines, twins or _fate_of_twins(args, measured), advice)
    if args.decluster is not None:
        data = _declustered(args, data, measured)
    return Input(joint, data.measured(), rasters, degrees)


def _as_dataset(args: Namespace, table: Table, samples: Samples, by: str | None) -> Dataset:
    """The domains were read as the first covariate."""
    y, names = np.asarray(samples.values), samples.covariate_names + samples.secondary_names
    if samples.secondary is not None and y.dtype == object:
        raise ValueError("--secondary needs a numeric value. For categories, leave it out.")
    if (y != y).all():
        raise ValueError(f"Column {samples.value_name!r} is empty in every row. Check --value.")
    if samples.censored is not None and (samples.censored[y == y] == "<").all():
        raise ValueError(
            f"All {np.sum(y == y):,} values of {samples.value_name!r} in use are below a limit, so "
            "nothing says how far below. At least one must be measured."
        )
    others = by_name(names, samples.X[:, samples.coords.shape[1] :])
    places = Locations(
        samples.coord_names,
        samples.crs,
        points=samples.coords,
        others=others,
        dates=samples.dates,
        lonlat=bool(samples.lonlat),
    )
    return Dataset(
        places,
        _as_numbers(y) if y.dtype == object else y,
        str(samples.value_name),
        tuple(name for name in samples.covariate_names if name != by),
        samples.secondary_names,
        by,
        samples.weights,
        samples.groups,
        read_censored(samples.censored, y) if samples.censored is not None else None,
        _read_noise(args, table, samples),
        _secondary_bounds(samples),
        source=table.path.name,
        n_missing=samples.n_missing,
        n_trimmed=samples.n_trimmed,
    )


def _secondary_bounds(samples: Samples) -> dict[str, Array]:
    if samples.secondary is None or samples.secondary_censored is None:
        return {}
    each = map(read_censored, samples.secondary_censored.T, samples.secondary.T)
    return {name: b for name, b in zip(samples.secondary_names, each, strict=True) if b is not None}


def by_name(names: Iterable[str], table: Array) -> dict[str, Array]:
    each = zip(names, table.T, strict=True)
    return {name: c if holds_labels(c) else c.astype(float) for name, c in each}


def _as_numbers(labels: Array) -> Array:
    """The categories, as whole numbers if that is what they are, so that they sort as such."""
    is_whole = all(label.removeprefix("-").isdecimal() for label in set(labels))
    numbers = labels.astype(float).astype(np.int64) if is_whole else labels
    return numbers if (numbers.astype(str) == labels).all() else labels


def _read_noise(args: Namespace, table: Table, samples: Samples) -> Array | None:
    if not isinstance(given := vars(args).get("noise"), str):
        return None if given is None else np.full(len(samples), given)
    noise, y = read_column(args, table, samples.rows, given, False), np.asarray(samples.values)
    noise[y != y] = 0
    if (is_bad := ~(noise >= 0)).any():
        raise ValueError(
            f"--noise {given} is missing or negative in rows "
            f"{listing(table.lines[samples.rows[is_bad]])} of {table.path}. Give each a variance, "
            "which is 0 for an exact sample."
        )
    return noise


def _fate_of_twins(args: Namespace, data: Dataset) -> str:
    exact, is_category = vars(args).get("exact", True), data.is_categorical
    merged = (
        "their categories share the probability" if is_category else "their values are averaged"
    )
    if is_category and args.command == "simulate":
        merged = "their commonest category counts"
    if exact is not None:
        return merged if exact else "each row counts as a sample of its own"
    also = " or a --variogram that has no nugget" if args.variogram else ""
    return (
        "if any of them disagree, each row counts as a sample of its own. Otherwise, and with "
        f"--exact{also}, {merged}"
    )


def _check_values(args: Namespace, table: Table, data: Dataset) -> None:
    y, limits = data.y, vars(args).get("limits")
    if (y == y[0]).all():
        raise ValueError(
            f"Column {data.name!r} of {table.path} is "
            f"{y[0] if data.is_categorical else format(y[0], 'g')} in all {len(y):,} row(s) "
            "in use, so there is no uncertainty to model. Check --value."
        )
    if limits and not data.is_categorical and (limits[0] > y.min() or limits[1] < y.max()):
        raise ValueError(
            f"--limits lie inside the data's range, {y.min():g} to {y.max():g}. Widen them, or "
            "--trim the data."
        )
    if data.groups is not None and len(set(data.groups)) < 2:
        raise ValueError(f"--group {args.group} has one label only, so nothing can be left out.")
    if data.labels is not None:
        remedy = "Merge them into a few."
        check_limit(len(set(data.labels)), MAX_DOMAINS, f"domains for --by {args.by}", remedy)
    for name in data.covariates:
        if data.places.count_unknown(name) == len(y):
            raise ValueError(
                f"The covariate {name!r} has no value at any sample of {table.path}. Leave it "
                "out, or check that its column or its raster covers the samples."
            )


def in_degrees(args: Namespace, table: Table) -> bool | None:
    """``--lonlat``, which a coordinate system makes needless."""
    if args.lonlat is None and is_geographic(read_crs(args.crs) or table.crs):
        return True
    return args.lonlat


def _check_roles(args: Namespace, table: Table) -> None:
    """A column in two roles would, at best, predict the value from itself."""
    roles: dict[int, str] = {}
    for dest in ("coords", "covariates", "secondary", "value", "by"):
        given = vars(args).get(dest) or ()
        for column in given if isinstance(given, list | tuple) else [given]:
            if (first := roles.setdefault(table.index(column), dest)) != dest:
                raise ValueError(
                    f"{flag(dest)} {column} is also one of {flag(first)}. Give another column."
                )


def _categorical(args: Namespace, table: Table) -> list[str]:
    """The columns of labels: those named, and the value if it is text or none is named."""
    if "categorical" not in args:
        if not args.censored and table.is_text(args.value):
            raise ValueError(
                f"Column {args.value!r} of {table.path} holds categories, which have no mean. For "
                "the uncertainty of their shares, run skgeouq simulate."
            )
        return []
    is_value = args.categorical == [] or (not args.censored and table.is_text(args.value))
    rasters = {name for name, _ in args.raster} - set(args.covariates)  # These have no column.
    return [*(c for c in args.categorical or () if c not in rasters), *[args.value] * is_value]


def _declustered(args: Namespace, data: Dataset, measured: Dataset) -> Dataset:
    how, y = "objective" if isinstance(args.decluster, str) else "cell_size", measured.y
    if data.is_categorical:
        if how == "objective":
            raise ValueError("Categories have no mean to choose a cell by. Give --decluster SIZE.")
        y = np.zeros(len(y))
    cells = cell_declustering(measured.in_space, y, **{how: args.decluster})
    weights = np.full(len(data.y), cells.weights.mean())  # For a row without the value.
    weights[data.y == data.y] = cells.weights
    return replace(data, weights=weights, cell_size=cells.cell_size)


def check_coords(columns: list, name: str, lonlat: bool | None) -> None:
    if len(columns) > 3:
        raise ValueError(f"{name} takes up to three columns; got {listing(columns)}.")
    if lonlat and columns and len(columns) != 2:
        raise ValueError(
            f"--lonlat takes two columns in {name}, longitude and latitude. With a height or "
            "a date, also give a projected --crs, such as the samples' UTM zone."
        )


def warn_of_twins(X: Array, lines: Array, outcome: str, advice: str = "") -> None:
    """The library would count rows from 0 among those kept, not as the file does."""
    sites = Sites(X)
    if sites.has_twins:
        shared = np.flatnonzero(sites.counts > 1)
        rows = (f"[{listing(lines[sites.of_row == site])}]" for site in shared)
        warn(f"Repeated locations ({len(shared):,}): {outcome}.{advice} Rows {listing(rows)}.")
        warnings.filterwarnings("ignore", "Repeated locations")
