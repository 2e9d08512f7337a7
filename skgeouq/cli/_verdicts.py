"""Leave-one-out results, and what they mean in plain words."""

from dataclasses import dataclass
from typing import Any

from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._result import number
from skgeouq.distributions import Distribution
from skgeouq.metrics import GoodnessTest

_NEAR_BEST = 1.05  # A little CRPS is worth giving up for intervals that can be trusted.
_CENTILES = (50, 80, 95)
_REMEDIES = {
    "scale": "--calibrate scale",
    "pit": "--calibrate pit",
    "untransformed": "--model kriging",
}

COVERAGE = "The share of true values inside the 50%, 80% and 95% intervals:"
KEY = (
    "A (accuracy) is noisy by nature: a correct model can score anything from 0 to 1. P "
    "(precision) and G (goodness) are best at 1. U is the mean variance and CRPS the mean "
    "error of the whole distribution, in the data's units; lower is better. The verdict tests the "
    "intervals and the mean against simulations of a correct model."
)


@dataclass(frozen=True)
class Assessment:
    """One model's left-out predictions; ``is_slight`` marks a ``fault`` too small to matter."""

    model: Any
    held_out: Distribution
    test: GoodnessTest
    crps: float
    fault: str | None = None
    is_slight: bool = False

    @property
    def is_sound(self) -> bool:
        return self.test.verdict == "consistent" or self.is_slight

    @property
    def coverage(self) -> dict[str, float]:
        """The share of true values in the central intervals of a few probabilities."""
        return {str(p / 100): float(self.test.scores.coverage[p - 1]) for p in _CENTILES}

    @property
    def finding(self) -> str:
        """The fault in a few words, which follow "its"."""
        test, slightly = self.test, "slightly " if self.is_slight else ""
        if self.fault == "shape":
            return f"distributions have {slightly}the wrong shape"
        if self.fault == "mean":
            return f"mean is too {'low' if test.predicted_mean < test.sample_mean else 'high'}"
        if test.verdict == "biased":
            return f"predictions are {slightly}biased {'low' if test.mean_pit > 0.5 else 'high'}"
        if test.verdict == "consistent":
            return "intervals are consistent with the data"
        return f"intervals are {slightly}{test.verdict}"

    @property
    def remedy(self) -> str | None:
        """The flags that mend a fault which matters."""
        return None if self.is_sound else _REMEDIES.get(self.test.remedy or "")


def recommend(results: dict[str, Assessment]) -> str:
    """The least CRPS, unless a sound model comes close to it."""
    ranked = sorted(results, key=lambda name: results[name].crps)
    close = (name for name in ranked if results[name].crps <= _NEAR_BEST * results[ranked[0]].crps)
    return next((name for name in close if results[name].is_sound), ranked[0])


def advice(results: dict[str, Assessment], chosen: str) -> str:
    best = results[chosen]
    if len(results) == 1:
        return f"The model is {chosen}, and its {best.finding}."
    is_least = best.crps == min(result.crps for result in results.values())
    link = "and" if best.is_sound else "but take care, since"
    reason = f"its CRPS is {'' if is_least else 'near '}the least, {link} its {best.finding}"
    return f"Use {chosen}: {reason}."


def faults(results: dict[str, Assessment], calibration: str | None) -> list[str]:
    """For each model with a fault: its size, and the remedy if it is large enough to need one."""
    lines = []
    for name, result in results.items():
        test = result.test
        if result.fault is None:
            continue
        if result.is_slight:
            remedy = (
                "That is too little to matter: no probability is off by more than "
                f"{100 * test.size:.1f} points."
            )
        elif test.remedy == "untransformed":
            remedy = "For means and totals, use --model kriging without --normal-scores."
        elif calibration in (test.remedy, "pit"):
            remedy = "Calibration does not mend it; try --normal-scores or another --model."
        else:
            remedy = f"Correct it with {result.remedy}."
        lines.append(f"With {name} the {test.finding}. {remedy}")
    return lines


def method(data: Dataset) -> str:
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
