"""Held-out Brier and log scores of categories, beside a random forest and nearest neighbours.

python -m benchmarks.categories

Every model is refitted in five folds: random ones for the rock types of windarling.csv, and whole
drillholes for the facies of oilsands.dat. Each peer is the best of its settings in hindsight.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from benchmarks.common import DATA, print_table
from skgeouq import IndicatorKrigingClassifier
from skgeouq._utils import Array
from skgeouq.metrics import brier_score, categorical_log_score

N_FOLDS = 5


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


def scores(model: Any, X: Array, y: Array, folds: Array) -> tuple[float, float, float]:
    """The pooled Brier score and log score, and the CPU seconds."""
    totals, start = np.zeros(2), time.process_time()
    for fold in np.unique(folds):
        test = folds == fold
        fitted = clone(model).fit(X[~test], y[~test])
        pair = y[test], fitted.predict_proba(X[test]), fitted.classes_
        totals += test.mean() * np.array([brier_score(*pair), categorical_log_score(*pair)])
    return totals[0], totals[1], time.process_time() - start


def rows() -> Iterator[list[str]]:
    for name, X, y, folds in data_sets():
        for method, models in contenders(X.shape[1]).items():
            brier, log, seconds = min(scores(model, X, y, folds) for model in models)
            yield [name, method, f"{brier:.4f}", f"{log:.3f}", f"{seconds:.1f}"]


if __name__ == "__main__":
    print_table(["Data", "Method", "Brier", "Log score", "CPU seconds"], rows())
