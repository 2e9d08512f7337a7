"""Grids and layers of points, as tables with the columns that a model expects."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skgeouq._inputs.base import SpatialEstimator, needs_covariates
from skgeouq._inputs.columns import GEOMETRY_COLUMNS, as_table, find_coordinates
from skgeouq._utils import Array, warn
from skgeouq._utils.arrays import column_names
from skgeouq.grid import Grid, is_geographic, is_layer, on_sphere, read_locations, reproject

_FRAME_MAKERS = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table"}


def uses_geometry(X: Any, coords: Any) -> bool:
    """Whether ``X`` is a layer whose points, and not its columns alone, are the coordinates."""
    return is_layer(X) and (coords is None or "geometry" in _items(coords))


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
    return _frame(others | dict(geometry)), crs


def as_fitted(model: Any, X: Any) -> Any:
    """Targets that are a grid or a layer, with the columns and the system that ``model`` knows.

    Columns that the targets lack and the model does not need are NaN. Other targets stay as
    they are.
    """
    names, crs = list(getattr(model, "feature_names_in_", ())), getattr(model, "_crs", None)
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


def _label_column(model: Any, names: Sequence[Any], n: int) -> int | None:
    """The position of the column by which the model, or one inside it, is stratified."""
    params = model.get_params() if isinstance(model, SpatialEstimator) else {}
    by = next((v for key, v in params.items() if key.rpartition("__")[2] == "by"), None)
    return None if by is None or not n else int(find_coordinates([by], names, n, "by")[0])


def _with_blank_labels(model: Any, X: Any) -> Any:
    """Targets may lack the column of domains, which are then not known."""
    names, n = list(getattr(model, "feature_names_in_", ())), getattr(model, "n_features_in_", 0)
    shape = X.shape if hasattr(X, "shape") else np.asarray(X, dtype=object).shape
    if shape[1:] != (n - 1,) or (j := _label_column(model, names, n)) is None:
        return X
    if not (given := column_names(X)):
        return named_table(np.insert(as_table(X).astype(object), j, np.nan, axis=1), names)
    if {*given, *names[j : j + 1]} != {*names}:
        return X
    blank = np.full(len(X), np.nan)
    return _frame({name: X[name] if name in given else blank for name in names})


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
    missing = [name for name in names if name not in columns]
    if missing and needs_covariates(model):
        raise ValueError(
            f"The model needs the columns {missing} at the targets, which have coordinates "
            "alone. Give a table of the targets' points with the covariates there."
        )
    blank = np.broadcast_to(np.nan, len(points))
    ordered = {name: columns.get(name, blank) for name in names}
    if hasattr(model, "feature_names_in_"):
        return _frame(ordered)
    return points if places == names else np.column_stack([*ordered.values()])


def coords_of(model: Any) -> Any:
    """The outermost ``coords`` that is set on ``model`` or on an estimator inside it.

    The steps of a pipeline may move columns, so beyond one only names count.
    """
    params = model.get_params() if hasattr(model, "get_params") else {}
    is_piped = any(isinstance(part, Pipeline) for part in (model, *params.values()))
    keys = [key for key in params if key.rpartition("__")[2] == "coords"]
    for key in sorted(keys, key=lambda key: key.count("__")):
        is_named = all(isinstance(item, str) for item in _items(params[key]))
        if params[key] is not None and (key == "coords" or is_named or not is_piped):
            return params[key]
    return None


def _items(coords: Any) -> list[Any]:
    return [coords] if np.ndim(coords) == 0 else list(coords)


def coords_in(model: Any, names: list[Any], n_columns: int | None = None) -> Any:
    """:func:`coords_of`, unless it names other columns, such as those that a pipeline makes."""
    coords, n = coords_of(model), len(names) or n_columns or getattr(model, "n_features_in_", 0)
    if coords is None and GEOMETRY_COLUMNS[0] not in names:
        label = _label_column(model, names, n)
        return None if label is None else [j for j in range(n) if j != label]
    is_other = any(isinstance(c, str) and c not in (*names, "geometry") for c in _items(coords))
    return None if is_other else coords


def last_coordinate(model: Any) -> int:
    """Its position among the columns that ``model`` was fitted on."""
    names = list(getattr(model, "feature_names_in_", range(model.n_features_in_)))
    return names.index(_coordinate_names(model, names)[-1])


def _coordinate_names(model: Any, names: list[Any]) -> list[Any]:
    return [names[i] for i in find_coordinates(coords_in(model, names), names, len(names))]


def _has_coordinates(model: Any, layer: Any) -> bool:
    """Whether a layer holds the model's coordinates in ordinary columns."""
    if not hasattr(model, "feature_names_in_"):
        return coords_of(model) is not None and layer.shape[1:] == (model.n_features_in_,)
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


def named_table(table: Array, names: Sequence[Any]) -> Any:
    """An array as a data frame, if it has names."""
    return _frame(dict(zip(names, table.T, strict=True))) if len(names) else table


def _frame(columns: Mapping[str, Any]) -> Any:
    """A table with named columns, of the first library that is installed."""
    library = next((name for name in _FRAME_MAKERS if find_spec(name)), "pandas")
    return getattr(import_module(library), _FRAME_MAKERS[library])(columns)
