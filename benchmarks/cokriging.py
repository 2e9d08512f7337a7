"""Cokriging iron on ``windarling.csv`` from one sample in eight and seven other grades.

Run ``python -m benchmarks.cokriging``. Each of the eight ways to thin the iron is scored on the
samples that it drops.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

import skgeouq as sg
from benchmarks.common import DATA, has_gstat, print_table, run_gstat
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal
from skgeouq.io import read_table

SECONDARY = ["P", "SiO2", "Al2O3", "S", "Mn", "CL", "LOI"]
ONE_IN = 8

# The variables are standardised, and the model is fitted where all are known, since direct and
# cross variograms from different samples do not agree.
GSTAT = """
ids <- setdiff(names(data), c("x", "y")); known <- data[!is.na(data$Fe), ]
centre <- colMeans(known[ids]); spread <- sapply(known[ids], sd)
data[ids] <- scale(data[ids], centre, spread); known <- data[!is.na(data$Fe), ]
build <- function(rows, ...) {
  g <- NULL
  for (id in ids) g <- gstat(g, id, as.formula(paste(id, "~ 1")), ~x + y,
                             rows[!is.na(rows[[id]]), ], ...)
  g
}
g <- build(known)
fitted <- fit.lmc(variogram(g), g, vgm(1, "Exp", 15, 1), correct.diagonal=1.001)
g <- build(data, nmax=16); g$model <- fitted$model; g$set <- list(nocheck=1)
k <- predict(g, data[is.na(data$Fe), ], debug.level=0)
result <- cbind(centre["Fe"] + spread["Fe"] * k$Fe.pred, spread["Fe"] * sqrt(k$Fe.var))
"""


def kriging(X: Array, y: Array) -> Distribution:
    is_known = ~np.isnan(y)
    fitted = sg.OrdinaryKrigingCCDF(coords=[0, 1]).fit(X[is_known], y[is_known])
    return fitted.predict_distribution(X[~is_known])


def cokriging(X: Array, y: Array) -> Distribution:
    return sg.CokrigingCCDF(coords=[0, 1]).fit(X, y).predict_distribution(X[np.isnan(y)])


def in_scores(X: Array, y: Array) -> Distribution:
    model = sg.NormalScoreCCDF(sg.CokrigingCCDF(coords=[0, 1]))
    return model.fit(X, y).predict_distribution(X[np.isnan(y)])


def gstat(X: Array, y: Array) -> Distribution:
    columns = dict(zip(["Fe", "x", "y", *SECONDARY], [y, *X.T], strict=True))
    return Normal(*run_gstat(GSTAT, data=columns).T)


def score(method: Callable[[Array, Array], Distribution], n_splits: int) -> list[str]:
    data = read_table(DATA / "windarling.csv").numbers(["Fe", "x", "y", *SECONDARY])
    iron, scores, start = data[:, 0], [], time.perf_counter()
    for first in range(n_splits):
        is_known = np.arange(len(iron)) % ONE_IN == first
        predicted, truth = method(data[:, 1:], np.where(is_known, iron, np.nan)), iron[~is_known]
        low, high = predicted.ppf(0.05), predicted.ppf(0.95)
        scores.append([predicted.crps(truth).mean(), ((low <= truth) & (truth <= high)).mean()])
    (crps, coverage), seconds = np.mean(scores, axis=0), (time.perf_counter() - start) / n_splits
    return [f"{100 * crps:.3f}", f"{coverage:.0%}", f"{seconds:.2g} s"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cokriging", description=__doc__)
    parser.add_argument("--splits", type=int, default=ONE_IN, choices=range(1, ONE_IN + 1))
    n_splits = parser.parse_args().splits
    methods = {"Kriging": kriging, "Cokriging": cokriging, "Cokriging in normal scores": in_scores}
    if has_gstat():
        methods["gstat's cokriging"] = gstat
    rows = ([name, *score(method, n_splits)] for name, method in methods.items())
    print_table(["Method", "CRPS, % iron", "Coverage of 90%", "Time"], rows)


if __name__ == "__main__":
    main()
