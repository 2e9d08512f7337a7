"""The three methods side by side."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import Array, Seed, check_number, draw_seed, stream
from skgeouq.resampling._bootstrap import SpatialBootstrap
from skgeouq.resampling._finite_domain import ConditionalFiniteDomain
from skgeouq.variogram import Nugget, VariogramLike


@dataclass(frozen=True)
class MeanUncertainty:
    """One method's row of :func:`compare_mean_uncertainty`.

    Attributes
    ----------
    mean, std : float
        Of the resampled means.
    means : ndarray
        The resampled means; for CFD, those of the second half of the orders.
    estimator : SpatialBootstrap or ConditionalFiniteDomain
        Fitted.
    """

    mean: float
    std: float
    means: Array = field(repr=False)
    estimator: Any = field(repr=False)

    def interval(self, confidence: float = 0.8) -> tuple[float, float]:
        """The central interval of the resampled means."""
        half = check_number(confidence, "confidence", 0, 1) / 2
        low, high = np.quantile(self.means, [0.5 - half, 0.5 + half])
        return float(low), float(high)


def ordinary_bootstrap(
    y: ArrayLike, sample_weight: ArrayLike | None, censored: ArrayLike | None = None, **options: Any
) -> SpatialBootstrap:
    """The spatial bootstrap without correlation, for which one neighbour is exact."""
    bootstrap = SpatialBootstrap(Nugget(), method="sparse", n_neighbors=1, **options)
    return bootstrap.fit_histogram(np.arange(np.size(y))[:, None], y, sample_weight, censored)


def compare_mean_uncertainty(
    X: ArrayLike,
    y: ArrayLike,
    variogram: VariogramLike = "auto",
    *,
    sample_weight: ArrayLike | None = None,
    n_realizations: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    censored: ArrayLike | None = None,
    verbose: bool = False,
    **options: Any,
) -> dict[str, MeanUncertainty]:
    """The uncertainty of the mean by the ordinary bootstrap, the spatial one and CFD.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    sample_weight : array-like of shape (n_samples,), optional
    variogram, random_state, n_jobs, verbose
        As for :class:`SpatialBootstrap`.
    n_realizations : int, default=1000
        Of each bootstrap.
    censored : array-like, optional
        As for the estimators.
    **options
        Further parameters of :class:`ConditionalFiniteDomain`.

    Returns
    -------
    dict of MeanUncertainty
        Under ``"bootstrap"``, ``"spatial_bootstrap"`` and ``"cfd"``.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> X = np.arange(40.0)[:, None]
    >>> y = np.sin(X[:, 0] / 3)
    >>> table = compare_mean_uncertainty(X, y, Spherical(8), n_orders=20, random_state=0)
    >>> sorted(table, key=lambda method: table[method].std)
    ['cfd', 'bootstrap', 'spatial_bootstrap']
    """
    if not isinstance(random_state, int):
        random_state = int(stream(draw_seed(random_state)).integers(2**32))
    shared: dict[str, Any] = {"random_state": random_state, "n_jobs": n_jobs, "verbose": verbose}
    data = y, sample_weight, censored
    cfd = ConditionalFiniteDomain(variogram, **shared, **options).fit(X, *data)
    shared["n_realizations"] = n_realizations
    places, coords = X, cfd.coords
    if cfd.lonlat:
        places, coords = cfd._read_targets(X) + cfd._sites.origin, None
    spatial = SpatialBootstrap(cfd.variogram_, coords=coords, **shared).fit(places, *data)
    ordinary = ordinary_bootstrap(*data, **shared)
    settled = cfd.means_[:, cfd.n_orders // 2 :].ravel()
    rows: dict[str, tuple[Array, Any]] = {
        "bootstrap": (ordinary.means_, ordinary),
        "spatial_bootstrap": (spatial.means_, spatial),
        "cfd": (settled, cfd),
    }
    return {
        name: MeanUncertainty(float(means.mean()), fitted.mean_std_, means, fitted)
        for name, (means, fitted) in rows.items()
    }
