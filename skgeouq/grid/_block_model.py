"""A user's own blocks."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from skgeouq._utils import (
    Array,
    check_finite,
    check_number,
    check_output_size,
    is_muted,
    listing,
    muted,
    slices,
    warn,
)
from skgeouq.grid._lattice import block_counts

OVERLAPS = "{:,} of the {:,} blocks overlap others. Each counts in full, so totals are too large."
_ROUNDING = 0.05  # Of a block's side: what written centres and sizes may be off by.
_RUN = 100_000


class BlockModel:
    """Blocks of any sizes, perhaps turned, for whatever takes a grid's blocks.

    As targets they stand for their centres. For the blocks' means, draw at the points of
    :meth:`refine`, and give the realizations to :func:`block_average`.

    Parameters
    ----------
    centres : array-like of shape (n_blocks, n_dims)
        In the samples' coordinates.
    sizes : float, or array-like of shape (n_dims,) or (n_blocks, n_dims)
        Along the blocks' own x, y and z.
    angles : float, optional
        The azimuth of the blocks' y axis, in degrees clockwise from north.

    Attributes
    ----------
    points, sizes : ndarray of shape (n_blocks, n_dims)
    volumes : ndarray of shape (n_blocks,)

    Examples
    --------
    >>> blocks = BlockModel([[10, 10], [40, 10]], [[20, 10], [8, 4]], angles=90)
    >>> blocks.volumes.tolist(), blocks.refine((2, 1)).points.round(9).tolist()
    ([200.0, 32.0], [[10.0, 15.0], [10.0, 5.0], [40.0, 12.0], [40.0, 8.0]])
    """

    crs = None

    def __init__(self, centres: ArrayLike, sizes: ArrayLike, angles: Any = None) -> None:
        self.points, given = check_finite(centres, "centres"), check_finite(sizes, "sizes")
        shape = self.points.shape
        if len(shape) != 2 or not shape[0] or not 1 <= shape[1] <= 3:
            raise ValueError(f"centres need shape (n_blocks, 1 to 3); got {shape}.")
        if given.shape not in ((), shape[1:], shape):
            raise ValueError(f"sizes need shape {shape[1:]} or {shape}; got {given.shape}.")
        self.sizes = np.broadcast_to(given, shape)
        if len(rows := np.flatnonzero((self.sizes <= 0).any(axis=1))):
            raise ValueError(f"sizes must be above zero, and are not in rows {listing(rows)}.")
        azimuth, *others = np.ravel(0.0 if angles is None else angles)
        if any(others) or (azimuth and shape[1] < 2):
            raise ValueError(f"Blocks turn about the vertical only, by an azimuth; got {angles!r}.")
        self.angles = check_number(azimuth, "angles")
        if not is_muted() and (count := count_overlapping(self)):
            remedy = "Remove repeated rows, and check sizes and angles."
            warn(f"{OVERLAPS.format(count, len(self))} {remedy}")

    def __len__(self) -> int:
        return len(self.points)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.points, dtype=dtype)

    def __repr__(self) -> str:
        return f"<BlockModel of {len(self):,} blocks>"

    @property
    def volumes(self) -> Array:
        return self.sizes.prod(axis=1)

    def n_cells_each(self, block: int | Sequence[int]) -> int:
        """How many cells :meth:`refine` makes of a block."""
        return math.prod(block_counts(block, self.points.shape[1]).tolist())

    def refine(self, block: int | Sequence[int]) -> "BlockModel":
        """Each block cut into so many cells along each axis; a block's cells follow one another."""
        n_dims = self.points.shape[1]
        counts = block_counts(block, n_dims)
        check_output_size(len(self), self.n_cells_each(block) * n_dims, "Use fewer cells a block.")
        shares = np.array([*product(*((np.arange(n) + 0.5) / n - 0.5 for n in counts))])
        points = self.points[:, None] + (self.sizes[:, None] * shares) @ _axes(self)
        sizes = np.repeat(self.sizes / counts, len(shares), axis=0)
        with muted():  # Cells overlap only where their blocks do.
            return BlockModel(points.reshape(-1, n_dims), sizes, self.angles)


def _axes(blocks: BlockModel) -> Array:
    """The directions of the blocks' sides, a row each."""
    n_dims = blocks.points.shape[1]
    cos, sin = np.cos(np.radians(blocks.angles)), np.sin(np.radians(blocks.angles))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:n_dims, :n_dims]


def count_overlapping(blocks: BlockModel) -> int:
    """How many blocks share ground with one of their nearest neighbours."""
    unit = np.median(blocks.sizes, axis=0)
    centres, sizes = blocks.points @ _axes(blocks).T / unit, blocks.sizes / unit
    tree, k = KDTree(centres, balanced_tree=False), min(2 * len(unit) + 1, len(blocks))
    overlaps = np.zeros(len(blocks), dtype=bool)
    for rows in slices(len(blocks), _RUN):
        own = np.arange(rows.start, rows.stop).repeat(k)
        near = tree.query(centres[rows], k)[1].ravel()
        shared = (sizes[own] + sizes[near]) / 2 - np.abs(centres[own] - centres[near])
        slack = _ROUNDING * np.minimum(sizes[own], sizes[near])
        meet = (shared > slack).all(axis=1) & (own != near)
        overlaps[own[meet]] = overlaps[near[meet]] = True
    return int(overlaps.sum())
