"""A check for systems that can be solved, but whose solution is wild."""

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search import NeighborSearch
from skgeouq._engine.solvers import LocalSolver, numpy_kernel
from skgeouq._utils import Array, warn

_N_PROBES = 200
_MOST_NEIGHBORS = 32
_NEARLY_FIXED = 1e-3  # A sample's variance given its neighbours, as a share of the sill.
_WILD = 10.0  # The root mean square of standardised errors; a right model gives one.


def warn_if_ill_conditioned(
    covariance: Covariance, search: NeighborSearch, noise: Array, values: Array, k: int | None
) -> None:
    """Warn where a smooth model all but fixes samples by their ``k`` neighbours, and they disagree.

    The weights are then huge, and multiply the disagreement. Data that are as smooth as the
    model get right answers from the same weights, and no warning.
    """
    is_exact = covariance.nugget + noise.min() < _NEARLY_FIXED * covariance.sill
    if not (is_exact and search.n > 2 and np.ptp(values) and covariance.is_smooth):
        return
    rows = np.arange(0, search.n, -(-search.n // _N_PROBES))
    k = min(k or search.n, search.n - 1, _MOST_NEIGHBORS)
    index = search.nearest(search.points[rows], k + 1)[1][:, 1:].T
    reduced = covariance.reduce(search.points)
    solver = LocalSolver(covariance, reduced, noise, numpy_kernel)
    result = solver.ordinary(np.ascontiguousarray(index), reduced[..., rows])
    variance = (np.maximum(result.variance, 0) + noise[rows]) / covariance.sill
    is_fixed = variance < _NEARLY_FIXED
    if result.jitter or not is_fixed.any():  # A singular system has its own warning.
        return
    errors = (values[rows] - (result.weights * values[index]).sum(axis=0))[is_fixed]
    scale = max(covariance.sill, values.var())
    if (excess := np.sqrt(np.mean(errors**2 / scale / variance[is_fixed].clip(1e-12)))) > _WILD:
        warn(
            "The covariance matrix is ill-conditioned (almost numerically singular), so expect "
            "wild predictions with far too narrow intervals: at the samples, errors are "
            f"{excess:,.0f} times what the variogram allows. The cause is a smooth (Gaussian) "
            "variogram without nugget on rougher data. Give it a nugget, or set nugget='auto'."
        )
