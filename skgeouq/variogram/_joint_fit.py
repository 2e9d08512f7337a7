"""From the ``model`` parameter to a fitted coregionalization."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skgeouq._engine.parallel import single_blas_thread
from skgeouq._utils import Array, is_auto
from skgeouq.variogram._base import Nugget, Variogram, nest
from skgeouq.variogram._coregionalization import Coregionalization
from skgeouq.variogram._families import Exponential
from skgeouq.variogram._joint_likelihood import JointLikelihood, joint_blocks
from skgeouq.variogram._joint_search import LEAST_SILL, Problem, State, settle
from skgeouq.variogram._parameters import Parameters
from skgeouq.variogram._resolve import resolve_variogram
from skgeouq.variogram._scaled import CONSTANT, MAX_NOISE, rounded, steady_weights
from skgeouq.variogram._templates import opened, restore_held, shaped_like

MAX_VARIABLES = 20
_LEAST_SAMPLES = 3
_ENOUGH_FOR_PILOT = 100
_LEAST_SHARE = 0.05  # Of a structure at the start, and of an eigenvalue of pairwise correlations.
_SPLIT = 2.5  # The ranges of two structures start so far to either side of that of one.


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
