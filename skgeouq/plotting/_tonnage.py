"""Grade-tonnage curves."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq.grid import GradeTonnage, Grid, grade_tonnage, magnitude
from skgeouq.plotting._base import BLUE, VERMILION, Axes, Display, band, headroom, legend, literal


@dataclass(eq=False)
class GradeTonnageDisplay(Display):
    """The tonnage above each cutoff and its grade, as P50 with a band from P10 to P90.

    The grade is drawn as far as at least half of the realizations have something above the cutoff.

    Parameters
    ----------
    curve : GradeTonnage
    value_name : str, default="Value"
    tonnage_name : str, optional
        Such as ``"Tonnes"`` or ``"Area (m²)"``. Without it, tonnage is a share of the domain.

    Attributes
    ----------
    grade_ax_ : matplotlib Axes
        The second scale, on the right.

    Examples
    --------
    >>> realizations = np.random.default_rng(0).lognormal(size=(200, 30))
    >>> display = GradeTonnageDisplay.from_realizations(realizations, [0, 1, 2])
    >>> display.artist_.get_ydata()[0].item()
    100.0
    """

    curve: GradeTonnage
    _: KW_ONLY
    value_name: str = "Value"
    tonnage_name: str | None = None

    @classmethod
    def from_realizations(
        cls,
        realizations: Any,
        cutoffs: ArrayLike,
        *,
        grid: Grid | None = None,
        density: ArrayLike | None = None,
        value_name: str = "Value",
        tonnage_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Compute and draw the curves.

        Parameters
        ----------
        realizations, cutoffs, grid, density
            As for :func:`~skgeouq.grid.grade_tonnage`.
        value_name, tonnage_name : str, optional
        ax : matplotlib Axes, optional

        Returns
        -------
        GradeTonnageDisplay
        """
        curve = grade_tonnage(realizations, cutoffs, grid=grid, density=density)
        return cls(curve, value_name=value_name, tonnage_name=tonnage_name).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        cutoffs, order = np.unique(self.curve.cutoffs, return_index=True)
        if len(cutoffs) < 2:
            raise ValueError("A curve needs two or more cutoffs. For one, print its summary().")
        tonnage = self.curve.quantiles("tonnage")[order]
        if self.tonnage_name is None:
            amount, tonnage = "Share (%)", 100 * tonnage / self.curve.total_tonnage
        else:
            factor, unit = magnitude(self.curve.total_tonnage, False)
            amount, tonnage = literal(self.tonnage_name) + unit, tonnage / factor
        is_usual = (self.curve.tonnage[order] > 0).mean(axis=1) >= 0.5
        grade = np.ma.getdata(self.curve.quantiles("grade")[order])[is_usual]

        self.grade_ax_ = right = ax.twinx()
        line = band(ax, cutoffs, tonnage, BLUE, amount)
        other = band(right, cutoffs[is_usual], grade, VERMILION, "Mean", linestyle="--")
        name = literal(self.value_name)
        ax.set(xlabel=f"Cutoff ({name})", xlim=cutoffs[[0, -1]])
        ax.set_ylabel(f"{amount} above the cutoff", color=BLUE)
        right.set_ylabel(f"Mean {name} above the cutoff", color=VERMILION)
        headroom(ax, 0.15)
        if is_usual.any():
            headroom(right, 0.15, from_zero=grade.min() >= 0)
        legend(right, "upper center", handles=[line, other], ncols=2, title="P50, and P10 to P90")
        return line
