"""Making a prediction certain on a sample, where the model alone would not."""

from typing import Any

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._inputs import Training, read_coordinates
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal, pool


class KnownValues:
    """The ``values`` of the rows that were measured without error or censoring, by location."""

    def __init__(self, coords: Any, sites: Sites, samples: Training, values: Array) -> None:
        is_exact, bounds = sites.noise(samples.errors) == 0, samples.site_bounds(sites)
        if bounds is not None:
            is_exact &= bounds[:, 0] == bounds[:, 1]
        self._coords, self._origin = coords, sites.origin
        self._search = sites.search()
        self._values = np.append(np.where(is_exact, values[sites.first_row], np.nan), np.nan)

    def at(self, X: Any) -> Array:
        """The value under each row of ``X``, or NaN."""
        return self._values[self._search.locate(read_coordinates(X, self._coords) - self._origin)]


def honour(distribution: Distribution, known: Array) -> Distribution:
    """Put a point mass wherever ``known`` is not NaN."""
    is_known = ~np.isnan(known)
    if not is_known.any():
        return distribution
    order = np.argsort(np.argsort(is_known, kind="stable"))
    return pool([distribution[~is_known], Normal(known[is_known], 0.0)], order)
