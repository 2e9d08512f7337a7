"""The map that ``assess`` judges and draws: the user's targets, or the sampled ground."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skgeouq._utils import listing, number
from skgeouq.cli._files.domain import DOMAIN_FLAGS, Domain
from skgeouq.cli._files.inputs import Dataset, open_table
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.rasters import find_column
from skgeouq.cli._files.targets import read_targets
from skgeouq.cli._limits import MAX_PREDICTED
from skgeouq.cli._models import given_flags
from skgeouq.grid import among_samples, drillhole_ends
from skgeouq.io import named_as_flags

_PLACES = "cell_size", "grid", "like", "targets"
# Along the longer side in plan, and up, by the number of axes.
_CELLS = {1: (200, 1), 2: (90, 1), 3: (50, 30)}


class Ground(NamedTuple):
    """The ``targets``, ``words`` for where they lie, and whether the user gave them.

    ``flags`` and ``data`` serve a model that maps them, and lack any covariate that they lack.
    """

    flags: Namespace
    data: Dataset
    targets: Locations
    words: str
    is_given: bool = False


def read_ground(args: Namespace, data: Dataset) -> Ground:
    blank: dict[str, Any] = {"realizations": None, "quantiles": [], "cutoff": [], "secondary": []}
    flags, given = Namespace(**vars(args) | blank), given_flags(args, _PLACES)
    if not given:
        flags.cell_size = _cell_size(args, data)
    lacking = [name for name in data.samples.covariate_names if name not in data.rasters]
    if lacking and args.targets is not None:
        with named_as_flags("--targets-"):
            table = open_table(args, "targets_")
        lacking = [name for name in lacking if not find_column(table, name)]
    if lacking:
        samples, joint = (
            replace(rows, covariates=np.empty((len(rows), 0)), covariate_names=())
            for rows in (data.samples, data.joint)
        )
        data = replace(data, samples=samples, joint=joint)
    targets = read_targets(flags, data, MAX_PREDICTED)
    if shaping := given + given_flags(args, DOMAIN_FLAGS):
        return Ground(flags, data, targets, f"given by {listing(shaping)}", bool(given))
    return Ground(flags, data, *_among_samples(data, targets))


def _cell_size(args: Namespace, data: Dataset) -> list[float]:
    spans = np.ptp(Domain(args, data).box(), axis=0)
    across, up = _CELLS[len(spans)]
    side = spans[:2].max() / across or 1.0
    sizes = [side, side, spans[-1] / up or side][: len(spans)]
    if data.samples.dates and not (data.samples.coords[:, -1] % 1).any():  # Whole days.
        sizes[-1] = np.ceil(sizes[-1])
    return [float(f"{size:.2g}") for size in sizes]


def _among_samples(data: Dataset, targets: Locations) -> tuple[Locations, str]:
    coords = data.samples.coords
    kept, reach = among_samples(coords, targets.coords, data.lonlat)
    words = f"among the samples and within {number(reach)}{' km' * data.lonlat} of one"
    if data.samples.dates:
        words += ", from the first date to the last"
    elif coords.shape[1] == 3 and targets.grid is not None:
        words += " in plan"
        with suppress(ValueError):  # The samples need not lie in holes.
            drilled = targets.grid.between(
                *drillhole_ends(coords, data.samples.groups, grid=targets.grid)
            )
            if (is_drilled := kept & drilled.mask[targets.grid.mask]).any():
                kept, words = is_drilled, f"{words}, and between the tops and ends of the holes"
    return targets.where(kept), words
