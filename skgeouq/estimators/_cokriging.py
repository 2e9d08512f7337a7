"""Collocated cokriging."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skgeouq._inputs import Columns, Roles, Training, covariate_columns, read_columns
from skgeouq._utils import Array, check_finite, weighted_variance
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._linear import LinearCCDF
from skgeouq.variogram import VariogramLike


def bayesian_update(
    prior_mean: Array, prior_variance: Array, likelihood_mean: Array, likelihood_variance: float
) -> tuple[Array, Array]:
    """Merge kriging and regression, both standardised, counting the global histogram once."""
    total = prior_variance * (1 - likelihood_variance) + likelihood_variance
    mean = (likelihood_mean * prior_variance + prior_mean * likelihood_variance) / total
    return mean, prior_variance * likelihood_variance / total


class CollocatedCokrigingCCDF(LinearCCDF):
    """Simple kriging plus the secondary variables at the target, under the Markov model.

    In normal scores, inside :class:`NormalScoreCCDF`, this is Bayesian updating: the secondary
    variables get scores too. They are standardised by their moments at the samples.

    Parameters
    ----------
    variogram : Variogram or "auto", default="auto"
        Of the primary variable.
    correlation : float or sequence of float, optional
        Of the primary with each secondary variable; by default that of the samples.
    coords : sequence of int or str
        The coordinate columns. Every other column is a secondary variable.
    mean, n_neighbors, radius, n_jobs, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`.

    Attributes
    ----------
    variogram_ : Variogram
    correlation_ : ndarray of shape (n_secondary,)

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = CollocatedCokrigingCCDF(Spherical(), correlation=0.8, coords=[0])
    >>> model.fit([[0, -1], [5, 1]], [-1.0, 1.0]).predict([[50, 1]]).round(3).tolist()
    [0.8]
    """

    def __init__(
        self,
        variogram: VariogramLike = "auto",
        *,
        correlation: float | Sequence[float] | None = None,
        coords: Columns = None,
        mean: float | None = None,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.variogram = variogram
        self.correlation = correlation
        self.coords = coords
        self.mean = mean
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.n_jobs = n_jobs
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact

    def _roles(self) -> Roles:
        return Roles(self.coords, "all", has_secondary=True, exact=self._exactness())

    def _fit(self, samples: Training) -> None:
        self._fit_regression(samples)
        super()._fit(samples)

    def _fit_regression(self, samples: Training) -> None:
        columns, weights = covariate_columns(self), samples.weights
        if not len(columns):
            raise ValueError(
                f"X has {self.n_features_in_} feature(s) and all are coordinates. Name the "
                "coordinates with coords=; the other columns are the secondary variables."
            )
        data = np.column_stack([read_columns(samples.table, columns), samples.values])
        centre = np.average(data, axis=0, weights=weights)
        scale = np.sqrt([weighted_variance(column, weights) for column in data.T])
        is_constant = np.ptp(data[weights > 0], axis=0) == 0
        if is_constant[:-1].any() or (is_constant[-1] and self.correlation is None):
            raise ValueError(
                f"A variable is constant over the {len(data)} sample(s), so it has no "
                "correlation. Drop that column."
            )
        standard = (data - centre) / np.where(is_constant, 1.0, scale)
        matrix = standard.T * (weights / weights.sum()) @ standard
        self.correlation_ = self._given_correlation(matrix[-1, :-1])
        slopes = np.linalg.lstsq(matrix[:-1, :-1], self.correlation_, rcond=1e-10)[0]
        explained = slopes @ self.correlation_
        is_possible = np.allclose(matrix[:-1, :-1] @ slopes, self.correlation_, atol=1e-4)
        if explained > 1 + 1e-9 or not is_possible:
            raise ValueError(
                f"correlation={self.correlation!r} is impossible given how the secondary "
                "variables correlate with each other. Lower it, or leave it to be estimated."
            )
        self._likelihood_variance = max(1 - explained, 1e-12)
        self._centre, self._slopes = centre[:-1], slopes / scale[:-1]

    def _given_correlation(self, estimate: Array) -> Array:
        if self.correlation is None:
            return estimate
        given = np.atleast_1d(check_finite(self.correlation, "correlation"))
        if given.shape != estimate.shape or (np.abs(given) > 1).any():
            raise ValueError(
                f"correlation needs {len(estimate)} value(s) from -1 to 1, one a secondary "
                f"variable; got {self.correlation!r}."
            )
        return given

    def _update(self, kriged: Distribution, table: Array) -> Normal:
        std = np.sqrt(self.variogram_.sill)
        regression = (read_columns(table, covariate_columns(self)) - self._centre) @ self._slopes
        prior = (kriged.mean() - self.mean_) / std, kriged.var() / std**2
        mean, variance = bayesian_update(*prior, regression, self._likelihood_variance)
        return Normal(self.mean_ + std * mean, std * np.sqrt(variance))

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._update(super()._predict(X, table), table)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._update(super()._leave_out(groups, buffer), self._samples.table)

    def _learns_nothing(self) -> bool:
        return False
