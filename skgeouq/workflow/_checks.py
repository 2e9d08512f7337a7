"""The checks of the samples, the model and the targets that every job makes."""

from typing import Any

import numpy as np

from skgeouq._foreign import is_piped, samples_of, unwrap
from skgeouq._inputs import label_keys
from skgeouq._utils import Array, column_names, muted, ratio, slices, stream
from skgeouq.grid import block_average, typical_spacing
from skgeouq.model_selection import DISTANCE, Reach, loo_joint_test
from skgeouq.preprocessing import (
    Contact,
    NormalScoreTransformer,
    SamplingBias,
    contact_analysis,
    sampling_bias,
)
from skgeouq.variogram import describe_misfit
from skgeouq.workflow._data import Dataset, Locations
from skgeouq.workflow._model import Makeup, Model
from skgeouq.workflow._result import Finding, finding

_RICHEST, _RESTS_ON_FEW = 3, 0.25  # So many samples, with more than this share of a total,
_OUT_OF_PROPORTION = 3  # and with so many times their share of the samples.
_MANY_TIES = 0.2  # A share of equal values, past which their scores lose much variance.
_SAMPLE = 50_000  # Targets that tell the share, and that are measured at a time.
_WORTH_A_WARNING = 0.05  # A few targets in the corners of a map are always a little beyond.
_FAR = 3.0  # Even one target this far beyond is worth it.


def check_samples(model: Model) -> list[Finding]:
    data, makeup = model.data, model.makeup
    if data.is_categorical:
        return []
    # Weights shape histograms, and a model of the values themselves has none.
    return [*check_clustering(data, takes_weights=makeup.units != "data"), *_check_contacts(data)]


def clustering_of(data: Dataset, y: Array) -> SamplingBias:
    places = data.places
    size = 2 * typical_spacing(places.coords, lonlat=True) or None if places.lonlat else None
    return sampling_bias(data.in_space, y, size)


def check_clustering(
    data: Dataset, takes_domains: bool = True, takes_weights: bool = True
) -> list[Finding]:
    """With ``takes_domains``, a rich domain may have more than its share of the samples."""
    if takes_weights and data.weights is not None:
        return []
    bias = clustering_of(data, data.y)
    if not bias.favours:
        return []
    if takes_domains and data.labels is not None:
        codes = np.unique(label_keys(data.labels), return_inverse=True)[1]
        means = np.bincount(codes, data.y) / np.bincount(codes)
        if not clustering_of(data, data.y - means[codes]).favours:
            return []
    size, in_python, in_flags = f"{bias.cell_size:g}", [], []
    if takes_weights:
        unit = " km, of LonLatToCartesian" if data.places.lonlat else ""
        in_python.append(f"Fit with the weights of cell_declustering, in cells of {size}{unit}.")
        in_flags.append(f"Give --decluster {size}.")
    if takes_domains:
        words = "If that ground is of another kind, name it with {} or a covariate."
        in_python.append(words.format("by="))
        in_flags.append(words.format("--by"))
    fault = f"{bias.summary()} Totals over the ground may be too {bias.favours}."
    return [finding("clustering", fault, " ".join(in_python), " ".join(in_flags))]


def contacts_of(data: Dataset) -> list[Contact]:
    if data.labels is None:
        return []
    return contact_analysis(data.in_space, data.y, data.labels, groups=data.groups)


def _check_contacts(data: Dataset) -> list[Finding]:
    """A model with covariates may follow a halo, so its domains' own verdicts must tell."""
    found = []
    for halo in (halo for contact in contacts_of(data) for halo in contact.halos):
        fault = f"The domain {halo.summary()} A hard boundary spreads it over the whole domain."
        found.append(finding("halo", fault, *halo_remedies(halo.other)))
    return [] if data.covariates else found


def halo_remedies(other: str) -> tuple[str, str]:
    words = (
        f"Add a column of log(1 + distance to {other}) to the samples and the targets, and name it "
        "in {}; or make the halo a domain of its own."
    )
    return words.replace("{}", "covariates="), words.replace("{}", "--covariates")


def check_signs(model: Model, least: float, what: str) -> list[Finding]:
    """``least`` is the lowest of the results that ``what`` names."""
    if model.subject or model.makeup.units != "data" or not least < 0 <= model.data.y.min():
        return []
    what += f" of {model.data.name}" if model.joint else ""
    fault = f"Some {what} are below zero, and no sample is. If the value cannot be negative,"
    return [finding("signs", fault, "wrap the model in NormalScoreCCDF.", "give --normal-scores.")]


def check_tails(data: Dataset) -> list[Finding]:
    """Whether a domain's total rests on its few richest samples."""
    keys = np.full(len(data.y), "") if data.labels is None else label_keys(data.labels)
    weights, found = np.ones(len(keys)) if data.weights is None else data.weights, []
    for key in np.unique(keys).tolist() if data.y.min() >= 0 else ():
        y, w = data.y[keys == key], weights[keys == key]
        richest = np.argsort(y, kind="stable")[-_RICHEST:]
        share = float(ratio(y[richest] @ w[richest], np.asarray(y @ w)))
        if share > max(_RESTS_ON_FEW, _OUT_OF_PROPORTION * _RICHEST / len(y)):
            where = f" in the domain {key!r}" if key else ""
            fault = (
                f"The {_RICHEST} richest of {len(y):,} samples{where} hold {share:.0%} of its "
                f"{data.name}, so its total is less certain than it seems, and more likely above "
                "P90 than below P10. Check those samples, and sample around them."
            )
            found.append(finding("tail", fault))
    return found


def check_joint(model: Model) -> list[Finding]:
    """Whether the variables that are drawn together also vary together as the samples do."""
    if (joint := model.joint) is None:
        return []
    with muted():  # The fit has given these warnings.
        test = loo_joint_test(joint.estimator, groups=joint.metadata.get("groups"))
    if test.is_consistent:
        return []
    fault = f"Limits on several variables, and their products, are in doubt. {test.summary()}"
    if joint.estimator.total is not None:
        return [finding("joint", fault)]
    remedy = "If they are parts of a whole, give {}."
    return [finding("joint", fault, remedy.format("total="), remedy.format("--total"))]


def check_variograms(model: Model) -> list[Finding]:
    """An average of models does not rest on one variogram, so only its report tells of that."""
    parts = model.makeup.parts or {None: model.makeup}
    misses = {label: misfit(part, model.data) for label, part in parts.items() if not part.members}
    return [
        finding("variogram", miss if label is None else f"In the domain {label!r}: {miss}")
        for label, miss in misses.items()
        if miss
    ]


def misfit(makeup: Makeup, data: Dataset) -> str | None:
    """A sentence, if the variogram is meant to be that of the samples and misses it."""
    samples, points = makeup.samples, makeup.points
    if samples is None or points is None or makeup.variogram is None or makeup.borrows:
        return None
    if data.places.lonlat or data.places.dates or points.shape[1] not in (2, 3):
        return None
    # Such a variogram is of what lies behind the values: residuals, or exact and untied ones.
    is_tied = np.unique(samples.values, return_counts=True)[1].max() > _MANY_TIES * len(points)
    is_latent = makeup.units == "indicators" or (is_tied and makeup.units == "normal_scores")
    if makeup.drift or is_latent or samples.censored is not None or samples.noise is not None:
        return None
    return describe_misfit(points, described(makeup), makeup.own_variogram)


def described(makeup: Makeup) -> Array:
    """The samples' values in the units of the variogram."""
    assert makeup.samples is not None
    values, weights = makeup.samples.values, makeup.samples.sample_weight
    if makeup.units != "normal_scores":
        return values
    scores = NormalScoreTransformer().fit(values[:, None], sample_weight=weights)
    return scores.transform(values[:, None])[:, 0]


class Extrapolation:
    """``findings`` come from a sample of the targets. A model that keeps no samples has none."""

    def __init__(self, model: Model, targets: Locations) -> None:
        self._model, self._targets, self._reach = model, targets, None
        self.findings: list[Finding] = []
        if samples_of(unwrap(model.estimator)[0]) is None:
            return
        n = len(targets)
        rows = slice(None) if n <= _SAMPLE else stream(0).choice(n, _SAMPLE, replace=False)
        some = model.features.at(targets, rows)
        self._reach = Reach(
            model.estimator, some, None if model.joint else model.features.data.groups
        )
        self._found = found = self._reach(some)
        for column, measure in found.items():
            name = self._name(column)
            if column != DISTANCE and name == model.data.by:  # Once is enough for a target.
                measure = measure * (found[DISTANCE] <= 1)
            if (share := np.mean(measure > 1)) > _WORTH_A_WARNING or measure.max() > _FAR:
                self.findings.append(self._finding(float(share), column, name))

    def _name(self, column: Any) -> Any:
        features = self._model.features
        if column == DISTANCE or column_names(features.X) or is_piped(self._model.estimator):
            return column
        return features.names[column]

    def _finding(self, share: float, column: Any, name: Any) -> Finding:
        some = f"{share:.0%} of the targets" if share >= 0.01 else "Under 1% of the targets"
        untested = "than any test has reached, so their intervals are untested."
        if column == DISTANCE:
            return finding(
                "extrapolation",
                f"{some} are farther from the samples {untested}",
                "Leave them out, as Grid.near and Grid.within do.",
                "Leave them out with --max-distance or --domain.",
            )
        if name == self._model.data.by:
            fault = f"{some} are farther from the samples of their own {name} {untested}"
            return finding("extrapolation", fault)
        return finding(
            "extrapolation",
            f"{some} have a value of {name!r} beyond what any test has reached, so their results "
            "may be far off. Check its unit, its spelling and its code for no data.",
        )

    def measure(self, block: Any = None) -> Array | None:
        """That of every target; with ``block``, the mean of each block of a grid's cells."""
        if self._reach is None:
            return None
        targets, parts = self._targets, [self._found]
        if len(targets) > _SAMPLE:
            tables = (self._model.features.at(targets, r) for r in slices(len(targets), _SAMPLE))
            parts = map(self._reach, tables)  # type: ignore[assignment]
        measure = np.concatenate([np.max([*part.values()], axis=0) for part in parts])
        if not block or targets.grid is None:
            return measure
        return np.asarray(block_average(measure[:, None], targets.grid, block))[:, 0]

    def column(self, block: Any) -> dict[str, Array]:
        if (measure := self.measure(block)) is None:
            raise ValueError("Extrapolation is measured only for a model that keeps its samples.")
        return {"extrapolation": measure}
