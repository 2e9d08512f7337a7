"""The variograms that one kriging candidate averages over."""

from typing import Any

import numpy as np

from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._utils import Array, is_auto, stream
from skgeouq.variogram._base import Nugget, Variogram, is_share, nest
from skgeouq.variogram._families import Exponential, Matern
from skgeouq.variogram._fitter import Fitter
from skgeouq.variogram._templates import opened

# The log-likelihood a sample that makes one variogram e times as heavy as another. Bayes's rule
# would keep one model, but none is true, and held-out scores favour a flat average.
_TEMPERATURE = 0.2
_LEAST_SHARE = 0.4  # Of the leading variogram's weight.
_NO_NUGGET = 0.01  # As a share of the sill.
_N_DRAWS = 8
_NESTED_FROM = 400
_ANISOTROPY_FROM = 20


def template_of(variogram: Any) -> Any:
    """What to fit. Each transform has its own units, so only a nugget's share can be held."""
    if not isinstance(variogram, Variogram):
        return "exponential" if is_auto(variogram) else variogram
    has_nugget = any(isinstance(part, Nugget) for part in variogram.structures)
    parts: list[Variogram] = []
    for i, part in enumerate(variogram.structures):
        if isinstance(part, Nugget) or is_share(part.nugget):
            parts.append(part._with(sill="auto"))
        else:
            parts.append(part._with(sill="auto", nugget=0.0 if i or has_nugget else "auto"))
    return nest(parts)


def weigh_variograms(fitter: Fitter, pilot: Variogram, points: Array) -> dict[Variogram, float]:
    """Rough, smooth, anisotropic and nested models with their weights, the heaviest first.

    ``pilot`` is an exponential model, whose form of anisotropy is settled except in 2-D. Of many
    sites' models the best is kept, and on a map the exponential one too: likelihood judges at
    the samples' spacing, and says little of gaps, where a rough model is the safe one.
    """
    n, n_dims = points.shape
    losses: dict[Variogram, float] = {}
    each = np.log(n) / 2  # The price of a parameter.

    def fit(template: Variogram, start: Variogram) -> Variogram:
        model = fitter.best([template], False, start)
        price = fitter.n_parameters(template, model) * each
        losses[model] = (price - fitter.log_likelihood(model)) / len(fitter.counted) / _TEMPERATURE
        return model

    rough: Any = fit(opened(pilot), pilot)
    if n_dims == 2 and n >= _ANISOTROPY_FROM:
        start = rough._with(range=(rough.range, 0.9 * rough.range))
        turned = fit(opened(rough), start._with(angles=0.0))
        gain, angle = losses[rough] - losses[turned], each / len(fitter.counted) / _TEMPERATURE
        if n >= DENSE_REPEATS_UP_TO or gain > -np.log(_LEAST_SHARE):
            rough = min(losses, key=losses.__getitem__)
        elif gain + angle > 0 and _is_in_rows(points):
            fit(opened(rough), start)  # The rows give the direction, with no angle to pay for.
            rough = min(losses, key=losses.__getitem__)
    fit(Matern("auto", "auto", "auto"), rough)
    if (layered := fitter.layered(rough)) != rough:
        fit(opened(layered), layered)
    elif n >= _NESTED_FROM:
        fit(Matern("auto", "auto", "auto") + Exponential("auto", "auto"), rough)
    models = sorted(losses, key=losses.__getitem__)[:3]
    if (crossing := fitter.between_holes(models[0])) != models[0]:
        return {crossing: 1.0}  # The others owe their likelihood to pairs down the holes.
    if n >= DENSE_REPEATS_UP_TO:
        models = list(dict.fromkeys([models[0], rough] if n_dims == 2 else models[:1]))
    weights = np.exp([losses[models[0]] - losses[model] for model in models])
    weights = weights[weights >= _LEAST_SHARE]
    if n < DENSE_REPEATS_UP_TO:
        models = [_with_mean_nugget(fitter, model) for model in models[: len(weights)]]
    return dict(zip(models, (weights / weights.sum()).tolist(), strict=False))


def _is_in_rows(points: Array) -> bool:
    """Whether most samples share a row and a column with others, as the plots of a field do."""
    return all(len(np.unique(column)) < len(points) / 2 for column in points.T)


def _with_mean_nugget(fitter: Fitter, model: Variogram) -> Variogram:
    """Where likelihood ends at no nugget, take the mean of the plausible ones instead.

    Without close pairs, as on a lattice, a large nugget is about as likely as none.
    """
    if model.nugget > _NO_NUGGET * model.sill or len(model.structures) > 1:
        return model
    draws = fitter.plausible(opened(model), model, _N_DRAWS, stream(0))
    nugget = float(np.mean([draw.nugget for draw in draws]))
    return fitter.best([opened(model)._with(nugget=nugget)], False, model._with(nugget=nugget))
