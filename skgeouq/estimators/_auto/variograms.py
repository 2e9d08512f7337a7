"""The variograms that one kriging candidate averages over."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, is_auto
from skgeouq.variogram import Exponential, Fitter, Matern, Nugget, Variogram, nest, opened

# Log-likelihood that makes one variogram e times as likely as another. Bayes's rule would take
# 1, but none of the models is true, and held-out scores favour a flatter average.
_TEMPERATURE = 20.0
_LEAST_SHARE = 0.4  # Of the leading variogram's weight.
_ONE_FROM = 1_000  # Sites; more tell the models apart, and each kriging costs.
_NESTED_FROM = 400
_ANISOTROPY_FROM = 20


def template_of(variogram: Any) -> Any:
    """What to fit. Sills and nuggets are always open, since each transform has its own units."""
    if not isinstance(variogram, Variogram):
        return "exponential" if is_auto(variogram) else variogram
    has_nugget = any(isinstance(part, Nugget) for part in variogram.structures)
    return nest(
        [
            part._with(sill="auto")
            if isinstance(part, Nugget)
            else part._with(sill="auto", nugget=0.0 if i or has_nugget else "auto")
            for i, part in enumerate(variogram.structures)
        ]
    )


def weigh_variograms(fitter: Fitter, pilot: Variogram, points: Array) -> dict[Variogram, float]:
    """Rough, smooth, anisotropic and nested models with their weights, the heaviest first.

    ``pilot`` is an exponential model, whose form of anisotropy is settled except in 2-D.
    """
    n, n_dims = points.shape
    losses: dict[Variogram, float] = {}

    def fit(template: Variogram, start: Variogram) -> Variogram:
        model = fitter.best([template], False, start)
        price = fitter.n_parameters(template, model) * np.log(n) / 2
        losses[model] = price - fitter.log_likelihood(model)
        return model

    shape = fit(opened(pilot), pilot)
    if n_dims == 2 and n >= _ANISOTROPY_FROM:
        turned = fit(opened(shape), shape._with(range=(shape.range, 0.9 * shape.range), angles=0.0))
        if n >= _ONE_FROM or losses[turned] - losses[shape] < _TEMPERATURE * np.log(_LEAST_SHARE):
            shape = min(losses, key=losses.__getitem__)
    fit(Matern("auto", "auto", "auto"), shape)
    if (layered := fitter.layered(shape)) != shape:
        fit(opened(layered), layered)
    elif n >= _NESTED_FROM:
        fit(Exponential("auto", "auto", "auto") + Matern("auto", "auto"), shape)
    models = sorted(losses, key=losses.__getitem__)[: 1 if n >= _ONE_FROM else 3]
    weights = np.exp([(losses[models[0]] - losses[model]) / _TEMPERATURE for model in models])
    weights = weights[weights >= _LEAST_SHARE]
    return dict(zip(models, (weights / weights.sum()).tolist(), strict=False))
