"""The models that are tried, and the limits that they all keep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skgeouq._foreign import fit_member
from skgeouq._inputs import Samples
from skgeouq._utils import Array, check_number
from skgeouq.distributions import Distribution, ScoreTable, Tail, resolve_tails
from skgeouq.estimators._auto.blend import BlendedKrigingCCDF
from skgeouq.estimators._auto.forest import ForestCCDF
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._warped import WarpedCCDF
from skgeouq.preprocessing import NormalScoreTransformer

_SPIKE_SHARE, _SPIKE_COUNT = 0.07, 5  # Of samples with one value, which no formula can warp.
_LOG_FROM = 2.0  # The greatest value over the least; below it a logarithm is nearly straight.
_LOG_CAP = 3.0  # Times the greatest value: a lognormal tail is not to be trusted further.
_LOG_FLOOR = 1e-3  # Times the least value.
_LOG_KNOTS = 512
_FOREST_FROM = 50  # Sites.
_FOREST_UP_TO = 5_000  # Without covariates, a forest of a part of the sites is no match.
_FAR_FROM_ZERO = 6.0  # Deviations; no normal distribution reaches zero from there.
_PILE_SHARE = 0.2  # Of the samples in the lowest tenth of the values' span from zero.


class Candidate(NamedTuple):
    """A fitted model, and its leave-one-out distributions at the probe rows."""

    transform: str
    estimator: Any
    held_out: Distribution


class LogarithmCCDF(WarpedCCDF):
    """Works in the logarithm of positive values, as a finely broken line, within ``limits``."""

    def __init__(self, estimator: Any, *, limits: tuple[float, float] = (0.0, np.inf)) -> None:
        self.estimator = estimator
        self.limits = limits

    def _fit_table(self, samples: Samples) -> None:
        low = max(_LOG_FLOOR * samples.values.min(), self.limits[0])
        high = min(_LOG_CAP * samples.values.max(), self.limits[1])
        values = np.geomspace(low, high, _LOG_KNOTS)
        scores = np.log(values / np.median(samples.values))
        self._log_table = ScoreTable(scores, values, Tail(values[0]), Tail(values[-1]))

    @property
    def _table(self) -> ScoreTable:
        return self._log_table


def check_limits(limits: Any, values: Array) -> tuple[float | None, float]:
    """The user's limits; an open lower one stays ``None``."""
    if limits is not None and np.shape(np.array(limits, dtype=object)) != (2,):
        raise ValueError(f"limits must be (low, high), where either may be None; got {limits!r}.")
    low, high = (None, None) if limits is None else limits
    if low is not None and low != -np.inf:
        check_number(low, "limits[0] (the data's least value is its bound)", high=values.min())
    if high is None or high == np.inf:
        return low, np.inf
    return low, check_number(high, "limits[1] (the data's greatest is its bound)", values.max())


def fit_candidates(
    samples: Samples, n_sites: int, probes: Array, limits: Any, options: dict[str, Any]
) -> Iterator[Candidate]:
    """Fit each model that suits the samples. ``options`` are those of the kriging."""
    values, groups = samples.values, samples.groups
    low, high = check_limits(limits, values)
    transformer = _transformer(values, low, high)

    def warped(name: str, model: WarpedCCDF) -> Candidate:
        fitted = fit_member(model, samples)
        return Candidate(name, fitted, fitted._adjust(fitted.estimator_._at_probe_rows(groups)))

    kriging = BlendedKrigingCCDF(**options)
    yield (scores := warped("normal scores", NormalScoreCCDF(kriging, transformer=transformer)))
    if samples.censored is not None:
        return
    most_tied = np.unique(values, return_counts=True)[1].max()
    if scores.estimator.estimator_._censored is None or most_tied < _SPIKE_COUNT:
        if low is None:
            low = 0.0 if _stays_positive(values, scores.estimator.estimator_) else -np.inf
        is_bounded = np.isfinite([low, high]).any()
        plain = BlendedKrigingCCDF(limits=(low, high) if is_bounded else None, **options)
        fitted = fit_member(plain, samples)
        yield Candidate("none", fitted, fitted._at_probe_rows(groups))
        if 0 < _LOG_FROM * values.min() < values.max():
            yield warped("logarithm", LogarithmCCDF(kriging, limits=(low, high)))
    has_covariates = options["covariates"] is not None
    is_plain = not (samples.errors.any() or options["radius"])
    if is_plain and n_sites >= _FOREST_FROM and (has_covariates or n_sites <= _FOREST_UP_TO):
        columns = {name: options[name] for name in ("coords", "covariates")}
        forest = ForestCCDF(scores.estimator.variogram_, transformer=transformer, **columns)
        fitted = fit_member(forest, samples)
        yield Candidate("indicators", fitted, fitted._leave_out_rows(probes, groups))


def _transformer(values: Array, low: float | None, high: float) -> NormalScoreTransformer:
    """The usual tails, cut short by the limits; a far limit must not stretch them."""
    lower, upper = resolve_tails(values, "linear", "linear", None)
    is_tighter = low is not None and low > lower.limit
    return NormalScoreTransformer(
        limits=(low if is_tighter else None, high if high < upper.limit else None)
    )


def _stays_positive(values: Array, kriging: BlendedKrigingCCDF) -> bool:
    """Whether zero is a floor. A trend may pass through it, unless the values pile up there."""
    if values.min() < 0:
        return False
    if kriging.drift_.degree:
        return bool(np.mean(values < values.max() / 10) > _PILE_SHARE)
    return bool(values.min() < _FAR_FROM_ZERO * values.std())
