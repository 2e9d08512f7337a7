"""Cell declustering, and whether the samples cluster in high or in low values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_X_y

from skgeouq._inputs import Columns, read_coordinates
from skgeouq._utils import (
    Array,
    check_choice,
    check_count,
    check_finite,
    grid_cells,
    number,
    unmask,
)
from skgeouq.grid import typical_spacing

_SPACINGS_A_CELL = 2  # Then even samples share their cells about equally.
_STANDARD_ERRORS = 3
_MATTERS = 0.1  # Of the values' deviation.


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


@dataclass(frozen=True)
class SamplingBias:
    """What :func:`sampling_bias` gives.

    Attributes
    ----------
    mean, declustered_mean : float
    cell_size : float
        Of the declustering.
    favours : {"high", "low"} or None
        The values in which the samples cluster, if they do.
    """

    mean: float
    declustered_mean: float
    cell_size: float
    favours: str | None

    def summary(self) -> str:
        """The two means, in a sentence."""
        finding = f"cluster in {self.favours}" if self.favours else "favour neither high nor low"
        return (
            f"The samples {finding} values: their mean is {number(self.mean)}, and "
            f"{number(self.declustered_mean)} once declustered in cells of {self.cell_size:g}."
        )


def sampling_bias(
    X: ArrayLike, y: ArrayLike, cell_size: float | None = None, *, coords: Columns = None
) -> SamplingBias:
    """Compare the samples' mean with their declustered mean.

    The samples favour some values if the two differ by more than a tenth of the values' deviation,
    and by more than three times what chance gives where the values ignore the pattern.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_dims)
    y : array-like of shape (n_samples,)
    cell_size : float, optional
        By default twice the spacing, in plan, over most of the sampled ground. It is chosen
        without the values, since a scan for the least mean always finds a lower one.
    coords : sequence of int or str, optional
        The coordinate columns; by default all.

    Returns
    -------
    SamplingBias

    Examples
    --------
    >>> X = np.append(np.arange(0, 100, 5), np.linspace(51, 54, 20))[:, None]
    >>> sampling_bias(X, np.exp(-abs(X[:, 0] - 52) / 5)).favours
    'high'
    """
    points, values = read_coordinates(X, coords), check_finite(y, "y").ravel()
    if cell_size is None:
        cell_size = _SPACINGS_A_CELL * typical_spacing(points) or 1.0
    cells, mean = cell_declustering(points, values, cell_size), float(values.mean())
    chance = _STANDARD_ERRORS * cells.weights.std() / np.sqrt(len(values))
    is_biased = abs(mean - cells.mean) > max(chance, _MATTERS) * values.std() > 0
    side = "high" if mean > cells.mean else "low"
    return SamplingBias(mean, cells.mean, cells.cell_size, side if is_biased else None)
