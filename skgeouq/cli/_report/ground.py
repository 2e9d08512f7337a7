"""The grid on which the report of ``assess`` maps and averages: the sampled ground."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace

import numpy as np

from skgeouq._utils import listing, number
from skgeouq.cli._files.domain import DOMAIN_FLAGS, Domain
from skgeouq.cli._files.inputs import Dataset
from skgeouq.cli._files.locations import Locations
from skgeouq.cli._files.targets import read_targets
from skgeouq.cli._limits import MAX_PREDICTED
from skgeouq.cli._models import given_flags
from skgeouq.grid import among_samples, drillhole_ends

# Along the longer side in plan, and up, by the number of axes.
_CELLS = {1: (200, 1), 2: (90, 1), 3: (50, 30)}


def for_mapping(args: Namespace, data: Dataset) -> tuple[Namespace, Dataset]:
    """The flags of the report's grid, and the samples without covariates that it lacks."""
    spans = np.ptp(Domain(args, data).box(), axis=0)
    across, up = _CELLS[len(spans)]
    side = spans[:2].max() / across or 1.0
    sizes = [side, side, spans[-1] / up or side][: len(spans)]
    if data.samples.dates and not (data.samples.coords[:, -1] % 1).any():  # Whole days.
        sizes[-1] = np.ceil(sizes[-1])
    flags = {
        "cell_size": [float(f"{size:.2g}") for size in sizes],
        **dict.fromkeys(("grid", "targets", "block", "realizations")),
        **{"quantiles": [], "cutoff": [], "secondary": []},
    }
    if not data.rasters.keys() >= set(data.samples.covariate_names):
        samples, joint = (
            replace(given, covariates=np.empty((len(given), 0)), covariate_names=())
            for given in (data.samples, data.joint)
        )
        data = replace(data, samples=samples, joint=joint, rasters={})
    return Namespace(**vars(args) | flags), data


def sampled_ground(args: Namespace, data: Dataset) -> tuple[Locations, str]:
    """The cells, and words for where they lie: in the user's domain, or else near the samples."""
    targets = read_targets(args, data, MAX_PREDICTED)
    if flags := given_flags(args, DOMAIN_FLAGS):
        return targets, f"kept by {listing(flags)}"
    coords = data.samples.coords
    kept, reach = among_samples(coords, targets.coords, data.lonlat)
    words = f"among the samples and within {number(reach)}{' km' * data.lonlat} of one"
    if data.samples.dates:
        words += ", from the first date to the last"
    elif coords.shape[1] == 3 and targets.grid is not None:
        words += " in plan"
        with suppress(ValueError):  # The samples need not lie in holes.
            drilled = targets.grid.between(*drillhole_ends(coords, data.samples.groups))
            if (is_drilled := kept & drilled.mask[targets.grid.mask]).any():
                kept, words = is_drilled, f"{words}, and between the tops and ends of the holes"
    return targets.where(kept), words
