"""``AutoCCDF`` on tables with many covariates, repeated places and gaps, against the best peer.

    python -m benchmarks.tables [PART...]

The parts are large, soil, counts, printed and cost. The peers' scores are read from the tables'
folder; cost runs LightGBM in the same process.
"""

import argparse
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF
from skgeouq._utils import Array
from skgeouq.metrics import crps

TABLES = DATA.parent / "tables"
LEVELS = (np.arange(100) + 0.5) / 100
SOIL = "few", "narrow", "wide"
OF_COUNTS = ["x", "y", "b_depth", "c_dist", "temp_surf", "temp_20m", "net_area"]


def read(name: str) -> tuple[pd.DataFrame, Array, Array]:
    data = pd.read_csv(TABLES / f"{name}.csv.gz")
    X = data.drop(columns=["value", "fold"])
    if name == "mackerel_eggs":
        X = X[OF_COUNTS].assign(b_depth=np.sqrt(X.b_depth))
    return X, data.value.to_numpy(float), data.fold.to_numpy()


def tables_of(kinds: tuple[str, ...]) -> Iterator[tuple[str, str, float]]:
    """Each table's name, its kind, and the least CRPS of a peer."""
    peers = pd.read_csv(TABLES / "peers.csv", index_col="set").drop(columns="release")
    for name, row in peers[peers.kind.isin(kinds)].iterrows():
        yield name, row.kind, row.drop("kind").min()


def fit(X: pd.DataFrame, y: Array) -> AutoCCDF:
    return AutoCCDF(coords=["x", "y"], covariates="all").fit(X, y)


def held_out(name: str, kind: str) -> tuple[float, float]:
    """The CRPS, from 100 quantiles as the peers' is, and the share that the 90% interval holds."""
    X, y, fold = read(name)
    losses, inside = [], []
    for test in [fold == k for k in range(1 if kind == "large" else 5)]:
        local, truth = fit(X[~test], y[~test]).predict_distribution(X[test]), y[test]
        errors = local.quantiles(LEVELS) - truth[:, None]
        losses.extend(2 * (((errors > 0) - LEVELS) * errors).mean(axis=1))
        low, high = local.interval(0.9)
        inside.extend((low <= truth) & (truth <= high))
    return float(np.mean(losses)), float(np.mean(inside))


def by_kind(rows: list[tuple[str, float]]) -> pd.Series:
    ratios = pd.DataFrame(rows, columns=["kind", "ratio"])
    return np.exp(np.log(ratios.ratio).groupby(ratios.kind).mean())


def skill(*kinds: str) -> None:
    ratios, shares = [], {kind: [] for kind in kinds}

    def rows() -> Iterator[list[str]]:
        for name, kind, best in tables_of(kinds):
            score, share = held_out(name, kind)
            ratios.append((kind, score / best))
            shares[kind].append(share)
            yield [name, kind, f"{score:.5g}", f"{score / best:.3f}", f"{share:.0%}"]

    print_table(["Table", "Kind", "CRPS", "Over the best peer", "In 90%"], rows())
    means = ([k, f"{r:.3f}", f"{np.mean(shares[k]):.1%}"] for k, r in by_kind(ratios).items())
    print_table(["Kind", "Geometric mean", "In 90%"], means)


def printed() -> None:
    """The leave-one-out CRPS, which ``assess`` prints, divided by the held-out CRPS.

    Both are of the same rows: those of fold 0 in a large table, and otherwise all.
    """
    ratios = []
    for name, kind, _ in tables_of(("large", *SOIL)):
        X, y, fold = read(name)
        rows = fold == 0 if kind == "large" else fold >= 0
        own = crps(y[rows], fit(X, y).loo_distribution()[rows])
        ratios.append((kind, own / held_out(name, kind)[0]))
    rows = ([kind, f"{ratio:.3f}"] for kind, ratio in by_kind(ratios).items())
    print_table(["Kind", "Printed CRPS divided by the held-out CRPS"], rows)


def lightgbm_intervals(X: pd.DataFrame, y: Array, targets: pd.DataFrame) -> Array:
    """Normalised conformal prediction, from the residuals of five folds."""
    from lightgbm import LGBMRegressor
    from sklearn.model_selection import KFold, cross_val_predict

    text = dict.fromkeys(X.select_dtypes(exclude="number"), "category")
    both = pd.concat([X, targets]).astype(text)
    X, targets, logs = both[: len(X)], both[len(X) :], np.log(y)
    trend = LGBMRegressor(n_estimators=400, learning_rate=0.05, verbose=-1)
    errors = logs - cross_val_predict(trend, X, logs, cv=KFold(5, shuffle=True, random_state=0))
    size = LGBMRegressor(objective="gamma", verbose=-1).fit(X, np.abs(errors) + 1e-6)
    ends = np.quantile(errors / size.predict(X), [[0.05], [0.95]])
    return np.exp(trend.fit(X, logs).predict(targets) + ends * size.predict(targets))


def least_seconds(job: Callable[[], Any], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def cost() -> None:
    X, y, fold = read("lucas_house")
    train, targets = (X[fold != 0], y[fold != 0]), X[fold == 0]
    ours = least_seconds(lambda: fit(*train).predict_distribution(targets).interval(0.9), 2)
    theirs = least_seconds(partial(lightgbm_intervals, *train, targets), 2)
    model = fit(*train)
    rows = [
        ["Fit and predict", f"{ours:.1f} s, {ours / theirs:.2f} times LightGBM's"],
        ["The pickled model", f"{len(pickle.dumps(model)) / 1e6:.1f} MB"],
        ["One row", f"{1e3 * least_seconds(partial(model.predict, targets[:1]), 30):.1f} ms"],
    ]
    print_table(["Lucas County", "Cost"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parts = {
        "large": partial(skill, "large"),
        "soil": partial(skill, *SOIL),
        "counts": partial(skill, "counts"),
        "printed": printed,
        "cost": cost,
    }
    warnings.simplefilter("ignore")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
