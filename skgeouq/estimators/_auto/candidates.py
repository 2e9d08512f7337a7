"""The models that are tried, and the limits that they all keep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import skew

from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._foreign import fit_member
from skgeouq._inputs import Training
from skgeouq._model import uncensored_histogram
from skgeouq._utils import Array, check_number
from skgeouq.distributions import Distribution, ScoreTable, Tail, resolve_tails
from skgeouq.estimators._auto.blend import BlendedKrigingCCDF, probe_rows
from skgeouq.estimators._auto.forest import ForestCCDF
from skgeouq.estimators._auto.terms import SITES_A_TERM
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._warped import WarpedCCDF
from skgeouq.metrics import accuracy_scores, as_measured, crps
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Variogram

_SPIKE, _FEW_TIES = 0.2, 5  # A share and a count of equal values, which no formula can warp.
_LOG_FROM = 2.0  # The greatest value over the least; below it a logarithm is nearly straight.
_TOO_SKEWED = 3.0  # For kriging of the values themselves to earn any weight.
_LOG_CAP = 3.0  # Times the greatest value: a lognormal tail is not to be trusted further.
_LOG_FLOOR = 1e-3  # Times the least value.
_LOG_KNOTS = 512
_FOREST_FROM = 50  # Sites.
_FOREST_UP_TO = 5_000  # Without covariates, a forest of a part of the sites is no match.
_FAR_FROM_ZERO = 6.0  # Deviations; no normal distribution reaches zero from there.
_PILE_SHARE = 0.2  # Of the samples in the lowest tenth of the values' span from zero.


class Candidate(NamedTuple):
    """A fitted model, and its leave-one-out scores."""

    transform: str
    variogram: Variogram
    crps: float
    goodness: float
    drift: str | None
    estimator: Any


class LogarithmCCDF(WarpedCCDF):
    """Works in the logarithm of the values, as a finely broken line, within ``limits``.

    If some are zero, half the tenth centile of the others is added first.
    """

    def __init__(self, estimator: Any, *, limits: tuple[float, float] = (0.0, np.inf)) -> None:
        self.estimator = estimator
        self.limits = limits

    def _fit_table(self, samples: Training) -> None:
        data = samples.values
        shift = 0.0 if data.min() else np.quantile(data[data > 0], 0.1) / 2
        low = max(_LOG_FLOOR * data.min(), self.limits[0])
        high = min(_LOG_CAP * data.max(), self.limits[1])
        values = np.geomspace(low + shift, high + shift, _LOG_KNOTS) - shift
        values[[0, -1]] = low, high
        scores = np.log((values + shift) / np.median(data + shift))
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


class Candidates:
    """Fits and scores the models that suit the samples. ``options`` are those of the kriging."""

    def __init__(self, samples: Training, sites: Sites, limits: Any, options: dict) -> None:
        self._samples, self._sites, self._options = samples, sites, options
        self._low, self._high = check_limits(limits, samples.values)
        support = uncensored_histogram(samples.values, samples.weights, samples.censored, None)[0]
        self._transformer = _transformer(support, self._low, self._high)

    def fit(self, n_covariates: int) -> Iterator[Candidate]:
        """Every transform comes first; then other uses of covariates, in the best of them."""
        values, n = self._samples.values, len(self._sites)
        fitted = [self._kriging("normal scores", "chosen")]
        yield (scores := fitted[0])
        if self._low is None:
            has_trend = bool(scores.estimator.estimator_.drift_.design.degree)
            self._low = 0.0 if _stays_positive(values, has_trend) else -np.inf
        for transform in self._formulas():
            fitted.append(self._kriging(transform, "chosen"))
            yield fitted[-1]
        if n_covariates:
            suits = {"linear": n >= SITES_A_TERM * n_covariates, "forest": n >= _FOREST_FROM}
            fitted.sort(key=lambda candidate: candidate.crps)
            for best in fitted[: 2 if n <= DENSE_REPEATS_UP_TO else 1]:
                yield from (self._kriging(best.transform, way) for way in suits if suits[way])
        if n >= _FOREST_FROM and (n_covariates or n <= _FOREST_UP_TO) and self._suits_a_forest():
            columns = {name: self._options[name] for name in ("coords", "covariates", "n_jobs")}
            forest = ForestCCDF(scores.variogram, transformer=self._transformer, **columns)
            forest = fit_member(forest, self._samples)
            held_out = forest._leave_out_rows(probe_rows(self._sites))
            yield self._judge("indicators", None, forest, held_out)

    def _formulas(self) -> list[str]:
        """The transforms besides normal scores, which alone suit censoring or a large spike."""
        values = self._samples.values
        most_tied = np.unique(values, return_counts=True)[1].max()
        if self._samples.censored is not None or most_tied >= max(_SPIKE * len(values), _FEW_TIES):
            return []
        if not 0 <= _LOG_FROM * values.min() < values.max() or skew(values) <= 0:
            return ["none"]
        return ["logarithm"] if skew(values) > _TOO_SKEWED else ["none", "logarithm"]

    def _suits_a_forest(self) -> bool:
        """It knows neither error, nor censoring, nor a search radius."""
        samples = self._samples
        return not (samples.errors.any() or samples.censored is not None or self._options["radius"])

    def _kriging(self, transform: str, regression: str) -> Candidate:
        model: Any = BlendedKrigingCCDF(regression=regression, **self._options)
        limits: Any = self._low, self._high
        if transform == "normal scores":
            model = NormalScoreCCDF(model, transformer=self._transformer)
        elif transform == "logarithm":
            model = LogarithmCCDF(model, limits=limits)
        elif np.isfinite(limits).any():
            model.set_params(limits=limits)
        fitted = fit_member(model, self._samples)
        kriging = fitted if transform == "none" else fitted.estimator_
        held_out = kriging._at_probe_rows(self._samples.groups)
        held_out = held_out if transform == "none" else fitted._adjust(held_out)
        return self._judge(transform, kriging.drift_.words or None, fitted, held_out)

    def _judge(self, transform: str, drift: Any, fitted: Any, held_out: Distribution) -> Candidate:
        rows, samples = probe_rows(self._sites), self._samples
        y, bounds = samples.values[rows], samples.censored
        held_out = as_measured(
            held_out, y, samples.errors[rows], None if bounds is None else bounds[rows]
        )
        goodness = accuracy_scores(y, held_out, uncertainty="iqr").goodness
        return Candidate(transform, fitted.variogram_, crps(y, held_out), goodness, drift, fitted)


def _transformer(values: Array, low: float | None, high: float) -> NormalScoreTransformer:
    """The usual tails, cut short by the limits; a far limit must not stretch them."""
    lower, upper = resolve_tails(values, "linear", "linear", None)
    is_tighter = low is not None and low > lower.limit
    return NormalScoreTransformer(
        limits=(low if is_tighter else None, high if high < upper.limit else None)
    )


def _stays_positive(values: Array, has_trend: bool) -> bool:
    """Whether zero is a floor. A trend may pass through it, unless the values pile up there."""
    if values.min() < 0:
        return False
    if has_trend:
        return bool(np.mean(values < values.max() / 10) > _PILE_SHARE)
    return bool(values.min() < _FAR_FROM_ZERO * values.std())
