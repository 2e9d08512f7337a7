"""The histogram of the samples, and whether realizations reproduce it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_count, check_weights
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    VERMILION,
    Axes,
    Display,
    Scale,
    check_rows,
    check_values,
    headroom,
    legend,
    literal,
    name_of,
    spread,
)


@dataclass(eq=False)
class HistogramDisplay(Display):
    """A histogram that shows skewed data, with that of realizations over it if they are given.

    Strongly skewed values get a logarithmic axis, whose first bin holds any zeros. Realizations
    should be of cells and not of blocks, and be compared with declustered samples. Their values
    beyond the samples' range count in the end bins.

    Parameters
    ----------
    y : ndarray of shape (n_samples,)
    sample_weight : ndarray of shape (n_samples,), optional
    realizations : ndarray of shape (n_locations, n_realizations), optional
    bins : int, default=25
    scale : {"auto", "linear", "log"}, default="auto"
    value_name : str, default="Value"

    Examples
    --------
    >>> HistogramDisplay.from_data(np.random.default_rng(0).lognormal(size=500)).ax_.get_xscale()
    'log'
    """

    y: Array
    _: KW_ONLY
    sample_weight: Array | None = None
    realizations: Array | None = None
    bins: int = 25
    scale: str = "auto"
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        y: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
        bins: int = 25,
        scale: str = "auto",
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw the histogram of samples.

        Parameters
        ----------
        y, sample_weight, realizations, bins, scale
            As for the class. Of a large grid, some thousands of evenly picked rows are enough.
        value_name : str, optional
            By default the name of ``y``, if it is a series.
        ax : matplotlib Axes, optional

        Returns
        -------
        HistogramDisplay
        """
        values = check_values(y, "y")
        weights = None if sample_weight is None else check_weights(sample_weight, len(values))
        return cls(
            values,
            sample_weight=weights,
            realizations=None if realizations is None else check_rows(realizations, "realizations"),
            bins=check_count(bins, "bins"),
            scale=scale,
            value_name=name_of(y, value_name),
        ).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        scale = Scale.of(self.y, self.scale)
        edges, mean = scale.edges(self.bins), np.average(self.y, weights=self.sample_weight)
        shares = _shares(self.y, edges, self.sample_weight)
        kind = "Samples" if self.sample_weight is None else "Declustered samples"
        bars = ax.stairs(shares, edges, fill=True, color=BLUE, alpha=0.55, label=kind)
        ax.axvline(mean, label=f"Their mean, {mean:.4g}", **GUIDE)
        if self.realizations is not None:
            each = np.transpose([_shares(column, edges) for column in self.realizations.T])
            low, median, high = spread(each).T
            means = "{:.4g} to {:.4g}".format(*spread(self.realizations.mean(axis=0)[None])[0, ::2])
            label = f"Realizations, P10 to P90 (mean {means})"
            ax.stairs(high, edges, baseline=low, fill=True, color=VERMILION, alpha=0.3, label=label)
            ax.stairs(median, edges, baseline=None, color=VERMILION, linewidth=1.3)
        scale.apply(ax, "x")
        ax.set(xlabel=literal(self.value_name), ylabel="Share (%)", xlim=edges[[0, -1]])
        headroom(ax, 0.2 if self.realizations is None else 0.3)
        legend(ax, "upper right")
        return bars


def _shares(values: Array, edges: Array, weights: Array | None = None) -> Array:
    counts = np.histogram(values.clip(edges[0], edges[-1]), edges, weights=weights)[0]
    return 100 * counts / counts.sum()
