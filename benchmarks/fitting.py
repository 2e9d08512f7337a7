"""Fitting one variogram by likelihood, beside scikit-learn's Gaussian process."""

import numpy as np

from benchmarks.race import Contestant
from benchmarks.speed import Case, Target, samples
from skgeouq._utils import Array
from skgeouq.variogram import Exponential, fit_variogram

N_SAMPLES = 300
LAGS = np.array([10.0, 50.0, 150.0])


def ours() -> Array:
    return fit_variogram(*samples(N_SAMPLES), Exponential, anisotropy=False)(LAGS)


def gaussian_process() -> Array:
    """One descent from near the answer. A constant of large variance is the unknown mean."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = 0.8 * kernels.Matern(50, nu=0.5) + kernels.WhiteKernel(0.2)
    model = GaussianProcessRegressor(kernel + kernels.ConstantKernel(1e3, "fixed"))
    fitted, origin = model.fit(*samples(N_SAMPLES)).kernel_, np.zeros((1, 2))
    return fitted.diag(origin) - fitted(origin, np.column_stack([LAGS, 0 * LAGS]))[0]


CASES = {
    "variogram": Case(
        f"One variogram by likelihood, {N_SAMPLES} samples",
        {
            "skgeouq": Contestant(ours),
            "GaussianProcessRegressor": Contestant(gaussian_process, tolerance=0.01),
        },
        [Target("GaussianProcessRegressor", "skgeouq", 1)],
    )
}
