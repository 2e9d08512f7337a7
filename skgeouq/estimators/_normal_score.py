"""Any estimator, working in normal scores."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from skgeouq._inputs import Training, as_table, fitted_columns, with_column
from skgeouq._model import uncensored_histogram
from skgeouq._utils import Array
from skgeouq.distributions import ScoreTable, score_table
from skgeouq.estimators._warped import WarpedCCDF
from skgeouq.preprocessing import NormalScoreTransformer


class NormalScoreCCDF(WarpedCCDF):
    """Work in normal scores, and answer in the data's units: multi-Gaussian kriging.

    Means, variances and quantiles are those of the back-transformed distribution. ``noise`` is
    given in the data's units and converted by the transform's local slope.

    A spike of tied values, such as zeros, says only that the scores lie in the spike's share of
    the normal distribution, so those samples are kriged as censored ones. The secondary
    variables of cokriging get normal scores too.

    Parameters
    ----------
    estimator : estimator
        Any model that gives a distribution. Its variogram is that of the normal scores.
    transformer : NormalScoreTransformer, optional
        Sets the tails.

    Attributes
    ----------
    estimator_, transformer_
        The fitted copies.

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Spherical
    >>> model = NormalScoreCCDF(SimpleKrigingCCDF(Spherical(range=2), mean=0))
    >>> model.fit([[0], [1], [2]], [1, 2, 90]).predict_distribution([[9]]).median().tolist()
    [2.0]
    """

    def __init__(
        self, estimator: Any, *, transformer: NormalScoreTransformer | None = None
    ) -> None:
        self.estimator = estimator
        self.transformer = transformer

    def set_params(self, **params: Any) -> Self:
        is_default = params.get("transformer", self.transformer) is None
        if is_default and any(key.startswith("transformer__") for key in params):
            params["transformer"] = NormalScoreTransformer()
        return super().set_params(**params)

    def _fit_table(self, samples: Training) -> None:
        transformer = NormalScoreTransformer() if self.transformer is None else self.transformer
        if not isinstance(transformer, NormalScoreTransformer):
            raise TypeError(f"transformer must be a NormalScoreTransformer; got {transformer!r}.")
        rows = ~np.isnan(samples.values)
        bounds = None if samples.censored is None else samples.censored[rows]
        values, weights = uncensored_histogram(
            samples.values[rows], samples.weights[rows], bounds, transformer.limits
        )
        self.transformer_ = clone(transformer).fit(values[:, None], sample_weight=weights)
        roles = self._roles()
        secondary = roles.others_among(*fitted_columns(self)) if roles.has_secondary else ()
        self._column_tables = {
            j: _column_table(samples.table[:, j], samples.weights) for j in secondary
        }

    @property
    def _table(self) -> ScoreTable:
        return score_table(self.transformer_)

    def _inner_X(self, X: Any) -> Any:
        for j, table in self._column_tables.items():
            column = as_table(X)[:, j].astype(np.float64)
            is_measured = np.isfinite(column)
            column[is_measured] = table.to_inner_scores(column[is_measured])
            X = with_column(X, j, column)
        return X


def _column_table(column: Array, weights: Array) -> ScoreTable:
    """The table of a secondary variable, from the rows where it is measured."""
    try:
        values = column.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"A secondary variable must be numeric ({error}).") from None
    is_measured = np.isfinite(values) & (weights > 0)
    if not is_measured.any():
        raise ValueError("A secondary variable is measured at no sample. Drop that column of X.")
    values, weights = values[is_measured], weights[is_measured]
    return score_table(NormalScoreTransformer().fit(values[:, None], sample_weight=weights))
