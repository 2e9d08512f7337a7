"""A model's covariance at fixed lags, and its derivatives.

A model is ``nugget · δ(h) + Σ c · ρ(√(hᵀ M h))``. Its *natural parameters* are the nugget and, for
each structure, ``c``, the upper triangle of ``M``, and whatever else the family has.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from skgeouq._utils import Array
from skgeouq.variogram._families import Family

_STEP = 1e-6  # Relative, for the derivative in a family's own parameter.
_TINY = 1e-100  # Keeps 0 / 0 away from the zero lag.

Derivatives = Callable[[Array], Iterator[Array]]


class Term(NamedTuple):
    """One structure. ``metric`` is the upper triangle of ``M``, or ``1 / range²`` alone."""

    contribution: float
    metric: tuple[float, ...]
    family: Family
    own: dict[str, float]  # The family's other open parameters, such as ``nu``.


class Terms(NamedTuple):
    """A model as the objectives see it."""

    nugget: float
    structures: list[Term]

    @property
    def sill(self) -> float:
        return self.nugget + sum(term.contribution for term in self.structures)

    def natural(self) -> list[float]:
        """The natural parameters, in the order of their derivatives."""
        each = ((t.contribution, *t.metric, *t.own.values()) for t in self.structures)
        return [self.nugget, *(value for values in each for value in values)]


def upper_triangle(axes: Array) -> tuple[float, ...]:
    """The entries of ``M = axesᵀ axes`` that a :class:`Term` holds."""
    rows = (axes.T @ axes).tolist()
    return tuple(value for i, row in enumerate(rows) for value in row[i:])


class Lags:
    """Lag vectors of shape (n_dims, ...). ``same`` is 1 where a lag joins a sample to itself."""

    def __init__(self, vectors: Array, same: Array) -> None:
        self._vectors, self._same = vectors, same
        self._distance = np.sqrt(np.einsum("a...,a...->...", vectors, vectors))

    @cached_property
    def _products(self) -> Array:
        """The factors of the upper triangle of ``M`` in ``hᵀ M h``."""
        h, entries = self._vectors, combinations_with_replacement(range(len(self._vectors)), 2)
        return np.array([h[a] * h[b] * (1 + (a != b)) for a, b in entries])

    def _reduced(self, metric: tuple[float, ...]) -> Array:
        if len(metric) == 1:
            return self._distance * metric[0] ** 0.5
        squares = np.tensordot(metric, self._products, 1)
        return np.sqrt(np.abs(squares, out=squares), out=squares)

    def covariance(self, terms: Terms) -> tuple[Array, Derivatives]:
        """The covariance, and a function that yields its derivatives in the wanted parameters."""
        total, known = np.empty(self._distance.shape), []
        np.multiply(self._same, terms.nugget, out=total)
        for term in terms.structures:
            r = self._reduced(term.metric)
            rho = term.family.correlation(r)
            total += term.contribution * rho
            known.append((term, r, rho))
        return total, partial(self._derivatives, known)

    def _derivatives(
        self, known: list[tuple[Term, Array, Array]], wanted: Array
    ) -> Iterator[Array]:
        is_wanted = iter(wanted)
        if next(is_wanted):
            yield self._same
        for term, r, rho in known:
            if next(is_wanted):
                yield rho
            if entries := [k for k in range(len(term.metric)) if next(is_wanted)]:
                slope = term.family._slope(r, rho)
                if len(term.metric) == 1:
                    slope *= term.contribution / (2 * term.metric[0])
                    yield slope
                else:
                    slope *= term.contribution / 2 / (r * r + _TINY)
                    yield from (slope * self._products[k] for k in entries)
            for name, value in term.own.items():
                if next(is_wanted):
                    moved = term.family._with(**{name: value * (1 + _STEP)})
                    yield (moved.correlation(r) - rho) * (term.contribution / (value * _STEP))
