"""What each realization is drawn from, and what it is conditioned on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.sites import Sites
from skgeouq._scores import SiteScores
from skgeouq._utils import Array
from skgeouq.distributions import ScoreTable


@dataclass(frozen=True)
class Data:
    """The samples that realizations honour, with one entry a site.

    A site's score is that of its value in a realization's own table, plus ``offsets``, which
    lead to the pseudo-observations of ties and censored samples. ``noise`` is the error variance
    of the scores, and ``bounds`` (n, 2) hold the true value: equal ones make it exact.
    """

    values: Array
    offsets: Array
    noise: Array
    bounds: Array

    @classmethod
    def of(cls, values: Array, scores: SiteScores | None) -> Self:
        """Exact values, with the pseudo-observations that stand for their ties."""
        offsets = noise = np.zeros(len(values))
        if scores is not None:
            offsets, noise = scores.scores - scores.table.to_inner_scores(values), scores.noise
        return cls(values, offsets, noise, np.column_stack([values, values]))

    def honour(self, realizations: Array, under: Array) -> None:
        """Bring the rows that lie on a site, ``under`` it, within that site's bounds."""
        rows = np.flatnonzero(under < len(self.values))
        low, high = self.bounds[under[rows]].T
        realizations[rows] = realizations[rows].clip(low[:, None], high[:, None])


@dataclass(frozen=True)
class Ensemble:
    """Realization ``r`` is a Gaussian field that goes through item ``r`` of ``tables``.

    Its covariance is item ``r`` of ``variants``, and it is conditioned by kriging with
    ``covariance``. Too few items are reused in turn, and with no tables it stays Gaussian. Its
    mean is an unknown combination of drift columns, of which the sites' are ``drift``.
    """

    key: tuple[int, int]  # A seed and a purpose.
    count: int
    sites: Sites
    covariance: Covariance
    variants: Sequence[Covariance]
    tables: Sequence[ScoreTable]
    drift: Array
    data: Data | None

    @property
    def n_data(self) -> int:
        return 0 if self.data is None else len(self.sites)

    @property
    def is_plain(self) -> bool:
        """Whether there is one model with a mean of zero, and the data, if any, are exact."""
        is_exact = self.data is None or not self.data.noise.any()
        return is_exact and not self.drift.shape[1] and len(self.variants) == 1

    def variant(self, number: int) -> Covariance:
        return self.variants[number % len(self.variants)]

    def known(self, number: int) -> Array:
        """The data's scores in the table of one realization."""
        assert self.data is not None
        table = self.tables[number % len(self.tables)]
        return table.to_inner_scores(self.data.values) + self.data.offsets

    def to_values(self, number: int, scores: Array) -> Array:
        return self.tables[number % len(self.tables)].to_values(scores) if self.tables else scores
