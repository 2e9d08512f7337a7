"""The models that are tried, and the limits that they all keep."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import skew
from sklearn.base import clone
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO, DENSE_REPEATS_UP_TO
from skgeouq._foreign import fit_member, unwrap
from skgeouq._inputs import Training
from skgeouq._model import uncensored_histogram
from skgeouq._utils import Array
from skgeouq.distributions import Distribution, ScoreTable, Tail, resolve_tails
from skgeouq.estimators._auto.blend import BlendedKrigingCCDF
from skgeouq.estimators._auto.boosting import N_FOLDS, BoostedKrigingCCDF
from skgeouq.estimators._auto.forest import ForestCCDF, probe_rows, site_units
from skgeouq.estimators._auto.shrinkage import ShrinkageCCDF
from skgeouq.estimators._auto.terms import SITES_A_TERM
from skgeouq.estimators._kriging import OrdinaryKrigingCCDF
from skgeouq.estimators._limits import check_limits, natural_floor
from skgeouq.estimators._normal_score import NormalScoreCCDF
from skgeouq.estimators._regression import RegressionKrigingCCDF
from skgeouq.estimators._warped import WarpedCCDF
from skgeouq.metrics import accuracy_scores, as_measured, crps
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Variogram, template_of

_SPIKE, _FEW_TIES = 0.2, 5  # A share and a count of equal values, which no formula can warp.
_LOG_FROM = 2.0  # The greatest value over the least; below it a logarithm is nearly straight.
_TOO_SKEWED = 3.0  # For kriging of the values themselves to earn any weight.
_LOG_CAP = 3.0  # Times the greatest value: a lognormal tail is not to be trusted further.
_LOG_FLOOR = 1e-3  # Times the least value.
_LOG_KNOTS = 512
_FOREST_FROM = 50, 20  # Sites, without covariates and with.
_FOREST_UP_TO = 5_000  # Without covariates, a forest of a part of the sites is no match.
_TEMPERATURE = 0.05  # A candidate whose CRPS is this share above the least weighs 1 / e as much.
_NOISE = 1.5  # Chance moves a score by a share that falls as the root of the number of sites.
_LEAST_WEIGHT = 0.05  # A lighter member is not worth its time.
_PENALTIES = np.logspace(-3, 6, 19)
_DRIFTS = {"boosting": "boosted trees", "shrinkage": "the shrunk covariates"}


class Candidate(NamedTuple):
    """A fitted model, and its leave-one-out scores."""

    transform: str
    variogram: Variogram
    crps: float
    goodness: float
    drift: str | None
    model: str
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


class Candidates:
    """Fits and scores the models that suit the samples. ``options`` are those of the kriging."""

    def __init__(self, samples: Training, sites: Sites, limits: Any, options: dict) -> None:
        self._samples, self._sites, self._options = samples, sites, options
        self._low, self._high = check_limits(limits, samples.values)
        support = uncensored_histogram(samples.values, samples.weights, samples.censored, None)[0]
        self._transformer = _transformer(support, self._low, self._high)

    def fit(self, n_covariates: int, regressors: Sequence[Any]) -> Iterator[Candidate]:
        n = len(self._sites)
        # Slopes are fitted to a thousand sites at most.
        is_narrow = SITES_A_TERM * n_covariates <= min(n, DENSE_REPEATS_UP_TO)
        regression = "linear" if is_narrow else None
        is_boosted = n > DENSE_REPEATS_UP_TO and 0 < n_covariates < n and self._suits_boosting()
        floors = {natural_floor(self._samples.values, has_trend) for has_trend in (False, True)}
        if self._low is None and len(floors) == 1:
            self._low = floors.pop()
        transforms = ["normal scores", *self._formulas()]
        # Large fits run side by side, unless the later ones wait on what the first one finds.
        are_apart = n > DENSE_REPEATS_UP_TO and self._low is not None and not is_boosted
        fit = partial(self._kriging, regression=regression)
        first = transforms if are_apart else transforms[:1]
        scores, *_ = krigings = map_chunks(fit, first, self._options["n_jobs"])
        yield from krigings
        if self._low is None:
            has_trend = bool(scores.estimator.estimator_.drift_.design.degree)
            self._low = natural_floor(self._samples.values, has_trend)
        if n > DENSE_REPEATS_UP_TO and not is_narrow:
            regressors = [*regressors, make_pipeline(StandardScaler(), RidgeCV(_PENALTIES))]
        yield from map(self._regression_kriging, regressors)

        if is_boosted:
            boosting = BoostedKrigingCCDF(**self._given("coords", "covariates", "n_jobs"))
            yield (boosted := self._in_transform("boosting", "normal scores", boosting))
            if weights_of([boosted.crps, scores.crps])[1] == 0:
                return  # Another transform would not make up so much.
        for transform in transforms[len(first) :]:
            krigings.append(fit(transform))
            yield krigings[-1]
        if is_boosted and n > ALL_DATA_UP_TO:
            return  # Forests are no match for it.

        best = min(krigings, key=lambda candidate: candidate.crps).transform
        is_small = SITES_A_TERM <= n <= DENSE_REPEATS_UP_TO
        if n_covariates and is_small and not self._options["radius"]:
            shrinkage = ShrinkageCCDF(**self._given("coords", "covariates"))
            yield self._in_transform("shrinkage", best, shrinkage)
        if n >= _FOREST_FROM[n_covariates > 0] and n > n_covariates:
            yield from self._forests(best, scores.variogram, n_covariates > 0)

    def _forests(self, transform: str, variogram: Any, has_covariates: bool) -> Iterator[Candidate]:
        if has_covariates:
            yield self._kriging(transform, "forest")
        is_match = has_covariates or len(self._sites) <= _FOREST_UP_TO
        if is_match and self._suits_trees() and self._samples.censored is None:
            options = self._given("coords", "covariates", "n_jobs")
            forest = ForestCCDF(variogram, transformer=self._transformer, **options)
            yield self._in_transform("forest", "indicators", forest)

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: self._options[name] for name in names}

    def _formulas(self) -> list[str]:
        """The transforms besides normal scores, which alone suit censoring or a large spike."""
        values = self._samples.values
        most_tied = np.unique(values, return_counts=True)[1].max()
        if self._samples.censored is not None or most_tied >= max(_SPIKE * len(values), _FEW_TIES):
            return []
        if not 0 <= _LOG_FROM * values.min() < values.max() or skew(values) <= 0:
            return ["none"]
        return ["logarithm"] if skew(values) > _TOO_SKEWED else ["none", "logarithm"]

    def _suits_trees(self) -> bool:
        """They know neither measurement error nor a search radius."""
        return not (self._samples.errors.any() or self._options["radius"])

    def _suits_boosting(self) -> bool:
        return (
            self._suits_trees() and site_units(self._sites, self._samples.groups).max() >= N_FOLDS
        )

    def _kriging(self, transform: str, regression: str | None) -> Candidate:
        options = self._options | (
            {"regression": regression} if regression else {"covariates": None}
        )
        return self._in_transform("kriging", transform, BlendedKrigingCCDF(**options))

    def _in_transform(self, name: str, transform: str, model: Any) -> Candidate:
        limits: Any = self._low, self._high
        if transform == "normal scores":
            model = NormalScoreCCDF(model, transformer=self._transformer)
        elif transform == "logarithm":
            model = LogarithmCCDF(model, limits=limits)
        elif transform == "none":
            model = clone(model).set_params(limits=limits)
        fitted = fit_member(model, self._samples)
        inner = fitted.estimator_ if isinstance(fitted, WarpedCCDF) else fitted
        held_out = inner._at_probe_rows(self._samples.groups)
        held_out = held_out if inner is fitted else fitted._adjust(held_out)
        drift = inner.drift_.words if name == "kriging" else _DRIFTS.get(name)
        return self._judge(name, transform, drift or None, fitted, held_out)

    def _regression_kriging(self, regressor: Any) -> Candidate:
        search = self._given("n_neighbors", "radius", "max_per_octant", "max_per_group", "n_jobs")
        model = RegressionKrigingCCDF(
            regressor,
            OrdinaryKrigingCCDF(template_of(self._options["variogram"]), **search),
            limits=(self._low, self._high),
            **self._given("coords", "covariates"),
        )
        fitted = fit_member(model, self._samples)
        held_out = fitted._leave_out(self._samples.groups, None)[probe_rows(self._sites)]
        name = type(unwrap(regressor)[0]).__name__
        return self._judge("regression kriging", "none", name, fitted, held_out)

    def _judge(
        self, name: str, transform: str, drift: str | None, fitted: Any, held_out: Distribution
    ) -> Candidate:
        rows, samples = probe_rows(self._sites), self._samples
        y, bounds = samples.values[rows], samples.censored
        held_out = as_measured(
            held_out, y, samples.errors[rows], None if bounds is None else bounds[rows]
        )
        scores = crps(y, held_out), accuracy_scores(y, held_out, uncertainty="iqr").goodness
        return Candidate(transform, fitted.variogram_, *scores, drift, name, fitted)


def weights_of(scores: Sequence[float], n_sites: float = np.inf) -> Array:
    """Of candidates with these CRPS, whose differences are noisy if ``n_sites`` is small."""
    temperature = max(_TEMPERATURE, _NOISE / np.sqrt(n_sites))
    weights = np.exp((1 - np.divide(scores, min(scores))) / temperature)
    weights *= weights >= _LEAST_WEIGHT * weights.sum()
    return weights / weights.sum()


def _transformer(values: Array, low: float | None, high: float) -> NormalScoreTransformer:
    """The usual tails, cut short by the limits; a far limit must not stretch them."""
    lower, upper = resolve_tails(values, "linear", "linear", None)
    is_tighter = low is not None and low > lower.limit
    return NormalScoreTransformer(
        limits=(low if is_tighter else None, high if high < upper.limit else None)
    )
