"""Frozen ``scipy.stats`` distributions in this package's interface."""

from typing import Any

import numpy as np

from skgeouq._utils import Array, slices
from skgeouq.distributions._base import Distribution
from skgeouq.distributions._normal import Normal

_TAIL = 1e-14
_MAX_TERMS = 100_000  # On a longer support the steps are so small that quadrature is exact enough.
_CHUNK_VALUES = 1_000_000


class Frozen(Distribution):
    def __init__(self, family: Any, args: list[Array], kwds: dict[str, Array]) -> None:
        self._family, self._args, self._kwds = family, args, kwds
        self._is_discrete = hasattr(family, "pmf")

    def __len__(self) -> int:
        return len(self._kwds.get("loc", self._args[-1] if self._args else ()))

    def _take(self, rows: Array) -> "Frozen":
        kwds = {name: value[rows] for name, value in self._kwds.items()}
        return Frozen(self._family, [value[rows] for value in self._args], kwds)

    def _call(self, method: str, *x: Array) -> Array:
        return getattr(self._family, method)(*x, *self._args, **self._kwds)

    def _cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def _cdf_below(self, x: Array) -> Array:
        return self._cdf(x) - (self._call("pmf", x) if self._is_discrete else 0.0)

    def _sf(self, x: Array) -> Array:
        return self._call("sf", x)

    def _logpdf(self, x: Array) -> Array:
        density = self._call(
            "logpmf" if self._is_discrete else "logpdf", np.where(np.isinf(x), 0, x)
        )
        return np.where(np.isinf(x), -np.inf, density)

    def _ppf(self, q: Array) -> Array:
        return self._call("ppf", q)

    def _compute_moments(self) -> tuple[Array, Array]:
        return self._call("mean"), self._call("var")

    def _entropy(self) -> Array:
        return self._call("entropy")

    def _kinks(self) -> Array:
        steps = np.cumsum(getattr(self._family, "pk", ()))[:-1].clip(0, 1)
        return np.tile(steps[:, None], len(self))

    def _crps(self, y: Array) -> Array:
        """For a discrete family, ``2 Σ pₖ ([xₖ > y] − Fₖ + pₖ / 2)(xₖ − y)`` over its support."""
        if not self._is_discrete or hasattr(self._family, "xk"):  # xk: values at any spacing.
            return super()._crps(y)
        first, last = self._ppf(np.array([[_TAIL], [1 - _TAIL]]))
        count = int(np.max(last - first)) + 1
        if count > _MAX_TERMS:
            return super()._crps(y)
        total, below = np.zeros(len(y)), np.zeros(len(y))
        for steps in slices(count, _CHUNK_VALUES // len(y)):
            x = first + np.arange(steps.start, steps.stop)[:, None]
            # Between two steps, so that the rounding of a fractional loc cannot matter.
            upto = self._cdf(x + 0.5)
            mass = np.diff(upto, axis=0, prepend=below[None])
            total += 2 * (mass * ((x > y) - upto + mass / 2) * (x - y)).sum(axis=0)
            below = upto[-1]
        return total


def as_distribution(candidate: Any, n: int | None = None) -> Distribution:
    """Accept one of ours or one of scipy's; a single one is repeated to ``n`` locations."""
    if not isinstance(candidate, Distribution):
        candidate = _from_scipy(candidate)
    if n is None or len(candidate) == n:
        return candidate
    if len(candidate) == 1:
        return candidate._take(np.zeros(n, dtype=np.intp))
    raise ValueError(f"The distribution has {len(candidate)} locations where {n} are needed.")


def _from_scipy(frozen: Any) -> Distribution:
    if not all(hasattr(frozen, name) for name in ("dist", "args", "kwds")):
        kind = f"{type(frozen).__module__}.{type(frozen).__name__}"
        raise TypeError(
            "Expected one of skgeouq.distributions, or a frozen one of scipy's lower-case "
            f"families, such as scipy.stats.norm(mean, std); got {kind}. A model gives one from "
            "predict_distribution."
        )
    kwds = dict(frozen.kwds)
    if len(frozen.args) <= frozen.dist.numargs:
        kwds.setdefault("loc", 0.0)
    parameters = np.broadcast_arrays(*map(np.atleast_1d, (*frozen.args, *kwds.values())))
    if parameters[0].ndim > 1:
        raise ValueError(f"Parameters need shape (n,); got {parameters[0].shape}.")
    args, named = list(parameters[: len(frozen.args)]), parameters[len(frozen.args) :]
    kwds = dict(zip(kwds, named, strict=True))
    if frozen.dist.name == "norm":
        given = dict(zip(("loc", "scale"), args, strict=False)) | kwds
        return Normal(given["loc"], given.get("scale", 1.0))
    wrapped = Frozen(frozen.dist, args, kwds)
    if np.isnan(wrapped.median()).any():
        raise ValueError(f"Some parameters of the {frozen.dist.name} distribution are invalid.")
    return wrapped
