"""Cell declustering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_X_y

from skgeouq._inputs import read_coordinates
from skgeouq._utils import Array, check_choice, check_count, check_finite, grid_cells, unmask


@dataclass(frozen=True)
class Declustering:
    """The result of :func:`cell_declustering`. ``numpy.asarray`` of it gives the weights.

    Attributes
    ----------
    weights : ndarray of shape (n_samples,)
        They average one.
    cell_size, mean : float
        The chosen size, and its weighted mean.
    cell_sizes, means : ndarray
        The whole scan.
    """

    weights: Array
    cell_size: float
    mean: float
    cell_sizes: Array
    means: Array

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> Array:
        return np.array(self.weights, dtype=dtype)


def cell_declustering(
    X: ArrayLike,
    y: ArrayLike,
    cell_size: ArrayLike | None = None,
    *,
    anisotropy: ArrayLike | None = None,
    n_offsets: int = 8,
    objective: str = "min",
) -> Declustering:
    """Weigh each sample by the inverse of the number of samples in its cell.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y : array-like of shape (n_samples,)
    cell_size : float or sequence of float, optional
        One size, or sizes to scan. By default 25 sizes up to half the data's extent.
    anisotropy : array-like of shape (n_dims,), optional
        The cell's length along each axis, as a multiple of its size.
    n_offsets : int, default=8
        Weights are averaged over this many origins along the cell's diagonal.
    objective : {"min", "max"}, default="min"
        Keep the size with the lowest mean (samples cluster in high values) or the highest.

    Returns
    -------
    Declustering

    Examples
    --------
    >>> cell_declustering([[0], [0.1], [50]], [9, 9, 1], cell_size=10).weights.tolist()
    [0.75, 0.75, 1.5]
    """
    points, values = check_X_y(
        read_coordinates(X, None), unmask(y), dtype=np.float64, y_numeric=True
    )
    check_choice(objective, "objective", ("min", "max"))
    offsets = np.arange(check_count(n_offsets, "n_offsets")) / n_offsets
    shape = check_finite(
        np.ones(points.shape[1]) if anisotropy is None else anisotropy, "anisotropy"
    )
    if shape.shape != points.shape[1:] or (shape <= 0).any():
        raise ValueError(f"anisotropy needs {points.shape[1]} positive numbers, one an axis.")
    points = (points - points.min(axis=0)) / shape
    if cell_size is None:
        cell_size = np.arange(1, 26) / 50 * (points.max() or 1.0)
    sizes = np.ravel(check_finite(cell_size, "cell_size"))
    if not sizes.size or (sizes <= 0).any():
        raise ValueError(f"cell_size must be above zero; got {cell_size!r}.")
    means = np.array([_cell_weights(points / size, offsets) @ values for size in sizes])
    means /= len(values)
    best = means.argmin() if objective == "min" else means.argmax()
    weights = _cell_weights(points / sizes[best], offsets)
    return Declustering(weights, float(sizes[best]), float(means[best]), sizes, means)


def _cell_weights(points: Array, offsets: Array) -> Array:
    """Weights for unit cells, averaged over the origins."""
    total = np.zeros(len(points))
    for offset in offsets:
        cell = grid_cells(points + offset)
        counts = np.bincount(cell)
        total += 1 / (counts[cell] * len(counts))
    return total * (len(points) / len(offsets))
