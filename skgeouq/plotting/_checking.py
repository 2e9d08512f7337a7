"""The base of the displays that compare distributions with true values."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skgeouq._foreign import fit_with
from skgeouq._utils import warn
from skgeouq.distributions import Distribution
from skgeouq.metrics import check_pair
from skgeouq.model_selection import (
    check_classifier,
    held_out,
    measured_rows,
    predict_distribution,
    was_fitted_on,
)
from skgeouq.plotting._base import Axes, Display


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
