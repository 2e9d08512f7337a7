"""Indicator kriging of categories, and the stack that brings in their covariates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import map_fits, progress_bar
from skgeouq._engine.search import choose_neighborhood
from skgeouq._foreign import Split, buffered_splits, fold_labels
from skgeouq._inputs import (
    Columns,
    SpatialEstimator,
    Training,
    coordinate_columns,
    covariate_columns,
    fitted_columns,
    named_covariates,
    placed,
    read_array,
    read_columns,
)
from skgeouq._model import Covariates, Design, IndicatorModel, read_categories, site_shares
from skgeouq._utils import Array, is_auto, listing, muted, ratio, slices, warn
from skgeouq.estimators._auto.forest import FOR_TREES, BaggedTrees
from skgeouq.estimators._neighbors import warn_of_row_counts
from skgeouq.variogram import TunableVariogram, VariogramLike, is_default

_LEAST = 1e-4  # Of a kriged probability, so that no logarithm outweighs all the other columns.
_DIGITS = 6  # Rounding keeps the fit the same in any unit.
_STACKING_FOLDS = 5
_ROWS_AT_A_TIME = 10_000
# Of a category's proportion, far from the samples. It costs the Brier score next to nothing.
_FLOOR = 0.1
_LEAST_DOUBT = 1e-9  # Of the sill; rounding can make a variance zero beside a sample.
_NEIGHBORS = 128  # An indicator says less than a value, so near samples screen far ones less.
_N_FOLDS = 10


class ClassStack:
    """A weighted average of a logistic regression, stacked on indicator kriging, and a forest.

    The regression takes the covariates and the kriged probabilities, and the forest the covariates
    and the coordinates. With both of those it could read a sample's class from the way in which
    its left-out probabilities differ from its neighbours'.

    ``kriged`` must be held out, so that it says as much of a sample as it will of a target.
    ``is_class`` has a column for each class.
    """

    def __init__(
        self,
        samples: Training,
        coords: Array,
        covariates: Covariates,
        kriged: Array,
        is_class: Array,
    ) -> None:
        sites = samples.sites(coords)
        self.covariates, self._coords = covariates, coords
        self._origin, self._extent = sites.origin, np.ptp(sites.points, axis=0)
        self._mean_log = _logarithm(kriged).mean(axis=0)
        for_trees, linear = self._features(samples.table, kriged)
        # The trees' bags must not follow the order of the rows.
        order = np.lexsort([*linear.T, *is_class.T, sites.of_row])
        units = fold_labels(sites.of_row, samples.groups, len(sites))[order]
        linear, offset, is_class = linear[order], _logarithm(kriged[order]), is_class[order]
        self._trees = BaggedTrees(for_trees[order], 1.0 * is_class, units)
        self._slopes = _fit_logistic(linear, offset, is_class)
        self._forest_weight = _best_weight(
            self._trees.out_of_bag(np.arange(len(order))),
            _logistic_out_of_fold(linear, offset, is_class, units % _STACKING_FOLDS),
            is_class,
        )

    def _features(self, table: Array, kriged: Array) -> tuple[Array, Array]:
        """The columns of the trees, and those of the regression."""
        covariates = self.covariates.columns(FOR_TREES, table)
        axes = ratio(read_columns(table, self._coords) - self._origin, self._extent)
        linear = np.ones(len(table)), _logarithm(kriged) - self._mean_log, covariates
        return np.hstack([covariates, axes]), np.column_stack(linear).round(_DIGITS)

    def predict(self, table: Array, kriged: Array) -> Array:
        proba = np.empty(kriged.shape)
        for rows in slices(len(table), _ROWS_AT_A_TIME):
            for_trees, linear = self._features(table[rows], kriged[rows])
            logistic = softmax(_logarithm(kriged[rows]) + linear @ self._slopes, axis=1)
            forest = self._trees.predict(for_trees)
            proba[rows] = logistic + self._forest_weight * (forest - logistic)
        return proba


def _best_weight(one: Array, other: Array, is_class: Array) -> float:
    """The weight of ``one`` that gives the average the least Brier score.

    The other keeps the weight of one sample, since a forest alone rules classes out.
    """
    step = one - other
    weight = ratio(np.sum((is_class - other) * step), np.sum(step**2))
    return float(np.clip(weight, 0, 1 - 1 / len(one)))


def _logistic_out_of_fold(features: Array, offset: Array, is_class: Array, folds: Array) -> Array:
    proba = np.empty(offset.shape)
    for fold in np.unique(folds):
        test = folds == fold
        slopes = _fit_logistic(features[~test], offset[~test], is_class[~test])
        proba[test] = softmax(offset[test] + features[test] @ slopes, axis=1)
    return proba


def _logarithm(proba: Array) -> Array:
    return np.log(np.maximum(proba, _LEAST)).round(_DIGITS)


def _fit_logistic(features: Array, offset: Array, is_class: Array) -> Array:
    """The slopes B of softmax(offset + features B), each with a standard normal prior.

    The offset makes kriging the answer where the samples say nothing else, even of a class that
    none of them has. scikit-learn's logistic regression takes neither.
    """
    shape = features.shape[1], is_class.shape[1]

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        log_proba = log_softmax(offset + features @ flat.reshape(shape), axis=1)
        gradient = features.T @ (np.exp(log_proba) - is_class)
        return flat @ flat / 2 - log_proba[is_class].sum(), flat + gradient.ravel()

    start = np.zeros(shape).ravel()
    return minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B").x.reshape(shape)


class IndicatorKrigingClassifier(ClassifierMixin, TunableVariogram, SpatialEstimator):
    """The probability of each category, by simple kriging of its indicator.

    Kriged indicators can fall below zero. Each is raised to at least ``0.1 p σ² / sill``, where
    ``p`` is the category's proportion and ``σ²`` the kriging variance, and then all are scaled
    to sum to one. So a category is ruled out only on a sample.

    With ``covariates``, a logistic regression corrects those probabilities, and is averaged with a
    forest of the covariates and the coordinates. Held-out samples set the weights of the two.

    Parameters
    ----------
    variogram : Variogram, "auto", list or dict, default="auto"
        One model for all, one a category in the order of ``classes_``, or a dict by label.
        Sills do not matter. ``"auto"`` is one exponential model for all, fitted to the category
        that splits the samples most evenly, with anisotropy and in 3-D a second structure where
        the data support them. A family, such as ``"exponential"``, is fitted to each apart.
    n_neighbors, radius, coords, n_jobs, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`, but that ``"auto"`` takes 128 neighbours for its 32.
    covariates : sequence of int or str, or "all", optional
        As for :class:`AutoCCDF`. By default the columns outside ``coords`` are ignored with a
        warning, which an empty list silences.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    proportions_ : ndarray of shape (n_classes,)
        The weighted share of each category, which kriging predicts far from the samples.
    variogram_ : list of Variogram
        One a category.

    Examples
    --------
    >>> from skgeouq.variogram import Spherical
    >>> model = IndicatorKrigingClassifier(Spherical(range=4)).fit([[0], [9]], ["sand", "clay"])
    >>> model.classes_.tolist(), model.predict_proba([[2]]).round(3).tolist()
    (['clay', 'sand'], [[0.344, 0.656]])
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    # Old pickles have neither.
    covariates: Sequence | str | None = None
    _stack: ClassStack | None = None

    def __init__(
        self,
        variogram: VariogramLike | Sequence[VariogramLike] | Mapping[Any, VariogramLike] = "auto",
        *,
        n_neighbors: int | str | None = "auto",
        radius: float | None = None,
        coords: Columns = None,
        n_jobs: int | None = None,
        max_per_octant: int | None = None,
        max_per_group: int | None = None,
        verbose: bool = False,
        exact: bool | str = "auto",
        covariates: Sequence | str | None = None,
    ) -> None:
        self.variogram = variogram
        self.n_neighbors = n_neighbors
        self.radius = radius
        self.coords = coords
        self.n_jobs = n_jobs
        self.max_per_octant = max_per_octant
        self.max_per_group = max_per_group
        self.verbose = verbose
        self.exact = exact
        self.covariates = covariates

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit to samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
            Text or whole numbers.
        sample_weight : array-like of shape (n_samples,), optional
            Declustering weights. They shape the proportions, not the kriging weights.
        groups : array-like of shape (n_samples,), optional
            Labels, such as drillholes, for ``max_per_group``. With ``covariates`` a group's
            samples are left out together, to learn what kriging is worth at a new one.

        Returns
        -------
        self
        """
        self.__dict__.pop("_samples", None)  # A refit that fails must not pass for fitted.
        samples = Training.read(self, X, y, sample_weight, None, groups, read_y=read_categories)
        self.classes_ = np.unique(samples.values)
        if len(self.classes_) < 2:
            raise ValueError(f"y holds 1 class, {self.classes_[0]}; at least two are needed.")
        has_covariates = len(named_covariates(self)) > 0
        self._warn_of_unused_columns()
        apart = placed(self, samples)
        sites = apart.sites(coordinate_columns(self))
        sites.warn_of_twins("their categories share the probability")
        warn_of_row_counts(samples.weights)
        with progress_bar("Fitting", self.verbose):
            self._model = self._fit_kriging(apart, self.variogram)
            for kriging, _ in self._model.krigings:
                kriging.system.check(kriging.data.scores)
            self._stack = self._fit_stack(apart, self._model) if has_covariates else None
        self.proportions_ = self._model.means
        self.variogram_ = [kriging.variogram for kriging in self._model.each]
        self._samples = samples
        return self

    def _warn_of_unused_columns(self) -> None:
        others = covariate_columns(self).tolist()
        if others and self.coords is not None and self.covariates is None:
            names = fitted_columns(self)[0] or range(self.n_features_in_)
            warn(
                f"The classifier ignores the columns {listing(repr(names[j]) for j in others)}. "
                "Give covariates='all' to use them, or covariates=[] to go without."
            )

    def _fit_kriging(self, samples: Training, variogram: Any) -> IndicatorModel:
        coords = coordinate_columns(self)
        sites, codes = samples.sites(coords), np.searchsorted(self.classes_, samples.values)
        limits = self.max_per_octant, self.max_per_group, samples.groups
        model = IndicatorModel.fit(
            Design.polynomial(sites, coords),
            site_shares(sites, codes, len(self.classes_)),
            sites.weights(samples.weights),
            variogram,
            self.classes_.tolist(),
            choose_neighborhood(sites, self.n_neighbors, self.radius, *limits),
            is_default(variogram),
        )
        return model.with_more_neighbors(_NEIGHBORS) if is_auto(self.n_neighbors) else model

    def _fit_stack(self, samples: Training, model: IndicatorModel) -> ClassStack:
        kriged = _probabilities(model, *model.leave_out(samples.groups, None, self.n_jobs))
        covariates = Covariates(self, samples, named_covariates(self))
        is_class = samples.values[:, None] == self.classes_
        return ClassStack(samples, coordinate_columns(self), covariates, kriged, is_class)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_samples")

    def predict_proba(self, X: ArrayLike) -> Array:
        """The probabilities at each row of ``X``, shape (n_targets, n_classes).

        ``X`` may also be a :class:`~skgeouq.grid.Grid` or a GeoDataFrame of points.
        """
        table = read_array(self, X, reset=False)
        with progress_bar("Predicting", self.verbose):
            proba = _probabilities(self._model, *self._model.predict(table, self.n_jobs))
            if self._stack is not None:
                self._stack.covariates.check(table)
                proba = self._stack.predict(table, proba)
        shares, under = self._model.indicators, self._model.site_under(table)
        is_sample = under < len(shares)
        proba[is_sample] = shares[under[is_sample]]
        return proba

    def predict(self, X: ArrayLike) -> Array:
        """The likeliest category at each row of ``X``. A map of it understates rare ones."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def loo_proba(self, groups: ArrayLike | None = None, buffer: float | None = None) -> Array:
        """The probabilities at each training row, from the other samples.

        The variograms and proportions stay as fitted. With ``covariates``, the forest and the
        regression are fitted anew without each of ten folds, in which groups stay whole. With a
        ``buffer`` that is done for every row, which is slow.

        Parameters
        ----------
        groups, buffer
            As for :meth:`SimpleKrigingCCDF.loo_distribution`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        check_is_fitted(self)
        with progress_bar("Leaving out", self.verbose):
            splits = [] if self._stack is None else self._splits(groups, buffer)
            proba = _probabilities(self._model, *self._model.leave_out(groups, buffer, self.n_jobs))
            if not splits:
                return proba
            apart = self._samples if self._places is None else self._places.spread(self._samples)
            parts = map_fits(partial(self._restack, apart, proba), splits, self.n_jobs)
        return np.vstack(parts)[np.argsort(np.concatenate([test for _, test in splits]))]

    def _splits(self, groups: ArrayLike | None, buffer: float | None) -> list[Split]:
        sites = self._model.leader.sites
        if buffer:
            return list(buffered_splits(sites, buffer, groups))
        folds = fold_labels(sites.of_row, groups, _N_FOLDS)
        if not folds.any():
            raise ValueError(
                "All the samples leave together, so none is left to learn the covariates from. "
                "Give two or more groups that share no location."
            )
        return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]

    def _restack(self, samples: Training, kriged: Array, split: Split) -> Array:
        """The others are kriged anew, since their probabilities hold the left-out classes."""
        train, test = split
        others = samples.take(train)
        with muted():
            stack = self._fit_stack(others, self._fit_kriging(others, self.variogram_))
        return stack.predict(samples.table[test], kriged[test])


def _probabilities(model: IndicatorModel, kriged: Array, doubt: Array) -> Array:
    """Mend the order relations; ``doubt`` is the variance as a share of the sill."""
    # A category whose samples all weigh nothing is still possible.
    floor = _FLOOR * np.maximum(model.means, 0.5 / len(model.indicators))
    proba = np.maximum(kriged, np.maximum(doubt, _LEAST_DOUBT) * floor)
    return proba / proba.sum(axis=1, keepdims=True)
