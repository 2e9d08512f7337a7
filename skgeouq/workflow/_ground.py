"""The map that ``assess`` judges and draws: the user's targets, or the sampled ground."""

from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from skgeouq._utils import Array, number
from skgeouq.grid import (
    Grid,
    among_samples,
    cells_over,
    drillhole_ends,
    read_crs,
    unwrap_longitudes,
)
from skgeouq.workflow._data import Dataset
from skgeouq.workflow._locations import Locations

# Along the longer side in plan, and up, by the number of axes.
_CELLS = {1: (200, 1), 2: (90, 1), 3: (50, 30)}


class Ground(NamedTuple):
    """The ``targets``, ``words`` for where they lie, and whether the user gave them."""

    targets: Locations
    words: str
    is_given: bool = False


def box_of(places: Locations) -> Array:
    """The least and the greatest corner."""
    axes = [*places.coords.T]
    if places.lonlat:
        axes[0] = unwrap_longitudes(axes[0])
    return np.transpose([(axis.min(), axis.max()) for axis in axes])


def default_cell_size(box: Array, places: Locations) -> list[float]:
    spans = np.ptp(box, axis=0)
    across, up = _CELLS[len(spans)]
    side = spans[:2].max() / across or 1.0
    sizes = [side, side, spans[-1] / up or side][: len(spans)]
    if places.dates and not (places.coords[:, -1] % 1).any():  # Whole days.
        sizes[-1] = np.ceil(sizes[-1])
    return [float(f"{size:.2g}") for size in sizes]


def default_cells(data: Dataset) -> Locations:
    places, box, crs = data.places, box_of(data.places), data.places.crs
    if crs is None and places.lonlat and find_spec("pyproj"):
        crs = read_crs("EPSG:4326")
    cells = cells_over(box, default_cell_size(box, places), places.lonlat, bool(places.dates))
    return replace(places.at_points(box), crs=crs, points=None, grid=Grid(*cells, crs=crs))


def sampled_ground(data: Dataset, targets: Locations) -> Ground:
    """Those of the ``targets`` that lie among the samples."""
    places, coords = data.places, data.places.coords
    kept, reach = among_samples(coords, targets.coords, places.lonlat)
    words = f"among the samples and within {number(reach)}{' km' if places.lonlat else ''} of one"
    if places.dates:
        words += ", from the first date to the last"
    elif coords.shape[1] == 3 and targets.grid is not None:
        words += " in plan"
        with suppress(ValueError):  # The samples need not lie in holes.
            drilled = targets.grid.between(*drillhole_ends(coords, data.groups, grid=targets.grid))
            if (is_drilled := kept & drilled.mask[targets.grid.mask]).any():
                kept, words = is_drilled, f"{words}, and between the tops and ends of the holes"
    return Ground(targets.where(kept), words)
