"""What the displays share: axes, scales, colours and text."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, check_choice, check_finite, quantile_rank, require
from skgeouq.grid import LOW_MID_HIGH

Axes: TypeAlias = Any  # matplotlib is optional, so its types cannot be named.

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, VERMILION = COLORS[:2]
GUIDE = {"color": "0.3", "linestyle": "--", "linewidth": 1}
MOST_VECTOR_POINTS = 5000  # More would make a vector file large and slow.
_SKEWED = 1.5  # Beyond this skewness, most values crowd into the first few bins.
_FEW = 0.01  # So small a share of the values may share the first bin, rather than stretch the axis.
_FIRST_BIN = 0.1  # Of the axis, for the values from zero to where the logarithm starts.


class Display(ABC):
    """Holds the numbers of one picture."""

    @abstractmethod
    def _draw(self, ax: Axes) -> Any:
        """Draw, and return the main artist."""

    def plot(self, ax: Axes = None) -> Self:
        """Draw the picture.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.

        Returns
        -------
        self
            With ``ax_``, ``figure_`` and ``artist_``. The last is the main line, points or
            image, to restyle with ``artist_.set(...)``.
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        elif not isinstance(ax, require("matplotlib.axes", "plot").Axes):
            raise TypeError(
                f"ax must be one matplotlib Axes; got {type(ax).__name__}. From an array of "
                "them, pick one, such as axes[0]."
            )
        self.ax_, self.figure_ = ax, ax.figure
        self.artist_ = self._draw(ax)
        return self


def literal(text: object) -> str:
    """A user's text, safe from mathtext and from legends, which hide a leading underscore."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def caption(name: str | None, numbers: str, separator: str = ": ") -> str:
    return numbers if name is None else f"{literal(name)}{separator}{numbers}"


def count_drawn(ax: Axes, gid: str) -> int:
    """How many artists of a kind the axes hold, so that an overlay takes the next colour."""
    return sum(artist.get_gid() == gid for artist in ax.get_children())


def color(number: int) -> str:
    return COLORS[number % len(COLORS)]


def legend(ax: Axes, loc: str, **options: Any) -> None:
    ax.legend(loc=loc, fontsize="small", framealpha=0.85, edgecolor="none", **options)


def headroom(ax: Axes, share: float, *, from_zero: bool = True) -> None:
    """Leave space for the legend above the data, as a share of their height."""
    low, high = ax.dataLim.intervaly
    low = 0.0 if from_zero else low
    span = (high - low) or 1.0
    ax.set_ylim(low if from_zero else low - 0.04 * span, high + share * span)


def spread(draws: Array) -> Array:
    """P10, P50 and P90 of each row, shape (n, 3)."""
    return np.sort(draws, axis=1)[:, quantile_rank(LOW_MID_HIGH, draws.shape[1]) - 1]


def band(ax: Axes, x: Array, levels: Array, ink: str, label: str, **style: Any) -> Any:
    """A line through the middle column of ``levels``, and a band between the other two."""
    ax.fill_between(x, levels[:, 0], levels[:, 2], color=ink, alpha=0.22, linewidth=0)
    return ax.plot(x, levels[:, 1], color=ink, label=label, **style)[0]


def name_of(values: Any, given: str | None) -> str:
    """The name that the user gave, or else that of a series."""
    return given or str(getattr(values, "name", None) or "Value")


def check_values(values: ArrayLike, name: str, n: int | None = None) -> Array:
    """A finite vector, of length ``n`` if that is given."""
    array = check_finite(values, name)
    array = array[:, 0] if array.shape[1:] == (1,) else array
    if array.ndim != 1 or not array.size or n not in (None, len(array)):
        raise ValueError(f"{name} must have shape ({n or 'n'},); got {array.shape}.")
    return array


def check_rows(values: ArrayLike, name: str, n: int | None = None) -> Array:
    """A finite matrix with one column a realization, and ``n`` rows if that is given."""
    array = check_finite(values, name)
    if array.ndim not in (1, 2) or not array.size or n not in (None, len(array)):
        raise ValueError(f"{name} must have shape ({n or 'n'}, n_realizations); got {array.shape}.")
    return array.reshape(len(array), -1)


@dataclass(frozen=True)
class Scale:
    """An axis for skewed values: linear, or logarithmic from ``start`` on and linear below it."""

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
