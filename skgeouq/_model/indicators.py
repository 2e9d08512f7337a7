"""Categories and thresholds as indicators: one model, for the estimators and the simulator."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_consistent_length, column_or_1d

from skgeouq._engine.search import AUTO_NEIGHBORS, Neighborhood, Sites
from skgeouq._engine.systems import Prediction, System
from skgeouq._model.data import GaussianData
from skgeouq._model.design import Design
from skgeouq._model.posterior import Posterior
from skgeouq._utils import Array, check_count, check_finite, check_output_size, is_auto, listing
from skgeouq.variogram import Exponential, Fitter, Variogram, check_held_ranges, resolve_variogram

_FEWEST_TO_FIT = 10  # Samples on the rarer side of an indicator that can have its own variogram.
_NEST_FROM = 200  # Fewer samples cannot pin down two anisotropic structures.


def read_categories(estimator: Any, table: Array, y: Any) -> Array:
    """The labels, as text or whole numbers."""
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    labels = column_or_1d(np.array(y, dtype=object) if isinstance(y, list) else y, warn=True)
    check_consistent_length(table, labels)
    is_missing = np.ma.getmaskarray(y).ravel() if np.ma.isMA(y) else np.zeros(len(labels), bool)
    if labels.dtype == object:
        is_text = np.array([isinstance(label, str) for label in labels])
        is_number = np.array([isinstance(v, numbers.Real | np.bool_) and v == v for v in labels])
        is_missing = is_missing | ~(is_text | is_number)
        if is_text.any() and is_number.any():
            raise ValueError("The categories in y mix text and numbers. Make them all text.")
        if not is_missing.any() and (isinstance(y, list) or not is_text.any()):
            labels = np.array(labels.tolist())
    elif labels.dtype.kind == "f":
        is_missing = is_missing | ~np.isfinite(labels)
    if is_missing.any():
        raise ValueError(
            "y has no category (NaN, infinity or None) in rows "
            f"{listing(np.flatnonzero(is_missing))}. Drop those rows."
        )
    if labels.dtype.kind == "f" and (labels % 1).any():
        raise ValueError(
            "Unknown label type: y is continuous, and categories are text or whole numbers. "
            "For continuous values, work with thresholds."
        )
    return labels.copy()


def site_shares(sites: Sites, codes: Array, n_classes: int) -> Array:
    """The share of each site's rows in each category, shape (n_sites, n_classes)."""
    check_output_size(len(sites), n_classes, "Merge the categories into fewer.")
    counts = np.bincount(sites.of_row * n_classes + codes, minlength=len(sites) * n_classes)
    return counts.reshape(len(sites), n_classes) / sites.counts[:, None]


def choose_thresholds(thresholds: Any, values: Array, weights: Array) -> Array:
    """The values given, or that many evenly spaced quantiles, less those that split nothing."""
    if np.ndim(thresholds):
        return check_finite(thresholds, "thresholds")
    count = min(check_count(thresholds, "thresholds"), len(values))
    order = np.argsort(values)
    levels = np.arange(1, count + 1) / (count + 1) * weights.sum() * (1 - 1e-12)
    quantiles = np.unique(values[order][np.searchsorted(weights[order].cumsum(), levels)])
    if quantiles[0] == values.max():
        raise ValueError(
            f"The values of the {len(values)} sample location(s) are constant, or nearly "
            "so: no quantile splits them. Give thresholds."
        )
    return quantiles[quantiles < values.max()]


@dataclass(frozen=True, eq=False)
class IndicatorModel:
    """Simple kriging of ``indicators``, one row a site, about their ``means``.

    The columns that have one variogram share one of the ``krigings``, each with its columns.
    """

    indicators: Array
    means: Array
    krigings: list[tuple[Posterior, Array]]

    @classmethod
    def fit(
        cls,
        design: Design,
        indicators: Array,
        weights: Array,
        variogram: Any,
        labels: Sequence,
        rule: Neighborhood,
        is_shared: bool = False,
        holds_sill: bool = True,
    ) -> Self:
        """``variogram`` is one for all, a list, or a dict by label.

        What it leaves open is fitted to each indicator, or if it ``is_shared`` to the most even.
        Categories do best with the sill held, and thresholds with any family and a free one.
        """
        templates = _one_each(variogram, labels)
        models = _fit_variograms(templates, design.sites.points, indicators, is_shared, holds_sill)
        means = np.average(indicators, axis=0, weights=weights)
        return cls.of(design, indicators, means, templates, models, rule)

    @classmethod
    def of(
        cls,
        design: Design,
        indicators: Array,
        means: Array,
        templates: Sequence,
        models: Sequence[Variogram],
        rule: Neighborhood,
    ) -> Self:
        krigings = []
        for model in dict.fromkeys(models):
            columns = np.flatnonzero([other == model for other in models])
            even = columns[_most_even(means[columns])]
            data = GaussianData.exact(design.sites, indicators[:, even] - means[even])
            kriging = Posterior(data, design.take([]), model, rule, templates[even])
            krigings.append((kriging, columns))
        return cls(indicators, means, krigings)

    @property
    def each(self) -> list[Posterior]:
        """The kriging of each indicator."""
        by_column = {j: kriging for kriging, columns in self.krigings for j in columns.tolist()}
        return [by_column[j] for j in range(len(self.means))]

    @property
    def leader(self) -> Posterior:
        return self.each[_most_even(self.means)]

    def with_more_neighbors(self, count: int) -> Self:
        """So many, wherever the automatic rule would take the nearest few alone."""

        def widened(kriging: Posterior) -> Posterior:
            rule, search = (
                kriging.neighborhood,
                kriging.sites.search(kriging.covariance.search_metric),
            )
            rule = rule.fitted(
                kriging.covariance, search, kriging.data.noise, kriging.design.at_sites
            )
            if rule == Neighborhood(AUTO_NEIGHBORS, rule.radius):
                rule = Neighborhood(count, rule.radius)
            return replace(kriging, neighborhood=rule)

        return replace(self, krigings=[(widened(k), columns) for k, columns in self.krigings])

    def predict(self, table: Array, n_jobs: int | None) -> tuple[Array, Array]:
        """The kriged indicators, and their variances as shares of the sills."""
        targets = self.leader.targets(table)
        return self._krige(len(table), lambda system, r: system.predict(r, targets, n_jobs))

    def leave_out(self, groups: Any, buffer: Any, n_jobs: int | None) -> tuple[Array, Array]:
        """The same at each training row, from the other samples."""
        holdout = self.leader.sites.holdout(groups, buffer)
        return self._krige(
            len(holdout.site), lambda system, r: system.leave_out(r, holdout, n_jobs)
        )

    def site_under(self, table: Array) -> Array:
        """The site that each row lies on, or the number of sites."""
        return self.leader.system.search.locate(self.leader.targets(table).points)

    def _krige(self, n: int, solve: Callable[[System, Array], Prediction]) -> tuple[Array, Array]:
        check_output_size(n, len(self.means), "Predict in parts.")
        kriged, shares = np.empty((2, n, len(self.means)))
        for kriging, columns in self.krigings:
            means = self.means[columns]
            residuals, variance = solve(kriging.system, self.indicators[:, columns] - means)
            kriged[:, columns] = means + residuals
            shares[:, columns] = variance[:, None] / kriging.covariance.sill
        return kriged, shares


def _most_even(means: Array) -> int:
    return int(np.abs(means - 0.5).round(12).argmin())


def _fit_variograms(
    templates: Sequence, points: Array, indicators: Array, is_shared: bool, holds_sill: bool
) -> list[Variogram]:
    """A column that is too rare to fit takes the model of the most even one.

    A held sill is p (1 − p). ``"auto"`` is then exponential, and if it is one of several it is
    isotropic except in 3-D.
    """
    shares = indicators.mean(axis=0)
    rarer, even = np.minimum(shares, 1 - shares).round(12), _most_even(shares)
    is_complement = len(shares) == 2 and np.allclose(indicators.sum(axis=1), 1)
    fits: dict[tuple[Any, int], Variogram] = {}
    models = []
    for column, model in enumerate(templates):
        if is_shared or is_complement or rarer[column] * len(points) < _FEWEST_TO_FIT:
            column = even
        key = model if isinstance(model, Variogram) else repr(model), column
        if key not in fits:
            sill, indicator = float(rarer[column] * (1 - rarer[column])), indicators[:, column]
            if not holds_sill:
                fits[key] = resolve_variogram(model, points, indicator)
            elif is_auto(model) and (is_shared or points.shape[1] == 3):
                fits[key] = _fit_automatic(points, indicator)
            else:
                family = "exponential" if is_auto(model) else model
                fits[key] = resolve_variogram(family, points, indicator, sill=sill)
            check_held_ranges(model, fits[key], points)
        models.append(fits[key])
    return models


def _fit_automatic(points: Array, indicator: Array) -> Variogram:
    """An exponential model, the variogram of a Markov chain, with what anisotropy the data bear.

    On drillholes a single structure is set by the many close pairs down each hole, and then
    claims too much of the next hole. A second one takes up what belongs to one hole alone.
    The sill is held at the indicator's variance, p (1 − p).
    """
    n, share = len(points), round(float(indicator.mean()), 12)
    fitter = Fitter(points, indicator, np.ones((n, 1)), np.zeros(n), sill=share * (1 - share))
    single = Exponential("auto", "auto", "auto")
    if points.shape[1] != 3 or n < _NEST_FROM:
        return fitter.between_holes(fitter.best([single], "auto"))
    criteria = {}  # The Bayesian information criterion of each model.
    for template in (single, single + Exponential("auto", "auto")):
        model = fitter.best([template], "auto")
        penalty = fitter.n_parameters(template, model) * np.log(len(fitter.counted))
        criteria[model] = penalty - 2 * fitter.log_likelihood(model)
    return fitter.between_holes(min(criteria, key=criteria.__getitem__))


def _one_each(variogram: Any, labels: Sequence) -> list:
    if isinstance(variogram, Mapping):
        if unknown := [label for label in variogram if label not in list(labels)]:
            raise ValueError(
                f"variogram has models for {listing(unknown)}, which are not among "
                f"{listing(labels)}. Name those, and leave out the ones to be fitted."
            )
        return [variogram.get(label, "auto") for label in labels]
    if not isinstance(variogram, list | tuple):
        return [variogram] * len(labels)
    if len(variogram) != len(labels):
        raise ValueError(
            f"There are {len(variogram)} variograms for {len(labels)} indicators "
            f"({listing(labels)}). Give one model, or one each."
        )
    return list(variogram)
