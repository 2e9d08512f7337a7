"""The value of ranking."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array
from skgeouq.plotting._base import BLUE, GUIDE, Axes, Display, check_values, legend
from skgeouq.ranking import equivalent_realizations

_CORRELATIONS = (0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


@dataclass(eq=False)
class RankingDisplay(Display):
    """How many ranked realizations give P10, P50 and P90 as good as many random ones.

    Parameters
    ----------
    correlations : ndarray of shape (n,)
        Between the ranking measure and the response.
    n_realizations : ndarray of shape (n,)
    reference : int, default=100
        The number of random realizations that they match.

    Examples
    --------
    >>> RankingDisplay.from_correlations([0, 0.9]).n_realizations.tolist()
    [100, 44]
    """

    correlations: Array
    n_realizations: Array
    _: KW_ONLY
    reference: int = 100

    @classmethod
    def from_correlations(
        cls, correlations: ArrayLike | None = None, *, reference: int = 100, ax: Axes = None
    ) -> Self:
        """Compute and draw :func:`~skgeouq.ranking.equivalent_realizations`.

        Parameters
        ----------
        correlations : array-like of shape (n,), optional
            By default eleven from 0 to 0.99.
        reference : int, default=100
        ax : matplotlib Axes, optional

        Returns
        -------
        RankingDisplay
        """
        given = _CORRELATIONS if correlations is None else np.atleast_1d(correlations)
        levels = np.sort(check_values(given, "correlations"))
        counts = np.array([equivalent_realizations(rho, reference) for rho in levels.tolist()])
        return cls(levels, counts, reference=reference).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        (curve,) = ax.plot(
            self.correlations, self.n_realizations, "o-", color=BLUE, markersize=4, label="Ranked"
        )
        ax.axhline(self.reference, label=f"Random ({self.reference:,})", **GUIDE)
        ax.set(
            ylim=(0, 1.08 * max(self.reference, self.n_realizations.max())),
            xlabel="Correlation of the measure with the response",
            ylabel="Realizations for the same error",
        )
        legend(ax, "lower left")
        return curve
