"""Correcting distributions from their leave-one-out errors."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from skgeouq._foreign import fit_member, leave_out
from skgeouq._inputs import Samples
from skgeouq._utils import Array, check_choice, ratio, warn
from skgeouq.distributions import Distribution, Normal, add_noise, recalibrate
from skgeouq.estimators._wrapper import WrapperCCDF
from skgeouq.metrics import pit_bounds

_SAMPLES_A_KNOT = 20
_MAX_KNOTS = 20
_POINTS_A_JUMP = 8
_LINE = np.array([0.0, 1.0])


def error_scores(y: Array, distribution: Distribution) -> Array:
    """``Φ⁻¹`` of the PIT, which is standard normal if the distributions are right.

    The shape is (n_points, n): an atom is spread over several points. NaN marks a certainty.
    """
    if isinstance(distribution, Normal):
        return ratio(y - distribution.mean(), distribution.std(), np.nan)[None]
    below, upto = pit_bounds(y, distribution)
    count = _POINTS_A_JUMP if (upto > below).any() else 1
    shares = (np.arange(count)[:, None] + 0.5) / count
    return ndtri(np.clip(below + shares * (upto - below), 1e-6, 1 - 1e-6))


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

    Its own ``loo_distribution`` reuses the errors that set the correction, and so flatters it.
    Judge it with :func:`~skgeouq.model_selection.cross_val_distribution`.

    Parameters
    ----------
    estimator : estimator
        It needs ``loo_distribution``.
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

    _tunes_itself = True

    def __init__(self, estimator: Any, *, method: str = "scale") -> None:
        self.estimator = estimator
        self.method = method

    def _fit(self, samples: Samples) -> None:
        check_choice(self.method, "method", ("scale", "pit"))
        self.estimator_ = fit_member(self.estimator, samples)
        try:
            held_out = leave_out(self.estimator_, samples.groups, None)
        except NotImplementedError:
            raise TypeError(
                "CalibratedCCDF needs an estimator with loo_distribution, in every part; got "
                f"{self.estimator!r}. Wrap a regressor in RegressionKrigingCCDF."
            ) from None
        self.scale_, self._before, self._after = 1.0, _LINE, _LINE
        scores: Any = error_scores(samples.values, add_noise(held_out, samples.noise))
        if (noise := samples.errors).any():
            scores = without_noise(scores, ratio(noise, noise + held_out.var()))
        if scores is None:
            warn(
                "The noise is enough to explain the leave-one-out errors, so the model was left "
                "uncalibrated. Check that noise is a variance, and is not overstated."
            )
            return
        scores = scores[~np.isnan(scores)]
        if not scores.any():
            raise ValueError(
                f"The {len(held_out)} sample(s) have no leave-one-out error to calibrate on. "
                "Are the values constant?"
            )
        self.scale_ = float(np.sqrt(np.mean(scores**2)))
        self._before = self.scale_ * _LINE
        if self.method == "pit":
            count = int(np.clip(len(held_out) // _SAMPLES_A_KNOT, 2, _MAX_KNOTS))
            levels = (np.arange(count) + 0.5) / count
            self._after = ndtri(levels)
            # A trace of the straight map keeps this one strictly increasing through ties.
            self._before = 0.99 * np.quantile(scores, levels) + 0.01 * self.scale_ * self._after

    def _adjust(self, distribution: Distribution) -> Distribution:
        return recalibrate(distribution, self._before, self._after)
