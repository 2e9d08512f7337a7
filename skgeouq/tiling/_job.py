"""Work on a grid that any process can do a tile of, and the two ways to run it."""

import itertools
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from skgeouq._engine.parallel import progress_bar, tracked
from skgeouq._utils import Array, require
from skgeouq.grid import Grid, labelled
from skgeouq.io import FilePath, netcdf_file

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
