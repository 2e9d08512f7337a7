"""GSLIB's angles and ranges."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, check_number


def as_items(value: Any) -> list:
    """A number or a sequence as a list; ``None`` is empty."""
    if isinstance(value, float | str):
        return [value]
    return [] if value is None else list(np.ravel(np.array(value, dtype=object)))


def axis_ranges(value: Any, n_dims: int) -> Array:
    """One range an axis."""
    ranges = [check_number(item, "range", 0, strict=True) for item in as_items(value)]
    if len(ranges) != 1 and not len(ranges) == n_dims <= 3:
        raise ValueError(
            f"range={value!r} does not suit {n_dims} coordinate columns. Give one number, "
            "(major, minor) in 2-D or (major, minor, vertical) in 3-D; if some columns are "
            "covariates, name the coordinates with coords=."
        )
    return np.full(n_dims, ranges)


def rotation(angles: Any, n_dims: int) -> Array:
    """The major, minor and vertical axes as rows, from azimuth, dip and tilt in degrees."""
    given = [check_number(item, "angles") for item in as_items(angles)]
    if len(given) > 3 or (n_dims == 2 and any(given[1:])):
        raise ValueError(
            f"angles={angles!r} does not suit {n_dims} coordinate columns. Give the azimuth in "
            "2-D, or up to (azimuth, dip, tilt) in 3-D."
        )
    azimuth, dip, tilt = (*given, 0.0, 0.0, 0.0)[:3]
    radians = np.radians([90 - azimuth, -dip, tilt])
    (ca, cb, ct), (sa, sb, st) = np.cos(radians), np.sin(radians)
    axes = [
        [cb * ca, cb * sa, -sb],
        [-ct * sa + st * sb * ca, ct * ca + st * sb * sa, st * cb],
        [st * sa + ct * sb * ca, -st * ca + ct * sb * sa, ct * cb],
    ]
    return np.array(axes)[:n_dims, :n_dims]


def swap_horizontal(by_axis: Any) -> Array:
    """Coordinates in the order of ranges, or back: unturned, the major axis points north."""
    return np.array([by_axis[1], by_axis[0], *by_axis[2:]])


def reduced_axes(ranges: Any, angles: Any, n_dims: int) -> Array:
    """The matrix that turns a lag into units of the range."""
    lengths = axis_ranges(ranges, n_dims)
    axes = rotation(angles, n_dims if np.ptp(lengths) else 3)
    return (axes if np.ptp(lengths) else np.eye(n_dims)) / lengths[:, None]


def ellipsoid(reduced: Array) -> tuple[tuple[float, ...], Any]:
    """The ranges and angles that :func:`reduced_axes` turns into an equivalent matrix.

    The steepest axis comes last, the longer of the others first, and the azimuth is from 0 to 180.
    """
    _, inverse_ranges, axes = np.linalg.svd(reduced)
    ranges, order = 1 / inverse_ranges, np.argsort(inverse_ranges)
    if len(ranges) == 3:
        steepest = np.abs(axes[:, 2]).argmax()
        order = np.append(order[order != steepest], steepest)
    major = axes[order[0]] * (1 if axes[order[0], 0] >= 0 else -1)
    lengths, azimuth = tuple(ranges[order].tolist()), float(np.degrees(np.arctan2(*major[:2])))
    if len(ranges) == 2:
        return lengths, azimuth
    up = axes[order[2]] * np.sign(axes[order[2], 2])
    dip = np.arctan2(major[2], np.hypot(*major[:2]))
    tilt = np.arctan2(np.cross(up, major)[2], up[2])
    return lengths, (azimuth, float(np.degrees(dip)) + 0.0, float(np.degrees(tilt)) + 0.0)
