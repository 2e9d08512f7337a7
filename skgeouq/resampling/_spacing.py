"""The distance between samples, and between the holes or lines that they lie on."""

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._utils import Array, distinct_rows

_N_PROBES = 500
_ALONG = np.cos(np.radians(30))  # A direction within 30° of a string of samples runs along it.
_STEEP = np.sin(np.radians(30))  # A hole that dips by 30° or more cuts each level cleanly.
_STRUNG_OUT = 2.0  # Samples lie on strings if these are this many steps apart.


def median_spacing(points: Array) -> float:
    """The median distance from a distinct point to its nearest neighbour."""
    points = points[distinct_rows(points)[0]]
    return float(np.median(cKDTree(points).query(points, 2)[0][:, 1])) if len(points) > 1 else 0.0


def axis_spacing(points: Array) -> Array:
    """The spacing of distinct points along each axis.

    Across drillholes of any dip, or survey lines, it is the distance between them. The vertical
    spacing is always that between neighbouring samples.
    """
    step = median_spacing(points)
    spacing = np.full(points.shape[1], step)
    if len(spacing) in (2, 3) and len(points) > 2:
        directions, gaps = _strings(points)
        if len(gaps) and np.median(gaps) >= _STRUNG_OUT * step:
            is_across = np.median(np.abs(directions[:, :2]), axis=0) < _ALONG
            spacing[:2][is_across] = np.median(gaps)
        else:
            spacing[:2] = max(step, median_spacing(points[:, :2]))
    return spacing * (np.ptp(points, axis=0) > 0)


def _strings(points: Array) -> tuple[Array, Array]:
    """At some samples, the direction of their string and the distance to the next string.

    A string runs towards the nearest sample; the next holds the nearest in another direction.
    """
    directions, gaps = [], []
    for probe in np.random.default_rng(0).permutation(len(points))[:_N_PROBES]:
        lags = np.delete(points, probe, axis=0) - points[probe]
        distances = np.linalg.norm(lags, axis=1)
        along = lags[distances.argmin()] / distances.min()
        aside = np.flatnonzero(np.abs(lags @ along) < _ALONG * distances)
        if len(aside):
            lag = lags[aside[distances[aside].argmin()]]
            is_steep = len(along) == 3 and abs(along[2]) >= _STEEP
            # Slide along the string to the other sample's level, or else to the closest approach.
            slide = lag[2] / along[2] if is_steep else lag @ along
            directions.append(along)
            gaps.append(np.linalg.norm(lag - slide * along))
    return np.array(directions), np.array(gaps)
