"""Splitters for any scikit-learn model."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skgeouq._engine.search import Sites
from skgeouq._foreign import Split, buffered_splits, fold_labels
from skgeouq._inputs import Columns, read_coordinates
from skgeouq._utils import (
    Seed,
    check_count,
    check_finite,
    check_number,
    draw_seed,
    grid_cells,
    stream,
    warn,
)
from skgeouq.model_selection._matching import warn_of_covariates


class AllData(BaseCrossValidator):
    """One split that trains and tests on every sample, for :class:`LeaveOneOutScorer`.

    With any other scorer it measures the fit to the training data, which says nothing.
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        if groups is not None:
            warn(
                "Without metadata routing, a search's groups do not reach its scorer or its model. "
                "Turn it on with sklearn.set_config(enable_metadata_routing=True), or give the "
                "groups to LeaveOneOutScorer instead of to fit."
            )
        rows = np.arange(len(X))
        yield rows, rows

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return 1


class SpatialBlockKFold(BaseCrossValidator):
    """Folds made of whole blocks of space, balanced in their numbers of samples.

    Each of the ``groups``, such as a drillhole, goes whole to the block that holds its centre.

    Parameters
    ----------
    n_splits : int, default=5
    block_size : float or sequence of float, optional
        One side, or one an axis. By default the longest axis is cut into ``n_splits``.
    coords : sequence of int or str, optional
        The coordinate columns; by default all. Give them if ``X`` has covariates.
    random_state : int or Generator, default=0
        Shuffles the blocks.

    Examples
    --------
    >>> folds = SpatialBlockKFold(2, block_size=5).split([[0], [1], [8], [9]])
    >>> sorted(test.tolist() for _, test in folds)
    [[0, 1], [2, 3]]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self,
        n_splits: int = 5,
        *,
        block_size: float | Sequence[float] | None = None,
        coords: Columns = None,
        random_state: Seed = 0,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", 2)
        self.block_size = block_size
        self.coords = coords
        self.random_state = random_state

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        warn_of_covariates(self, X)
        points = read_coordinates(X, self.coords)
        points = points - points.min(axis=0)
        default = (points.max() or 1.0) * 1.0001 / self.n_splits
        size = check_finite(default if self.block_size is None else self.block_size, "block_size")
        if size.shape not in ((), points.shape[1:]) or (size <= 0).any():
            raise ValueError(f"block_size needs one positive number, or one an axis; got {size}.")
        if groups is not None:  # A group goes whole to the block that holds its centre.
            unit = fold_labels(Sites(points).of_row, groups, len(points))
            centres = [np.bincount(unit, axis) / np.bincount(unit) for axis in points.T]
            points = np.column_stack(centres)[unit]
        block = grid_cells(points / size)
        counts = np.bincount(block)
        if len(counts) < self.n_splits:
            raise ValueError(
                f"Only {len(counts)} blocks hold samples, fewer than n_splits={self.n_splits}. "
                "Lower block_size or n_splits."
            )
        # The largest blocks go first, each to the emptiest fold.
        shuffle = stream(draw_seed(self.random_state)).uniform(0.5, 1.5, len(counts))
        fold_of, load = np.empty(len(counts), dtype=int), np.zeros(self.n_splits)
        for label in np.argsort(-counts * shuffle):
            fold_of[label] = load.argmin()
            load[fold_of[label]] += counts[label]
        for fold in range(self.n_splits):
            yield np.flatnonzero(fold_of[block] != fold), np.flatnonzero(fold_of[block] == fold)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits


class BufferedLeaveOneOut(BaseCrossValidator):
    """Test on each sample in turn, and train on those further than ``buffer`` from it.

    With ``groups``, the rest of its group is left out too.

    It does not suit the scorers of A, P and G, which pool a single sample with a leave-one-out
    that has no buffer. For those, give ``buffer`` to :func:`loo_scores` or
    :class:`LeaveOneOutScorer`, or this splitter to :func:`cross_val_distribution`.

    Parameters
    ----------
    buffer : float
    coords : sequence of int or str, optional

    Examples
    --------
    >>> [train.tolist() for train, _ in BufferedLeaveOneOut(2).split([[0], [1], [8]])]
    [[2], [2], [0, 1]]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(self, buffer: float, *, coords: Columns = None) -> None:
        self.buffer = check_number(buffer, "buffer", 0)
        self.coords = coords

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        warn_of_covariates(self, X)
        return buffered_splits(Sites(read_coordinates(X, self.coords)), self.buffer, groups)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        if X is None:
            raise ValueError("The number of splits is the number of samples: give X.")
        return len(X)
