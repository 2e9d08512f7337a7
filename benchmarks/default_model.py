"""The default model beside one fitted GPBoost model and scikit-learn's Gaussian process.

Each fits to synthetic samples, and gives a mean and a variance at 10,000 targets.
"""

from functools import partial

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import skgeouq as sg
from benchmarks.race import Contestant
from benchmarks.speed import JOBS, Case, Target, grid, samples

_SIDE = 100
_EXACT_UP_TO = 500  # As in the scores of GPBoost that the manual quotes.


def auto(n: int) -> None:
    sg.AutoCCDF(n_jobs=JOBS).fit(*samples(n)).predict(grid(_SIDE), return_std=True)


def gpboost(n: int) -> None:
    import gpboost

    (X, y), vecchia = samples(n), {"gp_approx": "vecchia", "num_neighbors": 20}
    options = {"cov_function": "exponential", "num_parallel_threads": JOBS}
    model = gpboost.GPModel(gp_coords=X, **options, **({} if n <= _EXACT_UP_TO else vecchia))
    model.fit(y, X=np.ones((n, 1)))
    model.predict(gp_coords_pred=grid(_SIDE), X_pred=np.ones((_SIDE**2, 1)), predict_var=True)


def scikit_learn(n: int) -> None:
    kernel = kernels.ConstantKernel() * kernels.Matern(100, nu=0.5) + kernels.WhiteKernel(0.2)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(*samples(n))
    model.predict(grid(_SIDE), return_std=True)


def _case(n: int) -> Case:
    peers = {"GPBoost": Contestant(partial(gpboost, n), needs="gpboost")}
    if n <= 5_000:
        peers["scikit-learn"] = Contestant(partial(scikit_learn, n))
    targets = [Target(name, "AutoCCDF", 1 if n > 1_000 else None) for name in peers]
    contestants = {"AutoCCDF": Contestant(partial(auto, n)), **peers}
    return Case(f"Fit and predict, {n:,} samples", contestants, targets)


CASES = {f"default-{n}": _case(n) for n in (150, 1_600, 100_000)}
