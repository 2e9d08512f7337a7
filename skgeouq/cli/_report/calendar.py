"""Dates in place of day numbers, in the pictures of a report."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import dates

from skgeouq._utils import spell_days
from skgeouq.io import Samples


def dated(draw: Callable[..., Any], samples: Samples) -> Callable[..., Any]:
    """``draw``, with dates on the axis or in the label that names the samples' last coordinate."""
    if not samples.dates:
        return draw
    name = samples.coord_names[-1][:35]

    def spell(level: re.Match[str]) -> str:
        return level[1] + spell_days(np.array([float(level[2])]).round(5), samples.dates)[0][:16]

    def draw_dated(ax: Any) -> None:
        draw(ax=ax)
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_label_text().removesuffix("…")[:35] == name:
                locator = dates.AutoDateLocator(maxticks=8)
                axis.set_major_locator(locator)
                axis.set_major_formatter(dates.ConciseDateFormatter(locator))
                ax.set_aspect("auto")
        for bar in ax.child_axes:
            bar.set_ylabel(re.sub(rf"( {re.escape(name)}.? = )(\S+)$", spell, bar.get_ylabel()))

    return draw_dated
