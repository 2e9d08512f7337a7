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
_CENTILES = (50, 80, 95)

COVERAGE = "The share of true values inside the 50%, 80% and 95% intervals:"
KEY = (
    "A (accuracy) is noisy by nature: a correct model can score anything from 0 to 1. P "
    "(precision) and G (goodness) are best at 1. U is the mean variance and CRPS the mean "
    "error of the whole distribution, in the data's units; lower is better. The verdict tests G "
    "against simulations of a correct model: many samples expose even a small fault."
)


@dataclass(frozen=True)
class Assessment:
    model: Any
    held_out: Distribution
    test: GoodnessTest
    crps: float

    @property
    def coverage(self) -> dict[str, float]:
        """The share of true values in the central intervals of a few probabilities."""
        return {str(p / 100): float(self.test.scores.coverage[p - 1]) for p in _CENTILES}

    @property
    def finding(self) -> str:
        verdict = self.test.verdict
        if verdict == "biased":
            return f"predictions are biased {'low' if self.test.mean_pit > 0.5 else 'high'}"
        if verdict == "consistent":
            return "intervals are consistent with the data"
        return f"intervals are {verdict} on the whole"


def recommend(results: dict[str, Assessment]) -> str:
    """The least CRPS, unless a consistent model comes close to it."""
    ranked = sorted(results, key=lambda name: results[name].crps)
    close = (name for name in ranked if results[name].crps <= _NEAR_BEST * results[ranked[0]].crps)
    return next((name for name in close if results[name].test.verdict == "consistent"), ranked[0])


def advice(results: dict[str, Assessment], chosen: str) -> list[str]:
    best = results[chosen]
    is_least = best.crps == min(result.crps for result in results.values())
    link = "and" if best.test.verdict == "consistent" else "but take care, since"
    reason = f"its CRPS is {'' if is_least else 'near '}the least, {link} its {best.finding}"
    variogram = describe_variogram(best.model.variogram_, in_scores(best.model))
    return [f"Use {chosen}: {reason}.", f"Its variogram is {variogram}."]


def method(data: Data) -> str:
    groups = data.samples.groups
    what = "Each sample" if groups is None else f"Each of {len(set(groups)):,} groups"
    return f"{what} was left out in turn and predicted from the others."


def score_rows(results: dict[str, Assessment]) -> list[list[str]]:
    rows = [["model", "A", "P", "G", "U", "CRPS"]]
    for name, result in results.items():
        scores = result.test.scores
        shares = (f"{s:.3f}" for s in (scores.accuracy, scores.precision, scores.goodness))
        sizes = map(number, (scores.uncertainty, result.crps))
        rows.append([name, *shares, *sizes])
    return rows


def finding_rows(results: dict[str, Assessment]) -> list[list[str]]:
    rows = [
        [name, *(f"{share:.0%}" for share in result.coverage.values()), result.finding]
        for name, result in results.items()
    ]
    return [["model", *(f"in {p}%" for p in _CENTILES), "verdict"], *rows]
