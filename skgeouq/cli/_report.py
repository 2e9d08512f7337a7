"""The page that ``skgeouq assess --report`` writes."""

from functools import partial
from typing import Any

import skgeouq
from skgeouq.cli import _figures as figures
from skgeouq.cli import _verdicts as verdicts
from skgeouq.cli._console import warnings_so_far
from skgeouq.cli._inputs import Data
from skgeouq.cli._models import in_scores
from skgeouq.cli._page import bullets, element, page, side_by_side, table
from skgeouq.cli._resampling import spread, spread_rows
from skgeouq.cli._result import number
from skgeouq.cli._verdicts import Assessment
from skgeouq.io import open_output
from skgeouq.plotting import AccuracyDisplay, BootstrapDisplay, PitDisplay
from skgeouq.resampling import SpatialBootstrap, ordinary_bootstrap


def write_report(
    path: str, data: Data, results: dict[str, Assessment], chosen: str, seed: int, n_jobs: int
) -> None:
    model, (advice, variogram) = results[chosen].model, verdicts.advice(results, chosen)
    extremes = f"The values run from {number(data.y.min())} to {number(data.y.max())}."
    sections = [
        element("h2", "Scores"),
        element("p", verdicts.method(data)),
        table(verdicts.score_rows(results), chosen),
        element("p", verdicts.COVERAGE),
        table(verdicts.finding_rows(results), chosen),
        element("p", verdicts.KEY),
        element("h2", "Samples"),
        element("p", extremes),
        side_by_side(figures.samples(data)),
        element("h2", "Variogram"),
        element("p", f"The model is {chosen}. {variogram}"),
        side_by_side(figures.variograms(data, model)),
        *_checks(data, results),
        element("h2", "Estimate and uncertainty"),
        element("p", f"The mean and the standard deviation from {chosen}. Dots are samples."),
        side_by_side(figures.maps(data, model)),
        *_uncertainty_of_the_mean(data, model, random_state=seed, n_jobs=n_jobs),
        element("p", f"Made by skgeouq {skgeouq.__version__} with seed {seed}."),
    ]
    top = [element("p", data.summary()), element("p", advice, "advice")]
    if warnings := warnings_so_far():
        top += [element("h2", "Warnings"), bullets(warnings)]
    with open_output(path) as file:
        file.write(page(f"Uncertainty of {data.samples.value_name}", top + sections))


def _checks(data: Data, results: dict[str, Assessment]) -> list[str]:
    return [
        element("h2", "Accuracy plots"),
        element(
            "p",
            "An interval of probability p should hold that share of the left-out values. A "
            "correct model's curve stays in the band.",
        ),
        side_by_side(
            figures.picture(partial(AccuracyDisplay.from_test, result.test), name)
            for name, result in results.items()
        ),
        element("h2", "PIT histograms"),
        element(
            "p",
            "Where the left-out values fall in their distributions. Flat is right; a U means "
            "intervals that are too narrow, a hump too wide, and a slope bias.",
        ),
        side_by_side(
            figures.picture(partial(PitDisplay.from_predictions, data.y, result.held_out), name, 3)
            for name, result in results.items()
        ),
    ]


def _uncertainty_of_the_mean(data: Data, model: Any, **options: Any) -> list[str]:
    spatial = SpatialBootstrap(model.variogram_ if in_scores(model) else "auto", **options)
    methods = {
        "ordinary bootstrap": ordinary_bootstrap(data.y, data.weights, **options),
        "spatial bootstrap": spatial.fit(data.X, data.y, data.weights),
    }

    def draw(ax: Any) -> None:
        for name, bootstrap in methods.items():
            BootstrapDisplay.from_estimator(bootstrap, name=name, ax=ax)

    return [
        element("h2", "Uncertainty of the mean"),
        element(
            "p",
            f"The mean is {number(spatial.mean_)}. The ordinary bootstrap takes the samples for "
            "independent. The spatial one counts their correlation, by which they tell as much "
            f"as {spatial.n_effective_:.1f} independent ones about the mean of a domain much "
            "larger than the range.",
        ),
        table(spread_rows("method", {name: spread(b.means_) for name, b in methods.items()})),
        side_by_side([figures.picture(draw, "Resampled means")]),
    ]
