"""Cross variograms of samples, and the fit of their coregionalization."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_array, check_consistent_length

from skgeouq._engine.parallel import single_blas_thread
from skgeouq._engine.search import Sites
from skgeouq._inputs import read_coordinates
from skgeouq._utils import Array, column_names, is_auto, unmask
from skgeouq.variogram._base import Nugget, Variogram, nest
from skgeouq.variogram._coregionalization import Coregionalization
from skgeouq.variogram._experimental import ExperimentalVariogram, experimental_variogram
from skgeouq.variogram._families import Exponential
from skgeouq.variogram._fit import resolve_variogram
from skgeouq.variogram._joint_likelihood import (
    LEAST_SILL,
    JointLikelihood,
    Problem,
    State,
    joint_blocks,
    settle,
)
from skgeouq.variogram._parameters import Parameters
from skgeouq.variogram._scaled import CONSTANT, MAX_NOISE, rounded, steady_weights
from skgeouq.variogram._templates import opened, restore_held, shaped_like

MAX_VARIABLES = 20
_LEAST_SAMPLES = 3
_ENOUGH_FOR_PILOT = 100
_LEAST_SHARE = 0.05  # Of a structure at the start, and of an eigenvalue of pairwise correlations.
_SPLIT = 2.5  # The ranges of two structures start so far to either side of that of one.


def cross_variogram(
    X: ArrayLike, y: ArrayLike, z: ArrayLike, bins: int | ArrayLike = 15, **options: Any
) -> ExperimentalVariogram:
    """Half the mean product of two variables' differences, by distance.

    Only locations with both variables count.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y, z : array-like of shape (n_samples,)
        NaN where a variable is not measured.
    bins, **options
        As for :func:`experimental_variogram`.

    Returns
    -------
    ExperimentalVariogram

    Examples
    --------
    >>> found = cross_variogram([[0], [1], [2]], [0, 2, 6], [1, 0, float("nan")], [0, 1])
    >>> found.semivariance.round(6).tolist()
    [-1.0]
    """
    check_consistent_length(y, z)
    points, values = _read_variables(X, np.column_stack([unmask(y), unmask(z)]))
    if values.shape[1] != 2:
        raise ValueError(f"y and z must be one column each; got {values.shape[1]} in all.")
    points, values = _shared_samples(points, values)
    if len(points) < 2:
        raise ValueError(
            f"The two variables share {len(points)} location(s), and a cross variogram needs at "
            "least 2. fit_coregionalization needs none."
        )
    # γ(a, b) = (γ(a + b) − γ(a − b)) / 4, which loses no digits if a and b are alike in size.
    spread = values.std(axis=0)
    a, b = ((values - values.mean(axis=0)) / np.where(spread, spread, 1.0)).T
    plus, minus = (experimental_variogram(points, v, bins, **options) for v in (a + b, a - b))
    gamma = (plus.semivariance - minus.semivariance) / 4 * spread.prod()
    return ExperimentalVariogram(plus.lags, gamma, plus.n_pairs)


def fit_coregionalization(
    X: ArrayLike,
    Y: ArrayLike,
    model: Coregionalization | str = "auto",
    *,
    noise: ArrayLike | None = None,
) -> Coregionalization:
    """Fit a linear model of coregionalization by restricted maximum likelihood.

    The result is always valid. The variables need not share any location.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    Y : array-like of shape (n_samples, n_variables)
        NaN where a variable is not measured. A table's columns give the model its names.
    model : Coregionalization or "auto", default="auto"
        A model whose ``"auto"`` parameters are fitted, or ``"auto"`` for a nugget and two
        structures, or three in some 3-D data.
    noise : array-like of shape (n_variables,) or (n_samples, n_variables), optional
        Known variance of measurement error, which is kept out of the nugget.

    Returns
    -------
    Coregionalization

    Examples
    --------
    >>> x = np.arange(40.0)
    >>> Y = np.column_stack([np.sin(x / 4), np.sin(x) / 5 - np.sin(x / 4)])
    >>> Y[::2, 0] = np.nan
    >>> bool(fit_coregionalization(x[:, None], Y).correlation[0, 1] < -0.8)
    True
    """
    points, values = _read_variables(X, Y)
    errors = np.asarray(0.0 if noise is None else noise, dtype=np.float64)
    if errors.shape not in ((), values.shape[1:], values.shape):
        raise ValueError(
            f"noise must have shape {values.shape[1:]} or {values.shape}; got {errors.shape}."
        )
    errors = np.where(np.isnan(values), 0.0, errors)
    if not (np.isfinite(errors) & (errors >= 0)).all():
        raise ValueError("noise must hold finite variances of zero or more.")
    sites, means, variances = _by_site(points, values, errors)
    names = column_names(Y) or None
    return resolve_coregionalization(model, sites.points, means, variances, names=names)


def _read_variables(X: Any, Y: ArrayLike) -> tuple[Array, Array]:
    """Finite coordinates, and a column of values a variable, with NaN where there is none."""
    points = read_coordinates(X, None)
    values = check_array(unmask(Y), dtype=np.float64, ensure_all_finite="allow-nan", input_name="Y")
    check_consistent_length(points, values)
    return points, values


def _shared_samples(points: Array, values: Array) -> tuple[Array, Array]:
    """The complete rows, and the locations that are complete once their rows are joined."""
    is_complete = ~np.isnan(values).any(axis=1)
    sites, means, _ = _by_site(points, values, np.zeros(values.shape))
    is_joined = ~np.isnan(means.sum(axis=1))
    is_joined[sites.of_row[is_complete]] = False
    return (
        np.vstack([points[is_complete], points[sites.first_row[is_joined]]]),
        np.vstack([values[is_complete], means[is_joined]]),
    )


def _by_site(points: Array, values: Array, noise: Array) -> tuple[Sites, Array, Array]:
    """The distinct locations, with each variable's mean there and that mean's error variance."""
    sites = Sites(points)
    means, variances = np.full((2, len(sites), values.shape[1]), [[[np.nan]], [[0.0]]])
    for j, known in enumerate(~np.isnan(values.T)):
        if known.any():
            own = Sites(sites.of_row[known, None].astype(np.float64))
            rows = sites.of_row[known][own.first_row]
            means[rows, j] = own.average(values[known, j], noise[known, j])
            variances[rows, j] = own.noise(noise[known, j])
    return sites, means, variances


def resolve_coregionalization(
    model: Any,
    points: Array,
    values: Array,
    noise: Array | None = None,
    *,
    sill: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> Coregionalization:
    """A copy of a complete model, or a fit of whatever is left open.

    ``points`` are distinct sites; ``values`` has a column a variable, and NaN where it is not
    measured. ``sill`` holds each variable's total sill or, as a matrix, the total cross sills too.
    """
    p = values.shape[1]
    if not (is_auto(model) or isinstance(model, Coregionalization)):
        raise ValueError(
            "The model of several variables must be 'auto' or a Coregionalization, such as "
            f"Coregionalization([Nugget(), Spherical(range='auto')]); got {model!r}."
        )
    if not is_auto(model):
        names = names if model.names is None else model.names
        if (sizes := {len(matrix) for matrix in model._held().values()}) - {p}:
            raise ValueError(
                f"The model has sills for {sizes.pop()} variables, but the data have {p}. Give "
                "matrices with a row and a column for each, the primary variable first."
            )
        if not model._has_auto():
            model._covariance(points.shape[1])
            return clone(model)
    if names is not None and len(names) != p:
        raise ValueError(f"names must name {p} variables; got {names!r}.")
    noise = np.zeros(values.shape) if noise is None else noise
    fitter = _JointFitter(points, values, noise, sill, names)
    with single_blas_thread():
        return fitter.choose() if is_auto(model) else fitter.complete(model)


class _JointFitter:
    """Fits standardised variables, starting from the variogram of a well-sampled one."""

    def __init__(
        self, points: Array, values: Array, noise: Array, sill: Any, names: Sequence[str] | None
    ) -> None:
        p, measured = values.shape[1], ~np.isnan(values)
        if p > MAX_VARIABLES:
            raise ValueError(
                f"A coregionalization is fitted to at most {MAX_VARIABLES} variables; got {p}. "
                "Keep those that matter most, or their principal components."
            )
        labels = [f"Variable {j}" for j in range(p)] if names is None else list(map(repr, names))
        mean, self._deviation = np.transpose(list(map(_moments, values.T, noise.T, labels)))
        self._names = None if names is None else tuple(map(str, names))
        used = measured.any(axis=1)
        points, measured = points[used], measured[used]
        values = rounded((values[used] - mean) / self._deviation)
        noise = rounded(np.minimum(noise[used] / self._deviation**2, MAX_NOISE))
        self._layout, blocks = joint_blocks(points, measured)
        rows = self._layout.rows
        self._likelihood = JointLikelihood(blocks, values[rows], noise[rows])
        self._root = _root(np.where(noise[rows] > 1, np.nan, values[rows]))
        self._units = np.outer(self._deviation, self._deviation)
        self._total = np.full((p, p), np.nan)
        if sill is not None:
            self._total = np.where(np.eye(p) + (np.ndim(sill) == 2), sill, np.nan) / self._units
        counts = measured[rows].sum(axis=0)
        lead = np.argmax(counts >= min(_ENOUGH_FOR_PILOT, counts.max()))
        known = measured[rows, lead]
        self._lead = self._layout.points[known], values[rows[known], lead], noise[rows[known], lead]

    def _pilot(self, template: Any) -> Any:
        points, values, noise = self._lead
        return resolve_variogram(template, points, values, None, noise)

    def choose(self) -> Coregionalization:
        """A nugget and at least two structures, so that the variables may differ in range.

        Likelihood often prefers one structure, with which smooth secondary variables impose their
        range on the primary one, and cokriging does worse than kriging.
        """
        pilot = self._pilot("auto")
        parts = [s._with(sill=s.sill - s.nugget, nugget=0.0) for s in pilot.structures]
        if len(parts) == 1:
            half = parts[0]._scaled(0.5)
            short = Exponential(half.range, half.sill, 0.0, half.angles)._scaled(1.0, 1 / _SPLIT)
            parts = [short, half._scaled(1.0, _SPLIT)]
        templates = [Nugget(), *(opened(s)._with(sill=1.0, nugget=0.0) for s in parts)]
        state = self._fit(templates, [Nugget(pilot.nugget), *parts], {})
        return self._in_data_units(templates, state, {})

    def complete(self, model: Coregionalization) -> Coregionalization:
        """Fit what the model leaves open."""
        given, held = [_unit(s) for s in model._parts()], model._held()
        scaled = [s._scaled(1.0, 1 / self._layout.length) for s in given]
        starts = self._pilot(nest([_with_open_sill(s) for s in scaled])).structures
        state = self._fit(scaled, starts, {k: b / self._units for k, b in held.items()})
        return self._in_data_units(given, state, held)

    def _fit(
        self, templates: list[Variogram], starts: Sequence[Variogram], held: dict[int, Array]
    ) -> State:
        shapes = [
            Parameters(t, self._layout.limits, False) for t in map(shaped_like, templates, starts)
        ]
        thetas = [shape.encode(start) for shape, start in zip(shapes, starts, strict=True)]
        shares = np.maximum([s.sill for s in starts], _LEAST_SHARE)
        if np.isfinite(self._total).any():
            shares /= shares.sum()
        factors = {
            k: np.sqrt(share / template.sill) * np.eye(len(self._root))
            for k, (share, template) in enumerate(zip(shares, templates, strict=True))
            if k not in held
        }
        problem = Problem(self._likelihood, shapes, held, self._root, self._total)
        return settle(State(problem, thetas, factors))

    def _in_data_units(
        self, templates: list[Variogram], state: State, held: dict[int, Array]
    ) -> Coregionalization:
        parts = zip(templates, state.problem.shapes, state.thetas, strict=True)
        structures = [
            restore_held(template, shape.model(theta)._scaled(1.0, self._layout.length))
            for template, shape, theta in parts
        ]
        # The spring leaves a held sill a little off.
        totals = np.einsum("s,sii->i", [s.sill for s in structures], state.sills)
        scale = self._deviation * np.sqrt(np.nan_to_num(self._total.diagonal() / totals, nan=1.0))
        sills = [held.get(k, b * np.outer(scale, scale)) for k, b in enumerate(state.sills)]
        return Coregionalization(structures, sills, self._names)


def _unit(structure: Variogram) -> Variogram:
    """An open sill is one, since the matrix carries the scale."""
    return structure._with(sill=1.0) if is_auto(structure.sill) else structure


def _with_open_sill(structure: Variogram) -> Variogram:
    if isinstance(structure, Nugget) or not structure.nugget:
        return structure._with(sill="auto")
    return structure._with(sill="auto", nugget="auto")


def _moments(column: Array, noise: Array, label: str) -> tuple[float, float]:
    """The mean and the standard deviation of a variable that can be fitted."""
    values, noise = column[~np.isnan(column)], noise[~np.isnan(column)]
    if len(values) < _LEAST_SAMPLES:
        raise ValueError(
            f"{label} has {len(values)} sample(s), and a fit needs at least "
            f"{_LEAST_SAMPLES}. Leave it out, or give a complete Coregionalization."
        )
    weights = steady_weights(values, noise)
    mean = weights @ values
    deviation = np.sqrt(weights @ (values - mean) ** 2)
    if deviation <= CONSTANT * abs(mean):
        raise ValueError(
            f"{label} is constant, so it has no variogram and says nothing of the others. "
            "Leave it out."
        )
    return float(mean), float(deviation)


def _root(values: Array) -> Array:
    """A root of the variables' correlation: in complete rows if enough, or else pair by pair."""
    measured, p = ~np.isnan(values), values.shape[1]
    complete = values[measured.all(axis=1)]
    if len(complete) > _LEAST_SAMPLES * p and np.ptp(complete, axis=0).all():
        correlation, least = np.atleast_2d(np.corrcoef(complete.T)), LEAST_SILL
    else:
        filled, counts = np.nan_to_num(values), measured.T @ measured.astype(np.float64)
        correlation, least = filled.T @ filled / (counts + 1), _LEAST_SHARE
        np.fill_diagonal(correlation, 1.0)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    return np.linalg.cholesky((vectors * np.maximum(eigenvalues, least)) @ vectors.T)
