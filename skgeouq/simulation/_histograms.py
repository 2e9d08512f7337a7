"""One histogram a realization."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.base import clone

from skgeouq._inputs import Training
from skgeouq._utils import Array, check_finite
from skgeouq.distributions import ScoreTable, resolve_tails


def given_tables(simulation: Any, samples: Training, data: Array) -> list[ScoreTable]:
    """The tables of the simulation's ``histograms``: a resampler's, or an array's columns."""
    columns, weights = _read_histograms(simulation, samples)
    # Resampled values may lie a little beyond the data, and the limits must hold them too.
    extremes = np.array([columns.min(), columns.max()])
    beyond = extremes[(extremes < data.min()) | (extremes > data.max())]
    tails = resolve_tails(
        np.append(data, beyond), simulation.lower_tail, simulation.upper_tail, simulation.limits
    )
    columns = columns[:, : simulation.n_realizations]
    return [ScoreTable.from_sample(column, weights, *tails) for column in columns.T]


def _read_histograms(simulation: Any, samples: Training) -> tuple[Array, Array]:
    if hasattr(simulation.histograms, "fit"):
        resampler = clone(simulation.histograms)
        for name in ("coords", "random_state"):
            if getattr(resampler, name) is None:
                setattr(resampler, name, getattr(simulation, name))
        censored = {} if samples.censored is None else {"censored": samples.censored}
        resampler.fit(samples.X, samples.values, samples.sample_weight, **censored)
        return resampler._histograms()
    columns = check_finite(simulation.histograms, "histograms")
    if columns.ndim != 2 or not columns.size:
        raise ValueError(f"histograms need shape (n_values, n_histograms); got {columns.shape}.")
    return columns, np.ones(len(columns))


def plausible_table(table: ScoreTable, weights: Array, rng: np.random.Generator) -> ScoreTable:
    """A table whose shape the samples cannot tell from that of ``table``.

    The table takes each of n values to stand for an equal share of the ground; here the shares are
    Dirichlet, as in Rubin's Bayesian bootstrap, and n is Kish's effective number.
    A shift of all the scores has no effect, since the trend's constant takes it up.
    """
    n = max(round(weights.sum() ** 2 / (weights @ weights)), 2)
    shares, quantiles = rng.dirichlet(np.ones(n)), ndtri((np.arange(n) + 0.5) / n)
    shifts = ndtri(shares.cumsum() - shares / 2) - quantiles
    scores = table.scores + np.interp(table.scores, quantiles, shifts)
    return replace(table, scores=np.maximum.accumulate(scores))
