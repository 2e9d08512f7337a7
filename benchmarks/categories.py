"""Held-out Brier and log scores of categories, beside a random forest and nearest neighbours.

python -m benchmarks.categories [location] [covariates] [realizations]

Every model is refitted in five folds: random ones for the rock types of windarling.csv, and whole
drillholes for the facies of oilsands.dat. Each peer is the best of its settings in hindsight.

With covariates there are five sets, and the peers get the coordinates and the covariates too.
The realizations are of synthetic fields, in which a covariate explains half of the variance.
"""

import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from benchmarks.common import DATA, print_table
from skgeouq import IndicatorKrigingClassifier
from skgeouq._utils import Array
from skgeouq.metrics import brier_score, categorical_log_score
from skgeouq.simulation import IndicatorSimulation

N_FOLDS = 5
N_ROWS = 1_500  # Of a large table.
N_FIELDS = 100


def data_sets() -> Iterator[tuple[str, Array, Array, Array]]:
    """Name, coordinates, categories and folds."""
    rock = np.genfromtxt(DATA / "windarling.csv", None, delimiter=",", names=True, encoding="utf-8")
    folds = np.random.default_rng(0).permutation(len(rock)) % N_FOLDS
    yield "windarling.csv", np.column_stack([rock["x"], rock["y"]]), rock["Lithotype"], folds
    logs = np.loadtxt(DATA / "oilsands.dat", skiprows=10)
    logs = logs[logs[:, 7] > 0]
    holes = np.unique(logs[:, 0], return_inverse=True)[1]
    yield "oilsands.dat by hole", logs[:, 1:4], logs[:, 7].astype(int), holes % N_FOLDS


def contenders(n_dims: int) -> dict[str, list[Any]]:
    """Nearest neighbours may stretch the vertical, as anyone would for flat beds."""
    stretches = [[1, 1, z] for z in (1, 30, 100, 300)] if n_dims == 3 else [[1, 1]]
    return {
        "Indicator kriging": [IndicatorKrigingClassifier()],
        "Random forest": [
            RandomForestClassifier(200, min_samples_leaf=leaf, random_state=0)
            for leaf in (1, 3, 5, 10, 20)
        ],
        "Nearest neighbours": [
            make_pipeline(
                FunctionTransformer(lambda X, by=stretch: X * by),
                KNeighborsClassifier(k, weights=weights),
            )
            for stretch in stretches
            for k in (5, 10, 20, 50, 100)
            for weights in ("uniform", "distance")
        ],
        "Proportions alone": [DummyClassifier()],
    }


def scores(
    model: Any, X: Any, y: Array, folds: Array, groups: Any = None
) -> tuple[float, float, float]:
    """The pooled Brier score and log score, and the CPU seconds."""
    totals, start = np.zeros(2), time.process_time()
    for fold in np.unique(folds):
        test = folds == fold
        given = {} if groups is None else {"groups": groups[~test]}
        fitted = clone(model).fit(X[~test], y[~test], **given)
        pair = y[test], fitted.predict_proba(X[test]), fitted.classes_
        totals += test.mean() * np.array([brier_score(*pair), categorical_log_score(*pair)])
    return totals[0], totals[1], time.process_time() - start


def rows() -> Iterator[list[str]]:
    for name, X, y, folds in data_sets():
        for method, models in contenders(X.shape[1]).items():
            brier, log, seconds = min(scores(model, X, y, folds) for model in models)
            yield [name, method, f"{brier:.4f}", f"{log:.3f}", f"{seconds:.1f}"]


def tables() -> Iterator[tuple[str, pd.DataFrame, Array, Array, Array | None]]:
    """Name, coordinates with covariates, categories, folds and groups."""
    for name, path, label in (
        ("Meuse, flooding", "skill/meuse_zinc.csv", "flooding"),
        ("Lucas, wall", "tables/lucas_house.csv.gz", "wall"),
        ("California, ocean proximity", "tables/california_housing.csv.gz", "ocean_proximity"),
        ("Windarling, rock", "data/windarling.csv", "Lithotype"),
    ):
        table = pd.read_csv(DATA.parent / path).drop(columns="fold", errors="ignore")
        table = table.iloc[np.random.default_rng(0).permutation(len(table))[:N_ROWS]]
        folds = np.arange(len(table)) % N_FOLDS
        yield name, table.drop(columns=label), table[label].to_numpy(), folds, None
    logs = np.loadtxt(DATA / "oilsands.dat", skiprows=10)
    logs = logs[logs[:, 7] > 0]
    holes = np.unique(logs[:, 0], return_inverse=True)[1]
    table = pd.DataFrame(logs[:, 1:6], columns=["x", "y", "z", "bitumen", "fines"])
    table = table.replace(-9, np.nan)
    yield "Oil sands, facies by hole", table, logs[:, 7].astype(int), holes % N_FOLDS, holes


def peers() -> dict[str, list[Any]]:
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    prepare = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (OneHotEncoder(handle_unknown="ignore"), make_column_selector(dtype_exclude="number")),
        sparse_threshold=0,
    )
    models = {
        "Random forest": [
            RandomForestClassifier(200, min_samples_leaf=leaf, random_state=0) for leaf in (1, 5)
        ],
        "Boosting": [
            HistGradientBoostingClassifier(learning_rate=rate, max_depth=depth, random_state=0)
            for rate, depth in ((0.1, None), (0.05, 3))
        ],
        "Logistic regression": [LogisticRegression(C=C, max_iter=2_000) for C in (0.1, 1, 100)],
    }
    return {name: [make_pipeline(prepare, m) for m in each] for name, each in models.items()}


def covariate_rows() -> Iterator[list[str]]:
    ratios = []
    for name, X, y, folds, groups in tables():
        kriging = partial(IndicatorKrigingClassifier, coords=[axis for axis in "xyz" if axis in X])
        own, *others = (
            scores(kriging(covariates=used), X, y, folds, groups)[0] for used in ("all", [])
        )
        others += [min(scores(m, X, y, folds)[0] for m in each) for each in peers().values()]
        ratios.append(own / min(others))
        yield [name, *(f"{brier:.4f}" for brier in (own, *others)), f"{ratios[-1]:.3f}"]
    yield ["Geometric mean", *[""] * 5, f"{np.exp(np.log(ratios).mean()):.3f}"]


def realization_rows() -> Iterator[list[str]]:
    """Three classes in 30 x 30 cells, from 80 samples."""
    cells = np.indices((30, 30), dtype=float).reshape(2, -1).T
    smooth = np.linalg.cholesky(np.exp(-3 * cdist(cells, cells) / 12))
    for name, factor in ("Uncorrelated", np.eye(len(cells))), ("As smooth as the rest", smooth):
        found = []
        for seed in range(N_FIELDS):
            rng = np.random.default_rng(seed)
            covariate = factor @ rng.normal(size=len(cells))
            y = np.digitize(smooth @ rng.normal(size=len(cells)) + covariate, [-0.5, 1.2])
            X, rows = np.column_stack([cells, covariate]), rng.choice(len(y), 80, replace=False)
            columns: dict[str, Any] = {"coords": [0, 1], "covariates": "all"}
            proba = IndicatorKrigingClassifier(**columns).fit(X[rows], y[rows]).predict_proba(X)
            drawn = IndicatorSimulation(**columns, random_state=seed).fit(X[rows], y[rows])
            is_class = drawn.transform(X)[:, :, None] == np.arange(3)
            low, high = np.quantile(is_class.mean(axis=0), [0.1, 0.9], axis=0)
            truth, is_rare = np.bincount(y) / len(y), (proba > 0) & (proba < 0.1)
            held = np.mean((low <= truth) & (truth <= high))
            found.append([held, proba[is_rare].sum(), is_class.mean(axis=1)[is_rare].sum()])
        held, expected, counted = np.mean(found, axis=0)
        yield [name, f"{held:.0%}", f"{counted / expected:.2f}"]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["location", "covariates", "realizations"]
    if "location" in parts:
        print_table(["Data", "Method", "Brier", "Log score", "CPU seconds"], rows())
    if "covariates" in parts:
        names = ["With covariates", "Indicator kriging", *peers()]
        print_table(["Data", *names, "Over the best"], covariate_rows())
    if "realizations" in parts:
        header = ["Covariate", "80% holds the share", "Unlikely classes, drawn over predicted"]
        print_table(header, realization_rows())
