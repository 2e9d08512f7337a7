"""The errors of Gaussian models, drawn by kriging unconditional fields."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from skgeouq._engine.sizes import UNCERTAIN_VARIOGRAM_UP_TO
from skgeouq._inputs import as_table, read_columns
from skgeouq._model.draws.factors import white_noise
from skgeouq._model.draws.fields import draw_fields, ensembles_of
from skgeouq._model.draws.methods import choose_method, make_simulator
from skgeouq._model.draws.shapes import plausible_shapes
from skgeouq._model.draws.simulators import Simulator
from skgeouq._model.draws.source import Draws, ErrorSource, Shared
from skgeouq._model.errors import Errors
from skgeouq._model.posterior import Posterior
from skgeouq._utils import Array, muted, stream
from skgeouq.variogram import is_open

_FIELDS, _NOISE, _VARIOGRAMS, _SHAPES = 30, 31, 32, 34  # Random streams.
_N_VARIOGRAMS = 8  # Each costs one more kriging of every target.
_LOTS = 512  # Values in each stratum of the nugget.


class PosteriorErrors(ErrorSource):
    """Of posteriors with ``weights``, the heaviest first.

    Realization ``r`` has the errors of posterior ``r``, in a cycle. If the draws are uncertain,
    those have plausible variograms in place of the fitted ones, and their errors plausible shapes.
    """

    def __init__(self, weights: dict[Any, float], draws: Draws) -> None:
        self._leader = leader = next(iter(weights))
        self._test_seed = draws.seed
        if draws.is_signed:
            draws = replace(draws, seed=draws.seed ^ _signature(leader.values))
        self._draws, self._posteriors = draws, [leader]
        self._waves: dict[int, list[Simulator]] = {}
        # Many samples leave little doubt of a variogram.
        if draws.is_uncertain and len(leader.sites) <= UNCERTAIN_VARIOGRAM_UP_TO:
            with muted():  # The estimator has given these warnings.
                self._posteriors = _variants(weights, stream(draws.seed, _VARIOGRAMS))
        self._omits_nugget = draws.n_nuggets > 1 and isinstance(leader, Posterior)
        if self._omits_nugget:
            self._posteriors = [replace(p, omits_nugget=True) for p in self._posteriors]
        self.depth = 1 if leader.block is None else len(leader.block)

    @cached_property
    def shapes(self) -> Array | None:
        draws = self._draws
        if not (draws.is_uncertain and is_open(self._posteriors[0].template)):
            return None
        leader, rng = self._leader, stream(draws.seed, _SHAPES)
        n_effective = leader.n_effective if draws.is_signed else None
        return plausible_shapes(len(leader.sites), draws.count, rng, n_effective)

    def read(self, X: Any) -> Array:
        return as_table(X)

    def errors_at(self, X: Array) -> Errors:
        with muted():
            return self._leader.errors_at(X)

    def left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        draws = self._draws
        return self._leader.draw_left_out(
            groups, buffer, draws.count, self._test_seed, draws.n_jobs
        )

    def suits_waves(self, X: Array) -> bool:
        points, k = read_columns(X, self._leader.coords), self._draws.n_neighbors
        return all(choose_method(e, points, k, True) != "auto" for e in self._ensembles(0))

    def _ensembles(self, k: int) -> list:
        posterior, key = self._posteriors[k], (self._draws.seed, _FIELDS, k)
        count = len(range(k, self._draws.count, len(self._posteriors)))
        parts = ensembles_of(posterior.prior, posterior.sites, key, count)
        # Kriging all but fixes a smooth field, so the sweep of its waves would show as error.
        is_quick = bool(self._draws.is_signed)
        return [replace(p, is_swept=not p.covariance.is_smooth, is_quick=is_quick) for p in parts]

    def scores(self, X: Array, method: str, some: slice, shared: Shared) -> Array:
        errors, rest = shared.once(self._errors, X, method, some)
        if self._omits_nugget:
            # The versions take the strata in turn, from a start that the error's later digits give.
            nuggets = _normal_quantiles(_LOTS * self._draws.n_nuggets)
            start = (1e4 * errors % 1 * len(nuggets)).astype(np.intp)
            errors = errors + rest * nuggets.take(start + _LOTS * shared.nugget, mode="wrap")
        return shared.correlated(errors)

    def _errors(self, X: Array, method: str, some: slice) -> tuple[Array, Array]:
        """The errors, and the deviations of what they omit."""
        cycle = len(self._posteriors)
        if cycle == 1 and not self._omits_nugget:  # A tile is large, and is then not copied.
            with muted():
                fields = partial(self._unconditional, 0, method, some)
                return self._posteriors[0].draw(X, fields, self._draws.n_jobs), np.empty(0)
        errors = np.empty((len(X), some.stop - some.start))
        rest = np.empty(errors.shape if self._omits_nugget else 0, dtype=np.float32)
        for first in range(some.start, min(some.stop, some.start + cycle)):
            turn, k = divmod(first, cycle)
            own = slice(turn, turn + len(range(first, some.stop, cycle)))
            given = X, partial(self._unconditional, k, method, own), self._draws.n_jobs
            columns = np.s_[:, first - some.start :: cycle]
            with muted():
                if self._omits_nugget:
                    errors[columns], deviations = self._posteriors[k].draw_with_rest(*given)
                    rest[columns] = deviations[:, None]
                else:
                    errors[columns] = self._posteriors[k].draw(*given)
        return errors, rest

    def _unconditional(
        self, k: int, method: str, some: slice, points: Array
    ) -> tuple[Array, Array, Array]:
        posterior, draws = self._posteriors[k], self._draws
        options = method, draws.n_jobs, draws.n_neighbors, len(posterior.sites) + len(points)
        if method != "spectral" or (simulators := self._waves.get(k)) is None:
            simulators = [make_simulator(e, *options) for e in self._ensembles(k)]
        if method == "spectral":  # They keep their values at the sites for the next tile.
            self._waves[k] = simulators
        at_sites, at_points = draw_fields(posterior.prior, simulators, points, some)
        white = white_noise((draws.seed, _NOISE, k), some, at_sites[..., 0].size)
        return at_sites, at_points, white.reshape(at_sites.shape)


def _variants(weights: dict[Any, float], rng: np.random.Generator) -> list:
    """Plausible posteriors, in proportion to the weights."""
    levels = (rng.random() + np.arange(_N_VARIOGRAMS)) / _N_VARIOGRAMS
    counts = np.bincount(np.searchsorted(np.cumsum([*weights.values()])[:-1], levels))
    variants = [v for p, n in zip(weights, counts, strict=False) if n for v in p.plausible(n, rng)]
    return variants if len(set(variants)) > 1 else variants[:1]


@cache
def _normal_quantiles(count: int) -> Array:
    return ndtri((np.arange(count) + 0.5) / count)


def _signature(values: Array) -> int:
    """Where the values rise from site to site, which no unit and no transform changes."""
    return zlib.crc32(np.diff(values) > 1e-9 * np.ptp(values))
