"""Realizations of several fitted models at once."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import Sites
from skgeouq._model.draws import Copula, Draws, Sampler, Shared, cut_tiles, rows_of
from skgeouq._utils import Array, muted, warn
from skgeouq.estimators._base import BaseCCDF, locate, sampler_of

_FEWEST_PAIRS = 10
_LEAST_EIGENVALUE = 1e-6


class Together:
    """Samplers whose errors are correlated as the models' held-out residuals are.

    One correlation joins two variables' errors, which is exact if all have one variogram. The
    first variable's realizations are those that it has alone.
    """

    def __init__(self, estimators: Sequence[Any], draws: Draws) -> None:
        self._draws, others = draws, draws.split(len(estimators) - 1)
        self._samplers = list(map(sampler_of, estimators, [draws, *others]))
        domains = [sampler.by_domain() for sampler in self._samplers]
        if any(own.keys() != domains[0].keys() for own in domains):
            raise ValueError(
                "Variables that are drawn together need samples in the same domains. "
                "MultiOutputCCDF takes a variable that some domains lack."
            )
        paths = domains[0] if len(estimators) > 1 else ()
        # The Cholesky factor of the correlations, by the path of labels that leads to a domain.
        self.roots = {path: _root([_residuals(own[path]) for own in domains]) for path in paths}

    def tiles(
        self,
        targets: Sequence[Any],
        finish: Callable[[list[Array]], Sequence[Array]] = list,
        watch: Callable[[slice, Array], None] | None = None,
    ) -> Iterator[tuple[slice, Array]]:
        """Tiles with each variable's realizations side by side, after ``finish`` has had them.

        Each is the mean over the draws' nuggets, and ``watch`` is shown the points of one.
        """
        draws, each = self._draws, zip(self._samplers, targets, strict=True)
        jobs = [(sampler, sampler.read(X)) for sampler, X in each]
        method = "spectral" if all(sampler.suits_waves(X) for sampler, X in jobs) else "auto"
        parts = cut_tiles(len(jobs[0][1]), jobs[0][0].depth, draws.count * len(jobs), method)

        def tile(rows: slice) -> tuple[slice, Array]:
            tables, some = [rows_of(X, rows) for _, X in jobs], slice(0, draws.count)
            kept: dict | None = {} if draws.n_nuggets > 1 else None

            def points(nugget: int) -> Array:
                shared, own = Shared(self.roots, (), nugget, kept), zip(jobs, tables, strict=True)
                drawn = finish([sampler.tile(X, method, some, shared) for (sampler, _), X in own])
                return drawn[0] if len(drawn) == 1 else np.hstack(drawn)

            total = points(0)
            if watch is not None:
                watch(rows, total)
            if draws.n_nuggets == 1:
                return rows, total
            return rows, sum(map(points, range(1, draws.n_nuggets)), total) / draws.n_nuggets

        return tracked(map(tile, parts), len(parts))


def _residuals(sampler: Sampler) -> tuple[Sites, Array] | None:
    """The sites of a variable and its held-out residuals there; none if it is certain."""
    model, located = sampler.model, locate(sampler.model)
    if located is None or not (isinstance(sampler, Copula) and isinstance(model, BaseCCDF)):
        warn(
            f"{type(model).__name__} draws by its own sample_y or keeps no samples, so it is "
            "independent of the other variables."
        )
        return None
    samples, coords = located
    with muted():
        residuals = model.loo_residuals(samples.groups)
    if not len(rows := np.flatnonzero(~np.isnan(residuals))):
        return None
    sites = samples.take(rows).sites(coords)
    return sites, sites.average(residuals[rows])


def _root(residuals: Sequence[tuple[Sites, Array] | None]) -> Array:
    """Pairs may be measured at different sites, so their correlations need not agree."""
    matrix = np.eye(len(residuals))
    for (i, a), (j, b) in combinations(enumerate(residuals), 2):
        matrix[i, j] = matrix[j, i] = _correlation(*a, *b) if a and b else 0.0
    values, vectors = np.linalg.eigh(matrix)
    root = np.linalg.cholesky(vectors * values.clip(_LEAST_EIGENVALUE) @ vectors.T)
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _correlation(sites: Sites, a: Array, others: Sites, b: Array) -> float:
    """Of the ranks' normal scores, so that a few large errors do not settle it."""
    under = sites.search().locate(others.points + (others.origin - sites.origin))
    shared = under < len(sites)
    if (n := shared.sum()) < _FEWEST_PAIRS:
        warn(
            f"Two variables share only {n} sample locations, so they are drawn independently. The "
            "grade of one where the other is above a cutoff will then be off."
        )
        return 0.0
    scores = ndtri((rankdata([a[under[shared]], b[shared]], axis=1) - 0.5) / n)
    return float(np.corrcoef(scores)[0, 1]) if np.ptp(scores, axis=1).all() else 0.0
