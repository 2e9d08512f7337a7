"""Moved copies of the sample locations, and the spacing that sets how far they move."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from skgeouq._engine.search import Sites
from skgeouq._utils import Array, check_choice, check_finite, check_number, distinct_rows, ratio
from skgeouq.grid import EARTH_RADIUS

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


def translation_window(points: Array, spacing: Array, translation: Any, fraction: float) -> Array:
    """The full width, along each axis, of the box in which the centroid moves."""
    if isinstance(translation, str):
        by_spacing = check_choice(translation, "translation", ("spacing", "domain")) == "spacing"
        reference = spacing if by_spacing else np.ptp(points, axis=0)
        return check_number(fraction, "translation_fraction", 0) * reference
    window = check_finite(translation, "translation")
    if window.shape not in ((), points.shape[1:]) or (window < 0).any():
        raise ValueError(
            "translation must be 'spacing', 'domain', or a window of zero or more: one number, "
            f"or one an axis; got {translation!r}."
        )
    return np.full(points.shape[1], window)


class Pattern:
    """Sample locations that move as a rigid body. ``layout`` has them along the window's axes."""

    def __init__(self, sites: Sites) -> None:
        self._points, self._origin = sites.points, sites.origin
        self.layout = sites.points

    def move(self, window: Array, rotate: bool, rng: np.random.Generator) -> Array:
        """Shift at random, after turning about the vertical through the centroid if asked."""
        shift = window * rng.uniform(-0.5, 0.5, len(window))
        return self._placed(shift, rng.uniform(0, 2 * np.pi) if rotate else 0.0)

    def _placed(self, shift: Array, angle: float) -> Array:
        moved = self._points + shift
        if angle:
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            arms = self._points[:, :2] - self._points[:, :2].mean(axis=0)
            moved[:, :2] += arms @ turn - arms
        return moved

    def coordinates(self, moved: Array) -> Array:
        """Moved points as the user gave them."""
        return moved + self._origin


class SpherePattern(Pattern):
    """Locations on the Earth, which move by a rotation of the globe.

    ``layout`` is in kilometres east and north of the centroid, by the azimuthal equidistant
    projection.
    """

    def __init__(self, sites: Sites) -> None:
        super().__init__(sites)
        unit = (sites.points + sites.origin) / EARTH_RADIUS
        lon, lat = _angles(unit.mean(axis=0))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self._axes = np.array([east, np.cross(up, east), up])
        local = unit @ self._axes.T
        sine = np.hypot(local[:, 0], local[:, 1])
        stretch = ratio(np.arctan2(sine, local[:, 2]), sine, 1.0)
        self.layout = EARTH_RADIUS * stretch[:, None] * local[:, :2]

    def _placed(self, shift: Array, angle: float) -> Array:
        east, north, up = self._axes
        travel = Rotation.from_rotvec((shift[0] * north - shift[1] * east) / EARTH_RADIUS)
        turn = travel * Rotation.from_rotvec(-angle * up)
        return turn.apply(self._points + self._origin) - self._origin

    def coordinates(self, moved: Array) -> Array:
        """Longitude and latitude in degrees."""
        return np.degrees(np.stack(_angles(moved + self._origin), axis=-1))


def _angles(vectors: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
