"""Equally likely realizations of a whole field."""

from skgeouq.simulation._gaussian import GaussianSimulation
from skgeouq.simulation._indicator import IndicatorSimulation
from skgeouq.simulation._realizations import (
    DENSE_UP_TO,
    Realizer,
    Simulation,
    check_realizations_fit,
    check_varies,
    neighbors_for,
    realization_chunks,
)

__all__ = ["GaussianSimulation", "IndicatorSimulation"]
