"""Collocated cokriging, and cokriging under a linear model of coregionalization."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from skgeouq._engine.search import (
    AUTO_NEIGHBORS,
    AutoNeighborhood,
    ByVariable,
    Neighborhood,
    Sites,
    choose_neighborhood,
)
from skgeouq._engine.sizes import ALL_DATA_IF_UNEVEN, ALL_DATA_UP_TO
from skgeouq._inputs import (
    Columns,
    Roles,
    Training,
    coordinate_columns,
    covariate_columns,
    read_columns,
)
from skgeouq._model import (
    Design,
    GaussianData,
    JointPosterior,
    Posterior,
    by_site,
    in_own_units,
    read_secondary,
    variable_data,
)
from skgeouq._model.draws import Draws, ErrorSource, PosteriorErrors
from skgeouq._utils import (
    Array,
    check_choice,
    check_finite,
    is_auto,
    listing,
    warn,
    weighted_variance,
)
from skgeouq.distributions import Distribution, Normal, pool
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.estimators._neighbors import LinearCCDF, warn_of_row_counts
from skgeouq.variogram import (
    Coregionalization,
    Variogram,
    VariogramLike,
    covariance_of,
    is_open,
    resolve_coregionalization,
)

_SECONDARY_NEIGHBORS = 64  # Shared among the secondary variables by n_neighbors="auto".
_FEWEST, _MOST = 8, 16  # Of those, for each variable.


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


class CokrigingCCDF(CheckedCCDF):
    """Kriging of ``y`` from its own samples and those of correlated, secondary variables.

    Each variable may be measured at its own places: NaN, in ``y`` or in a secondary column of
    ``X``, means "not measured here". Secondary values given at a target are used for that target.
    Inside :class:`NormalScoreCCDF`, every variable is turned into normal scores.

    Parameters
    ----------
    model : Coregionalization or "auto", default="auto"
        Of ``y`` and then the secondary variables, in the order of their columns.
    coords : sequence of int or str
        The coordinate columns. Every other column is a secondary variable.
    kind : {"ordinary", "simple"}, default="ordinary"
        Whether the variables' means are unknown, or taken as known.
    means : sequence of float, optional
        For simple cokriging, one a variable; by default the weighted means of the samples.
    keep_secondary : bool, default=True
        Whether leave-one-out keeps the secondary values of the place, group or buffer that it
        leaves out. Keep them if they will be known at the targets too.
    n_neighbors : int, None or "auto", default="auto"
        A number means the nearest so many of each variable. ``"auto"`` uses all of up to 5,000
        values, of which 2,000 are primary. Beyond, it takes the primary samples as kriging does,
        and of each secondary variable the nearest 8 to 16 and those beside as many primary ones.
    radius, n_jobs, verbose, exact
        As for :class:`SimpleKrigingCCDF`.

    Attributes
    ----------
    model_ : Coregionalization
    variogram_ : Variogram
        Of the primary variable.
    means_ : ndarray of shape (n_variables,)

    Notes
    -----
    ``noise`` and ``censored`` concern ``y``. In ``loo_distribution``, a row without ``y`` has
    nothing to leave out, and gets its plain prediction.

    Examples
    --------
    The secondary variable follows ``y``, and is known where ``y`` is not:

    >>> rng = np.random.default_rng(0)
    >>> x, y = np.arange(60.0), rng.normal(size=60)
    >>> X = np.column_stack([x, 2 * y + rng.normal(0, 0.1, 60)])
    >>> model = CokrigingCCDF(coords=[0]).fit(X, np.where(x % 2, y, np.nan))
    >>> bool(model.score(X[::2], y[::2]) > 0.99)
    True
    """

    def __init__(
        self,
        model: Coregionalization | str = "auto",
        *,
        coords: Columns = None,
        kind: str = "ordinary",
        means: Sequence[float] | None = None,
        keep_secondary: bool = True,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
    ) -> None:
        self.model = model
        self.coords = coords
        self.kind = kind
        self.means = means
        self.keep_secondary = keep_secondary
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.exact = exact

    def _roles(self) -> Roles:
        return Roles(self.coords, has_secondary=True, takes_gaps=True, exact=self.exact)

    def _fit(self, samples: Training) -> None:
        coords, columns = coordinate_columns(self), covariate_columns(self)
        self._sites = sites = samples.sites(coords)
        warn_of_row_counts(samples.weights)
        is_simple = check_choice(self.kind, "kind", ("ordinary", "simple")) == "simple"
        labels = getattr(self, "feature_names_in_", None)
        names = ["y", *(f"column {j}" if labels is None else str(labels[j]) for j in columns)]
        variables = self._variables(samples, sites, read_secondary(samples.table, columns))
        means = self._choose_means(variables, names, is_simple)
        kept = self._keep_informative(variables, names)
        self.means_, names = means[kept], list(compress(names, kept))
        rows, data = zip(*compress(variables, kept), strict=True)
        scores, noise = [d.scores for d in data], [d.noise for d in data]
        tables = by_site(sites, rows, scores, np.nan), by_site(sites, rows, noise, 0.0)
        self.model_ = resolve_coregionalization(self.model, sites.points, *tables, names=names)
        self.variogram_ = self.model_.variogram(0)
        counts = np.array([len(own) for own in rows])
        rule = self._choose_neighborhood(counts)
        # Censored neighbours may not fix a local mean.
        is_simple |= samples.censored is not None and not rule.takes_all(counts.max())
        prior, secondary = covariance_of(self.model_, len(coords)), columns[kept[1:]]
        given = sites, rows, scores, noise, self.means_, prior
        self._posterior = JointPosterior(*given, rule, is_simple, coords, secondary, self.model)
        self._posterior.check(covariance_of(self.variogram_, len(coords)))

    def _variables(
        self, samples: Training, sites: Sites, secondary: Array
    ) -> list[tuple[Array, GaussianData]]:
        """Each variable's sites and data, with pseudo-observations for the censored ``y``."""
        plain = replace(samples, noise=None, censored=None)
        each = [in_own_units(samples), *(replace(plain, values=column) for column in secondary.T)]
        (rows, primary), *others = variables = [variable_data(one, sites) for one in each]
        if any(data.sites.has_twins for _, data in variables if len(data.values)):
            sites.warn_of_twins()  # Rows that share a location but no variable are no repeats.
        if primary.intervals is not None:
            constant = Design.polynomial(primary.sites, coordinate_columns(self))
            primary = Posterior.fit(primary, constant, self._primary_variogram()).data
        return [(rows, primary), *others]

    def _primary_variogram(self) -> Variogram | str:
        if isinstance(self.model, Coregionalization) and not is_open(self.model):
            return self.model.variogram(0)
        return "auto"

    def _choose_means(self, variables: list, names: list[str], is_simple: bool) -> Array:
        if self.means is None:
            for name, (rows, _) in zip(names, variables, strict=True):
                if not len(rows):
                    raise ValueError(
                        f"The variable {name!r} is measured at no sample. Drop it from X."
                    )
            return np.array([np.average(d.expected, weights=d.weights) for _, d in variables])
        means = check_finite(self.means, "means")
        if not is_simple or means.shape != (len(names),):
            raise ValueError(
                f"means needs kind='simple', and one value for each of {listing(names)}; got "
                f"kind={self.kind!r} and means={self.means!r}."
            )
        return means

    def _keep_informative(self, variables: list, names: list[str]) -> Array:
        """Constant secondary variables are dropped, unless the model has a place for them."""
        kept = np.array([len(np.unique(data.values)) > 1 for _, data in variables])
        model = self.model
        if isinstance(model, Coregionalization) and (model.names or not is_auto(model.sills)):
            kept[:] = True
        kept[0] = True
        if not kept.all():
            warn(f"Constant secondary variables are ignored: {listing(compress(names, ~kept))}.")
        return kept

    def _choose_neighborhood(self, counts: Array) -> Neighborhood:
        """From the number of samples of each variable."""
        rule = choose_neighborhood(self._sites, self.n_neighbors, self.radius)
        if not is_auto(self.n_neighbors):
            return rule
        if counts[0] <= ALL_DATA_UP_TO and counts.sum() <= ALL_DATA_IF_UNEVEN:
            return Neighborhood(None, rule.radius)
        each = int(np.clip(_SECONDARY_NEIGHBORS // max(len(counts) - 1, 1), _FEWEST, _MOST))
        first = AutoNeighborhood(AUTO_NEIGHBORS, rule.radius)
        return ByVariable(n_neighbors=each, radius=rule.radius, first=first, n_beside=each)

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._posterior.predict(table, self.n_jobs)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        table, y = self._samples.table, self._samples.values
        holdout = self._sites.holdout(groups, buffer)
        rows, gaps = np.flatnonzero(~np.isnan(y)), np.flatnonzero(np.isnan(y))
        parts = [self._posterior.leave_out(holdout, rows, self.keep_secondary, self.n_jobs)]
        if len(gaps):
            parts.append(self._posterior.predict(table[gaps], self.n_jobs))
        return pool(parts, np.argsort(np.append(rows, gaps)))

    def _errors(self, draws: Draws) -> ErrorSource:
        return PosteriorErrors({self._posterior: 1.0}, draws)
