"""From an estimator's search parameters to a neighbourhood."""

from typing import Any

from skgeouq._engine.search.limits import LimitedNeighborhood
from skgeouq._engine.search.neighborhood import Neighborhood
from skgeouq._engine.search.sites import Sites
from skgeouq._engine.search.widening import AutoNeighborhood
from skgeouq._engine.sizes import ALL_DATA_UP_TO, DENSE_REPEATS_UP_TO
from skgeouq._utils import check_count, check_number, is_auto

AUTO_NEIGHBORS = 32


def choose_neighborhood(
    sites: Sites,
    n_neighbors: Any = "auto",
    radius: Any = None,
    max_per_octant: Any = None,
    max_per_group: Any = None,
    groups: Any = None,
) -> Neighborhood:
    """Check the parameters as the user gave them; ``groups`` has a label for each row."""
    radius = None if radius is None else check_number(radius, "radius", 0, strict=True)
    count = AUTO_NEIGHBORS if is_auto(n_neighbors) else _count(n_neighbors, "n_neighbors")
    per_octant = _count(max_per_octant, "max_per_octant")
    per_group = _count(max_per_group, "max_per_group")
    if per_octant and sites.points.shape[1] > 3:
        raise ValueError(
            f"max_per_octant needs at most three coordinates, and X has {sites.points.shape[1]}. "
            "Name the coordinates with coords=."
        )
    if per_group and groups is None:
        raise ValueError("max_per_group needs each sample's drillhole: call fit(X, y, groups=...).")
    if per_octant or per_group:
        group = sites.group(groups) if per_group else None
        return LimitedNeighborhood(count, radius, per_octant, per_group, group)
    if not is_auto(n_neighbors):
        return Neighborhood(count, radius)
    if len(sites) <= ALL_DATA_UP_TO:
        return Neighborhood(None, radius)
    return AutoNeighborhood(AUTO_NEIGHBORS, radius)


def default_neighborhood(sites: Sites) -> Neighborhood:
    """For a kriging that is repeated, and whose neighbours the user does not set."""
    return Neighborhood() if len(sites) <= DENSE_REPEATS_UP_TO else AutoNeighborhood(AUTO_NEIGHBORS)


def _count(value: Any, name: str) -> int | None:
    return None if value is None else check_count(value, name)
