"""The report of ``predict``."""

import numpy as np

from skgeouq._utils import Array
from skgeouq.workflow._predict import PredictResult
from skgeouq.workflow._report import categories, figures
from skgeouq.workflow._report.page import Page, section, side_by_side, table


def page(result: PredictResult, job: str, beyond: Array | None) -> Page:
    model, targets, results = result.model, result.targets, result.results
    data, title = model.data, f"Map of {model.data.name}"
    if data.is_categorical:
        classes = model.estimator.classes_
        shares = np.column_stack([results[f"prob_{label}"] for label in classes])
        return Page(title, job, categories.maps(data, targets, classes, shares, "at the targets"))
    parts = [
        *section("Maps", "Dots are samples.", figures.hatching(beyond)),
        side_by_side(figures.maps(data, targets, figures.statistics_layers(results), beyond)),
        *section("Swath plots", figures.SWATHS),
        side_by_side(figures.swaths(data, targets, results["mean"])),
        *section("Model", model.caption),
        table(model.makeup.rows()),
    ]
    return Page(title, job, parts)
