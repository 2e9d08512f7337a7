"""Intervals against true values."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_number
from skgeouq.metrics import check_pair
from skgeouq.plotting._base import BLUE, COLORS, VERMILION, Axes, headroom, legend, literal, name_of
from skgeouq.plotting._checking import CheckingDisplay

_MOST_DRAWN = 200


@dataclass(eq=False)
class IntervalDisplay(CheckingDisplay):
    """Each location's central interval, by default P10 to P90, with its true value.

    Locations are in order of their medians; ordering them by the truth would make a correct
    model look biased. Of more than 200 an even selection is drawn, but the legend counts all.

    Parameters
    ----------
    y_true, low, median, high : ndarray of shape (n,)
    confidence : float, default=0.8
        The probability from ``low`` to ``high``.
    name : str, optional
        Of the model.
    value_name : str, default="Value"

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> display = IntervalDisplay.from_predictions([5, 25], uniform([0, 10], 10))
    >>> display.low.round(6).tolist(), display.high.round(6).tolist()
    ([1.0, 11.0], [9.0, 19.0])
    """

    y_true: Array
    low: Array
    median: Array
    high: Array
    _: KW_ONLY
    confidence: float = 0.8
    name: str | None = None
    value_name: str = "Value"

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        distribution: Any,
        *,
        confidence: float = 0.8,
        name: str | None = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw held-out distributions against their true values.

        Parameters
        ----------
        y_true, distribution, name, ax
            As for :meth:`AccuracyDisplay.from_predictions`.
        confidence : float, default=0.8
        value_name : str, optional
            By default the name of ``y_true``, if it is a series.

        Returns
        -------
        IntervalDisplay
        """
        if check_number(confidence, "confidence", 0, strict=True) >= 1:
            raise ValueError(f"confidence must be below 1; got {confidence}. Write 80% as 0.8.")
        y, predicted = check_pair(y_true, distribution)
        ends = predicted.quantiles(0.5 + confidence * np.array([-0.5, 0, 0.5])).T
        label = name_of(y_true, value_name)
        return cls(y, *ends, confidence=confidence, name=name, value_name=label).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        n, tail = len(self.y_true), 50 * (1 - self.confidence)
        ranks = np.linspace(0, n - 1, min(n, _MOST_DRAWN)).round().astype(int)
        rows, x = np.argsort(self.median, kind="stable")[ranks], ranks + 1
        bars = ax.vlines(
            x,
            self.low[rows],
            self.high[rows],
            color=COLORS[5],
            alpha=0.6,
            linewidth=min(6, 140 / len(rows)),
            label=f"P{tail:g} to P{100 - tail:g}",
        )
        ax.plot(x, self.median[rows], color=BLUE, linewidth=1, label="Median")
        inside = (self.low <= self.y_true) & (self.y_true <= self.high)
        for word, chosen, marker, ink, size in (
            ("inside", inside, "o", "0.15", 2.5),
            ("outside", ~inside, "x", VERMILION, 4),
        ):
            ax.plot(
                x[chosen[rows]],
                self.y_true[rows][chosen[rows]],
                marker,
                color=ink,
                markersize=size,
                label=f"True value {word} ({chosen.mean():.0%})",
            )
        drawn = "" if len(rows) == n else f" ({len(rows)} of {n:,} drawn)"
        ax.set(xlabel=f"Rank of the median{drawn}", ylabel=literal(self.value_name))
        ax.locator_params(axis="x", integer=True, nbins=5)
        headroom(ax, 0.2 if self.name is None else 0.28, from_zero=False)
        title = None if self.name is None else literal(self.name)
        legend(ax, "upper left", ncols=2, title=title, alignment="left", columnspacing=1)
        return bars
