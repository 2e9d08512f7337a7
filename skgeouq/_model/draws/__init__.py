"""Realizations: unconditional fields, and their conditioning by kriging."""

from skgeouq._model.draws.coregionalized import JointEnsemble, Variable
from skgeouq._model.draws.ensemble import Ensemble
from skgeouq._model.draws.factors import (
    SEQUENTIAL_NEIGHBORS,
    Simulation,
    neighbors_for,
    numbers_in,
    place_targets,
)
from skgeouq._model.draws.methods import check_method, choose_method, make_simulator
from skgeouq._model.draws.posteriors import PosteriorErrors
from skgeouq._model.draws.samplers import Copula, Located, OwnSampler, Sampler
from skgeouq._model.draws.shapes import reshaped
from skgeouq._model.draws.simulators import Simulator
from skgeouq._model.draws.source import Draws, ErrorSource, Shared, Source, cut_tiles, rows_of
