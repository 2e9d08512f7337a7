"""Ranking realizations by a quick statistic and picking a few, in steps or as a transformer."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skgeouq._utils import (
    Array,
    StoredEstimator,
    check_choice,
    check_count,
    check_finite,
    check_number,
    quantile_rank,
    unmask,
    warn,
)
from skgeouq.grid import LOW_MID_HIGH, Blocks, Grid, check_grid, check_support, read_tonnage

Measure: TypeAlias = str | Callable[[Array], float]

_OPTIONS = {
    "mean": (),
    "quantity": ("cutoff",),
    "proportion": ("cutoff", "category"),
    "connected_volume": ("cutoff", "category", "grid_shape", "wells"),
}
_FLOATS = [np.float64, np.float32]


def measure_realizations(
    realizations: ArrayLike,
    measure: Measure = "mean",
    *,
    cutoff: float | None = None,
    grid_shape: Sequence[int] | None = None,
    wells: ArrayLike | None = None,
    grid: Grid | None = None,
    category: Any = None,
) -> Array:
    """Sum up each realization in one number.

    Parameters
    ----------
    realizations : array-like of shape (n_locations, n_realizations)
    measure : {"mean", "quantity", "proportion", "connected_volume"} or callable, default="mean"
        ``"quantity"`` is the sum of the values above ``cutoff``, and ``"proportion"`` their
        share. ``"connected_volume"`` joins the cells above ``cutoff`` into bodies by their
        faces, and counts the cells of the largest body, or of all those that ``wells`` touch.
        A callable takes one realization, of shape (n_locations,), and returns a number.
    cutoff : float, optional
        A value counts if it is strictly above this.
    grid_shape : tuple of int, optional
        ``(nx, ny)`` or ``(nx, ny, nz)``. Down the rows x runs fastest, then y, as in GSLIB.
    wells : array-like of int, of shape (n_wells, 2) or (n_wells, 3), optional
        Cells as ``(ix, iy)`` or ``(ix, iy, iz)``, from 0. On a 3-D grid ``(ix, iy)`` is a
        vertical well through every layer.
    grid : Grid, optional
        In place of ``grid_shape``. Masked cells connect nothing. Blocks know their own grid,
        and each counts by its tonnage as a share of the heaviest block's.
    category : label or list of labels, optional
        In place of ``cutoff``, for realizations of categories: the ones that count.

    Returns
    -------
    ndarray of shape (n_realizations,)

    Examples
    --------
    >>> grid = np.array([[1, 1, 0, 1],
    ...                  [1, 0, 0, 1]]).reshape(-1, 1)
    >>> options = dict(cutoff=0.5, grid_shape=(4, 2))
    >>> measure_realizations(grid, "connected_volume", **options).tolist()
    [3.0]
    >>> measure_realizations(grid, "connected_volume", wells=[(3, 0)], **options).tolist()
    [2.0]
    """
    options = {"cutoff": cutoff, "category": category, "grid_shape": grid_shape, "wells": wells}
    values = (
        check_finite(realizations, "realizations") if category is None else _labels(realizations)
    )
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"realizations must have shape (n_locations, n_realizations); got {values.shape}."
        )
    if isinstance(realizations, Blocks) and grid is None and grid_shape is None:
        grid = realizations.grid
    check_measure(measure, grid=grid, **options)
    if callable(measure):
        return _apply(measure, values)
    if grid_shape is not None:
        grid = Grid(_check_shape(grid_shape, len(values)), first=0, size=1)
    sizes = _relative_sizes(realizations, grid, len(values))
    if measure == "mean":
        return np.average(values, axis=0, weights=sizes)
    counted = values > cutoff if category is None else np.isin(values, category)
    if measure == "proportion":
        return np.average(counted, axis=0, weights=sizes)
    if measure == "quantity":
        return (values if sizes is None else values * sizes[:, None]).sum(axis=0, where=counted)
    grid = check_grid(grid)
    cells = None if wells is None else _well_cells(wells, grid.shape)
    return _apply(partial(_connected_volume, grid=grid, sizes=sizes, cells=cells), counted)


def check_measure(measure: Measure, grid: Grid | None = None, **options: Any) -> None:
    """Refuse a measure that lacks an option, or would silently ignore one."""
    used = () if callable(measure) else _OPTIONS[check_choice(measure, "measure", _OPTIONS)]
    given = {name for name, value in options.items() if value is not None}
    for name in sorted(given - set(used)):
        users = " or ".join(repr(key) for key in _OPTIONS if name in _OPTIONS[key])
        raise ValueError(f"measure={measure!r} does not use {name}; {users} does.")
    given |= set() if grid is None else {"grid"}
    for name, other in ("cutoff", "category"), ("grid_shape", "grid"):
        if {name, other} <= given:
            raise ValueError(f"Give {name} or {other}, but not both.")
        if name in used and not {name, other} & given:
            either = "" if measure == "quantity" else f", or {other}"
            raise ValueError(f"measure={measure!r} needs {name}{either}.")
    if "cutoff" in given:
        check_number(options["cutoff"], "cutoff")


def _labels(realizations: Any) -> Array:
    labels = np.asarray(unmask(realizations))
    if (labels != labels).any():
        raise ValueError("realizations contains NaN. Give a category in every cell.")
    return labels


def _relative_sizes(realizations: Any, grid: Grid | None, n_rows: int) -> Array | None:
    """Each row's tonnage as a share of the greatest; ``None`` if they are all alike."""
    if grid is not None and len(check_support(grid)) != n_rows:
        raise ValueError(
            f"The grid keeps {len(grid):,} cells, but the realizations have {n_rows:,} rows."
        )
    tonnage = read_tonnage(realizations, grid, None)
    return tonnage / tonnage.max() if np.ptp(tonnage) else None


def _apply(function: Callable[[Array], float], values: Array) -> Array:
    # Copies, so that a callable that sorts or masks in place spoils nothing.
    result = np.array([function(column.copy()) for column in values.T], dtype=np.float64)
    if result.ndim != 1:
        raise ValueError(
            f"The measure must return one number a realization; got shape {result.shape[1:]}."
        )
    return check_finite(result, "The measure's result")


def _check_shape(grid_shape: Any, n_locations: int) -> tuple[int, ...]:
    if np.shape(grid_shape) not in ((2,), (3,)):
        raise ValueError(f"grid_shape must be (nx, ny) or (nx, ny, nz); got {grid_shape!r}.")
    shape = tuple(check_count(size, "Each size in grid_shape") for size in grid_shape)
    if math.prod(shape) != n_locations:
        raise ValueError(
            f"grid_shape={shape} has {math.prod(shape):,} cells, but the realizations have "
            f"{n_locations:,} rows. Give one row a cell."
        )
    return shape


def _well_cells(wells: ArrayLike, shape: tuple[int, ...]) -> tuple[Array, ...]:
    """An index into a grid of this shape."""
    cells = np.atleast_2d(check_finite(wells, "wells"))
    if cells.ndim != 2 or not len(cells) or not 2 <= cells.shape[1] <= len(shape):
        raise ValueError(
            f"wells needs rows of (ix, iy), or (ix, iy, iz) in 3-D; got shape {cells.shape}."
        )
    wrong = ((cells < 0) | (cells >= shape[: cells.shape[1]]) | (cells % 1 != 0)).any(axis=1)
    if wrong.any():
        raise ValueError(
            f"The well at {cells[wrong][0].tolist()} is not a cell of the grid {shape}. Give "
            "cell indices from 0, not coordinates."
        )
    return tuple(cells.astype(np.intp).T)


def _connected_volume(
    counted: Array, grid: Grid, sizes: Array | None, cells: tuple[Array, ...] | None
) -> float:
    bodies, n_bodies = ndimage.label(grid.to_array(counted, fill=False))
    volumes = np.bincount(bodies.ravel()[grid.mask], sizes, n_bodies + 1)
    volumes[0] = 0  # The cells that do not count.
    return volumes.max() if cells is None else volumes[np.unique(bodies.T[cells])].sum()


def pick_levels(n: int | None, quantiles: ArrayLike | None, n_realizations: int) -> Array:
    """The probabilities at which to pick."""
    if n is None:
        levels = np.atleast_1d(LOW_MID_HIGH if quantiles is None else quantiles).astype(float)
        if levels.ndim != 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(
                f"quantiles must be a list of numbers from 0 to 1; got {quantiles!r}. P10 is 0.1."
            )
        return levels
    if quantiles is not None:
        raise ValueError("Give n for evenly spaced picks, or quantiles, but not both.")
    if check_count(n, "n") > n_realizations:
        raise ValueError(
            f"Cannot pick {n} out of {n_realizations} realizations. Lower n, or draw more."
        )
    return (np.arange(n) + 0.5) / n


def select_realizations(
    measure: ArrayLike, n: int | None = None, *, quantiles: ArrayLike | None = None
) -> Array:
    """Pick the realizations that span the distribution of a ranking measure.

    The pick at probability ``q`` is the realization of rank ``ceil(q × n_realizations)``,
    counted from the lowest, so P10 is the low case. Equal measures rank in the order given.

    Parameters
    ----------
    measure : array-like of shape (n_realizations,)
        One number a realization, as from :func:`measure_realizations`.
    n : int, optional
        Pick ``n`` different realizations, at the probabilities ``(l + 0.5) / n``.
    quantiles : array-like of shape (n_picks,), optional
        Pick at these probabilities instead; close ones can share a realization. With neither
        ``n`` nor ``quantiles``, the picks are P10, P50 and P90.

    Returns
    -------
    ndarray of int, of shape (n_picks,)
        Indices into ``measure``, one a probability.

    Examples
    --------
    >>> volume = [50, 10, 90, 30, 70, 100, 20, 80, 40, 60]
    >>> select_realizations(volume, 5).tolist()
    [1, 3, 0, 4, 2]
    >>> select_realizations(volume, quantiles=[0.1, 0.5, 0.9]).tolist()
    [1, 0, 2]
    """
    values = check_finite(measure, "measure")
    if values.ndim != 1 or not values.size:
        raise ValueError(
            f"measure needs one number a realization; got shape {values.shape}. "
            "measure_realizations turns a matrix of realizations into such numbers."
        )
    ranks = quantile_rank(pick_levels(n, quantiles, len(values)), len(values))
    if len(values) > 1 and values.min() == values.max():
        warn(
            f"Every realization has the same measure, {values[0]:g}, so the picks are "
            "arbitrary. Lower a cutoff that no value passes, and rank conditional "
            "realizations on a grid, since they all agree at the samples."
        )
    return np.argsort(values, kind="stable")[ranks - 1]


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
