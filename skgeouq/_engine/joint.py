"""The covariance of several variables, in the form that every solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from skgeouq._engine.covariance import Covariance, Structure, structure_covariance
from skgeouq._utils import Array


def with_variable(points: Array, variable: Array | int) -> Array:
    """The points with one more column, which holds the number of a variable."""
    return np.column_stack([points, np.broadcast_to(variable, len(points))])


def _coincide(distance: Array) -> Array:
    return (distance == 0).astype(np.float64)


@dataclass(frozen=True)
class JointCovariance(Covariance):
    """A linear model of coregionalization: ``C(u, a; v, b) = Σₛ sills[s, a, b] ρₛ(u − v)``.

    It is the covariance of points that carry a variable's number (:func:`with_variable`), and of
    values divided by their variable's ``scale``, so that every sill is one. The nugget is the last
    structure, since it ties the variables at one location; it needs equal coordinates.
    ``search_metric`` has a last column of zeros, so a search is blind to the variable.
    """

    sills: Array
    scale: Array
    _formulas: tuple[tuple[str, float] | None, ...]

    @classmethod
    def of(
        cls, nugget: Array, structures: Sequence[Structure], sills: Array, search_metric: Array
    ) -> Self:
        """From matrices in the variables' units: the ``nugget``, and one of ``sills`` a structure.

        The structures' own contributions are ignored.
        """
        n_dims = len(search_metric)
        matrices = np.array([*sills, nugget], dtype=np.float64)
        scale = np.sqrt(matrices.sum(axis=0).diagonal())
        parts = [Structure(1.0, s.axes, s.correlation) for s in structures]
        parts.append(Structure(1.0, np.eye(n_dims), _coincide))
        metric = np.column_stack([search_metric, np.zeros(n_dims)])
        formulas = *(s.formula for s in structures), ("nugget", 0.0)
        return cls(0.0, tuple(parts), metric, matrices / np.outer(scale, scale), scale, formulas)

    @property
    def sill(self) -> float:
        return 1.0

    @property
    def formulas(self) -> tuple[tuple[str, float] | None, ...]:
        return self._formulas

    def reduce(self, points: Array) -> Array:
        """The reduced coordinates, followed by the variable's number as one more axis."""
        reduced = super().reduce(points[:, :-1])
        variable = np.broadcast_to(points[:, -1], (len(reduced), 1, len(points)))
        return np.concatenate([reduced, variable], axis=1)

    def between(self, a: Array, b: Array) -> Array:
        pair = a[0, -1].astype(np.intp) * len(self.scale) + b[0, -1].astype(np.intp)
        total = np.zeros(pair.shape)
        for structure, sills, u, v in zip(self.structures, self.sills, a, b, strict=True):
            total += sills.take(pair) * structure_covariance(structure, u[:-1], v[:-1])
        return total

    def _between_all(self, a: Array, b: Array) -> Array:
        return self.between(a[..., None], b[..., None, :])
