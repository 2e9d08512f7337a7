"""Held-out CRPS, G and 90% coverage of ``AutoCCDF()`` and its peers on public data.

python -m benchmarks.skill [FOLDER_WITH_THE_DATA]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.model_selection import GroupShuffleSplit, RepeatedKFold
from sklearn.preprocessing import StandardScaler

from benchmarks.common import DATA, has_gstat, print_table, run_gstat
from skgeouq import AutoCCDF
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal
from skgeouq.distributions._composite import pool
from skgeouq.io import read_table
from skgeouq.metrics import accuracy_scores, crps

Split = tuple[Array, Array, Array, Array]  # Training X and y, then test X and y.
Contestant = Callable[[Array, Array, Array], Distribution]

GSTAT = """
place <- reformulate(names(targets))
model <- fit.variogram(variogram(value ~ 1, place, samples), vgm(c("Sph", "Exp", "Gau")))
nmax <- if (nrow(samples) > 2000) 100 else Inf
k <- krige(value ~ 1, place, samples, targets, model, nmax=nmax, debug.level=0)
result <- cbind(k$var1.pred, k$var1.var)
"""


def normal(mean: Array, variance: Array, y: Array) -> Normal:
    """Where a peer fails, it gets the global mean and variance instead of no score."""
    failed = ~np.isfinite(mean + variance)
    std = np.sqrt(np.where(failed, y.var(), np.maximum(variance, 0)))
    return Normal(np.where(failed, y.mean(), mean), std)


def skgeouq(X: Array, y: Array, targets: Array) -> Distribution:
    return AutoCCDF().fit(X, y).predict_distribution(targets)


def gstat(X: Array, y: Array, targets: Array) -> Distribution:
    samples, places = (dict(zip("xyz", a.T, strict=False)) for a in (X, targets))
    return normal(*run_gstat(GSTAT, samples=samples | {"value": y}, targets=places).T, y)


def pykrige(X: Array, y: Array, targets: Array) -> Distribution:
    from pykrige import OrdinaryKriging, OrdinaryKriging3D

    # In 3-D it always runs an O(n⁴) cross-validation, which no prediction uses.
    with patch("pykrige.ok3d._find_statistics", return_value=np.ones((3, 3))):
        model = (OrdinaryKriging if X.shape[1] == 2 else OrdinaryKriging3D)(*X.T, y)
    return normal(*map(np.asarray, model.execute("points", *targets.T)), y)


def gaussian_process(X: Array, y: Array, targets: Array) -> Distribution:
    """On standardised coordinates, which spares it the anisotropy of a thin layer."""
    scale = StandardScaler().fit(X).transform
    kernel = ConstantKernel() * Matern(0.5) + WhiteKernel(0.3)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(scale(X), y)
    return Normal(*model.predict(scale(targets), return_std=True))


def contestants() -> dict[str, Contestant | None]:
    return {
        "AutoCCDF": skgeouq,
        "gstat": gstat if has_gstat() else None,
        "PyKrige": pykrige if find_spec("pykrige") else None,
        "GaussianProcessRegressor": gaussian_process,
    }


def data_sets(folder: Path) -> Iterator[tuple[str, list[Split]]]:
    def read(name: str, *columns: int) -> Array:
        return read_table(folder / name).numbers(list(columns))

    def split(data: Array, folds: Iterator[tuple[Array, Array]]) -> list[Split]:
        return [(data[a, :-1], data[a, -1], data[b, :-1], data[b, -1]) for a, b in folds]

    cluster, truth = read("cluster.dat", 1, 2, 3), read("true.dat", 1)[:, 0]
    grid = np.stack(np.meshgrid(np.arange(50), np.arange(50)), axis=-1).reshape(-1, 2) + 0.5
    unsampled = np.ones(len(grid), dtype=bool)
    unsampled[(cluster[:, :2] // 1 @ [1, 50]).astype(int)] = False
    yield "cluster", [(cluster[:, :2], cluster[:, 2], grid[unsampled], truth[unsampled])]
    small = {
        "meuse.csv": (1, 2, 3),
        "walker.dat": (2, 3, 4),
        "red.dat": (2, 3, 5),
        "wells62.dat": (2, 3, 4),
    }
    for name, columns in small.items():
        data = read(name, *columns)
        yield (
            Path(name).stem,
            split(data, RepeatedKFold(n_splits=5, n_repeats=4, random_state=0).split(data)),
        )
    data = read("oilsands.dat", 1, 2, 3, 4, 5)
    data = data[data[:, -1] >= 0]
    holes = GroupShuffleSplit(3, test_size=0.2, random_state=0).split(data, groups=data[:, 0])
    yield "oilsands", split(data[:, 1:], holes)


def score(contestant: Contestant, splits: list[Split]) -> tuple[float, float, float]:
    y = np.concatenate([split[3] for split in splits])
    pooled = pool([contestant(*split[:3]) for split in splits], np.arange(len(y)))
    scores = accuracy_scores(y, pooled)
    return crps(y, pooled), scores.goodness, scores.coverage[89]


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    ratios = []

    def rows() -> Iterator[list[str]]:
        for name, splits in data_sets(folder):
            results = [c and score(c, splits) for c in contestants().values()]
            ours, *peers = (result[0] for result in results if result)
            ratios.append(ours / min(peers))
            cells = [f"{r[0]:.4g} / {r[1]:.2f} / {r[2]:.0%}" if r else "absent" for r in results]
            yield [name, *cells, f"{ratios[-1]:.3f}"]

    print("Each cell is CRPS / G / coverage of the 90% interval.\n")
    print_table(["Data", *contestants(), "CRPS over best peer"], rows())
    print(f"\nGeometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {max(ratios):.3f}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
