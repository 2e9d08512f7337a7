"""Unconditional Gaussian fields: from a dense or a sparse factor, or as a sum of waves."""

from skgeouq._engine.fields.factors import (
    DenseField,
    Field,
    SequentialField,
    decorrelate,
    make_field,
)
from skgeouq._engine.fields.sequential import coarse_to_fine, predecessors, sequential_weights
from skgeouq._engine.fields.spectra import has_spectrum
from skgeouq._engine.fields.waves import N_WAVES, Places, Scattered, Waves, is_gridded
