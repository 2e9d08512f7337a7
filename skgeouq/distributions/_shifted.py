"""A distribution moved by a trend."""

from skgeouq._utils import Array
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._normal import Normal


class Shifted(Distribution):
    def __init__(self, base: Distribution, offset: Array) -> None:
        self._base, self._offset = base, offset

    def __len__(self) -> int:
        return len(self._base)

    def _take(self, rows: Array) -> "Shifted":
        return Shifted(self._base._take(rows), self._offset[rows])

    def _cdf(self, x: Array) -> Array:
        return self._base._cdf(x - self._offset)

    def _cdf_below(self, x: Array) -> Array:
        return self._base._cdf_below(x - self._offset)

    def _logpdf(self, x: Array) -> Array:
        return self._base._logpdf(x - self._offset)

    def _ppf(self, q: Array) -> Array:
        return self._base._ppf(q) + self._offset

    def _kinks(self) -> Array:
        return self._base._kinks()

    def _crps(self, y: Array) -> Array:
        return self._base._crps(y - self._offset)

    def _entropy(self) -> Array:
        return self._base._entropy()

    def _compute_moments(self) -> tuple[Array, Array]:
        return self._base.mean() + self._offset, self._base.var()


def shift(base: Distribution, offset: Array) -> Distribution:
    if isinstance(base, Normal):
        return Normal(base.mean() + offset, base.std())
    return Shifted(base, offset)
