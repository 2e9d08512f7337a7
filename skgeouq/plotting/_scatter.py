"""True values against their estimates."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array
from skgeouq.metrics import check_pair
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    MOST_VECTOR_POINTS,
    VERMILION,
    Axes,
    Scale,
    check_values,
    legend,
    literal,
    name_of,
)
from skgeouq.plotting._checking import CheckingDisplay

_MOST_CLASSES, _LEAST_IN_CLASS = 10, 20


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
        value_name : str, optional
            By default the name of ``y_true``, if it is a series.
        ax : matplotlib Axes, optional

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
