"""Regression kriging."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline

from skgeouq._foreign import (
    fit_member,
    fit_on_rows,
    fitted_variogram,
    fold_labels,
    leave_out,
    predict_distribution,
)
from skgeouq._inputs import (
    Columns,
    Roles,
    Training,
    fitted_columns,
    is_dated,
    named_table,
    read_columns,
    roles_of,
)
from skgeouq._model import Covariates, in_own_units
from skgeouq._model.draws import Draws, ErrorSource
from skgeouq._utils import (
    Array,
    check_count,
    distinct_rows,
    encode_groups,
    listing,
    ratio,
    take,
    warn,
)
from skgeouq.distributions import Distribution, clip, shift
from skgeouq.estimators._base import errors_of
from skgeouq.estimators._checked import CheckedCCDF, learns_nothing
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF
from skgeouq.estimators._limits import check_limits, natural_floor
from skgeouq.estimators._spread import GapSpread, Spread

_NEIGHBORS = 9


class RegressionKrigingCCDF(CheckedCCDF):
    """Any regressor for the trend, plus kriging of its out-of-fold residuals.

    A flexible regressor nearly memorises its training data, so residuals on those data would
    make the intervals far too narrow. Near samples the trend is the out-of-fold one
    too, so they are honoured. ``loo_distribution`` keeps the out-of-fold trend; to judge it
    by group, give ``fit`` the same groups. The regressor sees a censored sample at its limit,
    and kriging sees its bounds.

    Where the errors grow or shrink with the predicted value, as those of counts do, or with a gap
    in a covariate, the intervals follow them, unless the kriging's variogram is given in full.

    Parameters
    ----------
    regressor : regressor
        It sees the covariates, or the coordinates if there are none. If it cannot take their
        text, dates or gaps, it gets a column of zeros and ones for each label and for the gaps of
        each number, and the numbers scaled to about one.
    kriging : estimator, optional
        For the residuals; by default ``OrdinaryKrigingCCDF()``. It sees the coordinates, and any
        column of domains that it names, which the regressor then does not see.
    coords : sequence of int or str
        The coordinate columns.
    n_folds : int, default=10
    covariates : sequence of int or str, or "all", default="all"
        The columns that the regressor sees.
    limits : (low, high), optional
        As for :class:`AutoCCDF`, so data that are never negative get a lower limit of zero.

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

    # Old pickles have none of these.
    covariates: Sequence | str | None = "all"
    limits: tuple[float | None, float | None] | None = None
    _limits: tuple[float, float] | None = None
    _numbers: Covariates | None = None
    _is_named = False
    _spread, _gap_spread = Spread(), GapSpread()

    def __init__(
        self,
        regressor: Any,
        kriging: Any = None,
        *,
        coords: Columns = None,
        n_folds: int = 10,
        covariates: Sequence[int] | Sequence[str] | str | None = "all",
        limits: tuple[float | None, float | None] | None = None,
    ) -> None:
        self.regressor = regressor
        self.kriging = kriging
        self.coords = coords
        self.n_folds = n_folds
        self.covariates = covariates
        self.limits = limits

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
        return Roles(coords, self.covariates, domains, exact=inner.exact)

    def _columns(self) -> tuple[Array, Array, list[int]]:
        """The coordinates, the covariates, and the labels of the kriging's domains."""
        roles, columns = replace(self._roles(), coords=self.coords), fitted_columns(self)
        coords, others = roles.coords_among(*columns), roles.covariates_among(*columns)
        return coords, others, roles.domains_among(*columns)

    def _features(self, X: Any, table: Array) -> Any:
        if self._covariates is None:
            coords, covariates, _ = self._columns()
            return take(X, covariates if len(covariates) else coords, axis=1)
        columns = self._covariates.columns(("plain", "flags"), table)
        return named_table(columns, self._covariates.column_names() if self._is_named else ())

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(self._columns()[0])
        self._fold, self._search = self._folds(samples), sites.search()
        low, high = check_limits(self.limits, samples.values)
        self._limits = natural_floor(samples.values, False) if low is None else low, high
        self._fit_any_form(samples)
        self.residuals_ = samples.values - self._trend
        is_given = learns_nothing(self._kriging())
        self._spread = Spread() if is_given else Spread.fit(self._trend, self.residuals_)
        scale, bounds = self._spread(self._trend), in_own_units(samples).censored
        left = replace(
            samples,
            values=self.residuals_ / scale,
            noise=None if samples.noise is None else samples.noise / scale**2,
            censored=None if bounds is None else (bounds - self._trend[:, None]) / scale[:, None],
        )
        self.kriging_ = fit_member(self._kriging(), left.with_X(self._kriging_X(samples.X)))
        self.variogram_ = fitted_variogram(self.kriging_)
        self._gap_spread = GapSpread()
        if self._numbers and self._numbers.gaps and not is_given:
            self._fit_gap_spread(samples, left)

    def _fit_gap_spread(self, samples: Training, left: Training) -> None:
        held_out = leave_out(self.kriging_, samples.groups, None)
        errors = ratio(left.values - held_out.mean(), np.sqrt(held_out.var() + left.errors))
        self._gap_spread = GapSpread.fit(self._numbers, samples.table, errors)

    def _fit_any_form(self, samples: Training) -> None:
        """The regressor gets the columns as they are, or if it fails on those, as numbers."""
        coords, columns, _ = self._columns()
        columns = columns if len(columns) else coords
        numeric = [j for j in columns if _holds_numbers(samples.table[:, j])]
        self._numbers = Covariates(self, samples, np.setdiff1d(numeric, coords))
        self._is_named = len(fitted_columns(self)[0]) > 0
        is_plain = (
            len(numeric) == len(columns) and (samples.table == samples.table)[:, numeric].all()
        )
        # A plain regressor would take dates as counts of their unit, whichever that is.
        takes_dates = isinstance(self.regressor, Pipeline)
        errors = []
        if takes_dates or not any(is_dated(samples.table[:, j]) for j in columns):
            try:
                return self._fit_trends(samples, None)
            except (TypeError, ValueError, KeyError) as error:
                errors.append(error)
        if not is_plain:
            encoder = Covariates(self, samples, columns)
            try:
                return self._fit_trends(samples, encoder)
            except (TypeError, ValueError, KeyError) as error:
                errors.append(error)
        raise self._failure(errors[0], columns) from errors[0]

    def _failure(self, error: Exception, columns: Array) -> Exception:
        names, n = fitted_columns(self)
        seen = listing([(names or range(n))[j] for j in columns])
        cause = f" ({error.__cause__!r})" if error.__cause__ else ""
        return (TypeError if isinstance(error, TypeError) else ValueError)(
            f"The regressor failed: {error}{cause}. It sees only the columns {seen}; to give it a "
            "coordinate too, copy that to a column of another name."
        )

    def _fit_trends(self, samples: Training, encoder: Covariates | None) -> None:
        self._covariates = encoder
        features, y = self._features(samples.X, samples.table), samples.values
        # Rows go to the regressor in the sites' order, so that theirs does not matter.
        order = np.lexsort((y, self._sites.of_row))
        metadata = {"sample_weight": samples.sample_weight, "groups": samples.groups}
        fit_trend = partial(fit_on_rows, self.regressor, features, y, **metadata)
        self.regressor_, self._trend, self._fold_models = fit_trend(order), np.empty(len(y)), []
        fold = self._fold[order]
        for label in np.unique(fold):
            held_out = order[fold == label]
            model = fit_trend(order[fold != label])
            self._fold_models.append(model)
            self._trend[held_out] = np.ravel(model.predict(take(features, held_out)))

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
        covariates = self._covariates or self._numbers
        if covariates is None:
            return self._predict_known(X, table)
        return covariates.over_labels(self._predict_known, X, table)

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
        return self._about(trend, table, residual)

    def _about(self, trend: Array, table: Array, residual: Distribution) -> Distribution:
        """Residuals were kriged as multiples of the spread; a gap widens about their mean."""
        scale, widening = self._spread(trend), self._gap_spread(table)
        offset = trend + scale * (1 - widening) * residual.mean()
        return clip(shift(residual, offset, scale * widening), self._limits)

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
        return self._about(self._trend, self._samples.table, residual)

    def _splits(self, label: Array) -> bool:
        """Whether any group lies in more than one fold."""
        return len(distinct_rows(np.column_stack([label, self._fold]))[0]) > label.max() + 1

    def _errors(self, draws: Draws) -> ErrorSource | None:
        return errors_of([self.kriging_], draws, self._kriging_X)


def _holds_numbers(column: Array) -> bool:
    """Finite ones, and perhaps gaps."""
    if column.dtype.kind not in "biuf" and not all(isinstance(cell, Real) for cell in column):
        return False
    return not np.isinf(column.astype(np.float64)).any()
