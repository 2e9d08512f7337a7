"""Pictures, as display classes in the manner of scikit-learn's.

A display holds its numbers, and ``plot(ax=None)`` draws them. Its ``from_*`` methods compute
and draw in one step. Drawing needs matplotlib, which comes with the ``plot`` extra.
"""

from skgeouq.plotting._accuracy import AccuracyDisplay
from skgeouq.plotting._bootstrap import BootstrapDisplay
from skgeouq.plotting._cfd import CFDDisplay
from skgeouq.plotting._contact import ContactDisplay
from skgeouq.plotting._histogram import HistogramDisplay
from skgeouq.plotting._interval import IntervalDisplay
from skgeouq.plotting._location import LocationDisplay
from skgeouq.plotting._map import MapDisplay
from skgeouq.plotting._overlap import OverlapDisplay
from skgeouq.plotting._pit import PitDisplay
from skgeouq.plotting._plan import color_limits
from skgeouq.plotting._planning import PicksDisplay, PlanDisplay, SpacingDisplay
from skgeouq.plotting._ranking import RankingDisplay
from skgeouq.plotting._reliability import ReliabilityDisplay
from skgeouq.plotting._reproduction import VariogramReproductionDisplay
from skgeouq.plotting._scatter import ScatterDisplay
from skgeouq.plotting._swath import SwathDisplay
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
