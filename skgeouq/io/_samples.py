"""From a table to clean samples."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array, check_finite, listing, warn
from skgeouq.io._options import option
from skgeouq.io._read import read_table
from skgeouq.io._table import Column, Table, as_columns
from skgeouq.io._text import FilePath

_NINES = [10.0**digits - 1 for digits in range(3, 8)]
_CODES = [-9, -99, -99.9, -99.99, -999.25, -999.9, -999.99, *_NINES, *(-n for n in _NINES)]
_ANGLE = re.compile(r"(?<![a-z])(lat|lon|long|lng)(?![a-z])|latitude|longitude", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Samples:
    """The complete rows of a table, as :func:`read_samples` returns them.

    Attributes
    ----------
    coords : ndarray of shape (n_samples, n_dims)
    values, weights, groups : ndarray of shape (n_samples,) or None
        ``groups`` holds text.
    covariates : ndarray of shape (n_samples, n_covariates)
    coord_names, covariate_names : tuple of str
    value_name : str or None
        The names as the file spells them.
    rows : ndarray of int, of shape (n_samples,)
        Which rows of the table these are, from 0.
    n_missing, n_trimmed : int
        The rows dropped for a missing value, and for a value outside the trimming limits.
    """

    coords: Array
    values: Array | None
    weights: Array | None
    groups: Array | None
    covariates: Array
    coord_names: tuple[str, ...]
    value_name: str | None
    covariate_names: tuple[str, ...]
    rows: Array
    n_missing: int
    n_trimmed: int

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def X(self) -> Array:
        """The coordinates and then the covariates, as the estimators take them."""
        return np.hstack([self.coords, self.covariates])


def read_samples(
    source: FilePath | Table,
    coords: Iterable[Column],
    value: Column | None = None,
    *,
    weight: Column | None = None,
    group: Column | None = None,
    covariates: Iterable[Column] = (),
    trim: Sequence[float] | None = None,
    missing: float | Sequence[float] = (),
    lonlat: bool | None = None,
) -> Samples:
    """Pick columns from a file, and drop the rows that lack any of them.

    Warnings count the dropped rows, and point out likely missing-value codes such as -999
    and coordinates that look like degrees.

    Parameters
    ----------
    source : str, path-like or Table
        To give options for the file, read it with :func:`read_table` first.
    coords : list of str or int
        Columns go by name, or by number from 1. It may be empty, for values alone.
    value, weight, group : str or int, optional
        Leave ``value`` out for a file of targets. ``group`` may hold text.
    covariates : list of str or int, optional
    trim : (float, float), optional
        Keep the rows whose value is within these limits, both included.
    missing : float or list of float, optional
        Numbers that mean "missing" in any of the columns picked.
    lonlat : bool, optional
        ``True`` checks that the first two coordinates are longitude and latitude, and leaves
        them in degrees. ``False`` says that they are not, which silences the warning.

    Returns
    -------
    Samples

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "soil.csv")
    ...     _ = path.write_text("East,North,Zinc\\n10,20,0.5\\n30,40,1.5\\n")
    ...     samples = read_samples(path, ["east", "north"], "zinc")
    >>> samples.X.tolist(), samples.values.tolist()
    ([[10.0, 20.0], [30.0, 40.0]], [0.5, 1.5])
    """
    table = source if isinstance(source, Table) else read_table(source)
    axes, extra, values, weights = (
        [] if columns is None else [table.index(column) for column in as_columns(columns)]
        for columns in (coords, covariates, value, weight)
    )
    if len(set(axes)) < len(axes):
        raise ValueError(
            f"{option('coords')} names a column of {table.path} twice. Give each one once."
        )
    codes = check_finite(missing, "missing").ravel()
    data = {j: table.numbers(j + 1) for j in axes + values + weights + extra}
    absent = {j: np.isnan(column) | np.isin(column, codes) for j, column in data.items()}
    groups = None if group is None else table.labels(group)
    if group is not None and groups is not None:
        j, unnamed = table.index(group), np.isin(groups, ["", *(f"{c:.15g}" for c in codes)])
        absent[j] = absent.get(j, False) | unnamed
    incomplete = np.any([np.zeros(len(table), bool), *absent.values()], axis=0)
    trimmed = ~incomplete & _outside(data[values[0]] if values else None, trim)
    rows = np.flatnonzero(~incomplete & ~trimmed)
    _report_dropped(table, absent, incomplete, trimmed)
    for j in weights:
        if (negative := rows[data[j][rows] < 0]).size:
            raise ValueError(
                f"The weights in {table.path} are negative in rows "
                f"{listing(table.lines[negative])}. Correct them, or mark them missing."
            )
    for j, column in data.items():
        warn_of_codes(column[rows], f"Column {table.names[j]!r} of {table.path}")

    def matrix(columns: list[int]) -> Array:
        return np.array([data[j][rows] for j in columns]).reshape(-1, len(rows)).T.copy()

    samples = Samples(
        coords=matrix(axes),
        values=data[values[0]][rows] if values else None,
        weights=data[weights[0]][rows] if weights else None,
        groups=None if groups is None else groups[rows],
        covariates=matrix(extra),
        coord_names=tuple(table.names[j] for j in axes),
        value_name=table.names[values[0]] if values else None,
        covariate_names=tuple(table.names[j] for j in extra),
        rows=rows,
        n_missing=int(incomplete.sum()),
        n_trimmed=int(trimmed.sum()),
    )
    _check_degrees(samples, table, lonlat)
    return samples


def _outside(values: Array | None, trim: Sequence[float] | None) -> Array | bool:
    if trim is None:
        return False
    if values is None or np.shape(trim) != (2,) or not trim[0] <= trim[1]:
        raise ValueError(
            f"{option('trim')} needs a value column and two limits, low first; got {trim!r}."
        )
    return (values < trim[0]) | (values > trim[1])


def _report_dropped(
    table: Table, absent: dict[int, Array], incomplete: Array, trimmed: Array
) -> None:
    where = listing(repr(table.names[j]) for j, rows in absent.items() if rows.any())
    reasons = " and ".join(
        f"{rows.sum():,} {reason} (rows {listing(table.lines[rows], most=5)})"
        for rows, reason in (
            (incomplete, f"with a missing value in {where}"),
            (trimmed, "outside the trimming limits"),
        )
        if rows.any()
    )
    if (incomplete | trimmed).all():
        raise ValueError(
            f"No row of {table.path} is left after dropping {reasons}. Check the columns and "
            "the limits."
        )
    if reasons:
        warn(f"Of the {len(table):,} rows of {table.path}, dropped {reasons}.")


def warn_of_codes(values: Array, place: str) -> None:
    """A usual code is suspect only where it stands apart from the other values."""
    coded = np.isin(values, _CODES)
    rest = values[~coded]
    low, high = (rest.min(), rest.max()) if rest.size else (0.0, 0.0)
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        gap, span = max(low - code, code - high), high - low
        # A lone -9 can be the edge of a coordinate or the tail of a signed variable.
        if gap > span or (code < 0 <= low and (count > 1 or code < -9 or gap > span / 10)):
            warn(
                f"{place} is {code:.15g} in {count:,} of {len(values):,} rows, which looks "
                f"like a code for a missing value. If it is, give it as {option('missing')}."
            )


def _check_degrees(samples: Samples, table: Table, lonlat: bool | None) -> None:
    xy, names = samples.coords[:, :2], samples.coord_names[:2]
    if lonlat:
        swapped = any(name.lower().startswith("lat") for name in names[:1])
        if swapped or not _on_the_globe(xy):
            raise ValueError(
                f"Columns {listing(map(repr, names))} of {table.path} are not longitude "
                "(-180 to 360) and latitude (-90 to 90). Give them in that order, in degrees."
            )
    elif lonlat is None and (_on_the_globe(xy) or _on_the_globe(xy[:, ::-1])):
        # A local grid starts near zero or has round numbers; a survey in degrees does neither.
        span = np.ptp(xy, axis=0).max()
        remote = span < min(20, np.abs(xy).min(axis=0).max() / 2)
        fine = (np.abs(xy - xy.round(2)) > 1e-9).mean() > 0.5
        if (remote and fine) or all(map(_ANGLE.search, names)):
            warn(
                f"Columns {listing(map(repr, names))} of {table.path} look like degrees, in "
                "which distances are distorted. If they are, convert them with "
                f"{option('lonlat', 'LonLatToCartesian')}; if not, give "
                f"{option('no-lonlat', 'lonlat=False')}."
            )


def _on_the_globe(xy: Array) -> bool:
    return xy.shape[1] == 2 and bool(((xy >= (-180, -90)) & (xy <= (360, 90))).all())
