"""Held-out CRPS of ``variogram="auto"`` on four deposits, over four folds by hole.

    python -m benchmarks.drillholes [DEPOSIT...] [--default] [--turned]

The model is simple kriging of normal scores, or with ``--default`` it is ``AutoCCDF``.
``--turned`` rotates each deposit first, so that its holes and layers lie along no axis.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF, NormalScoreCCDF, SimpleKrigingCCDF
from skgeouq._utils import Array
from skgeouq.variogram import Spherical, rotation

DEPOSITS = {"tom": "zn", "oilsands": "Bitumen", "babbitt": "cu", "copper_creek": "cu"}
N_FOLDS, MOST_TARGETS = 4, 2_000
_SHEET = (246, -61, 0)
GIVEN = Spherical((30, 30, 12), 0.55, 0.05, _SHEET) + Spherical((200, 200, 30), 0.45, 0.0, _SHEET)


def load(name: str) -> tuple[Array, Array, Array]:
    """Coordinates, grades, and the holes numbered by their first appearance."""
    if name == "oilsands":
        table = np.loadtxt(DATA / "oilsands.dat", skiprows=10)
        return table[:, 1:4], table[:, 4], pd.factorize(table[:, 0])[0]
    rows = pd.read_csv(DATA / f"{name}.csv", dtype={"hole": str}).dropna(subset=DEPOSITS[name])
    holes = pd.factorize(rows.hole)[0]
    return rows[["x", "y", "z"]].to_numpy(), rows[DEPOSITS[name]].to_numpy(), holes


def score(model: Any, X: Array, y: Array, holes: Array) -> list[str]:
    """The CRPS of each fold, their mean, and the mean time of a fit."""
    scores, seconds = [], 0.0
    for fold in range(N_FOLDS):
        is_out = holes % N_FOLDS == fold
        start = time.process_time()
        model.fit(X[~is_out], y[~is_out], groups=holes[~is_out])
        seconds += (time.process_time() - start) / N_FOLDS
        rows = np.flatnonzero(is_out)[:: is_out.sum() // MOST_TARGETS + 1]
        scores.append(model.predict_distribution(X[rows]).crps(y[rows]).mean())
    return [", ".join(f"{s:.4g}" for s in scores), f"{np.mean(scores):.4g}", f"{seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deposits", nargs="*", help=f"by default all of: {', '.join(DEPOSITS)}")
    parser.add_argument("--default", action="store_true")
    parser.add_argument("--turned", action="store_true")
    args = parser.parse_args()
    if unknown := set(args.deposits) - set(DEPOSITS):
        parser.error(f"no such deposit: {', '.join(unknown)}")

    def rows() -> Iterator[list[str]]:
        for name in args.deposits or DEPOSITS:
            X, y, holes = load(name)
            X = X @ rotation((35, -55, 20), 3) if args.turned else X
            variograms: dict[str, Any] = {"auto": "auto"}
            if name == "tom" and not args.turned:
                variograms["given"] = GIVEN
            for label, v in variograms.items():
                kriging = NormalScoreCCDF(SimpleKrigingCCDF(v))
                model = AutoCCDF(variogram=v) if args.default else kriging
                yield [name, label, *score(model, X, y, holes)]

    warnings.simplefilter("ignore")
    print_table(["Deposit", "Variogram", "CRPS by fold", "Mean", "Seconds a fit"], rows())


if __name__ == "__main__":
    main()
