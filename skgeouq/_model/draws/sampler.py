"""Realizations of any fitted estimator, which follow its distribution at every place.

A :class:`Posterior` inside the estimator draws its own errors, in deviations. Each is turned into
a probability, and the realization is the estimator's quantile there. So the estimator supplies
the distributions, and the posterior how they move together: a Gaussian copula.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.sizes import UNCERTAIN_VARIOGRAM_UP_TO
from skgeouq._foreign import posteriors_of, unwrap
from skgeouq._inputs import as_table, read_columns, read_rows
from skgeouq._model.data import GaussianData
from skgeouq._model.design import Design
from skgeouq._model.draws.factors import white_noise
from skgeouq._model.draws.fields import draw_fields, ensembles_of
from skgeouq._model.draws.methods import choose_method, make_simulator
from skgeouq._model.draws.shapes import plausible_shapes, reshaped
from skgeouq._model.draws.simulators import Simulator
from skgeouq._model.draws.source import Shared, Source
from skgeouq._model.posterior import Posterior
from skgeouq._utils import Array, muted, slices, stream
from skgeouq.distributions import Distribution, draw_from
from skgeouq.variogram import is_open

_FIELDS, _NOISE, _VARIOGRAMS, _MEMBERS, _SHAPES = range(30, 35)  # Random streams.
_N_VARIOGRAMS = 8  # Each costs one more kriging of every target.
_CHUNK_VALUES = 400_000  # That a worker turns from errors into values at a time.
_GOLDEN = (np.sqrt(5) - 1) / 2  # Steps of this size spread any run of points evenly.


def sampler_of(estimator: Any, seed: int, count: int, is_uncertain: bool = True) -> Any:
    """The :class:`Sampler` of a fitted estimator, or what its ``_sampler`` puts in that place."""
    return unwrap(estimator)[0]._sampler(estimator, seed, count, is_uncertain)


class Sampler(Source):
    """Draws ``count`` realizations of ``estimator``.

    Realization ``r`` has the errors of posterior ``r``, in a cycle. With ``is_uncertain`` those
    have plausible variograms in place of the fitted ones, and their errors plausible shapes. Of an
    average of models it follows one member, picked by weight.
    """

    def __init__(self, estimator: Any, seed: int, count: int, is_uncertain: bool = True) -> None:
        self.estimator, self.seed, self.count = estimator, seed, count
        self._model = unwrap(estimator)[0]
        weights = posteriors_of(self._model)[0]
        self._is_own = bool(weights)
        self.samples = self._model._site_data(is_needed=not self._is_own)
        with muted():  # The estimator has given these warnings.
            weights = weights or {_stand_in(*self.samples): 1.0}
            self._posteriors = _variants(weights, is_uncertain, stream(seed, _VARIOGRAMS))
        leader, self._shapes = self._posteriors[0], None
        if is_uncertain and is_open(leader.template):
            self._shapes = plausible_shapes(len(leader.sites), count, stream(seed, _SHAPES))
        self.depth = 1 if leader.block is None else len(leader.block)
        self._renew()

    def _renew(self) -> None:
        self._waves: dict[int, list[Simulator]] = {}

    @property
    def by_domain(self) -> dict[Any, "Sampler"]:
        return {None: self}

    @property
    def leader(self) -> Posterior:
        """A posterior in the estimator's own coordinates, whose errors are correlated like its."""
        own, samples = next(iter(posteriors_of(self._model)[0]), self._posteriors[0]), self.samples
        if samples is None:
            raise ValueError("Name the coordinates with coords=, or put the pipeline outermost.")
        if isinstance(own, Posterior) and np.array_equal(own.sites.points, samples[1].sites.points):
            return own
        with muted():
            return _stand_in(*samples)

    def read(self, X: Any) -> Any:
        return read_rows(self._model, unwrap(self.estimator, X)[1], reset=False)[0]

    def _inner(self, X: Any) -> Array:
        """The table of the posteriors."""
        return as_table(posteriors_of(self._model, X)[1] if self._is_own else X)

    def suits_waves(self, X: Any) -> bool:
        points, parts = read_columns(self._inner(X), self._posteriors[0].coords), self._ensembles(0)
        return all(choose_method(e, points, self.n_neighbors, True) != "auto" for e in parts)

    def tile(self, X: Any, method: str, some: slice, shared: Shared, domain: Any = None) -> Array:
        local = self._model._predict(X, table := as_table(X))
        errors = shared.correlated(domain, self.errors(X, method, some))
        return self._to_values(local, errors, table, some)

    def _ensembles(self, k: int) -> list:
        posterior, count = self._posteriors[k], len(range(k, self.count, len(self._posteriors)))
        parts = ensembles_of(posterior.prior, posterior.sites, (self.seed, _FIELDS, k), count)
        # Kriging all but fixes a smooth field, so the sweep of its waves would show as error.
        return [replace(part, is_swept=not part.covariance.is_smooth) for part in parts]

    def errors(self, X: Any, method: str, some: slice) -> Array:
        """Standard normal at each target, and correlated as the errors of the posteriors are."""
        table = self._inner(X)
        errors, cycle = np.empty((len(table), some.stop - some.start)), len(self._posteriors)
        for first in range(some.start, min(some.stop, some.start + cycle)):
            turn, k = divmod(first, cycle)
            own = slice(turn, turn + len(range(first, some.stop, cycle)))
            with muted():
                fields = partial(self._unconditional, k, method, own)
                drawn = self._posteriors[k].draw(table, fields, self.n_jobs)
            errors[:, first - some.start :: cycle] = drawn
        return errors

    def _unconditional(
        self, k: int, method: str, some: slice, points: Array
    ) -> tuple[Array, Array, Array]:
        posterior = self._posteriors[k]
        options = method, self.n_jobs, self.n_neighbors, len(posterior.sites) + len(points)
        if method != "spectral" or (simulators := self._waves.get(k)) is None:
            simulators = [make_simulator(e, *options) for e in self._ensembles(k)]
        if method == "spectral":  # They keep their values at the sites for the next tile.
            self._waves[k] = simulators
        at_sites, at_points = draw_fields(posterior.prior, simulators, points, some)
        white = white_noise((self.seed, _NOISE, k), some, at_sites[..., 0].size)
        return at_sites, at_points, white.reshape(at_sites.shape)

    def _to_values(self, local: Distribution, errors: Array, table: Array, some: slice) -> Array:
        picks = stream(self.seed, _MEMBERS).random() + _GOLDEN * np.arange(some.start, some.stop)
        shapes = None if self._shapes is None else self._shapes[some]
        work = partial(_quantiles, local, errors, picks % 1, shapes)
        chunks = slices(len(errors), _CHUNK_VALUES // errors.shape[1])
        values = np.concatenate(map_chunks(work, chunks, self.n_jobs))
        if self.samples is not None and self._posteriors[0].block is None:
            _honour(self.samples, table, local, errors, values)
        return values


def _stand_in(coords: Array, data: GaussianData) -> Posterior:
    """For a model with no covariance of its own: ordinary kriging of the normal scores."""
    return Posterior.fit(data.in_scores(), Design.polynomial(data.sites, coords), "auto")


def _variants(weights: dict[Any, float], is_uncertain: bool, rng: np.random.Generator) -> list:
    """Posteriors in proportion to their weights. Many samples leave little doubt of a variogram."""
    fitted = list(weights)
    if not is_uncertain or len(fitted[0].sites) > UNCERTAIN_VARIOGRAM_UP_TO:
        return fitted[:1]
    levels = (rng.random() + np.arange(_N_VARIOGRAMS)) / _N_VARIOGRAMS
    counts = np.bincount(np.searchsorted(np.cumsum([*weights.values()])[:-1], levels))
    variants = [v for p, n in zip(fitted, counts, strict=False) if n for v in p.plausible(n, rng)]
    return variants if len(set(variants)) > 1 else variants[:1]


def _quantiles(
    local: Distribution, errors: Array, picks: Array, shapes: Array | None, rows: slice
) -> Array:
    scores = np.ascontiguousarray(errors[rows].T)
    return draw_from(local[rows], scores if shapes is None else reshaped(scores, shapes), picks).T


def _honour(
    samples: tuple[Array, GaussianData],
    table: Array,
    local: Distribution,
    errors: Array,
    values: Array,
) -> None:
    """On a sample take its value; on a censored one, the part of the distribution within bounds."""
    coords, data = samples
    under = data.sites.search().locate(read_columns(table, coords) - data.sites.origin)
    is_censored = np.less(*data.bounds.T) & np.isfinite(data.bounds).any(axis=1)
    if len(rows := np.flatnonzero(np.append(is_censored, False)[under])):
        low, high = local[rows].cdf(data.bounds[under[rows]].T)
        levels = low + ndtr(errors[rows].T) * (high - low)
        values[rows] = local[rows].ppf(levels.clip(1e-12, 1 - 1e-12)).T
    data.honour(values, under)
