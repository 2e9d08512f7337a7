"""Which samples serve each target, and which of them leave-one-out may not use."""

from skgeouq._engine.search.by_variable import ByVariable, JointHoldout, samples_beside
from skgeouq._engine.search.choice import AUTO_NEIGHBORS, choose_neighborhood, default_neighborhood
from skgeouq._engine.search.holdout import Holdout
from skgeouq._engine.search.neighborhood import Neighborhood, Neighbors, Query
from skgeouq._engine.search.patches import Patch, patches_of
from skgeouq._engine.search.sites import Sites
from skgeouq._engine.search.tree import NeighborSearch, Subset, spatial_order  # 0.2 pickles Subset.
from skgeouq._engine.search.widening import AutoNeighborhood, WideNeighborhood, gap_probes
