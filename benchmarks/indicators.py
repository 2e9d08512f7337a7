"""Indicator simulation beside gstat's: how closely it reproduces its model, and how fast.

python -m benchmarks.indicators [CELLS_A_SIDE [REALIZATIONS]]

Two categories, one with a share of 20%, without samples and with 24 neighbours. A realization's
variogram is given as a multiple of the model's.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.common import has_gstat, print_table, run_gstat
from skgeouq._utils import Array
from skgeouq.grid import Grid
from skgeouq.simulation import IndicatorSimulation
from skgeouq.variogram import Exponential, Spherical, Variogram

SHARE, RANGE, LAGS = 0.2, 15, (1, 4, 12)
MODELS = {f'"Exp", {RANGE / 3}': Exponential(RANGE), f'"Sph", {RANGE}': Spherical(RANGE)}


def ours(model: Variogram, grid: Grid, count: int) -> tuple[Array, float]:
    options = {"conditional": False, "global_proportions": [1 - SHARE, SHARE], "random_state": 0}
    start = time.process_time()
    simulation = IndicatorSimulation(model, n_realizations=count, **options)
    return simulation.fit(grid.points[:2], [0, 1]).transform(grid), time.process_time() - start


def gstat(model: str, grid: Grid, count: int) -> tuple[Array, float]:
    result = run_gstat(
        f"""set.seed(0)
        g <- gstat(formula=z~1, locations=~x+y, dummy=TRUE, beta={SHARE}, nmax=24,
                   model=vgm({SHARE * (1 - SHARE)}, {model}))
        seconds <- system.time(
            s <- predict(g, cells, nsim={count}, indicators=TRUE, debug.level=0))
        result <- rbind(as.matrix(s[, -(1:2)]), sum(seconds[1:2]))""",
        cells=dict(zip("xy", grid.points.T, strict=True)),
    )
    return result[:-1], result[-1, 0]


def rows(side: int = 200, count: int = 100) -> Iterator[list[str]]:
    grid = Grid((side, side), (0, 0), (1, 1))
    for in_r, model in MODELS.items():
        runs = {"skgeouq": ours(model, grid, count)}
        if has_gstat():
            runs["gstat"] = gstat(in_r, grid, count)
        for name, (draws, seconds) in runs.items():
            maps = draws.reshape(side, side, count)
            gamma = np.array([np.mean(maps[lag:] != maps[:-lag]) / 2 for lag in LAGS])
            ratios = [f"{ratio:.2f}" for ratio in gamma / (SHARE * (1 - SHARE) * model(LAGS))]
            yield [type(model).__name__, name, f"{draws.mean():.1%}", *ratios, f"{seconds:.1f}"]


if __name__ == "__main__":
    header = ["Model", "By", "Share", *(f"Lag {lag}" for lag in LAGS), "CPU seconds"]
    print_table(header, rows(*map(int, sys.argv[1:])))
