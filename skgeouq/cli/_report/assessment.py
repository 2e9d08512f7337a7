"""The page that ``skgeouq assess --report`` writes."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skgeouq._utils import number
from skgeouq.cli import _verdicts as verdicts
from skgeouq.cli._extrapolation import check_reach
from skgeouq.cli._files.ground import Ground
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.settings import variogram_of_scores
from skgeouq.cli._model import Features, Model
from skgeouq.cli._models import Models
from skgeouq.cli._realizations import draw
from skgeouq.cli._report import figures
from skgeouq.cli._report.page import (
    bullets,
    element,
    section,
    side_by_side,
    sparing_the_results,
    table,
    write_page,
)
from skgeouq.cli._result import spread, spread_rows
from skgeouq.model_selection import Assessment, ModelComparison
from skgeouq.plotting import AccuracyDisplay, BootstrapDisplay, PitDisplay, ScatterDisplay
from skgeouq.resampling import SpatialBootstrap, ordinary_bootstrap


@sparing_the_results
def write_report(
    args: Namespace,
    models: Models,
    comparison: ModelComparison,
    ground: Ground,
    method: list[str],
    faults: list[str],
) -> None:
    data, chosen = models.data, comparison.recommended
    results, model = comparison.decisive, models.fit(chosen)
    domains = verdicts.by_domain(data, results[chosen])
    extremes = f"The values run from {number(data.y.min())} to {number(data.y.max())}."
    flags, mapped, targets, where, _ = ground
    mapper = model if mapped is data else Models(flags, mapped).fit(chosen)
    if not models.in_scores:
        flags.variogram = None  # The spatial bootstrap needs one of normal scores.
    if data.lonlat and targets.crs is None:  # Without pyproj, the grid cannot weigh its cells.
        flags.density = np.cos(np.radians(targets.coords[:, 1]))
    parts = [
        *section("Scores", *method),
        *(
            part
            for words, rows in comparison.tables()
            for part in (words and element("p", words), table(rows, chosen))
        ),
        element("p", comparison.remark),
        element("p", verdicts.domains_caption(chosen, comparison.map_differs)) if domains else "",
        table(verdicts.domain_rows(domains)) if domains else "",
        bullets(faults),
        element("p", verdicts.KEY),
        *section("Samples", extremes),
        side_by_side(figures.samples(data)),
        *section("Model", f"The model is {chosen}.", model.caption),
        table(model.rows()),
        *(
            part
            for label, own in (model.parts or {"": model}).items()
            for part in _variograms(own, label, label in getattr(model.estimator, "borrowed_", ()))
        ),
        *_checks(data, results, chosen, comparison.map_differs),
        *_maps(flags, mapper, targets, where, lacks_covariates=mapped is not data),
        *_uncertainty_of_the_mean(flags, mapper, targets, where),
    ]
    title = f"Uncertainty of {data.samples.value_name}"
    write_page(args, title, data.summary(), comparison.advice, parts)


def _variograms(model: Model, domain: str, borrows: bool) -> list[str]:
    drift = "The dots include what was taken out, so they may rise above the line."
    which = "The line is the variogram of the normal scores, the first that auto fits."
    heading = f"Variogram in {domain}" if domain else "Variogram"
    if borrows:
        return section(heading, "It has too few samples, and borrows that of all the samples.")
    words = section(heading, which * bool(model.members), drift * bool(model.drift))
    return [*words, side_by_side(figures.variograms(model))]


def _checks(data: Dataset, results: dict[str, Assessment], chosen: str, on_map: bool) -> list[str]:
    scatter = partial(
        ScatterDisplay.from_predictions,
        data.y,
        results[chosen].test.distribution,
        value_name=figures.label(data.samples.value_name),
    )
    return [
        *section(
            "True against estimate",
            f"Each left-out sample against the mean that {chosen} gave it. A slope below one "
            "says that high estimates are too high, and low ones too low.",
            "Here and below, the samples were left out at the distances of the map." * on_map,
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


def _maps(
    args: Namespace, model: Model, targets: Locations, ground: str, lacks_covariates: bool
) -> list[str]:
    data, predicted = model.features.data, model.predict(targets)
    mean, beyond = predicted.mean(), check_reach(args, model, targets)
    layers = {"Estimate": ("Mean", mean), "Uncertainty": (figures.DEVIATION, predicted.std())}
    caveat = "They use the coordinates alone; for the covariates, give a --raster of each."
    return [
        *section(
            "Estimate and uncertainty",
            f"The mean and the standard deviation from {model.name}, in the cells {ground}. "
            "Dots are samples.",
            figures.hatching(beyond),
            caveat * lacks_covariates,
        ),
        side_by_side(figures.maps(data, targets, layers, beyond)),
        *section("Swath plots", figures.SWATHS),
        side_by_side(figures.swaths(data, targets, mean)),
    ]


def _uncertainty_of_the_mean(
    args: Namespace, model: Model, targets: Locations, ground: str
) -> list[str]:
    """Each as its own command gives it."""
    data = model.features.data
    options = {"random_state": args.seed or 0, "n_jobs": args.jobs}
    X, y, given = Features(replace(data, by=None)).training()
    given.pop("groups", None)
    spatial = SpatialBootstrap(variogram_of_scores(args, X.shape[1]), **options).fit(X, y, **given)
    bootstraps = {
        "ordinary bootstrap": ordinary_bootstrap(y, data.weights, **options),
        "spatial bootstrap": spatial,
    }
    means = {"sampled domain": draw(args, [model], targets).curve.mean}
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
