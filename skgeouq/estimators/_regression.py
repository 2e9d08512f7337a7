"""Regression kriging."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skgeouq._engine.search import NeighborSearch
from skgeouq._fitting.inputs import (
    Columns,
    Samples,
    coordinate_columns,
    covariate_columns,
    read_columns,
    read_points,
)
from skgeouq._utils import Array, check_count, distinct_rows, encode_groups, take, warn
from skgeouq.distributions import Distribution
from skgeouq.distributions._shifted import shift
from skgeouq.estimators._base import GroupedCCDF
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF
from skgeouq.estimators._members import (
    fit_member,
    fit_with,
    fitted_variogram,
    leave_out,
    predict_distribution,
    simulate_errors,
)


class RegressionKrigingCCDF(GroupedCCDF):
    """Any regressor for the trend, plus kriging of its out-of-fold residuals.

    A flexible regressor nearly memorises its training data, so residuals on those data would
    make the intervals far too narrow. Towards a sample the trend fades into the out-of-fold
    one, so the sample is honoured. ``loo_distribution`` keeps the out-of-fold trend; to judge it
    by group, give ``fit`` the same groups.

    Parameters
    ----------
    regressor : regressor
        It sees the covariates, or the coordinates if there are none.
    kriging : estimator, optional
        For the residuals; it sees the coordinates. By default ``OrdinaryKrigingCCDF()``.
    coords : sequence of int or str
        The coordinate columns.
    n_folds : int, default=10

    Attributes
    ----------
    regressor_, kriging_
        The fitted copies.
    residuals_ : ndarray of shape (n_samples,)
    variogram_ : Variogram

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> X = np.random.default_rng(0).uniform(size=(50, 3))
    >>> y = 10 * X[:, 2] + np.sin(6 * X[:, 0])
    >>> model = RegressionKrigingCCDF(LinearRegression(), coords=[0, 1]).fit(X, y)
    >>> model.predict([[0.5, 0.5, 0.5]]).round().tolist()
    [5.0]
    """

    def __init__(
        self, regressor: Any, kriging: Any = None, *, coords: Columns = None, n_folds: int = 10
    ) -> None:
        self.regressor = regressor
        self.kriging = kriging
        self.coords = coords
        self.n_folds = n_folds

    def _features(self, X: Any) -> Any:
        columns = covariate_columns(self)
        return take(X, columns if len(columns) else coordinate_columns(self), axis=1)

    def _fit(self, samples: Samples) -> None:
        self._sites = sites = samples.sites(self)
        features, y = self._features(samples.X), samples.values
        # Rows go to the regressor in the sites' order, so that theirs does not matter.
        order = np.lexsort((y, sites.of_row))

        def fit_trend(rows: Array) -> Any:
            weights = None if samples.sample_weight is None else samples.sample_weight[rows]
            return fit_with(self.regressor, take(features, rows), y[rows], sample_weight=weights)

        self._fold, self._trend, self._fold_models = self._folds(samples), np.empty(len(y)), {}
        fold = self._fold[order]
        for label in np.unique(fold):
            held_out = order[fold == label]
            model = self._fold_models[label] = fit_trend(order[fold != label])
            self._trend[held_out] = np.ravel(model.predict(take(features, held_out)))
        self.regressor_, self.residuals_ = fit_trend(order), y - self._trend
        self._search = NeighborSearch(sites.points, np.eye(sites.points.shape[1]), sites.resolution)
        kriging = OrdinaryKrigingCCDF() if self.kriging is None else clone(self.kriging)
        places = read_columns(samples.table, coordinate_columns(self))
        self.kriging_ = fit_member(kriging, replace(samples, X=places, values=self.residuals_))
        self.variogram_ = fitted_variogram(self.kriging_)

    def _folds(self, samples: Samples) -> Array:
        """Fixed random folds that keep twins, and groups, together."""
        unit = self._sites.of_row
        if samples.groups is not None:
            unit = encode_groups(samples.groups, len(unit))
        if not unit.max():
            raise ValueError("Out-of-fold residuals need more than 1 sample location or group.")
        shuffled = np.random.default_rng(0).permutation(unit.max() + 1)
        return shuffled[unit] % check_count(self.n_folds, "n_folds", 2)

    def _predict(self, X: Any, table: Array) -> Distribution:
        residual = predict_distribution(
            self.kriging_, read_columns(table, coordinate_columns(self))
        )
        return shift(residual, self._trend_at(self._features(X), table))

    def _trend_at(self, features: Any, table: Array) -> Array:
        """The regressor, fading towards each sample into the copy that never saw it.

        The residual kriged there is the out-of-fold one, so whatever the regressor memorised
        of the sample would count twice.
        """
        distance, index = self._search.nearest(read_points(self, table, self._sites), 2)
        share = (1 - distance[:, 0] / distance[:, 1]) ** 2
        fold = self._fold[self._sites.first_row[index[:, 0]]]
        trend = (1 - share) * np.ravel(self.regressor_.predict(features))
        for label in np.unique(fold):
            rows = np.flatnonzero(fold == label)
            unseen = self._fold_models[label].predict(take(features, rows))
            trend[rows] += share[rows] * np.ravel(unseen)
        return trend

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        residual = leave_out(self.kriging_, groups, buffer)
        if buffer or (groups is not None and self._splits(encode_groups(groups, len(self._fold)))):
            warn(
                "The trend was fitted on some of the samples that are left out, which flatters "
                "the model. Give fit the same groups; for a buffer, use cross_val_distribution "
                "with BufferedLeaveOneOut."
            )
        return shift(residual, self._trend)

    def _splits(self, label: Array) -> bool:
        """Whether any group lies in more than one fold."""
        return len(distinct_rows(np.column_stack([label, self._fold]))[0]) > label.max() + 1

    def _simulate_errors(self, *arguments: Any) -> Iterator[Array] | None:
        return simulate_errors(self.kriging_, *arguments)
