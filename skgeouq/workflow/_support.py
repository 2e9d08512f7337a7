"""How many points make a block.

The nugget of each point is averaged out as it is drawn. What else varies between the points stays
in their mean, and makes blocks look more erratic than they are.
"""

from typing import Any

import numpy as np

from skgeouq._foreign import is_piped
from skgeouq._utils import Array
from skgeouq.grid import OVERLAPS, BlockModel, count_overlapping
from skgeouq.variogram import Variogram
from skgeouq.workflow._limits import MAX_SIMULATED
from skgeouq.workflow._locations import Locations
from skgeouq.workflow._model import Model
from skgeouq.workflow._result import Finding, finding

POINTS_AN_AXIS = 2  # The fewest in a user's block.
ENOUGH = 64  # Points, or draws of the nugget, in a block.
_FINE = {1: 64, 2: 16, 3: 8}  # Points along each axis that stand for a whole block.
_EXCESS = 0.02  # Of the sill: what the mean of the points may vary more than the block does.
_TOO_COARSE = 0.05  # The same, past which a user's own cells get a warning.


def _variograms(model: Model, targets: Locations) -> list[Variogram]:
    """Those of the domains, if their distances are the targets'."""
    if targets.lonlat or is_piped(model.estimator) or model.data.is_categorical:
        return []
    each = (part.own_variogram for part in model.makeup.parts.values() or [model.makeup])
    return [variogram for variogram in each if variogram is not None]


def _variance(variogram: Variogram, block: BlockModel, counts: Any) -> float:
    """Of the mean of the points, without their nugget."""
    points = block.refine(counts).points
    return (variogram.covariance(points).mean() - variogram.nugget / len(points)) / variogram.sill


class _Excess:
    """By how much the mean of some points varies more than their block, in the worst domain."""

    def __init__(self, variograms: list[Variogram], size: Array, rotation: float | None) -> None:
        self._block = BlockModel(np.zeros((1, len(size))), size, rotation)
        self._true = [(v, _variance(v, self._block, _FINE[len(size)])) for v in variograms]

    def __call__(self, counts: Any) -> float:
        return max((_variance(v, self._block, counts) - true for v, true in self._true), default=0)


def points_for(model: Model, targets: Locations) -> tuple[int, ...]:
    """Add points along whichever axis gains most, until the larger blocks have enough."""
    sizes = np.asarray(targets.sizes)
    size = sizes[np.argsort(sizes.prod(axis=1))[3 * len(sizes) // 4]]
    excess = _Excess(_variograms(model, targets), size, targets.rotation)
    counts, most = np.full(len(size), POINTS_AN_AXIS), min(ENOUGH, MAX_SIMULATED / len(sizes))
    while excess(counts.tolist()) > _EXCESS:
        steps = [more for more in counts + np.eye(len(size), dtype=int) if more.prod() <= most]
        if not steps:
            break
        counts = min(steps, key=lambda more: round(excess(more.tolist()), 9))
    return tuple(counts.tolist())


def check_overlaps(targets: Locations) -> list[Finding]:
    blocks = targets.support
    n_overlapping = count_overlapping(blocks) if isinstance(blocks, BlockModel) else 0
    if not n_overlapping:
        return []
    fault = OVERLAPS.format(n_overlapping, len(targets))
    remedy = "Remove repeated rows, give each block its own size in {}, and check {}."
    in_flags = remedy.format("--target-size", "--rotation")
    return [finding("overlaps", fault, remedy.format("target_size", "rotation"), in_flags)]


def check_cells(model: Model, targets: Locations, block: Any) -> list[Finding]:
    """Whether a grid's cells are too coarse for their blocks."""
    if not block or targets.grid is None:
        return []
    counts = np.resize(block, len(targets.names))
    if counts.prod() >= ENOUGH:
        return []
    excess = _Excess(_variograms(model, targets), counts * targets.grid.size, None)
    if excess(counts.tolist()) <= _TOO_COARSE:
        return []
    fault = (
        "The cells are coarse beside the variogram's range, so the blocks vary too much, and the "
        "grade above a cutoff is too high. Halve the size of the cells, and double"
    )
    return [finding("cells", fault, "block.", "--block.")]
