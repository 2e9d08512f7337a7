"""The report of ``plan``."""

from typing import Any

from skgeouq._utils import number
from skgeouq.planning import spread
from skgeouq.plotting import PicksDisplay, PlanDisplay, SpacingDisplay
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._model import Model
from skgeouq.workflow._plan import PlanResult
from skgeouq.workflow._report import figures
from skgeouq.workflow._report.page import Page, section, side_by_side, table

_MAP_CELLS = 300_000


def page(result: PlanResult, words: str, cutoff: float | None) -> Page:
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
            _map(model, result.targets, PicksDisplay(found, points=picks.coords), cutoff),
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


def _map(model: Model, targets: Locations, picks: PicksDisplay, cutoff: float | None) -> str:
    rows = spread(targets.coords, _MAP_CELLS)[0]
    local, name = model.predict(targets, rows), figures.DEVIATION
    values = local.std()
    if cutoff is not None:
        values, name = local.sf(cutoff), f"Chance above {cutoff:g}"

    def draw(ax: Any) -> None:
        figures.plan_view(model.data, targets, rows, values, name, ax)
        picks.plot(ax)

    return figures.picture(draw, "The picks, on today's map", 4.4)
