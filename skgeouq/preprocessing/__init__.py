"""Normal scores, declustering and geographic coordinates."""

from skgeouq.preprocessing._contacts import Contact, Halo, contact_analysis
from skgeouq.preprocessing._declustering import (
    Declustering,
    SamplingBias,
    cell_declustering,
    sampling_bias,
)
from skgeouq.preprocessing._lonlat import LonLatToCartesian
from skgeouq.preprocessing._normal_score import NormalScoreTransformer
from skgeouq.preprocessing._stratigraphic import StratigraphicCoordinates

__all__ = [
    "Contact",
    "Declustering",
    "Halo",
    "LonLatToCartesian",
    "NormalScoreTransformer",
    "SamplingBias",
    "StratigraphicCoordinates",
    "cell_declustering",
    "contact_analysis",
    "sampling_bias",
]
