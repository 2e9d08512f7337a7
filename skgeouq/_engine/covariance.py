"""What the engine knows of a variogram, and how it builds covariances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from skgeouq._engine.fast import kernels_in_use
from skgeouq._utils import Array, slices, warn

TILE_VALUES = 32_768  # A tile and its temporaries stay in the L2 cache.
MIN_PIVOT = 1e-9  # As a share of the sill; a system with a smaller one counts as singular.
JITTERS = (1e-8, 1e-6, 1e-4)  # Shares of the sill, tried in turn on a singular system.


class Structure(NamedTuple):
    """One nested structure: ``contribution * correlation(|axes @ lag|)``."""

    contribution: float
    axes: Array
    correlation: Callable[[Array], Array]
    formula: tuple[str, float] | None = None  # Name and shape in the compiled kernel.


@dataclass(frozen=True)
class Covariance:
    """A nugget plus continuous structures.

    The methods give the continuous part alone. The solvers add the nugget, since only they
    know which two points are the same sample.
    """

    nugget: float
    structures: tuple[Structure, ...]
    search_metric: Array

    @property
    def sill(self) -> float:
        return self.nugget + sum(structure.contribution for structure in self.structures)

    @property
    def formulas(self) -> tuple[tuple[str, float] | None, ...]:
        """What the compiled kernel calls each structure; ``None`` if it has no such function."""
        return tuple(structure.formula for structure in self.structures)

    @property
    def is_smooth(self) -> bool:
        """Whether the variogram starts as a parabola: twice the lag gives four times the value."""
        lags = np.array([1e-3, 2e-3])  # In ranges.
        gammas = (s.contribution * (1 - s.correlation(lags)) for s in self.structures)
        near, far = sum(gammas, np.zeros(2))
        return bool(far > 3 * near)

    def kernels(self) -> ModuleType | None:
        """The compiled kernels, if they are in use and know every structure."""
        return kernels_in_use() if all(s.formula for s in self.structures) else None

    def reduce(self, points: Array) -> Array:
        """Coordinates in ranges of each structure, shape (n_structures, n_dims, n_points)."""
        return np.stack([structure.axes @ points.T for structure in self.structures])

    def between(self, a: Array, b: Array) -> Array:
        """Covariance of reduced points whose trailing axes broadcast."""
        return reduce(iadd, map(structure_covariance, self.structures, a, b))

    def matrix(self, a: Array, b: Array) -> Array:
        """Covariance of every reduced point of ``a`` with every one of ``b``."""
        if kernels := self.kernels():
            return kernels.compiled_matrix(self, a, b)
        out = np.empty((a.shape[-1], b.shape[-1]))
        for rows in slices(len(out), TILE_VALUES // max(b.shape[-1], 1)):
            out[rows] = self._between_all(a[..., rows], b)
        return out

    def _between_all(self, a: Array, b: Array) -> Array:
        each = zip(self.structures, a, b, strict=True)
        return reduce(iadd, (_term(s, cdist(p.T, q.T, "sqeuclidean")) for s, p, q in each))

    def triangle(self, a: Array, diagonal: Array) -> Array:
        """The lower triangle of a covariance matrix, in LAPACK's column order."""
        if kernels := self.kernels():
            out = kernels.compiled_matrix(self, a, a, is_upper=True)
        else:
            out = self._upper(a)
        np.fill_diagonal(out, diagonal)
        return out.T

    def _upper(self, a: Array) -> Array:
        n = a.shape[-1]
        out = np.zeros((n, n))
        for rows in slices(n, min(TILE_VALUES // n, 64)):
            tile = out[rows, rows.start :]
            tile[...] = self.between(a[..., rows, None], a[..., None, rows.start :])
            out[rows, rows] = np.triu(out[rows, rows])
        return out


def structure_covariance(structure: Structure, a: Array, b: Array) -> Array:
    distance = a[0] - b[0]
    distance *= distance
    for a_axis, b_axis in zip(a[1:], b[1:], strict=True):
        lag = a_axis - b_axis
        lag *= lag
        distance += lag
    return _term(structure, distance)


def _term(structure: Structure, squares: Array) -> Array:
    covariance = structure.correlation(np.sqrt(squares, out=squares))
    covariance *= structure.contribution
    return covariance


def warn_regularised(jitter: float) -> None:
    if jitter:
        warn(
            f"The covariance matrix is numerically singular, so it was regularised: {jitter:g} "
            "of the sill was added to its diagonal. The usual causes are a smooth (Gaussian) "
            "variogram without nugget and nearly repeated locations; a small nugget cures both."
        )


def invalid_covariance() -> ValueError:
    return ValueError(
        "The variogram is not positive definite at these locations. HoleEffect is valid along "
        "one direction only (give it a huge range in the others), and Spherical and Cubic in "
        "at most three dimensions. Exponential, Gaussian and Matern are always valid."
    )
