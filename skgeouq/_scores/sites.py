"""The normal scores of sample sites and their variogram, as simulation needs them."""

from typing import Any, NamedTuple

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._scores.histogram import score_bounds, score_noise, uncensored_histogram
from skgeouq._scores.latent import LATENT_NEIGHBORS, fit_latent
from skgeouq._utils import Array
from skgeouq.distributions import Limits, ScoreTable, TailOption, resolve_tails
from skgeouq.variogram import Variogram

_DENSE_UP_TO = 1_000


class SiteScores(NamedTuple):
    """Gaussian data to condition on, with one entry a site.

    ``scores`` have the error variances ``noise``; at tied and censored sites the two are
    pseudo-observations. ``expected`` is the mean score of each site given all the samples, and
    ``bounds`` (n, 2) is ``None`` if no site is tied or censored.
    """

    table: ScoreTable
    variogram: Variogram
    scores: Array
    noise: Array
    expected: Array
    bounds: Array | None


def score_sites(
    variogram: Any,
    sites: Sites,
    values: Array,
    weights: Array,
    *,
    noise: Array | None = None,
    censored: Array | None = None,
    drift: Array | None = None,
    tails: tuple[TailOption, TailOption, Limits] = ("linear", "linear", None),
) -> SiteScores:
    """Transform the sites' values, and fit what ``variogram`` leaves open.

    Without ``drift`` the scores have a mean of zero, and a variogram that is fitted whole has a
    sill of one. A complete model is taken as it is. ``censored`` holds (n, 2) bounds.
    """
    support, mass = uncensored_histogram(values, weights, censored, tails[2])
    table = ScoreTable.from_sample(support, mass, *resolve_tails(support, *tails))
    scores, bounds = score_bounds(table, values, censored)
    latent = fit_latent(
        variogram,
        sites,
        scores,
        np.empty((len(sites), 0)) if drift is None else drift,
        np.zeros(len(sites)) if noise is None else score_noise(table, values, noise),
        bounds,
        weights=weights,
        n_neighbors=None if len(sites) <= _DENSE_UP_TO else LATENT_NEIGHBORS,
        mean=0.0 if drift is None else None,
        is_standard=drift is None,
    )
    return SiteScores(table, latent.variogram, latent.values, latent.noise, latent.expected, bounds)
