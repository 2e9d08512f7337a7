"""The columns of which the mean of the normal scores is a linear function."""

from typing import Any

import numpy as np
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures

from skgeouq._engine.solvers import independent_columns
from skgeouq._inputs import covariate_columns, find_coordinates
from skgeouq._utils import Array, check_count, warn
from skgeouq.distributions import ScoreTable, Tail

_MAX_DEGREE = 5


def secondary_columns(estimator: Any) -> Array:
    """The positions of the columns that the estimator's ``covariates`` names."""
    wanted, others = estimator.covariates, covariate_columns(estimator)
    if wanted is None:
        return others[:0]
    if not len(others):
        raise ValueError(
            f"covariates={wanted!r}, but every column of X is a coordinate. Add the covariates "
            "to X, and name the coordinates with coords=."
        )
    if isinstance(wanted, str) and wanted == "all":
        return others
    names = getattr(estimator, "feature_names_in_", ())
    try:
        return find_coordinates(wanted, names, estimator.n_features_in_)
    except ValueError as error:
        raise ValueError(str(error).replace("coords", "covariates", 1)) from None


class Trend:
    """A polynomial of the coordinates, and the normal scores of covariates.

    A covariate beyond the samples' range counts as their extreme. Columns that repeat earlier
    ones at the sites are left out.
    """

    def __init__(self, degree: Any, points: Array, covariates: Array) -> None:
        if (degree := check_count(degree, "trend", 0)) > _MAX_DEGREE:
            raise ValueError(
                f"trend is a polynomial's degree, at most {_MAX_DEGREE}; got {degree}."
            )
        self._scaler = MinMaxScaler((-1, 1)).fit(points).set_output(transform="default")
        self._monomials = PolynomialFeatures(degree).fit(points).set_output(transform="default")
        self._tables = [
            ScoreTable.from_sample(
                column, np.ones(len(column)), *map(Tail, np.sort(column)[[0, -1]])
            )
            for column in covariates.T
        ]
        self._kept: Array | slice = slice(None)
        drift = self(points, covariates)
        self._kept = independent_columns(drift)
        if n_dropped := drift.shape[1] - len(self._kept):
            warn(
                f"{n_dropped} of the trend's {drift.shape[1]} terms add nothing to the others at "
                "the samples, and are left out. Is a covariate constant, or a copy of another?"
            )

    def __call__(self, points: Array, covariates: Array) -> Array:
        """The drift columns; the first is all ones."""
        scores = map(ScoreTable.to_inner_scores, self._tables, covariates.T)
        monomials = self._monomials.transform(self._scaler.transform(points))
        return np.column_stack([monomials, *scores])[:, self._kept]
