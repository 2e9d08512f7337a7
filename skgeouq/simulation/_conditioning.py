"""Conditioning by kriging (Journel and Huijbregts 1978).

To an unconditional field, add the kriging of what it misses the data by. The realizations then
scatter about the kriged map as the truth does, whichever neighbours and model the kriging uses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from skgeouq._engine.fields import decorrelate
from skgeouq._engine.systems import KrigingSystem, Targets
from skgeouq._scores import SiteScores
from skgeouq._utils import Array, slices
from skgeouq.distributions import ScoreTable
from skgeouq.simulation._factors import numbers_in, white_noise

_TREND_ROWS = 1_024  # At a time, so that a tile is not held twice.
_ERRORS = 1  # A random stream.


@dataclass(frozen=True)
class Data:
    """The samples that realizations honour, with one entry a site.

    A site's score is that of its value in a realization's own table, plus ``offsets``, which
    lead to the pseudo-observations of ties and censored samples. ``noise`` is the error variance
    of the scores, and ``bounds`` (n, 2) hold the true value: equal ones make it exact.
    """

    values: Array
    offsets: Array
    noise: Array
    bounds: Array

    @classmethod
    def of(cls, values: Array, scores: SiteScores | None) -> Self:
        """Exact values, with the pseudo-observations that stand for their ties."""
        offsets = noise = np.zeros(len(values))
        if scores is not None:
            offsets, noise = scores.scores - scores.table.to_inner_scores(values), scores.noise
        return cls(values, offsets, noise, np.column_stack([values, values]))

    def misses(
        self, field: Array, tables: Sequence[ScoreTable], key: tuple[int, ...], some: slice
    ) -> Array:
        """The scores less ``some`` unconditional realizations, as these would be measured."""
        own = (tables[number % len(tables)] for number in numbers_in(some))
        scores = np.column_stack([table.to_inner_scores(self.values) for table in own])
        if self.noise.any():
            errors = white_noise((*key, _ERRORS), some, len(self.noise))
            scores += self.offsets[:, None] - np.sqrt(self.noise)[:, None] * errors
        return scores - field

    def honour(self, realizations: Array, under: Array) -> None:
        """Bring the rows that lie on a site, ``under`` it, within that site's bounds."""
        rows = np.flatnonzero(under < len(self.values))
        low, high = self.bounds[under[rows]].T
        realizations[rows] = realizations[rows].clip(low[:, None], high[:, None])


class Correction(NamedTuple):
    """The universal kriging of misses, one column a realization.

    The trend is estimated once from all the data, by generalised least squares, and ``system``
    kriges its residuals around zero. Each realization so carries an error of the coefficients.
    """

    system: KrigingSystem
    coefficients: Array
    residuals: Array

    @classmethod
    def of(cls, system: KrigingSystem, drift: Array | None, misses: Array) -> Self:
        if drift is None:
            return cls(system, misses[:0], misses)
        columns = np.column_stack([drift, misses])
        white = decorrelate(system.covariance, system.search, system.noise, columns)
        white_drift, white_misses = np.hsplit(white, [drift.shape[1]])
        coefficients = np.linalg.lstsq(white_drift, white_misses, rcond=None)[0]
        return cls(system, coefficients, misses - drift @ coefficients)

    def at(self, targets: Targets, n_jobs: int | None, some: slice = slice(None)) -> Array:
        places = Targets(targets.points, targets.drift[:, :0])
        residuals = np.ascontiguousarray(self.residuals[:, some])
        kriged = self.system.estimate(residuals, places, n_jobs)
        for rows in slices(len(kriged) if len(self.coefficients) else 0, _TREND_ROWS):
            kriged[rows] += targets.drift[rows] @ self.coefficients[:, some]
        return kriged
