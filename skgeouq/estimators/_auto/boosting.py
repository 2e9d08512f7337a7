"""The candidate for large tables, in which kriging and boosting feed each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from skgeouq._engine.parallel import single_openmp_thread
from skgeouq._engine.search import Holdout
from skgeouq._foreign import fold_labels
from skgeouq._inputs import Columns, Training, coordinate_columns, named_covariates
from skgeouq._model import Covariates, Design, GaussianData, Posterior
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, Normal
from skgeouq.estimators._auto.blend import squared_errors
from skgeouq.estimators._auto.forest import probe_rows, rounded, tree_features
from skgeouq.estimators._checked import CheckedCCDF

N_FOLDS = 5
_TREND = {"max_iter": 120, "learning_rate": 0.12, "max_leaf_nodes": 40, "max_features": 0.5}
_SIZE = {"loss": "gamma", "max_iter": 50, "max_leaf_nodes": 12, "min_samples_leaf": 100}
_REACH = 0.99  # The quantile of the samples' kriging variances up to which the trees have learnt.
_THREADS_PAY_FROM = 1_000  # Targets; boosting starts its threads anew for each tree.
_LEAST_SIZE = 1e-4  # Of an error, since a gamma loss takes no zero.


def _boost(settings: dict[str, Any], features: Array, targets: Array) -> Any:
    booster = HistGradientBoostingRegressor(**settings, early_stopping=False, random_state=0)
    return booster.fit(rounded(features), rounded(targets))


class BoostedKrigingCCDF(CheckedCCDF):
    """Boosted trees on the covariates and a kriged estimate, and kriging of what they leave.

    The values are normal scores. At a sample the estimate is that of leave-one-out (Schmidinger
    and others, *Kriging prior regression*, 2025). Trees are grown in five folds: a sample's
    residual is that of the trees that never saw it, and a target gets the mean of all five.
    A last, small booster learns the size of the errors. ``variogram_`` is that of the residuals.
    """

    def __init__(
        self,
        *,
        coords: Columns = None,
        covariates: Sequence | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.coords = coords
        self.covariates = covariates
        self.n_jobs = n_jobs

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coords := coordinate_columns(self))
        self._covariates = Covariates(self, samples, named_covariates(self))
        self._fold = fold_labels(sites.of_row, samples.groups, N_FOLDS)[sites.first_row]
        constant = Design.polynomial(sites, coords)
        self._prior = Posterior.fit(GaussianData.of(samples, sites), constant, "exponential")
        holdout = sites.holdout(samples.groups, None).take(sites.first_row)

        kriged, values = self._prior.leave_out(holdout, self.n_jobs), self._prior.data.expected
        self._reach = np.quantile(kriged.var(), _REACH)
        features = self._at_sites(samples.table, kriged)
        self._trends = [
            _boost(_TREND, features[self._fold != k], values[self._fold != k])
            for k in range(self._fold.max() + 1)
        ]
        trend = self._out_of_fold(features)

        residuals = GaussianData.exact(sites, values - trend)
        self._residual = Posterior.fit(residuals, constant.take([]), "exponential", mean=0.0)
        self.variogram_ = self._residual.variogram
        mean = trend + self._residual.leave_out(holdout, self.n_jobs).mean()
        variance = np.full(len(sites), np.var(values - mean))
        sizes = np.sqrt(squared_errors(samples, sites.first_row, mean, variance))
        self._fit_sizes(np.column_stack([features, mean]), sizes + _LEAST_SIZE)
        self._at_fit = self._finish(mean, self._sizes_apart(features, mean), kriged)

    def _at_sites(self, table: Array, kriged: Normal) -> Array:
        return np.column_stack([self._sites.average(self._features(table)), kriged.mean()])

    def _features(self, table: Array) -> Array:
        return tree_features(self, table, self._sites, self._prior.variogram, self._covariates)

    def _out_of_fold(self, features: Array) -> Array:
        trend = np.empty(len(features))
        for k, booster in enumerate(self._trends):
            trend[self._fold == k] = booster.predict(rounded(features[self._fold == k]))
        return trend

    def _fit_sizes(self, features: Array, sizes: Array) -> None:
        """In two halves, each of which the other judges."""
        half = self._fold % 2
        self._sizes = [_boost(_SIZE, features[half != k], sizes[half != k]) for k in (0, 1)]
        # From a mean absolute error to a deviation, and for what the sizes overfit.
        apart = self._sizes_apart(features[:, :-1], features[:, -1])
        self._widening = np.sqrt(np.pi / 2) * np.mean(sizes / apart)

    def _each_size(self, features: Array, mean: Array) -> list[Array]:
        features = rounded(np.column_stack([features, mean]))
        return [booster.predict(features) for booster in self._sizes]

    def _sizes_apart(self, features: Array, mean: Array) -> Array:
        return np.choose(self._fold % 2, self._each_size(features, mean))

    def _finish(self, mean: Array, size: Array, kriged: Normal) -> Normal:
        """Far from all samples, kriging's further doubt is added to what the trees have learnt."""
        beyond = np.maximum(kriged.var() - self._reach, 0)
        return Normal(mean, np.sqrt((self._widening * size) ** 2 + beyond))

    def _predict(self, X: Any, table: Array) -> Distribution:
        kriged = self._prior.predict(self._prior.targets(table), self.n_jobs)
        features = rounded(np.column_stack([self._features(table), kriged.mean()]))
        mean = self._residual.predict(self._residual.targets(table), self.n_jobs).mean()
        with single_openmp_thread(len(table) < _THREADS_PAY_FROM):
            mean = mean + np.mean([booster.predict(features) for booster in self._trends], axis=0)
            size = np.mean(self._each_size(features, mean), axis=0)
        return self._finish(mean, size, kriged)

    def _held_out(self, holdout: Holdout) -> Normal:
        kriged = self._prior.leave_out(holdout, self.n_jobs)
        features = self._at_sites(self._samples.table, kriged)
        mean = self._out_of_fold(features) + self._residual.leave_out(holdout, self.n_jobs).mean()
        return self._finish(mean, self._sizes_apart(features, mean), kriged)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        holdout = self._sites.holdout(groups, buffer).take(self._sites.first_row)
        return self._held_out(holdout)[self._sites.of_row]

    def _at_probe_rows(self, groups: Any) -> Distribution:
        return self._at_fit[self._sites.of_row[probe_rows(self._sites)]]
