"""Realizations of the default model against four real fields, beside those of release 0.2.

python -m benchmarks.fields [--trials N]
"""

import argparse
import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks import release
from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF
from skgeouq._utils import Array
from skgeouq.distributions import Empirical
from skgeouq.grid import Grid
from skgeouq.simulation import GaussianSimulation

FIELDS = ["brisbane_rain", "blanca_magnetic", "lena_channels", "walker_v"]
DESIGNS = ["random", "infill", "clustered"]
SIDE, BLOCK, N_REALIZATIONS = 48, 4, 100
CELLS = Grid((SIDE, SIDE), first=0, size=1).points
_LAGS = 1, 2, 4, 8, 16
_RATIOS = ["CRPS of blocks", "CRPS of the mean", "Histogram's error", "Variogram's error"]
_SHARES = ["80% holds: blocks", "the mean", "the tonnage"]


@cache
def whole_field(name: str) -> Array:
    return np.loadtxt(DATA.parent / "fields" / f"{name}.txt.gz")


def truth_of(name: str) -> Array:
    return whole_field(name)[2::4, 2::4].ravel()


def samples(name: str, design: str, seed: int) -> tuple[Array, Array]:
    """120 random cells; 72, and 6 beside each of the 8 richest; or 20 clusters of 10 fine cells."""
    rng, cells, values = np.random.default_rng(seed), CELLS, truth_of(name)
    if design == "clustered":
        cells, values = Grid((192, 192), first=-0.5, size=0.25).points, whole_field(name).ravel()
        centres, rows, reach, each = rng.choice(len(cells), 20, replace=False), [], 1.25, 10
    else:
        rows = rng.choice(len(cells), 120 if design == "random" else 72, replace=False).tolist()
        richest = np.array(rows)[np.argsort(values[rows], kind="stable")[-8:]]
        centres, reach, each = richest[: 8 * (design == "infill")], 3, 6
    for centre in centres:
        near = np.flatnonzero(np.linalg.norm(cells - cells[centre], axis=1) <= reach)
        free = np.setdiff1d(near, rows)
        rows += rng.choice(free, min(each, len(free)), replace=False).tolist()
    return cells[rows], values[rows]


def scores(truth: Array, realizations: Array) -> list[float]:
    """In the order of the tables' columns."""
    maps = np.column_stack([truth, realizations]).reshape(SIDE, SIDE, -1)
    n = SIDE // BLOCK
    blocks = maps.reshape(n, BLOCK, n, BLOCK, -1).mean(axis=(1, 3)).reshape(n * n, -1)
    means = maps.mean(axis=(0, 1))[None]
    tonnages = (maps > np.quantile(truth, 0.8)).mean(axis=(0, 1))[None]
    gamma = np.array(
        [np.mean((m[h:] - m[:-h]) ** 2, (0, 1)) for h in _LAGS for m in (maps, maps.swapaxes(0, 1))]
    )

    def holds(table: Array) -> float:
        low, high = np.quantile(table[:, 1:], [0.1, 0.9], axis=1)
        return float(np.mean((low <= table[:, 0]) & (table[:, 0] <= high)))

    return [
        *(Empirical(table[:, 1:]).crps(table[:, 0]).mean() for table in (blocks, means)),
        np.abs(np.sort(realizations, axis=0) - np.sort(truth)[:, None]).mean(),
        np.abs(np.log(gamma[:, 1:].mean(axis=1) / gamma[:, 0])).mean(),
        *map(holds, (blocks, means, tonnages)),
    ]


def of_today(X: Array, y: Array, seed: int) -> Array:
    return AutoCCDF().fit(X, y).sample_y(CELLS, N_REALIZATIONS, seed)


def of_the_release(X: Array, y: Array, seed: int) -> Array:
    """What its ``skgeouq simulate`` ran."""
    options = {"n_realizations": N_REALIZATIONS, "parameter_uncertainty": True}
    return GaussianSimulation(random_state=seed, **options).fit(X, y).transform(CELLS)


def trials(simulate: Callable[[Array, Array, int], Array], n_trials: int) -> list:
    """The scores of each design, field and trial."""
    warnings.simplefilter("ignore")
    return [
        [
            [scores(truth_of(f), simulate(*samples(f, d, seed), seed)) for seed in range(n_trials)]
            for f in FIELDS
        ]
        for d in DESIGNS
    ]


def rows(today: Array, released: Array) -> Iterator[list[str]]:
    """Errors over the release's, then the shares held, with the release's in brackets."""
    today, released, n = today.mean(axis=2), released.mean(axis=2), len(_RATIOS)

    def row(name: str, part: tuple) -> list[str]:
        new, old = (scores[part].reshape(-1, scores.shape[-1]) for scores in (today, released))
        ratios = np.exp(np.log(new[:, :n] / old[:, :n]).mean(axis=0))
        shares = zip(new[:, n:].mean(axis=0), old[:, n:].mean(axis=0), strict=True)
        return [name, *(f"{r:.3f}" for r in ratios), *(f"{a:.0%} ({b:.0%})" for a, b in shares)]

    yield from (row(design, np.s_[i, :]) for i, design in enumerate(DESIGNS))
    yield from (row(field, np.s_[:, j]) for j, field in enumerate(FIELDS))
    yield row("all", np.s_[:, :])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fields", description=__doc__)
    parser.add_argument("--trials", type=int, default=30)
    n_trials = parser.parse_args().trials
    if (folder := release.unpacked()) is None or not DATA.exists():
        sys.exit("This needs the fields in ../shared, and git's history for the release.")
    code = (
        f"import json; from benchmarks import release; release.prefer({folder!r}); "
        f"from benchmarks.fields import *; print(json.dumps(trials(of_the_release, {n_trials})))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as other:
        today, released = trials(of_today, n_trials), json.loads(other.communicate()[0])
    print_table(["", *_RATIOS, *_SHARES], rows(np.array(today), np.array(released)))


if __name__ == "__main__":
    main()
