"""True values against their estimates, and against their intervals."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_number
from skgeouq.metrics import check_pair
from skgeouq.plotting._base import (
    BLUE,
    COLORS,
    GUIDE,
    MOST_VECTOR_POINTS,
    VERMILION,
    Axes,
    Scale,
    check_values,
    headroom,
    legend,
    literal,
    name_of,
)
from skgeouq.plotting._checking import CheckingDisplay

_MOST_CLASSES, _LEAST_IN_CLASS = 10, 20
_MOST_DRAWN = 200


@dataclass(eq=False)
class ScatterDisplay(CheckingDisplay):
    """True values against estimates, with the mean of each in classes of the estimate.

    A model without conditional bias has those means on the diagonal, and the slope of the truth
    on the estimate is one. A slope below one says that high estimates are too high.

    Parameters
    ----------
    y_true, estimate : ndarray of shape (n,)
    scale : {"auto", "linear", "log"}, default="auto"
        ``"auto"`` is logarithmic for strongly skewed values. The numbers are of the values
        themselves in either case.
    name : str, optional
        Of the model.
    value_name : str, default="Value"

    Examples
    --------
    >>> ScatterDisplay.from_predictions([1, 2, 3], [0, 2, 4]).slope
    0.5
    """

    y_true: Array
    estimate: Array
    _: KW_ONLY
    scale: str = "auto"
    name: str | None = None
    value_name: str = "Value"

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        distribution: Any,
        *,
        scale: str = "auto",
        name: str | None = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw held-out estimates against their true values.

        Parameters
        ----------
        y_true : array-like of shape (n,)
        distribution : Distribution, frozen scipy distribution or array-like of shape (n,)
            The estimates are the distributions' means.
        scale, name
            As for the class.
        value_name, ax
            As for :meth:`IntervalDisplay.from_predictions`.

        Returns
        -------
        ScatterDisplay
        """
        y = check_values(y_true, "y_true")
        means = (
            check_pair(y, distribution)[1].mean() if hasattr(distribution, "cdf") else distribution
        )
        estimate, label = check_values(means, "The estimates", len(y)), name_of(y_true, value_name)
        return cls(y, estimate, scale=scale, name=name, value_name=label).plot(ax)

    @property
    def slope(self) -> float | None:
        """cov(truth, estimate) / var(estimate); ``None`` if the estimates are all the same."""
        if not np.ptp(self.estimate):
            return None
        gaps = self.estimate - self.estimate.mean()
        return float(gaps @ (self.y_true - self.y_true.mean()) / (gaps @ gaps))

    def _draw(self, ax: Axes) -> Any:
        n, both = len(self.y_true), np.append(self.y_true, self.estimate)
        dots = ax.scatter(
            self.estimate,
            self.y_true,
            s=np.clip(4000 / n, 2, 16),
            color=BLUE,
            alpha=np.clip(30 / n**0.6, 0.1, 0.7),
            linewidths=0,
            rasterized=n > MOST_VECTOR_POINTS,
            clip_on=False,
        )
        scale = Scale.of(both, self.scale)
        ends = scale.edges(2)[[0, -1]]
        ax.plot(ends, ends, label="True = estimate", **GUIDE)
        if (n_classes := min(_MOST_CLASSES, n // _LEAST_IN_CLASS)) > 1 and self.slope is not None:
            bounds = np.quantile(self.estimate, np.linspace(0, 1, n_classes + 1)[1:-1])
            label = np.unique(np.searchsorted(bounds, self.estimate), return_inverse=True)[1]
            means = [
                np.bincount(label, v) / np.bincount(label) for v in (self.estimate, self.y_true)
            ]
            ax.plot(*means, "o-", color=VERMILION, markersize=4, label="Means in classes")
        for axis in "xy":
            scale.apply(ax, axis)
        name = literal(self.value_name)
        ax.set(
            xlabel=f"Estimated {name}", ylabel=f"True {name}", xlim=ends, ylim=ends, box_aspect=1
        )
        legend(ax, "best", title=self._numbers(), title_fontsize="small", alignment="left")
        return dots

    def _numbers(self) -> str:
        lines = [] if self.name is None else [literal(self.name)]
        lines.append(f"RMSE {np.sqrt(np.mean((self.estimate - self.y_true) ** 2)):.3g}")
        if self.slope is not None and np.ptp(self.y_true):
            correlation = self.slope * self.estimate.std() / self.y_true.std()
            lines.append(f"Correlation {correlation:.2f}, slope {self.slope:.2f}")
        return "\n".join(lines)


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
