"""The histogram of the probability integral transform."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq.metrics import GoodnessTest, PitTest, pit_test
from skgeouq.plotting._accuracy import verdict_of
from skgeouq.plotting._base import BLUE, GUIDE, Axes, caption, headroom, legend
from skgeouq.plotting._checking import CheckingDisplay


@dataclass(eq=False)
class PitDisplay(CheckingDisplay):
    """Where the true values fall in their distributions; flat if those are right.

    A U means intervals that are too narrow, a hump too wide, and a slope bias. The p-value
    treats the locations as independent.

    Parameters
    ----------
    test : PitTest or GoodnessTest
        From ``pit_test``; or from ``loo_goodness_test``, whose verdict then takes the place of the
        p-value, since it counts the correlation between errors.
    name : str, optional
        Of the model.

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> display = PitDisplay.from_predictions([0.1, 0.2, 0.3, 0.9], uniform(), bins=2)
    >>> display.test.counts.tolist()
    [3.0, 1.0]
    """

    test: PitTest | GoodnessTest
    _: KW_ONLY
    name: str | None = None

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        distribution: Any,
        *,
        bins: int = 10,
        name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw held-out distributions against their true values.

        Parameters
        ----------
        y_true, distribution, name, ax
            As for :meth:`AccuracyDisplay.from_predictions`.
        bins : int, default=10

        Returns
        -------
        PitDisplay
        """
        return cls(pit_test(y_true, distribution, bins=bins), name=name).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        if isinstance(test := self.test, GoodnessTest):
            counts, result = test.pit_counts, verdict_of(test)
        else:
            pvalue = "p < 0.001" if test.pvalue < 0.001 else f"p = {test.pvalue:.2g}"
            counts, result = test.counts, f"χ² test, {pvalue}"
        edges = np.linspace(0, 1, len(counts) + 1)
        bars = ax.stairs(
            counts, edges, fill=True, color=BLUE, alpha=0.7, label=caption(self.name, result)
        )
        ax.axhline(counts.mean(), label="Expected of a correct model", **GUIDE)
        ax.set(xlim=(0, 1), xlabel="Cumulative probability of the true value", ylabel="Count")
        headroom(ax, 0.28)
        legend(ax, "upper center")
        return bars
