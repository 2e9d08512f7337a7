"""The check of totals: whether realizations are right about the mean of a hole or a patch."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_consistent_length

from skgeouq._engine.search import Sites
from skgeouq._foreign import fit_on_rows, fold_labels, is_frozen
from skgeouq._inputs import Columns, coords_in, read_coordinates
from skgeouq._utils import (
    Array,
    Seed,
    check_count,
    draw_seed,
    muted,
    ratio,
    read_censored,
    stream,
    take,
)
from skgeouq.distributions import Distribution, Empirical
from skgeouq.estimators import as_left_out
from skgeouq.metrics import AccuracyScores, accuracy_scores
from skgeouq.model_selection._held_out import Params, check_classifier, measured_rows
from skgeouq.model_selection._joint import has_outputs
from skgeouq.model_selection._splitters import clusterings
from skgeouq.simulation import GaussianSimulation

_FEWEST, _ENOUGH = 10, 300  # Groups.
_MOST_ROWS = 50_000
_PATCH = 5, 50  # Samples; it is larger where there would be more than enough patches.
# The chances of faulting a correct model. Totals that are too certain do the harm.
_LEVEL, _WIDE_LEVEL = 0.025, 0.01
_MATTERS = 1.2  # A ratio of variances.
_FINDINGS = {
    "consistent": "The spread of totals is consistent with the data.",
    "too narrow": "The spread of totals is too narrow: blocks and tonnages are less certain than "
    "they seem.",
    "too wide": "The spread of totals is too wide: blocks and tonnages are more certain than they "
    "seem.",
    "too independent": "The errors of neighbours move together more than the realizations do, so "
    "large blocks and tonnages are less certain than they seem.",
}


@dataclass(frozen=True)
class GroupMeans:
    """What :func:`cross_val_group_means` gives, with one entry for each group that was tested.

    Attributes
    ----------
    means : ndarray of shape (n_groups,)
        The true means.
    distribution : Distribution
        Of those means, from the realizations.
    rows : list of ndarray
        The samples of each group.
    width_ratio : float
        The width of the intervals over the width that the errors call for.
    verdict : {"consistent", "too narrow", "too wide", "too independent"} or None
        The last says that the errors within a group are more alike than those of the
        realizations. ``None`` with fewer than ten groups.
    """

    means: Array
    distribution: Distribution
    rows: list[Array] = field(repr=False)
    width_ratio: float
    verdict: str | None
    _noun: str = field(default="groups", repr=False)

    @property
    def scores(self) -> AccuracyScores:
        """The accuracy plot of the means, with A, P, G and U."""
        return accuracy_scores(self.means, self.distribution)

    def summary(self) -> str:
        """The verdict and its evidence, in a sentence or two."""
        n = len(self.means)
        if self.verdict is None:
            return (
                f"Totals cannot be checked: that takes {_FEWEST} {self._noun}, and there are {n}."
            )
        found = (
            f"Of {n:,} {self._noun} that were left out, {self.scores.coverage[79]:.0%} have their "
            "mean inside the realizations' 80% interval."
        )
        words = f"{found} {_FINDINGS[self.verdict]}"
        remedy = "Check the variogram, and whether the ground has several domains."
        return words if self.verdict == "consistent" else f"{words} {remedy}"


def cross_val_group_means(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    n_splits: int = 10,
    n_realizations: int = 200,
    coords: Columns = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    params: Params = None,
) -> GroupMeans:
    """Leave out whole holes or patches, and compare their means with realizations drawn there.

    Leave-one-out judges each place alone. A block or a tonnage also depends on how the errors of
    neighbouring places move together, and this checks that. The model is refitted for each fold.
    Of many groups, 300 are tested, in fewer folds.

    Parameters
    ----------
    estimator : estimator
        Anything that gives a distribution, or a ``GaussianSimulation``. Of several outputs, the
        first is tested.
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    groups : array-like of shape (n_samples,), optional
        Labels, such as drillholes. By default, patches of five or more neighbouring samples.
    n_splits : int, default=10
        One in so many samples is left out at a time.
    n_realizations : int, default=200
    coords : sequence of int or str, optional
        The columns in which patches are made; by default the estimator's coordinates.
    random_state : int or Generator, default=0
    n_jobs : int, optional
    params : dict, optional
        As for :func:`loo_scores`. Values beyond a censoring limit count as that limit, in the
        samples and the realizations alike.

    Returns
    -------
    GroupMeans

    Examples
    --------
    >>> from skgeouq import OrdinaryKrigingCCDF
    >>> from skgeouq.datasets import make_field
    >>> field = make_field(random_state=0)
    >>> cross_val_group_means(OrdinaryKrigingCCDF(field.variogram), field.X, field.y).verdict
    'consistent'
    """
    check_classifier(estimator, False)
    check_consistent_length(X, y, groups)
    if is_frozen(estimator):
        raise ValueError("A FrozenEstimator cannot forget its samples. Give the estimator itself.")
    count, seed = check_count(n_realizations, "n_realizations", 99), draw_seed(random_state)
    metadata = {"groups": groups, **(params or {})}
    sites = Sites(read_coordinates(X, coords_in(estimator, X) if coords is None else coords))
    label = _patches(sites) if groups is None else fold_labels(sites.of_row, groups, len(sites))
    is_measured = np.zeros(len(label), dtype=bool)
    if has_outputs(estimator):
        is_measured = ~np.isnan(_of_first(y, np.shape(y)))
    else:
        is_measured[measured_rows(estimator, y)[1]] = True
    members = _tested(label, is_measured)
    share = sum(map(len, members)) / is_measured.sum()
    n_folds = min(int(np.ceil(check_count(n_splits, "n_splits", 2) * share)), len(members))
    folds = [members[k::n_folds] for k in range(n_folds)]
    if len(members) < 2:
        raise ValueError("The samples make one group or patch only, so none can be left out.")
    draw = partial(_draw_fold, estimator, X, y, label, metadata, count)
    found = Parallel(n_jobs=n_jobs)(delayed(draw)(f, (seed, k)) for k, f in enumerate(folds))
    table, rows = np.vstack(found), [rows for fold in folds for rows in fold]
    sizes, noun = np.array([*map(len, rows)]), "patches" if groups is None else "groups"
    means = _sums(table, sizes) / sizes[:, None]
    return GroupMeans(means[:, 0], Empirical(means[:, 1:]), rows, *_judge(table, sizes), noun)


def _patches(sites: Sites) -> Array:
    wanted = max(len(sites) / np.clip(len(sites) / _ENOUGH, *_PATCH), 2)
    for cluster in clusterings(sites.points, np.arange(len(sites)), 2):
        if cluster.max() < wanted:
            break
    return stream(0).permutation(cluster.max() + 1)[cluster][sites.of_row]


def _tested(label: Array, is_measured: Array) -> list[Array]:
    """The measured rows of the first groups, whose labels come in a random order."""
    rows = np.flatnonzero(is_measured)
    rows = rows[np.argsort(label[rows], kind="stable")]
    stops = np.append(np.flatnonzero(np.diff(label[rows])) + 1, len(rows))[:_ENOUGH]
    stops = stops[: max(np.searchsorted(stops, _MOST_ROWS), _FEWEST)]
    return np.split(rows, stops)[:-1]


def _draw_fold(
    estimator: Any,
    X: Any,
    y: Any,
    label: Array,
    metadata: dict[str, Any],
    count: int,
    members: list[Array],
    key: tuple[int, int],
) -> Array:
    """For each row of the groups, its true value and then that of each realization."""
    test, rng = np.concatenate(members), stream(*key)
    train, seed = np.flatnonzero(~np.isin(label, label[test])), int(rng.integers(2**32))
    with muted():  # The fit on all the samples gives these warnings.
        if has_outputs(estimator):
            fitted = fit_on_rows(estimator, X, y, train, **metadata)
            drawn = fitted.sample_y(as_left_out(fitted, take(X, test)), count, seed)[:, 0]
            shape = np.shape(y)
            y = _of_first(y, shape)
            metadata = {k: _of_first(metadata.get(k), shape) for k in ("noise", "censored")}
        else:
            is_own = isinstance(estimator, GaussianSimulation)
            simulation = clone(estimator) if is_own else GaussianSimulation(estimator=estimator)
            simulation.set_params(n_realizations=count, random_state=seed)
            fitted = fit_on_rows(simulation, X, y, train, **metadata)
            drawn = fitted.transform(as_left_out(fitted, take(X, test)))
    values = np.asarray(y, dtype=float).ravel()
    if (noise := metadata.get("noise")) is not None:
        deviations = np.sqrt(np.broadcast_to(noise, len(values))[test])
        drawn = drawn + deviations[:, None] * rng.standard_normal(drawn.shape)
    table = np.column_stack([values[test], drawn])
    if (bounds := read_censored(metadata.get("censored"), values)) is not None:
        below, above = (values[np.isinf(side)] for side in bounds.T)
        table = table.clip(below.max(initial=-np.inf), above.min(initial=np.inf))
    return table


def _of_first(given: Any, shape: tuple[int, ...]) -> Any:
    """The first output's part of ``y``, or of an argument that goes with it."""
    if given is None:
        return None
    return np.asarray(given if np.ndim(given) > 1 else np.broadcast_to(given, shape))[:, 0]


def _sums(table: Array, sizes: Array) -> Array:
    return np.add.reduceat(table, sizes.cumsum() - sizes)


def _scores(table: Array) -> Array:
    return ndtri((rankdata(table, axis=1) - 0.5) / table.shape[1])


def _judge(table: Array, sizes: Array) -> tuple[float, str | None]:
    """If the model is right, the truth in the first column is one more realization.

    So its statistics are ranked among theirs: how far out its groups' means lie, and how alike its
    errors are within a group. The second does not depend on the width at each place.
    """
    scores = _scores(table)
    outlying = np.mean(_scores(_sums(table, sizes)) ** 2, axis=0)
    alike = ratio((_sums(scores, sizes) ** 2 / sizes[:, None]).sum(0), (scores**2).sum(axis=0))
    width = float(np.sqrt(ratio(outlying[1:].mean(), outlying[0], np.inf)))

    def exceeds(statistic: Array) -> bool:
        is_rare = np.mean(statistic >= statistic[0]) <= _LEVEL
        return bool(is_rare and statistic[0] > _MATTERS * statistic[1:].mean())

    if len(sizes) < _FEWEST:
        return width, None
    if exceeds(outlying):
        return width, "too narrow"
    if exceeds(alike):
        return width, "too independent"
    is_wide = np.mean(outlying <= outlying[0]) <= _WIDE_LEVEL and width**2 > _MATTERS
    return width, "too wide" if is_wide else "consistent"
