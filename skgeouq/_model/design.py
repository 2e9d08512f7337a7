"""The columns of which the mean is a linear combination."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._engine.solvers import independent_columns
from skgeouq._engine.systems import Targets
from skgeouq._inputs import Training, read_columns
from skgeouq._model.covariates import Covariates
from skgeouq._utils import Array, check_count, warn

_MAX_DEGREE = 5


def check_degree(degree: Any, name: str) -> int:
    if check_count(degree, name, 0) > _MAX_DEGREE:
        raise ValueError(f"{name} is a polynomial's degree, at most {_MAX_DEGREE}; got {degree}.")
    return int(degree)


@dataclass(frozen=True, eq=False)
class Design:
    """A constant, the monomials of the coordinates up to ``degree``, and then ``terms``.

    The coordinates are the columns ``coords`` of a table, and ``terms`` is a function of that
    table. Of all those drift columns it has the ones in ``kept``.
    """

    sites: Sites
    coords: Array
    degree: int
    scale: Array
    terms: Callable[[Array], Array] | None
    kept: Array
    at_sites: Array

    @classmethod
    def polynomial(cls, sites: Sites, coords: Array, degree: int = 0) -> Self:
        span = np.ptp(sites.points, axis=0)
        scale = np.where(span > 0, span / 2, 1.0)
        columns = _monomials(sites.points / scale, degree)
        return cls(sites, coords, degree, scale, None, np.arange(columns.shape[1]), columns)

    def with_terms(self, terms: Callable[[Array], Array], at_sites: Array) -> Self:
        columns = np.column_stack([self.at_sites, at_sites])
        return replace(self, terms=terms, kept=np.arange(columns.shape[1]), at_sites=columns)

    def with_covariates(self, covariates: Covariates, form: str, samples: Training) -> Self:
        """Add every covariate, its numbers in this ``form``, and drop what repeats the rest."""
        terms = partial(covariates.columns, (form, "contrasts"))
        whole = self.with_terms(terms, self.sites.average(terms(samples.table), samples.noise))
        kept, n_terms = independent_columns(whole.at_sites), len(whole) + covariates.n_idle
        if len(kept) < n_terms:
            warn(
                f"{n_terms - len(kept)} of the {n_terms} drift terms repeat the others at the "
                "samples and were dropped. Look for a constant or collinear column to be left "
                "out, or lower the degree."
            )
        return whole.take(kept)

    def take(self, columns: Any) -> Self:
        """Some of the columns; none for simple kriging."""
        columns = np.asarray(columns, dtype=np.intp)
        kept = self.kept[columns]
        n_monomials = _monomials(self.scale[None], self.degree).shape[1]
        terms = self.terms if (kept >= n_monomials).any() else None
        return replace(self, terms=terms, kept=kept, at_sites=self.at_sites[:, columns])

    def __len__(self) -> int:
        return len(self.kept)

    def targets(self, table: Array, block: Array | None = None) -> Targets:
        """The rows' points and drift, which is averaged over the offsets of a ``block``."""
        points = read_columns(table, self.coords) - self.sites.origin
        if not len(self):
            return Targets(points, points[:, :0], block)
        offsets = np.zeros((1, 1)) if block is None else block
        drift: Any = sum(_monomials((points + o) / self.scale, self.degree) for o in offsets)
        drift /= len(offsets)
        if self.terms is not None:
            drift = np.column_stack([drift, self.terms(table)])
        return Targets(points, drift[:, self.kept], block)


def _monomials(points: Array, degree: int) -> Array:
    axes = range(points.shape[1])
    powers = (p for total in range(degree + 1) for p in combinations_with_replacement(axes, total))
    return np.column_stack([points[:, list(factors)].prod(axis=1) for factors in powers])
