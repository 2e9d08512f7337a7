"""Several models beside the global histogram, which each has to beat, and which of them to use."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._foreign import fold_labels
from skgeouq._model import uncensored_histogram
from skgeouq._utils import Array, Seed, number, ratio, read_censored, table, take, warn
from skgeouq.distributions import BackTransformed, Normal, ScoreTable, pool, resolve_tails
from skgeouq.metrics import AccuracyScores, GoodnessTest, accuracy_scores, as_measured, crps
from skgeouq.model_selection._held_out import (
    Params,
    check_classifier,
    fit_once,
    measured_rows,
    measurement_of,
)
from skgeouq.model_selection._splitters import Matching, matching_for
from skgeouq.model_selection._validation import judge_fitted

_N_FOLDS = 10
COVERAGE = "The share of true values inside the 50%, 80% and 95% intervals:"
_CENTILES = (50, 80, 95)
_NEAR_BEST = 1.05  # A little CRPS is worth giving up for intervals that can be trusted.
_FEW_SAMPLES = 30
_LITTLE_SKILL = 0.1
_DIFFERENT = 0.1  # A relative gap between two values of CRPS that is worth a sentence.
ON_THE_MAP = "On the map, where the samples were left out at the distances of the targets:"


class Baseline(NamedTuple):
    """The ``scores`` and the ``crps`` of the histogram of the other samples."""

    scores: AccuracyScores
    crps: float

    @classmethod
    def of(cls, values: Array, groups: Any, censored: Any) -> Self:
        """In ten folds of whole ``groups``."""
        bounds, weights = read_censored(censored, values), np.ones(len(values))
        fold = fold_labels(values.argsort(kind="stable").argsort(), groups, _N_FOLDS)
        parts = []
        for is_out in fold == np.unique(fold)[:, None]:
            kept = is_out if is_out.all() else ~is_out
            known = None if bounds is None else bounds[kept]
            support, mass = uncensored_histogram(values[kept], weights[kept], known, None)
            tails = resolve_tails(support, "linear", "linear", None)
            standard = Normal(np.zeros(is_out.sum()), 1.0)
            parts.append(BackTransformed(standard, ScoreTable.from_sample(support, mass, *tails)))
        pooled = pool(parts, fold.argsort(kind="stable").argsort())
        measured = as_measured(pooled, values, censored=bounds)
        return cls(accuracy_scores(values, measured), crps(values, measured))


@dataclass(frozen=True)
class Assessment:
    """A fitted ``estimator``, the ``test`` of its left-out predictions, and their ``crps``.

    ``skill`` is the share by which that lies below the CRPS of the global histogram. With targets,
    ``on_map`` has the same for folds that match them.
    """

    estimator: Any
    test: GoodnessTest
    crps: float
    skill: float
    on_map: "Assessment | None" = None

    @property
    def is_sound(self) -> bool:
        """Whether it has no fault, or one too small to matter."""
        return not (self.test.fault and self.test.matters)

    @property
    def coverage(self) -> dict[float, float]:
        """The share of true values in the central intervals of a few probabilities."""
        return coverage_of(self.test.scores)

    @property
    def finding(self) -> str:
        """The verdict in a few words, which follow "its"."""
        test, slightly = self.test, "slightly " if self.is_sound else ""
        if test.fault == "shape":
            return f"distributions have {slightly}the wrong shape"
        if test.fault == "mean":
            return f"mean is too {'low' if test.predicted_mean < test.sample_mean else 'high'}"
        # The head of the full finding. The test's verdict may name a lesser fault than that does.
        head = test.finding.partition(":")[0]
        return head.replace(" are ", f" are {slightly}") if test.fault else head


def coverage_of(scores: AccuracyScores) -> dict[float, float]:
    return {p / 100: float(scores.coverage[p - 1]) for p in _CENTILES}


@dataclass(frozen=True)
class ModelComparison:
    """What :func:`compare_models` gives.

    ``results`` has an :class:`Assessment` for each name. ``histogram`` has the ``scores`` and the
    ``crps`` of the global histogram, and with targets ``histogram_on_map`` has them for the map.
    """

    results: dict[str, Assessment]
    histogram: Baseline
    histogram_on_map: Baseline | None = None
    _matching: Matching | None = field(default=None, repr=False)

    @property
    def decisive(self) -> dict[str, Assessment]:
        """The results that the recommendation goes by: the map's, if there are any."""
        return {name: result.on_map or result for name, result in self.results.items()}

    @property
    def recommended(self) -> str:
        """The name with the least CRPS, unless a sound model comes within 5% of that."""
        results = self.decisive
        ranked = sorted(results, key=lambda name: results[name].crps)
        limit = _NEAR_BEST * results[ranked[0]].crps
        close = (name for name in ranked if results[name].crps <= limit)
        return next((name for name in close if results[name].is_sound), ranked[0])

    @property
    def best_estimator(self) -> Any:
        """The recommended model, as it was fitted and tested."""
        return self.results[self.recommended].estimator

    @property
    def map_differs(self) -> bool:
        """Whether the map is at other distances from the samples than they are from each other."""
        return bool(self.histogram_on_map and self._matching and not self._matching.is_plain)

    @property
    def advice(self) -> str:
        """The recommendation and its reason, and a warning if the model adds little."""
        results, chosen = self.decisive, self.recommended
        best, where = results[chosen], " on the map" if self.map_differs else ""
        near = "near " if any(result.crps < best.crps for result in results.values()) else ""
        link = "and" if best.is_sound else "but take care, since"
        advice = f"Use {chosen}: its CRPS{where} is {near}the least, {link} its {best.finding}."
        if len(results) == 1:
            advice = f"The model is {chosen}, and{where} its {best.finding}."
        if best.skill >= _LITTLE_SKILL:
            return advice
        gain = f"only {best.skill:.0%} below" if best.skill >= 0.005 else "no lower than"
        return (
            f"{advice} It adds little: its CRPS{where} is {gain} that of the global histogram, "
            "which ignores location. Its map says little about any one place; that takes closer "
            "samples, covariates or domains."
        )

    @property
    def remark(self) -> str:
        """How the scores of the map relate to those of the samples; empty without targets."""
        if (matching := self._matching) is None:
            return ""
        if self.histogram_on_map is None:
            return f"Scores for the map take {_FEW_SAMPLES} samples or more."
        if matching.is_plain:
            return "The samples cover the targets well, so these scores also apply to the map."
        name = self.recommended
        change = self.decisive[name].crps / self.results[name].crps
        gap = f"{change:.2g} times" if abs(change - 1) > _DIFFERENT else "about the same as"
        return (
            f"Half of the targets are over {number(matching.targets)} from a sample, and half of "
            f"the left-out samples over {number(matching.singly)}. On the map the CRPS of {name} "
            f"is {gap} that at the samples, and the recommendation goes by the map's."
        )

    def tables(self) -> list[tuple[str, list[list[str]]]]:
        """The sentence before each table, and its cells."""
        found = [("", _scores(self.results, self.histogram))]
        found.append((COVERAGE, _verdicts(self.results, self.histogram)))
        if self.map_differs and (histogram := self.histogram_on_map):
            each = zip(*(f(self.decisive, histogram) for f in (_scores, _verdicts)), strict=True)
            found.append((ON_THE_MAP, [[a[0], *a[-2:], *b[1:]] for a, b in each]))
        return found

    def summary(self) -> str:
        """The scores, the verdicts and the advice, as ``skgeouq assess`` prints them."""
        parts = [part for words, rows in self.tables() for part in (words, as_text(rows))]
        return "\n\n".join(filter(None, [*parts, self.remark, self.advice]))


def as_text(rows: list[list[str]]) -> str:
    return table(rows, left=(0, len(rows[0]) - 1) if rows[0][-1] == "verdict" else (0,))


def _scores(results: dict[str, Assessment], histogram: Baseline) -> list[list[str]]:
    rows = [["model", "A", "P", "G", "U", "CRPS", "skill"]]
    each = {name: (r.test.scores, r.crps, r.skill) for name, r in results.items()}
    for name, (found, error, skill) in (each | {"(histogram)": (*histogram, 0)}).items():
        shares = (f"{s:.3f}" for s in (found.accuracy, found.precision, found.goodness))
        rows.append([name, *shares, number(found.uncertainty), number(error), f"{skill:z.0%}"])
    return rows


def _verdicts(results: dict[str, Assessment], histogram: Baseline) -> list[list[str]]:
    rows = [["model", *(f"in {p}%" for p in _CENTILES), "verdict"]]
    each = {name: (r.test.scores, r.finding) for name, r in results.items()}
    for name, (found, verdict) in (each | {"(histogram)": (histogram.scores, "")}).items():
        rows.append([name, *(f"{s:.0%}" for s in coverage_of(found).values()), verdict])
    return rows


def compare_models(
    estimators: Mapping[str, Any],
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    buffer: float | None = None,
    random_state: Seed = 0,
    params: Params = None,
    prefit: bool = False,
    targets: Any = None,
) -> ModelComparison:
    """Test several models by leave-one-out, and recommend one.

    Parameters
    ----------
    estimators : dict of str to estimator
    X, y, groups, buffer, random_state, params, prefit
        As for :func:`loo_goodness_test`.
    targets : array-like, Grid or GeoDataFrame, optional
        Where the model will predict. Each is then tested for that map too, and recommended by it.

    Returns
    -------
    ModelComparison

    Examples
    --------
    >>> import numpy as np
    >>> from skgeouq import InverseDistanceCCDF, OrdinaryKrigingCCDF
    >>> models = {"kriging": OrdinaryKrigingCCDF(), "inverse distance": InverseDistanceCCDF()}
    >>> X = np.random.default_rng(0).uniform(0, 10, (60, 1))
    >>> compare_models(models, X, np.sin(X[:, 0])).recommended
    'kriging'
    """
    if not isinstance(estimators, Mapping) or not estimators:
        raise ValueError(
            f"estimators must be a dict such as {{'auto': AutoCCDF()}}; got {estimators!r}."
        )
    fitted = {}
    for name, estimator in estimators.items():
        check_classifier(estimator, False)
        fitted[name] = fit_once(estimator, X, y, groups, params, prefit)
    first = next(iter(fitted.values()))
    values, rows = measured_rows(first, y)
    values = np.asarray(values, dtype=float).ravel()
    if len(values) < _FEW_SAMPLES:
        warn(f"With only {len(values)} samples even a poor model can pass as consistent.")

    def assess(folds: Any) -> tuple[dict[str, Assessment], Baseline]:
        given = folds, measurement_of(first, X, y, params or {})["censored"]
        kept = np.arange(np.size(y))[rows]
        histogram = Baseline.of(values, *(None if a is None else take(a, kept) for a in given))
        results = {}
        for name, model in fitted.items():
            test = judge_fitted(model, X, y, groups, folds, buffer, params, random_state)
            error = crps(values, test.distribution)
            skill = 1 - float(ratio(error, np.asarray(histogram.crps), 1.0))
            results[name] = Assessment(model, test, error, skill)
        return results, histogram

    results, histogram = assess(groups)
    matching = None if targets is None else matching_for(first, X, rows, groups, targets)
    if matching is None or len(values) < _FEW_SAMPLES:
        return ModelComparison(results, histogram, None, matching)
    on_map, map_histogram = (results, histogram) if matching.is_plain else assess(matching.labels)
    results = {name: replace(result, on_map=on_map[name]) for name, result in results.items()}
    return ModelComparison(results, histogram, map_histogram, matching)
