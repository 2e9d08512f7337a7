"""From the flags to samples, targets and a variogram."""

import warnings
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._utils import Array, listing, number, spell_days, warn
from skgeouq.cli._files.dates import check_dated_flags
from skgeouq.cli._files.rasters import holds_labels, with_rasters
from skgeouq.cli._flags.shared import TABLE_OPTIONS
from skgeouq.grid import is_geographic, read_crs, typical_spacing
from skgeouq.io import Raster, Samples, Table, read_samples, read_table
from skgeouq.preprocessing import LonLatToCartesian, cell_declustering, sampling_bias

_PASSED_ON = (
    *("trim", "missing", "date_order", "censored", "qualifier", "nondetect", "detection_limit"),
    "negative_limits",
)


@dataclass(frozen=True)
class Dataset:
    """The samples as the file has them, and as the models take them.

    ``joint`` also has the rows where only a secondary variable is measured. ``rasters``
    has the file, if any, that gives a covariate or a secondary variable at the targets.
    ``degrees`` names the coordinates of a table that was projected from longitude and latitude.
    ``joint_labels`` are the domains of the rows of ``joint``, from the column ``by``.
    """

    path: Path
    samples: Samples
    joint: Samples
    rasters: dict[str, Raster]
    X: Array
    y: Array
    weights: Array | None
    cell_size: float | None
    degrees: tuple[str, ...] = ()
    by: str | None = None
    joint_labels: Array | None = None

    @property
    def labels(self) -> Array | None:
        return None if self.joint_labels is None else self.joint_labels[self._is_sample]

    @property
    def _is_sample(self) -> Array:
        return np.isin(self.joint.rows, self.samples.rows)

    def where(self, kept: Array) -> "Dataset":
        """Some rows of ``joint``."""
        return self._of(_rows_of(self.joint, kept), kept)

    def of_secondary(self, j: int) -> "Dataset":
        """With that secondary variable as the value, and the value in its place."""
        joint, names = self.joint, list(self.joint.secondary_names)
        table = np.array(joint.secondary)
        values, table[:, j] = table[:, j].copy(), joint.values
        name, names[j] = names[j], str(joint.value_name)
        changes: dict[str, Any] = {"values": values, "value_name": name, "censored": None}
        return self._of(replace(joint, secondary=table, secondary_names=tuple(names), **changes))

    def _of(self, joint: Samples, kept: Array | slice = slice(None)) -> "Dataset":
        samples, weights = _measured(joint), self.joint_weights
        return replace(
            self,
            samples=samples,
            joint=joint,
            X=cartesian(samples.coords, samples.lonlat),
            y=np.asarray(samples.values),
            weights=None if weights is None else weights[kept][np.isin(joint.rows, samples.rows)],
            joint_labels=None if self.joint_labels is None else self.joint_labels[kept],
        )

    @property
    def lonlat(self) -> bool:
        return bool(self.samples.lonlat)

    @property
    def is_categorical(self) -> bool:
        return self.y.dtype == object

    @property
    def joint_weights(self) -> Array | None:
        """Declustering weights for ``joint``; a row without the value gets the average."""
        if self.weights is None:
            return None
        weights = np.full(len(self.joint), self.weights.mean())
        weights[self._is_sample] = self.weights
        return weights

    def placing(self, table: Table, crs: Any = None) -> dict[str, Any]:
        """The options that read another file's points into the samples' system, or ``crs``."""
        if table.crs is not None:
            return {"lonlat": self.samples.lonlat, "crs": crs or self.samples.system()}
        if self.degrees:
            return {"lonlat": True, "crs": self.samples.crs}
        return {"lonlat": self.samples.lonlat}

    def summary(self) -> str:
        samples = self.samples
        remarks = [f"{len(self.y):,} samples of {samples.value_name} from {self.path.name}"]
        if samples.dates:
            first, last = spell_days(np.sort(samples.coords[:, -1])[[0, -1]], samples.dates)
            remarks.append(f"dated {first} to {last}")
        if samples.censored is not None:
            remarks.append(f"{self.counts()['n_censored']:,} of them censored")
        if self.cell_size:
            remarks.append(f"declustered in cells of {number(self.cell_size)}")
        if others := samples.covariate_names + samples.secondary_names:
            remarks.append(f"with {listing(others)}")
        if self.joint_labels is not None:
            remarks.append(f"in {len(set(self.joint_labels))} domains of {self.by}")
        return f"{', '.join(remarks)}."

    def counts(self) -> dict[str, Any]:
        marks = self.samples.censored
        covariates = self.samples.covariates
        return {
            "n_samples": len(self.y),
            "n_missing": self.samples.n_missing,
            "n_trimmed": self.samples.n_trimmed,
            "n_censored": 0 if marks is None else np.count_nonzero(marks != ""),
            "n_gaps": np.count_nonzero(covariates != covariates),
        }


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


def cartesian(coords: Array, lonlat: bool | None) -> Array:
    return LonLatToCartesian().fit_transform(coords) if lonlat else coords


def read_data(args: Namespace, twins: str | None = None, is_complete: bool = False) -> Dataset:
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
    joint, labels = _without_labels(joint) if by else (joint, None)
    samples = _measured(joint)
    X, y = cartesian(samples.coords, samples.lonlat), np.asarray(samples.values)
    _check_values(args, table, samples)
    _check_covariates(table, samples)
    if args.coords:
        advice = " If they differ in analyte or date, choose some with --where."
        warn_of_twins(X, table.lines[samples.rows], twins or _fate_of_twins(args, y), advice)
    weights = _weights(args, X, y, samples)
    domains = next(iter(by), None), labels
    data = Dataset(table.path, samples, joint, rasters, X, y, *weights, degrees, *domains)
    if data.weights is None and args.coords and not data.is_categorical:
        _warn_of_bias(args, data)
    return data


def _fate_of_twins(args: Namespace, y: Array) -> str:
    exact, is_category = vars(args).get("exact", True), y.dtype == object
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


def _check_covariates(table: Table, samples: Samples) -> None:
    for name, column in zip(samples.covariate_names, samples.covariates.T, strict=True):
        if (column != column).all():
            raise ValueError(
                f"The covariate {name!r} has no value at any sample of {table.path}. Leave it "
                "out, or check that its column or its raster covers the samples."
            )


def _without_labels(joint: Samples) -> tuple[Samples, Array]:
    """The domains were read as the first covariate."""
    others = joint.covariates[:, 1:]
    others = others if any(map(holds_labels, others.T)) else others.astype(float)
    rest = replace(joint, covariates=others, covariate_names=joint.covariate_names[1:])
    return rest, joint.covariates[:, 0]


def _check_values(args: Namespace, table: Table, samples: Samples) -> None:
    y, limits = np.asarray(samples.values), vars(args).get("limits")
    if samples.censored is not None and (samples.censored == "<").all():
        raise ValueError(
            f"All {len(y):,} values of {samples.value_name!r} in use are below a limit, so nothing "
            "says how far below. At least one must be measured."
        )
    if (y == y[0]).all():
        raise ValueError(
            f"Column {samples.value_name!r} of {table.path} is "
            f"{y[0] if y.dtype == object else format(y[0], 'g')} in all {len(y):,} row(s) "
            "in use, so there is no uncertainty to model. Check --value."
        )
    if limits and y.dtype != object and (limits[0] > y.min() or limits[1] < y.max()):
        raise ValueError(
            f"--limits lie inside the data's range, {y.min():g} to {y.max():g}. Widen them, or "
            "--trim the data."
        )
    if samples.groups is not None and len(set(samples.groups)) < 2:
        raise ValueError(f"--group {args.group} has one label only, so nothing can be left out.")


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
        return []
    is_value = args.categorical == [] or (not args.censored and table.is_text(args.value))
    rasters = {name for name, _ in args.raster} - set(args.covariates)  # These have no column.
    return [*(c for c in args.categorical or () if c not in rasters), *[args.value] * is_value]


def _measured(joint: Samples) -> Samples:
    """Without the rows that have only secondary variables."""
    if joint.secondary is None:
        return joint
    values = np.asarray(joint.values)
    if values.dtype == object:
        raise ValueError("--secondary needs a numeric value. For categories, leave it out.")
    if np.isnan(values).all():
        raise ValueError(f"Column {joint.value_name!r} is empty in every row. Check --value.")
    return _rows_of(joint, ~np.isnan(values))


def _rows_of(samples: Samples, kept: Array) -> Samples:
    fields = vars(samples).items()
    arrays: dict[str, Any] = {name: a[kept] for name, a in fields if isinstance(a, np.ndarray)}
    return replace(samples, **arrays)


def _weights(
    args: Namespace, X: Array, y: Array, samples: Samples
) -> tuple[Array | None, float | None]:
    """The declustering weights, and the size of the cells behind them."""
    if args.decluster is None:
        return samples.weights, None
    how = "objective" if isinstance(args.decluster, str) else "cell_size"
    if y.dtype == object:
        if how == "objective":
            raise ValueError("Categories have no mean to choose a cell by. Give --decluster SIZE.")
        y = np.zeros(len(y))
    cells = cell_declustering(_in_space(X, samples), y, **{how: args.decluster})
    return cells.weights, cells.cell_size


def _in_space(X: Array, samples: Samples) -> Array:
    """No cube has days on one side and metres on another."""
    return X[:, :-1] if samples.dates and X.shape[1] > 1 else X


def _warn_of_bias(args: Namespace, data: Dataset) -> None:
    X, y, labels = _in_space(data.X, data.samples), data.y, data.labels
    size = 2 * typical_spacing(data.samples.coords, lonlat=True) or None if data.lonlat else None
    if not (bias := sampling_bias(X, y, size)).favours:
        return
    # A rich domain may have more than its share of samples, unless that share counts.
    if labels is not None and args.command != "bootstrap":
        codes = np.unique(labels, return_inverse=True)[1]
        means = np.bincount(codes, y) / np.bincount(codes)
        if not sampling_bias(X, y - means[codes], size).favours:
            return
    domains = ", and if that ground is another kind of rock, name it with --by"
    warn(
        f"{bias.summary()} Totals will be too {bias.favours}. Give --decluster "
        f"{bias.cell_size:g}{domains * ('by' in args and labels is None)}."
    )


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
