"""From a table to clean samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto, listing
from skgeouq.grid import read_crs, unwrap_longitudes
from skgeouq.io._censored import Conventions
from skgeouq.io._codes import words_and_codes
from skgeouq.io._gis.degrees import WGS84, place
from skgeouq.io._options import option
from skgeouq.io._picked import Picked, beyond
from skgeouq.io._tables.cells import BEYOND_LIMITS
from skgeouq.io._tables.read import read_table
from skgeouq.io._tables.table import Column, Table, as_columns
from skgeouq.io._text import FilePath


@dataclass(frozen=True, eq=False)
class Samples:
    """The complete rows of a table, as :func:`read_samples` returns them.

    Attributes
    ----------
    coords : ndarray of shape (n_samples, n_dims)
    values, weights, groups : ndarray of shape (n_samples,) or None
        ``groups`` holds text, and so do categorical ``values``.
    covariates : ndarray of shape (n_samples, n_covariates)
        Of objects if some column is text.
    secondary : ndarray of shape (n_samples, n_secondary) or None
        NaN here, and then also in ``values``, means "not measured".
    censored : ndarray of str, of shape (n_samples,) or None
        ``"<"``, ``">"`` or ``""``, as ``fit`` takes them; ``values`` holds the limits.
    coord_names, covariate_names, secondary_names : tuple of str
    value_name : str or None
        The names as the file spells them.
    rows : ndarray of int, of shape (n_samples,)
        Which rows of the table these are, from 0.
    n_missing, n_trimmed : int
        The rows dropped for a missing value, and for a value outside the trimming limits.
    crs : pyproj.CRS or None
        The coordinate system of ``coords``, if it is known.
    lonlat : bool or None
        Whether ``coords`` are degrees, if that is known.
    dates : {"local", "utc"} or None
        Set if the last coordinate was read from dates, without or with a time zone. It is then in
        days since 1970-01-01.
    dated_covariates : tuple of str
        The covariates that were read from dates, and are in such days too.
    secondary_censored : ndarray of str, of shape (n_samples, n_secondary) or None
        The marks of the secondary variables.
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
    censored: Array | None = None
    secondary: Array | None = None
    secondary_names: tuple[str, ...] = ()
    crs: Any = None
    lonlat: bool | None = None
    dates: str | None = None
    dated_covariates: tuple[str, ...] = ()
    secondary_censored: Array | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def system(self) -> Any:
        """``crs``, or else WGS 84 if the coordinates are degrees."""
        return read_crs(WGS84) if self.crs is None and self.lonlat else self.crs

    @property
    def X(self) -> Array:
        """The coordinates, covariates and secondary variables, as the estimators take them."""
        parts = (self.coords, self.covariates, self.secondary)
        return np.hstack([part for part in parts if part is not None])


def read_samples(
    source: FilePath | Table,
    coords: Iterable[Column],
    value: Column | None = None,
    *,
    weight: Column | None = None,
    group: Column | None = None,
    covariates: Iterable[Column] = (),
    trim: Sequence[float] | None = None,
    missing: float | str | Sequence[float | str] = (),
    lonlat: bool | None = None,
    censored: bool = False,
    categorical: Iterable[Column] = (),
    secondary: Iterable[Column] = (),
    crs: Any = None,
    where: Mapping[Column, Any] | None = None,
    qualifier: Column | None = None,
    nondetect: str | Iterable[str] = (),
    detection_limit: float | str | None = None,
    negative_limits: bool = False,
    date_order: str | None = None,
    keep_gaps: Iterable[Column] = (),
    dated: Iterable[Column] = (),
) -> Samples:
    """Pick columns from a file, and drop the rows that lack any of them.

    Warnings count the dropped rows, and point out likely missing-value codes such as -999,
    units that change from row to row, and coordinates that look like degrees.

    Parameters
    ----------
    source : str, path-like or Table
        To give options for the file, read it with :func:`read_table` first.
    coords : list of str or int
        Columns go by name, or by number from 1. It may be empty, for values alone. The
        last may hold dates or times, which become days since 1970-01-01.
    value, weight, group : str or int, optional
        Leave ``value`` out for a file of targets. ``group`` may hold text.
    covariates : list of str or int, optional
        Numbers or text.
    trim : (float, float), optional
        Keep the rows whose value is within these limits, both included.
    missing : float, str or list of them, optional
        Numbers or words that mean "missing" in any of the columns picked.
    lonlat : bool, optional
        ``True`` checks that the first two coordinates are longitude and latitude, and leaves
        them in degrees unless ``crs`` is a projected system. ``False`` says that they are not,
        which silences the warning.
    censored : bool, default=False
        Read ``<0.5``, ``ND<0.5`` or ``0.5 U`` as below 0.5, and ``>100`` as above 100. The options
        from ``qualifier`` to ``negative_limits`` imply this.
    categorical : list of str or int, optional
        Which of ``value`` and ``covariates`` are labels, even if written as numbers.
    secondary : list of str or int, optional
        Other variables, which need not be measured everywhere. With them a row is kept if it
        has the value or any of these.
    crs : str or pyproj.CRS, optional
        A GIS layer is reprojected to this system, and with ``lonlat=True`` so is a table, from
        WGS 84. Any other file is taken to be in it.
    where : mapping from a column to a value or a list of values, optional
        Read only the rows that have these values, as in :meth:`Table.select`.
    qualifier : str or int, optional
        A column of codes, such as ``<`` or ``U``, that say which values are limits.
    nondetect : str or list of str, optional
        Your own codes for "below the limit", in ``qualifier`` or else in ``value``.
    detection_limit : float or str, optional
        The limit of a non-detect that gives none, or the name of a column of limits.
    negative_limits : bool, default=False
        Read ``-0.5`` as below 0.5.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates do not show it.
    keep_gaps : list of str or int, optional
        The covariates that a row may lack. Their gaps are NaN, among text too.
    dated : list of str or int, or "auto", optional
        The covariates to read as dates, in days since 1970-01-01, and not as labels. ``"auto"``
        takes those that are written as dates and are not ``categorical``.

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
    whole = source if isinstance(source, Table) else read_table(source)
    words, codes = words_and_codes(missing)
    table = whole.select(where, missing=words, date_order=date_order)
    axes, extra, others, values, weights, groups, labels = (
        [] if columns is None else [table.index(column) for column in as_columns(columns)]
        for columns in (coords, covariates, secondary, value, weight, group, categorical)
    )
    if len(set(axes)) < len(axes):
        raise ValueError(
            f"{option('coords')} names a column of {table.path} twice. Give each one once."
        )
    if set(labels) - {*values, *extra}:
        raise ValueError(f"{option('categorical')} takes only the value and the covariates.")
    conventions = Conventions.of(table, qualifier, nondetect, detection_limit, negative_limits)
    censored = censored or conventions != Conventions()
    if set(labels) & set(values) and (censored or trim is not None):
        raise ValueError("Categories have no order, so they cannot be trimmed or censored.")
    picked = Picked(table, codes)
    if is_auto(dated):
        dated = [j + 1 for j in extra if j not in labels and picked.holds_dates(j)]
    for j in _among(extra, table, dated, "dated"):
        picked.take_as_dates(j, date_order)
    labels += [j for j in extra if j not in picked.days and table.is_text(j + 1)]
    results = picked.read_results(values[0], conventions) if censored and values else None
    remedy = f"If the column holds categories, name it in {option('categorical')}."
    if results:
        y = results.values[:, None]
    else:
        y = picked.read(values, labels, f"{BEYOND_LIMITS} {remedy}")
    # A column of qualifiers or of limits belongs to the value alone.
    own = Conventions(
        None, () if qualifier else conventions.nondetect, negative_limits=negative_limits
    )
    marked = [picked.read_results(j, own) for j in others] if censored else []
    s = np.column_stack([each.values for each in marked]) if marked else picked.read(others)
    w = picked.read(weights)
    if others:
        picked.excuse(values, others, weights)
    (xyz, dates), c = picked.read_coordinates(axes, date_order), picked.read(extra, labels, remedy)
    g = picked.read_groups(*groups) if groups else None
    may_lack = set(_among(extra, table, keep_gaps, "keep_gaps"))
    gaps = {j: picked.absent.pop(j) for j in sorted(may_lack - {*axes, *values, *weights, *groups})}
    for k, j in enumerate(extra):
        c[gaps.get(j, []), k] = np.nan
    incomplete, trimmed = picked.drop(beyond(y[:, 0] if values else None, trim))
    rows = np.flatnonzero(~incomplete & ~trimmed)
    if weights and (negative := rows[w[rows, 0] < 0]).size:
        raise ValueError(
            f"The weights in {table.path} are negative in rows "
            f"{listing(table.lines[negative])}. Correct them, or mark them missing."
        )
    value_column = values[0] if values and values[0] not in labels else None
    if value_column is not None:
        picked.check_values(value_column, rows, conventions, results)
    for j, each in zip(others, marked, strict=False):
        each.check(rows)
        picked.numbers[j] = each.written
    picked.warn_of_gaps(gaps, rows)
    picked.warn_of_codes(rows, axes, value_column)
    picked.warn_of_spellings(labels)
    names = tuple(table.names[j] for j in axes)
    n_axes = len(axes) - bool(dates)
    located, crs, lonlat = place(xyz[rows, :n_axes], names[:n_axes], table, rows, crs, lonlat)
    if n_axes > 1:
        east = unwrap_longitudes(located[:, 0]) if lonlat else located[:, 0]
        picked.warn_of_strays(np.column_stack([east, located[:, 1]]), rows)
    return Samples(
        coords=np.column_stack([located, xyz[rows, n_axes:]]),
        values=y[rows, 0] if values else None,
        weights=np.nan_to_num(w[rows, 0]) if weights else None,
        groups=None if g is None else g[rows],
        covariates=c[rows],
        coord_names=names,
        value_name=table.names[values[0]] if values else None,
        covariate_names=tuple(table.names[j] for j in extra),
        rows=whole.lines.searchsorted(table.lines[rows]),
        n_missing=int(incomplete.sum()),
        n_trimmed=int(trimmed.sum()),
        censored=None if results is None else results.marks[rows],
        secondary=s[rows] if others else None,
        secondary_names=tuple(table.names[j] for j in others),
        crs=crs,
        lonlat=lonlat,
        dates=dates,
        dated_covariates=tuple(table.names[j] for j in picked.days),
        secondary_censored=np.column_stack([each.marks[rows] for each in marked])
        if marked
        else None,
    )


def _among(covariates: list[int], table: Table, columns: Iterable[Column], name: str) -> list[int]:
    found = [table.index(column) for column in as_columns(columns)]
    if set(found) - set(covariates):
        raise ValueError(f"{name} takes only covariates. Name its columns in covariates too.")
    return found
