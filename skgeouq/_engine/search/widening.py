"""The ``"auto"`` neighbourhood, which reaches around targets whose nearest samples do not.

On survey lines, drillholes and clusters, the nearest samples all lie in one spot. Such a target
also gets samples from rings farther out, each ring thinned more than the last. How many is settled
once for the layout, by how much they lower the kriging variance at probes between the samples.
"""

from dataclasses import dataclass, replace

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.search.neighborhood import Neighborhood, Neighbors, Query
from skgeouq._engine.search.tree import NeighborSearch, Subset
from skgeouq._engine.sizes import ALL_DATA_IF_UNEVEN
from skgeouq._engine.solvers import LocalSolver, dense_bytes, numpy_kernel
from skgeouq._utils import Array, stream
from skgeouq._utils.memory import memory_limit

# The samples in each ring, and the share by which they must lower the ill-served probes' variance
# to pay. With the nearest 32, three rings make 128 or 254 neighbours.
_GAIN_NEEDED = {32: 0.04, 74: 0.10}
_LEAST_OVERALL = 0.01  # The gain among the ill-served probes, times their share of all probes.
_FOR_A_TREND = 10  # The samples in each ring where only a trend needs them.
_GREAT_GAIN = 0.25
# The sides of the rings' cells, in reaches of the nearest samples. Far rings lean harder on the
# variogram being right, so they must lower the variance by a margin, as they do on smooth fields.
_FAR_RINGS, _CLOSE_RINGS = (0.15, 0.3, 1.2), (0.1, 0.2, 0.6)
_FAR_MARGIN = 0.04
_N_PROBES = 200
_N_SOLVED = 32  # The probes at which kriging is tried.
_UNEVEN_FROM = 0.05  # The share of probes that must be ill served for a layout to count as uneven.
_EMPTY_SHARE = 0.15  # Of the nearest samples' ball; 0.6% of targets among random samples have more.
_OFF_CENTRE = 2.1  # Squared Mahalanobis distance from their centre; 2.6 on the edge of a plane.
_THINNEST = 0.02  # A share of their reach, below which a line's width counts for nothing.
_LEVELS = 20  # Three axes of this many bits fit in one integer.


class Thinning:
    """Level ``l`` has one sample from each cube of side ``side / 2**l``, in the search's metric.

    Each level holds the coarser ones. The points have at most three dimensions.
    """

    def __init__(self, search: NeighborSearch) -> None:
        self._search = search
        points, n_dims = search.tree.data, search.tree.m
        # Irrational margins keep gridded points off the cell walls, where rounding would decide.
        self.side = float(np.max(search.tree.maxes - search.tree.mins)) * np.pi / 3
        code = np.zeros(search.n, dtype=np.int64)
        for axis, low in enumerate(search.tree.mins):
            unit = (points[:, axis] - low) / self.side + np.e / 100
            code |= _spread_bits((unit * 2**_LEVELS).astype(np.int64), n_dims) << axis
        # Along Morton's curve, a sample opens a new cell at the level where its code first differs
        # from that of the sample before.
        order = np.argsort(code, kind="stable")
        changed = code[order[1:]] ^ code[order[:-1]]
        digits = np.searchsorted(
            1 << n_dims * np.arange(_LEVELS, dtype=np.int64), changed, side="right"
        )
        self._level_of = np.zeros(search.n, dtype=np.int8)
        self._level_of[order[1:]] = np.minimum(_LEVELS + 1 - digits, _LEVELS)
        self.counts = np.bincount(self._level_of).cumsum()
        self._subsets: dict[int, Subset] = {}

    def __getstate__(self) -> dict:
        return vars(self) | {"_subsets": {}}  # Their trees are large, and quickly built again.

    def level(self, cell: Array, least_count: int) -> Array:
        """The levels whose sides are nearest ``cell``, among those with ``least_count`` samples."""
        level = np.rint(np.log2(self.side / cell))
        coarsest = np.searchsorted(self.counts, least_count)
        return np.minimum(np.maximum(level, coarsest), len(self.counts) - 1).astype(np.intp)

    def subset(self, level: int) -> Subset:
        if level not in self._subsets:
            self._subsets[level] = Subset(self._search, np.flatnonzero(self._level_of <= level))
        return self._subsets[level]


@dataclass(frozen=True)
class AutoNeighborhood(Neighborhood):
    """Becomes a :class:`WideNeighborhood` where the layout gains by it, and else the plain one."""

    n_neighbors: int

    def fitted(
        self, covariance: Covariance, search: NeighborSearch, noise: Array, drift: Array
    ) -> Neighborhood:
        best = Neighborhood(self.n_neighbors, self.radius)
        if search.tree.m > 3:
            return best
        # A trend is extrapolated from a line however near it the target lies.
        has_trend = drift.shape[1] > 1
        thinnest = _THINNEST * (1e-3 if has_trend else 1.0)
        probes = gap_probes(search)
        nearest = probes.nearest(self.n_neighbors, self.radius)
        rows = np.flatnonzero(is_ill_served(probes, *nearest, thinnest))
        if len(rows) < _UNEVEN_FROM * _N_PROBES:
            return best
        share, rows = len(rows) / _N_PROBES, rows[:_N_SOLVED]
        probes = probes.take(rows)
        wide = WideNeighborhood(
            n_neighbors=self.n_neighbors,
            radius=self.radius,
            ring_size=_FOR_A_TREND,
            thinning=Thinning(search),
            thinnest=thinnest,
        )
        best = wide if has_trend else best
        plain = variance = _mean_variance(covariance, noise, probes, nearest[1][rows])

        def variance_with(rule: WideNeighborhood) -> float:
            found = rule.find(probes, rule.size(search, probes.points))
            return _mean_variance(covariance, noise, probes, found[-1].indices)

        for ring_size, gain in _GAIN_NEEDED.items():
            wide = replace(wide, ring_size=ring_size, cells=_FAR_RINGS)
            lower, close = variance_with(wide), replace(wide, cells=_CLOSE_RINGS)
            if not has_trend and (1 - _FAR_MARGIN) * (rival := variance_with(close)) < lower:
                lower, wide = rival, close
            if variance - lower <= max(gain, _LEAST_OVERALL / share) * variance:
                break
            best, variance = replace(wide, gains_much=lower < (1 - _GREAT_GAIN) * plain), lower
        return best


@dataclass(frozen=True, kw_only=True)
class WideNeighborhood(Neighborhood):
    """The nearest samples, and rings of farther ones for a target that they serve ill."""

    n_neighbors: int
    ring_size: int
    thinning: Thinning
    thinnest: float
    cells: tuple[float, ...] = _FAR_RINGS
    gains_much: bool = False

    def takes_all(self, n_samples: int) -> bool:
        """Far samples matter greatly, and one dense solve is no dearer than many wide ones."""
        is_small = n_samples <= ALL_DATA_IF_UNEVEN and dense_bytes(n_samples) < memory_limit()
        return self.gains_much and self.radius is None and is_small

    def size(self, search: NeighborSearch, targets: Array) -> int:
        return self.n_neighbors + len(self.cells) * self.ring_size

    def find(self, query: Query, size: int) -> list[Neighbors]:
        distance, index = query.nearest(self.n_neighbors, self.radius)
        is_ill = is_ill_served(query, distance, index, self.thinnest)
        well, ill = np.flatnonzero(~is_ill), np.flatnonzero(is_ill)
        return [
            Neighbors(well, distance[well], index[well]),
            Neighbors(ill, *self._with_rings(query.take(ill), distance[ill], index[ill])),
        ]

    def around(self, query: Query) -> Array:
        return self._with_rings(query, *query.nearest(self.n_neighbors, self.radius))[1]

    def _with_rings(self, query: Query, distance: Array, index: Array) -> tuple[Array, Array]:
        distances, indices = [distance], [index]
        for cell in self.cells:
            size = self.size(query.search, query.points)
            levels = self.thinning.level(cell * distance[:, -1], size)
            found = self._ring(query, levels, distances[-1][:, -1])
            distances.append(found[0])
            indices.append(found[1])
        return np.hstack(distances), np.hstack(indices)

    def _ring(self, query: Query, levels: Array, beyond: Array) -> tuple[Array, Array]:
        """For each target, the nearest samples of its level that lie past the last ring."""
        shape = len(levels), self.ring_size
        distance, index = np.full(shape, np.inf), np.full(shape, query.search.n)
        is_open = np.isfinite(beyond)  # A ring that came up short took all that was left.
        for level in np.unique(levels[is_open]).tolist():
            rows = np.flatnonzero(is_open & (levels == level))
            distance[rows], index[rows] = query.take(rows).nearest_in(
                self.thinning.subset(level), shape[1], self.radius, beyond[rows]
            )
        return distance, index


def is_ill_served(query: Query, distance: Array, index: Array, thinnest: float) -> Array:
    """Whether each target lies in a gap among its nearest samples, or to one side of them."""
    search, n_dims = query.search, query.search.tree.m
    is_ill = np.zeros(len(index), dtype=bool)
    is_full = np.isfinite(distance[:, -1]) & (distance[:, 0] > search.tolerance)
    is_ill[is_full] = (distance[is_full, 0] / distance[is_full, -1]) ** n_dims > _EMPTY_SHARE
    rows = np.flatnonzero(is_full & ~is_ill)
    lags = search.tree.data[index[rows]] - (query.points[rows] @ search.metric.T)[:, None]
    centre = np.einsum("bkd->bd", lags) / index.shape[1]
    spread = lags.transpose(0, 2, 1) @ lags / index.shape[1] - centre[:, None] * centre[..., None]
    spread += (thinnest * distance[rows, -1, None, None]) ** 2 * np.eye(n_dims)
    solved = np.linalg.solve(spread, centre[..., None])[..., 0]
    is_ill[rows] = np.einsum("bd,bd->b", centre, solved) > _OFF_CENTRE
    return is_ill


def gap_probes(search: NeighborSearch) -> Query:
    """Points on the lines between random pairs of samples: in the gaps, but within the hull."""
    rng = stream(0)
    a, b = search.points[rng.integers(search.n, size=(2, _N_PROBES))]
    return Query(search, a + rng.random((_N_PROBES, 1)) * (b - a), np.arange(_N_PROBES))


def _mean_variance(covariance: Covariance, noise: Array, probes: Query, index: Array) -> float:
    """The mean variance of ordinary kriging from the neighbours ``index`` (n_probes, k)."""
    used, index = np.unique(np.append(index.T, probes.search.n), return_inverse=True)
    index, used = index[:-1].reshape(-1, len(probes.points)), used[:-1]
    reduced = covariance.reduce(probes.search.points[used])
    solver = LocalSolver(covariance, reduced, noise[used], numpy_kernel)
    return float(solver.ordinary(index, covariance.reduce(probes.points)).variance.mean())


def _spread_bits(values: Array, step: int) -> Array:
    """Move bit ``i`` of each value to place ``i * step``."""
    half = _LEVELS // 2
    bits = np.arange(half, dtype=np.int64)
    table = (np.arange(2**half)[:, None] >> bits & 1) @ (1 << step * bits)
    return table[values & (2**half - 1)] | table[values >> half] << step * half
