"""The reports of ``assess``."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skgeouq._utils import Seed, muted, number
from skgeouq.io import worded
from skgeouq.model_selection import Assessment
from skgeouq.plotting import (
    AccuracyDisplay,
    BootstrapDisplay,
    PitDisplay,
    ReliabilityDisplay,
    ScatterDisplay,
)
from skgeouq.resampling import SpatialBootstrap, ordinary_bootstrap
from skgeouq.variogram import Variogram
from skgeouq.workflow import _verdicts as verdicts
from skgeouq.workflow._assessed import Compared
from skgeouq.workflow._categories import Classified
from skgeouq.workflow._checks import Extrapolation
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Makeup, Model
from skgeouq.workflow._realizations import Drawing, Statistics, draw
from skgeouq.workflow._report import figures
from skgeouq.workflow._report.page import Page, bullets, element, section, side_by_side, table
from skgeouq.workflow._text import spread, spread_rows


def of_quantity(result: Compared, seed: Seed) -> Page:
    comparison, models, model = result.comparison, result.models, result.model
    data, chosen, (targets, where, _) = models.data, model.name, result.ground
    mapper = model
    if not set(model.data.covariates) & set(model.features.names) <= set(targets.others):
        with muted():  # The first fit gave these warnings.
            mapper = models.without_covariates().fit("auto" if chosen in models.own else chosen)
    if targets.lonlat and targets.crs is None:  # Without pyproj, the grid cannot weigh its cells.
        targets = replace(targets, density=np.cos(np.radians(targets.coords[:, 1])))
    parts = [*section("Scores", *result.method())]
    for words, rows in comparison.tables():
        parts += [words and element("p", words), table(rows, chosen)]
    parts.append(element("p", comparison.remark))
    if result.domains:
        parts.append(element("p", verdicts.domains_caption(chosen, comparison.map_differs)))
        parts.append(table(verdicts.domain_rows(result.domains)))
    extremes = f"The values run from {number(data.y.min())} to {number(data.y.max())}."
    parts += [
        bullets(result.faults()),
        element("p", verdicts.KEY),
        *section("Samples", extremes),
        side_by_side(figures.samples(data)),
        *figures.contacts(data),
        *section("Model", f"The model is {chosen}.", model.caption),
        table(model.makeup.rows()),
    ]
    for label, own in (model.makeup.parts or {None: model.makeup}).items():
        parts += _variograms(own, data, label)
    given = models.recipe.variogram if models.in_scores else None
    drawing = Drawing(random_state=seed, n_jobs=models.recipe.options.get("n_jobs"))
    parts += [
        *_checks(data, comparison.decisive, chosen, comparison.map_differs),
        *_maps(mapper, targets, where, lacks_covariates=mapper is not model),
        *_uncertainty_of_the_mean(mapper, targets, where, drawing, given),
    ]
    return Page(f"Uncertainty of {data.name}", comparison.advice, parts)


def _variograms(makeup: Makeup, data: Dataset, domain: Any) -> list[str]:
    heading = "Variogram" if domain is None else f"Variogram in {domain}"
    if makeup.borrows:
        return section(heading, "It has too few samples, and borrows that of all the samples.")
    words = []
    if makeup.members:
        words.append("The line is the variogram of the normal scores, the first that auto fits.")
    if makeup.drift:
        words.append("The dots include what was taken out, so they may rise above the line.")
    pictures = figures.variograms(makeup, data)
    return [*section(heading, *words), side_by_side(pictures)] if pictures else []


def _checks(data: Dataset, results: dict[str, Assessment], chosen: str, on_map: bool) -> list[str]:
    scatter = partial(
        ScatterDisplay.from_predictions,
        data.y,
        results[chosen].test.distribution,
        value_name=figures.label(data.name),
    )
    return [
        *section(
            "True against estimate",
            f"Each left-out sample against the mean that {chosen} gave it. A slope below one "
            "says that high estimates are too high, and low ones too low.",
            "Here and below, the samples were left out at the distances of the map."
            if on_map
            else "",
        ),
        side_by_side([figures.picture(scatter, "True against estimate", 4.4)]),
        *section(
            "Accuracy plots",
            "An interval of probability p should hold that share of the left-out values. A "
            "correct model's curve stays in the band.",
        ),
        side_by_side(
            figures.picture(partial(AccuracyDisplay.from_test, result.test), name)
            for name, result in results.items()
        ),
        *section(
            "PIT histograms",
            "Where the left-out values fall in their distributions. Flat is right; a U means "
            "intervals that are too narrow, a hump too wide, and a slope bias.",
        ),
        side_by_side(
            figures.picture(PitDisplay(result.test).plot, name, 3)
            for name, result in results.items()
        ),
    ]


def _maps(model: Model, targets: Locations, ground: str, lacks_covariates: bool) -> list[str]:
    data, predicted = model.data, model.predict(targets)
    mean, beyond = predicted.mean(), Extrapolation(model, targets).measure()
    layers = figures.statistics_layers({"mean": mean, "std": predicted.std()})
    how = worded("targets that have them", "a --raster of each")
    caveat = f"They use the coordinates alone; for the covariates, give {how}."
    return [
        *section(
            "Estimate and uncertainty",
            f"The mean and the standard deviation from {model.name}, in the cells {ground}. "
            "Dots are samples.",
            figures.hatching(beyond),
            caveat if lacks_covariates else "",
        ),
        side_by_side(figures.maps(data, targets, layers, beyond)),
        *figures.swaths(data, targets, mean),
    ]


def _uncertainty_of_the_mean(
    model: Model, targets: Locations, ground: str, drawing: Drawing, variogram: Any
) -> list[str]:
    """Each as its own command gives it. A ``variogram`` is of normal scores."""
    data, y = model.data, model.data.y
    options: dict[str, Any] = {"random_state": drawing.random_state, "n_jobs": drawing.n_jobs}
    spatial = SpatialBootstrap(variogram if isinstance(variogram, Variogram) else "auto", **options)
    with muted():  # The models have warned of these samples.
        spatial.fit(data.X, y, data.weights, data.censored)
    bootstraps = {
        "ordinary bootstrap": ordinary_bootstrap(y, data.weights, **options),
        "spatial bootstrap": spatial,
    }
    means = {"sampled domain": draw([model], targets, drawing, Statistics()).curve.mean}
    means |= {name: bootstrap.means_ for name, bootstrap in bootstraps.items()}

    def histograms(ax: Any) -> None:
        for name, bootstrap in bootstraps.items():
            BootstrapDisplay.from_estimator(bootstrap, name=name, ax=ax)
        BootstrapDisplay(means["sampled domain"], name="sampled domain").plot(ax)

    questions = [
        f"Sampled domain: what is the mean of this ground, the cells {ground}? It comes from "
        f"realizations of {model.name}, which honour the samples. It is the figure for a resource "
        "or a site, once the domain is its true outline.",
        "Ordinary bootstrap: how much would the samples' mean vary if they were independent? "
        "Nearby samples are not, so it is only a reference.",
        "Spatial bootstrap: what is the mean of a region much larger than the range, of which "
        f"this ground is a part? For that, the samples tell as much as {spatial.n_effective_:.1f} "
        "independent ones.",
    ]
    kind = "mean" if data.weights is None else "declustered mean"
    return [
        *section("Uncertainty of the mean", f"The samples' {kind} is {number(spatial.mean_)}."),
        table(spread_rows("method", {name: spread(draws) for name, draws in means.items()})),
        bullets(questions),
        side_by_side([figures.picture(histograms, "Resampled means")]),
    ]


def of_categories(result: Classified, key: str) -> Page:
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
        *figures.chances(data, targets, classes, shares, where),
    ]
    return Page(f"Uncertainty of {data.name}", result.advice, parts)
