"""From a user's estimators, tables and grids to the models, samples and targets of a job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skgeouq._foreign import (
    layers,
    predicts_categories,
    samples_of,
    target_transformers,
    to_outer_units,
    unwrap,
)
from skgeouq._inputs import (
    GEOMETRY_COLUMNS,
    Clock,
    Roles,
    as_table,
    columns_of,
    fitted_columns,
    fitted_crs,
    flatten,
    named_table,
    read_columns,
    roles_of,
)
from skgeouq._utils import (
    Array,
    check_finite,
    check_per_sample,
    check_weights,
    column_names,
    listing,
    read_censored,
)
from skgeouq.estimators import MultiOutputCCDF
from skgeouq.grid import (
    BlockModel,
    Grid,
    in_degrees,
    is_geographic,
    is_layer,
    is_same_system,
    read_locations,
)
from skgeouq.io import FilePath, Raster, holds_labels
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Features, Joint, Model
from skgeouq.workflow._realizations import WITHIN, Statistics, points_for

NEEDS_SIZES = "needs targets that have a size. Give a Grid or a BlockModel, or target_size=."
_GIVE_SAMPLES = "Give the samples that it was fitted on as X= and y=."


def read_samples(
    X: Any,
    y: Array,
    roles: Roles,
    name: Any,
    metadata: Mapping[str, Any],
    lonlat: bool = False,
    crs: Any = None,
) -> Features:
    """All the columns of ``X``, with their samples."""
    flat, own_crs = flatten(X, roles.coords)
    columns, crs = columns_of(flat), own_crs or crs
    names, shape = [*columns], (column_names(flat), len(columns))
    coords = roles.coords_among(*shape)
    table, is_sphere = as_table(flat), is_geographic(crs) and names[coords[0]] in GEOMETRY_COLUMNS
    if len(coords) > 3 or (lonlat and not is_sphere and len(coords) != 2):
        raise ValueError(
            f"The coordinates are {listing(names[j] for j in coords)}, and a job takes up to "
            "three, or two in degrees. Name them with coords=."
        )
    if len(y) != len(table):
        raise ValueError(f"X has {len(table):,} rows, and y has {len(y):,}.")
    points, clock = read_columns(table, coords), Clock.of(flat, table, coords[-1])
    points = in_degrees(points) if is_sphere else points
    is_named = all(isinstance(names[j], str) and names[j] not in GEOMETRY_COLUMNS for j in coords)
    places = Locations(
        tuple(names[j] for j in coords) if is_named else tuple("xyz"[: points.shape[1]]),
        crs,
        points=points,
        others={key: columns[key] for j, key in enumerate(names) if j not in coords},
        dates=("utc" if clock.has_zone else "local") if clock.is_dated else None,
        lonlat=lonlat or is_sphere,
    )
    secondary = [names[j] for j in roles.others_among(*shape)] if roles.has_secondary else []
    data = Dataset(
        places,
        y,
        "value" if name is None else str(name),
        tuple(names[j] for j in roles.covariates_among(*shape)),
        tuple(secondary),
        next((names[j] for j in roles.domains_among(*shape)), None),
        table=X if column_names(X) else table,
        **_read_metadata(metadata, y),
    )
    axes = tuple(names[j] for j in coords)
    return Features(data, tuple(names), axes, data.table, lonlat and not is_sphere)


def read_values(y: Any, is_categorical: bool) -> Array:
    """Floats, or labels of any other type."""
    values = np.asarray(y)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(f"y has the shape {values.shape}. Give one variable at a time.")
    values = values.ravel()
    if values.dtype.kind in "USb" or holds_labels(values):
        return values
    values = values.astype(float)
    if not is_categorical:
        return values
    if (values % 1).any():
        raise ValueError("Categories must be text or whole numbers, with no gaps.")
    return values.astype(np.int64)


def _read_metadata(given: Mapping[str, Any], y: Array) -> dict[str, Any]:
    weights, groups, noise = (given.get(key) for key in ("sample_weight", "groups", "noise"))
    if groups is not None and len(groups) != len(y):
        raise ValueError(f"groups has {len(groups):,} labels for {len(y):,} samples.")
    return {
        "weights": None if weights is None else check_weights(weights, len(y)),
        "groups": None if groups is None else np.asarray(groups),
        "noise": None if noise is None else check_per_sample(noise, len(y), "noise"),
        "censored": read_censored(given.get("censored"), y),
    }


def read_models(model: Any, name: Any = None, X: Any = None, y: Any = None) -> list[Model]:
    """One for each variable: of a ``MultiOutputCCDF``, a dict of models, or one model."""
    if isinstance(model, Mapping):
        return [read_model(each, key, X, y) for key, each in model.items()]
    if not isinstance(model, MultiOutputCCDF):
        return [read_model(model, name, X, y)]
    check_is_fitted(model)
    joint, features = Joint(model, *model.training_), []
    for j, output in enumerate(model.outputs_):
        own, values, metadata, _ = model.samples_of(j)
        member = next(iter(model.estimators_.values()))
        features.append(_features_of(member, own, values, output, metadata))
    return joint.members(features)


def read_model(model: Any, name: Any = None, X: Any = None, y: Any = None) -> Model:
    """A fitted estimator, with the samples that it keeps or else with ``X`` and ``y``."""
    chosen = getattr(model, "model", model)  # The result of assess has one.
    if isinstance(chosen, Model):
        if name is None or name == chosen.data.name:
            return chosen
        data = replace(chosen.features.data, name=str(name))
        return replace(chosen, features=replace(chosen.features, data=data))
    check_is_fitted(inner := unwrap(model)[0])
    if isinstance(inner, MultiOutputCCDF):
        raise TypeError(
            "A MultiOutputCCDF serves predict and simulate, with any pipeline inside it. To plan, "
            "give one of its estimators_."
        )
    samples, metadata = samples_of(inner), {}
    if samples is not None:
        metadata = samples.metadata
        if target_transformers(model):
            metadata |= {"noise": None, "censored": None}
    if X is None or y is None:
        if samples is None:
            raise ValueError(f"{type(inner).__name__} does not keep its samples. {_GIVE_SAMPLES}")
        X, y, name = _before_steps(model, samples.X), samples.values, name or samples.name
        y = to_outer_units(model, y) if target_transformers(model) else y
    name = name or getattr(y, "name", None)
    return Model(model, _features_of(model, X, y, name, metadata))


def _features_of(model: Any, X: Any, y: Any, name: Any, metadata: dict[str, Any]) -> Features:
    values, inner = read_values(y, predicts_categories(model)), unwrap(model)[0]
    roles, degrees = roles_of(model), _degrees(model)
    if degrees is not None:
        roles = replace(roles, coords=degrees.tolist())
    return read_samples(X, values, roles, name, metadata, degrees is not None, fitted_crs(inner))


def _pipelines(model: Any) -> list[Pipeline]:
    return [layer for layer, _ in layers(model) if isinstance(layer, Pipeline) and len(layer) > 1]


def _degrees(model: Any) -> Array | None:
    """The columns of longitude and latitude, if the model starts by converting them."""
    first = next((pipeline[0] for pipeline in _pipelines(model)), None)
    return first.columns_ if isinstance(first, LonLatToCartesian) else None


def _before_steps(model: Any, X: Any) -> Any:
    """The table that the innermost model saw, as the outermost was given it."""
    for pipeline in reversed(_pipelines(model)):
        try:
            X = pipeline[:-1].inverse_transform(X)
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"The pipeline's steps cannot be undone. {_GIVE_SAMPLES}") from None
        if not column_names(X):
            X = named_table(np.asarray(X), fitted_columns(pipeline)[0])
    return X


def read_targets(
    features: Features,
    targets: Any,
    *,
    grid: Any = None,
    target_size: Sequence[Any] | None = None,
    rotation: float | None = None,
    density: Any = None,
    rasters: Mapping[Any, FilePath] | None = None,
) -> tuple[Locations, dict[Any, Array]]:
    """The targets, and all the columns of their table."""
    if isinstance(targets, Locations):
        return targets, {}
    if isinstance(targets, Grid | BlockModel):
        targets, grid = None, targets
    data = features.data
    found, columns = _read_table(features, targets)
    if grid is not None:
        found = _on_support(found, grid, None if targets is None else len(found))
    if target_size is not None:
        if found.support is not None or len(target_size) != len(found.names):
            raise ValueError("target_size needs a table of targets, and a size for each axis.")
        sizes = [per_target(size, columns, len(found), "target_size") for size in target_size]
        found = replace(found, sizes=np.column_stack(sizes), rotation=rotation)
    if found.sizes is not None and found.lonlat:
        raise ValueError("Blocks in degrees have no one volume. Project the samples and blocks.")
    if density is not None:
        if found.support is None:
            raise ValueError(f"density {NEEDS_SIZES}")
        is_one = np.ndim(density) == 0 and not isinstance(density, str)
        each = per_target(density, columns, 1 if is_one else len(found), "density")
        found = replace(found, density=float(each[0]) if is_one else each)
    n_given = len(found)
    if rasters or isinstance(found.density, np.ndarray):
        found = replace(found, rows=np.arange(n_given)).without_air()
    if rasters:
        if unknown := set(rasters) - set(data.places.others):
            raise ValueError(f"rasters names {listing(unknown)}, which the samples do not have.")
        has_classes = {name: holds_labels(data.places.others[name]) for name in rasters}
        each_raster = {
            name: Raster(path, name=name, is_strict=True, has_classes=has_classes[name])
            for name, path in rasters.items()
        }
        found = found.with_rasters(each_raster, data)
    if len(found) < n_given:
        columns = {name: column[found.rows] for name, column in columns.items()}
    return found, columns


def _read_table(features: Features, targets: Any) -> tuple[Locations, dict[Any, Array]]:
    """Columns go by name, or by position: the model's own, or its coordinates alone."""
    places = features.data.places
    if targets is None:
        return places.at_points(places.coords[:0]), {}
    columns = columns_of(targets)
    # Degrees have two columns here, and three in a model that takes them as lengths.
    has_same_axes = len(features.coords) == len(places.names)
    axes = features.coords if has_same_axes else places.names
    if is_layer(targets) and not set(axes) <= set(columns):
        depths = [columns[name] for name in axes[2:] if name in columns]
        points = np.column_stack([read_locations(targets, places.crs)[0], *depths])
    else:
        if not column_names(targets) or not (column_names(features.X) or set(axes) <= set(columns)):
            layouts = [axes, features.names] if has_same_axes else [axes]
            names = next((each for each in layouts if len(each) == len(columns)), [*columns])
            columns |= dict(zip(names, [*columns.values()], strict=True))
        if not set(axes) <= set(columns):
            raise ValueError(
                f"The targets need the coordinates {listing(axes)}; they have {listing(columns)}."
            )
        table = np.column_stack([columns[name] for name in axes])
        points = read_columns(table, np.arange(len(axes)))
    if points.shape[1] != len(places.names):
        raise ValueError(f"The targets need {len(places.names)} coordinates, as the samples have.")
    others = {name: columns[name] for name in places.others if name in columns}
    return replace(places.at_points(points), others=others), columns


def _on_support(targets: Locations, support: Any, n_rows: int | None) -> Locations:
    if not isinstance(support, Grid | BlockModel):
        raise TypeError(f"grid must be a Grid or a BlockModel; got {type(support).__name__}.")
    if n_rows not in (None, len(support)):
        raise ValueError(f"The targets have {n_rows:,} rows, and grid has {len(support):,} cells.")
    n_dims = len(support.shape) if isinstance(support, Grid) else support.points.shape[1]
    if n_dims != len(targets.names):
        raise ValueError(f"The targets need {len(targets.names)} coordinates, as the samples have.")
    if isinstance(support, BlockModel):
        angle = support.angles or None
        return replace(targets, points=support.points, sizes=support.sizes, rotation=angle)
    support.check_kept()
    crs = targets.crs or support.crs
    if support.crs is not None and not is_same_system(support.crs, crs):
        raise ValueError(
            f"The grid is in {support.crs.name}, and the samples in {crs.name}. Move the samples "
            "to the grid's system with to_crs, and fit the model again."
        )
    return replace(targets, crs=crs, grid=support, points=None)


def column_of(given: Any, columns: Mapping[Any, Array], name: str) -> Any:
    """A keyword's value, or the column that it names."""
    if not isinstance(given, str):
        return given
    if given not in columns:
        raise ValueError(f"{name} is {given!r}, and the columns are {listing(columns) or 'none'}.")
    return columns[given]


def per_target(given: Any, columns: Mapping[Any, Array], n: int, name: str) -> Array:
    """A number above zero for each target; only a density may be zero."""
    values = check_finite(column_of(given, columns, name), name)
    if values.shape not in ((), (n,)) or (values < 0 if name == "density" else values <= 0).any():
        raise ValueError(f"{name} needs a number above zero, or one for each of {n:,} targets.")
    return np.broadcast_to(values, n)


def check_covariates(data: Dataset, targets: Locations) -> None:
    if lacking := [name for name in data.covariates if name not in targets.others]:
        raise ValueError(
            f"The model needs {listing(map(repr, lacking))} at the targets. Give a table with "
            "those columns, and its grid as grid=; or give rasters=."
        )


def read_block(block: Any, targets: Locations, model: Model) -> Any:
    """A user's blocks are averages of as many points as the model needs, unless ``block`` says."""
    if block is None:
        return None if targets.sizes is None else points_for(model, targets)
    if targets.grid is None and targets.sizes is None:
        raise ValueError(f"block {NEEDS_SIZES}")
    return tuple(np.ravel(block).tolist())


def with_columns(
    targets: Locations, columns: Mapping[Any, Array], models: Sequence[Model]
) -> Locations:
    """With what the later models take too."""
    wanted = {key for model in models for key in model.data.places.others} & set(columns)
    targets = replace(targets, others={key: columns[key] for key in wanted} | dict(targets.others))
    for model in models:
        check_covariates(model.data, targets)
    return targets


def read_statistics(
    quantiles: Any, cutoffs: Any, within: float | None, targets: Locations, n_jobs: int | None
) -> Statistics:
    if within is None and targets.sizes is not None:
        within = WITHIN
    levels = check_finite(quantiles, "quantiles").ravel().tolist()
    limits = check_finite(cutoffs, "cutoffs").ravel().tolist()
    return Statistics(levels, [*dict.fromkeys(limits)], within, n_jobs)
