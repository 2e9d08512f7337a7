"""Spectral simulation: a realization is a function, which can be evaluated anywhere from its seed.

It is a sum of cosine waves with random phases (Shinozuka and Jan 1972), plus a nugget that is a
hash of the location. A wave is a product of one complex factor an axis, so on a regular grid the
sum is a matrix product.
"""

from collections.abc import Iterator
from functools import reduce
from operator import imul
from typing import NamedTuple, Self

import numpy as np

from skgeouq._engine.covariance import TILE_VALUES, Covariance, Structure
from skgeouq._engine.fast import compiled, is_worth_compiling
from skgeouq._engine.fields.spectra import draw_frequencies, is_periodic
from skgeouq._utils import Array, slices

N_WAVES = 512
# A few hundred pure waves seldom fall in step with a regular pattern of samples, and those that do
# carry most of the error of a domain's mean. So each wave's frequency sweeps about its own value
# across the samples' extent, by this share of it (root mean square, along each axis).
_SWEEP = 0.08
_QUANTUM = np.e * 2.0**-26  # Of the extent: closer locations share their nugget.
_MIN_FILL = 0.4  # A lattice with a smaller share of its nodes wanted is cut in two.
_MAX_LINES = 2_048  # Rows or columns of one matrix product.
_ROWS = 256  # Of a lattice, whose factors are multiplied while they are in the cache.
_FEW_POINTS = 96  # So few cost less as a whole lattice than as two.
_HASH = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # SplitMix64's multipliers.


class _Block(NamedTuple):
    """Points as nodes of a lattice, whose columns run along its longest axis."""

    members: Array | slice
    terms: list[Array]  # Of each axis's distinct coordinates.
    across: int  # The axis of the columns.
    rows: dict[int, Array]  # For each other axis, each row's place in its terms.
    nodes: Array  # Each member's place in the flattened (rows, columns).


class Places:
    """Points, laid out once for any number of realizations.

    ``extent`` is that of the samples, one positive length an axis. Nothing else that is shared
    enters a point's value, so it is the same among any other points.
    """

    def __init__(self, points: Array, extent: Array) -> None:
        self.n, self.labels = len(points), location_labels(points, extent)
        self.blocks = list(_blocks(points, slice(None), extent))


class Scattered:
    """The same for points that lie on no lattice."""

    def __init__(self, points: Array, extent: Array) -> None:
        self.terms = np.hstack(list(map(_terms, points.T, extent)))
        self.labels = location_labels(points, extent)


def location_labels(points: Array, extent: Array) -> Array:
    """A 64-bit hash of each location, which rounding of its coordinates does not change."""
    labels = np.zeros(len(points), dtype=np.uint64)
    for axis in points.T:
        steps = np.rint(axis / (_QUANTUM * extent.max())).clip(-(2.0**62), 2.0**62)
        labels = _scramble(labels + steps.astype(np.int64).view(np.uint64))
    return labels


def _scramble(bits: Array) -> Array:
    for shift, multiplier in zip((30, 27), _HASH, strict=True):
        bits ^= bits >> np.uint64(shift)
        bits *= multiplier
    return bits ^ (bits >> np.uint64(31))


def _lattice(points: Array) -> tuple[tuple[Array, ...], tuple[Array, ...], int, Array, Array]:
    """Each axis's distinct values and the points' places in them, the longest axis, and the
    first point and the points' numbers of the rows that the other axes make."""
    values, places = zip(*(np.unique(axis, return_inverse=True) for axis in points.T), strict=True)
    across = int(np.argmax([len(distinct) for distinct in values]))
    key = np.zeros(len(points), dtype=np.int64)
    for axis in np.delete(np.arange(len(values)), across):
        key = key * len(values[axis]) + places[axis]
    _, first, row = np.unique(key, return_index=True, return_inverse=True)
    return values, places, across, first, row


def _blocks(points: Array, members: Array | slice, extent: Array) -> Iterator[_Block]:
    values, places, across, first, row = _lattice(points)
    shape = len(first), len(values[across])
    is_full = len(points) >= _MIN_FILL * shape[0] * shape[1] and max(shape) <= _MAX_LINES
    if is_full or len(points) <= _FEW_POINTS:
        terms = list(map(_terms, values, extent))
        rows = {axis: place[first] for axis, place in enumerate(places) if axis != across}
        yield _Block(members, terms, across, rows, row * shape[1] + places[across])
        return
    line, count = (row, shape[0]) if shape[0] > shape[1] else (places[across], shape[1])
    numbers = np.arange(len(points)) if isinstance(members, slice) else members
    for half in (line < count // 2, line >= count // 2):
        yield from _blocks(points[half], numbers[half], extent)


def is_gridded(points: Array) -> bool:
    """Whether the points share their coordinates so much that waves are cheap to sum on them."""
    values, _, across, first, _ = _lattice(points)
    return len(points) >= 8 * (len(first) + len(values[across]))


def _terms(coordinates: Array, extent: float) -> Array:
    """What a phase is linear in: 1, x, and the cosine and sine of one turn over the extent."""
    angle = 2 * np.pi * coordinates / extent
    return np.column_stack([np.ones(len(angle)), coordinates, np.cos(angle), np.sin(angle)])


def _radians(turns: Array) -> Array:
    """Phases within half a turn of zero, where single precision holds them to 1e-7.

    Its cosine takes a tenth of the time. All sums are in double precision.
    """
    turns -= np.rint(turns)
    return np.multiply(turns, 2 * np.pi, out=np.empty(turns.shape, np.float32), casting="unsafe")


class Waves(NamedTuple):
    """One realization: ``Σ amplitude · cos(2π Σ_axes terms(x) @ phases[axis])`` plus a nugget."""

    phases: Array  # Shape (n_dims, 4, n_waves), in turns.
    amplitudes: Array
    nugget_std: float
    salt: np.uint64

    @classmethod
    def draw(
        cls,
        covariance: Covariance,
        extent: Array,
        rng: np.random.Generator,
        is_swept: bool = True,
        n_each: int = N_WAVES,
    ) -> Self:
        """With ``n_each`` waves for each structure."""
        salt = rng.integers(2**64, dtype=np.uint64)
        phases, amplitudes = [np.empty((len(extent), 4, 0))], [np.empty(0)]
        for structure in covariance.structures:
            if structure.contribution > 0:
                frequencies, weights = draw_frequencies(structure, n_each, rng)
                phases.append(_phases(structure, frequencies, extent, rng, is_swept))
                amplitudes.append(np.sqrt(2 * structure.contribution * weights))
        nugget_std = float(np.sqrt(covariance.nugget))
        return cls(np.concatenate(phases, axis=2), np.concatenate(amplitudes), nugget_std, salt)

    def at(self, places: Places) -> Array:
        """The values at the places, which do not depend on how these were laid out."""
        values = np.empty(places.n)
        for block in places.blocks:
            values[block.members] = self._on_lattice(block).take(block.nodes)
        return self._add_nugget(values, places.labels)

    def _on_lattice(self, block: _Block) -> Array:
        """Shape (n_rows, n_columns). Re(a b) is the product of a and conj(b) as pairs of reals."""
        columns = self._factors(block.terms[block.across], block.across).conj()
        columns *= self.amplitudes
        factors = [(self._factors(block.terms[axis], axis), at) for axis, at in block.rows.items()]
        if not factors:
            return columns.real.sum(axis=1)[None]
        table = np.empty((len(factors[0][1]), len(columns)))
        for some in slices(len(table), _ROWS):
            rows = reduce(imul, (each.take(at[some], axis=0) for each, at in factors))
            np.matmul(rows.view(float), columns.view(float).T, out=table[some])
        return table

    def at_samples(self, samples: Scattered) -> Array:
        """The same to 1e-6 by the plain sum, which is quicker on scattered points."""
        terms, phases = samples.terms, np.vstack(list(self.phases))
        # A wave at a sample costs a tenth of a matrix entry, and a job has dozens of realizations.
        if is_worth_compiling(4 * len(terms) * len(self.amplitudes)) and (kernels := compiled()):
            values = kernels.compiled_waves(terms, phases, self.amplitudes)
            return self._add_nugget(values, samples.labels)
        values = np.empty(len(terms))
        for some in slices(len(terms), TILE_VALUES // max(len(self.amplitudes), 1)):
            values[some] = np.cos(_radians(terms[some] @ phases)) @ self.amplitudes
        return self._add_nugget(values, samples.labels)

    def _factors(self, terms: Array, axis: int) -> Array:
        """``exp(i · phase)`` along one axis, shape (n_coordinates, n_waves)."""
        factors = np.empty((len(terms), len(self.amplitudes)), dtype=complex)
        for some in slices(len(terms), TILE_VALUES // N_WAVES):
            # BLAS would round by the matrix's shape, and single precision would magnify that.
            angle = _radians(np.einsum("nt,tw->nw", terms[some], self.phases[axis]))
            factors.real[some], factors.imag[some] = np.cos(angle), np.sin(angle)
        return factors

    def _add_nugget(self, values: Array, labels: Array) -> Array:
        """Box and Muller's normal variable from the two halves of each location's hash."""
        for some in slices(len(values) if self.nugget_std else 0, TILE_VALUES):
            bits = _scramble(labels[some] + self.salt)
            size, turn = (half.astype(np.float32) for half in (bits >> 32, bits & 0xFFFFFFFF))
            radius = np.sqrt(-2 * np.log((size + 0.5) / 2**32))
            normal = radius * np.cos(turn * (2 * np.pi / 2**32))
            values[some] += np.float64(self.nugget_std) * normal
        return values


def _phases(
    structure: Structure,
    frequencies: Array,
    extent: Array,
    rng: np.random.Generator,
    is_swept: bool,
) -> Array:
    """Each axis's coefficients of :func:`_terms`, from frequencies in reduced coordinates.

    The sweeps add to the frequencies' covariance, so the frequencies shrink by as much.
    """
    count, n_dims = frequencies.shape
    phases = np.zeros((n_dims, 4, count))
    if is_swept and not is_periodic(structure):
        reduced = np.linalg.inv(structure.axes)  # Row a is a unit frequency along axis a.
        lengths = np.linalg.norm(reduced, axis=1)
        unit = reduced / lengths[:, None]
        reach = np.sqrt(2) * _SWEEP * np.outer(1 / lengths, np.linalg.norm(frequencies, axis=1))
        depth = reach * extent[:, None] / (2 * np.pi)
        start = 2 * np.pi * rng.random((n_dims, count))
        phases[:, 2], phases[:, 3] = depth * np.cos(start), depth * np.sin(start)
        rest = np.eye(n_dims) - n_dims * _SWEEP**2 * unit.T @ unit
        frequencies = frequencies @ np.linalg.cholesky(rest).T
    phases[:, 1] = (frequencies @ structure.axes).T
    phases[0, 0] = 2 * np.pi * rng.random(count)
    return phases / (2 * np.pi)
