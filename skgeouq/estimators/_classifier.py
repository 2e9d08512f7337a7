"""Indicator kriging of categories."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from skgeouq._engine.parallel import progress_bar
from skgeouq._engine.search import choose_neighborhood
from skgeouq._inputs import (
    Columns,
    SpatialEstimator,
    Training,
    coordinate_columns,
    placed,
    read_array,
)
from skgeouq._model import Design, IndicatorModel, read_categories, site_shares
from skgeouq._utils import Array, is_auto
from skgeouq.estimators._neighbors import warn_of_row_counts
from skgeouq.variogram import TunableVariogram, VariogramLike, is_default

# Of a category's proportion, far from the samples. It costs the Brier score next to nothing.
_FLOOR = 0.1
_LEAST_DOUBT = 1e-9  # Of the sill; rounding can make a variance zero beside a sample.
_NEIGHBORS = 128  # An indicator says less than a value, so near samples screen far ones less.


class IndicatorKrigingClassifier(ClassifierMixin, TunableVariogram, SpatialEstimator):
    """The probability of each category, by simple kriging of its indicator.

    Kriged indicators can fall below zero. Each is raised to at least ``0.1 p σ² / sill``, where
    ``p`` is the category's proportion and ``σ²`` the kriging variance, and then all are scaled
    to sum to one. So a category is ruled out only on a sample.

    Parameters
    ----------
    variogram : Variogram, "auto", list or dict, default="auto"
        One model for all, one a category in the order of ``classes_``, or a dict by label.
        Sills do not matter. ``"auto"`` is one exponential model for all, fitted to the category
        that splits the samples most evenly, with anisotropy and in 3-D a second structure where
        the data support them. A family, such as ``"exponential"``, is fitted to each apart.
    n_neighbors, radius, coords, n_jobs, max_per_octant, max_per_group, verbose, exact
        As for :class:`SimpleKrigingCCDF`, but that ``"auto"`` takes 128 neighbours for its 32.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    proportions_ : ndarray of shape (n_classes,)
        The weighted share of each category, which is the prediction far from the samples.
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
            Labels, such as drillholes, for ``max_per_group``.

        Returns
        -------
        self
        """
        self.__dict__.pop("_samples", None)  # A refit that fails must not pass for fitted.
        samples = Training.read(self, X, y, sample_weight, None, groups, read_y=read_categories)
        self.classes_, codes = np.unique(samples.values, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"y holds 1 class, {self.classes_[0]}; at least two are needed.")
        sites = placed(self, samples).sites(coords := coordinate_columns(self))
        sites.warn_of_twins("their categories share the probability")
        warn_of_row_counts(samples.weights)
        limits = self.max_per_octant, self.max_per_group, groups
        rule = choose_neighborhood(sites, self.n_neighbors, self.radius, *limits)
        shares, labels = site_shares(sites, codes, len(self.classes_)), self.classes_.tolist()
        given = Design.polynomial(sites, coords), shares, sites.weights(samples.weights)
        with progress_bar("Fitting", self.verbose):
            model = IndicatorModel.fit(
                *given, self.variogram, labels, rule, is_default(self.variogram)
            )
            self._model = (
                model.with_more_neighbors(_NEIGHBORS) if is_auto(self.n_neighbors) else model
            )
            for kriging, _ in self._model.krigings:
                kriging.system.check(kriging.data.scores)
        self.proportions_ = model.means
        self.variogram_ = [kriging.variogram for kriging in model.each]
        self._samples = samples
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_samples")

    def _probabilities(self, kriged: Array, doubt: Array) -> Array:
        """Mend the order relations; ``doubt`` is the variance as a share of the sill."""
        # A category whose samples all weigh nothing is still possible.
        floor = _FLOOR * np.maximum(self.proportions_, 0.5 / len(self._model.indicators))
        proba = np.maximum(kriged, np.maximum(doubt, _LEAST_DOUBT) * floor)
        return proba / proba.sum(axis=1, keepdims=True)

    def predict_proba(self, X: ArrayLike) -> Array:
        """The probabilities at each row of ``X``, shape (n_targets, n_classes).

        ``X`` may also be a :class:`~skgeouq.grid.Grid` or a GeoDataFrame of points.
        """
        table = read_array(self, X, reset=False)
        with progress_bar("Predicting", self.verbose):
            proba = self._probabilities(*self._model.predict(table, self.n_jobs))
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

        The variograms and proportions stay as fitted.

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
            return self._probabilities(*self._model.leave_out(groups, buffer, self.n_jobs))
