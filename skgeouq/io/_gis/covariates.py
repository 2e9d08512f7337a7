"""Rasters as the covariates of samples and targets."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from skgeouq._inputs import Columns, columns_of, frame_of, read_coordinates, uses_geometry
from skgeouq._utils import Array, listing, warn
from skgeouq.grid import Grid, read_crs, read_locations
from skgeouq.io._gis.raster import Raster
from skgeouq.io._options import worded
from skgeouq.io._samples import Samples
from skgeouq.io._text import FilePath


def add_rasters(
    X: Any,
    rasters: Mapping[str, FilePath],
    *,
    coords: Columns = None,
    crs: Any = None,
    categorical: Collection[str] = (),
) -> Any:
    """Samples or targets, with a covariate from each raster. Needs the ``gis`` extra.

    Parameters
    ----------
    X : Samples, Grid, GeoDataFrame or data frame
    rasters : mapping from name to path
        As for :func:`sample_raster`. Of several bands, the one with that name is read.
    coords : sequence of str, optional
        The coordinate columns of a data frame; by default all. For a grid, the names that its
        coordinates get; by default ``x``, ``y`` and ``z``.
    crs : str or pyproj.CRS, optional
        The system of ``X``, if it has none of its own.
    categorical : collection of str, optional
        The rasters whose numbers are classes. Their columns hold text.

    Returns
    -------
    Samples or data frame
        With NaN where a raster has no data. A grid gives a row for each kept cell.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skgeouq.io import write_grid
    >>> with TemporaryDirectory() as folder:
    ...     write_grid(f"{folder}/dem.tif", Grid((2, 1), 5, 10), {"height": [1, 2]})
    ...     add_rasters(Grid((2, 1), 4, 10), {"height": f"{folder}/dem.tif"})["height"].tolist()
    [1.0, 2.0]
    """
    if unknown := set(categorical) - set(rasters):
        raise ValueError(f"categorical names {listing(unknown)}, which rasters does not have.")
    each = [Raster(path, name=n, has_classes=n in categorical) for n, path in rasters.items()]
    if isinstance(X, Samples):
        for raster in each:
            X = add_raster(X, raster, X.rows, "the table, from 0")
        return X
    if isinstance(X, Grid):
        points, own = X.points, X.crs
        X = frame_of(dict(zip(coords or "xyz", points.T, strict=False)))
    elif uses_geometry(X, coords):
        points, own = read_locations(X)
    else:
        points, own = read_coordinates(X, coords), None
    system = read_crs(crs) if own is None else own
    found = {raster.name: raster_column(raster, points, system) for raster in each}
    return X.assign(**found) if hasattr(X, "assign") else frame_of(columns_of(X) | found)


def add_raster(samples: Samples, raster: Raster, lines: Array, source: Any) -> Samples:
    """A warning names the samples without a value by their ``lines`` in the ``source``."""
    column = raster_column(raster, samples.coords, samples.system())
    if (is_gap := column != column).any():
        warn(
            f"{raster.path} has no value at {is_gap.sum():,} sample(s), which are kept with a gap "
            f"in {raster.name!r} (rows {listing(lines[is_gap], most=5)} of {source})."
        )
    covariates, names = np.column_stack([samples.covariates, column]), samples.covariate_names
    return replace(samples, covariates=covariates, covariate_names=(*names, raster.name))


def holds_labels(column: Array) -> bool:
    """Whether a covariate is text; any one cell may be a gap."""
    return column.dtype == object and any(isinstance(cell, str) for cell in column)


def raster_column(raster: Raster, points: Array, crs: Any, known: Array | None = None) -> Array:
    """The raster's values. Classes are text, spelled as in the samples' ``known`` column."""
    values = raster.sample(points, crs)
    if not raster.has_classes:
        return values
    codes, which = np.unique(values, return_inverse=True)
    spellings = {} if known is None else _spellings(raster, known, codes[~np.isnan(codes)])
    labels = [c if np.isnan(c) else spellings.get(c, f"{c:.15g}") for c in codes.tolist()]
    return np.array(labels, dtype=object)[which]


def _spellings(raster: Raster, known: Array, codes: Array) -> dict[float, str]:
    labels, spellings = sorted(set(known[known == known])), {}
    for label in labels:
        with suppress(ValueError):
            spellings[float(label)] = label
    if codes.size and not spellings:
        raise ValueError(
            f"The classes of {raster.path} are the numbers {listing(f'{c:.15g}' for c in codes)}, "
            f"and the samples' are {listing(map(repr, labels))}. "
            + worded(
                "Read the samples' from the raster too, with add_rasters.",
                f"Leave {raster.name} out of --covariates and give --categorical {raster.name}, to "
                "read both from the raster.",
            )
        )
    return spellings
