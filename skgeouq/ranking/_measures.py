"""Quick statistics by which to rank realizations."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from skgeouq._utils import Array, check_choice, check_count, check_finite, check_number, unmask
from skgeouq.grid import Blocks, Grid, check_grid, check_support, read_tonnage

Measure: TypeAlias = str | Callable[[Array], float]

_OPTIONS = {
    "mean": (),
    "quantity": ("cutoff",),
    "proportion": ("cutoff", "category"),
    "connected_volume": ("cutoff", "category", "grid_shape", "wells"),
}


def measure_realizations(
    realizations: ArrayLike,
    measure: Measure = "mean",
    *,
    cutoff: float | None = None,
    grid_shape: Sequence[int] | None = None,
    wells: ArrayLike | None = None,
    grid: Grid | None = None,
    category: Any = None,
) -> Array:
    """Sum up each realization in one number.

    Parameters
    ----------
    realizations : array-like of shape (n_locations, n_realizations)
    measure : {"mean", "quantity", "proportion", "connected_volume"} or callable, default="mean"
        ``"quantity"`` is the sum of the values above ``cutoff``, and ``"proportion"`` their
        share. ``"connected_volume"`` joins the cells above ``cutoff`` into bodies by their
        faces, and counts the cells of the largest body, or of all those that ``wells`` touch.
        A callable takes one realization, of shape (n_locations,), and returns a number.
    cutoff : float, optional
        A value counts if it is strictly above this.
    grid_shape : tuple of int, optional
        ``(nx, ny)`` or ``(nx, ny, nz)``. Down the rows x runs fastest, then y, as in GSLIB.
    wells : array-like of int, of shape (n_wells, 2) or (n_wells, 3), optional
        Cells as ``(ix, iy)`` or ``(ix, iy, iz)``, from 0. On a 3-D grid ``(ix, iy)`` is a
        vertical well through every layer.
    grid : Grid, optional
        In place of ``grid_shape``. Masked cells connect nothing. Blocks know their own grid,
        and each counts by its tonnage as a share of the heaviest block's.
    category : label or list of labels, optional
        In place of ``cutoff``, for realizations of categories: the ones that count.

    Returns
    -------
    ndarray of shape (n_realizations,)

    Examples
    --------
    >>> grid = np.array([[1, 1, 0, 1],
    ...                  [1, 0, 0, 1]]).reshape(-1, 1)
    >>> options = dict(cutoff=0.5, grid_shape=(4, 2))
    >>> measure_realizations(grid, "connected_volume", **options).tolist()
    [3.0]
    >>> measure_realizations(grid, "connected_volume", wells=[(3, 0)], **options).tolist()
    [2.0]
    """
    options = {"cutoff": cutoff, "category": category, "grid_shape": grid_shape, "wells": wells}
    values = (
        check_finite(realizations, "realizations") if category is None else _labels(realizations)
    )
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"realizations must have shape (n_locations, n_realizations); got {values.shape}."
        )
    if isinstance(realizations, Blocks) and grid is None and grid_shape is None:
        grid = realizations.grid
    check_measure(measure, grid=grid, **options)
    if callable(measure):
        return _apply(measure, values)
    if grid_shape is not None:
        grid = Grid(_check_shape(grid_shape, len(values)), first=0, size=1)
    sizes = _relative_sizes(realizations, grid, len(values))
    if measure == "mean":
        return np.average(values, axis=0, weights=sizes)
    counted = values > cutoff if category is None else np.isin(values, category)
    if measure == "proportion":
        return np.average(counted, axis=0, weights=sizes)
    if measure == "quantity":
        return (values if sizes is None else values * sizes[:, None]).sum(axis=0, where=counted)
    grid = check_grid(grid)
    cells = None if wells is None else _well_cells(wells, grid.shape)
    return _apply(partial(_connected_volume, grid=grid, sizes=sizes, cells=cells), counted)


def check_measure(measure: Measure, grid: Grid | None = None, **options: Any) -> None:
    """Refuse a measure that lacks an option, or would silently ignore one."""
    used = () if callable(measure) else _OPTIONS[check_choice(measure, "measure", _OPTIONS)]
    given = {name for name, value in options.items() if value is not None}
    for name in sorted(given - set(used)):
        users = " or ".join(repr(key) for key in _OPTIONS if name in _OPTIONS[key])
        raise ValueError(f"measure={measure!r} does not use {name}; {users} does.")
    given |= set() if grid is None else {"grid"}
    for name, other in ("cutoff", "category"), ("grid_shape", "grid"):
        if {name, other} <= given:
            raise ValueError(f"Give {name} or {other}, but not both.")
        if name in used and not {name, other} & given:
            either = "" if measure == "quantity" else f", or {other}"
            raise ValueError(f"measure={measure!r} needs {name}{either}.")
    if "cutoff" in given:
        check_number(options["cutoff"], "cutoff")


def _labels(realizations: Any) -> Array:
    labels = np.asarray(unmask(realizations))
    if (labels != labels).any():
        raise ValueError("realizations contains NaN. Give a category in every cell.")
    return labels


def _relative_sizes(realizations: Any, grid: Grid | None, n_rows: int) -> Array | None:
    """Each row's tonnage as a share of the greatest; ``None`` if they are all alike."""
    if grid is not None and len(check_support(grid)) != n_rows:
        raise ValueError(
            f"The grid keeps {len(grid):,} cells, but the realizations have {n_rows:,} rows."
        )
    tonnage = read_tonnage(realizations, grid, None)
    return tonnage / tonnage.max() if np.ptp(tonnage) else None


def _apply(function: Callable[[Array], float], values: Array) -> Array:
    # Copies, so that a callable that sorts or masks in place spoils nothing.
    result = np.array([function(column.copy()) for column in values.T], dtype=np.float64)
    if result.ndim != 1:
        raise ValueError(
            f"The measure must return one number a realization; got shape {result.shape[1:]}."
        )
    return check_finite(result, "The measure's result")


def _check_shape(grid_shape: Any, n_locations: int) -> tuple[int, ...]:
    if np.shape(grid_shape) not in ((2,), (3,)):
        raise ValueError(f"grid_shape must be (nx, ny) or (nx, ny, nz); got {grid_shape!r}.")
    shape = tuple(check_count(size, "Each size in grid_shape") for size in grid_shape)
    if math.prod(shape) != n_locations:
        raise ValueError(
            f"grid_shape={shape} has {math.prod(shape):,} cells, but the realizations have "
            f"{n_locations:,} rows. Give one row a cell."
        )
    return shape


def _well_cells(wells: ArrayLike, shape: tuple[int, ...]) -> tuple[Array, ...]:
    """An index into a grid of this shape."""
    cells = np.atleast_2d(check_finite(wells, "wells"))
    if cells.ndim != 2 or not len(cells) or not 2 <= cells.shape[1] <= len(shape):
        raise ValueError(
            f"wells needs rows of (ix, iy), or (ix, iy, iz) in 3-D; got shape {cells.shape}."
        )
    wrong = ((cells < 0) | (cells >= shape[: cells.shape[1]]) | (cells % 1 != 0)).any(axis=1)
    if wrong.any():
        raise ValueError(
            f"The well at {cells[wrong][0].tolist()} is not a cell of the grid {shape}. Give "
            "cell indices from 0, not coordinates."
        )
    return tuple(cells.astype(np.intp).T)


def _connected_volume(
    counted: Array, grid: Grid, sizes: Array | None, cells: tuple[Array, ...] | None
) -> float:
    bodies, n_bodies = ndimage.label(grid.to_array(counted, fill=False))
    volumes = np.bincount(bodies.ravel()[grid.mask], sizes, n_bodies + 1)
    volumes[0] = 0  # The cells that do not count.
    return volumes.max() if cells is None else volumes[np.unique(bodies.T[cells])].sum()
