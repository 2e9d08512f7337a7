"""The spatial bootstrap within domains."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_consistent_length

from skgeouq._foreign import fit_on_rows
from skgeouq._utils import (
    Array,
    check_count,
    check_finite,
    check_weights,
    draw_seed,
    encode_groups,
    in_domain,
    listing,
    ratio,
    read_censored,
    stream,
    warn,
)
from skgeouq.resampling._bootstrap import SpatialBootstrap
from skgeouq.resampling._draws import CutoffStatistics


@dataclass(frozen=True)
class _Certain:
    """In place of the bootstrap of a domain that has one value only."""

    mean_: float
    means_: Array
    variance_ = mean_std_ = 0.0
    variogram_ = None

    def _above(self, cutoff: float, X: None) -> Array:
        return (self.mean_ > cutoff) * np.array([np.ones(len(self.means_)), self.means_])


@dataclass(frozen=True)
class StratifiedBootstrap:
    """What :func:`stratified_bootstrap` gives.

    Attributes
    ----------
    bootstraps : dict
        The fitted :class:`SpatialBootstrap` of each label. A domain with one value only has just
        ``mean_``, ``means_``, ``mean_std_`` and ``variance_``.
    shares : ndarray of shape (n_domains,)
        Of the weight, which are taken as known.
    """

    bootstraps: dict[Any, Any]
    shares: Array

    def _combined(self, name: str) -> Array:
        return self.shares @ [getattr(bootstrap, name) for bootstrap in self.bootstraps.values()]

    @property
    def means_(self) -> Array:
        """The combined mean of each realization."""
        return self._combined("means_")

    @property
    def mean_(self) -> float:
        """Of the combined histogram."""
        return float(self._combined("mean_"))

    @property
    def variance_(self) -> float:
        """Of the combined histogram."""
        between = self.shares @ [(b.mean_ - self.mean_) ** 2 for b in self.bootstraps.values()]
        return float(self._combined("variance_") + between)

    @property
    def n_effective_(self) -> float:
        """As many independent samples, without domains, would tell as much."""
        return float(ratio(self.variance_, self.means_.var(), np.inf))

    def cutoff_statistics(self, cutoff: float) -> CutoffStatistics:
        """Each realization's combined proportion and mean of the values above ``cutoff``."""
        each = [b._above(cutoff, None) for b in self.bootstraps.values()]
        proportion, quantity = np.tensordot(self.shares, each, 1)
        return CutoffStatistics(
            proportion, np.ma.array(ratio(quantity, proportion), mask=proportion == 0)
        )


def stratified_bootstrap(
    bootstrap: SpatialBootstrap,
    X: Any,
    y: ArrayLike,
    labels: ArrayLike,
    sample_weight: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    *,
    min_samples: int = 10,
) -> StratifiedBootstrap:
    """Run the spatial bootstrap within each domain, and combine the results by their weights.

    Parameters
    ----------
    bootstrap : SpatialBootstrap
        Each domain gets a copy, with a seed of its own.
    X, y, sample_weight, censored
        As for :meth:`SpatialBootstrap.fit`.
    labels : array-like of shape (n_samples,)
    min_samples : int, default=10
        A domain with fewer keeps its own histogram, but borrows the variogram of all the samples.

    Returns
    -------
    StratifiedBootstrap

    Examples
    --------
    >>> from skgeouq.variogram import Nugget
    >>> X, y, rock = np.arange(40)[:, None], [0, 1] * 15 + [8, 9] * 5, ["host"] * 30 + ["ore"] * 10
    >>> found = stratified_bootstrap(SpatialBootstrap(Nugget(), random_state=0), X, y, rock)
    >>> found.mean_, found.bootstraps["ore"].mean_, round(float(found.means_.std()), 2)
    (2.5, 8.5, 0.08)
    """
    check_consistent_length(X, y, labels)
    codes = encode_groups(labels, len(X), "labels")
    given = {"sample_weight": sample_weight, "censored": censored}
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]].tolist()
    is_small = np.bincount(codes) < check_count(min_samples, "min_samples")
    borrowed = bootstrap.variogram
    if is_small.any():
        small = (repr(name) for name, is_it in zip(names, is_small, strict=True) if is_it)
        warn(
            f"The domain(s) {listing(small)} have fewer than {min_samples} samples, and borrow the "
            "variogram of all the samples."
        )
        borrowed = clone(bootstrap).set_params(n_realizations=2).fit(X, y, **given).variogram_
    rng, values = stream(draw_seed(bootstrap.random_state)), check_finite(y, "y").ravel()
    bounds = read_censored(censored, values)
    fitted: dict[Any, Any] = {}
    for k, name in enumerate(names):
        own = clone(bootstrap).set_params(random_state=int(rng.integers(2**32)))
        own.set_params(variogram=borrowed if is_small[k] else bootstrap.variogram)
        rows = np.flatnonzero(codes == k)
        with in_domain(name, "Or merge it with another domain."):
            if np.ptp(values[rows]) or (bounds is not None and np.less(*bounds[rows].T).any()):
                fitted[name] = fit_on_rows(own, X, y, rows, **given)
            else:
                value = float(values[rows[0]])
                warn(f"Every sample is {value:g}, so that is taken as its mean, for certain.")
                fitted[name] = _Certain(value, np.full(bootstrap.n_realizations, value))
    weights = np.bincount(codes, check_weights(sample_weight, len(X)))
    return StratifiedBootstrap(fitted, weights / weights.sum())
