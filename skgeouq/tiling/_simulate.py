"""Realizations, tile by tile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_count
from skgeouq.grid import Grid, block_average, block_layout, check_is_grid
from skgeouq.io import FilePath
from skgeouq.simulation import GaussianSimulation, tile_drawer
from skgeouq.tiling._job import Job, Ranges, TableMaker


def simulate_grid(
    simulation: GaussianSimulation,
    grid: Grid,
    *,
    block: int | Sequence[int] = 1,
    targets: TableMaker = None,
    path: FilePath | None = None,
    tile_cells: int = 100_000,
    verbose: bool = False,
) -> Any:
    """Realizations on a grid of any size, or their averages over blocks.

    Each worker gets the simulation once, and evaluates its own tiles from the seed. The numbers
    are those of ``transform(grid)`` with ``method="spectral"``.

    Parameters
    ----------
    simulation : fitted GaussianSimulation
        Its ``method`` must be ``"auto"`` or ``"spectral"``.
    grid : Grid
    block : int or sequence of int, default=1
        The cells of a block along each axis, as for :func:`~skgeouq.grid.block_average`. The
        workers average, so only blocks travel.
    targets, path, verbose
        As for :func:`predict_grid`.
    tile_cells : int, default=100_000
        The most cells in a tile, unless one block has more. A tile takes 8 bytes a cell for
        each realization.

    Returns
    -------
    xarray.Dataset
        Lazy, with ``realizations`` and the ``volume`` of each block's kept cells; both are NaN
        where there are none.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> simulation = GaussianSimulation(Spherical(range=50), n_realizations=20, random_state=0)
    >>> simulation = simulation.fit([[0, 0], [40, 0], [0, 90]], [1, 2, 7])
    >>> blocks = simulate_grid(simulation, Grid((10_000, 10_000), first=0, size=1), block=10)
    >>> dict(blocks["realizations"].sizes)
    {'y': 1000, 'x': 1000, 'realization': 20}
    """
    if not isinstance(simulation, GaussianSimulation):
        raise TypeError(
            f"Only GaussianSimulation can be drawn tile by tile; got {type(simulation).__name__}."
        )
    n_cells = check_count(tile_cells, "tile_cells")
    return _Simulation(simulation, check_is_grid(grid), block, n_cells, targets).run(path, verbose)


class _Simulation(Job):
    def __init__(
        self, simulation: Any, grid: Grid, block: Any, tile_cells: int, targets: TableMaker
    ) -> None:
        self.draw, self.grid, n = tile_drawer(simulation), grid, simulation.n_realizations
        self.block, layout = block_layout(grid, block)
        n_blocks = max(tile_cells // int(self.block.prod()), 1)
        super().__init__(layout, {"realizations": slice(0, n), "volume": n}, n_blocks, targets)

    def _cells(self, ranges: Ranges) -> Grid:
        pairs = zip(ranges[::-1], self.block, strict=True)
        return self.grid.window(*(slice(part.start * n, part.stop * n) for part, n in pairs))

    def _evaluate(self, cells: Grid, X: Any) -> Array:
        blocks: Any = block_average(self.draw(X), cells, self.block.tolist())
        return blocks.grid.to_array(np.column_stack([blocks, blocks.tonnage]))
