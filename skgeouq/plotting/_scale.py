"""An axis on which skewed values can be seen."""

from dataclasses import dataclass

import numpy as np

from skgeouq._utils import Array, check_choice
from skgeouq.plotting._base import Axes

_SKEWED = 1.5  # Beyond this skewness, most values crowd into the first few bins.
_FEW = 0.01  # So small a share of the values may share the first bin, rather than stretch the axis.
_FIRST_BIN = 0.1  # Of the axis, for the values from zero to where the logarithm starts.


@dataclass(frozen=True)
class Scale:
    """Linear, or logarithmic from ``start`` on with a short linear part for what is below it."""

    low: float
    high: float
    start: float | None = None

    @classmethod
    def of(cls, values: Array, scale: str) -> "Scale":
        low, high = float(values.min()), float(values.max())
        check_choice(scale, "scale", ("auto", "linear", "log"))
        if scale == "log" and low < 0:
            raise ValueError("scale='log' needs values of zero or more. Use scale='linear'.")
        if scale == "linear" or low < 0 or low == high:
            return cls(low, high)
        if scale == "auto" and np.mean((values - values.mean()) ** 3) < _SKEWED * values.std() ** 3:
            return cls(low, high)
        # Lowered a little, so that values tied at a detection limit are not taken for zeros.
        start = 0.9 * float(np.quantile(values[values > 0], _FEW))
        return cls(low, high, low) if low >= start / 10 else cls(0.0, high, start)

    def edges(self, n_bins: int) -> Array:
        if self.start is None:
            return np.histogram_bin_edges([self.low, self.high], n_bins)
        edges = np.geomspace(self.start, self.high, n_bins + (self.low > 0))
        return edges if self.low > 0 else np.append(0.0, edges)

    def apply(self, ax: Axes, axis: str) -> None:
        if self.start is None:
            return
        set_scale, ticks = (ax.set_xscale, ax.xaxis) if axis == "x" else (ax.set_yscale, ax.yaxis)
        if self.low > 0:
            set_scale("log")
        else:
            width = _FIRST_BIN * np.log10(self.high / self.start)
            set_scale("symlog", linthresh=self.start, linscale=width)
            first, last = np.log10([self.start, self.high])
            ticks.set_ticks([0, *10 ** np.arange(np.ceil(first), last, 1 + (last - first) // 7)])
        ticks.set_major_formatter(lambda value, _: f"{value:g}")
        if self.high < 30 * self.start:  # Too few powers of ten to read the axis by.
            ticks.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
