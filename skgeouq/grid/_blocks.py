"""Block values, as averages of the cells of each realization."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skgeouq._utils import Array, check_finite
from skgeouq.grid._block_model import BlockModel
from skgeouq.grid._grid import Grid
from skgeouq.grid._streams import Averages, gather


class Blocks(np.ndarray):
    """An array of shape (n_blocks, n_realizations) that knows how much each block weighs.

    The summaries read that from it, so that a block which is partly outside the domain counts
    for the part inside. Arithmetic and slicing keep it; ``np.asarray`` and ``np.save`` do not.

    Attributes
    ----------
    grid : Grid, BlockModel or None
        The grid of the blocks; ``None`` once rows have been picked.
    tonnage : ndarray of shape (n_blocks,)
        The volume of each block's kept cells, times their density if one was given.
    """

    grid: Any = None
    tonnage: Array | None = None
    _has_density = False

    @classmethod
    def _of(cls, values: Array, **attributes: Any) -> Self:
        blocks = np.asarray(values).view(cls)
        vars(blocks).update(attributes)
        return blocks

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, Blocks) and self.ndim == source.ndim and len(self) == len(source):
            vars(self).update(vars(source))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A statistic of blocks is a plain array."""
        return self._of(array, **vars(self)) if array.shape == self.shape else np.asarray(array)[()]

    def __getitem__(self, index: Any) -> Any:
        values = np.asarray(self)[index]
        if self.tonnage is None or np.ndim(values) != 2 or not values.size:
            return values
        rows = np.broadcast_to(np.arange(len(self))[:, None], self.shape)[index]
        if (rows != rows[:, :1]).any():
            return values
        is_whole = np.array_equal(rows[:, 0], np.arange(len(self)))
        changes = {} if is_whole else {"grid": None, "tonnage": self.tonnage[rows[:, 0]]}
        return self._of(values, **vars(self) | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (np.asarray(self), vars(self))


def weighed(values: Array, tonnage: Array) -> Blocks:
    return Blocks._of(values, tonnage=tonnage)


def _restore(values: Array, attributes: dict[str, Any]) -> Blocks:
    return Blocks._of(values, **attributes)


def block_average(
    realizations: Any,
    grid: Grid | BlockModel,
    block: int | Sequence[int],
    *,
    density: ArrayLike | None = None,
) -> Blocks:
    """Average each realization over blocks of cells.

    A block's values across the realizations are its distribution: ``Empirical(blocks)``. Unlike
    block kriging's, it can be skewed, and stays within the data's limits. Blocks start at
    the grid's first cell. One that the mask or the grid's edge cuts is the average of its kept
    cells, and one with none is left out.

    Parameters
    ----------
    realizations : array-like of shape (len(grid), n_realizations), or iterable
        Or a simulation's ``tiles(grid)`` or ``batches(grid)``, which are never all held.
    grid : Grid or BlockModel
        For a block model, the realizations are at ``grid.refine(block)``.
    block : int or sequence of int
        The cells of a block along each axis.
    density : float or array-like of shape (len(grid),), optional
        Mass for a unit of volume. Averages are then by mass.

    Returns
    -------
    Blocks
        An array of shape (n_blocks, n_realizations), with the blocks' ``grid`` and ``tonnage``.

    Examples
    --------
    >>> blocks = block_average([[1], [3], [8]], Grid((3, 1), first=5, size=10), (2, 1))
    >>> blocks.tolist(), blocks.tonnage.tolist()
    ([[2.0], [8.0]], [200.0, 100.0])
    """
    averages = BlockAverages(realizations, grid, block, density)
    gather(realizations, averages.n_cells, averages)
    return averages.result()


class BlockAverages(Averages):
    _grid: Any

    def __init__(self, realizations: Any, grid: Any, block: Any, density: Any) -> None:
        self._has_density = density is not None or has_density(realizations)
        if isinstance(grid, BlockModel):
            self._grid, each = grid, grid.n_cells_each(block)
            rows = np.arange(len(grid)).repeat(each)
            weights = read_tonnage(None, grid, density)[rows] / each
        else:
            self._grid = check_grid(grid).coarsen(block)
            weights = read_tonnage(realizations, grid, density)
            rows = self._grid.mask.cumsum()[grid._blocks(block)[1]] - 1
        self.n_cells = len(rows)
        layout = weights, rows, np.arange(len(rows) + 1)
        super().__init__(sparse.csc_array(layout, shape=(len(self._grid), len(rows))))

    def result(self) -> Blocks:
        known = {"grid": self._grid, "tonnage": self.tonnage, "_has_density": self._has_density}
        return Blocks._of(super().result(), **known)


def check_is_grid(grid: Any) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a skgeouq.grid.Grid; got {type(grid).__name__}.")
    return grid


def check_grid(grid: Any) -> Grid:
    """A grid that keeps some cells; this works out its mask."""
    check_is_grid(grid).check_kept()
    return grid


def check_support(grid: Any) -> Any:
    """A grid or a block model, either of which has ``points`` and ``volumes``."""
    return grid if isinstance(grid, BlockModel) else check_grid(grid)


def has_density(realizations: Any) -> bool:
    return isinstance(realizations, Blocks) and realizations._has_density


def read_tonnage(realizations: Any, grid: Any, density: ArrayLike | None) -> Array:
    """What each row weighs; a single number if neither the rows nor their weights are known."""
    weights = np.array(1.0) if grid is None else check_support(grid).volumes
    if isinstance(realizations, Blocks) and realizations.tonnage is not None:
        if grid is not None and len(grid) != len(realizations):
            raise ValueError("These are blocks, which know their own grid. Leave out grid.")
        weights = realizations.tonnage
    if density is None:
        return weights
    if has_density(realizations):
        raise ValueError("These blocks have their density from block_average. Give it only once.")
    factor = check_finite(density, "density")
    is_misshapen = factor.ndim > 1 or len({factor.shape, weights.shape} - {()}) > 1
    if is_misshapen or (factor < 0).any() or not factor.any():
        raise ValueError(
            "density must be above zero, or zero for air, and one number or one for each row of "
            f"the realizations; got shape {factor.shape}."
        )
    return weights * factor
