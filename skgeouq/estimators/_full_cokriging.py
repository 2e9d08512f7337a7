"""Cokriging under a linear model of coregionalization."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from skgeouq._engine.joint import with_variable
from skgeouq._engine.search import (
    AUTO_NEIGHBORS,
    AutoNeighborhood,
    ByVariable,
    JointHoldout,
    Neighborhood,
    NeighborSearch,
    choose_neighborhood,
)
from skgeouq._engine.sizes import ALL_DATA_IF_UNEVEN, ALL_DATA_UP_TO
from skgeouq._engine.systems import (
    CokrigingSystem,
    Prediction,
    Targets,
    unknown_means,
    warn_if_ill_conditioned,
)
from skgeouq._inputs import Columns, Training, covariate_columns, read_points
from skgeouq._utils import Array, check_choice, check_finite, is_auto, listing, warn
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._neighbors import warn_of_row_counts
from skgeouq.estimators._variables import SiteTable, read_secondary, secondary_columns
from skgeouq.variogram import Coregionalization, Variogram, resolve_coregionalization

_SECONDARY_NEIGHBORS = 64  # Shared among the secondary variables by n_neighbors="auto".
_FEWEST, _MOST = 8, 16  # Of those, for each variable.


class CokrigingCCDF(BaseCCDF):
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
    radius, n_jobs, verbose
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

    def _takes_gaps(self) -> bool:
        return True

    def _variable_columns(self, n_features: int, feature_names: Any) -> Array:
        return secondary_columns(self.coords, n_features, feature_names)

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(self)
        warn_of_row_counts(samples.weights)
        is_simple = check_choice(self.kind, "kind", ("ordinary", "simple")) == "simple"
        columns, labels = covariate_columns(self), getattr(self, "feature_names_in_", None)
        names = ["y", *(f"column {j}" if labels is None else str(labels[j]) for j in columns)]
        data = np.column_stack([samples.values, read_secondary(self, samples.table)])
        table = SiteTable.of(samples, sites, data, self._primary_variogram())
        means = self._choose_means(table.means, names, is_simple)
        self._kept = self._keep_informative(table.values, names)
        table = SiteTable(*(array[..., self._kept] for array in table))
        self.means_, names = means[self._kept], list(compress(names, self._kept))
        self.model_ = resolve_coregionalization(
            self.model, sites.points, table.values, table.noise, names=names
        )
        self.variogram_ = self.model_.variogram(0)
        covariance = self.model_._covariance(sites.points.shape[1])
        # The samples are stacked variable after variable, the primary first.
        variable, self._site_of = np.nonzero(~np.isnan(table.values.T))
        scale, cells = covariance.scale[variable], (self._site_of, variable)
        self._values = ((table.values[cells] - self.means_[variable]) / scale)[:, None]
        points = with_variable(sites.points[self._site_of], variable)
        counts = np.bincount(variable, minlength=len(names))
        neighborhood = self._choose_neighborhood(counts)
        # Censored neighbours may not fix a local mean.
        is_simple |= samples.censored is not None and not neighborhood.takes_all(counts.max())
        drift = unknown_means(variable, len(names))[:, : 0 if is_simple else None]
        search = NeighborSearch(points, covariance.search_metric, sites.resolution)
        noise = table.noise[cells] / scale**2
        self._system = CokrigingSystem(covariance, search, noise, drift, neighborhood)
        self._check_conditioning(table)

    def _check_conditioning(self, table: SiteTable) -> None:
        """Of the primary variable alone; secondary ones can only make it worse."""
        sites, rows = self._sites, ~np.isnan(table.values[:, 0])
        covariance = self.variogram_._covariance(sites.points.shape[1])
        search = NeighborSearch(sites.points[rows], covariance.search_metric, sites.resolution)
        warn_if_ill_conditioned(
            covariance, search, table.noise[rows, 0], table.values[rows, 0], None
        )

    def _primary_variogram(self) -> Variogram | str:
        if isinstance(self.model, Coregionalization) and not self.model._has_auto():
            return self.model.variogram(0)
        return "auto"

    def _choose_means(self, estimates: Array, names: list[str], is_simple: bool) -> Array:
        if self.means is None:
            if np.isnan(estimates).any():
                name = names[np.isnan(estimates).argmax()]
                raise ValueError(f"The variable {name!r} is measured at no sample. Drop it from X.")
            return estimates
        means = check_finite(self.means, "means")
        if not is_simple or means.shape != estimates.shape:
            raise ValueError(
                f"means needs kind='simple', and one value for each of {listing(names)}; got "
                f"kind={self.kind!r} and means={self.means!r}."
            )
        return means

    def _keep_informative(self, values: Array, names: list[str]) -> Array:
        """Constant secondary variables are dropped, unless the model has a place for them."""
        kept = np.nanmax(values, axis=0, initial=-np.inf) > np.nanmin(
            values, axis=0, initial=np.inf
        )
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

    def _cokrige(self, table: Array) -> Prediction:
        points, system = with_variable(read_points(self, table, self._sites), 0), self._system
        given = read_secondary(self, table)[:, self._kept[1:]]
        secondary = (given - self.means_[1:]) / system.covariance.scale[1:]
        targets = Targets(points, system.drift_of(points[:, -1]))
        return system.predict(self._values, targets, self.n_jobs, secondary)

    def _normal(self, prediction: Prediction) -> Normal:
        scale = self._system.covariance.scale[0]
        mean = self.means_[0] + scale * prediction.mean[:, 0]
        return Normal(mean, scale * np.sqrt(prediction.variance))

    def _predict(self, X: Any, table: Array) -> Distribution:
        return self._normal(self._cokrige(table))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        sites, (table, y) = self._sites, self._training
        rows, gaps = np.flatnonzero(~np.isnan(y)), np.flatnonzero(np.isnan(y))
        is_primary = self._system.search.points[:, -1] == 0
        holdout = JointHoldout(
            sites.holdout(groups, buffer),
            rows,
            np.searchsorted(self._site_of[is_primary], sites.of_row[rows]),
            sites.search(),
            self._site_of,
            is_primary | (not self.keep_secondary),
        )
        mean, variance = np.empty((len(y), 1)), np.empty(len(y))
        mean[rows], variance[rows] = self._system.leave_out(self._values, holdout, self.n_jobs)
        if len(gaps):
            mean[gaps], variance[gaps] = self._cokrige(table[gaps])
        return self._normal(Prediction(mean, variance))
