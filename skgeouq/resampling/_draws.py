"""The spatial bootstrap's draws, and the summaries that are taken of them chunk by chunk."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skgeouq._model.draws import Simulation
from skgeouq._utils import Array

Draw = Callable[[Simulation, int, slice], Array]  # From a plan, a seed and some realizations.

_STREAM = 1


class CutoffStatistics(NamedTuple):
    """Each realization's share of values above a cutoff, and their mean.

    Where a realization has no value above the cutoff, ``mean_above`` is masked.
    """

    proportion: Array
    mean_above: Array


def draw_from(pool: Array, steps: Array, plan: Simulation, seed: int, some: slice) -> Array:
    """The item of ``pool`` that the Gaussian field picks, moving to the next at each step."""
    return pool[np.searchsorted(steps, plan.draw((seed, _STREAM), (), some))]


def summarise(summary: Callable[[Array], Any], draw: Callable[[slice], Array], some: slice) -> Any:
    return summary(draw(some))


def each_column(func: Callable[[Array], Any], values: Array) -> Array:
    return np.array([func(column) for column in np.ascontiguousarray(values.T)])


def above(cutoff: float, values: Array) -> Array:
    """Each column's share of values above the cutoff, and their sum over the number of all."""
    is_above = values > cutoff
    return np.array([is_above.mean(axis=0), (values * is_above).mean(axis=0)])
