"""The page that ``skgeouq simulate --report`` writes."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.cli import _tonnage as tonnage
from skgeouq.cli._extrapolation import on_support
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._model import Model
from skgeouq.cli._realizations import Drawn
from skgeouq.cli._report import figures
from skgeouq.cli._report.page import (
    element,
    section,
    side_by_side,
    sparing_the_results,
    table,
    write_page,
)
from skgeouq.model_selection import cross_val_group_means
from skgeouq.plotting import (
    AccuracyDisplay,
    GradeTonnageDisplay,
    HistogramDisplay,
    VariogramReproductionDisplay,
)

_HISTOGRAM_CELLS = 20_000
_TOTALS = (
    "The model was fitted anew without them, and realizations were drawn at their samples. Unlike "
    "leave-one-out, this tests how the errors of neighbouring places move together."
)


@sparing_the_results
def write_report(
    args: Namespace,
    metals: list[Model],
    drawn: Drawn,
    method: list[str],
    rows: list[list[str]],
    beyond: Array | None,
) -> None:
    model, cells, data = metals[0], drawn.cells, metals[0].features.data
    name, results, examples = data.samples.value_name, drawn.results, np.asarray(drawn.examples)
    measure, unit = tonnage.measure(args, cells), "blocks" if args.block else "points"
    curve = GradeTonnageDisplay(
        drawn.curve, value_name=figures.label(name), tonnage_name=measure and measure.capitalize()
    )
    layers = {
        "Estimate": ("Mean", results["mean"]),
        "Uncertainty": (figures.DEVIATION, results["std"]),
    }
    for cutoff in args.cutoff:
        chance = results[f"prob_above_{cutoff:.15g}"]
        layers[f"Chance above {cutoff:.15g}"] = (figures.PROBABILITY, chance)
    if args.within:
        chance = results[f"prob_within_{100 * args.within:.12g}"]
        layers[f"Chance of being within {args.within:.0%}"] = (figures.PROBABILITY, chance)
    example = {"One realization": (figures.label(name), examples[:, 0])}
    X, y, given = model.features.training()
    options: dict[str, Any] = {"random_state": args.seed or 0, "n_jobs": args.jobs}
    groups = given.pop("groups", None)
    totals = cross_val_group_means(model.estimator, X, y, groups=groups, params=given, **options)
    accuracy, even = AccuracyDisplay(totals.scores), cells
    if cells.sizes is not None:  # Small blocks must not count as much as large ones.
        volume = cells.sizes.prod(axis=1).cumsum()
        lots = np.random.default_rng(0).uniform(0, volume[-1], len(volume))
        picks = np.searchsorted(volume, lots)
        even, examples = cells.where(picks), examples[picks]
    parts = [
        *section("The domain", *method),
        table(rows),
        element("p", tonnage.describe_total(args, cells, drawn.curve)),
        *section("Resource statement", tonnage.describe_statement(args, cells, drawn.statement)),
        table(drawn.statement.rows()),
        *section("Models"),
        *(part for metal in metals for part in (element("p", metal.caption), table(metal.rows()))),
        *section(
            "Grade and tonnage",
            f"What lies in the {unit} above each cutoff, with a band from P10 to P90.",
            "Points promise a higher grade than mining or treatment can select; give --block."
            * (not args.block and cells.grid is not None),
        ),
        side_by_side([figures.picture(curve.plot, "Grade-tonnage curve")]),
        *section("Can the totals be trusted?", totals.summary(), _TOTALS),
        side_by_side(
            [figures.picture(accuracy.plot, "Accuracy of the means")] * bool(totals.verdict)
        ),
        *section("Samples"),
        side_by_side(figures.samples(data)),
        *section(
            "Maps",
            f"Of the {unit}, over all realizations; then one realization's cells.",
            figures.hatching(beyond),
        ),
        side_by_side(
            figures.maps(data, drawn.targets, layers, on_support(args, beyond, cells))
            + figures.maps(data, cells, example, None if args.target_size else beyond)
        ),
        *section("Swath plots", figures.SWATHS),
        side_by_side(figures.swaths(data, even, examples)),
        *section(
            "Do the realizations reproduce the samples?",
            f"The histograms and variograms of {examples.shape[1]} realizations should scatter "
            "about those of the samples. They honour the samples too, so a gap at "
            "long distances need be no fault.",
            "The samples are not declustered: if they favour high or low values, the histograms "
            "will differ, and --decluster is the remedy." * (data.weights is None),
        ),
        side_by_side([_histograms(data, examples), *_variograms(model, cells, examples)]),
    ]
    _, mean, _, low, _, high = rows[1]
    headline = f"The domain's mean is {mean}, with an 80% interval from {low} to {high}."
    if totals.verdict:
        headline += f" The verdict of the check of totals is: {totals.verdict}."
    write_page(args, f"Realizations of {name}", data.summary(), headline, parts)


def _histograms(data: Dataset, examples: Array) -> str:
    rows = np.random.default_rng(0).permutation(len(examples))[:_HISTOGRAM_CELLS]
    draw = partial(
        HistogramDisplay.from_data,
        data.y,
        sample_weight=data.weights,
        realizations=examples[rows],
        value_name=figures.label(data.samples.value_name),
    )
    return figures.picture(draw, "Histograms of realizations")


def _variograms(model: Model, cells: Locations, examples: Array) -> list[str]:
    data = model.features.data
    # The picture is of normal scores, which no other variogram describes.
    is_of_scores = model.units == "normal_scores" and not model.drift and model.share is None
    if cells.grid is None or data.lonlat:
        return [element("p", "Variograms of realizations need a grid that is not in degrees.")]
    draw = partial(
        VariogramReproductionDisplay.from_realizations,
        examples,
        cells.grid,
        model=model.own_variogram if is_of_scores else None,
        X=data.X,
        y=data.y,
        sample_weight=data.weights,
    )
    views: dict[str, list[str] | None] = {"Variograms of realizations": None}
    if len(cells.names) == 3:
        kind = "Temporal" if cells.dates else "Vertical"
        views[f"{kind} variograms of realizations"] = ["z"]
    return [figures.picture(partial(draw, axes=axes), caption) for caption, axes in views.items()]
