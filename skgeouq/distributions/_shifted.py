"""A distribution that is stretched, and moved by a trend."""

import numpy as np

from skgeouq._utils import Array
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._normal import Normal


class Shifted(Distribution):
    _scale: Array | float = 1.0  # Old pickles have none.

    def __init__(self, base: Distribution, offset: Array, scale: Array | float = 1.0) -> None:
        self._base, self._offset, self._scale = base, offset, scale

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Shifted":
        scale = np.broadcast_to(self._scale, len(self))[rows]
        return Shifted(self._base._take(rows), self._offset[rows], scale)

    def _inner(self, x: Array) -> Array:
        return (x - self._offset) / self._scale

    def _cdf(self, x: Array) -> Array:
        return self._base._cdf(self._inner(x))

    def _cdf_below(self, x: Array) -> Array:
        return self._base._cdf_below(self._inner(x))

    def _logpdf(self, x: Array) -> Array:
        is_atom = self._cdf(x) > self._cdf_below(x)
        return self._base._logpdf(self._inner(x)) - np.log(self._scale) * ~is_atom

    def _ppf(self, q: Array) -> Array:
        return self._base._ppf(q) * self._scale + self._offset

    def _kinks(self) -> Array:
        return self._base._kinks()

    def _crps(self, y: Array) -> Array:
        return self._base._crps(self._inner(y)) * self._scale

    def _entropy(self) -> Array:
        return self._base._entropy() + np.log(self._scale)

    def _compute_moments(self) -> tuple[Array, Array]:
        return self._base.mean() * self._scale + self._offset, self._base.var() * self._scale**2


def shift(base: Distribution, offset: Array, scale: Array | float = 1.0) -> Distribution:
    if isinstance(base, Normal):
        return Normal(base.mean() * scale + offset, base.std() * scale)
    return Shifted(base, offset, scale)
