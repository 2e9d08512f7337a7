"""The restricted likelihood of several variables, each measured at its own sites."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from skgeouq._engine.sizes import EXACT_LIKELIHOOD_UP_TO
from skgeouq._utils import Array
from skgeouq.variogram._blocks import Blocks, one_block, vecchia_blocks
from skgeouq.variogram._lags import Derivatives, Terms
from skgeouq.variogram._objectives import LEAST_NUGGET, BlockLikelihood
from skgeouq.variogram._scaled import MAX_NOISE, Layout, thin
from skgeouq.variogram._scoring import Evaluation

_GROUP_VALUES = 96  # A group's sites times the variables.
_GROUP_SITES = (4, 32)
_ENTRIES = 1_500_000  # Of all the blocks' matrices.
_LEAST_BLOCKS = 4  # Of a pool.


def joint_blocks(points: Array, measured: Array) -> tuple[Layout, Blocks]:
    """Blocks of sites. A variable that is measured at few gets blocks of its own as well."""
    n, p = measured.shape
    group = int(np.clip(_GROUP_VALUES // p, *_GROUP_SITES))
    if n * p <= EXACT_LIKELIHOOD_UP_TO or n <= 2 * group:
        layout = Layout(points)
        return layout, Blocks(layout.points, one_block(n))
    masks = {mask.tobytes(): mask for mask in measured.T if mask.sum() < n / 2}
    pools = [thin(points), *(_pool(points, measured, mask, 2 * group) for mask in masks.values())]
    layout = Layout(points, np.unique(np.concatenate(pools)))
    searched = layout.points @ layout.metric(layout.n_dims != 3)
    most = max(_ENTRIES // (2 * group * p) ** 2 // len(pools), _LEAST_BLOCKS)
    blocks = [
        (rows[index], size)
        for rows in (np.searchsorted(layout.rows, pool) for pool in pools)
        for index, size in vecchia_blocks(searched[rows], group, most)
    ]
    return layout, Blocks(layout.points, blocks)


def _pool(points: Array, measured: Array, mask: Array, least: int) -> Array:
    """One variable's sites, with the nearest site of each other variable: ``least`` or more."""
    rows = np.flatnonzero(mask)
    rows = rows[thin(points[rows])]
    found = [rows]
    for other in measured.T:
        if not other[rows].all():
            sites = np.flatnonzero(other)
            found.append(sites[cKDTree(points[sites], balanced_tree=False).query(points[rows])[1]])
    if len(rows) < least:
        found.append(cKDTree(points, balanced_tree=False).query(points[rows], least)[1].ravel())
    return np.unique(np.concatenate(found))


class JointLikelihood(BlockLikelihood):
    """``K = Σₛ ρₛ ⊗ Bₛ``, with an unknown mean a variable. A missing value has endless noise.

    The natural parameters are, structure by structure, those of ``ρₛ`` and then the entries of
    ``Bₛ`` along ``basis``, which holds a symmetric matrix for each entry of the lower triangle.
    """

    def __init__(self, blocks: Blocks, values: Array, noise: Array) -> None:
        (n, p), measured = values.shape, ~np.isnan(values).ravel()
        index = (blocks.index[..., None] * p + np.arange(p)).reshape(len(blocks.index), -1)
        super().__init__(
            index,
            blocks.is_own.repeat(p, axis=1) & measured[index],
            np.nan_to_num(values.ravel()),
            np.tile(np.eye(p), (n, 1)),
            np.where(measured, noise.ravel() + LEAST_NUGGET, MAX_NOISE),
        )
        self._lags = blocks.lags
        units = np.eye(p * p).reshape(p, p, p, p)[np.tril_indices(p)]
        self.basis = np.maximum(units, units.transpose(0, 2, 1))

    def __call__(self, structures: Sequence[Terms], sills: Array) -> Evaluation:
        parts = [self._lags.covariance(terms) for terms in structures]
        rho = np.stack([correlation for correlation, _ in parts], axis=-1)
        matrices = (rho[:, :, None] @ sills.transpose(1, 0, 2)).reshape(*self._is_own.shape, -1)
        lengths = [len(terms.natural()) for terms in structures]
        return self.evaluate(matrices, partial(self._contract, parts, lengths, sills), False)

    def _contract(
        self,
        parts: list[tuple[Array, Derivatives]],
        lengths: list[int],
        sills: Array,
        kernel: Array,
        probes: Array,
        wanted: Array,
    ) -> tuple[Array, Array]:
        """Each derivative is ``∂ρ ⊗ B`` or ``ρ ⊗ ∂B``; no such product is ever formed."""
        (b, w, _), p = parts[0][0].shape, sills.shape[1]
        kernel = kernel.reshape(b, w, p, w, p).transpose(0, 1, 3, 2, 4).reshape(-1, p * p)
        probes = np.moveaxis(probes, -1, 0).reshape(2, b, w, p)
        traces, images, is_wanted = [], [], iter(wanted)
        for (rho, derivatives), length, matrix in zip(parts, lengths, sills, strict=True):
            of_rho = np.fromiter(is_wanted, bool, length)
            basis = self.basis[np.fromiter(is_wanted, bool, len(self.basis))]
            shape = rho.shape
            factors = [(np.broadcast_to(d, shape), matrix[None]) for d in derivatives(of_rho)]
            for spatial, crossed in [*factors, (rho, basis)]:
                traces.append(crossed.reshape(-1, p * p) @ (spatial.ravel() @ kernel))
                image = (spatial @ probes).reshape(-1, p) @ crossed.T.reshape(p, p * len(crossed))
                images.append(image.reshape(2, b, w * p, len(crossed)))
        return np.concatenate(traces), np.concatenate(images, axis=-1)
