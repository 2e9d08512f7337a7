"""Rank realizations by a quick measure, pick a few, and say how many are enough."""

from skgeouq.ranking._error import equivalent_realizations, quantile_error
from skgeouq.ranking._ranker import (
    RealizationRanker,
    measure_realizations,
    pick_levels,
    select_realizations,
)

__all__ = [
    "RealizationRanker",
    "equivalent_realizations",
    "measure_realizations",
    "quantile_error",
    "select_realizations",
]
