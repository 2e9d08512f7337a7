"""Realizations by domain. Where that is not known, each draws the domain and then the value."""

from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from scipy.special import ndtr

from skgeouq._foreign import unwrap
from skgeouq._inputs import as_table, read_columns, read_rows
from skgeouq._model.draws import Sampler, Shared, Source, sampler_of
from skgeouq._model.posterior import TRACE
from skgeouq._utils import Array, muted, ratio, stream, take
from skgeouq.estimators._base import BaseCCDF
from skgeouq.estimators._kriging import SimpleKrigingCCDF
from skgeouq.variogram import Family, Matern, Nugget, Variogram

# A label tells only the field's sign, which leaves 1 − 2/π of its variance, as this noise does.
_NOISE = np.pi / 2 - 1


class StrataSampler(Source):
    """A sampler for each domain of a :class:`StratifiedCCDF`, with fields of its own."""

    def __init__(self, estimator: Any, seed: int, count: int, is_uncertain: bool = True) -> None:
        self.estimator, self.count, self._model = estimator, count, unwrap(estimator)[0]
        members = self._model.estimators_
        if foreign := [m for m in members.values() if not isinstance(unwrap(m)[0], BaseCCDF)]:
            raise TypeError(
                f"{type(foreign[0]).__name__} cannot be drawn by domain. Wrap it in "
                "RegressionKrigingCCDF or NormalScoreCCDF."
            )
        self._seed, *seeds = stream(seed).integers(2**63, size=len(members) + 1).tolist()
        self.by_domain = {
            key: sampler_of(member, own, count, is_uncertain)
            for key, member, own in zip(self._model._keys, members.values(), seeds, strict=True)
        }
        self.depth = max(sampler.depth for sampler in self.by_domain.values())

    def _renew(self) -> None:
        way = self.method, self.n_neighbors, self.n_jobs
        self.by_domain = {key: sampler.by(*way) for key, sampler in self.by_domain.items()}
        vars(self).pop("_latent", None)

    def read(self, X: Any) -> Any:
        return read_rows(self._model, unwrap(self.estimator, X)[1], reset=False)[0]

    def suits_waves(self, X: Any) -> bool:
        inner = self._model._inner_X(X)
        return all(sampler.suits_waves(sampler.read(inner)) for sampler in self.by_domain.values())

    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        table, inner = as_table(X), self._model._inner_X(X)
        known = self._model._domains(table)
        if shared.domains is None:
            shared.domains = self._domains(table, known, method, some)
        values = np.empty(shared.domains.shape)
        for k, (key, sampler) in enumerate(self.by_domain.items()):
            if len(rows := np.flatnonzero((known == k) | (known < 0))):
                drawn = sampler.tile(sampler.read(take(inner, rows)), method, some, shared, key)
                values[rows] = np.where(shared.domains[rows] == k, drawn, values[rows])
        return values

    def _domains(self, table: Array, known: Array, method: str, some: slice) -> Array:
        """Each domain in turn takes its share of what the earlier ones left, by a field of its own.

        So every place has exactly the classifier's probabilities, and any two domains can touch.
        """
        domains = np.repeat(known.clip(0).astype(np.int8)[:, None], some.stop - some.start, axis=1)
        n_fields, rows = len(self.by_domain) - 1, np.flatnonzero(known < 0)
        if n_fields and len(rows):
            shares, points = self._model._probabilities(table[rows]), self._points(table[rows])
            chances = ratio(shares, shares[:, ::-1].cumsum(axis=1)[:, ::-1])[:, None, :-1]
            fields = self._latent.errors(
                points, method, slice(n_fields * some.start, n_fields * some.stop)
            )
            takes = ndtr(fields.reshape(len(rows), -1, n_fields)) < chances
            domains[rows] = np.where(takes.any(axis=2), takes.argmax(axis=2), n_fields)
        return domains

    def _points(self, table: Array) -> Array:
        return read_columns(table, self._model._coords)

    @cached_property
    def _latent(self) -> Sampler:
        model = self._model
        kriging = SimpleKrigingCCDF(_behind(model.classifier_.variogram_[0]), mean=0.0)
        with muted():  # Only its errors serve, and those do not depend on the values.
            kriging.fit(self._points(model._samples.table), model._codes, noise=_NOISE)
        count = self.count * (len(self.by_domain) - 1)
        return Sampler(kriging, self._seed, count, False).by(
            self.method, self.n_neighbors, self.n_jobs
        )


def _behind(indicator: Variogram) -> Variogram:
    """The variogram of a Gaussian field whose sign has this one.

    A correlation c of the sign takes sin(π c / 2) in the field. For an exponential structure that
    is within 0.03 of Matérn's with ν = 1.5 and the same range.
    """
    parts = [s for s in indicator.structures if isinstance(s, Family) and s.sill > s.nugget]
    total = sum(s.sill - s.nugget for s in parts)
    spatial = min(np.sin(np.pi / 2 * total / indicator.sill), 1 - TRACE)
    smooth = (Matern(s.range, spatial * (s.sill - s.nugget) / total, 0.0, s.angles) for s in parts)
    return reduce(add, smooth, Nugget(1 - spatial))
