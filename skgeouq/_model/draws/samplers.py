"""Realizations of any fitted model, which follow its distribution at every place.

Each error's score is turned into a probability, and the realization is the model's quantile there.
So the model supplies the distributions, and a source of errors how they move together: a copula.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.gaussian_process import GaussianProcessRegressor

from skgeouq._engine.parallel import fill_rows
from skgeouq._engine.sizes import DENSE_FIELD_UP_TO
from skgeouq._foreign import predict_distribution, predict_takes, to_outer_units, unwrap
from skgeouq._inputs import (
    SpatialEstimator,
    Training,
    as_fitted,
    as_table,
    read_columns,
    read_to_draw,
)
from skgeouq._model.data import GaussianData
from skgeouq._model.design import Design
from skgeouq._model.draws.posteriors import PosteriorErrors
from skgeouq._model.draws.shapes import reshaped
from skgeouq._model.draws.source import Draws, ErrorSource, Shared, Source
from skgeouq._model.errors import DrawnErrors, Errors, StatedErrors
from skgeouq._model.posterior import Posterior, kriging_once
from skgeouq._utils import Array, column_names, muted, slices, stream, warn
from skgeouq.distributions import Distribution, draw_from, pit_bounds

Located = tuple[Training, Array]  # Samples, and their columns of coordinates.

_MEMBERS = 33  # A random stream.
_CHUNK_VALUES = 400_000  # That a worker turns from errors into values at a time.
_GOLDEN = (np.sqrt(5) - 1) / 2  # Steps of this size spread any run of points evenly.
_N_FOR_CORRELATIONS = 2_000  # Realizations.
_EDGE = 1e-12  # Keeps a probability's score finite.


class Sampler(Source):
    """Draws a fitted ``model``. Targets pass through ``steps``, such as a pipeline's, first.

    It ``is_borrowed`` if its errors are not the model's own. A frozen model ``is_tested_apart``
    if the rows that are to be left out are not its samples.
    """

    is_borrowed = is_tested_apart = False

    def __init__(self, model: Any, draws: Draws) -> None:
        self.model, self.draws = model, draws
        self.steps: list[Callable[[Any], Any]] = []

    def read(self, X: Any) -> Any:
        for step in self.steps:
            X = step(X)
        if isinstance(self.model, SpatialEstimator):
            return read_to_draw(self.model, X)[0]
        X = as_fitted(self.model, X)
        return X if column_names(X) else as_table(X)

    def distribution(self, X: Any) -> Distribution:
        return predict_distribution(self.model, X)

    def left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        is_unknown = self.is_borrowed or self.is_tested_apart
        return None if is_unknown else self._left_out(groups, buffer)

    def _left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        return None

    def by_domain(self) -> dict[tuple, Any]:
        return {(): self}

    def _picks(self, some: slice) -> Array:
        """A uniform number for each realization, which picks the member of a mixture."""
        start = stream(self.draws.seed, _MEMBERS).random()
        return (start + _GOLDEN * np.arange(some.start, some.stop)) % 1

    def _scores_of(self, local: Distribution, values: Array, some: slice) -> Array:
        """The scores at which ``local`` has these quantiles; the picks spread an atom's."""
        below, upto = pit_bounds(values.T, local)
        levels = below.T + self._picks(some) * (upto - below).T
        return ndtri(levels.clip(_EDGE, 1 - _EDGE))


class Copula(Sampler):
    """The model's quantiles at the scores of ``errors``. Of a mixture it follows one member.

    Without ``errors`` it borrows those of ordinary kriging of the normal scores of the ``located``
    samples, and if it ``honours`` those, a target on one takes its value. ``finish`` takes the
    model's distribution to other units.
    """

    def __init__(
        self,
        model: Any,
        draws: Draws,
        errors: ErrorSource | None,
        located: Located | None = None,
        honours: bool = False,
        finish: Callable[[Distribution], Distribution] | None = None,
    ) -> None:
        super().__init__(model, draws)
        self._located, self._honours, self._finish = located, honours, finish
        self._given = errors
        self.is_borrowed = errors is None or (isinstance(errors, Sampler) and errors.is_borrowed)
        self.depth = 1 if errors is None else errors.depth

    @property
    def shapes(self) -> Array | None:
        return self._errors.shapes

    @cached_property
    def _errors(self) -> ErrorSource:
        if self._given is not None:
            return self._given
        coords, data = self._data
        with muted():  # The model has given these warnings.
            kriging = Posterior.fit(data.in_scores(), Design.polynomial(data.sites, coords), "auto")
        return PosteriorErrors({kriging: 1.0}, self.draws)

    @cached_property
    def _data(self) -> tuple[Array, GaussianData]:
        assert self._located is not None
        samples, coords = self._located[0].measured(), self._located[1]
        return coords, GaussianData.of(samples, samples.sites(coords))

    def distribution(self, X: Any) -> Distribution:
        own = super().distribution(X)
        return own if self._finish is None else self._finish(own)

    def suits_waves(self, X: Any) -> bool:
        return self._errors.suits_waves(self._errors.read(X))

    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        return self._errors.scores(shared.once(self._errors.read, X), method, some, shared)

    def errors_at(self, X: Any) -> Errors:
        return self._errors.errors_at(self._errors.read(X))

    def _left_out(self, groups: Any, buffer: float | None) -> Iterator[Array] | None:
        return self._errors.left_out(groups, buffer)

    def by_domain(self) -> dict[tuple, Any]:
        inner = {} if self._given is None else self._given.by_domain()
        return inner or super().by_domain()

    def labels(self, shared: Shared) -> list[Array]:
        return self._errors.labels(shared)

    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        with kriging_once():
            with muted():  # The model is about to warn of these targets.
                inner = shared.once(self._errors.read, X)
            scores = self._errors.scores(inner, method, some, shared)
            local = shared.once(self.distribution, X)
        shapes = None if self.shapes is None else self.shapes[some]
        work = partial(_quantiles, local, scores, self._picks(some), shapes)
        chunks = slices(len(scores), _CHUNK_VALUES // scores.shape[1])
        values = fill_rows(np.empty(scores.shape), work, chunks, self.draws.n_jobs)
        if self._honours:
            self._honour(as_table(X), local, scores, values)
        return values

    def _honour(self, table: Array, local: Distribution, scores: Array, values: Array) -> None:
        """On a sample take its value; on a censored one, the distribution within its bounds."""
        coords, data = self._data
        under = data.sites.search().locate(read_columns(table, coords) - data.sites.origin)
        is_censored = np.less(*data.bounds.T) & np.isfinite(data.bounds).any(axis=1)
        if len(rows := np.flatnonzero(np.append(is_censored, False)[under])):
            low, high = local[rows].cdf(data.bounds[under[rows]].T)
            levels = low + ndtr(scores[rows].T) * (high - low)
            values[rows] = local[rows].ppf(levels.clip(_EDGE, 1 - _EDGE)).T
        data.honour(values, under)


def _quantiles(
    local: Distribution, errors: Array, picks: Array, shapes: Array | None, rows: slice
) -> Array:
    scores = np.ascontiguousarray(errors[rows].T)
    return draw_from(local[rows], scores if shapes is None else reshaped(scores, shapes), picks).T


class OwnSampler(Sampler):
    """For a model with a ``sample_y`` of its own, which takes all the targets at once.

    Where that cannot serve, the errors are borrowed from the ``located`` samples.
    """

    def __init__(self, model: Any, draws: Draws, located: Located | None) -> None:
        super().__init__(model, draws)
        self._located = located

    def suits_waves(self, X: Any) -> bool:
        """scikit-learn's Gaussian process factorises a matrix of all the targets."""
        is_process = isinstance(unwrap(self.model)[0], GaussianProcessRegressor)
        return is_process and len(X) > DENSE_FIELD_UP_TO

    def tile(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        if method != "auto":
            return self._borrowing.tile(X, method, some, shared)
        values = shared.once(self._own, X, self.draws.count)[:, some]
        shared.correlated(np.zeros(values.shape))  # The later variables count on its turn.
        return values

    def scores(self, X: Any, method: str, some: slice, shared: Shared) -> Array:
        return self._scores_of(self.distribution(X), self.tile(X, method, some, shared), some)

    def errors_at(self, X: Any) -> Errors:
        model, seen = unwrap(self.model, X)
        if not isinstance(model, SpatialEstimator) and predict_takes(model, "return_cov"):
            return StatedErrors(model, seen, np.arange(len(X)))
        return DrawnErrors.of(self._own(X, _N_FOR_CORRELATIONS))

    def _own(self, X: Any, count: int) -> Array:
        model, seen = unwrap(self.model, X)
        values = np.asarray(model.sample_y(seen, count, self.draws.own_seed), dtype=np.float64)
        if values.shape != (len(X), count):
            raise ValueError(
                f"{type(model).__name__}.sample_y must give a row a target and a column a "
                f"realization, shape {(len(X), count)}; it gave {values.shape}."
            )
        return to_outer_units(self.model, values)

    @cached_property
    def _borrowing(self) -> Copula:
        cause = (
            "The model's own sample_y cannot work tile by tile, by a given method, or for a "
            f"Gaussian process on over {DENSE_FIELD_UP_TO:,} targets"
        )
        if self._located is None:
            raise ValueError(f"{cause}. Use fewer targets, or GaussianSimulation(estimator=...).")
        warn(f"{cause}, so the realizations borrow their correlation from kriging of its samples.")
        return Copula(self.model, self.draws, None, self._located)
