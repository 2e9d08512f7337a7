"""Correcting distributions from their leave-one-out errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from skgeouq._foreign import fit_member, fold_labels, leave_out
from skgeouq._inputs import Training
from skgeouq._utils import Array, check_choice, distinct_rows, ratio, warn
from skgeouq.distributions import Distribution, pool, recalibrate
from skgeouq.estimators._checked import WrapperCCDF
from skgeouq.metrics import as_measured, error_scores

_SAMPLES_A_KNOT = 20
_MAX_KNOTS = 20
_N_FOLDS = 10
_LINE = np.array([0.0, 1.0])


def score_map(scores: Array, scale: float) -> tuple[Array, Array]:
    """Quantiles of the errors' ``scores`` (n_points, n), and the normal ones that they become."""
    count = int(np.clip(scores.shape[1] // _SAMPLES_A_KNOT, 2, _MAX_KNOTS))
    levels = (np.arange(count) + 0.5) / count
    after = ndtri(levels)
    # A trace of the straight map keeps this one strictly increasing through ties.
    return 0.99 * np.nanquantile(scores, levels) + 0.01 * scale * after, after


def without_noise(scores: Array, share: Array) -> Array | None:
    """The scores of the model's own error, where known noise is ``share`` of each variance.

    ``None`` if the noise could explain the errors all by itself.
    """

    def excess(scale: float) -> float:
        return float(np.nanmean(scores**2 / (scale**2 * (1 - share) + share))) - 1

    if excess(1e-6) < 2 * np.sqrt(2 / len(share)) or excess(1e6) > 0:
        return None
    scale = brentq(excess, 1e-6, 1e6)
    return scale * scores / np.sqrt(scale**2 * (1 - share) + share)


class CalibratedCCDF(WrapperCCDF):
    """Correct an estimator's distributions so that its leave-one-out errors fit them.

    With ``method="pit"``, ``loo_distribution`` corrects each tenth of the samples by the errors
    of the others, so it does not flatter the correction. With ``"scale"`` it keeps the one
    fitted factor: the width is then right by construction, and is uncertain by about
    ``1 / √(2n)``, but shape and bias are tested fairly.

    Parameters
    ----------
    estimator : estimator
        Any model that gives a distribution; one without ``loo_distribution`` is refitted in folds.
        Or wrap a fitted one in scikit-learn's ``FrozenEstimator``, and calibrate on new samples.
    method : {"scale", "pit"}, default="scale"
        ``"scale"`` multiplies the deviations (of the scores, for a distribution that is not
        normal) by one factor. ``"pit"`` passes probabilities through a monotone map, which
        corrects bias and shape too but needs a few hundred samples.

    Attributes
    ----------
    estimator_ : estimator
    scale_ : float
        The root mean square of the standardised errors; above 1, intervals were too narrow.

    Examples
    --------
    >>> from skgeouq import SimpleKrigingCCDF
    >>> from skgeouq.variogram import Nugget
    >>> model = CalibratedCCDF(SimpleKrigingCCDF(Nugget(4), mean=0))
    >>> model.fit([[0], [1]], [-6.0, 6.0]).scale_
    3.0
    """

    _fold_maps: Sequence[tuple[Array, Array, Array]]  # Rows, and the others' map for them.

    def __init__(self, estimator: Any, *, method: str = "scale") -> None:
        self.estimator = estimator
        self.method = method

    def _fit(self, samples: Training) -> None:
        check_choice(self.method, "method", ("scale", "pit"))
        self.estimator_ = fit_member(self.estimator, samples)
        held_out = leave_out(self.estimator_, samples.groups, None)
        self.scale_, self._before, self._after = 1.0, _LINE, _LINE
        self._fold_maps = ()
        measured = as_measured(held_out, samples.values, samples.noise, samples.censored)
        scores: Any = error_scores(samples.values, measured, shifted=self.method == "pit")
        if (noise := samples.errors).any():
            scores = without_noise(scores, ratio(noise, noise + held_out.var()))
        if scores is None:
            warn(
                "The noise is enough to explain the leave-one-out errors, so the model was left "
                "uncalibrated. Check that noise is a variance, and is not overstated."
            )
            return
        if not np.nan_to_num(scores).any():
            raise ValueError(
                f"The {len(held_out)} sample(s) have no leave-one-out error to calibrate on. "
                "Are the values constant?"
            )
        self.scale_ = float(np.sqrt(np.nanmean(scores**2)))
        self._before = self.scale_ * _LINE
        if self.method == "pit":
            self._before, self._after = score_map(scores, self.scale_)
            # Numbering the rows by what they hold keeps the folds free of their order.
            unit = distinct_rows(np.column_stack([held_out.median(), samples.values]))[1]
            self._fold_maps = self._cross_fit(scores, fold_labels(unit, samples.groups, _N_FOLDS))

    def _cross_fit(self, scores: Array, fold: Array) -> list[tuple[Array, Array, Array]]:
        maps = []
        for label in np.unique(fold):
            others = scores[:, fold != label]
            theirs = (_LINE, _LINE) if np.isnan(others).all() else score_map(others, self.scale_)
            maps.append((np.flatnonzero(fold == label), *theirs))
        return maps

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        if not self._fold_maps:
            return super()._leave_out(groups, buffer)
        held_out = leave_out(self.estimator_, groups, buffer)
        folds = [recalibrate(held_out[rows], *knots) for rows, *knots in self._fold_maps]
        return pool(folds, np.argsort(np.concatenate([rows for rows, *_ in self._fold_maps])))

    def _adjust(self, distribution: Distribution) -> Distribution:
        return recalibrate(distribution, self._before, self._after)
