"""How a model's errors at some rows are correlated, which needs none of their values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.spatial import KDTree

from skgeouq._engine.covariance import MIN_PIVOT, Covariance
from skgeouq._engine.search import Neighborhood, NeighborSearch
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._engine.systems import KrigingSystem, System, Targets
from skgeouq._utils import Array, distinct_rows, grid_cells, ratio, slices, take

_LEAST_NOISE = 1e-6  # In sills.


class Errors(ABC):
    """Those at some rows, each divided by its deviation."""

    @abstractmethod
    def take(self, rows: Array, as_samples: bool = False) -> Self:
        """At some of the rows. Samples are points, even where the model predicts blocks."""

    @abstractmethod
    def correlation(self, other: Self, shares_nugget: bool = True) -> Array:
        """With other rows of the same ones. Two rows at one place may share their nugget."""

    @property
    def nugget(self) -> Array | float:
        """The share of each variance of which no other place tells."""
        return 0.0


@dataclass(frozen=True, eq=False)
class KrigedErrors(Errors):
    """Of kriging from all the samples, at the rows of ``table``.

    ``targets_of(table, as_samples)`` gives them as ``system`` takes them. The variance of a point
    has this ``white`` noise beside the continuous part of the system's covariance.
    """

    system: KrigingSystem
    white: float
    targets_of: Callable[[Array, bool], Targets]
    table: Array
    as_samples: bool = False

    @classmethod
    def of(cls, system: System, targets_of: Callable[[Array, bool], Targets], table: Array) -> Self:
        return cls(_from_all_samples(system), system.covariance.nugget, targets_of, table)

    def take(self, rows: Array, as_samples: bool = False) -> Self:
        return replace(self, table=self.table[rows], as_samples=as_samples or self.as_samples)

    @cached_property
    def _targets(self) -> Targets:
        return self.targets_of(self.table, self.as_samples)

    @cached_property
    def _projected(self) -> tuple[Array, Array]:
        return self.system.project(self._targets)

    @property
    def _own_white(self) -> float:
        return self.white if self._targets.offsets is None else 0.0

    @cached_property
    def _scale(self) -> Array:
        """One over the deviation; zero on a sample, where there is no error."""
        covariance, first = self.system.covariance, self._targets.take(slice(1))
        explained, of_drift = (np.einsum("ij,ij->j", a, a) for a in self._projected)
        variance = _prior(covariance, first, first).item() + self._own_white - explained + of_drift
        return np.sqrt(ratio(1.0, variance * (variance > MIN_PIVOT * covariance.sill)))

    @property
    def nugget(self) -> Array:
        return self._own_white * self._scale**2

    def correlation(self, other: Self, shares_nugget: bool = True) -> Array:
        matrix = _prior(self.system.covariance, self._targets, other._targets)
        for sign, a, b in zip((-1.0, 1.0), self._projected, other._projected, strict=True):
            if len(a):  # In place, since the matrix is the largest thing that a plan holds.
                matrix = dgemm(sign, b.T, a.T, 1.0, matrix.T, trans_b=True, overwrite_c=True).T
        if shares_nugget and self._own_white and other._own_white:
            a, b = (KDTree(errors._targets.points) for errors in (self, other))
            same = a.sparse_distance_matrix(b, self.system.search.resolution, output_type="ndarray")
            matrix[same["i"], same["j"]] += self.white
        matrix *= self._scale[:, None]
        matrix *= other._scale
        return matrix


def _prior(covariance: Covariance, a: Targets, b: Targets) -> Array:
    """The continuous covariance of points or blocks, whose pairs of points have few lags."""
    n_dims, fixed = a.points.shape[1], covariance.reduce(b.points)
    if a.offsets is None and b.offsets is None:
        return covariance.matrix(covariance.reduce(a.points), fixed)
    own, others = (np.zeros((1, n_dims)) if t.offsets is None else t.offsets for t in (a, b))
    lags = (own[:, None] - others).reshape(-1, n_dims)
    first, which = distinct_rows(lags.astype(np.float32))
    total = np.zeros((len(a.points), len(b.points)))
    for lag, share in zip(lags[first], np.bincount(which) / len(lags), strict=True):
        total += share * covariance.matrix(covariance.reduce(a.points + lag), fixed)
    return total


def _from_all_samples(system: System) -> KrigingSystem:
    """A dense system. Of too many samples, those within one cell count as one precise sample."""
    if isinstance(system, KrigingSystem) and system.dense is not None:
        return system
    covariance, search = system.covariance, system.search
    if search.n <= ALL_DATA_UP_TO:
        return KrigingSystem(covariance, search, system.noise, system.drift, Neighborhood())
    scaled = (search.points - search.points.min(axis=0)) @ search.metric.T
    variable = search.points[:, scaled.shape[1] :]  # Of cokriging, whose metric is blind to it.
    cell, size = np.arange(search.n), np.ptp(scaled) / search.n
    while cell.max() >= ALL_DATA_UP_TO:
        cell, size = grid_cells(np.column_stack([scaled / size, variable])), 1.3 * size
    columns = np.column_stack([search.points, system.drift])
    means = np.column_stack([np.bincount(cell, c) for c in columns.T]) / np.bincount(cell)[:, None]
    points, drift = np.hsplit(means, [search.points.shape[1]])
    noise = np.maximum(covariance.nugget + system.noise, _LEAST_NOISE * covariance.sill)
    return KrigingSystem(
        replace(covariance, nugget=0.0),
        NeighborSearch(points, search.metric, search.resolution),
        1 / np.bincount(cell, 1 / noise),
        drift,
        Neighborhood(),
    )


@dataclass(frozen=True, eq=False)
class SummedErrors(Errors):
    """Of ``n`` rows, as a sum of independent ``terms``, such as those of domains.

    A term has a weight for each row, and its own errors at the rows where that is not zero.
    """

    n: int
    terms: dict[Any, tuple[Array, Errors]]

    def take(self, rows: Array, as_samples: bool = False) -> Self:
        terms = {}
        for key, (weights, errors) in self.terms.items():
            places = np.cumsum(weights > 0)[rows[weights[rows] > 0]] - 1
            if len(places):
                terms[key] = weights[rows], errors.take(places, as_samples)
        return type(self)(len(rows), terms)

    @property
    def nugget(self) -> Array:
        total = np.zeros(self.n)
        for weights, errors in self.terms.values():
            total[weights > 0] += weights[weights > 0] ** 2 * errors.nugget
        return total

    def correlation(self, other: Self, shares_nugget: bool = True) -> Array:
        total = np.zeros((self.n, other.n))
        for key in filter(other.terms.__contains__, self.terms):
            (a, errors), (b, others) = self.terms[key], other.terms[key]
            part = errors.correlation(others, shares_nugget)
            total[np.ix_(a > 0, b > 0)] += a[a > 0, None] * part * b[b > 0]
        return total


@dataclass(frozen=True, eq=False)
class DrawnErrors(Errors):
    """As realizations show them; each row of ``directions`` is centred and has a length of one."""

    directions: Array

    @classmethod
    def of(cls, realizations: Array) -> Self:
        centred = realizations - realizations.mean(axis=1, keepdims=True)
        return cls(ratio(centred, np.linalg.norm(centred, axis=1, keepdims=True)))

    def take(self, rows: Array, as_samples: bool = False) -> Self:
        return type(self)(self.directions[rows])

    def correlation(self, other: Self, shares_nugget: bool = True) -> Array:
        return self.directions @ other.directions.T


@dataclass(frozen=True, eq=False)
class StatedErrors(Errors):
    """As another library's ``predict(X, return_cov=True)`` states them, at some ``rows``."""

    model: Any
    X: Any
    rows: Array

    def take(self, rows: Array, as_samples: bool = False) -> Self:
        return replace(self, rows=self.rows[rows])

    def correlation(self, other: Self, shares_nugget: bool = True) -> Array:
        own, others = (
            [errors.rows[some] for some in slices(len(errors.rows), ALL_DATA_UP_TO)]
            for errors in (self, other)
        )
        return np.block([[self._between(a, b) for b in others] for a in own])

    def _between(self, a: Array, b: Array) -> Array:
        covariance = self.model.predict(take(self.X, np.append(a, b)), return_cov=True)[1]
        std = np.sqrt(covariance.diagonal().clip(0))
        return ratio(covariance[: len(a), len(a) :], np.outer(std[: len(a)], std[len(a) :]))
