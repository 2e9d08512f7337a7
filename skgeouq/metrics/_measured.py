"""Judging samples that were measured with error, or only found to lie within bounds."""

from typing import Any

from numpy.typing import ArrayLike

from skgeouq._utils import check_per_sample, floored, read_censored
from skgeouq.distributions import Censored, Distribution, add_noise
from skgeouq.metrics._pit import check_pair


def as_measured(
    distribution: Any,
    y_true: ArrayLike,
    noise: ArrayLike | None = None,
    censored: ArrayLike | None = None,
) -> Distribution:
    """The distribution by which to judge samples that are noisy or censored.

    Predictions are of the true value. This adds the samples' own error, and makes every score
    count a censored sample as an interval. The leave-one-out functions do it by themselves.

    Parameters
    ----------
    distribution : Distribution or frozen scipy distribution
    y_true : array-like of shape (n,)
        The reported values; a censored sample's is its limit.
    noise, censored : array-like, optional
        As for the estimators' ``fit``.

    Returns
    -------
    Distribution
        To be scored against the same ``y_true``.

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> from skgeouq.metrics import pit
    >>> y = [0.4, 0.4]
    >>> pit(y, as_measured(uniform(), y, censored=["<", ""])).tolist()
    [0.2, 0.4]
    """
    y, predicted = check_pair(y_true, distribution)
    if noise is not None:
        predicted = add_noise(predicted, check_per_sample(noise, len(y), "noise"))
    bounds = read_censored(censored, y)
    return predicted if bounds is None else Censored(predicted, y, floored(y, bounds))
