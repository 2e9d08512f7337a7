"""Covariates, numeric or categorical, as columns of numbers."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from skgeouq._inputs import Training, coordinate_columns, covariate_columns
from skgeouq._utils import Array, listing, warn

_MAX_LEVELS = 30  # The commonest categories of a column; the rest count as one.
_N_KNOTS = 21  # Of the broken line that takes a covariate to its normal scores.


def find_covariates(estimator: Any) -> list[int]:
    """The positions of the columns that the ``covariates`` parameter names."""
    wanted, n = estimator.covariates, estimator.n_features_in_
    if wanted is None:
        return []
    names, others = list(getattr(estimator, "feature_names_in_", ())), covariate_columns(estimator)
    if not len(others):
        raise ValueError(
            f"covariates={wanted!r}, but all {n} column(s) of X are coordinates. Name the "
            "coordinates with coords=."
        )
    if isinstance(wanted, str) and wanted == "all":
        return others.tolist()
    columns = []
    for item in [wanted] if np.ndim(wanted) == 0 else wanted:
        if isinstance(item, str) and item in names:
            columns.append(names.index(item))
        elif isinstance(item, int | np.integer) and -n <= item < n:
            columns.append(int(item) % n)
        else:
            known = f"the columns {names}" if names else f"{n} feature(s) and no column names"
            raise ValueError(f"covariates holds {item!r}, but X has {known}.")
    if set(columns) & set(coordinate_columns(estimator)):
        raise ValueError(
            f"covariates={wanted!r} names a coordinate. For a trend in the coordinates use trend=."
        )
    return list(dict.fromkeys(columns))


class Covariates:
    """Takes numbers to normal scores, and gives each category a column of zeros and ones.

    A column is categorical if it holds text or has the data frame's categorical type.
    """

    def __init__(self, estimator: Any, samples: Training) -> None:
        self._names = list(getattr(estimator, "feature_names_in_", range(samples.table.shape[1])))
        self._levels: dict[int, Array] = {}
        self._seen: dict[int, Array] = {}
        self._knots: dict[int, tuple[Array, Array]] = {}
        types = list(getattr(samples.X, "dtypes", ()))
        for j in find_covariates(estimator):
            column = self._read(samples.table, j)
            is_text = any(isinstance(item, str) for item in column.astype(object))
            if is_text or (types and str(types[j]) == "category"):
                self._seen[j], counts = np.unique(column.astype(str), return_counts=True)
                common = np.argsort(-counts, kind="stable")[:_MAX_LEVELS]
                self._levels[j] = self._seen[j][common[counts[common] > 1]]
            elif np.ptp(numbers := self._numbers(samples.table, j)):
                levels = np.linspace(0.5, len(numbers) - 0.5, _N_KNOTS) / len(numbers)
                knots, tie = np.unique(np.quantile(numbers, levels), return_inverse=True)
                self._knots[j] = knots, np.bincount(tie, ndtri(levels)) / np.bincount(tie)
        self.n_features = len(self._knots) + sum(map(len, self._levels.values()))

    def _read(self, table: Array, j: int) -> Array:
        column = table[:, j]
        is_missing = np.equal(column.astype(object), np.array(None)) | (column != column)
        if is_missing.all():
            raise ValueError(
                f"The covariate {self._names[j]!r} has no value in any row. A grid has coordinates "
                "alone: give a table of grid.points with the covariates there."
            )
        if is_missing.any():
            raise ValueError(
                f"The covariate {self._names[j]!r} is missing (NaN) in rows "
                f"{listing(np.flatnonzero(is_missing))}. Drop or fill those rows, or leave the "
                "column out of covariates."
            )
        return column

    def _numbers(self, table: Array, j: int) -> Array:
        column = self._read(table, j)
        try:
            numbers = column.astype(np.float64)
        except (TypeError, ValueError):
            numbers = np.array([np.inf])
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"The covariate {self._names[j]!r} must be all finite numbers or all text, at "
                "the samples and the targets alike. Convert it, or leave it out of covariates."
            )
        return numbers

    def check(self, table: Array) -> None:
        """Warn of categories that no sample has."""
        for j, seen in self._seen.items():
            if len(unseen := np.setdiff1d(self._read(table, j).astype(str), seen)):
                warn(
                    f"No sample has {self._names[j]!r} equal to {listing(unseen)}, so those "
                    "targets are predicted as if in none of the categories. Check the spelling."
                )

    def features(self, table: Array) -> Array:
        """For trees: the numbers as normal scores, and the categories."""
        scores = [np.interp(self._numbers(table, j), *knots) for j, knots in self._knots.items()]
        flags = [
            self._read(table, j).astype(str)[:, None] == levels
            for j, levels in self._levels.items()
        ]
        return np.column_stack([np.empty((len(table), 0)), *scores, *flags])

    def terms(self, table: Array, curved: bool) -> Array:
        """For regression: the numbers and categories, and if ``curved`` the scores and squares."""
        scores, flags = np.hsplit(self.features(table), [len(self._knots)])
        plain = [
            (self._numbers(table, j) - knots[0]) / (np.ptp(knots) or 1.0)
            for j, (knots, _) in self._knots.items()
        ]
        return np.column_stack([*plain, flags, *([scores, scores**2] if curved else [])])
