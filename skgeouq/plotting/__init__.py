"""Pictures, as display classes in the manner of scikit-learn's.

A display holds its numbers, and ``plot(ax=None)`` draws them. Its ``from_*`` methods compute
and draw in one step. Drawing needs matplotlib, which comes with the ``plot`` extra.
"""

from skgeouq.plotting._checking import AccuracyDisplay, PitDisplay
from skgeouq.plotting._estimates import IntervalDisplay, ScatterDisplay
from skgeouq.plotting._map import LocationDisplay, MapDisplay
from skgeouq.plotting._overlap import OverlapDisplay
from skgeouq.plotting._plan import color_limits
from skgeouq.plotting._planning import PicksDisplay, PlanDisplay, SpacingDisplay
from skgeouq.plotting._profiles import ContactDisplay, SwathDisplay
from skgeouq.plotting._ranking import RankingDisplay
from skgeouq.plotting._reliability import ReliabilityDisplay
from skgeouq.plotting._reproduction import HistogramDisplay, VariogramReproductionDisplay
from skgeouq.plotting._resampling import BootstrapDisplay, CFDDisplay
from skgeouq.plotting._tonnage import GradeTonnageDisplay
from skgeouq.plotting._variogram import VariogramDisplay

__all__ = [
    "AccuracyDisplay",
    "BootstrapDisplay",
    "CFDDisplay",
    "ContactDisplay",
    "GradeTonnageDisplay",
    "HistogramDisplay",
    "IntervalDisplay",
    "LocationDisplay",
    "MapDisplay",
    "OverlapDisplay",
    "PicksDisplay",
    "PitDisplay",
    "PlanDisplay",
    "RankingDisplay",
    "ReliabilityDisplay",
    "ScatterDisplay",
    "SpacingDisplay",
    "SwathDisplay",
    "VariogramDisplay",
    "VariogramReproductionDisplay",
]
