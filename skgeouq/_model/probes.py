"""What a covariance implies at the sample locations, from a fixed subset of them."""

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.covariance import Covariance
from skgeouq._utils import Array

_N_PROBES, _N_NEAREST = 1_000, 4


def _probes(n: int) -> Array:
    return np.random.default_rng(0).permutation(n)[:_N_PROBES]


def short_range(covariance: Covariance, points: Array) -> float:
    """The mean semivariance from samples to their nearest few, as a share of the sill."""
    probes = points[_probes(len(points))]
    nearest = cKDTree(points).query(probes, _N_NEAREST + 1)[1][:, 1:]
    lags = covariance.reduce((points[nearest] - probes[:, None]).reshape(-1, points.shape[1]))
    return 1 - covariance.between(lags, np.zeros_like(lags)).mean() / covariance.sill


def mean_deviation(covariance: Covariance, points: Array, weights: Array | None = None) -> float:
    """The deviation of a standard field's mean at the points, with positive weights w.

    It is √(Σw² + (1 − Σw²) ρ̄), where ρ̄ is the mean correlation of distinct points.
    """
    shares = np.ones(len(points)) if weights is None else weights
    shares, rows = shares / shares.sum(), _probes(len(points))
    probes, pairs = covariance.reduce(points[rows]), np.outer(shares[rows], shares[rows])
    np.fill_diagonal(pairs, 0)
    correlation = np.average(covariance.matrix(probes, probes), weights=pairs) / covariance.sill
    own = shares @ shares
    return float(np.sqrt(own + (1 - own) * max(correlation, 0)))
