"""Several models side by side, and which of them to use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from skgeouq._utils import Seed, number, table, warn
from skgeouq.metrics import GoodnessTest, crps
from skgeouq.model_selection._held_out import Params, check_classifier, fit_once, measured_rows
from skgeouq.model_selection._validation import judge_fitted

COVERAGE = "The share of true values inside the 50%, 80% and 95% intervals:"
_CENTILES = (50, 80, 95)
_NEAR_BEST = 1.05  # A little CRPS is worth giving up for intervals that can be trusted.
_FEW_SAMPLES = 30


@dataclass(frozen=True)
class Assessment:
    """A fitted ``estimator``, the ``test`` of its left-out predictions, and their ``crps``."""

    estimator: Any
    test: GoodnessTest
    crps: float

    @property
    def is_sound(self) -> bool:
        """Whether it has no fault, or one too small to matter."""
        return not (self.test.fault and self.test.matters)

    @property
    def coverage(self) -> dict[float, float]:
        """The share of true values in the central intervals of a few probabilities."""
        return {p / 100: float(self.test.scores.coverage[p - 1]) for p in _CENTILES}

    @property
    def finding(self) -> str:
        """The verdict in a few words, which follow "its"."""
        test, slightly = self.test, "slightly " if self.is_sound else ""
        if test.fault == "shape":
            return f"distributions have {slightly}the wrong shape"
        if test.fault == "mean":
            return f"mean is too {'low' if test.predicted_mean < test.sample_mean else 'high'}"
        if test.verdict == "biased":
            return f"predictions are {slightly}biased {'low' if test.mean_pit > 0.5 else 'high'}"
        if test.verdict == "consistent":
            return "intervals are consistent with the data"
        return f"intervals are {slightly}{test.verdict}"


@dataclass(frozen=True)
class ModelComparison:
    """What :func:`compare_models` gives; ``results`` has an :class:`Assessment` for each name."""

    results: dict[str, Assessment]

    @property
    def recommended(self) -> str:
        """The name with the least CRPS, unless a sound model comes within 5% of that."""
        scores = {name: result.crps for name, result in self.results.items()}
        ranked = sorted(scores, key=scores.__getitem__)
        close = (name for name in ranked if scores[name] <= _NEAR_BEST * scores[ranked[0]])
        return next((name for name in close if self.results[name].is_sound), ranked[0])

    @property
    def best_estimator(self) -> Any:
        """The recommended model, as it was fitted and tested."""
        return self.results[self.recommended].estimator

    @property
    def advice(self) -> str:
        """The recommendation and its reason, in a sentence."""
        chosen, best = self.recommended, self.results[self.recommended]
        if len(self.results) == 1:
            return f"The model is {chosen}, and its {best.finding}."
        near = "near " * any(result.crps < best.crps for result in self.results.values())
        link = "and" if best.is_sound else "but take care, since"
        return f"Use {chosen}: its CRPS is {near}the least, {link} its {best.finding}."

    def summary(self) -> str:
        """The scores, the verdicts and the advice, as ``skgeouq assess`` prints them."""
        scores, findings = comparison_rows(self)
        return "\n\n".join([table(scores), COVERAGE, table(findings, left=(0, 4)), self.advice])


def comparison_rows(comparison: ModelComparison) -> tuple[list[list[str]], list[list[str]]]:
    """The cells of the table of scores, and of the table of verdicts."""
    scores = [["model", "A", "P", "G", "U", "CRPS"]]
    findings = [["model", *(f"in {p}%" for p in _CENTILES), "verdict"]]
    for name, result in comparison.results.items():
        found = result.test.scores
        shares = (f"{s:.3f}" for s in (found.accuracy, found.precision, found.goodness))
        scores.append([name, *shares, number(found.uncertainty), number(result.crps)])
        findings.append([name, *(f"{s:.0%}" for s in result.coverage.values()), result.finding])
    return scores, findings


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
) -> ModelComparison:
    """Test several models by leave-one-out, and recommend one.

    Parameters
    ----------
    estimators : dict of str to estimator
    X, y, groups, buffer, random_state, params, prefit
        As for :func:`loo_goodness_test`.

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
    results = {}
    for name, estimator in estimators.items():
        check_classifier(estimator, False)
        fitted = fit_once(estimator, X, y, groups, params, prefit)
        test = judge_fitted(fitted, X, y, groups, buffer, params, random_state)
        values = measured_rows(fitted, y)[0]
        results[name] = Assessment(fitted, test, crps(values, test.distribution))
    if (n := len(test.distribution)) < _FEW_SAMPLES:
        warn(f"With only {n} samples even a poor model can pass as consistent.")
    return ModelComparison(results)
