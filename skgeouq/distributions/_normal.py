"""The normal distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, ndtr, ndtri

from skgeouq._utils import Array, check_finite
from skgeouq.distributions._base import LOG_SQRT_2PI, Distribution, log, standard_pdf


class Normal(Distribution):
    """Normal distributions. A zero deviation, as on a sample, is a point mass.

    Parameters
    ----------
    mean, std : array-like of shape (n,)

    Examples
    --------
    >>> Normal([0, 10], [1, 2]).quantiles([0.1, 0.9]).round(2).tolist()
    [[-1.28, 1.28], [7.44, 12.56]]
    """

    def __init__(self, mean: ArrayLike, std: ArrayLike) -> None:
        loc, scale = np.atleast_1d(check_finite(mean, "mean"), check_finite(std, "std"))
        if max(loc.ndim, scale.ndim) > 1 or len({len(loc), len(scale)} - {1}) > 1:
            raise ValueError(f"mean and std need shape (n,); got {loc.shape}, {scale.shape}.")
        if (scale < 0).any():
            raise ValueError("std must not be negative.")
        self._loc, self._scale = (a.copy() for a in np.broadcast_arrays(loc, scale))

    def __len__(self) -> int:
        return len(self._loc)

    def _take(self, rows: Array) -> "Normal":
        some = object.__new__(Normal)  # Its parameters are checked already.
        some._loc, some._scale = self._loc[rows], self._scale[rows]
        return some

    def _standardise(self, x: Array, on_point: float = np.inf) -> Array:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            t = (x - self._loc) / self._scale
        return np.where(np.isnan(t), on_point, t)

    def _cdf(self, x: Array) -> Array:
        return ndtr(self._standardise(x))

    def _cdf_below(self, x: Array) -> Array:
        return ndtr(self._standardise(x, -np.inf))

    def _sf(self, x: Array) -> Array:
        return ndtr(-self._standardise(x))

    def _logpdf(self, x: Array) -> Array:
        t = self._standardise(x, 0.0)
        with np.errstate(invalid="ignore", over="ignore"):
            density = -0.5 * t * t - log(self._scale) - LOG_SQRT_2PI
        return np.where(np.isinf(t), -np.inf, density)

    def _ppf(self, q: Array) -> Array:
        return self._loc + self._scale * np.where(self._scale > 0, ndtri(q), 0.0)

    def _draw(self, scores: Array, picks: Array) -> Array:
        return self._loc + self._scale * scores

    def _compute_moments(self) -> tuple[Array, Array]:
        return self._loc, self._scale**2

    def _entropy(self) -> Array:
        return 0.5 + LOG_SQRT_2PI + log(self._scale)

    def _crps(self, y: Array) -> Array:
        t = self._standardise(y).clip(-40, 40)
        spread = 2 * standard_pdf(t) - 1 / np.sqrt(np.pi)
        return (y - self._loc) * erf(t / np.sqrt(2)) + self._scale * spread
