"""Splitters for any scikit-learn model, and folds at the distances at which it will predict.

Those are by k-fold nearest neighbour distance matching (Linnenbrink, Milà, Ludwig and Meyer 2024).
The samples are clustered ever more coarsely, and each set of clusters is dealt into folds. The
winner's distances to the nearest sample of another fold are most like the targets'.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial import KDTree
from sklearn.model_selection import BaseCrossValidator

from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._foreign import Split, buffered_splits, fold_labels, is_piped, unwrap
from skgeouq._inputs import Columns, coords_in, fitted_crs, read_beside, read_coordinates
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    check_finite,
    check_number,
    column_names,
    draw_seed,
    grid_cells,
    stream,
    warn,
)
from skgeouq.grid import Grid, is_layer

N_FOLDS = 10
_N_CLUSTERINGS = 24
_PROBES = 2_000  # Samples, and targets, whose distances stand for all.
_NEAREST, _THINNING = 128, 8
_ALIKE = 0.05  # Of the targets' mean distance: a better match by less is chance.
_AXIS = re.compile(
    r"(\b|_)[xyzt](\b|_)|^(mid)?[xyz]|east|north|lon|lat|elev|depth|rl$|date|time", re.I
)


class Matching(NamedTuple):
    """Each row's fold, and the median distances to the nearest sample that may be used.

    Those are of the ``targets``, of the samples left out ``singly`` (or by group), and of the
    ``folds``, whose greatest is the ``reach``. If ``is_plain``, no clustering did better than none.
    """

    labels: Array
    is_plain: bool
    targets: float
    singly: float
    folds: float
    reach: float


def match_folds(points: Array, groups: Any, targets: Array, n_folds: int = N_FOLDS) -> Matching:
    """With fewer groups than folds, each group is a fold."""
    sites = Sites(points)
    unit = fold_labels(sites.of_row, groups, len(sites))[sites.first_row]
    if not unit.max():
        raise ValueError("The samples are all at one place or in one group, so none can leave.")
    levels = (np.arange(200) + 0.5) / 200
    gaps = KDTree(sites.points).query(evenly(targets) - sites.origin)[0]
    wanted, apart = np.quantile(gaps, levels), gaps_between(sites.points)
    best, least, is_plain = unit, np.inf, True
    for number, cluster in enumerate(clusterings(sites.points, unit, n_folds)):
        label = (stream(0).permutation(cluster.max() + 1)[cluster] if number else cluster) % n_folds
        misfit = np.abs(np.quantile(apart(label), levels) - wanted).mean()  # Wasserstein's.
        misfit -= 0.0 if number else _ALIKE * wanted.mean()
        if misfit < least * (1 - 1e-9):
            best, least, is_plain = label, misfit, not number
    left, singly, folds = np.median(gaps), np.median(apart(unit)), apart(best)
    return Matching(best[sites.of_row], is_plain, left, singly, np.median(folds), folds.max())


def gaps_between(points: Array) -> Callable[[Array], Array]:
    """From the points' folds to how far some of them lie from the nearest of another fold."""
    probes, distances, index = _surroundings(points)

    def apart(label: Array) -> Array:
        nearest = np.where(label[index] == label[probes, None], np.inf, distances).min(axis=1)
        return np.where(np.isfinite(nearest), nearest, distances.max(axis=1))

    return apart


def evenly(points: Array) -> Array:
    """A few thousand of the points, whatever their order."""
    if len(points) <= _PROBES:
        return points
    return points[np.lexsort(points.T)[stream(0).choice(len(points), _PROBES, replace=False)]]


def _surroundings(points: Array) -> tuple[Array, Array, Array]:
    """Some points, and their distances to neighbours among all, an eighth, and so on to the end.

    So a few hundred neighbours show, nearly, how far it is out of a cluster of any size.
    """
    order, n, found = stream(0).permutation(len(points)), len(points), []
    while True:
        k = n if n <= 4 * _NEAREST else _NEAREST
        distances, index = KDTree(points[order[:n]]).query(points[order[:_PROBES]], range(1, k + 1))
        found.append((distances, order[index]))
        if k == n:
            distances, index = map(np.hstack, zip(*found, strict=True))
            return order[:_PROBES], distances, index
        n //= _THINNING


def clusterings(points: Array, unit: Array, n_folds: int) -> Iterator[Array]:
    """The units themselves, and then ever fewer clusters of them: Ward's, or cells for many."""
    yield unit
    centres = np.column_stack([np.bincount(unit, axis) / np.bincount(unit) for axis in points.T])
    if (n := len(centres)) <= n_folds:
        return
    extent = np.ptp(centres, axis=0).max() or 1.0
    centres = ((centres - centres.min(axis=0)) / extent).round(9)  # Ties break alike in any unit.
    if n <= ALL_DATA_UP_TO:
        tree, counts = ward(centres), np.geomspace(n, n_folds, _N_CLUSTERINGS + 1)[1:].round()
        found = (fcluster(tree, count, "maxclust") - 1 for count in np.unique(counts)[::-1])
    else:
        least = np.quantile(KDTree(centres).query(centres[:_PROBES], [2])[0], 0.5) or 1 / n
        found = (grid_cells(centres / s) for s in np.geomspace(least, 0.3, _N_CLUSTERINGS))
    yield from (cluster[unit] for cluster in found if cluster.max() + 1 >= n_folds)


def as_model_sees(fitted: Any, X: Any, targets: Any) -> tuple[Array, Array]:
    """The coordinates of the samples and of the targets, after any steps of a pipeline."""
    if is_piped(fitted):
        targets = unwrap(fitted, targets)[1]
    model, seen = unwrap(fitted, X)
    return read_beside(seen, targets, coords_in(model, seen), fitted_crs(model))


def matching_for(fitted: Any, X: Any, rows: Array | slice, groups: Any, targets: Any) -> Matching:
    """Folds of the measured ``rows``; another row goes with the nearest of those."""
    points, places = as_model_sees(fitted, X, targets)
    labels = None if groups is None else np.asarray(groups)[rows]
    matching = match_folds(points[rows], labels, places)
    if len(matching.labels) == len(points):
        return matching
    return matching._replace(labels=matching.labels[KDTree(points[rows]).query(points)[1]])


def warn_of_covariates(splitter: Any, X: Any) -> None:
    """A splitter never sees the model, and so does not know which columns are its coordinates."""
    if splitter.coords is not None or isinstance(X, Grid) or is_layer(X):
        return
    names = [str(name) for name in column_names(X)]
    n_axes = sum(bool(_AXIS.search(name)) for name in names)
    if np.shape(X)[1:] > (3,) or (len(names), n_axes) == (3, 2):
        warn(
            f"{type(splitter).__name__} takes all {np.shape(X)[1]} columns of X as coordinates. If "
            "some are covariates, its folds are not spatial. Name the coordinates with coords=."
        )


class DistanceMatchedKFold(BaseCrossValidator):
    """Folds whose distances to the nearest training sample are like the targets'.

    Clustered samples have close neighbours, and most of a map has none. These folds leave out
    as much around each sample as makes its prediction as hard as the map's. For evenly spread
    samples they are random. Samples at one location, and those of one group, stay together.

    Parameters
    ----------
    targets : array-like, Grid or GeoDataFrame
        Where the model will predict: the coordinates alone, or the columns of ``X``.
    n_splits : int, default=10
    coords : sequence of int or str, optional
        The coordinate columns of ``X``; by default all.

    Examples
    --------
    >>> folds = DistanceMatchedKFold([[20], [21]], n_splits=2).split([[0], [1], [10], [11]])
    >>> sorted(test.tolist() for _, test in folds)
    [[0, 1], [2, 3]]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(self, targets: Any, n_splits: int = N_FOLDS, *, coords: Columns = None) -> None:
        self.targets = targets
        self.n_splits = check_count(n_splits, "n_splits", 2)
        self.coords = coords

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        warn_of_covariates(self, X)
        points, places = read_beside(X, self.targets, self.coords)
        fold = match_folds(points, groups, places, self.n_splits).labels
        if fold.max() + 1 < self.n_splits:
            raise ValueError(
                f"There are only {fold.max() + 1} locations or groups, fewer than "
                f"n_splits={self.n_splits}. Lower n_splits."
            )
        for label in range(self.n_splits):
            yield np.flatnonzero(fold != label), np.flatnonzero(fold == label)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits

    def __repr__(self) -> str:
        return f"DistanceMatchedKFold(<{len(self.targets):,} targets>, n_splits={self.n_splits})"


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
