"""Experimental variograms, and which pairs of samples count for a direction."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from sklearn.utils.validation import check_X_y

from skgeouq._engine.search import Sites
from skgeouq._inputs import read_coordinates
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_finite,
    check_number,
    is_auto,
    slices,
    unmask,
)
from skgeouq.variogram._anisotropy import rotation

_STEEP = 40.0  # Degrees of dip from which a direction counts as down a hole.
_N_PROBES = 500
_N_IN_HOLE = 3  # So many nearest samples all lie steeply above or below one in a hole.
_CHUNK_PAIRS = 1_000_000
_THIN = 0.1  # A layer, as a share of the longest lag, that is worth a search of its own.
_MAX_STRETCH = 1e6
_MAX_BINS = 100_000


@dataclass(frozen=True)
class Direction:
    """A cone about an axis, or with a ``dip_tolerance`` the pyramid of GSLIB's gamv.

    Angles are in degrees. An absent bandwidth is infinite.
    """

    azimuth: float
    dip: float
    tolerance: float
    bandwidth: float
    dip_tolerance: float | None
    vertical_bandwidth: float

    def admits(self, lag: Array, distance: Array, slack: float) -> Array:
        """Which lags (rows) count; ``slack`` is the rounding of the coordinates."""
        if self.dip_tolerance is None:
            axis = rotation((self.azimuth, self.dip), lag.shape[1])[0]
            along = lag @ axis
            across = np.linalg.norm(lag - along[:, None] * axis, axis=1)
            in_cone = np.abs(along) + slack >= _cos(self.tolerance) * distance
            return in_cone & (across <= self.bandwidth + slack)
        forward, sideways = rotation(self.azimuth, 2) @ lag[:, :2].T
        level, up = np.hypot(forward, sideways), lag[:, 2]
        in_plan = np.abs(forward) + slack >= _cos(self.tolerance) * level
        in_plan |= abs(self.dip) == 90
        # The dip is judged in the vertical plane of the pair.
        level[forward < -slack] *= -1
        cos, sin = _cos(self.dip), _cos(90 - self.dip)
        return (
            in_plan
            & (np.abs(sideways) <= self.bandwidth + slack)
            & (np.abs(level * cos + up * sin) + slack >= _cos(self.dip_tolerance) * distance)
            & (np.abs(up * cos - level * sin) <= self.vertical_bandwidth + slack)
        )

    def chord(self, points: Array) -> float:
        """The longest lag along the axis that fits between the top and the bottom of the data."""
        rise = abs(_cos(90 - self.dip)) if self.dip else 0.0
        return float(np.ptp(points[:, -1])) / rise if rise else np.inf


def read_direction(
    points: Array,
    azimuth: float | None,
    dip: float | None,
    tolerance: float,
    bandwidth: float | None,
    dip_tolerance: float | None,
    vertical_bandwidth: float | str | None,
) -> Direction | None:
    """Check the arguments of ``experimental_variogram``; ``None`` stands for all directions."""
    n_dims = points.shape[1]
    tolerance = check_number(tolerance, "tolerance", 0, 90)
    band = np.inf if bandwidth is None else check_number(bandwidth, "bandwidth", 0)
    height = None
    if vertical_bandwidth is not None and not is_auto(vertical_bandwidth):
        height = check_number(vertical_bandwidth, "vertical_bandwidth", 0)
    if dip_tolerance is not None:
        dip_tolerance = check_number(dip_tolerance, "dip_tolerance", 0, 90)
    is_split = height is not None or dip_tolerance is not None
    if is_split and n_dims != 3:
        raise ValueError(
            f"dip_tolerance and vertical_bandwidth need 3 coordinate columns; got {n_dims}. "
            "Use tolerance and bandwidth."
        )
    if azimuth is None and (dip is None or (dip == 0 and is_split)):
        if not is_split:
            return None
        tolerance, band = 90.0, np.inf  # Every azimuth, within the layer.
    if n_dims not in (2, 3):
        raise ValueError(f"A direction needs 2 or 3 coordinate columns; got {n_dims}.")
    azimuth, dip = azimuth or 0.0, dip or 0.0
    rotation((azimuth, dip), n_dims)  # Checks the angles.
    is_level = abs(_cos(dip)) > _cos(_STEEP)
    if is_auto(vertical_bandwidth) and n_dims == 3 and is_level and (step := _hole_step(points)):
        height, is_split = step / 2, True
    if is_split and dip_tolerance is None:
        dip_tolerance = tolerance
    height = np.inf if height is None else height
    return Direction(azimuth, dip, tolerance, band, dip_tolerance, height)


def _hole_step(points: Array) -> float:
    """The usual vertical gap between samples, if most lie in steep holes, and otherwise zero."""
    distinct = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(distinct) <= _N_IN_HOLE:
        return 0.0
    probes = distinct[:: len(distinct) // _N_PROBES + 1]
    tree = cKDTree(distinct, balanced_tree=False)
    distance, index = tree.query(probes, np.arange(_N_IN_HOLE) + 2)
    rise = np.abs(distinct[index, 2] - probes[:, 2:])
    in_hole = (rise >= _cos(90 - _STEEP) * distance).all(axis=1)
    return float(np.median(rise[in_hole, 0])) if in_hole.mean() > 0.5 else 0.0


def _cos(degrees: float) -> float:
    return float(np.cos(np.radians(degrees)))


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
    dip_tolerance: float | None = None,
    vertical_bandwidth: float | str | None = "auto",
    lag_tolerance: float | None = None,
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
        The end of the equal bins; by default a third of the data's diagonal, or, for a dip
        that leaves the data sooner than that, half the way through them.
    azimuth, dip : float, optional
        A direction in GSLIB's degrees; ``dip=-90`` is down the hole. By default all directions.
    tolerance : float, default=22.5
        The half-angle of the cone around the direction. Once ``dip_tolerance`` or
        ``vertical_bandwidth`` applies, it is gamv's tolerance of the azimuth alone.
    bandwidth : float, optional
        The greatest distance from the cone's axis; likewise, gamv's horizontal bandwidth.
    estimator : {"matheron", "cressie"}, default="matheron"
        The classical estimator, or Cressie and Hawkins's, which resists outliers.
    max_pairs : int, default=20_000_000
        If more pairs than this lie within the last edge, a fixed random subset of the samples
        is used.
    dip_tolerance : float, optional
        In 3-D, gamv's tolerance of the dip; by default ``tolerance``.
    vertical_bandwidth : float, "auto" or None, default="auto"
        In 3-D, gamv's greatest distance above or below the direction. Given without an azimuth,
        it selects every azimuth within a layer. ``"auto"`` keeps the pairs of drillholes on one
        bench: it is half the vertical spacing in the holes, for a dip under 40°. On other data, it
        sets no limit.
    lag_tolerance : float, optional
        Each bin takes the pairs within this distance of its centre, so that bins may overlap.

    Returns
    -------
    ExperimentalVariogram

    Examples
    --------
    >>> experimental_variogram([[0], [1], [2]], [0, 2, 6], [0, 1, 2]).semivariance.tolist()
    [5.0, 18.0]
    """
    coordinates, values = read_samples(X, y, ensure_min_samples=2)
    is_robust = check_choice(estimator, "estimator", ("matheron", "cressie")) == "cressie"
    sites = Sites(coordinates)
    order = np.lexsort((values, sites.of_row))
    points, values = sites.points[sites.of_row[order]], values[order]
    direction = read_direction(
        points, azimuth, dip, tolerance, bandwidth, dip_tolerance, vertical_bandwidth
    )
    limits = _limits(_edges(bins, max_lag, points, direction), lag_tolerance) + sites.resolution
    edges = np.unique(limits)
    sums = np.zeros((3, len(edges) + 1))
    most = check_count(max_pairs, "max_pairs")
    for i, j, distance in _pairs_along(points, edges[-1], most, direction, sites.resolution):
        cell = np.searchsorted(edges, distance)
        gap = np.abs(values[i] - values[j]) ** (0.5 if is_robust else 2)
        sums += [np.bincount(cell, w, len(edges) + 1) for w in (None, distance, gap)]
    # A bin is a run of cells; every second run of reduceat lies between two bins.
    totals = np.add.reduceat(sums, np.searchsorted(edges, limits).ravel() + 1, axis=1)[:, ::2]
    count, lags, gaps = totals[:, (totals[0] > 0) & (limits[:, 0] < limits[:, 1])]
    mean = gaps / count
    gamma = mean**4 / (0.457 + 0.494 / count) if is_robust else mean
    return ExperimentalVariogram(lags / count, gamma / 2, count.astype(np.int64))


def read_samples(X: Any, y: ArrayLike, **options: Any) -> tuple[Array, Array]:
    """Finite coordinates and values, as floats."""
    points = read_coordinates(X, None)
    points, values = check_X_y(points, unmask(y), y_numeric=True, **options)
    return points, values.astype(np.float64)


def _pairs_along(
    points: Array, reach: float, max_pairs: int, direction: Direction | None, slack: float
) -> Iterator[tuple[Array, Array, Array]]:
    """The :func:`pairs` that count for the direction."""
    if direction is None:
        yield from pairs(points, reach, max_pairs)
        return
    searched = points
    if not direction.dip and direction.vertical_bandwidth < reach * _THIN:
        # Stretched upwards, a thin layer's pairs are found without all the others.
        height = max(direction.vertical_bandwidth + slack, reach / _MAX_STRETCH)
        searched, reach = points * [1, 1, reach / height / 2], reach * np.hypot(1, 0.501)
    for i, j, _ in pairs(searched, reach, max_pairs):
        lag = points[i] - points[j]
        distance = np.sqrt(np.einsum("ij,ij->i", lag, lag))
        kept = direction.admits(lag, distance, slack)
        yield i[kept], j[kept], distance[kept]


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


def _edges(
    bins: int | ArrayLike, max_lag: float | None, points: Array, direction: Direction | None
) -> Array:
    if np.ndim(bins):
        edges = check_finite(bins, "bins")
        if edges.ndim != 1 or len(edges) < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
            raise ValueError("bins must be a count, or two or more increasing edges from zero up.")
        return edges
    if (count := check_count(bins, "bins")) > _MAX_BINS:
        raise ValueError(f"bins={count:,} is past the limit of {_MAX_BINS:,}. Use a few dozen.")
    if max_lag is None:
        max_lag = float(np.linalg.norm(np.ptp(points, axis=0))) / 3 or 1.0
        if direction is not None and 0 < (chord := direction.chord(points)) < max_lag:
            max_lag = chord / 2
    return np.linspace(0, check_number(max_lag, "max_lag", 0, strict=True), count + 1)


def _limits(edges: Array, lag_tolerance: float | None) -> Array:
    """Each bin's lower and upper end, as a row."""
    limits = np.column_stack([edges[:-1], edges[1:]])
    if lag_tolerance is None:
        return limits
    half = check_number(lag_tolerance, "lag_tolerance", 0, strict=True)
    return np.maximum(limits.mean(axis=1, keepdims=True) + np.array([-half, half]), 0)
