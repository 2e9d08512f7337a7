"""What new samples take away from a model's errors.

None of this needs the new samples' values, so the picks can be made before any is taken.
"""

import numpy as np
from scipy.linalg.blas import dgemm

from skgeouq._engine.solvers import whiten
from skgeouq._model import Errors
from skgeouq._utils import Array, check_output_size

_LEAST_NUGGET = 1e-6  # Keeps the close points of a smooth model apart.


class Gains:
    """The errors at some probes and at the candidates, given the picks so far.

    Today's all have a variance of one. Each candidate is a unit of ``q`` consecutive ``points``,
    which stand for its ``sizes`` samples; a smaller unit has idle points at its end. If the probes
    are all the targets, a pick on one of them takes its nugget too.
    """

    def __init__(
        self, probes: Errors, points: Errors, sizes: Array, q: int, is_whole: bool, n_picks: int
    ) -> None:
        self._probes, self._points, self._q = probes, points, q
        self._is_used = (np.arange(q) < sizes[:, None]).ravel()
        self._cross = points.correlation(probes, is_whole and sizes.max() <= q)
        self._cross[~self._is_used] = 0.0
        self.variance = np.ones(self._cross.shape[1])
        self._own = np.zeros((len(sizes), q, q))
        for unit in range(len(sizes) if q > 1 else 0):
            some, n = points.take(self._rows(unit)), sizes[unit]
            self._own[unit, :n, :n] = some.correlation(some, False)[:n, :n]
        nugget = np.broadcast_to(points.nugget, len(self._is_used)).reshape(-1, q)
        # A point that stands for several samples has the mean of their nuggets.
        noise = np.maximum(nugget * np.minimum(q / sizes, 1)[:, None], _LEAST_NUGGET)
        self._own[:, range(q), range(q)] = 1 - nugget + noise
        remedy = "Ask for fewer picks, and plan again once they are sampled."
        check_output_size(n_picks * q, len(self._is_used), remedy)
        self._taken, self._n_taken = np.empty((n_picks * q, len(self._is_used))), 0
        self._ahead: dict[int, Array] = {}
        self._n_allowed_for = 0  # The rows of the picks that those ahead allow for.

    def _rows(self, unit: int) -> Array:
        return unit * self._q + np.arange(self._q)

    def variance_of_sum(self, slopes: Array) -> float:
        """That of ``slopes @ errors``, before any pick."""
        correlation = self._probes.correlation(self._probes, False)
        np.fill_diagonal(correlation, 1.0)
        return float(slopes @ correlation @ slopes)

    def of_variances(self, weights: Array) -> Array:
        """For each unit, the weighted sum of what it would take from the probes' variances."""
        if self._q == 1:
            return np.einsum("up,up,p->u", self._cross, self._cross, weights) / self._own[:, 0, 0]
        cross = self._cross.reshape(len(self._own), self._q, -1)
        squares = (cross * weights) @ cross.swapaxes(1, 2)
        return np.trace(np.linalg.solve(self._own, squares), axis1=1, axis2=2)

    def of_sum(self, slopes: Array) -> Array:
        """For each unit, what it would take from the variance of ``slopes @ errors``."""
        cross = (self._cross @ slopes).reshape(len(self._own), self._q, 1)
        return (cross * np.linalg.solve(self._own, cross)).sum(axis=(1, 2))

    def expect(self, units: Array) -> None:
        """Unless the first of these likely picks is ready, find their covariances with all points.

        That reads all the picks so far, which takes about as long for several units as for one.
        """
        if units[0] in self._ahead:
            return
        rows, taken = np.concatenate([*map(self._rows, units)]), self._taken[: self._n_taken]
        with_all = self._points.take(rows).correlation(self._points, False)
        with_all *= np.outer(self._is_used[rows], self._is_used)
        with_all -= taken[:, rows].T @ taken
        self._ahead = dict(zip(units.tolist(), np.split(with_all, len(units)), strict=True))
        self._n_allowed_for = self._n_taken

    def take(self, unit: int) -> None:
        rows, q = self._rows(unit), self._q
        self.expect(np.array([unit]))
        recent = self._taken[self._n_allowed_for : self._n_taken]
        with_all = self._ahead.pop(unit) - recent[:, rows].T @ recent
        factor = np.linalg.cholesky(self._own[unit])
        at_units, at_probes = whiten(factor, with_all), whiten(factor, self._cross[rows])
        self._cross = dgemm(
            -1.0, at_probes, at_units, 1.0, self._cross.T, trans_a=True, overwrite_c=True
        ).T
        by_unit = at_units.T.reshape(len(self._own), q, q)
        self._own -= by_unit @ by_unit.swapaxes(1, 2)
        self.variance = np.maximum(self.variance - (at_probes**2).sum(axis=0), 0)
        self._taken[self._n_taken : self._n_taken + q] = at_units
        self._n_taken += q
