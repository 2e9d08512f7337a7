"""Ranking as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skgeouq._utils import Array, StoredEstimator, check_choice, unmask
from skgeouq.grid import Blocks, Grid
from skgeouq.ranking._measures import Measure, check_measure, measure_realizations
from skgeouq.ranking._selection import pick_levels, select_realizations

_FLOATS = [np.float64, np.float32]


class RealizationRanker(TransformerMixin, StoredEstimator):
    """Keep the few columns of a matrix of realizations that span a ranking measure.

    Parameters
    ----------
    n, quantiles
        As for :func:`select_realizations`.
    measure : {"mean", "quantity", "proportion", "connected_volume"} or callable, default="mean"
    cutoff, grid_shape, wells, grid, category : optional
        The measure and its options, as in :func:`measure_realizations`.
    rank_on : {"transform", "fit"}, default="transform"
        ``"transform"`` ranks each matrix that it is given, as a whole. A ``Pipeline`` needs
        this, because it fits on realizations at the samples and then transforms others on the
        grid. ``"fit"`` ranks the fitted matrix and takes the same columns from every later
        one, such as a second variable or a batch of rows.

    Attributes
    ----------
    quantiles_ : ndarray of shape (n_picks,)
        The probability of each output column.
    indices_ : ndarray of shape (n_picks,) or None
        The columns chosen with ``rank_on="fit"``. :meth:`select` gives them in either case.
    n_features_in_ : int
        The number of realizations.

    Examples
    --------
    >>> realizations = np.array([[3, 0, 4, 1, 2],
    ...                          [5, 2, 6, 3, 4]])
    >>> ranker = RealizationRanker(quantiles=[0.1, 0.5, 0.9])
    >>> ranker.fit_transform(realizations).tolist()
    [[0.0, 2.0, 4.0], [2.0, 4.0, 6.0]]
    >>> ranker.select(realizations).tolist(), ranker.get_feature_names_out().tolist()
    ([1, 4, 2], ['P10', 'P50', 'P90'])
    """

    grid: Grid | None = None  # For rankers that were stored before these parameters.
    category: Any = None

    def __init__(
        self,
        n: int | None = None,
        *,
        quantiles: ArrayLike | None = None,
        measure: Measure = "mean",
        cutoff: float | None = None,
        grid_shape: Sequence[int] | None = None,
        wells: ArrayLike | None = None,
        rank_on: str = "transform",
        grid: Grid | None = None,
        category: Any = None,
    ) -> None:
        self.n = n
        self.quantiles = quantiles
        self.measure = measure
        self.cutoff = cutoff
        self.grid_shape = grid_shape
        self.wells = wells
        self.rank_on = rank_on
        self.grid = grid
        self.category = category

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the parameters against ``X``, of shape (n_locations, n_realizations)."""
        check_choice(self.rank_on, "rank_on", ("transform", "fit"))
        check_measure(self.measure, **self._options())
        values = self._read(X, reset=True)
        self.quantiles_ = pick_levels(self.n, self.quantiles, values.shape[1])
        self.indices_ = self._rank(values) if self.rank_on == "fit" else None
        return self

    def select(self, X: ArrayLike) -> Array:
        """The indices, of shape (n_picks,), of the columns that ``transform(X)`` keeps."""
        return self._select(X)[1]

    def transform(self, X: ArrayLike) -> Array:
        """The picked columns of ``X``, of shape (n_locations, n_picks)."""
        values, indices = self._select(X)
        return values[:, indices]

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the picks, such as ``P10``."""
        # scikit-learn's one public way to check the names that a Pipeline passes in.
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([f"P{100 * q:g}" for q in self.quantiles_], dtype=object)

    def _options(self) -> dict[str, Any]:
        names = "cutoff", "grid_shape", "wells", "grid", "category"
        return {name: getattr(self, name) for name in names}

    def _read(self, X: Any, reset: bool) -> Array:
        dtype = _FLOATS if self.category is None else None
        values = validate_data(self, unmask(X), dtype=dtype, reset=reset)
        return X if isinstance(X, Blocks) else values  # Blocks keep their tonnage.

    def _rank(self, values: Array) -> Array:
        measure = measure_realizations(values, self.measure, **self._options())
        return select_realizations(measure, quantiles=self.quantiles_)

    def _select(self, X: ArrayLike) -> tuple[Array, Array]:
        check_is_fitted(self)
        values = self._read(X, reset=False)
        return values, self._rank(values) if self.indices_ is None else self.indices_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
