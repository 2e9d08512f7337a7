"""Fitting several models to one set of samples, and choosing among them or weighing them."""

from typing import Any, NamedTuple

import numpy as np

from skgeouq._engine.covariance import invalid_covariance
from skgeouq._engine.parallel import single_blas_thread
from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._utils import Array, is_auto, stream
from skgeouq.variogram._base import Nugget, Variogram, is_share, nest
from skgeouq.variogram._blocks import Blocks
from skgeouq.variogram._families import Exponential, Matern
from skgeouq.variogram._holes import across_holes
from skgeouq.variogram._objectives import RestrictedLikelihood, WeightedSquares
from skgeouq.variogram._parameters import Parameters
from skgeouq.variogram._scaled import Layout, Observations, rows_with_rare_values
from skgeouq.variogram._scoring import Objective, Point, descend, draw
from skgeouq.variogram._starts import (
    guesses,
    hops,
    like_the_cloud,
    with_local,
    with_round,
    with_zonal,
    without_needles,
)
from skgeouq.variogram._templates import (
    SHAPES,
    check_template,
    families,
    is_isotropic,
    opened,
    reshaped,
    restore_held,
    shaped_like,
)

_PROMISING = 1.0  # A gap in log-likelihood that a descent from another start may well close.
_FEWEST_ACROSS = 50  # Samples, for the eight parameters of an ellipsoid.
_N_ANGLES = 3
# The log-likelihood a sample that makes one variogram e times as heavy as another. Bayes's rule
# would keep one model, but none is true, and held-out scores favour a flat average.
_TEMPERATURE = 0.2
_LEAST_SHARE = 0.4  # Of the leading variogram's weight.
_NO_NUGGET = 0.01  # As a share of the sill.
_N_DRAWS = 8
_NESTED_FROM = 400
_ANISOTROPY_FROM = 20


class Fit(NamedTuple):
    """A fitted model, in the fitter's own units."""

    model: Variogram
    loss: float
    n_free: int


class Fitter:
    """Fits models to distinct, sorted sites.

    A ``drift`` without columns means a known mean of zero. ``sill`` holds the total sill of
    candidates whose sills are all open. ``start``, where a method takes it, is a fitted model: the
    search begins there and keeps its form of anisotropy.
    """

    def __init__(
        self,
        points: Array,
        values: Array,
        drift: Array,
        noise: Array,
        method: str = "reml",
        n_bins: int = 15,
        sill: float | None = None,
    ) -> None:
        self._method, self._n_bins = method, n_bins
        enriched = None if noise.any() else rows_with_rare_values(values)
        self._layout = Layout(points, enriched)
        rows = self._layout.rows
        self._data = Observations(values[rows], drift[rows], noise[rows])
        if enriched is not None:
            self._data.variance *= values.var() / values[rows].var()
        self._sill = None if sill is None else sill / self._data.variance
        self._squares: dict[bool, WeightedSquares] = {}
        self._fits: dict[tuple[Variogram, Variogram | None, Variogram | None], Fit] = {}

    def best(
        self, candidates: list[Variogram], anisotropy: bool | str, start: Variogram | None = None
    ) -> Variogram:
        """The best of the candidates, in the data's units."""
        pairs = zip(candidates, self._fit_each(candidates, anisotropy, start), strict=True)
        template, fit = min(pairs, key=lambda pair: pair[1].loss + self._penalty(pair[1]))
        return self._in_data_units(template, fit.model)

    def layered(self, fitted: Variogram) -> Variogram:
        """A simple anisotropic 3-D fit, with a zonal structure and a local one if they help."""
        if len(fitted.structures) > 1 or fitted._n_dims() != 3:
            return fitted

        def refit(start: Variogram) -> Fit:
            fit = self._fit(_reopened(start), start=start)
            return fit if (blunt := without_needles(fit.model)) == fit.model else refit(blunt)

        model = self._scale(fitted)
        plain = Fit(model, np.nan, self.n_parameters(opened(fitted), fitted))
        with single_blas_thread():
            zonal, local = (refit(add(model, self._layout)) for add in (with_zonal, with_local))
            best, _, worst = sorted([plain, zonal, local], key=self._criterion)
            if worst is plain:  # Each has proved itself, so Akaike's criterion judges the pair.
                both = refit(with_zonal(local.model, self._layout))
                best = min(best, both, key=lambda fit: self._misfit(fit) + fit.n_free)
        return fitted if best is plain else self._in_data_units(opened(best.model), best.model)

    def between_holes(self, fitted: Variogram) -> Variogram:
        """The model, or on drillholes one of two scales if that predicts other holes better.

        Likelihood listens to close pairs, which lie down the holes, and may bend an ellipsoid to
        suit them. So the orebody's shape is first sought in the likelihood of samples given other
        holes only. The short scale is round, since holes show it in one direction alone.
        """
        layout, data = self._layout, self._data
        blocks = list(across_holes(layout.points))
        if len(blocks) < data.drift.shape[1] + _FEWEST_ACROSS:
            return fitted
        across = RestrictedLikelihood(
            Blocks(layout.points, blocks), data.values, data.drift, data.noise
        )
        with single_blas_thread():
            cloud = like_the_cloud(layout)
            body = descend(_least(across, self._parameters(_reopened(cloud)), [cloud])).model()
            start = with_round(body, layout)
            model, _, n_free = self._fit(_reopened(start), start=start)
            old, new = (self._loss(across, m, False) for m in (self._scale(fitted), model))
        # As in BIC. The angles are always paid for, since they were sought in these very blocks.
        extra = max(n_free - self.n_parameters(opened(fitted), fitted), _N_ANGLES)
        price = extra * np.log(len(blocks)) / 2
        return self._in_data_units(opened(model), model) if new + price < old else fitted

    def log_likelihood(self, model: Variogram) -> float:
        """The restricted log-likelihood of a complete model, over the sites ``counted``."""
        likelihood = self._likelihood(False)
        with single_blas_thread():
            loss = self._loss(likelihood, self._scale(model), False)
        return -loss - likelihood.freedom * float(np.log(2 * np.pi * self._data.variance)) / 2

    @property
    def counted(self) -> Array:
        """The sites whose densities the log-likelihood sums: all, up to about 2,500."""
        blocks = self._layout.blocks(False)
        return self._layout.rows[blocks.index[blocks.is_own]]

    def n_parameters(self, template: Variogram, fitted: Variogram) -> int:
        """How many numbers were fitted to turn the template into that model."""
        return self._parameters(shaped_like(template, fitted)).n_free

    def plausible(
        self, template: Variogram, fitted: Variogram, count: int, rng: np.random.Generator
    ) -> list[Variogram]:
        """Draws from the approximate posterior of the template's open parameters."""
        shaped = shaped_like(self._scale(template), fitted)
        parameters, likelihood = self._parameters(shaped), self._likelihood(is_isotropic(shaped))
        with single_blas_thread():
            start = Point(likelihood, parameters, parameters.encode(self._scale(fitted)))
            models = draw(descend(start), likelihood.freedom, count, rng)
        return [self._in_data_units(template, model) for model in models]

    def _scale(self, model: Variogram) -> Variogram:
        return model._scaled(1 / self._data.variance, 1 / self._layout.length)

    def _in_data_units(self, template: Variogram, model: Variogram) -> Variogram:
        return restore_held(template, model._scaled(self._data.variance, self._layout.length))

    def _fit_each(
        self, candidates: list[Variogram], anisotropy: bool | str, start: Variogram | None
    ) -> list[Fit]:
        """The start, or else the first candidate, settles the form of the anisotropy for all."""
        for candidate in candidates:
            check_template(candidate, self._layout.n_dims)
        scaled = [self._scale(candidate) for candidate in candidates]
        with single_blas_thread():  # Threads only slow matrices this small.
            if start is None:
                fits = [self._choose_shape(scaled.pop(0), anisotropy)]
                start = fits[0].model
            else:
                fits, start = [], self._scale(start)
            for template in scaled:
                shaped = shaped_like(template, start)
                if families(shaped) == families(start):
                    fits.append(self._fit(shaped, start=start))
                else:
                    fits.append(self._fit(shaped, pilot=None if is_isotropic(shaped) else start))
        return fits

    def _choose_shape(self, template: Variogram, anisotropy: bool | str) -> Fit:
        """Try ever richer anisotropy, and keep it where it lowers the information criterion."""
        best = last = self._fit(template)
        for shape in SHAPES.get(self._layout.n_dims, []) if anisotropy else []:
            if (trial := reshaped(template, [shape] * len(template.structures))) == template:
                break
            last = self._fit(trial, pilot=best.model, start=last.model)
            if anisotropy is True or self._criterion(last) < self._criterion(best):
                best = last
        return best

    def _criterion(self, fit: Fit) -> float:
        """Half the Bayesian information criterion."""
        return self._misfit(fit) + self._penalty(fit)

    def _misfit(self, fit: Fit) -> float:
        """Minus the log-likelihood, on neighbours that are the same for all models."""
        free_scale = self._sill is None and not self._data.noise.any()
        return self._loss(self._likelihood(False), fit.model, free_scale)

    def _loss(self, objective: Objective, model: Variogram, free_scale: bool) -> float:
        return objective(self._parameters(model).terms(np.empty(0)), free_scale).loss

    def _penalty(self, fit: Fit) -> float:
        return fit.n_free * float(np.log(len(self._layout.rows))) / 2

    def _parameters(self, template: Variogram) -> Parameters:
        return Parameters(template, self._layout.limits, bool(self._data.noise.any()), self._sill)

    def _likelihood(self, isotropic: bool) -> RestrictedLikelihood:
        data = self._data
        return RestrictedLikelihood(
            self._layout.blocks(isotropic), data.values, data.drift, data.noise
        )

    def _objective(self, isotropic: bool) -> Objective:
        if self._method == "reml":
            return self._likelihood(isotropic)
        if isotropic not in self._squares:
            layout, data = self._layout, self._data
            metric = None if isotropic else layout.metric(False)
            self._squares[isotropic] = WeightedSquares(
                layout.points, data.values, data.noise, self._n_bins, metric
            )
        return self._squares[isotropic]

    def _fit(
        self, template: Variogram, pilot: Variogram | None = None, start: Variogram | None = None
    ) -> Fit:
        """Descend from the best of ``start`` and a grid; a start without a pilot needs no grid."""
        if (key := (template, pilot, start)) not in self._fits:
            parameters = self._parameters(template)
            objective = self._objective(is_isotropic(template))
            models = [] if start is None else [start]
            if is_cold := start is None or pilot is not None:
                models += guesses(template, self._layout, pilot)
            point = descend(_least(objective, parameters, models))
            if not np.isfinite(point.loss):
                raise invalid_covariance()
            while is_cold and (models := list(hops(template, point.model()))):
                other = _least(objective, parameters, models)
                if other.loss < point.loss + _PROMISING:
                    other = descend(other)
                is_cold = other.loss < point.loss - _PROMISING
                point = min(point, other, key=lambda point: point.loss)
            self._fits[key] = Fit(point.model(), point.loss, parameters.n_free)
        return self._fits[key]


def _reopened(model: Variogram) -> Variogram:
    return shaped_like(opened(model), model)


def _least(objective: Objective, parameters: Parameters, models: list[Variogram]) -> Point:
    thetas = dict.fromkeys(tuple(parameters.encode(model)) for model in models)
    points = (Point(objective, parameters, np.array(theta)) for theta in thetas)
    return min(points, key=lambda point: point.loss)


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
