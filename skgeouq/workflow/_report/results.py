"""The reports of ``predict``, ``simulate`` and ``plan``."""

from functools import partial
from typing import Any

import numpy as np

from skgeouq._foreign import is_piped
from skgeouq._utils import Array, number
from skgeouq.io import option
from skgeouq.planning import spread
from skgeouq.plotting import (
    AccuracyDisplay,
    GradeTonnageDisplay,
    HistogramDisplay,
    PicksDisplay,
    PlanDisplay,
    SpacingDisplay,
    VariogramReproductionDisplay,
)
from skgeouq.workflow._categories import Proportions
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Model, distinct
from skgeouq.workflow._plan import PlanResult
from skgeouq.workflow._predict import PredictResult
from skgeouq.workflow._report import figures, lattice
from skgeouq.workflow._report.page import Page, element, section, side_by_side, table
from skgeouq.workflow._simulated import MEANS_KEY, Totals, mean_rows

_HISTOGRAM_CELLS = 20_000
_TOTALS = (
    "The model was fitted anew without them, and realizations were drawn at their samples. Unlike "
    "leave-one-out, this tests how the errors of neighbouring places move together."
)
_MAP_CELLS = 300_000


def predicted(result: PredictResult, job: str, beyond: Array | None) -> Page:
    model, targets, results = result.model, result.targets, result.results
    data, title = model.data, f"Map of {model.data.name}"
    if data.is_categorical:
        classes = model.estimator.classes_
        shares = np.column_stack([results[f"prob_{label}"] for label in classes])
        return Page(title, job, figures.chances(data, targets, classes, shares, "at the targets"))
    parts = [
        *section("Maps", "Dots are samples.", figures.hatching(beyond)),
        side_by_side(figures.maps(data, targets, figures.statistics_layers(results), beyond)),
        *figures.swaths(data, targets, results["mean"]),
        *section("Model", model.caption),
        table(model.makeup.rows()),
    ]
    return Page(title, job, parts)


def simulated(result: Totals) -> Page:
    data, totals, rows = result.model.data, result.check_totals(), result.rows()
    accuracy = AccuracyDisplay(totals.scores)
    parts = [
        *_totals(result),
        *section("Can the totals be trusted?", totals.summary(), _TOTALS),
        side_by_side(
            [figures.picture(accuracy.plot, "Accuracy of the means")] if totals.verdict else []
        ),
        *section("The model's mean beside the samples'", MEANS_KEY),
        table(mean_rows(result.means)),
        *section("Models"),
    ]
    for model in distinct(result.models):
        parts += [element("p", model.caption), table(model.makeup.rows())]
    parts += [
        *section("Samples"),
        side_by_side(figures.samples(data)),
        *figures.contacts(data),
        *_maps(result),
        *_reproduction(result),
    ]
    _, mean, _, low, _, high = rows[1]
    headline = f"The domain's mean is {mean}, with an 80% interval from {low} to {high}."
    if totals.verdict:
        headline += f" The verdict of the check of totals is: {totals.verdict}."
    return Page(f"Realizations of {data.name}", headline, parts)


def _totals(result: Totals) -> list[str]:
    words, statement, name = result.words, result.statement, figures.label(result.model.data.name)
    measure = words.measure and words.measure.capitalize()
    curve = GradeTonnageDisplay(result.curve, value_name=name, tonnage_name=measure)
    caveat = ""
    if not words.has_blocks and result.cells.grid is not None:
        act = "mining" if words.is_resource else "treatment"
        caveat = f"Points promise more than {act} can select; give {option('block', 'block=')}."
    headings = "Totals", "Above each cutoff", "Share and average above each cutoff"
    if words.is_resource:
        headings = "Resource statement", "Grade and tonnage", "Grade-tonnage curve"
    limits = []
    if result.spec is not None:
        limits = [
            *section("Within the limits", result.spec.caption(words)),
            table(result.spec.rows(words)),
        ]
    return [
        *section("The domain", *result.method()),
        table(result.rows()),
        element("p", words.total(result.curve, bool(result.statistics.cutoffs))),
        *section(headings[0], words.key(statement)),
        table(statement.rows()),
        *limits,
        *section(
            headings[1],
            f"What lies in the {words.unit} above each cutoff, with a band from P10 to P90.",
            caveat,
        ),
        side_by_side([figures.picture(curve.plot, headings[2])]),
    ]


def _maps(result: Totals) -> list[str]:
    data, drawn, block = result.model.data, result.drawn, result.drawing.block
    beyond, layers = result.beyond.measure(block), figures.statistics_layers(result.results)
    example = {"One realization": (figures.label(data.name), np.asarray(drawn.examples)[:, 0])}
    return [
        *section(
            "Maps",
            f"Of the {result.words.unit}, over all realizations; then one realization's cells.",
            figures.hatching(beyond),
        ),
        side_by_side(
            figures.maps(data, result.targets, layers, beyond)
            + figures.maps(data, drawn.cells, example, None if block else beyond)
        ),
    ]


def _reproduction(result: Totals) -> list[str]:
    data, cells, examples = result.model.data, result.drawn.cells, np.asarray(result.drawn.examples)
    even, evenly = cells, examples
    if cells.sizes is not None:  # Small blocks must not count as much as large ones.
        volume = cells.sizes.prod(axis=1).cumsum()
        lots = np.random.default_rng(0).uniform(0, volume[-1], len(volume))
        picks = np.searchsorted(volume, lots)
        even, evenly = cells.where(picks), examples[picks]
    caveat = (
        "The samples are not declustered: if they favour high or low values, the histograms will "
        f"differ, and {option('decluster', 'sample_weight')} is the remedy."
    )
    return [
        *figures.swaths(data, even, evenly),
        *section(
            "Do the realizations reproduce the samples?",
            f"The histograms and variograms of {examples.shape[1]} realizations should scatter "
            "about those of the samples. They honour the samples too, so a gap at "
            "long distances need be no fault.",
            caveat if data.weights is None else "",
        ),
        side_by_side([_histograms(data, evenly), *_variograms(result.model, cells, examples)]),
    ]


def _histograms(data: Dataset, examples: Array) -> str:
    rows = np.random.default_rng(0).permutation(len(examples))[:_HISTOGRAM_CELLS]
    draw = partial(
        HistogramDisplay.from_data,
        data.y,
        sample_weight=data.weights,
        realizations=examples[rows],
        value_name=figures.label(data.name),
    )
    return figures.picture(draw, "Histograms of realizations")


def _variograms(model: Model, cells: Locations, examples: Array) -> list[str]:
    data, makeup = model.data, model.makeup
    regular = None if cells.lonlat else lattice.on_grid(cells)
    if regular is None:
        return [element("p", "Variograms of realizations need regular targets, not in degrees.")]
    # The picture is of normal scores along the map's axes, which no other variogram describes.
    is_other = makeup.drift or makeup.members or makeup.parts
    is_turned = cells.rotation or data.layer or is_piped(model.estimator)
    has_model = makeup.units == "normal_scores" and not is_other and not is_turned
    draw = partial(
        VariogramReproductionDisplay.from_realizations,
        examples[regular[1]],
        regular[0],
        model=makeup.own_variogram if has_model else None,
        X=lattice.in_own_axes(data.places.coords, cells.rotation),
        y=data.y,
        sample_weight=data.weights,
    )
    views: dict[str, list[str] | None] = {"Variograms of realizations": None}
    if len(cells.names) == 3:
        kind = "Temporal" if cells.dates else "Vertical"
        views[f"{kind} variograms of realizations"] = ["z"]
    return [figures.picture(partial(draw, axes=axes), caption) for caption, axes in views.items()]


def simulated_categories(result: Proportions) -> Page:
    data, classes = result.model.data, result.statement.categories
    parts = [
        *section("The domain", "Each category's share of it, over the realizations."),
        *map(table, result.tables()),
        *figures.chances(data, result.targets, classes, result.shares, "over the realizations"),
    ]
    return Page(f"Realizations of {data.name}", result.job, parts)


def planned(result: PlanResult, words: str, cutoff: float | None) -> Page:
    model, found, picks = result.model, result.plan, result.picks
    if picks is None:
        pictures = [figures.picture(SpacingDisplay(found).plot, "Uncertainty against spacing")]
        headline = (
            f"At a spacing of {found.spacings[-1]:g}, {found.share_within[-1]:.0%} of the blocks "
            f"would be within {found.within:.0%} of their estimate with {found.confidence:.0%} "
            f"confidence. Today {found.share_within[0]:.0%} are."
        )
    else:
        curve = figures.picture(PlanDisplay(found).plot, "Uncertainty against picks", 4.4)
        pictures = [
            _map_of_picks(model, result.targets, PicksDisplay(found, points=picks.coords), cutoff),
            curve,
        ]
        headline = (
            f"These {len(found.uncertainty):,} picks should take the {found.measure} from "
            f"{number(found.uncertainty_before)} to {number(found.uncertainty[-1])}."
        )
    parts = [
        *section("The plan", words),
        side_by_side(pictures),
        table(found.rows()),
        *section("Model", model.caption),
        table(model.makeup.rows()),
    ]
    return Page(f"More samples of {model.data.name}", headline, parts)


def _map_of_picks(
    model: Model, targets: Locations, picks: PicksDisplay, cutoff: float | None
) -> str:
    rows = spread(targets.coords, _MAP_CELLS)[0]
    local, name = model.predict(targets, rows), figures.DEVIATION
    values = local.std()
    if cutoff is not None:
        values, name = local.sf(cutoff), f"Chance above {cutoff:g}"

    def draw(ax: Any) -> None:
        figures.plan_view(model.data, targets, rows, values, name, ax)
        picks.plot(ax)

    return figures.picture(draw, "The picks, on today's map", 4.4)
