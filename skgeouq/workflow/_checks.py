"""The checks of the samples and the model that every job makes."""

import numpy as np

from skgeouq._inputs import label_keys
from skgeouq._utils import Array
from skgeouq.grid import typical_spacing
from skgeouq.preprocessing import (
    Contact,
    NormalScoreTransformer,
    SamplingBias,
    contact_analysis,
    sampling_bias,
)
from skgeouq.variogram import describe_misfit
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._model import Makeup, Model
from skgeouq.workflow._result import Finding, finding

_MANY_TIES = 0.2  # A share of equal values, past which their scores lose much variance.


def check_samples(data: Dataset) -> list[Finding]:
    return [] if data.is_categorical else [*check_clustering(data), *_check_contacts(data)]


def clustering_of(data: Dataset, y: Array) -> SamplingBias:
    places = data.places
    size = 2 * typical_spacing(places.coords, lonlat=True) or None if places.lonlat else None
    return sampling_bias(data.in_space, y, size)


def check_clustering(data: Dataset, takes_domains: bool = True) -> list[Finding]:
    """With ``takes_domains``, a rich domain may have more than its share of the samples."""
    if data.weights is not None or not (bias := clustering_of(data, data.y)).favours:
        return []
    ending = "."
    if takes_domains and data.labels is not None:
        codes = np.unique(label_keys(data.labels), return_inverse=True)[1]
        means = np.bincount(codes, data.y) / np.bincount(codes)
        if not clustering_of(data, data.y - means[codes]).favours:
            return []
    elif takes_domains:
        ending = ", and if that ground is of another kind, name it with {}."
    size = f"{bias.cell_size:g}"
    return [
        finding(
            "clustering",
            f"{bias.summary()} Totals over the ground will be too {bias.favours}.",
            f"Fit with the weights of cell_declustering in cells of {size}{ending.format('by=')}",
            f"Give --decluster {size}{ending.format('--by')}",
        )
    ]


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
    if model.makeup.units != "data" or not least < 0 <= model.data.y.min():
        return []
    fault = f"Some {what} are below zero, and no sample is. If the value cannot be negative,"
    return [finding("signs", fault, "wrap the model in NormalScoreCCDF.", "give --normal-scores.")]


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
