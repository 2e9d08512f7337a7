"""Realizations of several fitted models at once."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skgeouq._engine.parallel import tracked
from skgeouq._engine.search import Sites
from skgeouq._model.draws import Copula, Draws, Sampler, Shared, cut_tiles, rows_of
from skgeouq._utils import Array, Seed, check_count, check_output_size, muted, warn
from skgeouq.estimators import BaseCCDF, locate, sampler_of

_FEWEST_PAIRS = 10
_LEAST_EIGENVALUE = 1e-6


def sample_together(
    models: Mapping[Any, Any],
    X: Any,
    n_samples: int = 1,
    random_state: Seed = 0,
    *,
    n_jobs: int | None = None,
) -> dict[Any, Array]:
    """``sample_y`` of several variables, such as two metals, with their correlation.

    Each variable follows its own model. Their errors are correlated as their held-out residuals
    are, domain by domain, and where the domain is uncertain they share it.

    Parameters
    ----------
    models : mapping from name to fitted estimator
        A model with a ``sample_y`` of its own is drawn independently of the others.
    X, n_samples, random_state
        As for ``sample_y``.
    n_jobs : int, optional

    Returns
    -------
    dict of ndarray of shape (n_targets, n_samples)
        The first variable's are those of its own ``sample_y``.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> models = {k: OrdinaryKrigingCCDF().fit(field.X, k * field.y) for k in (1, -1)}
    >>> drawn = sample_together(models, [[10.2, 10.2]], n_samples=50)
    >>> round(float(np.corrcoef(drawn[1], drawn[-1])[0, 1]), 1)
    -1.0
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError(f"models must be a dict such as {{'zn': model}}; got {models!r}.")
    count, n = check_count(n_samples, "n_samples"), len(models)
    check_output_size(len(X), n * count, "Ask for fewer realizations or locations.")
    values, draws = np.empty((len(X), n * count)), Draws.of(random_state, count, n_jobs=n_jobs)
    for rows, tile in tiles_together([*models.values()], [X] * n, draws):
        values[rows] = tile
    return dict(zip(models, np.hsplit(values, n), strict=True))


def tiles_together(
    estimators: Sequence[Any], targets: Sequence[Any], draws: Draws
) -> Iterator[tuple[slice, Array]]:
    """Tiles with the realizations of each variable side by side.

    One correlation joins the variables' errors, which is exact if all have one variogram. The
    first variable's realizations are those that it has alone.
    """
    samplers = list(map(sampler_of, estimators, [draws, *draws.split(len(estimators) - 1)]))
    domains = [sampler.by_domain() for sampler in samplers]
    if any(own.keys() != domains[0].keys() for own in domains):
        raise ValueError("Variables that are drawn together need samples in the same domains.")
    paths = domains[0] if len(samplers) > 1 else ()
    roots = {path: _root([_residuals(own[path]) for own in domains]) for path in paths}
    jobs = [(sampler, sampler.read(X)) for sampler, X in zip(samplers, targets, strict=True)]
    method = "spectral" if all(sampler.suits_waves(X) for sampler, X in jobs) else "auto"
    tiles = cut_tiles(len(jobs[0][1]), samplers[0].depth, draws.count * len(jobs), method)

    def tile(rows: slice) -> tuple[slice, Array]:
        shared, some = Shared(roots), slice(0, draws.count)
        parts = [sampler.tile(rows_of(X, rows), method, some, shared) for sampler, X in jobs]
        return rows, parts[0] if len(parts) == 1 else np.hstack(parts)

    return tracked(map(tile, tiles), len(tiles))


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
