"""Values at coordinates laid flat on a page: as points, as an image, or as a section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from skgeouq._inputs import Columns, crs_of, read_coordinates, uses_geometry
from skgeouq._utils import Array, check_finite, check_number, column_names, distinct_rows
from skgeouq.grid import Grid, check_grid, is_geographic, reproject
from skgeouq.grid import read_locations as read_layer
from skgeouq.plotting._base import BLUE, MOST_VECTOR_POINTS, Axes, literal

Limits: TypeAlias = Sequence[float] | None

_MOST_STRETCH = 8  # A longer, thinner area is unreadable at true scale.
_LEAST_FILL = 0.2  # Emptier than this, points on a lattice are samples and not a grid.


def read_locations(
    X: Any, coords: Any, coord_names: Sequence[str] | None
) -> tuple[Array, tuple[str, ...]]:
    """The coordinates, and a name for each."""
    if isinstance(X, Grid):
        points = check_grid(X).points
    elif uses_geometry(X, coords):  # Degrees stay degrees on a map.
        others = [c for c in np.ravel(coords) if c not in (None, "geometry")]
        points = np.column_stack([read_layer(X)[0], *(X[name] for name in others)])
    else:
        points = read_coordinates(X, coords)
    n_dims = points.shape[1]
    if n_dims > 3:
        raise ValueError(
            f"A map takes 1 to 3 coordinate columns; got {n_dims}. Name them with coords=."
        )
    if coord_names is None and (isinstance(X, Grid) or uses_geometry(X, coords)):
        coord_names = (["Longitude", "Latitude", "z"] if is_geographic(X.crs) else "xyz")[:n_dims]
    elif coord_names is None:
        columns = column_names(X)
        if columns and coords is not None:
            items: Any = [coords] if np.ndim(coords) == 0 else coords
            columns = [item if isinstance(item, str) else columns[item] for item in items]
        is_named = columns and all(isinstance(column, str) for column in columns)
        coord_names = columns if is_named else "xyz"[:n_dims]
    if len(coord_names) != n_dims:
        raise ValueError(f"coord_names needs {n_dims} names; got {coord_names!r}.")
    return points, tuple(coord_names)


def read_samples(samples: Any, X: Any, coords: Columns, points: Array) -> Array:
    """The coordinates of samples, in the system of the targets ``X`` at ``points``."""
    found, crs = read_locations(samples, coords, None)[0], crs_of(X)
    if found.shape[1] != points.shape[1]:
        raise ValueError(
            f"samples has {found.shape[1]} coordinate columns and X has {points.shape[1]}. "
            "Give both the same columns."
        )
    if uses_geometry(samples, coords):
        found = reproject(found, samples.crs, crs)
    if is_geographic(crs):  # The same way round as the targets.
        west = (points[:, 0].min() + points[:, 0].max()) / 2 - 180
        found = np.column_stack([(found[:, 0] - west) % 360 + west, found[:, 1:]])
    return found


def find_axis(axis: int | str, names: Sequence[str]) -> int:
    """The number of an axis, from its number, its name, or ``"x"``, ``"y"`` or ``"z"``."""
    forms: list[list[Any]] = [[*names], [*"xyz"[: len(names)]], [*range(len(names))]]
    for known in forms:
        if axis in known:
            return known.index(axis)
    raise ValueError(f"The axis must be one of {list(names)}, or its number; got {axis!r}.")


def whole_numbers(ax: Axes, x: Array) -> None:
    """Map coordinates are read whole, so they are long, and few fit across."""
    ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))
    ax.locator_params(axis="x", nbins=3 if np.abs(x).max() >= 1e4 else 5)


def _ends(values: Array) -> tuple[float, float]:
    """Of the colours. A long tail would leave all the other values one colour."""
    least, low, high, most = np.quantile(values, [0, 0.02, 0.98, 1])
    reach = (high - low) / 2 or np.inf
    return (low if low - least > reach else least, high if most - high > reach else most)


def color_limits(values: Array) -> Limits:
    """A scale that maps of parts of these values can share, unless they are all alike."""
    return _ends(values) if np.ptp(values) else None


def _check_limits(limits: Sequence[float]) -> Array:
    ends = check_finite(limits, "color_limits")
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"color_limits needs two numbers, low first; got {limits!r}.")
    return ends


@dataclass(frozen=True)
class Plan:
    """One value a point of the page, which has two axes, or one for a profile."""

    points: Array
    values: Array
    columns: list[int]
    axis_names: list[str]
    label: str

    @classmethod
    def of(cls, X: Array, values: Array, names: Sequence[str], label: str) -> "Plan":
        """Drop the vertical, unless the points lie in a section along an axis.

        Points that then coincide are averaged, since the last one would hide the others.
        """
        varying = np.flatnonzero(np.ptp(X, axis=0)).tolist()
        columns = varying if len(varying) == 2 else [0, 1][: X.shape[1]]
        first, place = distinct_rows(X[:, columns])
        means = np.bincount(place, values) / np.bincount(place)
        if len(first) < len(X) and 2 in set(varying) - set(columns):
            label = f"{label} (mean over {names[2]})"
        axis_names = [literal(names[j]) for j in columns]
        return cls(X[first][:, columns], means, columns, axis_names, literal(label))

    def profile(self, ax: Axes, style: str) -> Any:
        ax.set(xlabel=self.axis_names[0], ylabel=self.label)
        return ax.plot(self.points[:, 0], self.values, style, color=BLUE)[0]

    def scatter(self, ax: Axes, cmap: str, limits: Limits = None) -> Any:
        n = len(self.values)
        # Shuffled, so that neither high values nor one side always lie on top.
        order = np.random.default_rng(0).permutation(n)
        dots = ax.scatter(
            *self.points[order].T,
            c=self.values[order],
            cmap=cmap,
            s=np.clip(20_000 / n, 1, 30),
            edgecolors="0.25",
            linewidths=0.4 if n <= 1000 else 0,
            rasterized=n > MOST_VECTOR_POINTS,
        )
        return self.finish(ax, dots, limits)

    def finish(self, ax: Axes, artist: Any, limits: Limits = None) -> Any:
        """Label the axes and add the colour bar, whose arrows mark values beyond it."""
        low, high = _check_limits(limits) if limits is not None else _ends(self.values)
        artist.set_clim(low, high)
        arrows = int(low > self.values.min()) + 2 * int(high < self.values.max())
        width, height = np.ptp(self.points, axis=0)
        is_compact = max(width, height) <= _MOST_STRETCH * min(width, height)
        ax.set_aspect("equal" if is_compact else "auto")
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1])
        whole_numbers(ax, self.points[:, 0])
        # An inset follows the map's own height, which equal scales may have shrunk.
        widen = max(1.0, height / width) if is_compact and width else 1.0
        ax.figure.colorbar(
            artist,
            cax=ax.inset_axes([1 + 0.03 * widen, 0, 0.045 * widen, 1]),
            label=self.label,
            extend=("neither", "min", "max", "both")[arrows],
        )
        return artist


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
