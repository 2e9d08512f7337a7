"""Tables of quantities that have one value a realization."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_choice, table
from skgeouq.distributions import Empirical

LOW_MID_HIGH = (0.1, 0.5, 0.9)


class Spreads(ABC):
    """Each of ``_quantities`` is an array of shape (n_rows, n_realizations)."""

    _quantities: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _labels(self) -> list[str]:
        """The heading of the rows, and then each one's name."""

    def quantiles(self, name: str, q: ArrayLike = LOW_MID_HIGH) -> Array:
        """Quantiles of one quantity over the realizations; by default P10, P50 and P90.

        Parameters
        ----------
        name : str
            An attribute with one column a realization.
        q : array-like of shape (n_levels,), default=(0.1, 0.5, 0.9)

        Returns
        -------
        ndarray of shape (n_rows, n_levels)
            Masked realizations are left out, and a row that has no others is masked.
        """
        rows = np.ma.asarray(getattr(self, check_choice(name, "name", self._quantities)))
        result = np.ma.masked_all((len(rows), np.size(q)))
        for i, row in enumerate(rows):
            if row.count():
                result[i] = Empirical([row.compressed()]).quantiles(np.ravel(q))[0]
        return result if np.ma.is_masked(result) else result.data

    def summary(self) -> str:
        """A table of P50, with P10 to P90 in brackets."""
        columns = [self._labels()]
        columns += [[name, *map(_spread, self.quantiles(name))] for name in self._quantities]
        return table(list(zip(*columns, strict=True)), left=range(len(columns)))


def _spread(levels: Iterable[float]) -> str:
    return "none" if np.ma.is_masked(levels) else "{1:.4g} ({0:.4g} to {2:.4g})".format(*levels)
