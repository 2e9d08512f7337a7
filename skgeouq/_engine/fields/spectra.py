"""The spectra of the built-in families, and frequencies drawn from them.

By Bochner's theorem a correlation function is the mean of ``cos(k·h)`` over a distribution of
frequencies ``k``. For an isotropic model their direction is uniform, and the distribution of their
length is tabulated here, in bins that are even in its logarithm.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from skgeouq._engine.covariance import Covariance, Structure
from skgeouq._utils import Array

_STEP = 1 / 64  # A bin's width, in the logarithm of the frequency.
_EDGES = np.exp(np.arange(np.log(1e-5), np.log(1e7), _STEP))  # In radians a range.
_RIPPLES_UP_TO = 50.0  # Beyond, bins are too wide for the ripples of a Bessel function.
# Frequencies are drawn in proportion to this power of their share, and weighted back. The rare
# ones matter: the highest give the variogram at short lags, and the lowest a large domain's mean.
_TEMPER = 0.4
_ONE_DIRECTION = 1e-3  # A hole effect's other ranges must be this many times less in frequency.
_GOLDEN, _PLASTIC = 1.618033988749895, 1.324717957244746  # Their powers spread points evenly.


def has_spectrum(covariance: Covariance) -> bool:
    """Whether every structure is of a built-in family, and valid in its dimension."""
    return all(
        s.formula is not None and len(s.axes) <= 3 and (not is_periodic(s) or _is_along_a_line(s))
        for s in covariance.structures
    )


def is_periodic(structure: Structure) -> bool:
    return structure.formula is not None and structure.formula[0] == "hole_effect"


def _is_along_a_line(structure: Structure) -> bool:
    first, *others = np.linalg.svd(structure.axes, compute_uv=False)
    return max(others, default=0.0) <= _ONE_DIRECTION * first


def _shares_in_space(name: str, nu: float) -> Array:
    """The share of each bin in three dimensions; the end bins take what lies beyond them.

    The spherical model is the self-convolution of a ball, and the cubic one that of a paraboloid,
    so with ``x = k / 2`` their densities are ``j₁(x)²`` and ``j₂(x)² / x²``. For Matérn's,
    ``1 / (1 + k²)`` is Beta(ν, 3/2), and for the Gaussian ``k² / 12`` is Gamma(3/2).
    """
    if name in ("spherical", "cubic"):
        order, x = (1 if name == "spherical" else 2), np.sqrt(_EDGES[1:] * _EDGES[:-1]) / 2
        squares = np.where(x < _RIPPLES_UP_TO, special.spherical_jn(order, x) ** 2, 0.5 / x**2)
        shares = squares * x ** (3 - 2 * order)
        return shares / shares.sum()
    k = _EDGES[1:-1]
    if name == "gaussian":
        above = special.gammaincc(1.5, k**2 / 12)
    else:
        nu, k = (0.5, k / 3) if name == "exponential" else (nu, k)
        above = special.betainc(nu, 1.5, 1 / (1 + k**2))
    return np.maximum(-np.diff(above, prepend=1.0, append=0.0), 0)


@lru_cache(maxsize=256)
def _shares(name: str, nu: float, n_dims: int) -> Array:
    """The share of each bin in ``n_dims`` dimensions.

    A plane or a line sees the projection of each frequency. That shortens it by a factor whose
    square is Beta(d/2, (3 − d)/2), which in logarithms is a convolution.
    """
    shares = _shares_in_space(name, nu)
    if n_dims == 3:
        return shares
    factors = np.exp(-_STEP * (np.arange(len(shares)) + 0.5))
    shorter = special.betainc(n_dims / 2, (3 - n_dims) / 2, factors**2)
    projected = np.convolve(shares[::-1], -np.diff(shorter, prepend=1.0))[: len(shares)][::-1]
    return projected / projected.sum()


def draw_frequencies(
    structure: Structure, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Frequencies (count, n_dims) in the structure's reduced coordinates, and their weights.

    The expected value of ``Σ weight · cos(k·h)`` is the correlation at ``h``. Lengths and
    directions are both stratified, so that every single draw is close to it.
    """
    assert structure.formula is not None
    n_dims = len(structure.axes)
    if is_periodic(structure):
        along = np.linalg.svd(structure.axes)[0][:, 0]
        return np.tile(np.pi * along, (count, 1)), np.full(count, 1 / count)
    shares = _shares(*structure.formula, n_dims)
    chances = shares**_TEMPER / np.sum(shares**_TEMPER)
    levels = (np.arange(count) + rng.random(count)) / count
    place = np.interp(levels, np.append(0, chances.cumsum()), np.arange(len(_EDGES)))
    bins = np.minimum(place.astype(np.intp), len(shares) - 1)
    lengths = _EDGES[0] * np.exp(_STEP * place)
    return lengths[:, None] * _directions(count, n_dims, rng), shares[bins] / chances[bins] / count


def _directions(count: int, n_dims: int, rng: np.random.Generator) -> Array:
    """Unit vectors in a half space, each uniform, of which any run is evenly spread."""
    if n_dims == 1:
        return np.ones((count, 1))
    steps = [1 / _GOLDEN] if n_dims == 2 else [1 / _PLASTIC, 1 / _PLASTIC**2]
    turn, *rise = ((rng.random(n_dims - 1) + np.outer(np.arange(count), steps)) % 1).T
    flat = np.column_stack([np.cos(np.pi * turn), np.sin(np.pi * turn)])
    if not rise:
        return flat
    height = 2 * rise[0] - 1
    return np.column_stack([flat * np.sqrt(1 - height**2)[:, None], height])
