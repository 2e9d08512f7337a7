"""Tree ensembles whose out-of-bag predictions respect repeated locations and drillholes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

from skgeouq._engine.parallel import map_chunks
from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import DENSE_REPEATS_UP_TO
from skgeouq._foreign import fold_labels
from skgeouq._inputs import Columns, Training, coordinate_columns, named_covariates, read_points
from skgeouq._model import Covariates, choose_thresholds
from skgeouq._utils import Array, check_output_size, slices, stream
from skgeouq.distributions import Distribution, Indicator
from skgeouq.estimators._checked import CheckedCCDF
from skgeouq.preprocessing import NormalScoreTransformer
from skgeouq.variogram import Variogram, covariance_of

FOR_TREES = "scores", "flags"  # The forms in which they take covariates.
_MAX_PROBES = 3_000
_N_TREES = 96
_IN_BAG = 0.625  # The share of the trees that see a sample, as in a bootstrap.
_MAX_ROWS = 5_000  # That one tree sees, which bounds its time and size.
_MIN_LEAF = 2
_N_THRESHOLDS = 17
_DIGITS = 6  # Rounding keeps the splits the same in any unit.


class BaggedTrees:
    """Half of the trees split where it is best, and half at random, which smooths the steps.

    The rows of one ``unit`` are in or out of a tree's bag together, and each unit is out of
    equally many. Rows must come in an order that is not the user's.
    """

    def __init__(
        self, features: Array, targets: Array, unit: Array, n_jobs: int | None = None
    ) -> None:
        rng, n_units = stream(0), unit.max() + 1
        ranks = np.tile(np.arange(_N_TREES, dtype=np.uint8), (n_units, 1))
        self._is_out = rng.permuted(ranks, axis=1).T >= _IN_BAG * _N_TREES
        self._features, self._unit = rounded(features), unit
        targets = np.round(targets, _DIGITS)
        seen = (np.flatnonzero(out[unit] if out.all() else ~out[unit]) for out in self._is_out)
        bags = [rng.choice(b, _MAX_ROWS, replace=False) if len(b) > _MAX_ROWS else b for b in seen]
        n_jobs = n_jobs if len(unit) > DENSE_REPEATS_UP_TO else None  # Small trees hold the GIL.
        with config_context(skip_parameter_validation=True):
            self._trees = map_chunks(partial(self._grow, targets), [*enumerate(bags)], n_jobs)

    def _grow(self, targets: Array, bag: tuple[int, Array]) -> Any:
        number, rows = bag
        kind = ExtraTreeRegressor if number % 2 else DecisionTreeRegressor
        tree = kind(min_samples_leaf=_MIN_LEAF, max_features=0.5, random_state=number)
        return tree.fit(self._features[rows], targets[rows], check_input=False)

    def predict(self, features: Array) -> Array:
        features = rounded(features)
        first, *others = self._trees
        total = first.predict(features, check_input=False)
        for tree in others:
            total += tree.predict(features, check_input=False)
        return total / _N_TREES

    def out_of_bag(self, rows: Array) -> Array:
        """The prediction at training rows by the trees that never saw their unit."""
        features, is_out = self._features[rows], self._is_out[:, self._unit[rows]]
        total = sum(
            tree.predict(features, check_input=False).T * out
            for tree, out in zip(self._trees, is_out, strict=True)
        )
        return (total / is_out.sum(axis=0)).T


def rounded(features: Array) -> Array:
    return np.ascontiguousarray(np.round(features, _DIGITS), dtype=np.float32)


def probe_rows(sites: Sites) -> Array:
    """The rows at which candidates are scored: one for each site, or for a few thousand."""
    return sites.first_row[np.sort(stream(0).permutation(len(sites))[:_MAX_PROBES])]


def site_units(sites: Sites, groups: Any) -> Array:
    """Number the sets of sites that leave together: single ones, or whole groups."""
    return fold_labels(sites.of_row, groups, len(sites))[sites.first_row]


def tree_features(
    estimator: Any, table: Array, sites: Sites, variogram: Variogram, covariates: Covariates
) -> Array:
    """The coordinates, the diagonal directions in the variogram's ranges, and the covariates."""
    points, extent = read_points(estimator, table, sites), np.ptp(sites.points, axis=0)
    axes = points / np.where(extent > 0, extent, 1.0)
    metric = covariance_of(variogram, len(extent)).search_metric[:2]
    plan = points @ metric.T / extent.max()
    diagonals = plan @ [[1, 1], [1, -1]] if len(metric) == 2 else plan[:, :0]
    return np.column_stack([axes, diagonals, covariates.columns(FOR_TREES, table)])


class ForestCCDF(CheckedCCDF):
    """A forest that predicts the probability below each of several thresholds.

    Squared error on those indicators is the CRPS, so the trees split where the whole
    distribution changes. Leave-one-out is out of bag, by the groups given to ``fit``.
    """

    def __init__(
        self,
        variogram: Variogram,
        *,
        transformer: NormalScoreTransformer,
        coords: Columns = None,
        covariates: Sequence | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.variogram = variogram
        self.transformer = transformer
        self.coords = coords
        self.covariates = covariates
        self.n_jobs = n_jobs

    def _fit(self, samples: Training) -> None:
        self._sites = sites = samples.sites(coordinate_columns(self))
        self._covariates = Covariates(self, samples, named_covariates(self))
        self.variogram_ = clone(self.variogram)
        values, weights = sites.average(samples.values), sites.weights(samples.weights)
        self._histogram = clone(self.transformer).fit(values[:, None], sample_weight=weights)
        self._thresholds = choose_thresholds(_N_THRESHOLDS, values, weights)
        ends = np.concatenate([[values.min()], self._thresholds, [values.max()]])
        self._spacing = np.sqrt((ends[2:] - ends[:-2]) / np.ptp(ends)).round(_DIGITS) + 1e-3
        indicators = (values[:, None] <= self._thresholds) * self._spacing
        features = sites.average(self._features(samples.table))
        self._forest = BaggedTrees(
            features, indicators, site_units(sites, samples.groups), self.n_jobs
        )

    def _features(self, table: Array) -> Array:
        return tree_features(self, table, self._sites, self.variogram_, self._covariates)

    def _distribution(self, scaled: Array) -> Distribution:
        probabilities = scaled.reshape(-1, len(self._spacing)) / self._spacing
        return Indicator(self._thresholds, probabilities, self._histogram)

    def _predict(self, X: Any, table: Array) -> Distribution:
        check_output_size(len(table), len(self._thresholds), "Predict in parts.")
        chunks = [table[rows] for rows in slices(len(table), 10_000)]
        return self._distribution(np.concatenate(map_chunks(self._scaled, chunks, self.n_jobs)))

    def _scaled(self, table: Array) -> Array:
        return self._forest.predict(self._features(table))

    def _leave_out(self, groups: Any, buffer: float | None) -> Distribution:
        return self._distribution(self._forest.out_of_bag(self._sites.of_row))

    def _at_probe_rows(self, groups: Any) -> Distribution:
        probes = self._sites.of_row[probe_rows(self._sites)]
        return self._distribution(self._forest.out_of_bag(probes))
