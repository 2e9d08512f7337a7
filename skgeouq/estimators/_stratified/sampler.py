"""Realizations by domain. Where that is not known, each draws the domain and then the value."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from scipy.special import ndtr

from skgeouq._foreign import predict_distribution
from skgeouq._inputs import as_table, read_columns
from skgeouq._model import TRACE, Errors, SummedErrors
from skgeouq._model.draws import Draws, Sampler, Shared, reshaped
from skgeouq._utils import Array, muted, ratio, take
from skgeouq.distributions import draw_from
from skgeouq.estimators._base import sampler_of
from skgeouq.estimators._kriging import SimpleKrigingCCDF
from skgeouq.variogram import Family, Matern, Nugget, Variogram

# A label tells only the field's sign, which leaves 1 − 2/π of its variance, as this noise does.
_NOISE = np.pi / 2 - 1


class StrataSampler(Sampler):
    """A sampler for each domain of a :class:`StratifiedCCDF`, with fields of its own."""

    def __init__(self, model: Any, draws: Draws) -> None:
        super().__init__(model, draws)
        self._own_draws, *each = draws.split(len(model.estimators_) + 1)
        self._samplers = [self._sampler(k, own) for k, own in enumerate(each)]
        self.depth = max(sampler.depth for sampler in self._samplers)

    def _sampler(self, k: int, draws: Draws) -> Sampler:
        """Another library's model keeps no samples, so it is given those that it was fitted on."""
        model = self.model
        label, member = list(model.estimators_.items())[k]
        samples = model._samples.take(
            np.flatnonzero((model._codes == k) | (label in model.borrowed_))
        )
        samples = samples.with_X(model._inner_X(samples.X))
        return sampler_of(member, draws, (samples, model._coords - (model._coords > model._column)))

    def suits_waves(self, X: Any) -> bool:
        inner = self.model._inner_X(X)
        return all(sampler.suits_waves(sampler.read(inner)) for sampler in self._samplers)

    def by_domain(self) -> dict[tuple, Any]:
        each = zip(self.model._keys, self._samplers, strict=True)
        return {(key, *path): s for key, own in each for path, s in own.by_domain().items()}

    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        values = np.empty((len(X), some.stop - some.start))
        for sampler, rows, inner, within, is_own in self._parts(X, method, some, shared):
            drawn = sampler.tile(within.once(sampler.read, inner), method, some, within)
            values[rows] = np.where(is_own, drawn, values[rows])
        return values

    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        """A target of unknown domain gets the score of its value in the mixture."""
        scores = np.empty((len(X), some.stop - some.start))
        is_open = self.model._domains(as_table(X)) < 0
        for sampler, rows, inner, within, is_own in self._parts(X, method, some, shared):
            drawn = sampler.scores(within.once(sampler.read, inner), method, some, within)
            if sampler.shapes is not None:
                drawn = reshaped(drawn.T, sampler.shapes[some]).T
            if len(open_rows := np.flatnonzero(is_open[rows])):
                local = sampler.distribution(sampler.read(take(inner, open_rows)))
                drawn[open_rows] = draw_from(local, drawn[open_rows].T, self._picks(some)).T
            scores[rows] = np.where(is_own, drawn, scores[rows])
        if is_open.any():
            mixture = self._mixture(take(X, np.flatnonzero(is_open)))
            scores[is_open] = self._scores_of(mixture, scores[is_open], some)
        return scores

    def _mixture(self, X: Any) -> Any:
        return self.model._predict(X, as_table(X))

    def _parts(self, X: Any, method: str, some: slice, shared: Shared) -> Iterator[tuple]:
        """Each domain's sampler, the rows that may be of it, their table, and when they are."""
        table, inner = as_table(X), self.model._inner_X(X)
        known = shared.once(self.model._domains, table)
        if shared.domains is None:
            shared.domains = shared.once(self._domains, table, known, method, some)
        for k, (key, sampler) in enumerate(zip(self.model._keys, self._samplers, strict=True)):
            if len(rows := np.flatnonzero((known == k) | (known < 0))):
                within = shared.within(key, rows)
                yield sampler, rows, take(inner, rows), within, shared.domains[rows] == k

    def labels(self, shared: Shared) -> list[Array]:
        columns = [np.array(list(self.model.estimators_), dtype=object)[shared.domains]]
        for key, (rows, within) in shared.parts.items():
            k = int(np.searchsorted(self.model._keys, key))
            for depth, labels in enumerate(self._samplers[k].labels(within), 1):
                if depth == len(columns):
                    columns.append(np.full(shared.domains.shape, None))
                is_own = shared.domains[rows] == k
                columns[depth][rows] = np.where(is_own, labels, columns[depth][rows])
        return columns

    def errors_at(self, X: Any) -> Errors:
        """Where the domain is not known, the rest of the error is that of its indicator."""
        table, inner = as_table(X), self.model._inner_X(X)
        with muted():
            known = self.model._domains(table)
        weights = 1.0 * (known == np.arange(len(self._samplers))[:, None])
        terms: dict[Any, tuple[Array, Errors]] = {}
        if len(rows := np.flatnonzero(known < 0)):
            members = self.model.estimators_.values()
            stds = np.array([predict_distribution(m, take(inner, rows)).std() for m in members])
            shares = self.model._probabilities(table[rows]).T
            weights[:, rows] = ratio(shares * stds, self._mixture(take(X, rows)).std())
            rest = np.sqrt((1 - (weights**2).sum(axis=0)).clip(0))
            if len(self._samplers) > 1 and rest.any():
                indicator = self.model.classifier_._model.leader
                terms[None] = rest, indicator.errors_at(self._points(table[rest > 0]))
        for k, (sampler, own) in enumerate(zip(self._samplers, weights, strict=True)):
            if own.any():
                terms[k] = own, sampler.errors_at(sampler.read(take(inner, np.flatnonzero(own))))
        return SummedErrors(len(table), terms)

    def _left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        """Those of the domains, which are independent; ``None`` if any cannot give them."""
        errors = np.empty((len(self.model._codes), self.draws.count), dtype=np.float32)
        for k, (_, own, rows) in enumerate(self.model._held_out_parts(groups)):
            if (parts := self._samplers[k].left_out(own, buffer)) is None:
                return None
            errors[self.model._codes == k] = np.hstack([p[rows].astype(np.float32) for p in parts])
        return iter([errors])

    def _domains(self, table: Array, known: Array, method: str, some: slice) -> Array:
        """Each domain in turn takes its share of what the earlier ones left, by a field of its own.

        So every place has exactly the classifier's probabilities, and any two domains can touch.
        """
        domains = np.repeat(known.clip(0).astype(np.int8)[:, None], some.stop - some.start, axis=1)
        n_fields, rows = len(self._samplers) - 1, np.flatnonzero(known < 0)
        if n_fields and len(rows):
            shares, points = self.model._probabilities(table[rows]), self._points(table[rows])
            chances = ratio(shares, shares[:, ::-1].cumsum(axis=1)[:, ::-1])[:, None, :-1]
            own = slice(n_fields * some.start, n_fields * some.stop)
            with muted():
                fields = self._latent.scores(points, method, own, Shared({}))
            takes = ndtr(fields.reshape(len(rows), -1, n_fields)) < chances
            domains[rows] = np.where(takes.any(axis=2), takes.argmax(axis=2), n_fields)
        return domains

    def _points(self, table: Array) -> Array:
        return read_columns(table, self.model._coords)

    @cached_property
    def _latent(self) -> Sampler:
        model = self.model
        kriging = SimpleKrigingCCDF(_behind(model.classifier_.variogram_[0]), mean=0.0)
        with muted():  # Only its errors serve, and those do not depend on the values.
            kriging.fit(self._points(model._samples.table), model._codes, noise=_NOISE)
        count = self.draws.count * (len(self._samplers) - 1)
        return sampler_of(
            kriging, replace(self._own_draws, count=count, is_uncertain=False, n_nuggets=1)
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
