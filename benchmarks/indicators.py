"""Indicator simulation beside gstat's: how closely it reproduces its model, and how fast.

python -m benchmarks.indicators [CELLS_A_SIDE [FIELDS]]

Two categories, one with a share of 20%, without samples and with 24 neighbours. A realization's
variogram is given as a multiple of the model's. Then how often the 80% interval of a category's
proportion holds the truth, on synthetic fields of three categories with the variograms fitted.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.common import has_gstat, print_table, run_gstat
from skgeouq._utils import Array
from skgeouq.datasets import make_field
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


def rows(side: int, count: int = 100) -> Iterator[list[str]]:
    grid = Grid((side, side), (0, 0), (1, 1))
    ours(Exponential(RANGE), grid, 1)  # Compiles the kernel.
    for in_r, model in MODELS.items():
        runs = {"skgeouq": ours(model, grid, count)}
        if has_gstat():
            runs["gstat"] = gstat(in_r, grid, count)
        for name, (draws, seconds) in runs.items():
            maps = draws.reshape(side, side, count)
            gamma = np.array([np.mean(maps[lag:] != maps[:-lag]) / 2 for lag in LAGS])
            ratios = [f"{ratio:.2f}" for ratio in gamma / (SHARE * (1 - SHARE) * model(LAGS))]
            yield [type(model).__name__, name, f"{draws.mean():.1%}", *ratios, f"{seconds:.1f}"]


def is_held(global_proportions: str, seed: int) -> Array:
    """For each category, whether its 80% interval holds its true share of 1,600 cells."""
    field = make_field(80, grid_shape=(40, 40), random_state=seed)
    truth, y = (np.digitize(values, [0.0, 0.85]) for values in (field.truth, field.y))
    simulation = IndicatorSimulation(global_proportions=global_proportions, random_state=seed)
    shares = simulation.fit(field.X, y).proportions(field.grid)
    low, high = np.quantile(shares, [0.1, 0.9], axis=0)
    true = (truth[:, None] == simulation.classes_).mean(axis=0)
    return (low <= true) & (true <= high)


def main(side: int = 200, n_fields: int = 100) -> None:
    print_table(
        ["Model", "By", "Share", *(f"Lag {lag}" for lag in LAGS), "CPU seconds"], rows(side)
    )
    print()
    held = (
        [option, f"{np.concatenate([is_held(option, s) for s in range(n_fields)]).mean():.0%}"]
        for option in ("uncertain", "fixed")
    )
    print_table(["global_proportions", "Held"], held)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
