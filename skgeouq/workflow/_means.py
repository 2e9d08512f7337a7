"""A model's mean in each domain, beside two that need no model."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from skgeouq._inputs import label_keys
from skgeouq._utils import Array, number, stream
from skgeouq.grid import Statement, ZoneRows
from skgeouq.workflow._checks import clustering_of
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._locations import Locations

_MOST_TARGETS = 100_000  # That stand for a domain.
KEY = (
    "The declustered mean weighs the samples by the ground that they stand for. The "
    "nearest-neighbour mean gives each target the value of the nearest sample in its domain. A "
    "model without bias lies near those two. Where they differ, trust the second: cells give too "
    "much weight to the samples at the edge."
)
Means = dict[str, dict[str, Any]]


def compare_means(
    data: Dataset, places: Locations, tonnage: Array, domains: ZoneRows, statement: Statement
) -> Means:
    """By domain, and for ``"all"``. The model's means are those of the ``statement``."""
    drawn = dict(zip(statement.zones, statement.grade[0, :, 0].mean(axis=1), strict=True))
    keys = None if data.labels is None else label_keys(data.labels)
    found, is_left = {}, np.ones(len(places), dtype=bool)
    for label, rows in domains.items():
        if (keys == label).any():
            own, is_left[rows] = data.where(keys == label), False
            found[label] = _of(own, places, tonnage, rows, drawn[f"{data.by} {label}"])
    whole = _of(data, places, tonnage, np.arange(len(places)), drawn["all"])
    if not is_left.any():  # Each domain then counts by its share of the targets.
        shares = [tonnage[domains[label]].sum() for label in found]
        for key in ("declustered", "nearest_neighbor"):
            whole[key] = np.average([row[key] for row in found.values()], weights=shares)
    return found | {"all": whole}


def _of(data: Dataset, places: Locations, tonnage: Array, rows: Array, model: float) -> dict:
    if len(rows) > _MOST_TARGETS:
        rows = stream(0).choice(rows, _MOST_TARGETS, replace=False)
    nearest = KDTree(data.X).query(data.in_lengths(places.coords[rows]))[1]
    if data.weights is not None and data.weights.any():
        declustered = np.average(data.y, weights=data.weights)
    else:
        declustered = clustering_of(data, data.y).declustered_mean
    return {
        "n_samples": len(data.y),
        "samples": data.y.mean(),
        "declustered": declustered,
        "nearest_neighbor": np.average(data.y[nearest], weights=tonnage[rows]),
        "model": model,
    }


def rows_of(means: Means) -> list[list[str]]:
    rows = [["domain", "samples", "their mean", "declustered", "nearest neighbour", "model"]]
    for label, found in means.items():
        count, *values = found.values()
        rows.append([label, f"{count:,}", *map(number, values)])
    return rows
