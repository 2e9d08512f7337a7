"""Drillholes, recognised from the samples' locations alone, whichever way they point."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from skgeouq._utils import Array
from skgeouq.variogram._blocks import Block

_N_IN_LINE = 3  # So many nearest samples of one in a hole lie in line with it.
_IN_LINE = np.cos(np.radians(10))  # Holes bend, and their coordinates are rounded.
_DRILLED_FROM = 0.25  # The share of samples in line; where holes are close, it is far from all.
_N_PROBES = 800
_N_OTHERS = 4_000
_N_GIVEN, _LAST_GIVEN = 24, 200  # Spread over so many nearest samples, to reach several holes.
_N_STEPS = 40


def _headings(points: Array, probes: Array) -> tuple[Array, Array]:
    """The unit vector along the hole at each probe, one of the points, and its nearest samples.

    It is zero where no hole can be told, and everywhere if the samples are not from drillholes.
    """
    if points.shape[1] != 3 or len(points) <= _N_IN_LINE:
        return np.zeros_like(probes), np.zeros((len(probes), _N_IN_LINE), dtype=int)
    index = cKDTree(points, balanced_tree=False).query(probes, np.arange(_N_IN_LINE) + 2)[1]
    lags = points[index] - probes[:, None]
    along = lags[:, -1] / np.linalg.norm(lags[:, -1], axis=1, keepdims=True).clip(1e-300)
    is_straight = _in_line(lags, along[:, None]).sum(axis=1) == _N_IN_LINE
    return along * is_straight[:, None] * (is_straight.mean() >= _DRILLED_FROM), index


def _in_line(lags: Array, heading: Array) -> Array:
    """Which lags run along the hole."""
    along, squares = (np.einsum("...d,...d->...", lags, other) for other in (heading, lags))
    return along**2 > _IN_LINE**2 * squares


def spread(points: Array) -> Array:
    """The matrix that makes the cloud of samples round, with a variance of one on each axis."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    return axes.T / np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))[:, None]


def across_holes(points: Array) -> Iterator[Block]:
    """Blocks of one sample, given samples of other holes only. Other layouts have none."""
    rows = np.random.default_rng(0).permutation(len(points))[:_N_OTHERS]
    others = points[rows]
    along = _headings(points, others[:_N_PROBES])[0]
    if not along.any():
        return
    placed = others @ spread(points).T
    for i in np.flatnonzero(along.any(axis=1)):
        gaps = placed - placed[i]
        distance = np.einsum("nd,nd->n", gaps, gaps)
        distance[_in_line(others - others[i], along[i])] = distance[i] = np.inf
        if (last := min(np.isfinite(distance).sum(), _LAST_GIVEN)) >= _N_GIVEN:
            near = np.argpartition(distance, last - 1)[:last]
            near = near[np.lexsort((near, distance[near]))]
            skips = (last - _N_GIVEN + 1) ** np.linspace(0, 1, _N_GIVEN) - 1
            yield rows[np.append(near[np.arange(_N_GIVEN) + skips.astype(int)], i)], 1


def pairs_down_holes(points: Array) -> Array:
    """Pairs (columns) of samples in one hole, out to half the usual length of a hole."""
    n, (along, index) = len(points), _headings(points, points)
    if not len(rows := np.flatnonzero(along.any(axis=1))):
        return np.empty((2, 0), dtype=int)
    links = rows.repeat(_N_IN_LINE), index[rows].ravel()
    hole = connected_components(coo_array((np.ones(len(links[0])), links), (n, n)), False)[1]
    heading = np.zeros_like(points)
    heading[hole[rows]] = along[rows] * np.sign(along[rows] @ [1, np.e, np.pi])[:, None]
    depth = (points * heading[hole]).sum(axis=1)
    order = np.lexsort((depth, hole))
    usual = np.median(np.bincount(hole)[hole[rows]])
    steps = np.unique(np.geomspace(1, usual // 2, _N_STEPS).round().astype(int))
    starts = np.random.default_rng(0).permutation(np.flatnonzero(along[order].any(axis=1)))
    first = starts[: 5 * _N_OTHERS, None]
    i, j = np.broadcast_arrays(order[first], order[np.minimum(first + steps, n - 1)])
    lags = points[i] - points[j]
    length = np.linalg.norm(lags, axis=-1)
    # Holes that meet are taken for one, and some have longer samples than others.
    kept = (hole[i] == hole[j]) & (first + steps < n) & _in_line(lags, along[i])
    kept &= length <= 1.01 * steps[-1] * np.median(length[:, 0])
    return np.array([i[kept], j[kept]])
