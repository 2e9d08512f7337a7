"""Equally likely realizations of a whole field."""

from skgeouq.simulation._gaussian import GaussianSimulation
from skgeouq.simulation._realizations import Simulation

__all__ = ["GaussianSimulation"]
