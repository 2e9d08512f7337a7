"""The words around the results of leave-one-out, with their remedies as flags."""

from collections import Counter
from typing import Any

import numpy as np

from skgeouq._utils import number
from skgeouq.cli._files.inputs import Dataset
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.model_selection import Assessment, coverage_of

_REMEDIES = {
    "scale": "--calibrate scale",
    "pit": "--calibrate pit",
    "untransformed": "--model kriging",
}
_CALIBRATED_FROM = 30  # Fewer errors than this calibrate a domain worse than none do.
KEY = (
    "A (accuracy) is noisy by nature: a correct model can score anything from 0 to 1. P "
    "(precision) and G (goodness) are best at 1. U is the mean variance and CRPS the mean "
    "error of the whole distribution, in the data's units; lower is better. Skill is the share by "
    "which the CRPS lies below that of the histogram, which ignores location. The verdict tests "
    "the intervals and the mean against simulations of a correct model."
)


def remedy_for(result: Assessment) -> str | None:
    """The flags that mend a fault which matters."""
    return None if result.is_sound else _REMEDIES.get(result.test.remedy or "")


def faults(
    results: dict[str, Assessment],
    calibration: str | None,
    in_scores: bool = False,
    labels: Any = None,
) -> list[str]:
    """For each model with a fault: its size, and the remedy if it is large enough to need one."""
    lines, fewest = [], np.inf if labels is None else min(Counter(labels).values())
    for name, result in results.items():
        test = result.test
        if test.fault is None:
            continue
        if result.is_sound:
            remedy = (
                "That is too little to matter: no probability is off by more than "
                f"{100 * test.size:.1f} points."
            )
        elif test.remedy == "untransformed":
            remedy = "For means and totals, use --model kriging without --normal-scores."
        elif calibration in (test.remedy, "pit"):
            scores = "--normal-scores or " * (not in_scores and name not in ("auto", "indicator"))
            remedy = f"Calibration does not mend it; try {scores}another --model."
        elif fewest < _CALIBRATED_FROM:
            remedy = (
                f"Each domain would be calibrated alone, and one has only {fewest} samples. Merge "
                f"the small domains, and then give {remedy_for(result)}."
            )
        else:
            remedy = f"Correct it with {remedy_for(result)}."
        lines.append(f"With {name} the {test.finding}. {remedy}")
    return lines


def method(data: Dataset) -> str:
    groups = data.samples.groups
    what = "Each sample" if groups is None else f"Each of {len(set(groups)):,} groups"
    caveat = " A station's other dates stayed in; to test new places, give the station as --group."
    is_series = data.samples.dates and groups is None and data.X.shape[1] > 1
    return f"{what} was left out in turn and predicted from the others.{caveat * bool(is_series)}"


def by_domain(data: Dataset, result: Assessment) -> dict[str, dict[str, Any]] | None:
    """The scores of a model's left-out predictions within each domain."""
    if (labels := data.labels) is None:
        return None
    found = {}
    for label in np.unique(labels):
        y, predicted = data.y[rows := labels == label], result.test.distribution[rows]
        found[label] = {
            "n_samples": len(y),
            "mean": y.mean(),
            "predicted_mean": predicted.mean().mean(),
            "crps": crps(y, predicted),
            "coverage": coverage_of(accuracy_scores(y, predicted)),
        }
    return found


def domain_rows(domains: dict[str, dict[str, Any]]) -> list[list[str]]:
    rows = [["domain", "samples", "mean", "predicted", "CRPS", "in 50%", "in 80%", "in 95%"]]
    for label, found in domains.items():
        count, *scores, coverage = found.values()
        rows.append(
            [label, f"{count:,}", *map(number, scores), *(f"{s:.0%}" for s in coverage.values())]
        )
    return rows


def domains_caption(name: str, on_map: bool) -> str:
    return f"With {name}{' on the map' * on_map}, by domain:"
