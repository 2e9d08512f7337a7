"""Equally likely realizations of a whole field."""

from skgeouq.simulation._cosimulation import GaussianCosimulation, sample_together
from skgeouq.simulation._gaussian import GaussianSimulation, tile_drawer
from skgeouq.simulation._indicator import IndicatorSimulation
from skgeouq.simulation._realizations import (
    Realizer,
    check_realizations_fit,
    check_varies,
    realization_chunks,
)

__all__ = ["GaussianCosimulation", "GaussianSimulation", "IndicatorSimulation", "sample_together"]
