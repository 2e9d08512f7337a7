"""From the ``variogram`` parameter to a model of normal scores, whose sill is one.

Dividing a model by its sill is right if the sill is the variance of what the model describes.
Likelihood does not seek that: it fits the nugget and the slope near the origin, often with a
long range and a sill of several variances, and division would shrink both by that factor.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.preprocessing import PolynomialFeatures

from skgeouq._engine.search import Sites
from skgeouq._scores import SiteScores, score_sites
from skgeouq._utils import Array, is_auto, muted, warn
from skgeouq.simulation._probes import mean_deviation, short_range
from skgeouq.variogram import Family, Variogram, opened, resolve_variogram

Scorer = Callable[[Any], SiteScores]

_ROUNDING = 1e-12
_MIN_SITES = 10  # Fewer cannot speak against a model.
_NEGLIGIBLE = 0.01  # Semivariances of scores that differ by this little are alike.
_STANDARD_ERRORS = 4
_MAX_DEGREE = 3
# The rest are logarithms of ratios.
_CONTRADICTION = np.log(1.5)  # Between two short-range variograms.
_SAME_FIT = np.log(1.03)  # Between two fits of one model to the same values.
_SAME_VARIANCE = np.log(1.015)  # Between a sill and the variance that it was set to.
_SAME_DEVIATION = np.log(1.15)  # Between two deviations of the mean.


def divide_by_sill(model: Variogram, n_dims: int) -> Variogram:
    """A copy of a complete model with the same correlations and a sill of one."""
    sill = model._covariance(n_dims).sill
    return clone(model) if abs(sill - 1) < _ROUNDING else model._scaled(1 / sill)


def unit_sill_scores(
    variogram: Any, sites: Sites, values: Array, weights: Array, **options: Any
) -> SiteScores:
    """:func:`score_sites` without a drift, under a model that has a sill of one.

    What ``variogram`` leaves open is fitted with the sill held. A complete model with another
    sill is divided by it, unless it was fitted to these samples and division misleads.
    """
    score: Scorer = partial(score_sites, sites=sites, values=values, weights=weights, **options)
    n_dims = sites.points.shape[1]
    if not isinstance(variogram, Variogram):
        return score(variogram)
    if variogram._has_auto():
        scores = score(_with_sills_settled(variogram))
        variogram = scores.variogram
        if abs(variogram.sill - 1) < _ROUNDING:  # Not so if several, but not all, were open.
            return scores
    divided = divide_by_sill(variogram, n_dims)
    if divided == variogram or len(sites) < _MIN_SITES:
        return score(divided)
    with muted():
        own = score("auto")
    replacement = _judge(variogram, own, sites.points, values)
    if not replacement:
        return score(divided)
    with muted():
        own = _with_anisotropy_of(variogram, own, score, sites.points)
    warn(
        f"Normal scores have a variance of one, but {variogram:.3g} has another sill, and "
        f"{replacement}. It was fitted again with the sill held at one: {own.variogram:.3g}. "
        "Give variogram='auto', or a model with a sill of one, which is used as it is."
    )
    return own


def _with_sills_settled(template: Variogram) -> Variogram:
    """Make held sills add up to one: a single open sill takes the rest, or else they are scaled."""
    template = clone(template)
    free = [part for part in template.structures if is_auto(part.sill)]
    held = sum(part.sill for part in template.structures if not is_auto(part.sill))
    if len(free) == 1 and 0 < held < 1:
        free[0].set_params(sill=1 - held)
    return template if free else template._scaled(1 / held)


def _judge(model: Variogram, own: SiteScores, points: Array, values: Array) -> str | None:
    """Why the model must make way for the scores' ``own``, if it must.

    A model that was not fitted to the scores or the values is the user's own idea. It stays,
    with a warning if the scores contradict it.
    """
    given, fitted = (m._covariance(points.shape[1]) for m in (model, own.variogram))
    near = short_range(given, points), short_range(fitted, points)
    # A variance from n samples has a relative standard error of √(2 / n).
    allowed = max(_CONTRADICTION, _STANDARD_ERRORS * np.sqrt(2 / len(points)))
    if _gap(*np.add(near, _NEGLIGIBLE)) > allowed:
        clash = (
            "once divided by it contradicts the scores' short-range variogram "
            f"({near[0]:.2g} between neighbouring samples, where they show {near[1]:.2g})"
        )
        if _was_fitted(model, own, points, values, is_suspect=True):
            return clash
        warn(
            f"The variogram {model:.3g} does not have a sill of one, and {clash}. It is used "
            "all the same; variogram='auto' fits the scores."
        )
        return None
    deviations = mean_deviation(given, points), mean_deviation(fitted, points)
    if _gap(*deviations) > _SAME_DEVIATION and _was_fitted(model, own, points, values):
        return (
            f"once divided by it gives the mean {deviations[0] / deviations[1]:.2g} times the "
            "deviation that the scores' own model gives"
        )
    return None


def _gap(a: float, b: float) -> float:
    return abs(np.log(a / b))


def _was_fitted(
    model: Variogram, own: SiteScores, points: Array, values: Array, is_suspect: bool = False
) -> bool:
    """Whether fitting the model again, to some form of the samples, leaves it as it is.

    A rough match at short range will do for a suspect model whose sill is far from their variance.
    So it will for tied scores, whose stand-ins differ from one fit to the next.
    """
    if _gap(model.sill, values.var()) < _SAME_VARIANCE:
        return False
    n_dims = points.shape[1]

    def features(some: Variogram) -> list[float]:
        covariance = some._covariance(n_dims)
        return [some.sill, short_range(covariance, points), mean_deviation(covariance, points)]

    def matches(drift: Array, z: Array, noise: Array | None) -> bool:
        with muted():
            found = resolve_variogram(opened(model), points, z, drift, noise, start=model)
        sills, shorts, deviations = zip(features(found), features(model), strict=True)
        if noise is not None or (is_suspect and _gap(model.sill, z.var()) > _CONTRADICTION):
            return _gap(*np.multiply(sills, shorts)) < _CONTRADICTION
        return max(_gap(*sills), _gap(*shorts), _gap(*deviations)) < _SAME_FIT

    forms = [
        (own.scores, own.noise if own.noise.any() else None),
        (ndtri((rankdata(values) - 0.5) / len(values)), None),  # Scores without weights.
        (values, None),
        *([(np.log(values), None)] if values.min() > 0 else []),
    ]
    return any(matches(drift, *form) for drift in _trends(points) for form in forms)


def _trends(points: Array) -> Iterator[Array]:
    """The columns of each polynomial trend that a fit may have removed, a constant first."""
    for degree in range(_MAX_DEGREE + 1):
        columns = PolynomialFeatures(degree).fit_transform(points / np.abs(points).max())
        if 2 * columns.shape[1] <= len(points):
            yield columns


def _with_anisotropy_of(
    model: Variogram, own: SiteScores, score: Scorer, points: Array
) -> SiteScores:
    """The scores' own model along the axes of ``model``, if the mean's deviation is the same."""
    lead = max(model.structures, key=lambda part: part.sill - part.nugget)
    family, n_dims = type(own.variogram), points.shape[1]
    if not (isinstance(lead, Family) and issubclass(family, Family)) or lead._n_dims() == 1:
        return own
    turned = score(family(("auto",) * n_dims, 1.0, "auto", lead.angles))
    deviations = (mean_deviation(s.variogram._covariance(n_dims), points) for s in (turned, own))
    return turned if _gap(*deviations) <= _SAME_DEVIATION else own
