"""Plain, slow versions of the mathematics, for tests to compare against."""

import numpy as np


def simulate(model, n, seed, n_dims=2, size=100.0):
    """Uniform locations, and a zero-mean Gaussian field by a plain Cholesky factor."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, size, (n, n_dims))
    return X, np.linalg.cholesky(model.covariance(X)) @ rng.normal(size=n)


def direct_kriging(model, X, y, targets, drift=None, noise=0.0, k=None):
    """The bordered system, solved target by target; simple kriging has mean zero."""
    results = []
    for target in targets:
        rows = np.argsort(np.linalg.norm(X - target, axis=1))[:k]
        F = np.empty((len(rows), 0)) if drift is None else drift(X[rows])
        f = [] if drift is None else drift(target[None])[0]
        K = model.covariance(X[rows]) + np.diag(np.broadcast_to(noise, len(X))[rows])
        rhs = np.append(model.covariance(X[rows], [target]), f)
        weights = np.linalg.solve(np.block([[K, F], [F.T, np.zeros((len(f), len(f)))]]), rhs)
        results.append((weights[: len(rows)] @ y[rows], model.sill - weights @ rhs))
    return np.transpose(results)


def moments(distribution):
    return np.array([distribution.mean(), distribution.var()])
