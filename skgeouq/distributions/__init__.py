"""Predictive distributions: one vectorised object for all locations."""

from skgeouq.distributions._back_transformed import BackTransformed
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._empirical import Empirical
from skgeouq.distributions._indicator import Indicator
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._overlap import Overlap

__all__ = ["BackTransformed", "Distribution", "Empirical", "Indicator", "Normal", "Overlap"]
