"""From the ``variogram`` parameter to a model of normal scores, whose sill is one.

Dividing a model by its sill is right if the sill is the variance of what the model describes.
Likelihood does not seek that: it fits the nugget and the slope near the origin, often with a
long range and a sill of several variances, and division would shrink both by that factor.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from skgeouq._model.data import GaussianData
from skgeouq._model.design import Design
from skgeouq._model.posterior import Posterior
from skgeouq._model.probes import mean_deviation, short_range
from skgeouq._utils import is_auto, muted, warn
from skgeouq.variogram import (
    Family,
    Variogram,
    covariance_of,
    divide_sills,
    is_anisotropic,
    is_open,
    was_fitted_to,
)

_ROUNDING = 1e-12
_MIN_SITES = 10  # Fewer cannot speak against a model.
_NEGLIGIBLE = 0.01  # Semivariances of scores that differ by this little are alike.
_STANDARD_ERRORS = 4
# Logarithms of ratios.
_CONTRADICTION = np.log(1.5)  # Between two short-range variograms.
_SAME_DEVIATION = np.log(1.15)  # Between two deviations of the mean.


def divide_by_sill(model: Variogram, n_dims: int) -> Variogram:
    """A copy of a complete model with the same correlations and a sill of one."""
    sill = covariance_of(model, n_dims).sill
    return clone(model) if abs(sill - 1) < _ROUNDING else divide_sills(model, sill)


def fit_unit_sill(data: GaussianData, design: Design, variogram: Any) -> Posterior:
    """The model of normal scores about a mean of zero, with a sill of one.

    What ``variogram`` leaves open is fitted with the sill held. A complete model with another
    sill is divided by it. If that misleads, the user's own model stays, with a warning, and one
    that records a fit to these very samples is fitted again.
    """
    fit = partial(Posterior.fit, data, design.take([]), mean=0.0, is_standard=True)
    if not isinstance(variogram, Variogram):
        return fit(variogram)
    if is_open(variogram):
        posterior = fit(_with_sills_settled(variogram))
        variogram = posterior.variogram
        if abs(variogram.sill - 1) < _ROUNDING:  # Not so if several, but not all, were open.
            return posterior
    given = fit(divide_by_sill(variogram, len(data.sites.origin)))
    if given.variogram == variogram or len(data.sites) < _MIN_SITES:
        return given
    with muted():
        own = fit("auto")
    clash = _clash_at_short_range(given, own)
    if not was_fitted_to(variogram, data.scores):
        if clash:
            warn(
                f"The variogram {variogram:.3g} does not have a sill of one, and {clash}. It is "
                "used all the same; variogram='auto' fits the scores."
            )
        return given
    if not (clash := clash or _clash_of_deviations(given, own)):
        return given
    with muted():
        own = _with_anisotropy_of(variogram, own, fit)
    warn(
        f"Normal scores have a variance of one, but {variogram:.3g} was fitted to these samples "
        f"with another sill, and {clash}. It was fitted again with the sill held at one: "
        f"{own.variogram:.3g}. Give variogram='auto', or a model with a sill of one."
    )
    return own


def _with_sills_settled(template: Variogram) -> Variogram:
    """Make held sills add up to one: a single open sill takes the rest, or else they are scaled."""
    template = clone(template)
    free = [part for part in template.structures if is_auto(part.sill)]
    held = sum(part.sill for part in template.structures if not is_auto(part.sill))
    if len(free) == 1 and 0 < held < 1:
        free[0].set_params(sill=1 - held)
    return template if free else divide_sills(template, held)


def _clash_at_short_range(given: Posterior, own: Posterior) -> str | None:
    near = [short_range(p.covariance, p.sites.points) for p in (given, own)]
    # A variance from n samples has a relative standard error of √(2 / n).
    allowed = max(_CONTRADICTION, _STANDARD_ERRORS * np.sqrt(2 / len(own.sites)))
    if abs(np.log((near[0] + _NEGLIGIBLE) / (near[1] + _NEGLIGIBLE))) <= allowed:
        return None
    return (
        "once divided by it contradicts the scores' short-range variogram "
        f"({near[0]:.2g} between neighbouring samples, where they show {near[1]:.2g})"
    )


def _clash_of_deviations(given: Posterior, own: Posterior) -> str | None:
    theirs, ours = (mean_deviation(p.covariance, p.sites.points) for p in (given, own))
    if abs(np.log(theirs / ours)) <= _SAME_DEVIATION:
        return None
    return (
        f"once divided by it gives the mean {theirs / ours:.2g} times the deviation that the "
        "scores' own model gives"
    )


def _with_anisotropy_of(
    model: Variogram, own: Posterior, fit: Callable[[Variogram], Posterior]
) -> Posterior:
    """The scores' own model along the axes of ``model``, if the mean's deviation is the same."""
    lead = max(model.structures, key=lambda part: part.sill - part.nugget)
    family, n_dims = type(own.variogram), len(own.sites.origin)
    if not (isinstance(lead, Family) and issubclass(family, Family)) or not is_anisotropic(lead):
        return own
    turned = fit(family(("auto",) * n_dims, 1.0, "auto", lead.angles))
    return own if _clash_of_deviations(turned, own) else turned
