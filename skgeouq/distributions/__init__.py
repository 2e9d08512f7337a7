"""Predictive distributions: one vectorised object for all locations."""

from skgeouq.distributions._back_transformed import BackTransformed
from skgeouq.distributions._base import Distribution, draw_from, pit_bounds
from skgeouq.distributions._censored import Censored
from skgeouq.distributions._clipped import Clipped, clip
from skgeouq.distributions._composite import pool
from skgeouq.distributions._empirical import Empirical
from skgeouq.distributions._frozen import as_distribution
from skgeouq.distributions._indicator import Indicator, check_thresholds, correct_order_relations
from skgeouq.distributions._mapped import Mapped, Monotone
from skgeouq.distributions._measured import add_noise
from skgeouq.distributions._mixture import LocalMixture, Mixture
from skgeouq.distributions._normal import Normal
from skgeouq.distributions._overlap import Overlap
from skgeouq.distributions._quantiles import Quantiles
from skgeouq.distributions._recalibrated import recalibrate
from skgeouq.distributions._shifted import shift
from skgeouq.distributions._table import (
    Limits,
    ScoreTable,
    Tabulated,
    Tail,
    TailOption,
    resolve_tails,
    score_table,
)

__all__ = [
    "BackTransformed",
    "Distribution",
    "Empirical",
    "Indicator",
    "Mixture",
    "Normal",
    "Overlap",
    "Quantiles",
]
