"""The normal-score transform."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from skgeouq._utils import Array, StoredEstimator, check_weights, unmask
from skgeouq.distributions import Limits, ScoreTable, Tabulated, TailOption, resolve_tails


class NormalScoreTransformer(OneToOneFeatureMixin, TransformerMixin, Tabulated, StoredEstimator):
    """Map each column to a standard normal variable through its weighted histogram.

    With equal weights the value of rank ``i`` gets the score of ``(i − 0.5) / n``. Tied values
    share the score of their middle probability, and come back as a spike. As in GSLIB, the
    inverse is linear in the score between data values, and follows the tail models beyond.

    Parameters
    ----------
    lower_tail : "linear" or ("power", exponent), default="linear"
    upper_tail : "linear", ("power", exponent) or ("hyperbolic", exponent), default="linear"
        GSLIB's tail options 1, 2 and 4. A hyperbolic tail is capped at the upper one of
        ``limits``, and has no end without it.
    limits : (low, high), optional
        The least and greatest possible values. One left as ``None`` lies beyond the extreme
        value by the span of the five most extreme ones, and stops at zero for data that are
        not negative.

    Attributes
    ----------
    limits_ : ndarray of shape (n_features, 2)

    Examples
    --------
    >>> NormalScoreTransformer().fit_transform([[0.1], [50], [2]]).round(2).ravel().tolist()
    [-0.97, 0.97, 0.0]
    """

    def __init__(
        self,
        *,
        lower_tail: TailOption = "linear",
        upper_tail: TailOption = "linear",
        limits: Limits = None,
    ) -> None:
        self.lower_tail = lower_tail
        self.upper_tail = upper_tail
        self.limits = limits

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Tabulate each column of ``X`` (n_samples, n_features), with declustering weights."""
        data = validate_data(self, unmask(X), dtype=np.float64)
        weights = check_weights(sample_weight, len(data))
        options = self.lower_tail, self.upper_tail, self.limits
        self._tables = [
            ScoreTable.from_sample(column, weights, *resolve_tails(column, *options))
            for column in data.T
        ]
        self.limits_ = np.array([(t.lower.limit, t.upper.limit) for t in self._tables])
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Scores of the values ``X``; one on or beyond a limit gets ±5.2."""
        check_is_fitted(self)
        data = validate_data(self, unmask(X), dtype=np.float64, reset=False)
        return self._by_column(ScoreTable.to_scores, data)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Values of the scores ``X``."""
        check_is_fitted(self)
        scores = check_array(unmask(X), dtype=np.float64)
        if scores.shape[1] != len(self._tables):
            raise ValueError(f"X has {scores.shape[1]} columns; {len(self._tables)} were fitted.")
        return self._by_column(ScoreTable.to_values, scores)

    def _by_column(self, convert: Callable[[ScoreTable, Array], Array], data: Array) -> Array:
        return np.column_stack(list(map(convert, self._tables, data.T)))
