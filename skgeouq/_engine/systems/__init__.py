"""Linear predictors: a search and a solver, applied to targets chunk by chunk."""

from skgeouq._engine.systems.base import Prediction, System, Targets, least_squares_trend
from skgeouq._engine.systems.cokriging import CokrigingSystem, unknown_means
from skgeouq._engine.systems.conditioning import warn_if_ill_conditioned
from skgeouq._engine.systems.inverse_distance import InverseDistanceSystem
from skgeouq._engine.systems.kriging import KrigingSystem
from skgeouq._engine.systems.patched import EagerKrigingSystem, PatchedKrigingSystem
from skgeouq._engine.systems.quick import QuickKrigingSystem
