"""Leave-one-out results, and what they mean in plain words."""

from dataclasses import dataclass
from typing import Any

from skgeouq.cli._inputs import Data
from skgeouq.cli._models import in_scores
from skgeouq.cli._outputs import describe_variogram
from skgeouq.cli._result import number
from skgeouq.distributions import Distribution
from skgeouq.metrics import GoodnessTest

_NEAR_BEST = 1.05  # A little CRPS is worth giving up for intervals that can be trusted.
_LEVEL_80 = 79  # Among the 99 centiles.

KEY = (
    "A (accuracy) is noisy by nature: a correct model can score anything from 0 to 1. P "
    "(precision) and G (goodness) are best at 1. U is the mean variance and CRPS the mean "
    "error of the whole distribution, both in the data's units; lower is better. The verdict "
    "tests G against simulations of a correct model, so with many samples a small fault shows."
)


@dataclass(frozen=True)
class Assessment:
    model: Any
    held_out: Distribution
    test: GoodnessTest
    crps: float

    @property
    def coverage_80(self) -> float:
        return float(self.test.scores.coverage[_LEVEL_80])

    def explain(self) -> str:
        verdict = self.test.verdict
        if verdict == "biased":
            side = "low" if self.test.mean_pit > 0.5 else "high"
            finding = f"the predictions are biased, and tend to be too {side}"
        elif verdict == "consistent":
            finding = "the intervals are consistent with the data"
        else:
            finding = f"the intervals are {verdict}"
        return f"{finding}; the 80% ones hold {self.coverage_80:.0%} of the true values."


def recommend(results: dict[str, Assessment]) -> str:
    """The least CRPS, unless a consistent model comes close to it."""
    ranked = sorted(results, key=lambda name: results[name].crps)
    close = (name for name in ranked if results[name].crps <= _NEAR_BEST * results[ranked[0]].crps)
    return next((name for name in close if results[name].test.verdict == "consistent"), ranked[0])


def advice(results: dict[str, Assessment], chosen: str) -> list[str]:
    best = results[chosen]
    if best.crps > min(result.crps for result in results.values()):
        reason = "its intervals are consistent with the data, and its CRPS is near the least"
    elif best.test.verdict == "consistent":
        reason = "it has the least CRPS, and its intervals are consistent with the data"
    else:
        reason = f"it has the least CRPS, but take care, since it is {best.test.verdict}"
    variogram = describe_variogram(best.model.variogram_, in_scores(best.model))
    return [f"Use {chosen}: {reason}.", f"Its variogram is {variogram}."]


def method(data: Data) -> str:
    groups = data.samples.groups
    what = "Each sample" if groups is None else f"Each of {len(set(groups)):,} groups"
    return f"{what} was left out in turn and predicted from the others."


def score_rows(results: dict[str, Assessment]) -> list[list[str]]:
    rows = [["model", "A", "P", "G", "U", "CRPS", "verdict"]]
    for name, result in results.items():
        scores = result.test.scores
        shares = (f"{s:.3f}" for s in (scores.accuracy, scores.precision, scores.goodness))
        sizes = map(number, (scores.uncertainty, result.crps))
        rows.append([name, *shares, *sizes, result.test.verdict])
    return rows
