"""Grids and layers of points, as tables with the columns that a model expects."""

from collections.abc import Collection, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np

from skgeouq._inputs.base import SpatialEstimator, fitted_columns, fitted_crs, items_of, roles_of
from skgeouq._inputs.columns import GEOMETRY_COLUMNS, as_table, is_categorical
from skgeouq._utils import Array, column_names, warn
from skgeouq.grid import Grid, is_geographic, is_layer, on_sphere, read_locations, reproject

_FRAME_MAKERS = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table"}


def uses_geometry(X: Any, coords: Any) -> bool:
    """Whether ``X`` is a layer whose points, and not its columns alone, are the coordinates."""
    return is_layer(X) and (coords is None or "geometry" in items_of(coords))


def crs_of(X: Any) -> Any:
    return X.crs if isinstance(X, Grid) or is_layer(X) else None


def flatten(X: Any, coords: Any) -> tuple[Any, Any]:
    """A layer as a data frame with columns for its points, and its coordinate system.

    Anything else stays as it is, and so does a layer whose ``coords`` are ordinary columns.
    """
    if isinstance(X, Grid):
        points, crs, others = X.points, X.crs, {}
        if not is_geographic(crs):
            return points, crs
    elif uses_geometry(X, coords):
        (points, crs), others = read_locations(X), _attributes(X)
    else:
        return X, None
    geometry = zip(GEOMETRY_COLUMNS, _in_lengths(points, crs).T, strict=False)
    return frame_of(others | dict(geometry)), crs


def as_fitted(model: Any, X: Any) -> Any:
    """Targets that are a grid or a layer, with the columns and the system that ``model`` knows.

    Columns that the targets lack and the model does not need are NaN. Other targets stay as
    they are.
    """
    names, crs = fitted_columns(model)[0], fitted_crs(model)
    has_geometry = GEOMETRY_COLUMNS[0] in names
    if isinstance(X, Grid):
        X.check_kept()
        points, others = reproject(X.points, X.crs, crs), {}
    elif is_layer(X) and (has_geometry or not _has_coordinates(model, X)):
        points, others = read_locations(X, crs)[0], _attributes(X)
    elif has_geometry and not column_names(X):
        points, others = read_locations(X)[0], {}
    else:
        return _with_blank_labels(model, X)
    if crs is None and isinstance(model, SpatialEstimator) and is_geographic(crs_of(X)):
        warn(
            "The targets are in degrees, and the model was fitted without a coordinate system, so "
            "they are taken as plain x and y. Fit it on a GeoDataFrame that has one."
        )
    return _lay_out(model, _in_lengths(points, crs), others)


def _with_blank_labels(model: Any, X: Any) -> Any:
    """Targets may lack columns of domains, which are then not known."""
    names, n = fitted_columns(model)
    shape = X.shape if hasattr(X, "shape") else np.asarray(X, dtype=object).shape
    if len(shape) != 2 or shape[1] >= n:
        return X
    domains, given = sorted(roles_of(model).domains_among(names, n)), column_names(X)
    if given and names and {*given, *(names[j] for j in domains)} == {*names}:
        blank = np.full(len(X), np.nan)
        return frame_of({name: X[name] if name in given else blank for name in names})
    if given or shape[1] + len(domains) != n:
        return X
    before = np.subtract(domains, np.arange(len(domains)))
    table = np.insert(as_table(X).astype(object), before, np.nan, axis=1)
    return named_table(table, names)


def points_of(X: Any, crs: Any) -> Array:
    """The points of a grid or a layer, as lengths in the system ``crs``."""
    if isinstance(X, Grid):
        X.check_kept()
        return _in_lengths(reproject(X.points, X.crs, crs), crs)
    return _in_lengths(read_locations(X, crs)[0], crs)


def _lay_out(model: Any, points: Array, others: Mapping[str, Any]) -> Any:
    n: Any = getattr(model, "n_features_in_", points.shape[1])
    names: list[Any] = list(getattr(model, "feature_names_in_", range(n)))
    places = _coordinate_names(model, names)
    if GEOMETRY_COLUMNS[0] in places:  # A depth, say, may stand in a column of its own.
        places = [name for name in places if name not in others]
    if len(places) != points.shape[1]:
        raise ValueError(
            f"The targets have {points.shape[1]} coordinates, but the model was fitted on the "
            f"columns {places}. Name the coordinates with coords=, or give a table of targets "
            "with all of those columns."
        )
    columns = {**others, **dict(zip(places, points.T, strict=True))}
    needed = roles_of(model).covariates_among(names, n)
    missing = [names[j] for j in needed if names[j] not in columns]
    if missing:
        raise ValueError(
            f"The model needs the columns {missing} at the targets, which have coordinates "
            "alone. Give a table of the targets' points with the covariates there."
        )
    blank = np.broadcast_to(np.nan, len(points))
    ordered = {name: columns.get(name, blank) for name in names}
    if hasattr(model, "feature_names_in_"):
        return frame_of(ordered)
    return points if places == names else np.column_stack([*ordered.values()])


def _coordinate_names(model: Any, names: list[Any]) -> list[Any]:
    return [names[j] for j in roles_of(model).coords_among(names, len(names))]


def _has_coordinates(model: Any, layer: Any) -> bool:
    """Whether a layer holds the model's coordinates in ordinary columns."""
    if not hasattr(model, "feature_names_in_"):
        return roles_of(model).coords is not None and layer.shape[1:] == (model.n_features_in_,)
    return {*_coordinate_names(model, list(model.feature_names_in_))} <= {*column_names(layer)}


def _attributes(layer: Any) -> dict[str, Any]:
    names = [name for name in column_names(layer) if name != layer.geometry.name]
    return {str(name): layer[name].array for name in names}


def _in_lengths(points: Array, crs: Any) -> Array:
    """Degrees as kilometres along three axes, so that distances are chords of the Earth."""
    if not is_geographic(crs):
        return points
    if points.shape[1] != 2:
        raise ValueError(
            "Points in degrees cannot have a height, as its unit differs. Project them with "
            "to_crs, or drop the heights with force_2d."
        )
    return on_sphere(points)


def named_table(table: Array, names: Sequence[Any], like: Any = None) -> Any:
    """An array as a data frame, if it has names, with the categorical columns of ``like``."""
    if not len(names):
        return table
    # From lists, each column gets a type of its own again.
    columns = table.T.tolist() if table.dtype == object else table.T
    categories = [name for j, name in enumerate(names) if is_categorical(like, j)]
    return frame_of(dict(zip(names, columns, strict=True)), categories)


def frame_of(columns: Mapping[Any, Any], categories: Collection[Any] = ()) -> Any:
    """A table with named columns, of the first library that is installed."""
    library = next((name for name in _FRAME_MAKERS if find_spec(name)), "pandas")
    frame = getattr(import_module(library), _FRAME_MAKERS[library])(columns)
    if categories and library == "pandas":
        return frame.astype(dict.fromkeys(categories, "category"))
    return frame


def columns_of(X: Any) -> dict[Any, Array]:
    """Each column as an array of numbers or of objects, by its name or else its position."""
    table, columns = as_table(X), {}
    for name, column in zip(column_names(X) or range(table.shape[1]), table.T, strict=True):
        is_numeric = column.dtype == object and all(isinstance(cell, Real) for cell in column)
        columns[name] = np.array(column.tolist()) if is_numeric else column
    return columns
