"""Conditioning by kriging (Journel and Huijbregts 1978).

To an unconditional field, add the kriging of what it misses the data by. The realizations then
scatter about the kriged map as the truth does, whichever neighbours and model the kriging uses.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from skgeouq._engine.fields import decorrelate
from skgeouq._engine.systems import KrigingSystem, Targets
from skgeouq._model.data import GaussianData
from skgeouq._model.draws.factors import numbers_in, white_noise
from skgeouq._utils import Array, slices
from skgeouq.distributions import ScoreTable

_TREND_ROWS = 1_024  # At a time, so that a tile is not held twice.
_ERRORS = 1  # A random stream.


def misses(
    data: GaussianData, field: Array, tables: Sequence[ScoreTable], key: tuple, some: slice
) -> Array:
    """The scores less ``some`` unconditional realizations, as these would be measured.

    A site's score is that of its value in the realization's own table. A pseudo-observation keeps
    its distance from that score.
    """
    own = (tables[number % len(tables)] for number in numbers_in(some))
    scores = np.column_stack([table.to_inner_scores(data.values) for table in own])
    if data.table is not None and data.noise.any():
        offsets = data.scores - data.table.to_inner_scores(data.values)
        errors = white_noise((*key, _ERRORS), some, len(offsets))
        scores += offsets[:, None] - np.sqrt(data.noise)[:, None] * errors
    return scores - field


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
