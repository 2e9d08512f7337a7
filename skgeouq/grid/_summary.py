"""Blocks, zones and curves from one pass over the realizations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._blocks import BlockAverages, Blocks, block_average, read_tonnage
from skgeouq.grid._grid import Grid
from skgeouq.grid._streams import gather
from skgeouq.grid._tonnage import Curves, GradeTonnage, grade_tonnage
from skgeouq.grid._zones import ZoneAverages, ZoneStatistics, zone_statistics


class Summary(NamedTuple):
    """The result of :func:`summarize`."""

    blocks: Blocks | None
    zones: ZoneStatistics
    curve: GradeTonnage


def summarize(
    realizations: Any,
    grid: Grid | BlockModel,
    *,
    block: int | Sequence[int] | None = None,
    zones: Any = None,
    cutoffs: ArrayLike = (),
    density: ArrayLike | None = None,
) -> Summary:
    """Blocks, zones and the grade-tonnage curve, from realizations that are drawn only once.

    Parameters
    ----------
    realizations, grid, block, density
        As for :func:`block_average`. Without ``block``, no cell's values are kept.
    zones : optional
        As for :func:`zone_statistics`. They are made of cells, not of blocks.
    cutoffs : array-like of shape (n_cutoffs,), optional
        They apply to the blocks, or without ``block`` to the cells.

    Returns
    -------
    Summary
        ``blocks``, ``zones`` and ``curve``.

    Examples
    --------
    >>> batches = iter([[[1], [3], [8]], [[2], [6], [1]]])
    >>> blocks, zones, curve = summarize(batches, Grid((3,), 0.5, 1), block=2, cutoffs=[3])
    >>> blocks.tolist(), zones.mean.tolist(), curve.tonnage.tolist()
    ([[2.0, 4.0], [8.0, 1.0]], [[4.0, 3.0]], [[1.0, 2.0]])
    """
    if isinstance(grid, BlockModel) and block is not None:
        blocks = block_average(realizations, grid, block, density=density)
        return Summary(blocks, zone_statistics(blocks, None, zones), grade_tonnage(blocks, cutoffs))
    weights = read_tonnage(realizations, grid, density)
    in_zones, curves = ZoneAverages(grid, zones, weights), Curves(cutoffs, weights)
    if block is None:
        gather(realizations, len(grid), in_zones, curves)
        return Summary(None, in_zones.statistics(), curves.result())
    in_blocks = BlockAverages(realizations, grid, block, density)
    gather(realizations, len(grid), in_zones, in_blocks)
    blocks = in_blocks.result()
    return Summary(blocks, in_zones.statistics(), grade_tonnage(blocks, cutoffs))
