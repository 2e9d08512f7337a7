"""The accuracy plot, the PIT histogram, and the base of the displays that check a model."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._foreign import fit_with
from skgeouq._utils import warn
from skgeouq.distributions import Distribution
from skgeouq.metrics import (
    AccuracyScores,
    GoodnessTest,
    PitTest,
    accuracy_scores,
    check_pair,
    pit_test,
)
from skgeouq.model_selection import (
    check_classifier,
    held_out,
    measured_rows,
    predict_distribution,
    was_fitted_on,
)
from skgeouq.plotting._base import (
    BLUE,
    GUIDE,
    Axes,
    Display,
    caption,
    color,
    count_drawn,
    headroom,
    legend,
)

_FAULTS: dict[str | None, str] = {"shape": "wrong shape", "bias": "biased", "mean": "wrong mean"}


class CheckingDisplay(Display):
    """Never passes off a model's fit to its own samples as a test."""

    @classmethod
    @abstractmethod
    def from_predictions(
        cls, y_true: ArrayLike, distribution: Any, *, name: str | None = None, ax: Axes = None
    ) -> Self: ...

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike,
        *,
        leave_one_out: bool = False,
        groups: ArrayLike | None = None,
        buffer: float | None = None,
        **options: Any,
    ) -> Self:
        """Check a model against the true values ``y`` at ``X``.

        Kriging is exact at its own samples. So if these are the data that the estimator was
        fitted on, the picture is of leave-one-out distributions.

        Parameters
        ----------
        estimator : fitted estimator
            Anything that :func:`~skgeouq.model_selection.predict_distribution` accepts.
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        leave_one_out : bool, default=False
            Use leave-one-out on any data, fitting a copy of the estimator if need be. Set it
            for an unfitted model, or one from another library, whose samples are not known.
        groups : array-like of shape (n_samples,), optional
        buffer : float, optional
            As for :func:`~skgeouq.model_selection.loo_scores`; either implies leave-one-out.
        **options
            Of :meth:`from_predictions`, such as ``name`` and ``ax``.

        Returns
        -------
        display
        """
        check_classifier(estimator, False)
        _, distribution = held_out_or_none(estimator, X, y, leave_one_out, groups, buffer)
        y, rows = measured_rows(estimator, y)
        if distribution is None:
            distribution = predict_distribution(estimator, X)[rows]
            _warn_if_exact(y, distribution)
        return cls.from_predictions(y, distribution, **options)


def held_out_or_none(
    estimator: Any, X: Any, y: Any, leave_one_out: bool, groups: Any, buffer: float | None
) -> tuple[Any, Any]:
    """The fitted model, and its leave-one-out if that is asked for or these are its samples."""
    if not was_fitted_on(estimator, X, y):
        if not leave_one_out and groups is None and buffer is None:
            return estimator, None
        estimator = fit_with(estimator, X, y, groups=groups)
    return estimator, held_out(estimator, X, y, groups, buffer)


def _warn_if_exact(y: ArrayLike, distribution: Distribution) -> None:
    truth, distribution = check_pair(y, distribution)
    miss = np.abs(distribution.quantiles([0.001, 0.999]) - truth[:, None]).max(axis=1)
    # A few are by chance, as where a model is sure of a zero.
    if (is_exact := miss <= 1e-3 * truth.std()).mean() > 0.1:
        warn(
            f"The model is exact at {is_exact.sum():,} of these {len(truth):,} locations, so "
            "it was probably fitted on them and the picture flatters it. Give held-out "
            "samples, or leave_one_out=True."
        )


def verdict_of(test: GoodnessTest) -> str:
    degree = ", slightly" if test.fault is not None and not test.matters else ""
    return f"Verdict: {_FAULTS.get(test.fault, test.verdict)}{degree}"


@dataclass(eq=False)
class AccuracyDisplay(CheckingDisplay):
    """The share of true values inside each central interval, against its probability.

    Above the diagonal the intervals are too wide, and below it too narrow. Draw on the same
    axes again to compare models.

    Parameters
    ----------
    scores : AccuracyScores
        From ``accuracy_scores`` or ``loo_scores``.
    test : GoodnessTest, optional
        Adds its band and its verdict.
    name : str, optional
        Of the model.

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> model = OrdinaryKrigingCCDF(field.variogram).fit(field.X, field.y)
    >>> display = AccuracyDisplay.from_estimator(model, field.X, field.y)  # Leave-one-out.
    >>> display.scores.goodness > 0.9
    True
    """

    scores: AccuracyScores
    _: KW_ONLY
    test: GoodnessTest | None = None
    name: str | None = None

    @classmethod
    def from_predictions(
        cls, y_true: ArrayLike, distribution: Any, *, name: str | None = None, ax: Axes = None
    ) -> Self:
        """Draw held-out distributions against their true values.

        Parameters
        ----------
        y_true : array-like of shape (n,)
        distribution : Distribution or frozen scipy distribution
        name : str, optional
        ax : matplotlib Axes, optional

        Returns
        -------
        AccuracyDisplay
        """
        return cls(accuracy_scores(y_true, distribution), name=name).plot(ax)

    @classmethod
    def from_test(cls, test: GoodnessTest, *, name: str | None = None, ax: Axes = None) -> Self:
        """Draw the curve with the band that holds a correct model's whole curve.

        Parameters
        ----------
        test : GoodnessTest
            From ``goodness_test`` or ``loo_goodness_test``.
        name : str, optional
        ax : matplotlib Axes, optional

        Returns
        -------
        AccuracyDisplay
        """
        if not isinstance(test, GoodnessTest):
            raise TypeError(
                "test must be the result of goodness_test or loo_goodness_test; got "
                f"{type(test).__name__}. For scores alone, use AccuracyDisplay(scores).plot()."
            )
        return cls(test.scores, test=test, name=name).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        scores, test, number = self.scores, self.test, count_drawn(ax, "coverage")
        if not number:
            ax.plot([0, 1], [0, 1], **GUIDE)
            note = {"color": "0.4", "fontsize": "small", "style": "italic"}
            ax.text(0.03, 0.97, "Too wide", va="top", **note)
            ax.text(0.97, 0.5, "Too narrow", ha="right", **note)
        summary = (
            f"A {scores.accuracy:.2f}  P {scores.precision:.2f}  G {scores.goodness:.2f}  "
            f"U {scores.uncertainty:.3g}"
        )
        if test is not None:
            summary += f"\n{verdict_of(test)}"
        (curve,) = ax.plot(
            scores.p,
            scores.coverage,
            color=color(number),
            gid="coverage",
            label=caption(self.name, summary, "\n"),
        )
        if test is not None:
            ax.fill_between(
                scores.p,
                test.lower,
                test.upper,
                color=color(number),
                alpha=0.15,
                linewidth=0,
                label=f"{100 * test.confidence:g}% band of a correct model",
            )
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
        ax.set(xlabel="Probability of the interval", ylabel="Share of true values inside")
        # Three entries would hide the curves, but only a layout engine makes room outside.
        if number >= 2 and ax.figure.figure.get_layout_engine() is not None:
            legend(ax, "upper left", handlelength=1.2, bbox_to_anchor=(1, 1))
        else:
            legend(ax, "lower right", handlelength=1.2)
        return curve


@dataclass(eq=False)
class PitDisplay(CheckingDisplay):
    """Where the true values fall in their distributions; flat if those are right.

    A U means intervals that are too narrow, a hump too wide, and a slope bias. The p-value
    treats the locations as independent.

    Parameters
    ----------
    test : PitTest or GoodnessTest
        From ``pit_test``; or from ``loo_goodness_test``, whose verdict then takes the place of the
        p-value, since it counts the correlation between errors.
    name : str, optional
        Of the model.

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> display = PitDisplay.from_predictions([0.1, 0.2, 0.3, 0.9], uniform(), bins=2)
    >>> display.test.counts.tolist()
    [3.0, 1.0]
    """

    test: PitTest | GoodnessTest
    _: KW_ONLY
    name: str | None = None

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        distribution: Any,
        *,
        bins: int = 10,
        name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw held-out distributions against their true values.

        Parameters
        ----------
        y_true, distribution, name, ax
            As for :meth:`AccuracyDisplay.from_predictions`.
        bins : int, default=10

        Returns
        -------
        PitDisplay
        """
        return cls(pit_test(y_true, distribution, bins=bins), name=name).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        if isinstance(test := self.test, GoodnessTest):
            counts, result = test.pit_counts, verdict_of(test)
        else:
            pvalue = "p < 0.001" if test.pvalue < 0.001 else f"p = {test.pvalue:.2g}"
            counts, result = test.counts, f"χ² test, {pvalue}"
        edges = np.linspace(0, 1, len(counts) + 1)
        bars = ax.stairs(
            counts, edges, fill=True, color=BLUE, alpha=0.7, label=caption(self.name, result)
        )
        ax.axhline(counts.mean(), label="Expected of a correct model", **GUIDE)
        ax.set(xlim=(0, 1), xlabel="Cumulative probability of the true value", ylabel="Count")
        headroom(ax, 0.28)
        legend(ax, "upper center")
        return bars
