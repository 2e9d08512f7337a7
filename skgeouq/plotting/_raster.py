"""Targets on a lattice as an image, and sections through them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skgeouq._utils import Array, check_number
from skgeouq.plotting._plan import find_axis

_LEAST_FILL = 0.2  # Emptier than this, points on a lattice are samples and not a grid.


def cut_section(
    section: Any, points: Array, names: Sequence[str], samples: Array | None
) -> tuple[int, float, Array, Array | None]:
    """The axis and the level of the nearest layer of targets, their rows, and the samples in it."""
    if points.shape[1] != 3 or not isinstance(section, Mapping) or len(section) != 1:
        raise ValueError(
            f"section needs 3-D targets, and one axis with its level, such as {{'z': 250}}; got "
            f"{section!r}."
        )
    ((name, wanted),) = section.items()
    axis = find_axis(name, names)
    levels = np.unique(points[:, axis])
    gaps = np.abs(levels - check_number(wanted, "The section's level"))
    level, half = levels[gaps.argmin()], np.diff(levels).min(initial=np.inf) / 2
    if not levels[0] - 2 * half <= wanted <= levels[-1] + 2 * half:
        raise ValueError(
            f"The targets' {names[axis]} runs from {levels[0]:.10g} to {levels[-1]:.10g}, so there "
            f"is no section at {wanted:.10g}."
        )
    if samples is not None:
        samples = samples[np.abs(samples[:, axis] - level) <= half]
    return axis, level, points[:, axis] == level, samples


def _step(along: Array) -> float | None:
    span, gaps = np.ptp(along), np.diff(np.unique(along))
    gaps = gaps[gaps > 1e-9 * span]
    # Counting gap by gap, so that the rounding in a file's coordinates does not add up.
    return span / np.round(gaps / gaps.min()).sum() if gaps.size else None


def rasterize(
    points: Array, values: Array, size: Sequence[float] | None
) -> tuple[Array, list[float]] | None:
    """The image and its extent, if the cells' size is known or the points fill much of a grid."""
    cells, extent, most = [], [], np.inf if size else len(points) / _LEAST_FILL
    for i, along in enumerate(points.T):
        start, span, step = along.min(), np.ptp(along), size[i] if size else _step(along)
        if step is None:
            return None
        place = (along - start) / step
        if np.abs(place - place.round()).max() > 0.05:
            return None
        cells.append(place.round().astype(np.intp))
        extent += [start - step / 2, start + span + step / 2]
    nx, ny = (int(cell.max()) + 1 for cell in cells)
    if nx * ny > most:
        return None
    image = np.full((ny, nx), np.nan)
    image[cells[1], cells[0]] = values
    return image, extent
