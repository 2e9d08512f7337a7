"""The five peers of ``benchmarks.skill``. Columns of ``X`` past the first two are covariates."""

import numpy as np
from scipy.special import ndtri
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.preprocessing import StandardScaler

from benchmarks.common import run_gstat
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Empirical, Normal

LEVELS = (np.arange(200) + 0.5) / 200
GSTAT = """
mean <- reformulate(c("1", setdiff(names(targets), c("x", "y"))), "value")
model <- fit.variogram(variogram(mean, ~x+y, samples), vgm(c("Exp", "Sph", "Mat")), fit.kappa=TRUE)
k <- krige(mean, ~x+y, samples, targets, model, debug.level=0)
result <- cbind(k$var1.pred, k$var1.var)
"""


def gstat(X: Array, y: Array, targets: Array) -> Distribution:
    names = ["x", "y", *(f"c{j}" for j in range(X.shape[1] - 2))]
    samples, places = (dict(zip(names, a.T, strict=True)) for a in (X, targets))
    mean, variance = run_gstat(GSTAT, samples=samples | {"value": y}, targets=places).T
    return Normal(mean, np.sqrt(variance.clip(0)))


def pykrige(X: Array, y: Array, targets: Array) -> Distribution:
    from pykrige import OrdinaryKriging

    east, north = X.T  # It takes no covariates.
    mean, variance = map(np.asarray, OrdinaryKriging(east, north, y).execute("points", *targets.T))
    return Normal(mean, np.sqrt(variance.clip(0)))


def gp(X: Array, y: Array, targets: Array) -> Distribution:
    """Isotropic on coordinates alone; with covariates, a length scale a column."""
    scaler = StandardScaler().fit(X)
    scaler.scale_[:2] = scaler.scale_[:2].mean()
    lengths = np.ones(X.shape[1]) if X.shape[1] > 2 else 1.0
    kernel = ConstantKernel() * Matern(lengths, nu=1.5) + WhiteKernel(0.3)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(scaler.transform(X), y)
    return Normal(*model.predict(scaler.transform(targets), return_std=True))


def gp_log(X: Array, y: Array, targets: Array) -> Distribution:
    if y.min() < 0:
        raise ValueError("Negative values have no logarithm.")
    shift = 0.0 if y.min() else np.quantile(y[y > 0], 0.1) / 2
    logs = gp(X, np.log(y + shift), targets)
    return Empirical(np.exp(logs.mean()[:, None] + np.outer(logs.std(), ndtri(LEVELS))) - shift)


def forest(X: Array, y: Array, targets: Array) -> Distribution:
    from quantile_forest import RandomForestQuantileRegressor

    model = RandomForestQuantileRegressor(200, min_samples_leaf=3, max_features=0.5, random_state=0)
    return Empirical(model.fit(X, y).predict(targets, quantiles=LEVELS.tolist()))


PEERS = {peer.__name__: peer for peer in (gp, gp_log, pykrige, forest, gstat)}
