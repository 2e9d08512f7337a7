"""Realizations of large models, fitting included, beside boitata and beside the release."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from benchmarks.race import Contestant
from benchmarks.speed import JOBS, Case, Target, samples
from skgeouq import AutoCCDF, OrdinaryKrigingCCDF
from skgeouq._utils import Array
from skgeouq.grid import Grid
from skgeouq.planning import next_samples
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical

_NUGGET = 0.2


class Job(NamedTuple):
    X: Array
    y: Array
    holes: Any
    grid: Grid
    ranges: tuple[float, ...]
    count: int


@cache
def babbitt() -> Job:
    table = pd.read_csv(DATA / "babbitt.csv")
    X, shape = table[["x", "y", "z"]].to_numpy(), (100, 100, 40)
    low, high = np.quantile(X, [0.2, 0.8], axis=0)
    size = (high - low) / shape
    grid = Grid(shape, low + size / 2, size)
    return Job(X, table.cu.to_numpy(), table.hole, grid, (1200, 1200, 240), 50)


def square() -> Job:
    return Job(*samples(2_000), None, Grid((500, 500), 1, 2), (150, 150), 100)


def plain(make: Callable[[], Job]) -> None:
    job = make()
    variogram = Spherical(job.ranges, nugget=_NUGGET)
    simulation = GaussianSimulation(variogram, n_realizations=job.count, n_jobs=JOBS)
    simulation.fit(job.X, job.y).transform(job.grid)


def default(make: Callable[[], Job]) -> None:
    job = make()
    AutoCCDF(n_jobs=JOBS).fit(job.X, job.y, groups=job.holes).sample_y(job.grid, job.count)


def sequential(make: Callable[[], Job]) -> None:
    """On its own block model, where realizations share a path. It keeps only their summary."""
    import boitata

    job, reach = make(), make().ranges[0]
    corner = np.subtract(job.grid.first, np.divide(job.grid.size, 2))
    blocks = boitata.BlockModel(tuple(corner), job.grid.size, job.grid.shape)
    structure = boitata.Structure("spherical", 1 - _NUGGET, reach)
    variogram = boitata.Variogram([structure], nugget=_NUGGET, ratios=(1, job.ranges[-1] / reach))
    model = boitata.SGS(variogram, boitata.Search(reach, max_samples=32)).fit(job.X, job.y)
    model.simulate(blocks, n=job.count)


def holes(count: int) -> None:
    rng = np.random.default_rng(0)
    model = OrdinaryKrigingCCDF(Spherical(range=200, nugget=0.1))
    model.fit(rng.uniform(0, 1000, (50, 3)), rng.normal(size=50))
    collars, depths = rng.uniform(0, 1000, (1000, 2)), np.tile(np.arange(10) * 100.0, 1000)
    candidates, groups = np.column_stack([collars.repeat(10, 0), depths]), np.arange(10_000) // 10
    next_samples(model, rng.uniform(0, 1000, (100, 3)), count, candidates=candidates, groups=groups)


def _beside_peer(title: str, make: Callable[[], Job], bound: float) -> Case:
    contestants = {
        "plain": Contestant(partial(plain, make), fast=True),
        "default": Contestant(partial(default, make), fast=True),
        "boitata": Contestant(partial(sequential, make), "boitata"),
    }
    bounds = {"plain": bound, "default": 1.5}
    return Case(title, contestants, [Target(k, "boitata", b, True) for k, b in bounds.items()])


def _beside_release(title: str, make: Callable[[], Job]) -> Case:
    run = partial(default, make)
    contestants = {"today": Contestant(run), "release": Contestant(run, released=True)}
    return Case(f"{title}, without `fast`", contestants, [Target("today", "release", 0.4, True)])


_SQUARE, _BABBITT = "2,000 samples, 500 × 500 × 100", "`babbitt.csv`, 400,000 cells × 50"
CASES = {
    "square": _beside_peer(_SQUARE, square, 0.5),
    "square-release": _beside_release(_SQUARE, square),
    "plan-holes": Case(
        "Ten times the planned holes",
        {"300": Contestant(partial(holes, 300)), "30": Contestant(partial(holes, 30))},
        [Target("300", "30", 12, True)],
    ),
}
if DATA.exists():
    CASES["babbitt"] = _beside_peer(_BABBITT, babbitt, 0.7)
    CASES["babbitt-release"] = _beside_release(_BABBITT, babbitt)
