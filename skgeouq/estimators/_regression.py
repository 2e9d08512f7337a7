"""Regression kriging."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from skgeouq._foreign import (
    fit_member,
    fit_on_rows,
    fitted_variogram,
    fold_labels,
    leave_out,
    predict_distribution,
)
from skgeouq._inputs import Columns, Roles, Training, fitted_columns, read_columns, roles_of
from skgeouq._model import Covariates, in_own_units
from skgeouq._model.draws import Draws, ErrorSource
from skgeouq._utils import Array, check_count, distinct_rows, encode_groups, ratio, take, warn
from skgeouq.distributions import Distribution, shift
from skgeouq.estimators._base import errors_of
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF

_NEIGHBORS = 9


class RegressionKrigingCCDF(CheckedCCDF):
    """Any regressor for the trend, plus kriging of its out-of-fold residuals.

    A flexible regressor nearly memorises its training data, so residuals on those data would
    make the intervals far too narrow. Near samples the trend is the out-of-fold one
    too, so they are honoured. ``loo_distribution`` keeps the out-of-fold trend; to judge it
    by group, give ``fit`` the same groups. The regressor sees a censored sample at its limit,
    and kriging sees its bounds.

    Parameters
    ----------
    regressor : regressor
        It sees the covariates, or the coordinates if there are none. If it cannot take text,
        it gets a column of zeros and ones for each label, and the numbers scaled to about one.
    kriging : estimator, optional
        For the residuals; by default ``OrdinaryKrigingCCDF()``. It sees the coordinates, and any
        column of domains that it names, which the regressor then does not see.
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

    _covariates: Covariates | None

    def __init__(
        self, regressor: Any, kriging: Any = None, *, coords: Columns = None, n_folds: int = 10
    ) -> None:
        self.regressor = regressor
        self.kriging = kriging
        self.coords = coords
        self.n_folds = n_folds

    def set_params(self, **params: Any) -> Self:
        is_default = params.get("kriging", self.kriging) is None
        if is_default and any(key.startswith("kriging__") for key in params):
            params["kriging"] = OrdinaryKrigingCCDF()
        return super().set_params(**params)

    def _kriging(self) -> Any:
        return OrdinaryKrigingCCDF() if self.kriging is None else self.kriging

    def _roles(self) -> Roles:
        inner = roles_of(self._kriging())
        domains = tuple(by for by in inner.domains if isinstance(by, str))
        coords = inner.coords if self.coords is None else self.coords
        return Roles(coords, "all", domains, exact=inner.exact)

    def _columns(self) -> tuple[Array, Array, list[int]]:
        """The coordinates, the covariates, and the labels of the kriging's domains."""
        roles, columns = replace(self._roles(), coords=self.coords), fitted_columns(self)
        coords, others = roles.coords_among(*columns), roles.others_among(*columns)
        return coords, others, roles.domains_among(*columns)

    def _features(self, X: Any, table: Array) -> Any:
        if self._covariates is not None:
            return self._covariates.columns(("plain", "flags"), table)
        coords, covariates, _ = self._columns()
        return take(X, covariates if len(covariates) else coords, axis=1)

    def _encoder(self, samples: Training) -> Covariates | None:
        """For text that the regressor cannot take as it is."""
        columns, self._covariates = self._columns()[1], None
        if not any(isinstance(item, str) for item in samples.table[0, columns]):
            return None
        try:
            clone(self.regressor).fit(self._features(samples.X, samples.table), samples.values)
        except (TypeError, ValueError):
            return Covariates(self, samples, columns)
        return None

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(self._columns()[0])
        self._covariates = self._encoder(samples)
        features, y = self._features(samples.X, samples.table), samples.values
        # Rows go to the regressor in the sites' order, so that theirs does not matter.
        order = np.lexsort((y, sites.of_row))

        metadata = {"sample_weight": samples.sample_weight, "groups": samples.groups}
        fit_trend = partial(fit_on_rows, self.regressor, features, y, **metadata)
        self._fold, self._trend, self._fold_models = self._folds(samples), np.empty(len(y)), []
        fold = self._fold[order]
        for label in np.unique(fold):
            held_out = order[fold == label]
            model = fit_trend(order[fold != label])
            self._fold_models.append(model)
            self._trend[held_out] = np.ravel(model.predict(take(features, held_out)))
        self.regressor_, self.residuals_ = fit_trend(order), y - self._trend
        self._search = sites.search()
        bounds = in_own_units(samples).censored
        bounds = None if bounds is None else bounds - self._trend[:, None]
        left = replace(samples, values=self.residuals_, censored=bounds)
        self.kriging_ = fit_member(self._kriging(), left.with_X(self._kriging_X(samples.X)))
        self.variogram_ = fitted_variogram(self.kriging_)

    def _folds(self, samples: Training) -> Array:
        """Fixed random folds that keep twins, and groups, together."""
        n_folds = check_count(self.n_folds, "n_folds", 2)
        fold = fold_labels(self._sites.of_row, samples.groups, n_folds)
        if not fold.max():
            raise ValueError("Out-of-fold residuals need more than 1 sample location or group.")
        return fold

    def _kriging_X(self, X: Any) -> Any:
        coords, _, domains = self._columns()
        return take(X, np.array([*coords, *domains]), axis=1)

    def _predict(self, X: Any, table: Array) -> Distribution:
        if self._covariates is None:
            return self._predict_known(X, table)
        return self._covariates.over_labels(self._predict_known, X, table)

    def _predict_known(self, X: Any, table: Array) -> Distribution:
        """Kriging brings back each neighbour's out-of-fold residual.

        So near samples the trend comes from their own folds' regressors: what the full one
        memorised of them would count twice. It takes over as kriging ceases to inform.
        """
        residual = predict_distribution(self.kriging_, self._kriging_X(X))
        features = self._features(X, table)
        explained = 1 - ratio(residual.var(), self.residuals_.var())
        share = np.clip(4 * explained, 0, 1)
        trend = (1 - share) * np.ravel(self.regressor_.predict(features))
        weights = self._fold_weights(read_columns(table, self._columns()[0]) - self._sites.origin)
        for model, weight in zip(self._fold_models, share * weights, strict=True):
            if len(rows := np.flatnonzero(weight)):
                trend[rows] += weight[rows] * np.ravel(model.predict(take(features, rows)))
        return shift(residual, trend)

    def _fold_weights(self, points: Array) -> Array:
        """Each fold's share of the nearest samples, shape (n_folds, n_points).

        The weights are inverse squared distances that fade to nothing at the last neighbour,
        so they have no jumps.
        """
        distance, index = self._search.nearest(points, min(_NEIGHBORS, self._search.n))
        closeness = ratio(distance[:, :1], distance, 1.0)
        weights = (closeness * (1 + 1e-6) - closeness[:, -1:]) ** 2
        folds = self._fold[self._sites.first_row][index]
        totals = [(weights * (folds == f)).sum(axis=1) for f in range(len(self._fold_models))]
        return np.array(totals) / weights.sum(axis=1)

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        residual = leave_out(self.kriging_, groups, buffer)
        if buffer or (groups is not None and self._splits(encode_groups(groups, len(self._fold)))):
            warn(
                "The trend was fitted on some of the samples that are left out, which flatters "
                "the model. Give fit the same groups, which in a search needs metadata routing; "
                "for a buffer, use cross_val_distribution with BufferedLeaveOneOut."
            )
        return shift(residual, self._trend)

    def _splits(self, label: Array) -> bool:
        """Whether any group lies in more than one fold."""
        return len(distinct_rows(np.column_stack([label, self._fold]))[0]) > label.max() + 1

    def _errors(self, draws: Draws) -> ErrorSource | None:
        return errors_of([self.kriging_], draws, self._kriging_X)
