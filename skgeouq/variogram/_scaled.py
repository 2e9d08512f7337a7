"""Samples in the optimiser's units.

They are rescaled and rounded, so it meets the very same numbers whatever their unit and origin.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.sizes import EXACT_LIKELIHOOD_UP_TO, ONE_PLACE
from skgeouq._engine.solvers import independent_columns
from skgeouq._utils import Array, distinct_rows, slices
from skgeouq.variogram._blocks import Blocks, one_block, vecchia_blocks
from skgeouq.variogram._parameters import RangeLimits

_MAX_RANGE = 3.0  # Diagonals of the data.
_MIN_RANGE = 1e-7
MAX_NOISE = 1e12  # Variances of the data; such a sample says nothing.
CONSTANT = 1e-13  # A spread, relative to the values, that rounding can account for.
_N_SCATTERED = 12_000
_N_WINDOWS = 40
_WINDOW = 200  # Training, on average.
_N_ENRICHED = 2_000  # So few that a likelihood counts them all.
_RARE = 0.002
_N_PROBES = 500
_HASH_SIZE = 2**22
_CHUNK = 2**16


class Layout:
    """The locations that a fit looks at, in units of their diagonal, and their neighbours."""

    def __init__(self, points: Array, rows: Array | None = None) -> None:
        self.rows = thin(points) if rows is None else rows
        points = points[self.rows]
        extent = np.ptp(points, axis=0)
        self.n_dims, self.length = len(extent), float(np.linalg.norm(extent)) or 1.0
        extent[extent == 0] = self.length
        mantissa, exponent = np.frexp(extent / self.length)
        self.extent = np.ldexp(rounded(mantissa), exponent)
        self.points = rounded(points / extent) * self.extent
        self._blocks: dict[bool, Blocks] = {}

    def metric(self, is_isotropic: bool) -> Array:
        """How nearness is judged. With anisotropy the data's box is a cube, whatever the units."""
        return np.eye(self.n_dims) if is_isotropic else np.diag(1 / self.extent)

    def blocks(self, is_isotropic: bool) -> Blocks:
        is_exact = (n := len(self.points)) <= EXACT_LIKELIHOOD_UP_TO
        if (key := is_isotropic or is_exact) not in self._blocks:
            blocks = one_block(n) if is_exact else vecchia_blocks(self.points @ self.metric(key))
            self._blocks[key] = Blocks(self.points, blocks)
        return self._blocks[key]

    @cached_property
    def limits(self) -> RangeLimits:
        """A range lies between half the spacing of the samples and three times their diagonal."""
        in_cube = [_half_spacing(self.points / self.extent), _MAX_RANGE * self.n_dims**0.5]
        isotropic = np.array([_half_spacing(self.points), _MAX_RANGE])
        return RangeLimits(isotropic, np.outer(self.extent, in_cube))


class Observations:
    """The values, drift and noise at a layout's rows, in units of the residuals' variance."""

    def __init__(self, values: Array, drift: Array, noise: Array) -> None:
        drift = drift[:, independent_columns(drift)]
        if len(values) < drift.shape[1] + 2:
            raise ValueError(
                f"A variogram cannot be fitted to {len(values)} sample location(s) with "
                f"{drift.shape[1]} drift term(s). Give a model, such as Spherical(range=10)."
            )
        drift = drift / np.abs(drift).max(axis=0)
        weights = steady_weights(values, noise)
        residuals = values
        if drift.shape[1]:
            roots = np.sqrt(weights)
            for _ in range(2):  # The second pass removes what a huge mean leaves in rounding.
                trend = np.linalg.lstsq(drift * roots[:, None], residuals * roots, rcond=None)[0]
                residuals = residuals - drift @ trend
        self.variance = float(weights @ residuals**2)
        if self.variance <= CONSTANT**2 * (weights @ values**2):
            raise ValueError(
                "The values are constant, once any drift is removed, so no variogram can be "
                "fitted to them. Check the value column, or give a model."
            )
        self.values = rounded(residuals / np.sqrt(self.variance))
        self.drift = rounded(drift)
        self.noise = rounded(np.minimum(noise / self.variance, MAX_NOISE))


def steady_weights(values: Array, noise: Array) -> Array:
    """Weights that sum to one, under which very noisy samples do not swell the variance."""
    count = min(max(len(noise) // 20, 5), len(noise) - 1)
    limit = np.partition(noise, count)[count]
    floor = values[noise <= limit].var() + limit if np.isfinite(limit) else 0.0
    weights = (1 + noise / (floor or values.var() or 1.0)) ** -2.0
    return weights / weights.sum()


def rounded(values: Array) -> Array:
    return np.round(values * 2.0**24) / 2.0**24


def _half_spacing(points: Array) -> float:
    """Between places: a range among the repeats of one would be a nugget in disguise."""
    places = np.sort(distinct_rows(np.round(points / ONE_PLACE))[0])
    points = points[places]
    probes = points[:: len(points) // _N_PROBES + 1]
    spacing = np.median(cKDTree(points, balanced_tree=False).query(probes, 2)[0][:, 1])
    return max(float(spacing) / 2, _MIN_RANGE)


def rows_with_rare_values(values: Array) -> Array | None:
    """If nearly all of many values are equal, a subset that is sure to hold some of the others."""
    if len(values) <= _N_ENRICHED:
        return None
    rare = np.flatnonzero(values != np.median(values[:: len(values) // _N_PROBES]))
    if not 0 < len(rare) < _RARE * len(values):
        return None
    rng, count = np.random.default_rng(0), _N_ENRICHED // 100
    others = rng.choice(len(values), _N_ENRICHED - count, replace=False)
    return np.union1d(rng.permutation(rare)[:count], others)


def thin(points: Array) -> Array:
    """The rows to keep: of many, a random scatter for long lags and some windows for short."""
    n, in_windows = len(points), _N_WINDOWS * _WINDOW
    if n <= _N_SCATTERED + in_windows:
        return np.arange(n)
    rng = np.random.default_rng(0)
    scattered = rng.choice(n, _N_SCATTERED, replace=False)
    sample = points[scattered]
    origin, extent = sample.min(axis=0), np.ptp(sample, axis=0)
    extent[extent == 0] = 1.0
    cube = (sample - origin) / extent
    # A window is a cell of a grid, as wide as a ball that holds its share of the samples.
    wanted = _WINDOW * _N_SCATTERED / n
    k = max(round(wanted), 1)
    radius = np.median(cKDTree(cube).query(cube[:_N_PROBES], [k + 1])[0])
    size = extent * max(2 * radius * (wanted / k) ** (1 / len(extent)), _MIN_RANGE)
    hashes = rng.integers(1, 2**62, len(extent)) * 2 + 1

    def cells(some: Array) -> Array:
        # An irrational offset keeps gridded samples off the walls, where rounding would decide.
        return np.floor((some - origin) / size + np.e).astype(np.int64) @ hashes % _HASH_SIZE

    is_window = np.zeros(_HASH_SIZE, dtype=bool)
    is_window[cells(sample[:_N_WINDOWS])] = True
    inside = np.flatnonzero(
        np.concatenate([is_window[cells(points[p])] for p in slices(n, _CHUNK)])
    )
    return np.union1d(scattered, rng.permutation(inside)[: 2 * in_windows])
