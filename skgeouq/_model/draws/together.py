"""Realizations of several variables at once, each of which follows its own fitted model."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skgeouq._engine.parallel import tracked
from skgeouq._model.data import GaussianData
from skgeouq._model.draws.sampler import sampler_of
from skgeouq._model.draws.source import Shared, cut_tiles, rows_of
from skgeouq._utils import Array, stream, warn

_FEWEST_PAIRS = 10
_LEAST_EIGENVALUE = 1e-6


def tiles_together(
    estimators: Sequence[Any],
    targets: Sequence[Any],
    seed: int,
    count: int,
    is_uncertain: bool = True,
    n_jobs: int | None = None,
) -> Iterator[tuple[slice, Array]]:
    """Tiles with the ``count`` realizations of each variable side by side.

    The variables' errors are correlated as their samples' normal scores are, which is exact if all
    have one variogram. The first variable's realizations are those that it has alone.
    """
    seeds = seed, *stream(seed).integers(2**63, size=len(estimators) - 1).tolist()
    each = zip(estimators, seeds, strict=True)
    samplers = [sampler_of(e, own, count, is_uncertain).by(n_jobs=n_jobs) for e, own in each]
    if any(s.by_domain.keys() != samplers[0].by_domain.keys() for s in samplers):
        raise ValueError("Variables that are drawn together need samples in the same domains.")
    roots = {
        domain: _root([sampler.by_domain[domain].samples for sampler in samplers])
        for domain in (samplers[0].by_domain if len(samplers) > 1 else ())
    }
    jobs = [(sampler, sampler.read(X)) for sampler, X in zip(samplers, targets, strict=True)]
    method = "spectral" if all(sampler.suits_waves(X) for sampler, X in jobs) else "auto"
    tiles = cut_tiles(len(jobs[0][1]), samplers[0].depth, count * len(jobs), method)

    def tile(rows: slice) -> tuple[slice, Array]:
        shared, some = Shared(roots), slice(0, count)
        parts = [sampler.tile(rows_of(X, rows), method, some, shared) for sampler, X in jobs]
        return rows, parts[0] if len(parts) == 1 else np.hstack(parts)

    return tracked(map(tile, tiles), len(tiles))


def _root(samples: Sequence[tuple[Array, GaussianData] | None]) -> Array:
    """Pairs may be measured at different sites, so their correlations need not agree."""
    matrix = np.eye(len(samples))
    for (i, a), (j, b) in combinations(enumerate(samples), 2):
        matrix[i, j] = matrix[j, i] = _correlation(a[1], b[1]) if a and b else 0.0
    values, vectors = np.linalg.eigh(matrix)
    root = np.linalg.cholesky(vectors * values.clip(_LEAST_EIGENVALUE) @ vectors.T)
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _correlation(a: GaussianData, b: GaussianData) -> float:
    under = a.sites.search().locate(b.sites.points + (b.sites.origin - a.sites.origin))
    shared = under < len(a.sites)
    if (n := shared.sum()) < _FEWEST_PAIRS:
        warn(
            f"Two variables share only {n} sample locations, so they are drawn independently. The "
            "grade of one where the other is above a cutoff will then be off."
        )
        return 0.0
    scores = ndtri((rankdata([a.values[under[shared]], b.values[shared]], axis=1) - 0.5) / n)
    return float(np.corrcoef(scores)[0, 1]) if np.ptp(scores, axis=1).all() else 0.0
