"""How often each method's 80% interval holds the mean of the domain, and that of the model.

python -m benchmarks.coverage [methods | skewed] [--fields N]
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import DATA, print_table
from skgeouq import AutoCCDF
from skgeouq._utils import Array
from skgeouq.datasets import make_field
from skgeouq.grid import Grid
from skgeouq.preprocessing import cell_declustering
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.simulation import GaussianSimulation

N_FIELDS, N_SAMPLES = 400, 100
METHODS = ["Ordinary bootstrap", "Spatial bootstrap", "CFD", "Conditional simulation"]
# The deviation of the logarithm, the number of samples and their pattern.
LOGNORMAL = {
    "Lognormal, σ = 1": (1.0, N_SAMPLES, "random"),
    "Lognormal, σ = 1, 30 samples": (1.0, 30, "random"),
    "Lognormal, σ = 1, clustered": (1.0, N_SAMPLES, "clustered"),
    "Lognormal, σ = 1.5": (1.5, N_SAMPLES, "random"),
}
REAL = ["true.dat", "walker_truth.dat"]
_FIRST_SEED = 1_000


def trial(sampling: str, seed: int) -> Array:
    """For each method: whether it holds the domain's mean and the model's (0), and its width."""
    warnings.simplefilter("ignore")
    field = make_field(N_SAMPLES, sampling=sampling, random_state=seed)
    X, y, model = field.X, field.y, field.variogram
    weights = cell_declustering(X, y).weights if sampling == "clustered" else None
    options = {"n_configurations": 50, "n_orders": 30, "random_state": seed}
    table = compare_mean_uncertainty(X, y, model, sample_weight=weights, **options)
    simulation = GaussianSimulation(model, n_realizations=200, random_state=seed)
    means = simulation.fit(X, y, weights).transform(field.grid).mean(axis=0)
    intervals = [row.interval(0.8) for row in table.values()] + [np.quantile(means, [0.1, 0.9])]
    return np.array([(a <= field.truth.mean() <= b, a <= 0 <= b, b - a) for a, b in intervals])


def rows(n_fields: int) -> Iterator[list[str]]:
    for sampling in ("even", "clustered"):
        trials = Parallel(n_jobs=-1)(delayed(trial)(sampling, seed) for seed in range(n_fields))
        for method, (domain, model, width) in zip(METHODS, np.mean(trials, axis=0), strict=True):
            yield [sampling, method, f"{domain:.0%}", f"{model:.0%}", f"{width:.2f}"]


def real_truth(name: str) -> tuple[Array, Array]:
    """An exhaustive set's cells and values; of Walker Lake, every fifth row and column."""
    lines = (DATA / name).read_text().splitlines()
    values = np.loadtxt(lines[2 + int(lines[1].split()[0]) :], ndmin=2)[:, 0]
    if name == "true.dat":
        return Grid((50, 50), 0.5, 1).points, values
    return Grid((52, 60), 3, 5).points, values.reshape(300, 260)[2::5, 2::5].ravel()


def skewed_trial(name: str, real: tuple[Array, Array] | None, seed: int) -> Array:
    """For plain simulation with fixed and with uncertain parameters, and for the default model:
    whether the true mean is below the interval, whether it is above, and their mean over it."""
    warnings.simplefilter("ignore")
    weights = None
    if real is None:
        sigma, n, sampling = LOGNORMAL[name]
        field = make_field(n, sampling=sampling, random_state=seed)
        cells, truth, rows = field.grid, np.exp(sigma * field.truth), field.indices
        if sampling == "clustered":
            weights = cell_declustering(cells[rows], truth[rows]).weights
    else:
        cells, truth = real
        rows = np.random.default_rng(seed).choice(len(truth), N_SAMPLES, replace=False)
    results = []
    for options in ({}, {"parameter_uncertainty": True}, {"estimator": AutoCCDF()}):
        simulation = GaussianSimulation(random_state=seed, **options)
        means = simulation.fit(cells[rows], truth[rows], weights).transform(cells).mean(axis=0)
        low, high = np.quantile(means / truth.mean(), [0.1, 0.9])
        results.append([low > 1, high < 1, means.mean() / truth.mean()])
    return np.array(results)


def skewed_rows(n_fields: int) -> Iterator[list[str]]:
    for name in [*LOGNORMAL, *(REAL if DATA.exists() else [])]:
        seeds = range(_FIRST_SEED, _FIRST_SEED + n_fields)
        real = real_truth(name) if name in REAL else None
        trials = Parallel(n_jobs=-1)(delayed(skewed_trial)(name, real, seed) for seed in seeds)
        found = np.mean(trials, axis=0)
        below, above, ratio = found[-1]
        shares = *(1 - found[:, :2].sum(axis=1)), below, above
        yield [name, *(f"{share:.0%}" for share in shares), f"{ratio:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coverage", description=__doc__)
    parser.add_argument("table", nargs="?", choices=["methods", "skewed"], help="by default both")
    parser.add_argument("--fields", type=int, default=N_FIELDS)
    options = parser.parse_args()
    if options.table != "skewed":
        header = ["Sampling", "Method", "Domain's mean", "Model's mean", "Width"]
        print_table(header, rows(options.fields))
    if options.table != "methods":
        header = ["Truth", "Plain", "Uncertain", "AutoCCDF", "Below", "Above", "Mean / truth"]
        print_table(header, skewed_rows(options.fields))


if __name__ == "__main__":
    main()
