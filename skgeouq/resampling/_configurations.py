"""Moved copies of the sample locations."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._utils import Array, check_choice, check_finite, check_number, distinct_rows


def median_spacing(points: Array) -> float:
    """The median distance from a distinct point to its nearest neighbour."""
    points = points[distinct_rows(points)[0]]
    return float(np.median(cKDTree(points).query(points, 2)[0][:, 1])) if len(points) > 1 else 0.0


def axis_spacing(points: Array) -> Array:
    """The spacing along each axis. In 3-D the horizontal one is that between drillholes."""
    spacing = np.full(points.shape[1], median_spacing(points))
    if len(spacing) == 3:
        spacing[:2] = median_spacing(points[:, :2])
    return spacing * (np.ptp(points, axis=0) > 0)


def translation_window(points: Array, translation: Any, fraction: float) -> Array:
    """The full width, along each axis, of the box in which the centroid moves."""
    if isinstance(translation, str):
        by_spacing = check_choice(translation, "translation", ("spacing", "domain")) == "spacing"
        reference = axis_spacing(points) if by_spacing else np.ptp(points, axis=0)
        return check_number(fraction, "translation_fraction", 0) * reference
    window = check_finite(translation, "translation")
    if window.shape not in ((), points.shape[1:]) or (window < 0).any():
        raise ValueError(
            "translation must be 'spacing', 'domain', or a window of zero or more: one number, "
            f"or one an axis; got {translation!r}."
        )
    return np.full(points.shape[1], window)


def move(points: Array, window: Array, rotate: bool, rng: np.random.Generator) -> Array:
    """Shift at random, after turning about the vertical through the centroid if asked."""
    moved = points + window * rng.uniform(-0.5, 0.5, len(window))
    if rotate:
        angle = rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        arms = points[:, :2] - points[:, :2].mean(axis=0)
        moved[:, :2] += arms @ turn - arms
    return moved
