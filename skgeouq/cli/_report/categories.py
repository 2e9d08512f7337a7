"""The pages that ``assess`` and ``simulate`` write for categories."""

from argparse import Namespace
from functools import partial

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli._files.ground import Ground
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._model import Model
from skgeouq.cli._report import figures
from skgeouq.cli._report.page import section, side_by_side, sparing_the_results, table, write_page
from skgeouq.plotting import ReliabilityDisplay

_MOST_MAPS = 6


@sparing_the_results
def write_assessment(
    args: Namespace,
    model: Model,
    ground: Ground,
    labels: Array,
    held_out: Array,
    advice: str,
    method: list[str],
    rows: list[list[str]],
) -> None:
    data, classes = model.features.data, model.estimator.classes_
    targets = ground.targets
    shares = model.estimator.predict_proba(model.features.at(targets))
    is_plain = data.samples.covariate_names != ground.data.samples.covariate_names
    where = f"in the cells {ground.words}"
    if is_plain:
        where += ", from the coordinates alone; for the covariates, give a --raster of each"
    names = {label: figures.label(str(label)) for label in classes}
    if len(set(names.values())) == len(classes):  # Shortened, and safe to draw.
        labels, classes = np.array([*map(names.get, labels)]), np.array([*names.values()])
    reliability = partial(ReliabilityDisplay.from_predictions, labels, held_out, classes)
    parts = [
        *section("Scores", *method),
        table(rows),
        *section(
            "Reliability",
            "Of the left-out samples that were given a probability p of a category, that share "
            "should be of it.",
        ),
        side_by_side([figures.picture(reliability, "Reliability", 4.4)]),
        *_maps(data, targets, classes, shares, where),
    ]
    write_page(args, f"Uncertainty of {data.samples.value_name}", data.summary(), advice, parts)


@sparing_the_results
def write_simulation(
    args: Namespace,
    data: Dataset,
    targets: Locations,
    classes: Array,
    shares: Array,
    job: str,
    rows: list[list[str]],
) -> None:
    parts = [
        *section("The domain", "Each category's share of it, over the realizations."),
        table(rows),
        *_maps(data, targets, classes, shares, "over the realizations"),
    ]
    write_page(args, f"Realizations of {data.samples.value_name}", data.summary(), job, parts)


def _maps(
    data: Dataset, targets: Locations, classes: Array, shares: Array, where: str
) -> list[str]:
    commonest = np.argsort(-shares.mean(axis=0), kind="stable")[:_MOST_MAPS]
    layers = {f"Chance of {classes[j]}": (figures.PROBABILITY, shares[:, j]) for j in commonest}
    which = "each category" if len(classes) <= _MOST_MAPS else "the commonest categories"
    return [
        *section("Maps", f"The probability of {which}, {where}. Dots are samples."),
        side_by_side(figures.maps(data, targets, layers)),
    ]
