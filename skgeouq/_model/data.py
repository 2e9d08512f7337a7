"""The samples as a Gaussian model sees them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._inputs import Training
from skgeouq._model.histogram import score_bounds, score_noise, uncensored_histogram
from skgeouq._utils import Array, floored, plot_of_positive, warn
from skgeouq.distributions import Limits, ScoreTable, TailOption, resolve_tails

_NEGLIGIBLE = 0.05  # A share of the histogram.


@dataclass(frozen=True, eq=False)
class GaussianData:
    """One entry a site.

    ``values`` are in the data's units, and ``bounds`` (n, 2) hold the true ones: equal bounds make
    a value exact. ``scores`` are what is modelled, with the error variances ``noise``, and
    ``table`` is the way back from them; without one they are the values themselves.

    At a censored or tied site the score is known only to lie in its row of ``intervals``. A
    :class:`Posterior` replaces it by a pseudo-observation, and sets ``expected`` to the mean
    of each site's score given all the samples.
    """

    sites: Sites
    values: Array
    bounds: Array
    weights: Array
    scores: Array
    noise: Array
    expected: Array
    intervals: Array | None = None
    table: ScoreTable | None = None

    @classmethod
    def exact(cls, sites: Sites, values: Array) -> Self:
        bounds, n = np.column_stack([values, values]), len(values)
        return cls(sites, values, bounds, np.ones(n), values, np.zeros(n), values)

    @classmethod
    def of(cls, samples: Training, sites: Sites) -> Self:
        """Average the rows at each site."""
        data = cls.exact(sites, sites.average(samples.values, samples.noise))
        noise, intervals = sites.noise(samples.errors), samples.site_bounds(sites)
        bounds = data.bounds if intervals is None else intervals.copy()
        bounds[noise > 0] = -np.inf, np.inf
        weights = sites.weights(samples.weights)
        return replace(data, bounds=bounds, weights=weights, noise=noise, intervals=intervals)

    def in_scores(
        self, lower: TailOption = "linear", upper: TailOption = "linear", limits: Limits = None
    ) -> Self:
        """The same in normal scores, by the declustered histogram with these tails."""
        support, mass = uncensored_histogram(self.values, self.weights, self.intervals, limits)
        table = ScoreTable.from_sample(support, mass, *resolve_tails(support, lower, upper, limits))
        scores, intervals = score_bounds(table, self.values, self.intervals)
        noise = score_noise(table, self.values, self.noise) if self.noise.any() else self.noise
        transformed = replace(self, table=table, scores=scores, expected=scores)
        return replace(transformed, noise=noise, intervals=intervals)

    def less(self, means: Array) -> Self:
        """The residuals about a known mean at each site."""
        intervals = None if self.intervals is None else self.intervals - means[:, None]
        scores = self.scores - means
        return replace(self, scores=scores, expected=scores, intervals=intervals)

    def honour(self, realizations: Array, under: Array) -> None:
        """Bring the rows that lie on a site, ``under`` it, within that site's bounds."""
        rows = np.flatnonzero(under < len(self.values))
        low, high = self.bounds[under[rows]].T
        realizations[rows] = realizations[rows].clip(low[:, None], high[:, None])


def in_own_units(samples: Training) -> Training:
    """The samples for a model with no transform, which continues them as a normal distribution."""
    values, bounds = samples.values, samples.censored
    if bounds is None or (plot := plot_of_positive(values, bounds)) is None:
        return samples
    remedy = "Work in normal scores with NormalScoreCCDF, or use the default model."
    if plot.is_skewed and (n_above := np.sum(bounds[:, 1] == np.inf)):
        warn(
            f"{n_above:,} value(s) are only known to be above a limit, and the others are skewed. "
            f"A model in the data's units puts them too low, and so the mean too. {remedy}"
        )
    is_open = not plot.is_skewed and ((bounds[:, 0] == -np.inf) & (bounds[:, 1] > 0)).any()
    if is_open and (share := plot.share_below_zero) > _NEGLIGIBLE:
        warn(
            f"The values below a limit are continued as a normal distribution, which makes about "
            f"{share:.0%} of all values negative. That suits logarithms. If the values cannot be "
            f"negative, the mean is too low. {remedy}"
        )
    return replace(samples, censored=floored(values, bounds))
