"""Whether the samples cluster in high or in low values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._inputs import Columns, read_coordinates
from skgeouq._utils import check_finite, number
from skgeouq.grid import typical_spacing
from skgeouq.preprocessing._declustering import cell_declustering

_SPACINGS_A_CELL = 2  # Then even samples share their cells about equally.
_STANDARD_ERRORS = 3
_MATTERS = 0.1  # Of the values' deviation.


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
