"""Where the next samples go, and what more of them would buy."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from skgeouq._utils import Array
from skgeouq.planning import SamplingPlan, SpacingStudy
from skgeouq.plotting._base import BLUE, GUIDE, VERMILION, Axes, Display, legend
from skgeouq.plotting._plan import whole_numbers

_NUMBERED = 30


@dataclass(eq=False)
class PicksDisplay(Display):
    """The picks of :func:`~skgeouq.planning.next_samples` in plan, the first ones numbered.

    Give ``plot`` the axes of a :class:`MapDisplay` to draw them on that map.

    Parameters
    ----------
    plan : SamplingPlan
    points : ndarray of shape (len(plan.index), n_dims), optional
        Where to draw them, if not in the model's coordinates, as for degrees.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> from skgeouq.planning import next_samples
    >>> field = make_field(30, grid_shape=(20, 20), random_state=0)
    >>> plan = next_samples(OrdinaryKrigingCCDF().fit(field.X, field.y), field.grid, 5)
    >>> len(PicksDisplay(plan).plot().ax_.texts), len(PlanDisplay(plan).plot().artist_.get_xdata())
    (5, 6)
    """

    plan: SamplingPlan
    _: KW_ONLY
    points: Array | None = None

    def _draw(self, ax: Axes) -> Any:
        points = self.plan.points if self.points is None else self.points
        places = np.column_stack([points, np.zeros(len(points))])[:, :2]
        if not ax.has_data():
            ax.set(xlabel="x", ylabel="y", aspect="equal" if points.shape[1] > 1 else "auto")
            whole_numbers(ax, places[:, 0])
        size = np.clip(3000 / len(self.plan.uncertainty), 8, 110)
        dots = ax.scatter(*places.T, s=size, color="white", edgecolors=VERMILION, zorder=4)
        if len(self.plan.uncertainty) <= _NUMBERED:
            for number, row in enumerate(np.unique(self.plan.pick, return_index=True)[1], 1):
                ax.text(*places[row], number, ha="center", va="center_baseline", size=6, zorder=5)
        return dots


@dataclass(eq=False)
class PlanDisplay(Display):
    """The uncertainty that is expected after each pick; where it flattens, more stops paying.

    Parameters
    ----------
    plan : SamplingPlan
        See :class:`PicksDisplay` for an example.
    """

    plan: SamplingPlan

    def _draw(self, ax: Axes) -> Any:
        plan = self.plan
        spent, left = np.append(0, plan.cost), np.append(plan.uncertainty_before, plan.uncertainty)
        (curve,) = ax.plot(spent, left, color=BLUE, label="Expected")
        ax.axhline(left[0], label="Today", **GUIDE)
        is_count = np.array_equal(spent, np.arange(len(spent)))
        ax.set(
            xlabel="Picks" if is_count else "Cost",
            ylabel=plan.measure[0].upper() + plan.measure[1:],
        )
        ax.set(xlim=(0, None))
        ax.locator_params(axis="x", integer=is_count)
        ax.ticklabel_format(axis="y", useOffset=False)
        legend(ax, "lower left")
        return curve


@dataclass(eq=False)
class SpacingDisplay(Display):
    """What is left of today's uncertainty at each spacing, and the share of blocks that are sure.

    Parameters
    ----------
    study : SpacingStudy

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.grid import Grid
    >>> from skgeouq.planning import spacing_study
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=30)).fit([[0, 0], [9, 9]], [4.0, 6.0])
    >>> study = spacing_study(model, Grid((12, 12), first=0.5, size=1), [6], n_truths=1)
    >>> SpacingDisplay(study).plot().artist_.get_xdata().tolist()
    [0.0, 4.0]
    """

    study: SpacingStudy

    def _draw(self, ax: Axes) -> Any:
        study, x = self.study, self.study.n_holes
        spreads = {
            "Deviation of a block": study.block_std,
            "Deviation of the mean": study.total_std,
        }
        for name, std in spreads.items():
            ax.plot(x, 100 * std / (std[0] or 1), "o-", label=f"{name}, of today's", markersize=4)
        sure = f"Blocks within {study.within:.0%} at {study.confidence:.0%} confidence"
        ax.plot(x, 100 * study.share_within, "s--", color="0.3", label=sure, markersize=4)
        names = ["today", *(f"{spacing:g}" for spacing in study.spacings[1:])]
        top = ax.secondary_xaxis("top")
        top.set_xticks(x, names)
        top.set_xlabel("Spacing")
        ax.set(
            xlabel="New places sampled", ylabel="Percent", ylim=(0, 130), yticks=range(0, 101, 20)
        )
        legend(ax, "upper right")
        return ax.lines[-3]
