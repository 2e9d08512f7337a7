"""Grade-tonnage curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_finite, ratio
from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._blocks import read_tonnage
from skgeouq.grid._grid import Grid
from skgeouq.grid._results import Spreads
from skgeouq.grid._streams import Totals, gather

# The average of values that all equal a cutoff can round to a hair above it.
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class GradeTonnage(Spreads):
    """What lies above each cutoff, in each realization.

    Attributes
    ----------
    cutoffs : ndarray of shape (n_cutoffs,)
    tonnage : ndarray of shape (n_cutoffs, n_realizations)
        T(c) = Σ wᵢ over the rows with zᵢ > c, where wᵢ is volume times density.
    quantity : ndarray of shape (n_cutoffs, n_realizations)
        Q(c) = Σ wᵢ·zᵢ over the same rows, such as the metal in the ore.
    total_tonnage : float
        Of the whole domain.
    mean : ndarray of shape (n_realizations,)
        Of the whole domain.
    """

    cutoffs: Array
    tonnage: Array
    quantity: Array
    total_tonnage: float
    mean: Array

    _quantities = "proportion", "tonnage", "grade", "quantity"

    @property
    def proportion(self) -> Array:
        """T(c) as a share of the whole domain."""
        return np.minimum(self.tonnage / self.total_tonnage, 1.0)

    @property
    def grade(self) -> Array:
        """Q(c) / T(c), the mean above the cutoff; masked where nothing is above it."""
        grade, is_empty = ratio(self.quantity, self.tonnage), self.tonnage == 0
        return np.ma.array(grade, mask=is_empty) if is_empty.any() else grade

    def _labels(self) -> list[str]:
        return ["cutoff", *(f"{cutoff:g}" for cutoff in self.cutoffs)]


def grade_tonnage(
    realizations: Any,
    cutoffs: ArrayLike,
    *,
    grid: Grid | BlockModel | None = None,
    density: ArrayLike | None = None,
) -> GradeTonnage:
    """The tonnage, grade and quantity above cutoffs, with their spread.

    The curve depends on the size of what is selected: give blocks of the size that will be
    mined or treated, since points promise a higher grade than blocks can deliver.

    Parameters
    ----------
    realizations : Blocks, array-like of shape (n_locations, n_realizations), or iterable
        As for :func:`block_average`, or its result.
    cutoffs : array-like of shape (n_cutoffs,)
        A value counts if it is strictly above the cutoff.
    grid : Grid or BlockModel, optional
        Gives the volume of each row. Blocks know their own, and other rows count as one.
    density : float or array-like of shape (n_locations,), optional
        Mass for a unit of volume. Without one, tonnage is volume, or area in 2-D.

    Returns
    -------
    GradeTonnage

    Examples
    --------
    >>> curve = grade_tonnage([[1, 2], [3, 4], [5, 9]], cutoffs=[3], density=2.5)
    >>> curve.tonnage.tolist(), curve.grade.tolist()
    ([[2.5, 5.0]], [[5.0, 6.5]])
    """
    curves = Curves(cutoffs, weights := read_tonnage(realizations, grid, density))
    gather(realizations, len(weights) if weights.ndim else None, curves)
    return curves.result()


class Curves:
    """Sums the tonnage and the quantity in each class between neighbouring cutoffs."""

    def __init__(self, cutoffs: ArrayLike, weights: Array) -> None:
        self._cutoffs = np.atleast_1d(check_finite(cutoffs, "cutoffs"))
        if self._cutoffs.ndim != 1:
            raise ValueError(f"cutoffs must be a list of numbers; got shape {self._cutoffs.shape}.")
        edges, self._place = np.unique(self._cutoffs, return_inverse=True)
        self._edges, self._weights = edges + ROUNDING * np.abs(edges), weights
        self._tonnage, self._quantity = Totals(len(edges) + 1), Totals(len(edges) + 1)

    def add(self, rows: slice, batch: int, values: Array) -> None:
        width = values.shape[1]
        weights = self._weights[rows, None] if self._weights.ndim else self._weights
        slots = (np.searchsorted(self._edges, values) * width + np.arange(width)).ravel()
        for totals, terms in (self._tonnage, weights), (self._quantity, weights * values):
            sums, terms = totals.of(batch, width), np.broadcast_to(terms, values.shape)
            sums += np.bincount(slots, terms.ravel(), sums.size).reshape(sums.shape)

    def result(self) -> GradeTonnage:
        tonnage, quantity = (
            totals.joined()[::-1].cumsum(axis=0)[::-1] for totals in (self._tonnage, self._quantity)
        )
        above, total = self._place + 1, float(tonnage[0].max())
        mean = quantity[0] / tonnage[0]
        return GradeTonnage(self._cutoffs, tonnage[above], quantity[above], total, mean)
