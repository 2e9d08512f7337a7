"""From a table to clean samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_finite, listing
from skgeouq.grid import read_crs
from skgeouq.io._gis.degrees import WGS84, place
from skgeouq.io._options import option
from skgeouq.io._picked import Picked, beyond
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
    missing: float | Sequence[float] = (),
    lonlat: bool | None = None,
    censored: bool = False,
    categorical: Iterable[Column] = (),
    secondary: Iterable[Column] = (),
    crs: Any = None,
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
        Numbers or text.
    trim : (float, float), optional
        Keep the rows whose value is within these limits, both included.
    missing : float or list of float, optional
        Numbers that mean "missing" in any of the columns picked.
    lonlat : bool, optional
        ``True`` checks that the first two coordinates are longitude and latitude, and leaves
        them in degrees. ``False`` says that they are not, which silences the warning.
    censored : bool, default=False
        Read a value of ``<0.5`` as below 0.5, and ``>100`` as above 100.
    categorical : list of str or int, optional
        Which of ``value`` and ``covariates`` are labels, even if written as numbers.
    secondary : list of str or int, optional
        Other variables, which need not be measured everywhere. With them a row is kept if it
        has the value or any of these.
    crs : str or pyproj.CRS, optional
        A GIS layer is reprojected to this system; any other file is taken to be in it.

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
    if set(labels) & set(values) and (censored or trim is not None):
        raise ValueError("Categories have no order, so they cannot be trimmed or censored.")
    labels += [j for j in extra if table.is_text(j + 1)]
    picked = Picked(table, check_finite(missing, "missing").ravel())
    marks = picked.read_censored(values[0]) if censored and values else None
    y, w, s = picked.read(values, labels), picked.read(weights), picked.read(others)
    if others:
        picked.excuse(values, others, weights)
    xyz, c, g = picked.read(axes), picked.read(extra, labels), picked.read(groups, groups)
    incomplete, trimmed = picked.drop(beyond(y[:, 0] if values else None, trim))
    rows = np.flatnonzero(~incomplete & ~trimmed)
    if weights and (negative := rows[w[rows, 0] < 0]).size:
        raise ValueError(
            f"The weights in {table.path} are negative in rows "
            f"{listing(table.lines[negative])}. Correct them, or mark them missing."
        )
    picked.warn_of_codes(rows, axes)
    picked.warn_of_spellings(labels)
    names = tuple(table.names[j] for j in axes)
    located, crs, lonlat = place(xyz[rows], names, table, rows, crs, lonlat)
    return Samples(
        coords=located,
        values=y[rows, 0] if values else None,
        weights=np.nan_to_num(w[rows, 0]) if weights else None,
        groups=g[rows, 0] if groups else None,
        covariates=c[rows],
        coord_names=names,
        value_name=table.names[values[0]] if values else None,
        covariate_names=tuple(table.names[j] for j in extra),
        rows=rows,
        n_missing=int(incomplete.sum()),
        n_trimmed=int(trimmed.sum()),
        censored=None if marks is None else marks[rows],
        secondary=s[rows] if others else None,
        secondary_names=tuple(table.names[j] for j in others),
        crs=crs,
        lonlat=lonlat,
    )
