"""How often each method's 80% interval holds the mean of the domain, and that of the model.

python -m benchmarks.coverage
"""

import warnings
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from skgeouq._utils import Array
from skgeouq.datasets import make_field
from skgeouq.preprocessing import cell_declustering
from skgeouq.resampling import compare_mean_uncertainty
from skgeouq.simulation import GaussianSimulation

N_FIELDS, N_SAMPLES = 400, 100
METHODS = ["Ordinary bootstrap", "Spatial bootstrap", "CFD", "Conditional simulation"]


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


def rows() -> Iterator[list[str]]:
    for sampling in ("even", "clustered"):
        trials = Parallel(n_jobs=-1)(delayed(trial)(sampling, seed) for seed in range(N_FIELDS))
        for method, (domain, model, width) in zip(METHODS, np.mean(trials, axis=0), strict=True):
            yield [sampling, method, f"{domain:.0%}", f"{model:.0%}", f"{width:.2f}"]


if __name__ == "__main__":
    print_table(["Sampling", "Method", "Domain's mean", "Model's mean", "Width"], rows())
