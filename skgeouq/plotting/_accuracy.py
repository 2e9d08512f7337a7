"""The accuracy plot."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from numpy.typing import ArrayLike

from skgeouq.metrics import AccuracyScores, GoodnessTest, accuracy_scores
from skgeouq.plotting._base import GUIDE, Axes, caption, color, count_drawn, legend
from skgeouq.plotting._checking import CheckingDisplay

_FAULTS: dict[str | None, str] = {"shape": "wrong shape", "bias": "biased", "mean": "wrong mean"}


def verdict_of(test: GoodnessTest) -> str:
    is_slight = test.fault is not None and not test.matters
    return f"Verdict: {_FAULTS.get(test.fault, test.verdict)}{', slightly' * is_slight}"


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
