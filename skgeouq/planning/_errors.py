"""The covariance of a model's errors, and what new samples take away from it.

None of this needs the new samples' values, so the picks can be made before any is taken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dgemm

from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._engine.solvers import whiten
from skgeouq._model import Posterior
from skgeouq._utils import Array, grid_cells

_MEAN = 10.0  # The prior variance of the unknown mean, in sills.
_JITTER = 1e-6  # In sills.


class Field:
    """A posterior's errors, in sills. The nugget is left out, to be added as noise."""

    def __init__(self, posterior: Posterior) -> None:
        self._covariance, self._origin = posterior.covariance, posterior.sites.origin
        self.nugget = max(self._covariance.nugget / self._covariance.sill, _JITTER)
        self._mean = _MEAN if len(posterior.design) else 0.0
        precision = 1 / (self.nugget + posterior.data.noise / self._covariance.sill)
        self._sites, precision = self._merged(posterior.sites.points, precision)
        self._sites = self._sites + self._origin
        matrix = self.prior(self._sites, self._sites) + np.diag(1 / precision)
        self._factor = cholesky(matrix, lower=True)

    def _merged(self, points: Array, precision: Array) -> tuple[Array, Array]:
        """Where there are too many sites, those within one cell count as one precise site."""
        scaled, cell = (points - points.min(axis=0)) @ self._covariance.search_metric.T, None
        size = np.ptp(scaled) / len(points)
        while len(points) > ALL_DATA_UP_TO and (cell is None or cell.max() >= ALL_DATA_UP_TO):
            cell, size = grid_cells(scaled / size), 1.3 * size
        if cell is None:
            return points, precision
        centres = np.column_stack([np.bincount(cell, axis) for axis in points.T])
        return centres / np.bincount(cell)[:, None], np.bincount(cell, precision)

    def prior(self, a: Array, b: Array) -> Array:
        covariance = self._covariance
        matrix = covariance.matrix(*(covariance.reduce(p - self._origin) for p in (a, b)))
        matrix /= covariance.sill
        matrix += self._mean
        return matrix

    def at(self, points: Array) -> "Known":
        return Known(points, whiten(self._factor, self.prior(self._sites, points)))

    def between(self, a: "Known", b: "Known") -> Array:
        matrix = self.prior(a.points, b.points)
        return dgemm(-1.0, b.white, a.white, 1.0, matrix.T, trans_a=True, overwrite_c=True).T

    def variance(self, known: "Known") -> Array:
        whole = self.prior(known.points[:1], known.points[:1]).item()
        return (whole - np.einsum("ij,ij->j", known.white, known.white)).clip(0)


class Known(NamedTuple):
    """Points, and their whitened covariances with the sites."""

    points: Array
    white: Array

    def take(self, rows: Array | slice) -> "Known":
        return Known(self.points[rows], self.white[:, rows])


class Errors:
    """Those at some probes and at the candidates, given the picks so far.

    Each candidate is a unit of q points, shape (n_units, q, n_dims), that stand for ``sizes``
    samples. Probes and points belong to ``fields`` by their domains, which are independent.
    """

    def __init__(
        self,
        fields: Sequence[Field],
        probes: Array,
        probe_domain: Array,
        units: Array,
        unit_domain: Array,
        sizes: Array,
    ) -> None:
        (n_units, self._q, _), self._fields = units.shape, fields
        self._domain, points = unit_domain.ravel(), units.reshape(n_units * self._q, -1)
        self._rows = [np.flatnonzero(self._domain == k) for k in range(len(fields))]
        self._probe_rows = [np.flatnonzero(probe_domain == k) for k in range(len(fields))]
        self._known = [f.at(points[rows]) for f, rows in zip(fields, self._rows, strict=True)]
        self._probes = [
            f.at(probes[rows]) for f, rows in zip(fields, self._probe_rows, strict=True)
        ]
        self.cross, self.variance = np.zeros((len(points), len(probes))), np.empty(len(probes))
        self._own = np.zeros((n_units, self._q, self._q))
        for k, field in enumerate(fields):
            self._fill(k, field)
        nuggets = np.array([field.nugget for field in fields])[unit_domain]
        self._own += np.eye(self._q) * (nuggets * self._q / sizes[:, None])[:, None]
        self._taken = np.empty((0, len(points)))

    def _fill(self, k: int, field: Field) -> None:
        known, probes, rows = self._known[k], self._probes[k], self._rows[k]
        if len(columns := self._probe_rows[k]):
            self.variance[columns] = field.variance(probes) + field.nugget
        if len(rows) and len(columns):
            self.cross[np.ix_(rows, columns)] = field.between(known, probes)
        unit, place = np.divmod(rows, self._q)
        if self._q == 1 and len(rows):
            self._own[unit, 0, 0] = field.variance(known)
            return
        for label in np.unique(unit):
            some = known.take(inside := np.flatnonzero(unit == label))
            self._own[label][np.ix_(place[inside], place[inside])] = field.between(some, some)

    def variance_of_sum(self, slopes: Array) -> float:
        """Before any pick."""
        total = 0.0
        for field, probes, rows in zip(self._fields, self._probes, self._probe_rows, strict=True):
            if len(own := slopes[rows]):
                total += own @ field.between(probes, probes) @ own + field.nugget * own @ own
        return total

    def gains(self, weights: Array) -> Array:
        """For each unit, the weighted sum of what it would take from the probes' variances."""
        cross = self.cross.reshape(len(self._own), self._q, -1)
        if self._q == 1:
            return np.einsum("up,up,p->u", self.cross, self.cross, weights) / self._own[:, 0, 0]
        return np.trace(
            np.linalg.solve(self._own, (cross * weights) @ cross.swapaxes(1, 2)), 0, 1, 2
        )

    def gains_of_sum(self, slopes: Array) -> Array:
        """For each unit, what it would take from the variance of ``slopes @ errors``."""
        cross = (self.cross @ slopes).reshape(len(self._own), self._q, 1)
        return (cross * np.linalg.solve(self._own, cross)).sum(axis=(1, 2))

    def take(self, unit: int) -> None:
        rows = unit * self._q + np.arange(self._q)
        with_all = -self._taken[:, rows].T @ self._taken
        for k in np.unique(self._domain[rows]):
            inside, known = self._domain[rows] == k, self._known[k]
            own = known.take(np.searchsorted(self._rows[k], rows[inside]))
            with_all[np.ix_(inside, self._rows[k])] += self._fields[k].between(own, known)
        factor = np.linalg.cholesky(self._own[unit])
        at_units, at_probes = whiten(factor, with_all), whiten(factor, self.cross[rows])
        dgemm(-1.0, at_probes, at_units, 1.0, self.cross.T, trans_a=True, overwrite_c=True)
        by_unit = at_units.T.reshape(len(self._own), self._q, self._q)
        self._own -= by_unit @ by_unit.swapaxes(1, 2)
        self.variance = np.maximum(self.variance - (at_probes**2).sum(axis=0), _JITTER / 2)
        self._taken = np.vstack([self._taken, at_units])
