"""Maps and realizations as work that any process can do a tile of, and the two ways to run it."""

import itertools
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar, tracked
from skgeouq._foreign import predict_distribution
from skgeouq._utils import Array, check_count, check_finite, check_number, require
from skgeouq.distributions import Normal
from skgeouq.grid import TILE_CELLS, Grid, block_average, block_layout, check_is_grid, labelled
from skgeouq.io import FilePath, netcdf_file
from skgeouq.simulation import GaussianSimulation, tile_drawer

Ranges: TypeAlias = tuple[slice, ...]  # A tile's cells along z, y and x.
TableMaker: TypeAlias = Callable[[Array], Any] | None

_NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf", ".cdf", ".h5", ".hdf5", "")  # NetCDF-4 is HDF5.
_QUEUED = 2  # Tiles for each of the cluster's threads: one at work and one waiting.


class Job(ABC):
    """Holds the model and the grid, so that a task need hold no more than a tile's ranges.

    ``layout`` is the grid of the results, and ``columns`` says which of a tile's columns each
    variable is: a number for a map, or a slice for realizations.
    """

    def __init__(
        self, layout: Grid, columns: dict[str, int | slice], tile_cells: int, targets: TableMaker
    ) -> None:
        if targets is not None and not callable(targets):
            raise TypeError(
                "targets must be a function from a tile's centres to the table that the model "
                f"takes; got {type(targets).__name__}."
            )
        self.layout, self.columns, self.targets = layout, columns, targets
        self.cuts = layout.tile_ranges(tile_cells)[::-1]
        self.width = max(c.stop if isinstance(c, slice) else c + 1 for c in columns.values())

    @abstractmethod
    def _cells(self, ranges: Ranges) -> Grid:
        """The cells at which the model is evaluated for one tile."""

    @abstractmethod
    def _evaluate(self, cells: Grid, X: Any) -> Array:
        """One tile, shape (nz, ny, nx, width), from the table ``X`` of its kept cells."""

    def tile(self, ranges: Ranges) -> Array:
        if not len(cells := self._cells(ranges)):
            return np.full((*(part.stop - part.start for part in ranges), self.width), np.nan)
        return self._evaluate(cells, cells if self.targets is None else self.targets(cells.points))

    def run(self, path: FilePath | None, verbose: bool) -> Any:
        """A dataset that is computed on demand, or is computed now into the file at ``path``."""
        if path is None:
            return _lazy(self)
        if Path(path).suffix.lower() not in _NETCDF_SUFFIXES:
            raise ValueError(
                f"Tiles are written as NetCDF, which {path} would not be. Name a .nc file."
            )
        with progress_bar("Writing tiles", verbose):
            _write(self, path)
        from skgeouq.tiling._stored import open_tiles  # It needs xarray, which is an extra.

        return open_tiles(path)


def _lazy(job: Job) -> Any:
    array, dask = require("dask.array", "dask"), require("dask", "dask")
    # Named, or Dask would hash the model; and one key, so that a worker fetches it once.
    token = uuid.uuid4().hex
    shared = dask.delayed(job, name=f"model-{token}", traverse=False)
    chunks = (*(tuple(part.stop - part.start for part in cut) for cut in job.cuts), (job.width,))
    meta = np.empty((0,) * len(chunks))
    tiles = array.map_blocks(_numbered_tile, shared, chunks=chunks, meta=meta, name=f"tile-{token}")
    return labelled(job.layout, {name: tiles[..., at] for name, at in job.columns.items()})


def _numbered_tile(job: Job, block_id: tuple[int, ...] = ()) -> Array:
    return job.tile(tuple(cut[i] for cut, i in zip(job.cuts, block_id, strict=False)))


def _write(job: Job, path: FilePath) -> None:
    """Only this process writes, so that a worker's death can leave no lock or broken file."""
    tiles, row = list(itertools.product(*job.cuts)), np.empty(job.width)
    widths = {name: row[at].shape for name, at in job.columns.items()}
    with netcdf_file(path, job.layout, widths) as write, closing(_results(job, tiles)) as results:
        for ranges, values in tracked(results, len(tiles)):
            for name, at in job.columns.items():
                write(name, ranges, values[..., at])


def _results(job: Job, tiles: list[Ranges]) -> Any:
    """Each tile with its values, from the Dask cluster if there is a client, in any order."""
    try:
        client = sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return ((ranges, job.tile(ranges)) for ranges in tiles)
    return _from_cluster(client, job, iter(tiles))


def _from_cluster(client: Any, job: Job, tiles: Iterator[Ranges]) -> Iterator[tuple[Ranges, Array]]:
    # A plugin reaches each worker once, also one that joins later. Scattered data is lost with
    # its worker, and copies of a task's result are dropped whenever the cluster is idle.
    distributed, name = require("distributed", "dask"), f"skgeouq-{uuid.uuid4().hex}"
    plugin = distributed.WorkerPlugin()
    plugin.job = job
    running: dict[Any, Ranges] = {}
    try:
        client.register_plugin(plugin, name=name)
        while True:
            room = _QUEUED * max(sum(client.nthreads().values()), 1) - len(running)
            for ranges in itertools.islice(tiles, max(room, 0)):
                running[client.submit(_tile_on_worker, name, ranges, pure=False)] = ranges
            if not running:
                return
            for future in distributed.wait([*running], return_when="FIRST_COMPLETED").done:
                yield running.pop(future), future.result()
                future.release()
    finally:
        client.cancel([*running])
        client.unregister_worker_plugin(name)


def _tile_on_worker(name: str, ranges: Ranges) -> Array:
    return require("distributed", "dask").get_worker().plugins[name].job.tile(ranges)


def predict_grid(
    estimator: Any,
    grid: Grid,
    *,
    quantiles: ArrayLike = (),
    cutoffs: ArrayLike = (),
    targets: TableMaker = None,
    path: FilePath | None = None,
    tile_cells: int = TILE_CELLS,
    verbose: bool = False,
) -> Any:
    """Maps of the mean, the standard deviation, quantiles and chances, on a grid of any size.

    Each worker gets the model once, and makes its own tiles. The numbers are those of
    ``predict_distribution(estimator, grid)``.

    Parameters
    ----------
    estimator : fitted estimator
        Anything that :func:`~skgeouq.model_selection.predict_distribution` accepts.
    grid : Grid
    quantiles : array-like of shape (n_quantiles,), optional
        Probabilities; 0.1 gives the variable ``P10``.
    cutoffs : array-like of shape (n_cutoffs,), optional
        500 gives the variable ``prob_above_500``.
    targets : callable, optional
        For a model with covariates: from a tile's centres, shape (n, n_dims), to its ``X``.
    path : str or path-like, optional
        A NetCDF file to write now, by the current Dask client's workers if there is a client.
        It needs the ``gis`` extra. Without a path nothing is computed until the values are
        asked for, which needs the ``dask`` extra.
    tile_cells : int, default=250_000
        The most cells in a tile.
    verbose : bool, default=False
        Whether to show the progress of writing.

    Returns
    -------
    xarray.Dataset
        Lazy, with ``mean``, ``std`` and the other variables; NaN in masked cells.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = OrdinaryKrigingCCDF(Spherical(range=50)).fit([[0, 0], [4, 0]], [1, 3])
    >>> maps = predict_grid(model, Grid((10_000, 10_000), first=0, size=1), cutoffs=[2])
    >>> float(maps["prob_above_2"].sel(x=2, y=0).round(6))
    0.5
    """
    check_is_fitted(estimator)
    levels = [check_number(q, "Each quantile", 0, 1) for q in np.ravel(quantiles).tolist()]
    limits = np.ravel(check_finite(cutoffs, "cutoffs")).tolist()
    job = _Prediction(estimator, check_is_grid(grid), levels, limits, tile_cells, targets)
    return job.run(path, verbose)


class _Prediction(Job):
    def __init__(
        self, model: Any, grid: Grid, quantiles: list[float], cutoffs: list[float], *options: Any
    ) -> None:
        self.model, self.quantiles, self.cutoffs = model, quantiles, cutoffs
        names = Normal(0, 1).describe(quantiles, cutoffs)
        super().__init__(grid, {name: i for i, name in enumerate(names)}, *options)

    def _cells(self, ranges: Ranges) -> Grid:
        return self.layout.window(*ranges[::-1])

    def _evaluate(self, cells: Grid, X: Any) -> Array:
        columns = predict_distribution(self.model, X).describe(self.quantiles, self.cutoffs)
        return cells.to_array(np.column_stack([*columns.values()]))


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
