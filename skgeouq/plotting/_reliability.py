"""The reliability plot of categories."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._utils import warn
from skgeouq.metrics import Reliability, reliability
from skgeouq.model_selection import check_classifier
from skgeouq.plotting._base import COLORS, GUIDE, Axes, Display, caption, color, legend, literal
from skgeouq.plotting._checking import held_out_or_none

_FEWEST_DRAWN = 5  # Samples in a bin; a share of fewer is mostly chance.
_MARKERS = "os^Dv"


@dataclass(eq=False)
class ReliabilityDisplay(Display):
    """How often each category is true, against the probability that it was given.

    Reliable probabilities lie on the diagonal; a flatter curve is overconfident. The bars span
    two binomial standard errors about each point, which treats the samples as independent. A bin
    of fewer than five samples is not drawn, unless all are so small.

    Parameters
    ----------
    reliability : Reliability
        From ``metrics.reliability``.
    name : str, optional
        Of the model.

    Examples
    --------
    >>> display = ReliabilityDisplay.from_predictions(["clay", "sand"], [[0.5, 0.5], [0, 1]])
    >>> display.reliability.brier
    0.25
    """

    reliability: Reliability
    _: KW_ONLY
    name: str | None = None

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        proba: ArrayLike,
        classes: ArrayLike | None = None,
        *,
        bins: int = 10,
        name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw held-out probabilities against the true categories.

        Parameters
        ----------
        y_true, proba, classes, bins
            As for :func:`~skgeouq.metrics.reliability`.
        name : str, optional
        ax : matplotlib Axes, optional

        Returns
        -------
        ReliabilityDisplay
        """
        return cls(reliability(y_true, proba, classes, bins=bins), name=name).plot(ax)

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
        """Check a classifier against the true categories ``y`` at ``X``.

        If these are the samples that it was fitted on, the picture is of leave-one-out.

        Parameters
        ----------
        estimator, X, y, leave_one_out, groups, buffer, **options
            As for :meth:`AccuracyDisplay.from_estimator`.

        Returns
        -------
        ReliabilityDisplay
        """
        check_classifier(estimator, True)
        fitted, proba = held_out_or_none(estimator, X, y, leave_one_out, groups, buffer)
        if proba is None:
            proba = fitted.predict_proba(X)
            is_sure = (proba.max(axis=1) == 1) & (fitted.classes_[proba.argmax(axis=1)] == y)
            if is_sure.all():
                warn(
                    "The model is sure and right at every location, so it was probably fitted on "
                    "them. Give held-out samples, or leave_one_out=True."
                )
        return cls.from_predictions(y, proba, fitted.classes_, **options)

    def _draw(self, ax: Axes) -> Any:
        result, lines = self.reliability, []
        ax.plot([0, 1], [0, 1], **GUIDE)
        is_drawn = result.counts >= min(_FEWEST_DRAWN, result.counts.max())
        for k, label in enumerate(result.classes):
            x, y, n = (
                a[k, is_drawn[k]] for a in (result.predicted, result.observed, result.counts)
            )
            style = {"color": color(k), "marker": _MARKERS[k // len(COLORS) % len(_MARKERS)]}
            lines += ax.plot(x, y, markersize=4, label=literal(label), clip_on=False, **style)
            reach = 2 * np.sqrt(x * (1 - x) / n)
            ax.vlines(x, (y - reach).clip(0), (y + reach).clip(None, 1), color=color(k), alpha=0.4)
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
        ax.set(xlabel="Predicted probability", ylabel="Share of samples in the category")
        scores = f"Brier {result.brier:.3f}, log score {result.log_score:.3f}"
        title = {"title": caption(self.name, scores, "\n"), "title_fontsize": "small"}
        legend(ax, "upper left", ncols=-(-len(lines) // 4), handlelength=1.2, **title)
        return lines[0]
