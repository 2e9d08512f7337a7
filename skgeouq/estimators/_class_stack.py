"""Class probabilities from kriged ones and covariates."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from skgeouq._foreign import fold_labels
from skgeouq._inputs import Training, read_columns
from skgeouq._model import Covariates
from skgeouq._utils import Array, ratio, slices
from skgeouq.estimators._auto.forest import FOR_TREES, BaggedTrees

_LEAST = 1e-4  # Of a kriged probability, so that no logarithm outweighs all the other columns.
_DIGITS = 6  # Rounding keeps the fit the same in any unit.
_N_FOLDS = 5
_ROWS_AT_A_TIME = 10_000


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
            _logistic_out_of_fold(linear, offset, is_class, units % _N_FOLDS),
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
