"""The words around the results of leave-one-out: faults, their remedies, and each domain's."""

from typing import Any

import numpy as np
from scipy.stats import t as student

from skgeouq._inputs import label_keys
from skgeouq._utils import Array, clustered_error, encode_groups, number, ratio
from skgeouq.distributions import Censored, Distribution, pit_bounds
from skgeouq.io import option
from skgeouq.metrics import accuracy_scores, crps
from skgeouq.model_selection import Assessment, coverage_of
from skgeouq.workflow._checks import contacts_of, halo_remedies
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._recipe import Models
from skgeouq.workflow._result import Finding, finding

# In Python, and in flags.
_REMEDIES = {
    "scale": ("calibrate='scale'", "--calibrate scale"),
    "pit": ("calibrate='pit'", "--calibrate pit"),
    "untransformed": ("models=['kriging']", "--model kriging"),
    "scores": ("normal_scores=True", "--normal-scores"),
    "auto": ("models=['auto']", "--model auto"),
}
_CALIBRATED_FROM = {"scale": 30, "pit": 200}  # Fewer errors calibrate worse than none do.
_LEVEL = 0.02  # The chance of faulting the mean of some correct domain, and likewise its width.
_MEAN_MATTERS = 0.1  # Of the values' mean distance from their median, as for the whole.
_COVERAGE_MATTERS = 0.1
KEY = (
    "A (accuracy) is noisy by nature: a correct model can score anything from 0 to 1. P "
    "(precision) and G (goodness) are best at 1. U is the mean variance and CRPS the mean "
    "error of the whole distribution, in the data's units; lower is better. Skill is the share by "
    "which the CRPS lies below that of the histogram, which ignores location. The verdict tests "
    "the intervals and the mean against simulations of a correct model."
)


def _remedy(name: str, result: Assessment, models: Models) -> str | None:
    """The key of what mends a fault that matters, among what these samples allow."""
    if result.is_sound:
        return None
    remedy, data = result.test.remedy, models.data
    if remedy not in _CALIBRATED_FROM:
        return remedy
    labels = np.zeros(len(data.y)) if data.labels is None else label_keys(data.labels)
    fewest = np.unique(labels, return_counts=True)[1].min()  # Each domain is calibrated alone.
    if models.recipe.calibrate is None or (models.recipe.calibrate, remedy) == ("scale", "pit"):
        if fewest >= _CALIBRATED_FROM[remedy]:
            return remedy
        if result.test.fault == "width" and fewest >= _CALIBRATED_FROM["scale"]:
            return None if models.recipe.calibrate else "scale"
    makeup = models.fit(name).makeup
    if makeup.units == "data" and models.recipe.variogram is None and name not in models.own:
        return "scores"
    return None if makeup.method == "auto" else "auto"


def remedy_for(name: str, result: Assessment, models: Models) -> str | None:
    """The flags that mend a fault which matters."""
    remedy = _remedy(name, result, models)
    return None if remedy is None else _REMEDIES[remedy][1]


def fault(name: str, result: Assessment, models: Models) -> Finding:
    """Its size, and the remedy if it is large enough to need one."""
    words, remedy = f"With {name} the {result.test.finding}.", _remedy(name, result, models)
    if result.is_sound:
        most = f"no probability is off by more than {100 * result.test.size:.1f} points"
        return finding("intervals", words, f"That is too little to matter: {most}.")
    if remedy is None:
        why = "does not mend it" if models.recipe.calibrate else "would take more samples"
        return finding("intervals", words, f"Calibration {why}. Look for domains or covariates.")
    if remedy == "untransformed":
        advice = "For means and totals, use {} without normal scores."
    else:
        advice = "Correct it with {}." if remedy in _CALIBRATED_FROM else "Try {}."
    return finding("intervals", words, *map(advice.format, _REMEDIES[remedy]))


def method(data: Dataset) -> str:
    groups = data.groups
    what = "Each sample" if groups is None else f"Each of {len(set(groups)):,} groups"
    words = f"{what} was left out in turn and predicted from the others."
    if data.places.dates and groups is None and data.X.shape[1] > 1:
        words += " A station's other dates stayed in; to test new places, give the station as "
        words += f"{option('group', 'groups')}."
    return words


def by_domain(
    data: Dataset, result: Assessment, keeps_labels: bool
) -> dict[str, dict[str, Any]] | None:
    """The scores of a model's left-out predictions within each domain, and their verdict.

    A prediction that does not know the domain must miss each one's mean, so it gets no verdict.
    """
    if data.labels is None:
        return None
    keys, found = label_keys(data.labels), {}
    n, labels = len(keys), np.unique(keys).tolist()
    clusters = np.arange(n) if data.groups is None else encode_groups(data.groups, n)
    for label in labels:
        y, predicted = data.y[rows := keys == label], result.test.distribution[rows]
        found[label] = {
            "n_samples": len(y),
            "mean": y.mean(),
            "predicted_mean": predicted.mean().mean(),
            "crps": crps(y, predicted),
            "coverage": coverage_of(accuracy_scores(y, predicted)),
            "verdict": _verdict(y, predicted, clusters[rows], _LEVEL / len(labels))
            if keeps_labels
            else None,
        }
    return found


def _verdict(y: Array, predicted: Distribution, clusters: Array, level: float) -> str:
    """The errors of one group are alike, so it is the groups that count as evidence."""

    def differs(terms: Array, variance: Array | float, matters: float) -> bool:
        error, freedom = clustered_error(terms - terms.mean(), clusters)
        # A few skewed values hide their own variance, so the model's is a floor.
        error = max(error, np.sqrt(np.sum(variance))) / len(terms)
        return freedom > 0 and abs(terms.mean()) > max(
            matters, error * student.isf(level / 2, freedom)
        )

    values = predicted.expected_values() if isinstance(predicted, Censored) else y
    errors, tolerance = predicted.mean() - values, np.abs(values - np.median(values)).mean()
    if tolerance and differs(errors, predicted.var(), _MEAN_MATTERS * tolerance):
        return f"mean is too {'high' if errors.mean() > 0 else 'low'}"
    low, high = pit_bounds(y, predicted)
    # An atom counts by the share of its jump that lies inside.
    jump = (np.minimum(high, 0.9) - np.maximum(low, 0.1)).clip(0)
    inside = np.where(high > low, ratio(jump, high - low), np.abs(high - 0.5) <= 0.4)
    if differs(inside - 0.8, 0.8 * 0.2 * len(y), _COVERAGE_MATTERS):
        return f"intervals are too {'wide' if inside.mean() > 0.8 else 'narrow'}"
    return "consistent"


def domain_findings(data: Dataset, domains: dict[str, dict[str, Any]]) -> list[Finding]:
    halos = {halo.domain: halo for contact in contacts_of(data)[::-1] for halo in contact.halos}
    found = []
    for label, scores in domains.items():
        if (verdict := scores["verdict"]) in (None, "consistent"):
            continue
        remedies: tuple[str, ...] = ("Check whether it holds several kinds of ground.",)
        if verdict.startswith("mean"):
            predicted, mean = number(scores["predicted_mean"]), number(scores["mean"])
            evidence = f"it is predicted at {predicted}, and its samples have {mean}"
            if label in halos and not data.covariates:
                remedies = halo_remedies(halos[label].other)
        else:
            evidence = f"those of 80% hold {scores['coverage'][0.8]:.0%}"
        words = f"In the domain {label!r} the {verdict}: {evidence}."
        found.append(finding("domain", words, *remedies))
    return found


def domain_rows(domains: dict[str, dict[str, Any]]) -> list[list[str]]:
    heading = ["samples", "mean", "predicted", "CRPS", "in 50%", "in 80%", "in 95%", "verdict"]
    rows = [["domain", *heading]]
    for label, found in domains.items():
        count, *scores, coverage, verdict = found.values()
        shares = (f"{share:.0%}" for share in coverage.values())
        rows.append([label, f"{count:,}", *map(number, scores), *shares, verdict or ""])
    return rows


def domains_caption(name: str, on_map: bool) -> str:
    return f"With {name} on the map, by domain:" if on_map else f"With {name}, by domain:"
