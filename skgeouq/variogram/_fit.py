"""Fitting variogram models to samples."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.spatial import cKDTree
from sklearn.base import clone
from sklearn.utils.validation import check_X_y

from skgeouq._engine.dense import independent_columns
from skgeouq._engine.parallel import single_blas_thread
from skgeouq._engine.sites import Sites
from skgeouq._utils import Array, check_choice, check_count, check_finite, check_per_sample, is_auto
from skgeouq.variogram._anisotropy import as_items, axis_ranges
from skgeouq.variogram._base import Nugget, Variogram, nest
from skgeouq.variogram._families import FAMILIES, Exponential, Gaussian, Spherical
from skgeouq.variogram._objectives import Objective, RestrictedLikelihood, WeightedSquares
from skgeouq.variogram._parameters import SAME, Guess, Parameters

# Ranges and angles of ever richer anisotropy, by dimension.
_SHAPES: dict[int, list[tuple[Any, Any]]] = {
    2: [(("auto",) * 2, "auto")],
    3: [(("auto", SAME, "auto"), None), (("auto",) * 3, "auto"), (("auto",) * 3, ("auto",) * 3)],
}
_INVALID = 1e10


def fit_variogram(
    X: ArrayLike,
    y: ArrayLike,
    model: Variogram | type[Variogram] | str = "auto",
    *,
    method: str = "reml",
    anisotropy: bool | str = "auto",
    drift: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    bins: int = 15,
) -> Variogram:
    """Fit a variogram model, in any unit and on any number of samples.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y : array-like of shape (n_samples,)
    model : Variogram, family or "auto", default="auto"
        A model, perhaps nested, whose ``"auto"`` parameters are fitted while the others are
        held; a family (``Spherical`` or ``"spherical"``) to fit whole; or ``"auto"`` for the
        best of spherical, exponential and Gaussian.
    method : {"reml", "wls"}, default="reml"
        Restricted maximum likelihood, or weighted least squares on the experimental variogram.
    anisotropy : bool or "auto", default="auto"
        Whether a structure with ``range="auto"`` may get a range an axis, and angles.
        ``"auto"`` keeps them only where they lower the Bayesian information criterion.
    drift : array-like of shape (n_samples, n_drifts), optional
        Covariates of the mean; the variogram is then that of the residuals.
    noise : float or array-like of shape (n_samples,), optional
        Known variance of measurement error, which is kept out of the nugget.
    bins : int, default=15
        The number of distance bins for ``"wls"``.

    Returns
    -------
    Variogram

    Examples
    --------
    >>> x = np.linspace(0, 100, 60)[:, None]
    >>> model = Exponential(range="auto", sill="auto", nugget=0.01)
    >>> fit_variogram(x, np.sin(x[:, 0] / 5), model).nugget
    0.01
    """
    coordinates, values = check_X_y(X, y, dtype=np.float64, y_numeric=True)
    sites, n = Sites(coordinates), len(values)
    sites.warn_of_twins()
    errors = check_per_sample(0.0 if noise is None else noise, n, "noise")
    covariates = np.empty((n, 0)) if drift is None else check_finite(drift, "drift")
    if len(covariates) != n:
        raise ValueError(f"drift needs one row a sample, {n}; got {len(covariates)}.")
    covariates = sites.average(covariates.reshape(n, -1), errors)
    fitter = Fitter(
        sites.points,
        sites.average(values.astype(np.float64), errors),
        np.column_stack([np.ones(len(sites)), covariates - covariates.mean(axis=0)]),
        sites.noise(errors),
        check_choice(method, "method", ("reml", "wls")),
        check_count(bins, "bins", 3),
    )
    if not (is_auto(anisotropy) or isinstance(anisotropy, bool)):
        raise ValueError(f"anisotropy must be True, False or 'auto'; got {anisotropy!r}.")
    return fitter.best(templates(model), anisotropy)


def templates(model: Any, sill: float | str = "auto") -> list[Variogram]:
    """The models with ``"auto"`` parameters that the user's choice stands for."""
    if isinstance(model, Variogram):
        return [model]
    families: Sequence[Any] = [Exponential, Spherical, Gaussian]
    if not is_auto(model):
        families = [FAMILIES.get(model.lower()) if isinstance(model, str) else model]
    if not (isinstance(families[0], type) and issubclass(families[0], Variogram)):
        raise ValueError(
            "A variogram must be a model such as Spherical(range=10), 'auto', or one of "
            f"{', '.join(map(repr, FAMILIES))}; got {model!r}."
        )
    return [Nugget(sill) if f is Nugget else f("auto", sill, "auto") for f in families]


class Fit(NamedTuple):
    """A fitted model, in the fitter's own units."""

    model: Variogram
    loss: float
    n_free: int


class Fitter:
    """Fits models to distinct, sorted sites.

    The data are rescaled and rounded first, so the optimiser meets the very same numbers
    whatever their unit and origin.
    """

    def __init__(
        self,
        points: Array,
        values: Array,
        drift: Array,
        noise: Array,
        method: str = "reml",
        n_bins: int = 15,
    ) -> None:
        self._n_dims, self._method, self._n_bins = points.shape[1], method, n_bins
        drift = drift[:, independent_columns(drift)]
        if len(points) < drift.shape[1] + 2:
            raise ValueError(
                f"A variogram cannot be fitted to {len(points)} sample location(s) with "
                f"{drift.shape[1]} drift term(s). Give a model, such as Spherical(range=10)."
            )
        centred = values - values.mean()
        residuals = centred - drift @ np.linalg.lstsq(drift, centred, rcond=None)[0]
        self._variance = float(residuals.var())
        if np.sqrt(self._variance) <= 1e-13 * np.abs(values).max():
            raise ValueError(
                "The values are constant, once any drift is removed, so no variogram can be "
                "fitted to them. Check the value column, or give a model."
            )
        self._length = float(np.linalg.norm(np.ptp(points, axis=0)))
        self._points = _rounded(points / self._length)
        self._values = _rounded(residuals / np.sqrt(self._variance))
        self._drift = _rounded(drift / np.abs(drift).max(axis=0))
        self._noise = _rounded(noise / self._variance)
        probes = self._points[:: len(points) // 500 + 1]
        spacing = np.median(cKDTree(self._points, balanced_tree=False).query(probes, 2)[0][:, 1])
        self._min_range = max(float(spacing) / 2, 1e-7)
        self._objectives: dict[Any, Objective] = {}
        self._fits: dict[tuple[Variogram, Variogram | None], Fit] = {}

    def best(self, candidates: list[Variogram], anisotropy: bool | str) -> Variogram:
        """The best of the candidates, in the data's units."""
        model = min(self._fit_each(candidates, anisotropy), key=lambda pair: pair[1].loss)
        return self._in_data_units(*model)

    def each(self, candidates: list[Variogram], anisotropy: bool | str) -> list[Variogram]:
        """All of the candidates, in the data's units."""
        return [self._in_data_units(*pair) for pair in self._fit_each(candidates, anisotropy)]

    def _fit_each(
        self, candidates: list[Variogram], anisotropy: bool | str
    ) -> list[tuple[Variogram, Fit]]:
        """The first candidate settles the form of the anisotropy for all."""
        scaled = [c._scaled(1 / self._variance, 1 / self._length) for c in candidates]
        with single_blas_thread():  # Threads only slow matrices this small.
            shape, first = self._choose_shape(scaled[0], anisotropy)
            if shape is None and len(scaled) == 1:
                return [(candidates[0], first)]
            shaped = [_reshaped(template, shape) for template in scaled[shape is None :]]
            fits = [self._fit(template, first.model) for template in shaped]
        return list(zip(candidates, [first] * (shape is None) + fits, strict=True))

    def _in_data_units(self, template: Variogram, fit: Fit) -> Variogram:
        """Scale back, and restore the held parameters to the last digit."""
        model = fit.model._scaled(self._variance, self._length)
        for given, part in zip(template.structures, model.structures, strict=True):
            for name, value in given.get_params().items():
                if value is not None and not any(map(is_auto, as_items(value))):
                    setattr(part, name, value)
                elif np.ndim(value):
                    items = zip(value, as_items(getattr(part, name)), strict=False)
                    setattr(part, name, tuple(new if is_auto(old) else old for old, new in items))
            if not isinstance(part, Nugget):
                part.nugget = min(part.nugget, part.sill)
        return model

    def _choose_shape(self, template: Variogram, anisotropy: bool | str) -> tuple[Any, Fit]:
        shape, best = None, self._fit(template, None)
        for richer in _SHAPES.get(self._n_dims, []) if anisotropy else []:
            if (trial := _reshaped(template, richer)) == template:
                break
            fit = self._fit(trial, best.model)
            penalty = (fit.n_free - best.n_free) * np.log(len(self._points)) / 2
            if anisotropy is True or self._evidence(fit.model, best.model) > penalty:
                shape, best = richer, fit
        return shape, best

    def _evidence(self, richer: Variogram, plainer: Variogram) -> float:
        """The gain in log-likelihood, with both judged on the same neighbours."""
        likelihood = self._objective("reml", self._metric(plainer))
        losses = [
            _loss(likelihood, model, self._n_dims, not self._noise.any())
            for model in (plainer, richer)
        ]
        return losses[0] - losses[1]

    def _metric(self, pilot: Variogram | None) -> Array:
        """The metric in which to find neighbours and bin pairs for an anisotropic fit."""
        metric = np.eye(self._n_dims)
        if pilot is not None and pilot._n_dims() > 1:
            return pilot._covariance(self._n_dims).search_metric
        extent = np.ptp(self._points, axis=0)
        if self._n_dims == 3 and extent[2] > 0:
            metric[2, 2] = max(extent[:2].max() / extent[2], 1.0)  # Drillholes in a thin layer.
        return metric

    def _objective(self, method: str, metric: Array | None) -> Objective:
        key = method, None if metric is None else metric.tobytes()
        if key not in self._objectives:
            points, values, noise = self._points, self._values, self._noise
            if method == "wls":
                self._objectives[key] = WeightedSquares(points, values, noise, self._n_bins, metric)
            else:
                search = np.eye(self._n_dims) if metric is None else metric
                self._objectives[key] = RestrictedLikelihood(
                    points, values, self._drift, noise, search
                )
        return self._objectives[key]

    def _fit(self, template: Variogram, pilot: Variogram | None) -> Fit:
        """Kept, since a fit with anisotropy starts from, and may end at, the isotropic ones."""
        if (template, pilot) not in self._fits:
            self._fits[template, pilot] = self._optimise(template, pilot)
        return self._fits[template, pilot]

    def _optimise(self, template: Variogram, pilot: Variogram | None) -> Fit:
        is_isotropic = max(s._n_dims() for s in template.structures) == 1
        objective = self._objective(self._method, None if is_isotropic else self._metric(pilot))
        parameters = Parameters(template, self._min_range, bool(self._noise.any()))

        def loss(theta: Array) -> float:
            return _loss(objective, parameters.decode(theta), self._n_dims, parameters.free_scale)

        guesses = self._guesses(pilot, is_isotropic)
        theta = min(np.unique([parameters.encode(g) for g in guesses], axis=0), key=loss)
        if len(theta):
            theta = optimize.minimize(
                loss,
                theta,
                method="L-BFGS-B",
                bounds=parameters.bounds,
                options={"eps": 1e-6, "ftol": 1e-7, "maxiter": 60},
            ).x
        model = parameters.decode(theta, tidy=True)
        value, scale = objective(model._covariance(self._n_dims), parameters.free_scale)
        return Fit(model._scaled(scale), value, parameters.n_free)

    def _guesses(self, pilot: Any, is_isotropic: bool) -> list[Guess]:
        """A coarse grid, since the loss of a bounded model has many local minima."""
        lengths = np.geomspace(4 * self._min_range, 1.5, 8)
        if is_isotropic:
            return [Guess(np.array([a]), share) for a in lengths for share in (0.03, 0.4)]
        shape, shares = 1 / np.diag(self._metric(None)), [0.03, 0.4]
        angles: tuple[float, ...] = (0.0, 0.0, 0.0)
        if pilot is not None:
            lead = max((s for s in pilot.structures if hasattr(s, "range")), key=lambda s: s.sill)
            shares = [pilot.nugget / pilot.sill]
            if self._n_dims == 2 or lead._n_dims() > 1:
                shape, lengths = axis_ranges(lead.range, self._n_dims), np.array([0.35, 0.6, 1])
                angles = (*as_items(lead.angles), *angles)[:3]
        stretch = np.array([1.6, 1 / 1.6, 1])[: self._n_dims]
        turned = [(stretch, (azimuth, 0.0, 0.0)) for azimuth in range(0, 180, 30)]
        forms = [(np.ones(self._n_dims), angles), *([] if any(angles) else turned)]
        return [
            Guess(a * shape * form, share, turn)
            for a in lengths
            for share in shares
            for form, turn in forms
        ]


def _loss(objective: Objective, model: Variogram, n_dims: int, free_scale: bool) -> float:
    covariance = model._covariance(n_dims)
    try:
        return objective(covariance, free_scale)[0]
    except ValueError:  # Not positive definite here, as a hole effect can be.
        return _INVALID


def _reshaped(template: Variogram, shape: Any) -> Variogram:
    """Give the structures whose range is open the ranges and angles of ``shape``."""
    parts = [clone(s) for s in template.structures]
    for part in parts:
        if shape is not None and is_auto(getattr(part, "range", None)):
            is_open = part.angles is None or is_auto(part.angles)
            part.set_params(range=shape[0], angles=shape[1] if is_open else part.angles)
    return nest(parts)


def _rounded(values: Array) -> Array:
    return np.round(values * 2.0**24) / 2.0**24
