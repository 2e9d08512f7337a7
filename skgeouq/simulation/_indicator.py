"""Sequential indicator simulation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import map_chunks, progress_bar, tracked
from skgeouq._engine.search import Neighborhood
from skgeouq._inputs import Columns, Training, coordinate_columns, named_covariates, placed
from skgeouq._model import (
    Design,
    IndicatorModel,
    choose_thresholds,
    mean_deviation,
    read_categories,
    site_shares,
)
from skgeouq._model.draws import neighbors_for
from skgeouq._utils import (
    Array,
    Seed,
    check_choice,
    check_count,
    check_finite,
    check_output_size,
    distinct_rows,
    draw_seed,
    listing,
    slices,
)
from skgeouq.distributions import Limits, ScoreTable, TailOption, check_thresholds, resolve_tails
from skgeouq.estimators import IndicatorKrigingClassifier
from skgeouq.simulation._indicator_plan import (
    Categories,
    Classes,
    Coding,
    Histogram,
    IndicatorPlan,
    Thresholds,
)
from skgeouq.simulation._realizations import (
    Realizer,
    check_realizations_fit,
    check_varies,
    realization_chunks,
)
from skgeouq.variogram import VariogramLike

MAX_CLASSES = 100
_LABEL = "Simulating indicators"
_DIGITS = 6  # To which two targets have the same probabilities.


class IndicatorSimulation(Realizer):
    """Realizations of categories, or of a value that is cut into classes by thresholds.

    Along the path of sequential simulation, each class's probability is kriged from the samples
    and the points already drawn, and a class is drawn. Each indicator has its own variogram, so
    one rock type, or the high values, can be more continuous than the rest.

    Parameters
    ----------
    variogram : Variogram, "auto", or a list or dict of them, default="auto"
        Of the indicators: one for all, or one for each category or threshold, in order or by
        label. ``"auto"`` fits an exponential model to each. Sills do not matter.
    thresholds : int or array-like, optional
        Increasing values, or a number of evenly spaced quantiles. Within its class a value is
        drawn from the global histogram. By default ``y`` holds categories: text or whole numbers.
    n_realizations : int, default=100
    conditional : bool, default=True
        Whether realizations honour the samples.
    global_proportions : "uncertain", "fixed" or array-like, default="uncertain"
        The classes' shares far from any sample. ``"fixed"`` is the samples' weighted shares.
        ``"uncertain"`` draws them for each realization, as widely as the samples' number and
        correlation leave open.
    n_neighbors : int, default=24
    lower_tail, upper_tail, limits
        With thresholds, as for :class:`~skgeouq.preprocessing.NormalScoreTransformer`.
    coords, random_state, n_jobs, verbose, exact
        As for :class:`GaussianSimulation`.
    covariates : sequence of int or str, or "all", optional
        For categories. Each is then drawn as often as an
        :class:`~skgeouq.estimators.IndicatorKrigingClassifier` with these covariates predicts it,
        and under that classifier's variograms. The targets need the columns too.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted categories. With thresholds, the numbers of the classes from the lowest up.
    thresholds_ : ndarray of shape (n_classes - 1,) or None
    proportions_ : ndarray of shape (n_classes,)
        The global share of each class.
    variogram_ : list of Variogram
        One for each category or threshold.

    Examples
    --------
    >>> from skgeouq.variogram import Exponential
    >>> simulation = IndicatorSimulation(Exponential(range=9), n_realizations=3, random_state=0)
    >>> _ = simulation.fit([[0], [4], [9]], ["sand", "shale", "sand"])
    >>> simulation.transform([[4], [5]])[0].tolist()
    ['shale', 'shale', 'shale']
    >>> simulation.proportions(np.arange(10)[:, None]).shape
    (3, 2)
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    # Old pickles have neither.
    covariates: Sequence | str | None = None
    _classifier: IndicatorKrigingClassifier | None = None

    def __init__(
        self,
        variogram: VariogramLike | Sequence[VariogramLike] | Mapping[Any, VariogramLike] = "auto",
        *,
        thresholds: int | ArrayLike | None = None,
        n_realizations: int = 100,
        conditional: bool = True,
        global_proportions: str | ArrayLike = "uncertain",
        n_neighbors: int = 24,
        lower_tail: TailOption = "linear",
        upper_tail: TailOption = "linear",
        limits: Limits = None,
        coords: Columns = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
        covariates: Sequence | str | None = None,
    ) -> None:
        self.variogram = variogram
        self.thresholds = thresholds
        self.n_realizations = n_realizations
        self.conditional = conditional
        self.global_proportions = global_proportions
        self.n_neighbors = n_neighbors
        self.lower_tail = lower_tail
        self.upper_tail = upper_tail
        self.limits = limits
        self.coords = coords
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.exact = exact
        self.covariates = covariates

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if self.thresholds is None:
            tags.transformer_tags.preserves_dtype = []  # Labels come out.
        return tags

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Take the samples, with declustering weights for the global proportions.

        ``groups``, such as drillholes, go to the classifier of the ``covariates``.
        """
        self._n_features_out = check_count(self.n_realizations, "n_realizations")
        check_count(self.n_neighbors, "n_neighbors")
        self.thresholds_: Array | None = None
        self._histogram: Histogram | None = None
        if self.thresholds is None:
            samples = Training.read(self, X, y, sample_weight, read_y=read_categories)
        else:
            samples = Training.read(self, X, y, sample_weight)
        self._classifier = None
        if len(named_covariates(self)):
            self._classifier = self._fit_classifier(X, samples, groups)
        if self.thresholds is None:
            self._fit_categories(placed(self, samples))
        else:
            self._fit_thresholds(placed(self, samples))
        self._seed = draw_seed(self.random_state)
        return self

    def _fit_classifier(
        self, X: ArrayLike, samples: Training, groups: ArrayLike | None
    ) -> IndicatorKrigingClassifier:
        has_proportions = not isinstance(self.global_proportions, str)
        if self.thresholds is not None or not self.conditional or has_proportions:
            raise ValueError(
                "With covariates the realizations follow a classifier of the samples, so they "
                "take no thresholds, no conditional=False and no shares in global_proportions. "
                "Leave out those, or the covariates."
            )
        classifier = IndicatorKrigingClassifier(
            self.variogram,
            coords=self.coords,
            n_jobs=self.n_jobs,
            exact=self.exact,
            covariates=self.covariates,
        )
        return classifier.fit(X, samples.values, samples.sample_weight, groups)

    def _fit_categories(self, samples: Training) -> None:
        self.classes_, codes = np.unique(samples.values, return_inverse=True)
        self._sites = sites = samples.sites(coordinate_columns(self))
        weights = sites.weights(samples.weights)
        if len(present := np.unique(codes[weights[sites.of_row] > 0])) < 2:
            raise ValueError(
                f"The {np.count_nonzero(weights)} sample(s) with weight are all of one class, "
                f"{self.classes_[present[0]]}, so every realization would be the same."
            )
        _check_n_classes(len(self.classes_), "Merge them, or give thresholds if y is a quantity.")
        sites.warn_of_twins("their commonest category counts")
        shares = site_shares(sites, codes, len(self.classes_))
        self._fit_classes(Categories(len(self.classes_)), shares, weights, self.classes_.tolist())

    def _fit_thresholds(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coordinate_columns(self))
        data, weights = sites.average(samples.values), sites.weights(samples.weights)
        check_varies(data, weights)
        sites.warn_of_twins()
        lower, upper = resolve_tails(data, self.lower_tail, self.upper_tail, self.limits)
        self.thresholds_ = thresholds = choose_thresholds(self.thresholds, data, weights)
        check_thresholds(thresholds, lower.limit, upper.limit)
        if not ((data.min() <= thresholds) & (thresholds < data.max())).any():
            raise ValueError(
                f"No threshold splits the values, which run from {data.min():g} to "
                f"{data.max():g}. Give thresholds between those."
            )
        _check_n_classes(len(thresholds) + 1, "Use fewer thresholds.")
        self.classes_ = np.arange(len(thresholds) + 1)
        table = ScoreTable.from_sample(data, weights, lower, upper)
        self._histogram = Histogram(data, table, thresholds)
        shares = np.equal.outer(np.searchsorted(thresholds, data), self.classes_) * 1.0
        self._fit_classes(Thresholds(len(self.classes_)), shares, weights, thresholds.tolist())

    def _fit_classes(self, coding: Coding, shares: Array, weights: Array, labels: list) -> None:
        points, indicators = self._sites.points, coding.means(shares.T).T
        design = Design.polynomial(self._sites, coordinate_columns(self))
        variogram = self.variogram if self._classifier is None else self._classifier.variogram_
        model = IndicatorModel.fit(design, indicators, weights, variogram, labels, Neighborhood())
        self.variogram_: Any = [kriging.variogram for kriging in model.each]
        distinct = {kriging.variogram: kriging.covariance for kriging, _ in model.krigings}
        self.proportions_, concentration = np.average(shares, axis=0, weights=weights), np.inf
        given = self.global_proportions
        if not isinstance(given, str):
            self.proportions_ = _check_proportions(given, self.classes_)
        elif check_choice(given, "global_proportions", ("uncertain", "fixed")) == "uncertain":
            # As sure as a count among the effective number of independent samples.
            kept, means = weights > 0, coding.means(self.proportions_)
            std = {m: mean_deviation(c, points[kept], weights[kept]) for m, c in distinct.items()}
            variances = [std[model] ** 2 for model in self.variogram_]
            concentration = 1 / np.average(variances, weights=means * (1 - means) + 1e-12)
        covariances = [distinct[model] for model in self.variogram_]
        self._classes = Classes(
            coding, shares.argmax(axis=1), indicators, self.proportions_, covariances, concentration
        )

    def transform(self, X: ArrayLike) -> Array:
        """Realizations at the rows of ``X``, or in a grid, shape (n_locations, n_realizations).

        They hold the categories' labels, or with thresholds values in the data's units.
        """
        targets, local = self._read(X)
        check_realizations_fit(len(targets), self._n_features_out)
        return np.hstack(list(self._batches(targets, local, encoded=False)))

    def batches(self, X: ArrayLike, *, encoded: bool = False) -> Iterator[Array]:
        """The columns of :meth:`transform` a few at a time, so that all need not be held.

        With ``encoded`` they hold each class's position in ``classes_``, in one byte.
        """
        return self._batches(*self._read(X), encoded)

    def proportions(self, X: ArrayLike) -> Array:
        """Each class's share of the locations, shape (n_realizations, n_classes).

        The spread down a column is the uncertainty of that class's proportion.
        """
        batches = self.batches(X, encoded=True)
        n_classes = len(self.classes_)
        return np.array(
            [np.bincount(c, minlength=n_classes) / len(c) for b in batches for c in b.T]
        )

    def probabilities(self, X: ArrayLike) -> Array:
        """Each class's share of the realizations, shape (n_locations, n_classes)."""
        targets, local = self._read(X)
        check_output_size(len(targets), len(self.classes_), "Use fewer locations.")
        counts = np.zeros((len(self.classes_), len(targets)))
        for batch in self._batches(targets, local, encoded=True):
            for code, count in enumerate(counts):
                count += (batch == code).sum(axis=1)
        return counts.T / self._n_features_out

    def _read(self, X: ArrayLike) -> tuple[Array, Array | None]:
        """The targets' points, and their probabilities if there are covariates."""
        targets = self._read_targets(X)
        if self._classifier is None:
            return targets, None
        local = self._classifier.predict_proba(X)
        if self._places is None:
            return targets, local
        # Targets that share a place but not their probabilities are different things.
        first, thing = distinct_rows(np.column_stack([targets, local.round(_DIGITS)]))
        place = distinct_rows(targets[first])[1]
        steps = np.arange(len(first)) - np.searchsorted(place, place)
        return targets - np.outer(steps[thing], self._places.hair), local

    def _batches(self, targets: Array, local: Array | None, encoded: bool) -> Iterator[Array]:
        check_is_fitted(self, "_seed")
        n_points = len(targets) + len(self._sites)
        neighbors_for("sequential", "sequential", self.n_neighbors, n_points)
        check_output_size(
            n_points, self.n_neighbors * len(set(self.variogram_)), "Give one variogram for all."
        )
        with progress_bar(_LABEL, self.verbose):
            plan = IndicatorPlan(
                self._classes,
                self._seed,
                self._sites,
                self.conditional,
                targets,
                self.n_neighbors,
                self.n_jobs,
                local,
            )
            work: Callable[[slice], Array] = plan.codes
            if self._histogram is not None and not encoded:
                work = partial(plan.values, self._histogram)
            chunks = realization_chunks(self._n_features_out, n_points * len(self.classes_) // 2)
            rounds = slices(len(chunks), effective_n_jobs(self.n_jobs))
            drawn = (b for some in rounds for b in map_chunks(work, chunks[some], self.n_jobs))
            # Text goes out as objects, which take one pointer a cell whatever the label's length.
            labels = (
                self.classes_.astype(object) if self.classes_.dtype.kind in "US" else self.classes_
            )
            for batch in tracked(drawn, len(chunks)):
                yield batch if encoded or self._histogram is not None else labels[batch]


def _check_n_classes(n_classes: int, remedy: str) -> None:
    if n_classes > MAX_CLASSES:
        raise ValueError(f"There are {n_classes:,} classes; the limit is {MAX_CLASSES}. {remedy}")


def _check_proportions(given: ArrayLike, classes: Array) -> Array:
    shares = check_finite(given, "global_proportions")
    if shares.shape != classes.shape or (shares < 0).any() or abs(shares.sum() - 1) > 1e-3:
        raise ValueError(
            f"global_proportions needs a share for each of the classes {listing(classes)}, and "
            f"they must add up to one; got {shares.tolist()}."
        )
    return shares / shares.sum()
