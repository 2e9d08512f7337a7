"""Leave-one-out of several outputs, each alone and all together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t as student

from skgeouq._foreign import unwrap
from skgeouq._utils import Array, clustered_error, encode_groups, stream, take
from skgeouq.distributions import Distribution, Empirical
from skgeouq.estimators import MultiOutputCCDF
from skgeouq.metrics import AccuracyScores, accuracy_scores, as_measured

_N_DRAWS = 200
_FEWEST = 20  # Samples that have every output.
_LEVEL = 0.01  # The chance of faulting a correct model, for each sum.
_MATTERS = 0.08  # A gap between the share that the 80% intervals hold and 0.8.
_EXACT = 1e-6  # Of the greatest variance; a sum that varies less is a constraint.


def has_outputs(estimator: Any) -> bool:
    return isinstance(unwrap(estimator)[0], MultiOutputCCDF)


def held_out_outputs(
    model: MultiOutputCCDF, groups: Any, buffer: float | None
) -> dict[Any, tuple[Array, Distribution]]:
    """Each output's measured values, and their left-out distributions with noise and censoring."""
    found = {}
    for j, (name, local) in enumerate(model.loo_distribution(groups, buffer).items()):
        _, y, given, rows = model.samples_of(j)
        found[name] = y, as_measured(local[rows], y, given.get("noise"), given.get("censored"))
    return found


@dataclass(frozen=True)
class JointTest:
    """What :func:`loo_joint_test` gives. Each entry is of the ``"tightest"`` or ``"widest"`` sum.

    Attributes
    ----------
    weights : dict of ndarray of shape (n_outputs,)
        Of the outputs in the sum.
    scores : dict of AccuracyScores
    verdicts : dict of {"consistent", "too narrow", "too wide"}
        All three are empty with fewer than 20 complete samples.
    """

    weights: dict[str, Array]
    scores: dict[str, AccuracyScores]
    verdicts: dict[str, str]

    @property
    def is_consistent(self) -> bool:
        return set(self.verdicts.values()) <= {"consistent"}

    def summary(self) -> str:
        """The verdicts and their evidence."""
        if not self.verdicts:
            return (
                f"The variables cannot be checked together: that takes {_FEWEST} complete samples."
            )
        return " ".join(
            f"For the sum that varies {'least' if name == 'tightest' else 'most'}, "
            f"the 80% intervals hold {self.scores[name].coverage[79]:.0%}, which is {verdict}."
            for name, verdict in self.verdicts.items()
        )


def loo_joint_test(model: MultiOutputCCDF, *, groups: ArrayLike | None = None) -> JointTest:
    """Test the joint distribution, since each variable can pass while their sums fail.

    Of the weighted sums of the standardised variables, it takes those that vary least and most
    among the samples, and checks their left-out intervals. Censored samples take no part.

    Parameters
    ----------
    model : fitted MultiOutputCCDF
    groups : array-like of shape (n_samples,), optional
        Labels, such as drillholes, whose samples leave together.

    Returns
    -------
    JointTest

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> rng = np.random.default_rng(0)
    >>> X, y = rng.uniform(0, 10, (80, 2)), rng.normal(size=(80, 2)) @ [[1, 1], [0, 0.3]]
    >>> loo_joint_test(MultiOutputCCDF(OrdinaryKrigingCCDF()).fit(X, y)).is_consistent
    True
    """
    if not isinstance(model, MultiOutputCCDF):
        raise TypeError(f"The joint test needs a fitted MultiOutputCCDF; got {model!r}.")
    drawn = model.loo_sample_y(_N_DRAWS, groups)
    values = np.full(drawn.shape[:2], np.nan)
    for j in range(len(model.outputs_)):
        _, y, given, rows = model.samples_of(j)
        is_limit = np.less(*given["censored"].T) if "censored" in given else False
        values[rows, j] = np.where(is_limit, np.nan, y)
        if "noise" in given:
            drawn[rows, j] += np.sqrt(given["noise"])[:, None] * stream(j).normal(
                size=(len(rows), _N_DRAWS)
            )
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if len(rows) < _FEWEST or not np.ptp(values[rows], axis=0).all():
        return JointTest({}, {}, {})
    values, drawn = values[rows], drawn[rows]
    if model.total is not None and np.allclose(drawn.sum(axis=1), model.total):
        values = values * model.total / values.sum(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(values.T)))
    axes = axes[:, variances > _EXACT * variances[-1]].T / values.std(axis=0)
    clusters = rows if groups is None else encode_groups(take(groups, rows), len(rows))
    weights, scores, verdicts = {"tightest": axes[0], "widest": axes[-1]}, {}, {}
    for name, axis in weights.items():
        true, local = values @ axis, Empirical(axis @ drawn)
        scores[name], (low, high) = accuracy_scores(true, local), local.interval(0.8)
        verdicts[name] = _verdict((low <= true) & (true <= high), clusters)
    return JointTest(weights, scores, verdicts)


def _verdict(is_inside: Array, clusters: Array) -> str:
    share, n = is_inside.mean(), len(is_inside)
    error, freedom = clustered_error(is_inside - share, clusters)
    chance = max(error, np.sqrt(0.8 * 0.2 * n)) / n * student.isf(_LEVEL / 2, max(freedom, 1))
    if abs(share - 0.8) <= max(_MATTERS, chance):
        return "consistent"
    return "too wide" if share > 0.8 else "too narrow"
