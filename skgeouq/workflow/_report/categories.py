"""The reports of ``assess`` and ``simulate`` for categories."""

from functools import partial

import numpy as np

from skgeouq._utils import Array
from skgeouq.io import worded
from skgeouq.plotting import ReliabilityDisplay
from skgeouq.workflow._categories import Classified, Proportions
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._report import figures
from skgeouq.workflow._report.page import Page, section, side_by_side, table

_MOST_MAPS = 6


def assessment(result: Classified, key: str) -> Page:
    mapper, targets = result.mapper, result.ground.targets
    data, labels, classes = mapper.data, mapper.data.y, mapper.estimator.classes_
    shares = mapper.estimator.predict_proba(mapper.features.at(targets))
    where = f"in the cells {result.ground.words}"
    if not data.covariates and "without covariates" in result.scores:
        how = worded("targets that have them", "a --raster of each")
        where += f", from the coordinates alone; for the covariates, give {how}"
    names = {label: figures.label(str(label)) for label in classes}
    if len(set(names.values())) == len(classes):  # Shortened, and safe to draw.
        labels, classes = np.array([*map(names.get, labels)]), np.array([*names.values()])
    reliability = partial(ReliabilityDisplay.from_predictions, labels, result.on_map, classes)
    parts = [
        *section("Scores", *result.method(), key),
        table(result.rows),
        *section(
            "Reliability",
            "Of the left-out samples that were given a probability p of a category, that share "
            "should be of it.",
        ),
        side_by_side([figures.picture(reliability, "Reliability", 4.4)]),
        *maps(data, targets, classes, shares, where),
    ]
    return Page(f"Uncertainty of {data.name}", result.advice, parts)


def simulation(result: Proportions) -> Page:
    data, classes = result.model.data, result.statement.categories
    parts = [
        *section("The domain", "Each category's share of it, over the realizations."),
        *map(table, result.tables()),
        *maps(data, result.targets, classes, result.shares, "over the realizations"),
    ]
    return Page(f"Realizations of {data.name}", result.job, parts)


def maps(data: Dataset, targets: Locations, classes: Array, shares: Array, where: str) -> list[str]:
    commonest = np.argsort(-shares.mean(axis=0), kind="stable")[:_MOST_MAPS]
    layers = {f"Chance of {classes[j]}": (figures.PROBABILITY, shares[:, j]) for j in commonest}
    which = "each category" if len(classes) <= _MOST_MAPS else "the commonest categories"
    return [
        *section("Maps", f"The probability of {which}, {where}. Dots are samples."),
        side_by_side(figures.maps(data, targets, layers)),
    ]
