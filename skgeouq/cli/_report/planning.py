"""The page that ``skgeouq plan --report`` writes."""

from argparse import Namespace
from typing import Any

from skgeouq._utils import Array, number
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._model import Model
from skgeouq.cli._report import figures
from skgeouq.cli._report.page import section, side_by_side, sparing_the_results, table, write_page
from skgeouq.planning import spread
from skgeouq.plotting import PicksDisplay, PlanDisplay, SpacingDisplay

_MAP_CELLS = 300_000


@sparing_the_results
def write_report(
    args: Namespace, model: Model, targets: Locations, found: Any, picks: Array | None, words: str
) -> None:
    """``found`` is a plan with its ``picks``, or else a study of spacings."""
    data = model.features.data
    if picks is None:
        pictures = [figures.picture(SpacingDisplay(found).plot, "Uncertainty against spacing")]
        headline = (
            f"At a spacing of {found.spacings[-1]:g}, {found.share_within[-1]:.0%} of the blocks "
            f"would be within {found.within:.0%} of their estimate with {found.confidence:.0%} "
            f"confidence. Today {found.share_within[0]:.0%} are."
        )
    else:
        curve = figures.picture(PlanDisplay(found).plot, "Uncertainty against picks", 4.4)
        pictures = [_map(args, model, targets, PicksDisplay(found, points=picks)), curve]
        headline = (
            f"These {args.samples:,} picks should take the {found.measure} from "
            f"{number(found.uncertainty_before)} to {number(found.uncertainty[-1])}."
        )
    parts = [
        *section("The plan", words),
        side_by_side(pictures),
        table(found.rows()),
        *section("Model", model.caption),
        table(model.rows()),
    ]
    write_page(args, f"More samples of {data.samples.value_name}", data.summary(), headline, parts)


def _map(args: Namespace, model: Model, targets: Locations, picks: PicksDisplay) -> str:
    rows = spread(targets.coords, _MAP_CELLS)[0]
    local, name = model.predict(targets, rows), figures.DEVIATION
    values = local.std()
    if args.cutoff is not None:
        values, name = local.sf(args.cutoff), f"Chance above {args.cutoff:g}"

    def draw(ax: Any) -> None:
        figures.plan_view(model.features.data, targets, rows, values, name, ax)
        picks.plot(ax)

    return figures.picture(draw, "The picks, on today's map", 4.4)
