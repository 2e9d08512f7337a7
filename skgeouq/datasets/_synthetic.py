"""Synthetic fields, whose truth is known everywhere."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from sklearn.utils import Bunch

from skgeouq._utils import Array, Seed, check_choice, check_count, check_number, draw_seed, stream
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Spherical, Variogram

_MAX_CELLS = 2_000_000
_CLUSTERED_SHARE, _CLUSTER_SIZE = 0.3, 4  # About as in GSLIB's cluster.dat.
_FIELD, _SAMPLES = 0, 1  # Random streams.


def make_field(
    n_samples: int = 150,
    *,
    variogram: Variogram | None = None,
    grid_shape: Sequence[int] = (50, 50),
    sampling: str = "even",
    mean: float = 0.0,
    lognormal: bool = False,
    random_state: Seed = None,
) -> Bunch:
    """Simulate a synthetic Gaussian field on a grid of unit cells, and sample it.

    One seed gives one field, whatever the number of samples and their pattern.

    Parameters
    ----------
    n_samples : int, default=150
        Each is at the centre of a different cell.
    variogram : Variogram, optional
        Of the Gaussian field. By default ``Spherical(range=15, nugget=0.1)``.
    grid_shape : tuple of int, default=(50, 50)
        ``(nx,)``, ``(nx, ny)`` or ``(nx, ny, nz)``; at most 2,000,000 cells.
    sampling : {"even", "random", "clustered"}, default="even"
        ``"even"`` takes a random cell from each of ``n_samples`` equal blocks. ``"clustered"``
        takes 70% so, and the rest beside the highest of those, which biases their mean.
    mean : float, default=0.0
        Of the Gaussian field.
    lognormal : bool, default=False
        Whether to return the exponential of the field, which is skewed like a grade.
    random_state : int or Generator, optional

    Returns
    -------
    Bunch
        - ``X`` : ndarray of shape (n_samples, n_dims).
        - ``y`` : ndarray of shape (n_samples,).
        - ``grid`` : ndarray of shape (n_cells, n_dims).
          The cells' centres, from 0.5; x runs fastest, as in GSLIB.
        - ``truth`` : ndarray of shape (n_cells,).
        - ``indices`` : ndarray of shape (n_samples,).
          The samples' rows in ``grid`` and ``truth``.
        - ``grid_shape`` : tuple of int.
        - ``variogram`` : Variogram.

    Examples
    --------
    >>> field = make_field(100, sampling="clustered", lognormal=True, random_state=0)
    >>> field.X.shape, field.grid.shape, bool(field.y.mean() > field.truth.mean())
    ((100, 2), (2500, 2), True)
    """
    shape = _check_sizes(n_samples, grid_shape)
    check_choice(sampling, "sampling", ("even", "random", "clustered"))
    check_number(mean, "mean")
    model = Spherical(range=15, nugget=0.1) if variogram is None else variogram
    if not isinstance(model, Variogram):
        raise TypeError(f"variogram must be a model such as Spherical(range=15); got {model!r}.")
    seed, grid = draw_seed(random_state), cell_centres(shape)
    simulation = GaussianSimulation(
        model, n_realizations=1, conditional=False, random_state=stream(seed, _FIELD)
    )
    truth = mean + simulation.fit(grid).transform(grid)[:, 0]
    rows = _sample(grid, truth, n_samples, sampling, stream(seed, _SAMPLES))
    if lognormal:
        if truth.max() > np.log(np.finfo(float).max):
            raise ValueError("The field overflows. mean and sill are those of the logarithm.")
        truth = np.exp(truth)
    return Bunch(
        X=grid[rows],
        y=truth[rows],
        grid=grid,
        truth=truth,
        indices=rows,
        grid_shape=shape,
        variogram=simulation.variogram_,
    )


def cell_centres(shape: tuple[int, ...]) -> Array:
    """Of unit cells, with x running fastest."""
    return np.indices(shape[::-1]).reshape(len(shape), -1)[::-1].T + 0.5


def _check_sizes(n_samples: int, grid_shape: Sequence[int]) -> tuple[int, ...]:
    if np.shape(grid_shape) not in ((1,), (2,), (3,)):
        raise ValueError(f"grid_shape must be (nx,), (nx, ny) or (nx, ny, nz); got {grid_shape!r}.")
    shape = tuple(check_count(size, "Each size in grid_shape") for size in grid_shape)
    if (n_cells := math.prod(shape)) > _MAX_CELLS:
        raise ValueError(
            f"grid_shape={shape} has {n_cells:,} cells; the limit is {_MAX_CELLS:,}. For more, "
            "use GaussianSimulation."
        )
    if check_count(n_samples, "n_samples") > n_cells:
        raise ValueError(
            f"n_samples={n_samples:,} is more than the {n_cells:,} cells. Enlarge grid_shape."
        )
    return shape


def _sample(grid: Array, truth: Array, n: int, sampling: str, rng: np.random.Generator) -> Array:
    if sampling == "random":
        return rng.choice(len(grid), n, replace=False)
    n_infill = int(_CLUSTERED_SHARE * n) if sampling == "clustered" else 0
    rows = np.array(_stratify(grid, np.arange(len(grid)), n - n_infill, rng))
    return np.append(rows, _infill(grid, rows[np.argsort(-truth[rows])], n_infill))


def _stratify(grid: Array, rows: Array, n: int, rng: np.random.Generator) -> list[int]:
    """Halve the longest side until each block is due one sample."""
    if n == 1:
        return [rng.choice(rows)]
    points, half = grid[rows], n // 2
    rows = rows[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    cut = len(rows) * half // n
    return _stratify(grid, rows[:cut], half, rng) + _stratify(grid, rows[cut:], n - half, rng)


def _infill(grid: Array, ranked: Array, n: int) -> Array:
    """The ``n`` free cells nearest to the first few of the ``ranked`` samples."""
    if not n:
        return ranked[:0]
    distance = cKDTree(grid[ranked[: math.ceil(n / _CLUSTER_SIZE)]]).query(grid)[0]
    distance[ranked] = np.inf
    return np.argsort(distance, kind="stable")[:n]
