"""Experimental variograms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from sklearn.utils.validation import check_X_y

from skgeouq._engine.sites import Sites
from skgeouq._utils import Array, check_choice, check_count, check_finite, check_number, slices
from skgeouq.variogram._anisotropy import rotation

_CHUNK_PAIRS = 1_000_000
_MAX_BINS = 100_000


@dataclass(frozen=True)
class ExperimentalVariogram:
    """The result of :func:`experimental_variogram`. Bins without pairs are left out.

    Attributes
    ----------
    lags : ndarray of shape (n_bins,)
        The mean distance of each bin's pairs.
    semivariance, n_pairs : ndarray of shape (n_bins,)
    """

    lags: Array
    semivariance: Array
    n_pairs: Array


def experimental_variogram(
    X: ArrayLike,
    y: ArrayLike,
    bins: int | ArrayLike = 15,
    *,
    max_lag: float | None = None,
    azimuth: float | None = None,
    dip: float | None = None,
    tolerance: float = 22.5,
    bandwidth: float | None = None,
    estimator: str = "matheron",
    max_pairs: int = 20_000_000,
) -> ExperimentalVariogram:
    """Half the mean squared difference of pairs, by distance.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y : array-like of shape (n_samples,)
    bins : int or array-like, default=15
        A number of equal bins, or their edges. A bin holds its upper edge, and pairs at one
        location are not counted.
    max_lag : float, optional
        The end of the equal bins; by default a third of the data's diagonal.
    azimuth, dip : float, optional
        A direction in GSLIB's degrees; ``dip=-90`` is down the hole. By default all directions.
    tolerance : float, default=22.5
        The half-angle of the cone around the direction.
    bandwidth : float, optional
        The greatest distance from the cone's axis.
    estimator : {"matheron", "cressie"}, default="matheron"
        The classical estimator, or Cressie and Hawkins's, which resists outliers.
    max_pairs : int, default=20_000_000
        If more pairs than this lie within the last edge, a fixed random subset of the samples
        is used.

    Returns
    -------
    ExperimentalVariogram

    Examples
    --------
    >>> experimental_variogram([[0], [1], [2]], [0, 2, 6], [0, 1, 2]).semivariance.tolist()
    [5.0, 18.0]
    """
    coordinates, values = check_X_y(X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
    is_robust = check_choice(estimator, "estimator", ("matheron", "cressie")) == "cressie"
    sites = Sites(coordinates)
    order = np.lexsort((values, sites.of_row))
    points, values = sites.points[sites.of_row[order]], values[order].astype(np.float64)
    edges = _edges(bins, max_lag, points) + sites.resolution
    axis = _axis(azimuth, dip, points.shape[1])
    cosine = np.cos(np.radians(check_number(tolerance, "tolerance", 0, 90)))
    band = np.inf if bandwidth is None else check_number(bandwidth, "bandwidth", 0)
    sums = np.zeros((3, len(edges) + 1))
    for i, j, distance in pairs(points, edges[-1], check_count(max_pairs, "max_pairs")):
        bin_of = np.searchsorted(edges, distance)
        if axis is not None:
            lag = points[i] - points[j]
            along = lag @ axis
            across = np.linalg.norm(lag - along[:, None] * axis, axis=1)
            in_cone = np.abs(along) + sites.resolution >= cosine * distance
            bin_of *= in_cone & (across <= band + sites.resolution)
        gap = np.abs(values[i] - values[j]) ** (0.5 if is_robust else 2)
        sums += [np.bincount(bin_of, w, len(edges) + 1) for w in (None, distance, gap)]
    count, lags, gaps = sums[:, 1:-1][:, sums[0, 1:-1] > 0]
    mean = gaps / count
    gamma = mean**4 / (0.457 + 0.494 / count) if is_robust else mean
    return ExperimentalVariogram(lags / count, gamma / 2, count.astype(np.int64))


def pairs(points: Array, reach: float, max_pairs: int) -> Iterator[tuple[Array, Array, Array]]:
    """Indices and distances of the pairs within ``reach``, a chunk at a time."""
    rng, n = np.random.default_rng(0), len(points)
    tree = cKDTree(points, balanced_tree=False)
    probes = points[rng.choice(n, min(n, 200), replace=False)]
    per_point = tree.query_ball_point(probes, reach, return_length=True).mean()
    kept = np.arange(n)
    if (share := np.sqrt(2 * max_pairs / (n * per_point))) < 1:
        kept = np.sort(rng.choice(n, max(int(n * share), 2), replace=False))
        tree, per_point = cKDTree(points[kept]), max(per_point * share, 1)
    for rows in slices(len(kept), _CHUNK_PAIRS // per_point):
        found = cKDTree(points[kept[rows]]).sparse_distance_matrix(
            tree, reach, output_type="ndarray"
        )
        found = found[found["i"] + rows.start < found["j"]]
        yield kept[found["i"] + rows.start], kept[found["j"]], found["v"]


def _edges(bins: int | ArrayLike, max_lag: float | None, points: Array) -> Array:
    if np.ndim(bins):
        edges = check_finite(bins, "bins")
        if edges.ndim != 1 or len(edges) < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
            raise ValueError("bins must be a count, or two or more increasing edges from zero up.")
        return edges
    if (count := check_count(bins, "bins")) > _MAX_BINS:
        raise ValueError(f"bins={count:,} is past the limit of {_MAX_BINS:,}. Use a few dozen.")
    if max_lag is None:
        max_lag = float(np.linalg.norm(np.ptp(points, axis=0))) / 3 or 1.0
    return np.linspace(0, check_number(max_lag, "max_lag", 0, strict=True), count + 1)


def _axis(azimuth: float | None, dip: float | None, n_dims: int) -> Array | None:
    if azimuth is None and dip is None:
        return None
    if n_dims not in (2, 3):
        raise ValueError(f"A direction needs 2 or 3 coordinate columns; got {n_dims}.")
    return rotation((azimuth or 0.0, dip or 0.0), n_dims)[0]
