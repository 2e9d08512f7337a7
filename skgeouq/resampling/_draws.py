"""The spatial bootstrap's draws, of values or whole rows, and their summaries by chunk."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from skgeouq._model.draws import Simulation
from skgeouq._utils import Array, check_finite, listing, ratio, warn

Draw = Callable[[Simulation, int, slice], Array]  # From a plan, a seed and some realizations.

_STREAM = 1
_STREAMS = 24, 25


class CutoffStatistics(NamedTuple):
    """Each realization's share of values above a cutoff, and their mean.

    Where a realization has no value above the cutoff, ``mean_above`` is masked.
    """

    proportion: Array
    mean_above: Array


def draw_from(pool: Array, steps: Array, plan: Simulation, seed: int, some: slice) -> Array:
    """The item of ``pool`` that the Gaussian field picks, moving to the next at each step."""
    return pool[np.searchsorted(steps, plan.draw((seed, _STREAM), (), some))]


def summarise(summary: Callable[[Array], Any], draw: Callable[[slice], Array], some: slice) -> Any:
    return summary(draw(some))


def each_column(func: Callable[[Array], Any], values: Array) -> Array:
    return np.array([func(column) for column in np.ascontiguousarray(values.T)])


def above(cutoff: float, values: Array) -> Array:
    """Each column's share of values above the cutoff, and their sum over the number of all."""
    is_above = values > cutoff
    return np.array([is_above.mean(axis=0), (values * is_above).mean(axis=0)])


class JointStatistics(NamedTuple):
    """The means and correlations of several variables, in each realization and in the data.

    Attributes
    ----------
    means : ndarray of shape (n_realizations, n_variables)
    correlations : ndarray of shape (n_realizations, n_variables, n_variables)
        Masked where a realization drew one value only of either variable.
    data_means : ndarray of shape (n_variables,)
    data_correlations : ndarray of shape (n_variables, n_variables)
        Both are weighted.
    """

    means: Array
    correlations: Array
    data_means: Array
    data_correlations: Array


@dataclass(frozen=True)
class RowPicker:
    """Picks rows with two Gaussian fields.

    The n rows are sorted into √n equally heavy strata by the first variable, and within those by
    the second. One field picks the stratum, and the other the row in it. So each row is drawn as
    often as its weight says, and near locations draw rows that are alike in both variables.
    """

    rows: Array
    cumulative: Array
    n_strata: int

    @classmethod
    def of(cls, values: Array, shares: Array) -> "RowPicker":
        n_strata, rows = round(len(values) ** 0.5), np.argsort(values[:, 0], kind="stable")
        stratum = np.floor(((shares[rows].cumsum() - shares[rows] / 2) * n_strata).round(6))
        rows = rows[np.lexsort((values[rows, 1], stratum))]
        return cls(rows, shares[rows].cumsum()[:-1], n_strata)

    def __call__(self, plan: Simulation, seed: int, realizations: slice) -> Array:
        """The rows at the plan's locations, shape (n_locations, n_realizations)."""
        across, within = (ndtr(plan.draw((seed, key), (), realizations)) for key in _STREAMS)
        level = (np.floor(across * self.n_strata) + within) / self.n_strata
        return self.rows[np.searchsorted(self.cumulative, level)]


def read_variables(variables: ArrayLike, n_rows: int, rows: Array) -> Array:
    """The ``rows`` that can be drawn of a table of ``n_rows``, checked."""
    values = check_finite(variables, "variables")
    if values.ndim != 2 or len(values) != n_rows or values.shape[1] < 2:
        raise ValueError(
            f"variables needs one row for each of the {n_rows} fitted values, and two or more "
            f"columns; got shape {values.shape}."
        )
    if len(constant := np.flatnonzero(np.ptp(values[rows], axis=0) == 0)):
        raise ValueError(
            f"Column(s) {listing(constant)} of the variables are constant, so they have no "
            "correlation. Leave them out."
        )
    return values[rows]


def correlations(values: Array, shares: Array, method: str) -> Array:
    """The weighted correlation matrix of the columns; NaN for a constant one."""
    if method == "spearman":
        values = np.column_stack([_ranks(column, shares) for column in values.T])
    centred = values - shares @ values
    covariance = (centred.T * shares) @ centred
    std = np.sqrt(covariance.diagonal()) * (np.ptp(values, axis=0) > 0)
    return ratio(covariance, np.outer(std, std), np.nan).clip(-1, 1)


def _ranks(values: Array, shares: Array) -> Array:
    """The weight below each value, plus half of that at it."""
    place = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(place, shares)
    return (mass.cumsum() - mass / 2)[place]


def summarise_rows(values: Array, method: str, rows: Array) -> tuple[Array, Array]:
    """The means and the correlation matrix of the rows that each realization drew."""
    shares = np.full(len(rows), 1 / len(rows))
    draws = (values[column] for column in rows.T)
    pairs = [(shares @ drawn, correlations(drawn, shares, method)) for drawn in draws]
    return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])


def gather(
    parts: list[tuple[Array, Array]], values: Array, shares: Array, method: str
) -> JointStatistics:
    """The summaries of all chunks of realizations, beside those of the data."""
    means, matrices = map(np.concatenate, zip(*parts, strict=True))
    if (is_undefined := np.isnan(matrices)).any():
        warn(
            f"{is_undefined.any(axis=(1, 2)).sum()} realizations drew one value only of a "
            "variable; its correlations are masked."
        )
        matrices = np.ma.array(np.nan_to_num(matrices), mask=is_undefined)
    return JointStatistics(means, matrices, shares @ values, correlations(values, shares, method))
